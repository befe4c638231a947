//! A file that asks for too much is refused before it gets it.

use std::io::{Cursor, Read, repeat};
use std::path::Path;

use mmsb_graph::{Builder, ReadOptions, Tie, read_stream, read_stream_with};

use crate::writers::{self, Drawn};
use crate::{assert_refused, read, sketch};

fn builder_of_at_most(nodes: usize) -> Builder {
    Builder::with_node_limit(&ReadOptions::default(), nodes)
}

fn read_at_most(nodes: usize, name: &str, bytes: impl Into<Vec<u8>>) -> crate::Read {
    let stream = Cursor::new(bytes.into());
    read_stream_with(stream, Path::new(name), builder_of_at_most(nodes))
}

/// Five nodes of which all, none or some are named by numbers, which are counted apart from other names.
const FIVE_NAMES: [[&str; 5]; 3] = [
    ["a", "b", "c", "d", "e"],
    ["1", "2", "3", "4", "5"],
    ["1", "2", "c", "d", "e"],
];

#[test]
fn every_format_reads_up_to_the_limit_on_nodes_and_refuses_one_more() {
    for names in FIVE_NAMES {
        let ring = Drawn {
            names: names.map(str::to_owned).into(),
            arcs: (0..5).map(|node| (node, (node + 1) % 5, 1.0)).collect(),
        };
        let mut files = Vec::from(Drawn::FORMATS.map(|format| (format, ring.write(format))));
        files.push(("adjlist", names.join(" ").into_bytes()));

        for (format, bytes) in files {
            let name = format!("ring.{format}");
            let (network, _) = read_at_most(5, &name, bytes.clone()).unwrap();
            assert_eq!(network.nodes(), 5, "{name}");

            let refusal = read_at_most(4, &name, bytes).unwrap_err().to_string();
            assert!(refusal.starts_with(&name), "{refusal}");
            assert!(refusal.contains("more than 4 nodes"), "{refusal}");
            assert!(refusal.contains("fit a part"), "{refusal}");
        }
    }
}

#[test]
fn the_limit_counts_the_names_of_all_blocks_together() {
    // Each block of lines is read by itself, and is far within the limit.
    let links = (0..30_000).map(|link| format!("source-{link},target-{link}\n"));
    let text = format!("source,target\n{}", String::from_iter(links));

    let (network, _) = read_at_most(60_000, "x", text.as_str()).unwrap();
    assert_eq!(network.nodes(), 60_000);
    assert_refused(read_at_most(59_999, "x", text), "more than 59999 nodes");
}

#[test]
fn a_builder_refuses_nodes_past_the_limit_however_they_are_added() {
    let from_names = |limit, names: [&str; 5]| {
        let mut builder = builder_of_at_most(limit);
        let nodes = names.map(|name| builder.node(name));
        builder.extend(&nodes, [(0, 1, 1.0), (3, 4, 1.0)], Tie::LINK)?;
        builder.finish()
    };
    for names in FIVE_NAMES {
        assert_eq!(from_names(5, names).unwrap().0.nodes(), 5);
        assert_refused(from_names(4, names), "more than 4 nodes");
    }

    let mut builder = builder_of_at_most(2);
    builder.link("a", "b", Tie::LINK).unwrap();
    builder.link("b", "a", Tie::LINK).unwrap();
    assert!(builder.link("b", "c", Tie::LINK).is_err());
    assert!(builder.numbered_nodes(3).is_err());
}

#[test]
fn declared_sizes_allocate_nothing() {
    for size in ["1000000000000", "90000000"] {
        let matrix_market =
            format!("%%MatrixMarket matrix coordinate pattern general\n{size} {size} 1\n1 2\n");
        let pajek = format!("*Vertices {size}\n*Edges\n1 2\n");
        let dl = format!("dl n={size} format=edgelist1\ndata:\n1 2\n");
        for text in [matrix_market, pajek, dl] {
            assert_refused(read(text), &format!("{size} nodes are declared"));
        }
    }
}

#[test]
fn an_endless_line_or_string_ends() {
    for (start, cause) in [
        ("a,b\n", "line 2: the line is longer"),
        ("graph [ label \"", "longer than 16 MiB"),
        ("<graphml a=\"", "longer than 16 MiB"),
    ] {
        assert_refused(
            read_stream(
                start.as_bytes().chain(repeat(b'x')),
                Path::new("x"),
                &ReadOptions::default(),
            ),
            cause,
        );
    }
}

#[test]
fn a_row_of_too_many_fields_is_refused() {
    assert_refused(
        read(format!("a,b\nb,c\n{}\n", ",".repeat(600_000))),
        "line 3: the row has more than 500000 fields",
    );
}

#[test]
fn nesting_is_bounded() {
    assert_refused(
        read("graph [ ".to_owned() + &"a [ ".repeat(200)),
        "nested more than 100",
    );
    assert_refused(
        read("<graphml>".to_owned() + &"<a>".repeat(200)),
        "nested more than 100",
    );
    assert_refused(
        read((0..4).fold(b"a,b\n".to_vec(), |inner, _| writers::gzip(&inner))),
        "nested more than 3",
    );
}

#[test]
fn a_compression_bomb_is_refused() {
    let line = [vec![b'%'; 1 << 20], vec![b'\n']].concat();
    assert_refused(
        read(writers::gzip(&line).repeat(100)),
        "grows more than 500 times",
    );
}

#[test]
fn entities_are_neither_fetched_nor_expanded() {
    let document = |id: &str, data: &str| {
        format!(
            r#"<!DOCTYPE graphml [<!ENTITY outer SYSTEM "absent.txt"><!ENTITY a "aa"><!ENTITY b "&a;&a;">]><graphml><graph>
            <node id="{id}"><data key="k">{data}</data></node><node id="y"/><edge source="x" target="y"/></graph></graphml>"#
        )
    };
    assert_eq!(sketch(read(document("x", ""))), "x-y");
    assert_refused(
        read(document("x", "&outer;")),
        "line 2: the entity \"outer\" is not expanded",
    );
    assert_refused(read(document("&b;", "")), "entity");
}
