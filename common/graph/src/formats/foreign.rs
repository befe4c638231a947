//! Files that people mistake for a network, or save in a form that is not read.

use crate::error::{Result, refuse};

const UNPACK: &str = "unpack it, and give the network's own file";
const EXPORT: &str = "export the links as CSV or GraphML";

pub fn refuse_binary(head: &[u8]) -> Result<()> {
    let signatures: [(usize, &[u8], &str, &str); 14] = [
        (4, b"1AY&SY", "bzip2 data", UNPACK),
        (0, b"\xfd7zXZ\0", "xz data", UNPACK),
        (0, b"\x28\xb5\x2f\xfd", "Zstandard data", UNPACK),
        (0, b"7z\xbc\xaf", "a 7-Zip archive", UNPACK),
        (0, b"Rar!\x1a", "a RAR archive", UNPACK),
        (257, b"ustar\0", "a tar archive", UNPACK),
        (257, b"ustar  \0", "a tar archive", UNPACK),
        (0, b"%PDF-", "a PDF document", EXPORT),
        (0, b"\x89HDF", "an HDF5 file", EXPORT),
        (
            0,
            b"\x93NUMPY",
            "a NumPy array",
            "save it with numpy.savetxt, or fit it from Python",
        ),
        (0, b"MATLAB 5.0", "a MATLAB file", EXPORT),
        (
            0,
            b"ARROW1\0",
            "an Arrow or Feather file",
            "save it as Parquet",
        ),
        (0, b"X\n\0\0\0", "an R data file", EXPORT),
        (0, b"RDX3\nX\n", "an R data file", EXPORT),
    ];
    match signatures
        .iter()
        .find(|(at, mark, ..)| head.get(*at..).is_some_and(|rest| rest.starts_with(mark)))
    {
        Some((_, _, kind, remedy)) => refuse!("this is {kind}, which is not read; {remedy}"),
        None => Ok(()),
    }
}

pub fn refuse_text(head: &str) -> Result<()> {
    let start: String = head
        .trim_start()
        .chars()
        .take(1000)
        .flat_map(char::to_lowercase)
        .collect();
    let first = start.lines().next().unwrap_or("").trim_end();
    let is_page = ["<!doctype html", "<html", "<head>", "<body"]
        .iter()
        .any(|tag| start.contains(tag));
    let opens_json = |rest: &str| rest.trim_start().starts_with(['"', '{', '[']);
    if start.is_empty() {
        refuse!("the file is empty");
    } else if start.starts_with("version https://git-lfs") {
        refuse!("this is a Git LFS pointer, not the data; fetch the data with `git lfs pull`");
    } else if is_page
        && (start.starts_with("<!")
            || start.starts_with("<?")
            || start.starts_with("<h")
            || start.starts_with("<b"))
    {
        refuse!("this is a web page (HTML), not a network; download the raw file instead");
    } else if start.starts_with("{\\rtf") {
        refuse!("this is rich text (RTF); save it as plain text");
    } else if start.strip_prefix(['{', '[']).is_some_and(opens_json) {
        refuse!("this is JSON, which is not read; {EXPORT}");
    } else if first.ends_with('{')
        && ["graph", "digraph", "strict "]
            .iter()
            .any(|word| first.starts_with(word))
    {
        refuse!("this is Graphviz DOT, which is not read; {EXPORT}");
    } else if start.starts_with("nodedef>") || start.starts_with("*node data") {
        refuse!("this is a GDF or VNA file, which is not read; {EXPORT}");
    }
    Ok(())
}
