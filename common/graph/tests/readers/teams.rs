//! A team that reads a file in pieces finds what one reader does: the links, the account and the errors.

use std::fmt::Write;
use std::fs;
use std::path::Path;

use mmsb_graph::{Disk, Network, ReadOptions, Values, read_files};
use mmsb_team::on_threads;

use crate::writers::{Drawn, gzip};

const SIZES: [usize; 4] = [1, 2, 3, 7];

/// Rows that repeat, mirror and loop, among names of several kinds. There are more bytes than a layout is
/// judged from.
fn rows(count: usize, separator: char) -> String {
    let name = |node: usize| match node % 4 {
        0 => format!("{node}"),
        1 => format!("gene-{node}"),
        2 => format!("松{node}"),
        _ => format!("0{node}"),
    };
    let mut text = String::new();
    for row in 0..count {
        let [source, target] = [row * 7 % 211, row * row % 199].map(name);
        let weight = 1 + row % 3;
        writeln!(text, "{source}{separator}{target}{separator}{weight}").unwrap();
    }
    text
}

fn options() -> ReadOptions {
    let mut options = ReadOptions::default();
    options.values = Values::Count.into();
    options
}

/// The network, and all that a user is told of it; or the error.
type Outcome = Result<(Network, String), String>;

fn alone(path: &Path, options: &ReadOptions) -> Outcome {
    let (network, reading) = mmsb_graph::read(path, options).map_err(|error| error.to_string())?;
    Ok((network, format!("{reading:?}")))
}

/// Each member's part is checked against the first reader's whole.
#[track_caller]
fn assert_teams_agree(path: &Path, options: &ReadOptions) -> Outcome {
    let expected = alone(path, options);
    let files = Disk::parts(path).unwrap();
    for size in SIZES {
        on_threads(size, |team| {
            let read = read_files(&*team, &files, path, &Disk, options);
            let (whole, account) = match &expected {
                Ok(expected) => expected,
                Err(error) => {
                    return assert_eq!(&read.unwrap_err().to_string(), error, "{size} members");
                }
            };

            let (scattered, reading) = read.unwrap();
            let own = team.portion(team.rank(), scattered.nodes as u64);
            let own = own.start as u32..own.end as u32;
            let part = scattered.into_part(&*team, own.clone()).unwrap();
            assert!(part == whole.part(&own), "{size} members");
            if team.rank() == 0 {
                assert_eq!(&format!("{reading:?}"), account, "{size} members");
            }
        });
    }
    expected
}

#[track_caller]
fn read_by_teams(name: &str, bytes: impl AsRef<[u8]>, options: &ReadOptions) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    fs::write(&path, bytes).unwrap();
    assert_teams_agree(&path, options)
}

#[test]
fn edge_lists_of_any_dialect() {
    let list = rows(9000, ',');
    let both_ways: String = (0..3000)
        .map(|row| format!("a{row} b{}\nb{} a{row}\n", row % 50, row % 50))
        .collect();
    let numbers: String = (0..5000)
        .map(|row| format!("{}\t{}\n", row % 1200, row * 31 % 977))
        .collect();
    let layers: String = rows(6000, ',')
        .lines()
        .enumerate()
        .map(|(row, line)| format!("{line},kind{},wave{}\n", row / 2500, row % 2))
        .collect();
    let texts = [
        format!("source,target,weight\n{list}"),
        format!(
            "\u{feff}# made by hand\nfrom;to;weight\r\n{}",
            rows(9000, ';').replace('\n', "\r\n")
        ),
        format!(
            "source,target,weight\n{list}# a remark\n\nsource,target,weight\n{list}x,y,NA\nz,w,\nu,v,0"
        ),
        format!("source,target,weight,relation,replicate\n{layers}"),
        both_ways.clone(),
        both_ways + "one way\n",
        numbers.clone(),
        numbers + "7\tseven\n",
        "a,b\n".to_owned(),
    ];
    for text in texts {
        read_by_teams("links.txt", &text, &options()).unwrap();
        read_by_teams("links.txt", &text, &ReadOptions::default()).unwrap();
    }
}

#[test]
fn text_that_cannot_be_cut_anywhere() {
    let list = format!("source,target,weight\n{}", rows(9000, ','));
    let long_name = format!(
        "{list}\"{}\",b,1\n{}",
        "x,y,1\n".repeat(40_000),
        rows(50, ',')
    );
    let utf16 = "\u{feff}"
        .encode_utf16()
        .chain(list.encode_utf16())
        .flat_map(u16::to_le_bytes);
    let ascii = list.replace('松', "s");
    let latin = [ascii.as_bytes(), b"caf\xe9,th\xe9,1\n"].concat();

    for bytes in [
        long_name.into_bytes(),
        utf16.collect(),
        latin,
        gzip(list.as_bytes()),
    ] {
        read_by_teams("links.csv", bytes, &options()).unwrap();
    }
}

