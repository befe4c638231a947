//! `model.mmsb`. Each input is tried as it is, and with its checksum mended so that the checks behind it are reached.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let _ = mmsb_store::read_model(data);
    let body = &data[..data.len().saturating_sub(4)];
    let _ = mmsb_store::read_model(
        [body, &crc32fast::hash(body).to_le_bytes()]
            .concat()
            .as_slice(),
    );
});
