//! Some nodes' group counts, and their short form on the wire.
//!
//! A cluster's pass over all pairs waits on the coordinator's link, through which all of them come. Most
//! are small, so each takes only the bytes that it needs, seven bits to a byte.

use mmsb_graph::packed;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// Set in each byte of a number but its last.
const MORE: u8 = 0x80;

/// In [`fixed`](crate::fixed) point.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Counts(pub Vec<i64>);

impl Counts {
    fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(4 * self.0.len());
        for count in &self.0 {
            let mut rest = count.cast_unsigned();
            while rest >= u64::from(MORE) {
                bytes.push(rest as u8 | MORE);
                rest >>= 7;
            }
            bytes.push(rest as u8);
        }
        bytes
    }

    /// `None` if a number is too long, or is cut short.
    fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let mut counts = Vec::with_capacity(bytes.len() / 2);
        let (mut count, mut shift) = (0, 0);
        for &byte in bytes {
            count |= i64::from(byte & !MORE).checked_shl(shift)?;
            shift += 7;
            if byte < MORE {
                counts.push(count);
                (count, shift) = (0, 0);
            }
        }
        (shift == 0).then_some(Self(counts))
    }
}

impl Serialize for Counts {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        packed::serialize(&self.to_bytes(), serializer)
    }
}

impl<'de> Deserialize<'de> for Counts {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let bytes: Vec<u8> = packed::deserialize(deserializer)?;
        Self::from_bytes(&bytes).ok_or_else(|| de::Error::custom("a count is malformed"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_come_back_whole_and_damaged_bytes_are_refused() {
        let counts = Counts(vec![0, 127, 128, 1 << 20, i64::MAX, -1]);
        let bytes = counts.to_bytes();
        assert_eq!(bytes.len(), 1 + 1 + 2 + 3 + 9 + 10);
        assert_eq!(Counts::from_bytes(&bytes), Some(counts));
        assert_eq!(Counts::from_bytes(&bytes[..bytes.len() - 1]), None);
        assert_eq!(
            Counts::from_bytes(&[[MORE; 10].as_slice(), &[1]].concat()),
            None
        );
    }
}