#[test]
fn every_format() {
    let drawn = Drawn {
        names: (0..40).map(|node| format!("n{node}")).collect(),
        arcs: (0..40)
            .flat_map(|p| [1, 7].map(|step| (p, (p + step) % 40, step as f32)))
            .collect(),
    };
    for format in Drawn::FORMATS {
        let (network, _) =
            read_by_teams(&format!("links.{format}"), drawn.write(format), &options()).unwrap();
        assert_eq!(network.edges(), 80, "{format}");
    }
}

#[test]
fn the_first_bad_row_is_named_by_its_line_in_the_whole_file() {
    let list = rows(6000, ',');
    for bad in ["a,b,many", "a,b,-2", "\"a,b,1"] {
        let text = format!("source,target,weight\n{list}{list}{bad}\n{list}a,b,more\n");
        let error = read_by_teams("links.csv", text, &options()).unwrap_err();
        assert!(
            error.contains("links.csv") && error.contains("line 12002"),
            "{error}"
        );
    }
}

#[test]
fn a_folder_of_parts_is_one_table() {
    let list = rows(9000, ',');
    let header = "source,target,weight\n";
    let (whole, _) = read_by_teams("links.csv", [header, &list].concat(), &options()).unwrap();

    let lines: Vec<&str> = list.split_inclusive('\n').collect();
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, bytes: &[u8]| fs::write(folder.path().join(name), bytes).unwrap();
    let part = |rows: &[&str]| [header, &rows.concat()].concat().into_bytes();
    write("part-00000-a.csv", b"");
    write("part-00001-a.csv", &part(&lines[..6000]));
    write("part-00002-a.csv.gz", &gzip(&part(&lines[6000..8000])));
    write("part-00003-a.csv", &part(&[]));
    write("part-00004-a.csv", &part(&lines[8000..]));
    write("_SUCCESS", b"");
    write(".part-00001-a.csv.crc", b"\x01\x02");
    assert_eq!(
        assert_teams_agree(folder.path(), &options()).unwrap().0,
        whole
    );

    for (text, parts) in [
        (
            "source,target,weight\na,b,1\na,c,many\n",
            ["line 3", "many"],
        ),
        (
            "target,source,weight\na,b,1\n",
            ["line 1", "as in the other parts"],
        ),
    ] {
        write("part-00005-a.csv", text.as_bytes());
        let error = assert_teams_agree(folder.path(), &options()).unwrap_err();
        assert!(
            error.contains("part-00005-a.csv") && parts.iter().all(|part| error.contains(part)),
            "{error}"
        );
    }
}

#[test]
fn parts_of_parquet_with_several_row_groups() {
    let folder = tempfile::tempdir().unwrap();
    let names: Vec<String> = (0..300).map(|node| format!("n{node}")).collect();
    let arcs: Vec<_> = (0..3000)
        .map(|row| (row % 300, (row / 300 + row + 1) % 300, 2.0))
        .collect();
    for (part, arcs) in arcs.chunks(2000).enumerate() {
        let drawn = Drawn {
            names: names.clone(),
            arcs: arcs.to_vec(),
        };
        let path = folder.path().join(format!("part-{part}.snappy.parquet"));
        fs::write(path, drawn.write("parquet")).unwrap();
    }
    assert_eq!(
        assert_teams_agree(folder.path(), &options())
            .unwrap()
            .0
            .edges(),
        3000
    );
}

#[test]
fn a_table_of_missing_pairs() {
    let table = tempfile::NamedTempFile::new().unwrap();
    fs::write(&table, "source,target\n4,gene-5\n松2,196\n").unwrap();
    let mut options = options();
    options.missing = Some(table.path().to_owned());
    let (network, _) = read_by_teams("links.csv", rows(5000, ','), &options).unwrap();
    assert_eq!(network.relations[0].replicates[0].missing.len(), 2);

    fs::write(&table, "source,target\n4,gene-5\n4,nobody\n").unwrap();
    assert_eq!(
        read_by_teams("links.csv", rows(5000, ','), &options)
            .unwrap_err()
            .matches("line 3")
            .count(),
        1
    );
}

#[test]
fn two_modes_and_a_table_of_nodes() {
    let directory = tempfile::tempdir().unwrap();
    let [links, nodes] = ["links.csv", "nodes.csv"].map(|name| directory.path().join(name));
    fs::write(&links, format!("source,target,weight\n{}", rows(9000, ','))).unwrap();
    let row = |node: usize| format!("gene-{node},k{},{node}.5\n", node % 3);
    fs::write(
        &nodes,
        format!(
            "node,kind,size\n{}",
            String::from_iter((1..230).rev().map(row))
        ),
    )
    .unwrap();

    for two_mode in [false, true] {
        let mut options = options();
        options.two_mode = Some(two_mode);
        options.nodes = Some(nodes.clone());
        let (network, _) = assert_teams_agree(&links, &options).unwrap();
        assert_eq!((network.two_mode, network.attributes.len()), (two_mode, 2));
    }
}
