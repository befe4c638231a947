//! Text tables: dialects, headers, columns and matrices.

use mmsb_graph::{Format, Values};

use crate::{assert_reads, assert_refused, assert_warns, read, read_with, sketch, writers};

const PATH: &str = "ash-elm=2 elm-oak=0.5 oak-yew=3";

#[test]
fn layouts_of_one_list() {
    let texts = [
        "ash,elm,2\nelm,oak,0.5\noak,yew,3",
        "ash, elm, 2 \n\n elm , oak,.5\noak,yew,3e0\n",
        "  ash   elm  2\nelm\toak 0.5\noak yew 3 # checked\n",
        "ash elm 2,0\nelm oak 0,5\noak yew 3,0\n",
        "SOURCE;Target;weight\rash;elm;2\relm;oak;0,5\roak;yew;3\r",
        "sep=|\nFrom|To|Value\nash|elm|2\nelm|oak|50%\noak|yew|3\n",
        "Trees, by hand,,,\n,,,\n,tree,neighbour,touches\n,ash,elm,2\n,,,\n,elm,oak,0.5\n,oak,yew,3\n",
        "Trees of the wood\nash,elm,2\nelm,oak,0.5\noak,yew,3\n",
        "year,weight,target,note,source\n2001,2,elm,\"two\nlines\",ash\n2002,0.5,oak,,elm\n2003,3,yew,,oak\n",
        "\"a\" \"b\" \"w\"\n\"1\" \"ash\" \"elm\" 2\n\"2\" \"elm\" \"oak\" 0.5\n\"3\" \"oak\" \"yew\" 3\n",
        "Unnamed: 0,tree_a,tree_b,touches\n0,ash,elm,2\n1,elm,oak,0.5\n2,oak,yew,3\n",
        ",0,1,2\n0,ash,elm,2\n1,elm,oak,0.5\n2,oak,yew,3\n",
        "0,ash,elm,2\n1,elm,oak,0.5\n2,oak,yew,3\n",
        "# made today, by me\n# weight\tfrom\tto\n2\tash\telm\n% halfway\n0.5\telm\toak\n3\toak\tyew\n",
        "#node1\tnode2\tscore\tcombined_score\nash\telm\t9\t2\nelm\toak\t9\t0.5\noak\tyew\t9\t3\n",
        "ash elm {'a': {'weight': 9}, 'weight': 2}\nelm oak {'weight': np.float64(0.5)}\noak yew {'b': \"it's, }\", 'weight': 3}\n",
        "from,to,weight\nash,elm,2\nfrom,to,weight\nelm,oak,0.5\noak,yew,3\n",
    ];
    assert_reads(&texts.map(|text| (text, PATH)));
}

#[test]
fn names_survive() {
    assert_reads(&[
        ("007 7\n7 1e5\nNA 7\n", "7-007 7-1e5 7-NA"),
        (
            "1,340282366920938463463374607431768211456\n2,1\n",
            "1-2 1-340282366920938463463374607431768211456",
        ),
        ("#a,#b\n#b,http://x.org/#c\n", "#a-#b #b-http://x.org/#c"),
        ("1 2\n#3 4\n2 3\n", "1-2 2-3"),
        ("a b\tc, d\nc, d\te\n", "a b-c, d c, d-e"),
        (
            "\"big\" elm\toak\noak\t5\" nail\n",
            "\"big\" elm-oak 5\" nail-oak",
        ),
        (
            "\"a \\\"b\\\" c\" \"d\"\n\"d\" \" e\"\n",
            " e-d a \"b\" c-d",
        ),
        (
            "sp|P1|A sp|P2|B\nsp|P2|B sp|P3|C\n",
            "sp|P1|A-sp|P2|B sp|P2|B-sp|P3|C",
        ),
        ("node1,node2\nnode3,node4\n", "node1-node2 node3-node4"),
        ("node1,node2,weight\nnode1,node3,4\n", "node1-node3=4"),
        ("node1,node2\nash,elm\n", "ash-elm"),
        ("V1,V2\nash,elm\nelm,oak\n", "ash-elm elm-oak"),
        ("Unnamed: 0,p,q\n4,1,2\n9,2,3\n7,3,4\n", "1-2 2-3 3-4"),
        ("PAR1\tPAR2x\nPAR1\tF2\n", "F2-PAR1 PAR1-PAR2x"),
    ]);
}

