//! The CRC-32 that ends each stored file and checkpoint.

use std::io::{self, Read, Write};

/// Keeps the checksum of the bytes that pass through it.
pub struct Checksummed<T> {
    pub(crate) inner: T,
    hasher: crc32fast::Hasher,
}

impl<T> Checksummed<T> {
    pub fn new(inner: T) -> Self {
        let hasher = crc32fast::Hasher::new();
        Self { inner, hasher }
    }

    pub(crate) fn restart(&mut self) {
        self.hasher.reset();
    }

    /// Of the bytes so far, as it is stored.
    pub fn checksum(&self) -> [u8; 4] {
        self.hasher.clone().finalize().to_le_bytes()
    }
}

impl<W: Write> Write for Checksummed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.inner.write(bytes)?;
        self.hasher.update(&bytes[..count]);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

impl<R: Read> Read for Checksummed<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(bytes)?;
        self.hasher.update(&bytes[..count]);
        Ok(count)
    }
}
