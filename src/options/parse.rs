//! From a user's text to the value of an option's field.

use std::ffi::OsStr;
use std::fmt::Display;
use std::path::PathBuf;
use std::str::FromStr;

use crate::memory::parse_size;

/// More than any machine has, so a larger number is a slip.
const MOST_THREADS: i64 = 4096;

type Parsed<T> = Result<T, String>;

fn unicode(text: &OsStr) -> Parsed<&str> {
    text.to_str().ok_or_else(|| "this is not UTF-8".to_owned())
}

pub fn required<T: FromStr<Err: Display>>(text: &OsStr) -> Parsed<T> {
    T::from_str(unicode(text)?).map_err(|cause| cause.to_string())
}

pub fn optional<T: FromStr<Err: Display>>(text: &OsStr) -> Parsed<Option<T>> {
    required(text).map(Some)
}

/// A named choice, or `auto` to leave it to the data.
pub fn or_auto<T: FromStr<Err: Display>>(text: &OsStr) -> Parsed<Option<T>> {
    if text == "auto" {
        return Ok(None);
    }
    optional(text).map_err(|choices| format!("{choices}, or auto"))
}

pub fn list<T: FromStr<Err: Display>>(text: &OsStr) -> Parsed<Option<Vec<T>>> {
    let mut values = Vec::new();
    for part in unicode(text)?.split(',') {
        values.push(required(part.as_ref())?);
    }
    Ok(Some(values))
}

pub fn path(text: &OsStr) -> Parsed<Option<PathBuf>> {
    Ok(Some(text.into()))
}

pub fn size(text: &OsStr) -> Parsed<Option<u64>> {
    Ok(Some(parse_size(unicode(text)?)?))
}

pub fn thread_count(text: &OsStr) -> Parsed<Option<usize>> {
    match required(text)? {
        threads @ 1..=MOST_THREADS => Ok(Some(threads as usize)),
        threads => Err(format!("{threads} is not in 1..={MOST_THREADS}")),
    }
}
