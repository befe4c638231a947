//! The corners of each format that is not a text table.

use crate::{
    assert_reads, assert_refused, assert_warns, read, read_named, read_with, sketch, writers,
};

#[test]
fn matrix_market() {
    assert_reads(&[
        (
            "%%MatrixMarket matrix coordinate pattern symmetric\n% note\n4 4 2\n2 1\n3 2\n",
            "1-2 2-3 4",
        ),
        (
            "%%matrixmarket MATRIX coordinate real skew-symmetric\n2 2 1\n2 1 3\n",
            "1>2=-3 2>1=3",
        ),
        (
            "%%MatrixMarket matrix array real general\n2 2\n0\n5\n0\n0\n",
            "2>1=5",
        ),
        (
            "%%MatrixMarket matrix array integer symmetric\n3 3\n0\n1\n2\n0\n3\n0\n",
            "1-2 1-3=2 2-3=3",
        ),
    ]);
    let banner = "%%MatrixMarket matrix coordinate pattern general\n";
    assert_eq!(
        sketch(read(format!("{banner}2 3 1\n1 2\n"))),
        "1>[2] 2 [1] [3]"
    );
    assert_refused(
        read(format!("{banner}2 2 1\n0 1\n")),
        "line 3: node 0 is outside 1 to 2",
    );
    assert_refused(
        read(format!("{banner}2 2 2\n1 2\n")),
        "2 entries are declared, but 1",
    );
    assert_refused(
        read(format!("{banner}2 2 1\n1 2\n2 1\n")),
        "line 4: there are more entries",
    );
    assert_eq!(
        sketch(read_named("x.mtx", "3 3 1\n1 2 1\n", |_| ())),
        "1>2 3"
    );
}

