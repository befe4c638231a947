//! The nodes' attributes, from a table and from a graph file.

use mmsb_graph::AttributeKind::{self, Category, Number, Text};

use crate::*;

fn with_table(table: &str, kinds: Option<&str>) -> Read {
    let directory = tempfile::tempdir().unwrap();
    let [links, nodes] = ["links.csv", "nodes.csv"].map(|name| directory.path().join(name));
    std::fs::write(&links, "source,target\na,b\nb,c\nc,d\nd,e\n").unwrap();
    std::fs::write(&nodes, table).unwrap();

    let mut options = ReadOptions::default();
    options.nodes = Some(nodes);
    options.attribute_kinds = kinds.map(String::from);
    mmsb_graph::read(&links, &options)
}

fn attributes(read: Read) -> Vec<(String, AttributeKind, String)> {
    let all = read.unwrap().0.attributes.into_iter();
    all.map(|attribute| {
        (
            attribute.name,
            attribute.kind,
            Vec::from_iter(attribute.cells.iter()).join("|"),
        )
    })
    .collect()
}

#[test]
fn a_table_gives_categories_numbers_and_text_with_gaps() {
    let table = "\u{feff}name;office;age;mail\r\nd;2;40,5;w\r\nb;1;NA;x\r\na;1;31;y\r\nc;2;28;z\r\nf;1;50;v\r\n";
    let expected = [
        ("office", Category, "1|1|2|2|"),
        ("age", Number, "31||28|40.5|"),
        ("mail", Text, "y|x|z|w|"),
    ];
    assert_eq!(
        attributes(with_table(table, None)),
        expected.map(|(name, kind, cells)| (name.into(), kind, cells.into()))
    );
    assert_eq!(
        attributes(with_table(table, Some("office=number")))[0].1,
        Number
    );
}

#[test]
fn a_table_that_does_not_suit_the_network_is_refused() {
    let table = "node,office\na,x\nb,y\n";
    assert_refused(with_table("node,office\np,x\nq,y\n", None), "names no node");
    assert_refused(with_table(table, Some("office=number")), "is no number");
    assert_refused(with_table(table, Some("floor=number")), "office");
    assert_eq!(
        with_table(&format!("{table}a,y\n"), None)
            .unwrap_err()
            .line(),
        Some(4)
    );
}

#[test]
fn graph_files_keep_their_nodes_attributes() {
    let graphml = r#"<graphml><key id="k" for="node" attr.name="age" attr.type="double"/><graph edgedefault="undirected">
<node id="a"><data key="k">1.5</data></node><node id="b"/><node id="c"><data key="k">2.5</data></node>
<edge source="a" target="b"/><edge source="b" target="c"/></graph></graphml>"#;
    let gml = r#"graph [ node [ id 1 label "a" age 1.5 ] node [ id 2 label "b" ] node [ id 3 label "c" age 2.5 ]
edge [ source 1 target 2 ] edge [ source 2 target 3 ] ]"#;
    for text in [graphml, gml] {
        assert_eq!(
            attributes(read(text)),
            [("age".into(), Number, "1.5||2.5".into())]
        );
    }
}

#[test]
fn titles_thousands_and_a_spreadsheets_errors_leave_the_numbers_whole() {
    for table in [
        "Staff,\nname,pay\na,\"1,200.5\"\nb,n/a\nc,#DIV/0!\nd,3.5\n",
        "who;pay\na;1 200,5\nb;\nc;NA\nd;3,5\n",
    ] {
        assert_eq!(
            attributes(with_table(table, None)),
            [("pay".into(), Number, "1200.5|||3.5|".into())]
        );
    }
    assert_refused(with_table("name,pay\n", None), "no nodes");
}