#[test]
fn one_node_spelled_two_ways_is_pointed_out() {
    assert_warns(read("1,2.0\n2,3.0\n"), "\"2.0\" and \"2\" are two nodes");
    assert_warns(read("Ann Lee,Bo\nann\u{a0}lee,Bo\n"), "are two nodes");
}

#[test]
fn times_and_ids_are_not_weights() {
    assert_reads(&[
        ("1 2 1500000000\n2 3 1500000060\n", "1-2 2-3"),
        ("a,b,1999\nb,c,2004\n", "a-b b-c"),
        ("source,target,edge_id\na,b,7\nb,c,0\n", "a-b b-c"),
        ("source,target,label\na,b,friend\n", "a-b"),
    ]);
}

#[test]
fn archives_declare_their_direction() {
    assert_reads(&[
        (
            "# Directed graph: x.txt\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n",
            "1>2 2>3",
        ),
        (
            "% asym posweighted\n% 2 3 3\n1 2 4 1200000000\n2 3 1 1200000001\n",
            "1>2=4 2>3",
        ),
        (
            "% bip unweighted\n1 1\n2 1\n",
            "left:1-right:1 left:2-right:1",
        ),
        (
            "Source,Target,Type\na,b,Directed\nb,c,Undirected\n",
            "a>b b>c c>b",
        ),
    ]);
    assert_warns(read("# Nodes: 3 Edges: 9\n1 2\n2 3\n"), "cut short");
}

#[test]
fn layouts_of_one_matrix() {
    let named = [
        ",a,b,c\na,0,2,0\nb,2,0,1\nc,0,1,0\n",
        "Title,,,\n,,,\nwho,a,b,c\na,-,2,\nb,2,-,1\nc,,1,-\n",
        "a b c\na 0 2 0\nb 2 0 1\nc 0 1 0\n",
        ",a,b,c\nc,0,1,0\na,0,2,0\nb,2,0,1\n",
        "a,b,c\n0,2,0\n2,0,1\n0,1,0\n",
        "a,0,2,0\nb,2,0,1\nc,0,1,0\n",
        "\"\",\"V1\",\"V2\",\"V3\"\n\"a\",NA,2,0\n\"b\",2,NA,1\n\"c\",0,1,NA\n",
    ];
    assert_reads(&named.map(|text| (text, "a-b=2 b-c")));
    assert_reads(&[
        ("0 1 0\n0 0 1\n0 0 0\n", "1>2 2>3"),
        ("1 2 4\n2 3 1\n3 4 2\n", "1-2=4 2-3 3-4=2"),
        (",0,1,2\n0,0,1,0\n1,1,0,0\n2,0,0,0\n", "0-1 2"),
        ("id,5,7,9\n5,0,1,0\n7,1,0,3\n9,0,3,0\n", "5-7 7-9=3"),
        (
            ",red.oak,X2nd,c\nred oak,0,1,0\n2nd,1,0,NA\nc,0,NA,0\n",
            "2nd-red oak 2nd-c=NA c",
        ),
    ]);
    assert_warns(read("0 1 1\n0 0 1\n0 0 0\n"), "--undirected");
}

#[test]
fn a_long_preamble_is_passed_over() {
    let text = format!(
        "# Directed graph\n{}a,b\nb,c\n",
        format!("# {}\n", "licence ".repeat(100)).repeat(3000)
    );
    assert_eq!(sketch(read(&text)), "a>b b>c");
    assert_refused(read(text + "d\n"), "line 3004");
}

#[test]
fn a_matrix_longer_than_the_sample() {
    let size = 1100;
    let row = |p: usize| {
        (0..size)
            .map(|q| if p.abs_diff(q) == 1 { ",1" } else { ",0" })
            .collect::<String>()
    };
    let header: String = (0..size).map(|q| format!(",{q}")).collect();
    let text: String = (0..size).map(|p| format!("{p}{}\n", row(p))).collect();
    let (network, _) = read(format!("{header}\n{text}")).unwrap();
    assert_eq!(
        (
            network.nodes(),
            network.edges(),
            network.directed,
            network.names.get(0)
        ),
        (size, size - 1, false, "0")
    );
}

