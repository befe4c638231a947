//! A file holds what its name says.

use std::path::Path;

use crate::error::{Error, Result, shown};

/// The extensions from which a person or a program expects some kind of content. Any other, such as `.tmp`, promises
/// nothing.
const FAMILIAR: &str = "bmp csv doc docx eps gexf gif gml graphml gz htm html ipynb jpeg jpg json md odp ods odt \
    parquet pdf png ppt pptx ps rtf svg svgz tex tif tiff tsv txt webp xls xlsx xml zip zst";

/// In lower case.
pub fn extension(path: &Path) -> Option<String> {
    Some(path.extension()?.to_string_lossy().to_ascii_lowercase())
}

/// Checks that `what`, whose own extensions are the `accepted` with the usual one first, may be written under
/// this name.
///
/// # Errors
/// If the name promises another kind of file.
pub fn check_extension(path: &Path, accepted: &[&str], what: &str) -> Result<()> {
    let Some(given) = extension(path) else {
        return Ok(());
    };
    let is_familiar = FAMILIAR.split(' ').any(|familiar| familiar == given);
    if !is_familiar || accepted.contains(&given.as_str()) {
        return Ok(());
    }

    Err(Error::Input(format!(
        "{}: {what} cannot be written as .{given}; end the name in .{}",
        shown(path),
        accepted[0]
    )))
}

/// Checks that the report may be written under this name.
///
/// # Errors
/// If the name promises anything but a web page.
pub fn check_report_name(path: &Path) -> Result<()> {
    check_extension(path, &["html", "htm"], "the report").map_err(|refusal| {
        Error::Input(format!(
            "{refusal}. In a browser, each of its charts downloads as SVG, and the page prints to PDF"
        ))
    })
}
