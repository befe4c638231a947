//! Random networks with awkward names come back from every format as they went in.

use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::read_named;
use crate::writers::Drawn;

fn name() -> impl Strategy<Value = String> {
    let known = [
        "NA",
        "007",
        "7",
        "1e5",
        "nan",
        "#tag",
        "%",
        "-1",
        "source",
        "to",
        "*Arcs",
        "99999999999999999999",
        "{}",
    ];
    prop_oneof![
        prop::sample::select(known.to_vec()).prop_map(str::to_owned),
        "[0-9]{1,10}",
        "[a-c][a-c,;|#\"'&<\\\\ é松]{0,6}[a-c\"]"
    ]
}

fn network() -> impl Strategy<Value = Drawn> {
    let arcs = prop::collection::btree_map((0..99usize, 0..99usize), 1..80u8, 0..30);
    (prop::collection::btree_set(name(), 3..12), arcs).prop_map(|(names, arcs)| {
        let size = names.len();
        let mut all: BTreeMap<_, _> = arcs
            .into_iter()
            .map(|((p, q), w)| ((p % size, q % size), f32::from(w) / 4.0))
            .collect();
        // A ring reaches every node, and one pair with two values shows the direction.
        all.extend(
            (0..size)
                .map(|p| ((p, (p + 1) % size), 1.0))
                .chain([((1, 0), 2.0)]),
        );
        all.remove(&(2, 1));
        let arcs = all
            .into_iter()
            .filter(|((p, q), _)| p != q)
            .map(|((p, q), w)| (p, q, w))
            .collect();
        Drawn {
            names: names.into_iter().collect(),
            arcs,
        }
    })
}

impl std::fmt::Debug for Drawn {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{:?} {:?}", self.names, self.arcs)
    }
}

/// The network with the names that the format can hold.
fn suited(drawn: &Drawn, format: &str) -> Drawn {
    let name = |(name, number): (&String, usize)| match format {
        "mtx" => number.to_string(),
        "dl" | "ncol" if name.contains(['"', ' ']) || name == "%" => format!("v{number}"),
        _ => name.clone(),
    };
    let arcs = drawn
        .arcs
        .iter()
        .map(|&(p, q, w)| (p, q, if format == "sif" { 1.0 } else { w }))
        .collect();
    Drawn {
        names: drawn.names.iter().zip(1..).map(name).collect(),
        arcs,
    }
}

fn assert_comes_back(drawn: &Drawn, format: &str) -> Result<(), TestCaseError> {
    let read = read_named(&format!("x.{format}"), drawn.write(format), |_| ());
    let (network, _) = read.map_err(|error| TestCaseError::fail(error.to_string()))?;

    let name = |node: u32| network.names.get(node as usize);
    let mut found = BTreeSet::new();
    for ([p, q], weight) in network.relations[0].replicates[0].weighted_links() {
        found.insert((name(p), name(q), weight.to_bits()));
    }

    let mut wanted = BTreeSet::new();
    for &(p, q, weight) in &drawn.arcs {
        wanted.insert((&*drawn.names[p], &*drawn.names[q], weight.to_bits()));
    }

    prop_assert_eq!(found, wanted, "{}", format);
    prop_assert_eq!(network.nodes(), drawn.names.len(), "{}", format);
    Ok(())
}

fn config() -> Config {
    Config {
        cases: 60,
        rng_seed: RngSeed::Fixed(6),
        failure_persistence: None,
        ..Config::default()
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn every_format_gives_the_network_back(drawn in network()) {
        for format in Drawn::FORMATS {
            assert_comes_back(&suited(&drawn, format), format)?;
        }
    }
}
