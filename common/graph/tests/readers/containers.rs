//! Compression and archives around a file.

use std::io::{Cursor, Write};

use crate::{assert_refused, read, read_with, sketch};

const LINKS: &[u8] = b"a,b\nb,c\n";

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(bytes).unwrap();
    packed.finish().unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut packed = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    packed.write_all(bytes).unwrap();
    packed.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        archive
            .start_file(*name, zip::write::SimpleFileOptions::default())
            .unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn tar(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, *bytes).unwrap();
    }
    archive.into_inner().unwrap()
}

fn packings() -> [Vec<u8>; 6] {
    let files = [
        ("data/README.txt", &b"about\nthis\n"[..]),
        ("data/nodes.csv", b"id,age\na,1\nb,2\n"),
        ("data/edges.csv", LINKS),
    ];
    [
        bzip2(LINKS),
        zstd(LINKS),
        // From `xz --check=none`.
        include_bytes!("links.csv.xz").to_vec(),
        zip(&files),
        gzip(&tar(&files)),
        zip(&[("all.tar.zst", &zstd(&tar(&files)))]),
    ]
}

#[test]
fn the_network_is_found_in_each_packing() {
    for packed in packings() {
        assert_eq!(sketch(read(packed)), "a-b b-c");
    }
}

#[test]
fn a_packed_file_that_is_cut_short_is_refused() {
    for packed in packings() {
        assert!(read(&packed[..packed.len() * 2 / 3]).is_err());
    }
}

#[test]
fn several_networks_in_an_archive_are_a_question() {
    let files = [("first.csv", LINKS), ("second.csv", b"x,y\ny,z\n")];
    for archive in [zip(&files), tar(&files)] {
        assert_refused(read(&archive), "try: --member=second.csv");
        let named = |name: &str| read_with(&archive, |options| options.member = Some(name.into()));
        assert_eq!(sketch(named("second.csv")), "x-y y-z");
        assert_refused(named("third.csv"), "third.csv");
    }
}

#[test]
fn growth_and_nesting_are_limited_in_each_packing() {
    let flood = vec![0; 33 << 20];
    let flooded = [("edges.csv", &flood[..])];
    for packed in [
        zstd(&tar(&flooded)),
        zip(&[("all.zst", &zstd(&tar(&flooded)))]),
    ] {
        assert_refused(read(packed), "500");
    }

    let nested = (0..4).fold(LINKS.to_vec(), |inner, _| zip(&[("inner.zip", &inner)]));
    assert!(read(nested).is_err());
}

#[test]
fn damage_that_shows_only_after_much_text_is_refused() {
    let mut packed = bzip2(&LINKS.repeat(20_000));
    // The block's checksum follows the marks of the stream and of the block.
    packed[10] ^= 1;
    assert_refused(read(packed), "the bzip2 data is damaged");
}
