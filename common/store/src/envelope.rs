//! What surrounds a stored value: its kind, its version and its checksum.

use std::io::{self, BufReader, BufWriter, Read, Write};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{StoreError, damaged};

const BUFFER: usize = 1 << 16;
/// Our own values nest about ten deep.
const DEEPEST: usize = 32;

pub(crate) struct Kind {
    pub name: &'static str,
    pub magic: [u8; 8],
    pub version: u32,
}

/// Sums the bytes that pass through it.
struct Summed<T> {
    inner: T,
    sum: crc32fast::Hasher,
}

impl<W: Write> Write for Summed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.inner
            .write(bytes)
            .inspect(|&count| self.sum.update(&bytes[..count]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

impl<R: Read> Read for Summed<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.inner
            .read(bytes)
            .inspect(|&count| self.sum.update(&bytes[..count]))
    }
}

fn cut_short(error: io::Error) -> StoreError {
    if error.kind() == io::ErrorKind::UnexpectedEof {
        damaged("it ends too soon")
    } else {
        error.into()
    }
}

fn read_array<const LEN: usize>(reader: &mut impl Read) -> Result<[u8; LEN], StoreError> {
    let mut bytes = [0; LEN];
    reader.read_exact(&mut bytes).map_err(cut_short)?;
    Ok(bytes)
}

impl Kind {
    pub fn write(&self, writer: impl Write, value: &impl Serialize) -> io::Result<()> {
        let mut writer = Summed {
            inner: BufWriter::with_capacity(BUFFER, writer),
            sum: crc32fast::Hasher::new(),
        };
        writer.write_all(&self.magic)?;
        writer.write_all(&self.version.to_le_bytes())?;
        ciborium::into_writer(value, &mut writer).map_err(|error| match error {
            ciborium::ser::Error::Io(error) => error,
            ciborium::ser::Error::Value(cause) => io::Error::other(cause),
        })?;
        writer
            .inner
            .write_all(&writer.sum.finalize().to_le_bytes())?;
        writer.inner.flush()
    }

    /// Memory grows only with the bytes that arrive, whatever lengths they claim.
    pub fn read<T: DeserializeOwned>(&self, reader: impl Read) -> Result<T, StoreError> {
        let mut reader = Summed {
            inner: BufReader::with_capacity(BUFFER, reader),
            sum: crc32fast::Hasher::new(),
        };
        if read_array(&mut reader)? != self.magic {
            return Err(StoreError::Foreign(self.name));
        }
        match u32::from_le_bytes(read_array(&mut reader)?) {
            0 => return Err(damaged("its version is 0")),
            found if found > self.version => {
                return Err(StoreError::Newer {
                    found,
                    supported: self.version,
                });
            }
            _ => {}
        }
        let value = ciborium::de::from_reader_with_recursion_limit(&mut reader, DEEPEST).map_err(
            |error| match error {
                ciborium::de::Error::Io(error) => cut_short(error),
                _ => damaged("its contents cannot be decoded"),
            },
        )?;
        if u32::from_le_bytes(read_array(&mut reader.inner)?) != reader.sum.finalize() {
            return Err(damaged("its checksum does not match"));
        }
        if reader.inner.read(&mut [0])? > 0 {
            return Err(damaged("it goes on past its end"));
        }
        Ok(value)
    }
}
