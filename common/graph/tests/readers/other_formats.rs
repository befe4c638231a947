//! The formats of other programs that have no writer in `writers.rs`, and variants of those that have.

use crate::{assert_reads, assert_refused, read, read_named, sketch};

#[test]
fn json() {
    assert_reads(&[
        (
            r#"{"directed": true, "nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}],
                "links": [{"source": "a", "target": "b", "weight": 2}]}"#,
            "a>b=2 c",
        ),
        (
            r#"{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1, "value": 3}]}"#,
            "a-b=3",
        ),
        (
            r#"{"elements": {"nodes": [{"data": {"id": "7", "name": "a"}}, {"data": {"id": "8", "name": "b"}}],
                "edges": [{"data": {"source": "7", "target": "8"}}]}}"#,
            "a-b",
        ),
    ]);
    assert_eq!(
        read("{\"links\": [\n{\"source\": 1,\n}]}")
            .unwrap_err()
            .line(),
        Some(3)
    );
}

#[test]
fn dot() {
    assert_reads(&[
        ("digraph { a -> b -> c [weight=2]; d }", "a>b=2 b>c=2 d"),
        (
            "// title\nstrict graph G { a -- {b \"c d\"} /* a -- e */ }",
            "a-b a-c d",
        ),
        (
            "graph { rankdir=LR; node [shape=box]; a:north -- b:south }",
            "a-b",
        ),
    ]);
    assert_refused(read(format!("graph {}", "{".repeat(500))), "100");
}

#[test]
fn gdf_and_xgmml() {
    assert_reads(&[
        (
            "nodedef>name VARCHAR\na\nb\nc\nedgedef>node1 VARCHAR,node2 VARCHAR,weight DOUBLE\na,b,2\n",
            "a-b=2 c",
        ),
        (
            r#"<graph directed="1" xmlns="http://www.cs.rpi.edu/XGMML"><node id="1" label="a"/><node id="2" label="b"/>
               <edge source="1" target="2"><att name="weight" value="2"/></edge></graph>"#,
            "a>b=2",
        ),
    ]);
}

#[test]
fn formats_with_a_node_or_a_link_on_each_line() {
    for (name, text, wanted) in [
        ("x.metis", "4 2\n2\n1 3\n2\n\n", "1-2 2-3 4"),
        ("x.metis", "2 1 1\n2 5\n1 5\n", "1-2=5"),
        (
            "x",
            "c roads\np sp 3 2\na 1 2 7\na 2 1 4\n",
            "1>2=7 2>1=4 3",
        ),
        ("x", "p edge 3 2\ne 1 2\ne 2 3\n", "1-2 2-3"),
        ("x.tgf", "1 a\n2 b\n3 c\n#\n1 2\n", "a-b c"),
        ("x.lgl", "# a\nb 2\nc 3\n# d\n", "a-b=2 a-c=3 d"),
        ("x.md", "| from | to |\n| --- | --- |\n| a | b |\n", "a-b"),
        ("x.mtx", "1 2\n2 3\n", "1-2 2-3"),
    ] {
        assert_eq!(sketch(read_named(name, text, |_| ())), wanted, "{text}");
    }
}

#[test]
fn variants_of_pajek_and_matrix_market() {
    assert_reads(&[
        (
            "A food web\n*Vertices 2\n1 \"a\"\n2 \"b\"\n*Arcs\n1 2\n",
            "a>b",
        ),
        (
            "*Partition kinds\n*Vertices 2\n1\n2\n*Network web\n*Vertices 2\n1 \"a\"\n2 \"b\"\n*Arcs\n1 2\n",
            "a>b",
        ),
        ("*Vertices\n1 \"a\"\n2 \"b\"\n*Edges\n1 2\n", "a-b"),
        (
            "%%MatrixMarket matrix coordinate pattern symmetric\n% 3 3 2\n2 1\n3 2\n",
            "1-2 2-3",
        ),
    ]);
}
