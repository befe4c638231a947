//! A file that asks for too much is refused before it gets it.

use std::io::{Read, repeat};
use std::path::Path;

use mmsb_graph::{ReadOptions, read_stream};

use crate::{assert_refused, read, sketch, writers};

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
        read(writers::gzip(&writers::gzip(&writers::gzip(b"a,b\n")))),
        "nested more than 2",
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
