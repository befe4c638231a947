//! Serializes a long vector of numbers as one little-endian byte string: `#[serde(with = "packed")]`.

use std::fmt;
use std::marker::PhantomData;

use bytemuck::Pod;
use serde::{Deserializer, Serializer, de};

const _: () = assert!(
    cfg!(target_endian = "little"),
    "stored arrays are little-endian"
);

/// Writes the numbers' bytes without copying them.
pub fn serialize<T: Pod, S: Serializer>(numbers: &[T], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_bytes(bytemuck::cast_slice(numbers))
}

/// Reads what [`serialize`] wrote.
pub fn deserialize<'de, T: Pod, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<T>, D::Error> {
    deserializer.deserialize_byte_buf(Numbers(PhantomData))
}

struct Numbers<T>(PhantomData<T>);

impl<T: Pod> de::Visitor<'_> for Numbers<T> {
    type Value = Vec<T>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "a byte string of {}-byte items", size_of::<T>())
    }

    fn visit_bytes<E: de::Error>(self, bytes: &[u8]) -> Result<Vec<T>, E> {
        if !bytes.len().is_multiple_of(size_of::<T>()) {
            return Err(E::invalid_length(bytes.len(), &self));
        }

        let mut numbers = vec![T::zeroed(); bytes.len() / size_of::<T>()];
        bytemuck::cast_slice_mut(&mut numbers).copy_from_slice(bytes);
        Ok(numbers)
    }
}

/// A field that a later release added is left out where it says nothing, so that an earlier file is
/// written back to the same bytes.
pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
