//! Files that people mistake for a network, or save in a form that is not read.

use crate::error::{Result, refuse};

const UNPACK: &str = "unpack it, and give the network's own file";
const EXPORT: &str = "export the links as CSV or GraphML";
const SAVE_TEXT: &str = "save it with numpy.savetxt, or fit it from Python";
const SAVE_PARQUET: &str = "save it as Parquet";

/// Where a mark stands, the mark, what it says that the file is, and the remedy.
const SIGNATURES: [(usize, &[u8], &str, &str); 9] = [
    (0, b"7z\xbc\xaf", "a 7-Zip archive", UNPACK),
    (0, b"Rar!\x1a", "a RAR archive", UNPACK),
    (0, b"%PDF-", "a PDF document", EXPORT),
    (0, b"\x89HDF", "an HDF5 file", EXPORT),
    (0, b"\x93NUMPY", "a NumPy array", SAVE_TEXT),
    (0, b"MATLAB 5.0", "a MATLAB file", EXPORT),
    (0, b"ARROW1\0", "an Arrow or Feather file", SAVE_PARQUET),
    (0, b"X\n\0\0\0", "an R data file", EXPORT),
    (0, b"RDX3\nX\n", "an R data file", EXPORT),
];
/// A web page shows one of its tags within this many characters.
const SNIFFED_CHARACTERS: usize = 1000;

pub fn refuse_binary(head: &[u8]) -> Result<()> {
    for (at, mark, kind, remedy) in SIGNATURES {
        if head.get(at..).is_some_and(|rest| rest.starts_with(mark)) {
            refuse!("this is {kind}, which is not read; {remedy}");
        }
    }
    Ok(())
}

pub fn refuse_text(head: &str) -> Result<()> {
    let characters = head.trim_start().chars().take(SNIFFED_CHARACTERS);
    let start: String = characters.flat_map(char::to_lowercase).collect();

    if start.is_empty() {
        refuse!("the file is empty");
    } else if start.starts_with("version https://git-lfs") {
        refuse!("this is a Git LFS pointer, not the data; fetch the data with `git lfs pull`");
    } else if is_web_page(&start) {
        refuse!("this is a web page (HTML), not a network; download the raw file instead");
    } else if start.starts_with("{\\rtf") {
        refuse!("this is rich text (RTF); save it as plain text");
    } else if start.starts_with("*node data") {
        refuse!("this is a VNA file, which is not read; {EXPORT}");
    }
    Ok(())
}

fn starts_with_any(text: &str, starts: &[&str]) -> bool {
    starts.iter().any(|start| text.starts_with(start))
}

fn is_web_page(start: &str) -> bool {
    let tags = ["<!doctype html", "<html", "<head>", "<body"];
    starts_with_any(start, &["<!", "<?", "<h", "<b"]) && tags.iter().any(|tag| start.contains(tag))
}