#[test]
fn graphml() {
    let keys = r#"<graphml><key id="w" for="edge" attr.name="weight"><default>7</default></key><key id="n" attr.name="name"/>"#;
    let document =
        |body: &str| format!(r#"{keys}<graph edgedefault="undirected">{body}</graph></graphml>"#);
    let named = document(
        r#"<edge source="n0" target="n1"/><node id="n0"><data key="n">a &amp; <![CDATA[<b>]]></data></node>
        <node id="n1"><data key="n">c&#233;</data></node>"#,
    );
    let mixed = document(
        r#"<node id="a"><graph><node id="b"/></graph></node><node id="c"/>
        <edge source="a" target="b" directed="true"><data key="w">2</data></edge><edge source="b" target="c"/>"#,
    );
    let by_yed = document(
        r#"<node id="n0"><data key="g"><y:NodeLabel>oak<y:LabelModel/></y:NodeLabel></data></node>
        <node id="n1"><data key="g"><y:NodeLabel>elm</y:NodeLabel></data></node><edge source="n0" target="n1"/>"#,
    );
    assert_reads(&[
        (&named, "a & <b>-cé=7"),
        (&mixed, "a>b=2 b>c=7 c>b=7"),
        (&by_yed, "elm-oak=7"),
    ]);
    assert_eq!(
        sketch(read_with(&named, |o| o.node_names = Some("id".into()))),
        "n0-n1=7"
    );
    assert_refused(
        read_with(&named, |o| o.weight = Some("cost".into())),
        "no attribute of the links",
    );
    let undeclared = document("<node id=\"a\"/>\n<edge source=\"a\" target=\"z\"/>");
    assert_eq!(sketch(read(&undeclared)), "a-z=7");
    crate::assert_warns(read(&undeclared), "\"z\"");
    assert_refused(read(&named[..named.len() - 12]), "cut short");
    let latin = [
        b"<?xml version='1.0' encoding='ISO-8859-1'?><graphml><graph><node id='\xe9'/>".as_slice(),
        b"<node id='a'/><edge source='a' target='\xe9'/></graph></graphml>",
    ];
    assert_eq!(sketch(read(latin.concat())), "a-é");
}

#[test]
fn gexf() {
    let text = r#"<gexf><graph defaultedgetype="directed"><attributes class="edge"><attribute id="0" title="relation"/></attributes>
        <nodes><node id="0" label="Ann"/><node id="1" label="Ann"/><node id="2" label="Bo"/></nodes>
        <edges><edge source="0" target="2" weight="2.0"><attvalues><attvalue for="0" value="likes"/></attvalues></edge></edges></graph></gexf>"#;
    assert_reads(&[(text, "likes: Ann (0)>Bo=2 Ann (1)")]);
    assert_warns(read(text), "share a label");
}

#[test]
fn gml() {
    assert_reads(&[
        (
            "# note\ngraph[node[id 1 label \"&eacute; &#38; [x]\" graphics[id 9]]node[id 2]node[id 3 label \"c\"]edge[source 1 target 2 value 3]]",
            "2-é & [x]=3 c",
        ),
        (
            "Creator \"x\"\ngraph\n[\nedge [ source 2 target 1 ]\nnode [ id 1 label \"k\" ]\nnode [ id 2 label \"k\" ]\ndirected 1\n]",
            "2>1",
        ),
    ]);
    assert_refused(
        read("graph [\nnode [ id 1 ]\nnode [ id 1 ] ]"),
        "line 3: the node id \"1\" is empty or given twice",
    );
    assert_refused(read("graph [\nnode [ id 1 ]"), "cut short");
}

#[test]
fn pajek() {
    assert_reads(&[
        (
            "*Network x\n*Vertices 3\n1 \"a \"b\" c\" 0.1 0.2 box\n2 d\n*Arcs\n*Edges\n1 2 c Blue\n",
            "a \"b\" c-d 3",
        ),
        (
            "*vertices 3\n*arcslist\n1 2 3\n*edges\n2 3 4\n",
            "1>2 1>3 2>3=4 3>2=4",
        ),
        (
            "*Vertices 2\n*Arcs :1 \"likes\"\n1 2\n*Arcs :2 \"mails\"\n2 1\n",
            "likes: 1>2 mails: 2>1",
        ),
        (
            "*Vertices 2\n*Matrix\n0 2\n2 0\n*Partition p\n*Vertices 2\n1\n2\n",
            "1-2=2",
        ),
        ("*Vertices 3 1\n*Matrix\n1 2\n", "1-2 1-3=2"),
    ]);
    assert_refused(
        read("*Vertices 2\n*Edges\n1 3\n"),
        "line 3: node 3 is outside 1 to 2",
    );
    assert_refused(read("*Vertices 2\n*Matrix\n0 1 1\n"), "3 cells, not 2 × 2");
}

#[test]
fn ucinet() {
    assert_reads(&[
        (
            "DL\nN=2 NM=2\nFORMAT = FULLMATRIX DIAGONAL PRESENT\nROW LABELS:\nred oak\nelm\nLEVEL LABELS:\nx\ny\nDATA:\n0 1\n0 0\n0 0 2 0\n",
            "x: red oak>elm y: elm>red oak=2",
        ),
        (
            "dl n=3 format=lowerhalf diagonal=absent\nlabels: a,b,c\ndata:\n1\n0 2\n",
            "a-b b-c=2",
        ),
        (
            "dl n=3 format=upperhalf\ndata:\n0 1 0\n0 2\n0\n",
            "1-2 2-3=2",
        ),
        (
            "dl n=2\nlabels embedded\ndata:\na b\nb 3 0\na 0 3\n",
            "a-b=3",
        ),
        (
            "dl n=3, format=el1\nlabels embedded:\ndata:\n\"a b\" c 2\nc d\n",
            "a b>c=2 c>d",
        ),
        (
            "dl n=2 nm=2 format=edgelist1\ndata:\n1 2\n!\n2 1\n",
            "1: 1>2 2: 2>1",
        ),
        (
            "dl nr=1 nc=2\nrow labels:\na\ncol labels:\nx y\ndata:\n1 2\n",
            "a-x a-y=2",
        ),
    ]);
    assert_refused(read("dl n=2\ndata:\n0 1 1\n"), "cut short");
    assert_refused(
        read("dl n=2\ndata:\n0 1 1 0\n1\n"),
        "line 4: there is more data",
    );
}

#[test]
fn lists_known_by_extension() {
    let named = |name, text| sketch(read_named(name, text, |_| ()));
    assert_eq!(named("x.sif", "a pp b c\nb pd c\nd\n"), "a-b a-c b-c d");
    assert_eq!(named("x.SIF.gz", "a b\tbinds to\tc\n"), "a b-c");
    assert_eq!(
        named("x.ncol", "from to\nto be 2\nbe or 3\n"),
        "be-or=3 be-to=2 from-to"
    );
    assert_eq!(
        named("x.adjlist", "#prog.py\n# GMT\na b c\nd\n"),
        "a-b a-c d"
    );
    assert_eq!(
        sketch(read_named("x.sif", "a pp b\nb pd c\n", |o| o.relation =
            Some("type".into()))),
        "pd: b-c pp: a-b"
    );
}

#[test]
fn workbooks() {
    let rows = |rows: &[[&str; 2]]| {
        rows.iter()
            .map(|row| row.map(str::to_owned).to_vec())
            .collect::<Vec<_>>()
    };
    let book = writers::xlsx(&[
        ("People", rows(&[["x", "y"]])),
        ("Sheet2", rows(&[["from", "to"], ["007", "b"]])),
    ]);
    assert_eq!(sketch(read(&book)), "007-b");
    assert_warns(read(&book), "--sheet");
    assert_eq!(
        sketch(read_with(&book, |o| o.sheet = Some("people".into()))),
        "x-y"
    );
    assert_refused(
        read_with(&book, |o| o.sheet = Some("3".into())),
        "there are \"People\", \"Sheet2\"",
    );
    assert_refused(read(&book[..book.len() / 2]), "cut short");
}
