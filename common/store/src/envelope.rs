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
        let mut writer = Checksummed::new(BufWriter::with_capacity(BUFFER_BYTES, writer));
        writer.write_all(&self.magic)?;
        writer.write_all(&self.version.to_le_bytes())?;

        ciborium::into_writer(value, &mut writer).map_err(|error| match error {
            ciborium::ser::Error::Io(error) => error,
            ciborium::ser::Error::Value(cause) => io::Error::other(cause),
        })?;

        let checksum = writer.checksum();
        writer.inner.write_all(&checksum)?;
        writer.inner.flush()
    }

    /// Memory grows only with the bytes that arrive, whatever lengths they claim.
    pub fn read<T: DeserializeOwned>(&self, reader: impl Read) -> Result<T, StoreError> {
        let mut reader = Checksummed::new(BufReader::with_capacity(BUFFER_BYTES, reader));
        self.read_header(&mut reader)?;

        let decoded = ciborium::de::from_reader_with_recursion_limit(&mut reader, DEEPEST_NESTING);
        let value = decoded.map_err(|error| match error {
            ciborium::de::Error::Io(error) => cut_short(error),
            _ => damaged("its contents cannot be decoded"),
        })?;

        let stored_checksum = read_array::<4>(&mut reader.inner)?;
        if stored_checksum != reader.checksum() {
            return Err(damaged("its checksum does not match"));
        }
        if reader.inner.read(&mut [0])? > 0 {
            return Err(damaged("it goes on past its end"));
        }
        Ok(value)
    }

    fn read_header(&self, reader: &mut impl Read) -> Result<(), StoreError> {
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
