//! Arrays as the bytes that NumPy gives and takes, in this machine's byte order.

pub fn integer_bytes(values: impl IntoIterator<Item = u32>) -> Vec<u8> {
    values.into_iter().flat_map(u32::to_ne_bytes).collect()
}

pub fn pair_bytes(pairs: impl IntoIterator<Item = [u32; 2]>) -> Vec<u8> {
    integer_bytes(pairs.into_iter().flatten())
}

pub fn double_bytes(values: impl IntoIterator<Item = f64>) -> Vec<u8> {
    values.into_iter().flat_map(f64::to_ne_bytes).collect()
}

pub fn integers(bytes: &[u8]) -> impl Iterator<Item = u32> {
    let (whole, _) = bytes.as_chunks();
    whole.iter().copied().map(u32::from_ne_bytes)
}

pub fn pairs(bytes: &[u8]) -> Vec<[u32; 2]> {
    let ends: Vec<u32> = integers(bytes).collect();
    let (pairs, _) = ends.as_chunks();
    pairs.to_vec()
}

pub fn doubles(bytes: &[u8]) -> impl Iterator<Item = f64> {
    let (whole, _) = bytes.as_chunks();
    whole.iter().copied().map(f64::from_ne_bytes)
}
