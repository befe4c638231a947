//! From the value of an option's field to its text in a summary's `arguments`.

use std::fmt::Display;
use std::path::{Path, PathBuf};

pub fn always(value: &impl Display) -> Option<String> {
    Some(value.to_string())
}

pub fn if_given(value: &Option<impl Display>) -> Option<String> {
    value.as_ref().and_then(always)
}

/// For an option that does not change the result, or that is spelled from the network.
pub fn never<T>(_: &T) -> Option<String> {
    None
}

pub fn with_commas(values: &Option<Vec<impl Display>>) -> Option<String> {
    let texts: Vec<String> = values.as_ref()?.iter().map(ToString::to_string).collect();
    Some(texts.join(","))
}

pub fn by_file_name(path: &Option<PathBuf>) -> Option<String> {
    path.as_deref().map(file_name)
}

/// Without its directory: a fit is passed on, and should not say where its maker keeps their files.
pub fn file_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or(path.as_os_str());
    name.to_string_lossy().into_owned()
}
