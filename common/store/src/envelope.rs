//! What surrounds a stored value: its kind, its version and its checksum.

use std::io::{self, BufReader, BufWriter, Read, Write};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::checksum::Checksummed;
use crate::error::{StoreError, damaged};

/// CBOR is read and written a few bytes at a time.
const BUFFER_BYTES: usize = 1 << 16;
/// Our own values nest about ten deep.
const DEEPEST_NESTING: usize = 32;

pub(crate) struct Envelope {
    /// The kind of file, for messages.
    pub name: &'static str,
    pub magic: [u8; 8],
    pub version: u32,
}

impl Envelope {
    pub fn write(&self, writer: impl Write, value: &impl Serialize) -> io::Result<()> {
        let header = [&self.magic[..], &self.version.to_le_bytes()].concat();
        write_section(writer, &header, value)
    }

    /// A file of one section.
    pub fn read<T: DeserializeOwned>(&self, reader: impl Read) -> Result<T, StoreError> {
        let mut sections = self.open(reader)?;
        let value = sections.next()?;
        sections.end()?;
        Ok(value)
    }

    pub fn open<R: Read>(&self, reader: R) -> Result<Sections<R>, StoreError> {
        let mut reader = Checksummed::new(BufReader::with_capacity(BUFFER_BYTES, reader));
        let version = self.read_header(&mut reader)?;
        Ok(Sections { version, reader })
    }

    fn read_header(&self, reader: &mut impl Read) -> Result<u32, StoreError> {
        if read_array(reader)? != self.magic {
            return Err(StoreError::Foreign(self.name));
        }

        let found = u32::from_le_bytes(read_array(reader)?);
        if found == 0 {
            return Err(damaged("its version is 0"));
        }
        if found > self.version {
            let supported = self.version;
            return Err(StoreError::Newer { found, supported });
        }
        Ok(found)
    }
}

/// One CBOR value after any `header`, and the checksum of both.
pub(crate) fn write_section(
    writer: impl Write,
    header: &[u8],
    value: &impl Serialize,
) -> io::Result<()> {
    let mut writer = Checksummed::new(BufWriter::with_capacity(BUFFER_BYTES, writer));
    writer.write_all(header)?;
    ciborium::into_writer(value, &mut writer).map_err(|error| match error {
        ciborium::ser::Error::Io(error) => error,
        ciborium::ser::Error::Value(cause) => io::Error::other(cause),
    })?;

    let checksum = writer.checksum();
    writer.inner.write_all(&checksum)?;
    writer.inner.flush()
}

/// What follows a file's version.
pub(crate) struct Sections<R> {
    pub version: u32,
    reader: Checksummed<BufReader<R>>,
}

impl<R: Read> Sections<R> {
    /// Memory grows only with the bytes that arrive, whatever lengths they claim.
    pub fn next<T: DeserializeOwned>(&mut self) -> Result<T, StoreError> {
        let reader = &mut self.reader;
        let decoded = ciborium::de::from_reader_with_recursion_limit(&mut *reader, DEEPEST_NESTING);
        let value = decoded.map_err(|error| match error {
            ciborium::de::Error::Io(error) => cut_short(error),
            _ => damaged("its contents cannot be decoded"),
        })?;

        if read_array::<4>(&mut reader.inner)? != reader.checksum() {
            return Err(damaged("its checksum does not match"));
        }
        reader.restart();
        Ok(value)
    }

    pub fn end(mut self) -> Result<(), StoreError> {
        if self.reader.inner.read(&mut [0])? > 0 {
            return Err(damaged("it goes on past its end"));
        }
        Ok(())
    }
}

fn read_array<const LEN: usize>(reader: &mut impl Read) -> Result<[u8; LEN], StoreError> {
    let mut bytes = [0; LEN];
    reader.read_exact(&mut bytes).map_err(cut_short)?;
    Ok(bytes)
}

fn cut_short(error: io::Error) -> StoreError {
    if error.kind() == io::ErrorKind::UnexpectedEof {
        damaged("it ends too soon")
    } else {
        error.into()
    }
}
