//! Tables whose columns must be told by what they hold.

use std::collections::BTreeSet;
use std::fmt;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRng};

use crate::{Read, assert_reads, assert_refused, assert_warns, read, read_with, sketch};

#[test]
fn what_surrounds_the_names_is_no_part_of_them() {
    assert_reads(&[
        ("a -> b\nb -> c\n", "a>b b>c"),
        ("(1, 2)\n(2, 3)\n", "1-2 2-3"),
        ("a b;\nb c;\n", "a-b b-c"),
        (
            "a knows b\nb knows c\nc knows d\nd knows a\n",
            "a-b a-d b-c c-d",
        ),
    ]);
}

#[test]
fn matrices_as_people_keep_them() {
    assert_reads(&[
        (",a,b,c\na,,x,\nb,x,,x\nc,,x,\n", "a-b b-c"),
        (",a,b,c\na,NA,NA,NA\nb,1,NA,NA\nc,0,1,NA\n", "a-b b-c"),
        (
            ",a,b,c,Total\na,0,1,0,1\nb,1,0,1,2\nc,0,1,0,1\nTotal,1,2,1,4\n",
            "a-b b-c",
        ),
        (",x,y\na,1,0\nb,1,1\nc,0,1\n", "a>[x] b>[x] b>[y] c>[y]"),
    ]);
    let slip = ",bee,fly,moth\na,#REF!,0,1\nb,1,1,0\nc,0,1,0\nd,1,0,1\ne,0,0,1\n";
    assert_refused(read(slip), "looks like a matrix");
    let bad_cell = ",a,b,c\na,0,1,0\nb,1,0,1\nc,0,l,0\n";
    assert_eq!(read(bad_cell).unwrap_err().line(), Some(4));
}

#[test]
fn users_and_films_with_the_same_numbers_stay_apart() {
    assert_reads(&[("user_id,movie_id\n1,1\n1,2\n2,1\n", "1>[1] 1>[2] 2>[1]")]);
}

#[test]
fn an_accent_written_in_two_ways_gets_a_warning() {
    assert_warns(read("Jos\u{e9},a\nJose\u{301},b\n"), "Jos");
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Column {
    Source,
    Target,
    Seconds,
    Date,
    RowId,
    Relation,
    Layer,
    Measure,
}

/// A list of links among other columns.
struct Drawn {
    columns: Vec<Column>,
    rows: Vec<Vec<String>>,
}

impl fmt::Debug for Drawn {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:?}, from {:?}", self.columns, &self.rows[..5])
    }
}

impl Drawn {
    fn new(columns: Vec<Column>, nodes: usize, are_words: bool, mut random: TestRng) -> Self {
        let mut below = |limit: usize| random.next_u32() as usize % limit;
        let name = |node: usize| {
            if are_words {
                format!("p{node}")
            } else {
                (node + 1).to_string()
            }
        };
        let mut seconds = 20;
        let rows = (0..nodes * (3 + below(6))).map(|row| {
            let source = below(nodes);
            let target = (source + 1 + below(nodes - 1)) % nodes;
            seconds += 20 * below(3);
            let cell = |column: &Column| match column {
                Column::Source => name(source),
                Column::Target => name(target),
                Column::Seconds => seconds.to_string(),
                Column::Date => format!("2020-{:02}-{:02}", 1 + below(12), 1 + below(28)),
                Column::RowId => (row + 1).to_string(),
                Column::Relation => ["likes", "knows", "helps"][below(3)].to_owned(),
                Column::Layer => (1 + below(3)).to_string(),
                Column::Measure => format!("0.{}1", 1 + below(98)),
            };
            columns.iter().map(cell).collect()
        });
        Self {
            rows: rows.collect(),
            columns,
        }
    }

    fn ends(&self) -> [usize; 2] {
        let place = |end| {
            self.columns
                .iter()
                .position(|&column| column == end)
                .unwrap()
        };
        let mut ends = [place(Column::Source), place(Column::Target)];
        ends.sort_unstable();
        ends
    }

