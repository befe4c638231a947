//! The readers, through the crate's own interface.

mod attributes;
mod containers;
mod evidence;
mod formats;
mod limits;
mod meaning;
mod other_formats;
mod round_trip;
mod side_tables;
mod tables;
mod teams;
mod times;
mod two_modes;
mod writers;

use std::io::Cursor;
use std::path::Path;

use mmsb_graph::{Mode, Network, ReadError, ReadOptions, Reading, Values};

type Read = Result<(Network, Reading), ReadError>;

fn read_named(name: &str, bytes: impl AsRef<[u8]>, set: impl FnOnce(&mut ReadOptions)) -> Read {
    let mut options = ReadOptions::default();
    options.values = Values::Real.into();
    set(&mut options);
    let read = mmsb_graph::read_stream(
        Cursor::new(bytes.as_ref().to_vec()),
        Path::new(name),
        &options,
    );
    read.inspect(|(network, _)| assert_eq!(network.validate(), Ok(())))
}

/// Values are read as reals unless `set` says otherwise.
fn read_with(bytes: impl AsRef<[u8]>, set: impl FnOnce(&mut ReadOptions)) -> Read {
    read_named("input", bytes, set)
}

fn read(bytes: impl AsRef<[u8]>) -> Read {
    read_with(bytes, |_| ())
}

/// The network in a line: `a-b a-c=2` or `a>b`, with `relation/replicate:` before a named layer, and then the nodes
/// that have no link. A target, of two modes, is in brackets.
fn sketch(read: Read) -> String {
    let network = read.unwrap_or_else(|error| panic!("{error}")).0;
    let name = |node: u32| match network.names.get(node as usize) {
        name if network.names.mode(node as usize) == Mode::Targets => {
            format!("[{name}]")
        }
        name => name.to_owned(),
    };
    let mut words = Vec::new();
    for (relation, layer) in network.layers() {
        let title = format!("{}/{}", network.relations[relation].name, layer.name);
        words.extend((title != "/").then(|| format!("{}:", title.trim_end_matches('/'))));
        let mark = if network.directed { '>' } else { '-' };
        let ends = |[p, q]: [u32; 2]| format!("{}{mark}{}", name(p), name(q));
        let value = |weight: f32| {
            if weight == 1.0 {
                String::new()
            } else {
                format!("={weight}")
            }
        };
        words.extend(
            layer
                .weighted_links()
                .map(|(pair, weight)| ends(pair) + &value(weight)),
        );
        words.extend(layer.missing.iter().map(|&pair| ends(pair) + "=NA"));
        words.extend(layer.zeros.iter().map(|&pair| ends(pair) + "=0"));
    }
    let is_alone = |node: &u32| {
        network
            .layers()
            .all(|(_, layer)| !layer.links.as_flattened().contains(node))
    };
    words.extend((0..network.nodes() as u32).filter(is_alone).map(name));
    words.join(" ")
}

#[track_caller]
fn assert_reads(cases: &[(&str, &str)]) {
    let outcome = |text| read(text).map_or_else(|error| error.to_string(), |read| sketch(Ok(read)));
    let wrong: Vec<_> = cases
        .iter()
        .map(|&(text, wanted)| (text, wanted, outcome(text)))
        .filter(|c| c.1 != c.2)
        .collect();
    assert!(wrong.is_empty(), "(input, wanted, found): {wrong:#?}");
}

#[track_caller]
fn assert_refused(read: Read, wanted: &str) {
    match read {
        Err(error) => assert!(
            error.to_string().contains(wanted),
            "{wanted:?} is not in {:?}",
            error.to_string()
        ),
        read => panic!("not refused for {wanted:?}, but read as {}", sketch(read)),
    }
}

#[track_caller]
fn assert_warns(read: Read, wanted: &str) {
    let warnings = read.unwrap().1.warnings();
    assert!(
        warnings.iter().any(|warning| warning.contains(wanted)),
        "{wanted:?} is not in {warnings:?}"
    );
}
