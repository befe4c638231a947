//! Networks with two kinds of node.

use crate::*;

fn two_mode(name: &str, text: &str) -> Read {
    read_named(name, text, |options| options.two_mode = Some(true))
}

#[test]
fn a_source_and_a_target_of_one_name_are_two_nodes() {
    assert_eq!(
        sketch(two_mode("a.csv", "a,b\nb,a\na,a\n")),
        "a>[a] a>[b] b>[a]"
    );
}

#[test]
fn files_that_declare_two_modes_are_read_so_on_request_and_else_get_a_note() {
    for (name, text, one_mode, two_modes) in [
        (
            "out.a",
            "% bip unweighted\n1 1\n2 1\n",
            "left:1-right:1 left:2-right:1",
            "1>[1] 2>[1]",
        ),
        (
            "a.net",
            "*Vertices 3 2\n1 \"a\"\n2 \"b\"\n3 \"x\"\n*Edges\n1 3\n3 2\n",
            "a-x b-x",
            "a>[x] b>[x]",
        ),
    ] {
        let plain = read_named(name, text, |_| ());
        assert!(
            format!("{:?}", plain.as_ref().unwrap().1).contains("--two-mode"),
            "{name}"
        );
        assert_eq!(sketch(plain), one_mode);
        assert_eq!(sketch(two_mode(name, text)), two_modes);
    }
}

#[test]
fn a_graph_file_gives_the_sides_by_an_attribute_and_no_link_stays_within_one() {
    let graph = |last: u8| {
        format!(
            r#"graph [ node [ id 1 label "a" bipartite 0 ] node [ id 2 label "b" bipartite 0 ]
node [ id 3 label "x" bipartite 1 ] edge [ source 3 target 1 ] edge [ source 2 target {last} ] ]"#
        )
    };
    assert_eq!(sketch(two_mode("a.gml", &graph(3))), "a>[x] b>[x]");
    assert_refused(two_mode("a.gml", &graph(1)), "--two-mode");
}

#[test]
fn words_for_two_kinds_are_a_header_unless_they_are_nodes() {
    assert_reads(&[
        ("woman,event\nAnn,tea\nBea,tea\n", "Ann-tea Bea-tea"),
        ("man,book\nbook,page\n", "book-man book-page"),
    ]);
}