    fn pairs(&self) -> BTreeSet<BTreeSet<String>> {
        self.rows
            .iter()
            .map(|row| self.ends().map(|end| row[end].clone()).into())
            .collect()
    }

    fn read(&self) -> Read {
        let text: String = self.rows.iter().map(|row| row.join(",") + "\n").collect();
        read_with(text, |options| {
            options.values = mmsb_graph::Values::Binary.into()
        })
    }
}

fn pairs_of(network: &mmsb_graph::Network) -> BTreeSet<BTreeSet<String>> {
    let links = network.layers().flat_map(|(_, layer)| layer.links.iter());
    links
        .map(|pair| {
            pair.map(|node| network.names.get(node as usize).to_owned())
                .into()
        })
        .collect()
}

fn table() -> impl Strategy<Value = Drawn> {
    use Column::*;
    let extras =
        prop::sample::subsequence(vec![Seconds, Date, RowId, Relation, Layer, Measure], 1..=3);
    let columns = extras
        .prop_map(|extras| [extras, vec![Source, Target]].concat())
        .prop_shuffle();
    (columns, 15..120usize, any::<bool>()).prop_perturb(|(columns, nodes, are_words), random| {
        Drawn::new(columns, nodes, are_words, random)
    })
}

proptest! {
    #![proptest_config(Config { cases: 300, max_shrink_iters: 0, rng_seed: RngSeed::Fixed(17), failure_persistence: None, ..Config::default() })]

    #[test]
    fn extra_columns_in_any_order_give_the_right_reading_or_a_question_that_offers_it(drawn in table()) {
        match drawn.read() {
            Ok((network, _)) => prop_assert!(pairs_of(&network) == drawn.pairs(), "misread: {:?}", drawn.columns),
            Err(question) => {
                let [source, target] = drawn.ends().map(|end| end + 1);
                let offer = format!("try: --source {source} --target {target}");
                prop_assert!(question.to_string().contains(&offer), "{:?}: {question}", drawn.columns);
            }
        }
    }
}

#[test]
fn a_time_in_the_first_column_needs_no_question() {
    let contacts = "20 a b\n20 b c\n40 c d\n60 d a\n60 a c\n".to_owned() + &"80 a b\n".repeat(6);
    for last_row in ["", "n/a b c\n"] {
        let read = read_with(contacts.clone() + last_row, |options| {
            options.values = mmsb_graph::Values::Binary.into()
        });
        assert_eq!(sketch(read), "a-b a-c a-d b-c c-d");
    }
}

#[test]
fn a_row_may_list_all_of_a_nodes_neighbours() {
    let wanted = "a-b a-c b-c b-d c-d";
    assert_reads(&[
        ("name,friends\na,b;c\nb,c;d\nc,d\nd,\n", wanted),
        ("a\t['b', 'c']\nb\t['c', 'd']\nc\t['d']\nd\t[]\n", wanted),
        ("a: b c\nb: c d\nc: d\nd:\n", wanted),
    ]);
    let people = "ann\tLee, Bo\ncy\tLee, Bo\ndi\tann\ned\tann\n";
    assert_eq!(read(people).unwrap().0.nodes(), 5);
}

#[test]
fn a_long_sorted_list_is_not_read_by_its_clock_or_its_layers() {
    let ends = |row: usize| (1 + row / 8, 200 + row * 7919 % 9000);
    let first_columns: [fn(usize) -> usize; 3] = [
        |row| 31220 + row / 3 * 20,
        |row| 1_385_982_020 + row,
        |row| 1 + row / 700,
    ];
    for first in first_columns {
        let line = |row| format!("{} {} {}\n", first(row), ends(row).0, ends(row).1);
        let text: String = (0..5000).map(line).collect();
        assert_refused(read(text), "try: --source 2 --target 3");
    }
}

#[test]
fn unknown_words_above_a_column_of_classes_are_a_header() {
    let line = |row: usize| format!("p{},p{},{}\n", row + 1, row / 3, ["sales", "law"][row % 2]);
    let text = "employee,manager,desk\n".to_owned() + &(0..30).map(line).collect::<String>();
    assert_eq!(read(text).unwrap().0.nodes(), 31);
}
