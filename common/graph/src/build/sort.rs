//! Sorts rows in place, on all threads.

/// Below this many rows, a split costs more than a second thread gains.
const PIECE: usize = 1 << 16;

/// Sorts by source, then target, then value.
///
/// The standard library's sort is several times faster than rayon's on plain keys, so rows are split by the bits of
/// their source, and each piece is left to it.
pub fn by_pair<const WIDTH: usize>(rows: &mut [[u32; WIDTH]]) {
    if !rows.is_sorted_by_key(key) {
        let highest = rows.iter().map(|row| row[0]).max().unwrap_or(0);
        split(rows, u32::BITS - highest.leading_zeros());
    }
}

#[inline]
fn key<const WIDTH: usize>(row: &[u32; WIDTH]) -> (u64, u32) {
    let pair = u64::from(row[0]) << 32 | u64::from(row[1]);
    let value = row.get(2).copied().unwrap_or(0);
    (pair, value)
}

/// The sources differ in their lowest `bits` alone.
fn split<const WIDTH: usize>(rows: &mut [[u32; WIDTH]], bits: u32) {
    if rows.len() <= PIECE || bits == 0 {
        return rows.sort_unstable_by_key(key);
    }

    let mut low = 0;
    for at in 0..rows.len() {
        // Swapping always, and only then counting, leaves no branch to mispredict.
        let is_low = rows[at][0] >> (bits - 1) & 1 == 0;
        rows.swap(low, at);
        low += usize::from(is_low);
    }

    let (low, high) = rows.split_at_mut(low);
    rayon::join(|| split(low, bits - 1), || split(high, bits - 1));
}
