//! The only use of bincode: payloads between processes of one release, and checkpoints. No stable format uses it.

use std::io::{Read, Write};

use bincode::config;
use bincode::error::{DecodeError, EncodeError};
use bytes::Bytes;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::parcel::LARGEST_PAYLOAD;

/// A stored value is checksummed before it is decoded, so this only has to exceed any real checkpoint.
const LARGEST_STORED: usize = usize::MAX >> 24;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CodecError {
    #[error("{0}")]
    Io(std::io::Error),
    #[error("cannot encode a value: {0}")]
    Encode(EncodeError),
    #[error("cannot decode a value: {0}")]
    Decode(#[from] DecodeError),
    #[error("a value is followed by stray bytes")]
    Trailing,
    #[error("a payload of {0} bytes is past the limit of {LARGEST_PAYLOAD}")]
    TooLarge(usize),
}

impl From<EncodeError> for CodecError {
    fn from(error: EncodeError) -> Self {
        match error {
            EncodeError::Io { inner, .. } => Self::Io(inner),
            other => Self::Encode(other),
        }
    }
}

/// # Errors
/// If the value is too large to send.
pub fn encode(value: &impl Serialize) -> Result<Bytes, CodecError> {
    let bytes = bincode::serde::encode_to_vec(value, config::standard())?;
    if bytes.len() > LARGEST_PAYLOAD {
        Err(CodecError::TooLarge(bytes.len()))
    } else {
        Ok(bytes.into())
    }
}

/// # Errors
/// If the bytes are not exactly one such value, or claim more memory than a payload may hold.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, CodecError> {
    let limited = config::standard().with_limit::<LARGEST_PAYLOAD>();
    let (value, used) = bincode::serde::decode_from_slice(bytes, limited)?;
    if used != bytes.len() {
        return Err(CodecError::Trailing);
    }
    Ok(value)
}

/// # Errors
/// If the writer fails.
pub fn write(value: &impl Serialize, writer: &mut impl Write) -> Result<(), CodecError> {
    bincode::serde::encode_into_std_write(value, writer, config::standard())?;
    Ok(())
}

/// # Errors
/// If the reader fails, or does not hold such a value.
pub fn read<T: DeserializeOwned>(reader: &mut impl Read) -> Result<T, CodecError> {
    let limited = config::standard().with_limit::<LARGEST_STORED>();
    bincode::serde::decode_from_std_read(reader, limited).map_err(|error| match error {
        DecodeError::Io { inner, .. } => CodecError::Io(inner),
        other => other.into(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_claimed_length_past_the_limit_allocates_nothing() {
        let claim = encode(&(1_u64 << 45)).unwrap();
        assert!(matches!(
            decode::<String>(&claim),
            Err(CodecError::Decode(DecodeError::LimitExceeded))
        ));
    }

    #[test]
    fn stray_bytes_are_refused() {
        assert!(matches!(decode::<u8>(&[1, 2]), Err(CodecError::Trailing)));
    }
}
