//! What rows mean: direction, repeats, loops, zeros, missing pairs, families and layers.

use mmsb_graph::{Builder, ReadOptions, Tie, Unlisted, Values, text};

use crate::{assert_reads, assert_refused, assert_warns, read, read_with, sketch};

fn as_family(text: &str, family: &str) -> crate::Read {
    read_with(text, |options| options.values = family.parse().unwrap())
}

#[test]
fn direction_follows_the_listing() {
    assert_reads(&[
        ("a b\nc b\n", "a-b b-c"),
        ("a b 2\nb a 2\nb c 3\nc b 3\n", "a-b=2 b-c=3"),
        ("a b\nb a\nc b\n", "a>b b>a c>b"),
        ("a b 2\nb a 3\n", "a>b=2 b>a=3"),
        ("a b 1\nb a 0\n", "a>b"),
    ]);
    assert_eq!(
        sketch(read_with("b a\n", |o| o.directed = Some(true))),
        "b>a"
    );
    assert_eq!(
        sketch(read_with("a b 2\nb a 4\n", |o| o.directed = Some(false))),
        "a-b=3"
    );
}

#[test]
fn repeats_merge_by_family_and_mirrors_do_not_count() {
    let text = "# Undirected graph\na b 0.25\nb a 0.25\na b 0.75\nc c 1\na d 0\n";
    for (family, link) in [
        ("binary", "a-b"),
        ("count", "a-b"),
        ("strength", "a-b"),
        ("probability", "a-b=0.5"),
        ("real", "a-b=0.5"),
    ] {
        let (network, reading) = as_family(text, family).unwrap();
        let dropped = &reading.dropped;
        assert_eq!(
            (
                dropped.mirrors,
                dropped.repeats,
                dropped.loops,
                dropped.zeros
            ),
            (1, 1, 1, 1)
        );
        assert!(!reading.warnings().concat().contains("weights are not used"));
        assert_eq!(
            reading.warnings().concat().contains("mean"),
            link.contains('=')
        );
        assert!(reading.weighted);
        assert_eq!(sketch(Ok((network, reading))), format!("{link} c d"));
    }
    assert_eq!(
        sketch(as_family("a b\na b\na b\nb c\n", "count")),
        "a-b=3 b-c"
    );
}

#[test]
fn values_must_suit_their_family() {
    assert_refused(
        as_family("a b 1\nb c -1\n", "count"),
        "line 2: the count -1 is negative",
    );
    assert_refused(
        as_family("a b 1\nb c 1.5\n", "probability"),
        "line 2: the probability 1.5 is outside 0 to 1",
    );
    assert_refused(
        as_family("a b 1\nb c inf\n", "real"),
        "line 2: the value inf is too large",
    );
    assert_warns(as_family("a b -1\n", "binary"), "negative");
    assert_eq!(
        sketch(as_family("a b -1\na b 1\nb c 1e-300\n", "binary")),
        "a-b b-c"
    );
}

#[test]
fn missing_pairs_are_not_zeros() {
    let text = "a,b,2\nb,c,NA\nc,d,\na,d,0\na,b,NA\n";
    assert_eq!(sketch(read(text)), "a-b=2 b-c=NA c-d=NA c d");
    assert_eq!(
        sketch(read_with(text, |o| o.unlisted = Unlisted::Missing)),
        "a-b=2 a-d=0 c d"
    );

    let file = tempfile::NamedTempFile::new().unwrap();
    let hiding = |pairs: &str| {
        std::fs::write(&file, pairs).unwrap();
        read_with(
            "from,to,weight,relation\na,b,2,x\nb,c,3,x\na,b,4,y\n",
            |o| o.missing = Some(file.path().into()),
        )
    };
    assert_eq!(
        sketch(hiding("c,a\n")),
        "x: a-b=2 b-c=3 a-c=NA y: a-b=4 a-c=NA"
    );
    assert_eq!(
        sketch(hiding("source,target,relation\nb,a,x\n")),
        "x: b-c=3 a-b=NA y: a-b=4"
    );
    assert_refused(
        hiding("a,b\na,z\n"),
        &format!(
            "{}, line 2: the network has no node \"z\"",
            file.path().display()
        ),
    );
}

#[test]
fn relations_and_replicates_are_sorted_and_have_their_own_families() {
    let text = "from,to,weight,relation,replicate\na,b,5,mails,10\na,b,3,likes,1\nb,c,2,mails,2\n";
    assert_eq!(
        sketch(as_family(text, "count,likes=binary")),
        "likes/1: a-b mails/2: b-c=2 mails/10: a-b=5"
    );
    assert_refused(
        as_family(text, "calls=count"),
        "there are only \"likes\", \"mails\"",
    );
}

#[test]
fn index_arrays_give_the_same_network_as_a_file() {
    let mut options = ReadOptions::default();
    options.values = Values::Real.into();
    let mut builder = Builder::new(&options);
    let nodes = ["oak", "10", "9"].map(|name| builder.node(name));
    builder
        .extend(&nodes, [(0, 1, 2.0), (2, 1, 1.0)], Tie::LINK)
        .unwrap();
    assert!(builder.extend(&nodes, [(0, 3, 1.0)], Tie::LINK).is_err());
    assert_eq!(
        builder.finish().unwrap().0,
        read("9 10 1\n10 oak 2\n").unwrap().0
    );
}

#[test]
fn formulas_are_guarded_and_resolve_back() {
    let names = read("=1+1,@handle\n-5,+cmd|x\n").unwrap().0.names;
    let written: Vec<_> = names.iter().map(text::spreadsheet_safe).collect();
    assert_eq!(written, ["'+cmd|x", "-5", "'=1+1", "@handle"]);
    assert!(
        written
            .iter()
            .zip(0..)
            .all(|(name, node)| names.resolve(name) == Some(node))
    );
    assert_eq!(names.resolve("'-5"), None);
    assert_eq!(text::terminal_safe("é\u{1b}[0m\n"), "é\\u{1b}[0m\\n");
}