#[test]
fn every_guess_has_an_override() {
    let some = |text: &str| Some(text.to_owned());
    let unknown = "writer,reader\na,b\nb,c\nc,d\nd,e\ne,f\n";
    assert_warns(read(unknown), "--header");
    assert_eq!(
        sketch(read_with(unknown, |o| o.header = Some(true))),
        "a-b b-c c-d d-e e-f"
    );
    assert_eq!(
        sketch(read_with("from,to\nto,be\n", |o| o.header = Some(false))),
        "be-to from-to"
    );
    assert_warns(read("a;x,b\nb;y,c\n"), "--separator comma");
    assert_eq!(
        sketch(read_with("a;x,b\nb;y,c\n", |o| o.separator = ",".parse().ok())),
        "a;x-b b;y-c"
    );
    let by_name = read_with("n,p,q,r\n1,a,b,5\n", |o| {
        o.source = some("Q");
        o.target = some("2");
        o.weight = some("r");
    });
    assert_eq!(sketch(by_name), "a-b=5");
    assert_eq!(
        sketch(read_with("a,b,0\n", |o| o.weight = some("none"))),
        "a-b"
    );
    assert_eq!(
        sketch(read_with("0 1 1\n1 2 1\n2 3 1\n", |o| o.format = Some(Format::Matrix))),
        "1>2 1>3 2>1 2>3 3>1=2 3>2=3"
    );
    assert_eq!(sketch(read_with("9 9\n1 2\n", |o| o.skip = Some(1))), "1-2");
    assert_eq!(
        sketch(read_with("#a,b\nb,c\n", |o| o.comment = some("#"))),
        "b-c"
    );
    assert_eq!(
        sketch(read_with("# a,b\nb,c\n", |o| o.comment = some("none"))),
        "# a-b b-c"
    );
    assert_refused(
        read_with("a,b\n", |o| o.weight = some("cost")),
        "--weight \"cost\" is no column",
    );
    assert_refused(
        read_with("a,b\n", |o| o.sheet = some("1")),
        "--sheet does not apply",
    );
}

#[test]
fn thousands_and_decimals() {
    assert_reads(&[
        ("a\tb\t1,234\nb\tc\t0,5\n", "a-b=1.234 b-c=0.5"),
        ("a\tb\t1,234\nb\tc\t0.5\n", "a-b=1234 b-c=0.5"),
        ("a;b;1.234,5\nb;c;1.000\n", "a-b=1234.5 b-c=1000"),
        ("a;b;1 234\nb;c;−2\n", "a-b=1234 b-c=-2"),
    ]);
    assert_refused(
        read("a\tb\t1,234\n"),
        "line 1: the comma in \"1,234\" may mark decimals or thousands",
    );
    assert_eq!(
        sketch(read_with("a\tb\t1,234\n", |o| o.decimal = Some(','))),
        "a-b=1.234"
    );
    assert_eq!(
        sketch(read_with("a\tb\t1,234\n", |o| o.values = Values::Binary.into())),
        "a-b"
    );
}

#[test]
fn encodings_line_ends_and_gzip() {
    let cases = [
        ("windows-1252", ["Hélène", "François", "Müller"]),
        ("macintosh", ["Hélène", "François", "Müller"]),
        ("windows-1250", ["Łukasz", "Małgorzata", "Wałęsa"]),
        ("windows-1251", ["Москва", "Казань", "Новгород"]),
        ("shift_jis", ["さくら", "すずき", "東京タワー"]),
    ];
    for (label, [a, b, c]) in cases {
        let text = format!("from,to\n{a},{b}\n{b},{c}\n");
        let wanted = sketch(read(&text));
        let legacy = encoding_rs::Encoding::for_label(label.as_bytes())
            .unwrap()
            .encode(&text)
            .0;
        assert_eq!(sketch(read(&legacy)), wanted, "{label}");
        assert_warns(read(&legacy), "--encoding");
        assert_eq!(
            sketch(read_with(&legacy, |o| o.encoding = Some(label.to_owned()))),
            wanted
        );
        for text in [
            format!("\u{feff}{text}"),
            text.replace('\n', "\r\n"),
            text.replace('\n', "\r"),
        ] {
            assert_eq!(sketch(read(&text)), wanted);
            assert_eq!(sketch(read(writers::gzip(text.as_bytes()))), wanted);
            assert_eq!(
                sketch(read(
                    text.encode_utf16()
                        .flat_map(u16::to_le_bytes)
                        .collect::<Vec<_>>()
                )),
                wanted
            );
            assert_eq!(
                sketch(read(
                    text.encode_utf16()
                        .flat_map(u16::to_be_bytes)
                        .collect::<Vec<_>>()
                )),
                wanted
            );
        }
    }
}

#[test]
fn a_long_file_reads_alike_on_any_number_of_threads() {
    let rows = 90_000;
    let row = |at: usize| {
        format!(
            "{},v{},\"a\r\nb,c,d\r\n\"\r\n",
            at * 7919 % 50_021,
            at * 104_729 % 30_011
        )
    };
    let mut bytes =
        format!("from,to,note\r\n{}", (0..rows).map(row).collect::<String>()).into_bytes();
    bytes.extend(b"Ren\xe9e,v1,\r\n");
    let on = |threads, bytes: &[u8]| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| read(bytes))
    };
    let network = on(1, &bytes).unwrap().0;
    assert_eq!(
        (network.edges(), network.nodes()),
        (rows + 1, 50_021 + 30_011 + 1)
    );
    assert!(network.names.find("Renée").is_some());
    assert_eq!(on(3, &bytes).unwrap().0, network);
    bytes.extend(b"short\r\n");
    assert_refused(
        on(3, &bytes),
        &format!("line {}: the row has 1 field", 3 * rows + 3),
    );
}

#[test]
fn refusals_name_the_line_and_the_cause() {
    let gzip = writers::gzip(b"a,b\nb,c\n");
    let cases: [(&[u8], &str); 15] = [
        (b" \n", "input: the file is empty"),
        (b"# nothing\n", "no rows"),
        (b"source,target\n", "a header but no links"),
        (b"a\nb\nc\n", "only one column"),
        (b"a,b\nc\nb,d\n", "line 2: the row has 1 field, not 2"),
        (b"a,b\nb,c\nc,d,e\n", "line 3: the row has 3 fields, not 2"),
        (b"a,b\n,c\n", "line 2: the source is empty"),
        (
            b"a,b\n\"c,d\ne,\"f\"x\n",
            "line 2: a quote is opened and never closed",
        ),
        (
            b"from,to,weight\na,b,\x1b[2J\n",
            "line 2: the value \"\\u{1b}[2J\" is not a number",
        ),
        (
            b",a,b,c\na,0,1,0\nb,1,0,1\n",
            "not square: 2 rows, 3 columns",
        ),
        (
            b"\xc3\xa9,\xc3\xa8\nb,c\n\xff,d\n",
            "line 3: the text is not valid UTF-8",
        ),
        (b"<!DOCTYPE html>\n<html>", "web page"),
        (
            b"version https://git-lfs.github.com/spec/v1\nsize 1\n",
            "Git LFS",
        ),
        (b"{\"nodes\": [], \"links\": []}", "no links"),
        (&gzip[..gzip.len() - 4], "cut short"),
    ];
    for (bytes, cause) in cases {
        assert_refused(read(bytes), cause);
    }
}

/// A space before a name changes nothing, but keeps its row from the quick path for two numbers.
#[test]
fn rows_of_two_numbers_read_as_any_others_do() {
    let odd_rows = [
        "007,7",
        "# a remark",
        "5,5",
        "",
        "x,12",
        "123456789,0",
        "source,target",
    ];
    let table = |padding: &str, last: &str| {
        let mut text = "source,target\n".to_owned();
        for row in 0..3000_usize {
            text += &format!("{},{padding}{}\n", row * 37 % 1009, row * row % 99_991);
            if row % 400 == 399 {
                text += &format!("{}\n", odd_rows[row / 400]);
            }
        }
        read(text + last)
    };

    let [quick, plain] = ["", " "].map(|padding| table(padding, "1,2").unwrap());
    assert_eq!(quick.0, plain.0);
    assert_eq!(format!("{:?}", quick.1), format!("{:?}", plain.1));
    let error = table("", "1,2\n3,\n4,5\n6,7\n8,9\n")
        .unwrap_err()
        .to_string();
    assert!(error.contains("3010"), "{error}");
}
