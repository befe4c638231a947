//! The score and its increments against plain counts over every pair.

#![expect(
    clippy::disallowed_methods,
    reason = "the plain versions share no arithmetic with the product"
)]

use mmsb_team::Solo;

use crate::blockmodel::Blockmodel;
use crate::math::scramble;
use crate::score::{count_cost, merged_entropy, merged_naming};
use crate::table::Table;
use crate::{End, Form, Graph, Layer, Links, Partition, Piece, Score};

const NODES: usize = 60;
const GROUPS: usize = 6;

/// (source, target, layer).
type Link = (usize, usize, usize);

/// Groups of unequal sizes: some are communities, and some link across or barely at all.
fn group_of(node: usize) -> usize {
    node * 5 % 11 % GROUPS
}

fn links(form: &Form, seed: u64) -> Vec<Link> {
    let mut links = Vec::new();
    for (p, q) in (0..NODES).flat_map(|p| (0..NODES).map(move |q| (p, q))) {
        for layer in (0..form.layers.len()).filter(|_| p != q && (form.directed || p < q)) {
            let percent = match [group_of(p), group_of(q)] {
                [g, h] if g == h && g < 3 + layer => 70,
                [3, 4] | [4, 3] | [0, 1] => 50,
                _ => 6,
            };
            if scramble(seed, ((p * NODES + q) * 2 + layer) as u64) % 100 < percent {
                links.push((p, q, layer));
            }
        }
    }
    links
}

fn graph(form: &Form, links: &[Link]) -> Graph<'static> {
    let list = |node: u32, piece: &mut Piece, (): &mut ()| {
        for &(p, q, layer) in links {
            for (own, other, is_incoming) in [(p, q, false), (q, p, true)] {
                if own == node as usize {
                    piece.push(End {
                        neighbour: other as u32,
                        side: form.side(layer, is_incoming),
                        weight: 1,
                    });
                }
            }
        }
    };
    let nodes = links
        .iter()
        .map(|&(p, q, _)| p.max(q) + 1)
        .fold(NODES, usize::max);
    Graph {
        team: &Solo,
        form: form.clone(),
        links: Links::build(0..nodes as u32, nodes, list),
    }
}

fn cases(mut check: impl FnMut(&Form, &[Link], &Graph<'_>, Partition)) {
    for case in 0..16 {
        let layer = Layer {
            trials: (case & 4 == 0).then_some(1.0),
        };
        let form = Form {
            sources: None,
            directed: case & 1 == 1,
            degree_corrected: case & 2 == 0,
            layers: vec![layer; 1 + case as usize / 8],
        };
        let links = links(&form, case);
        let partition = Partition::new((0..NODES).map(|node| group_of(node) as u32).collect());
        check(&form, &links, &graph(&form, &links), partition);
    }
}

/// [links, expected, pairs] of each cell of one layer that can hold a link, and whether it lies
/// within a group.
fn plain_cells(form: &Form, links: &[Link], layer: usize, labels: &[u32]) -> Vec<([f64; 3], bool)> {
    let links: Vec<_> = links.iter().filter(|link| link.2 == layer).collect();
    let mass = |node: usize, is_source: bool| {
        let is_end = |&&&(p, q, _): &&&Link| {
            (p == node && (is_source || !form.directed))
                || (q == node && (!is_source || !form.directed))
        };
        if form.degree_corrected {
            links.iter().filter(is_end).count() as f64
        } else {
            1.0
        }
    };
    let masses: Vec<_> = (0..NODES)
        .map(|node| [mass(node, true), mass(node, false)])
        .collect();

    let mut cells = std::collections::BTreeMap::<_, [f64; 3]>::new();
    for (p, q) in (0..NODES).flat_map(|p| (0..NODES).map(move |q| (p, q))) {
        if p != q && (form.directed || p < q) {
            let mut groups = [labels[p], labels[q]];
            if !form.directed {
                groups.sort_unstable();
            }
            let cell = cells.entry(groups).or_default();
            cell[0] += f64::from(links.contains(&&(p, q, layer)));
            cell[1] += masses[p][0] * masses[q][1];
            cell[2] += 1.0;
        }
    }
    let scale = links.len() as f64 / cells.values().map(|cell| cell[1]).sum::<f64>();
    let scaled = |([g, h], [links, masses, pairs]): ([u32; 2], [f64; 3])| {
        ([links, scale * masses, pairs], g == h)
    };
    cells.into_iter().map(scaled).collect()
}

fn plain_deviance(layer: Layer, [links, expected, pairs]: [f64; 3]) -> f64 {
    let term = |count: f64, mean: f64| {
        if count > 0.0 {
            count * (count / mean).ln()
        } else {
            0.0
        }
    };
    match layer.trials {
        None => term(links, expected) - links + expected,
        Some(_) => {
            let room = pairs.max(1.5 * expected);
            term(links, expected) + term(room - links, room - expected)
        }
    }
}

/// Without the credits, and under the backgrounds of `model`.
fn plain_fit(form: &Form, links: &[Link], labels: &[u32], model: &Blockmodel<'_>) -> f64 {
    let mut fit = 0.0;
    for (number, &layer) in form.layers.iter().enumerate() {
        let mut rest = [0.0; 3];
        for (cell @ [links, expected, pairs], is_inner) in plain_cells(form, links, number, labels)
        {
            let usual = model.layers[number].background * expected;
            let cost = 1.0 + links.ln() / 2.0 + if is_inner { 0.0 } else { (GROUPS as f64).ln() };
            let is_high = links > usual && (is_inner || links >= 2.0);
            if is_high && plain_deviance(layer, [links, usual, pairs]) > cost {
                fit += plain_deviance(layer, cell) - cost;
            } else {
                rest = std::array::from_fn(|at| rest[at] + cell[at]);
            }
        }
        fit += plain_deviance(layer, rest);
    }
    fit
}

fn merging(a: usize, b: usize) -> Partition {
    Partition::new(
        (0..GROUPS)
            .map(|group| if group == b { a } else { group } as u32)
            .collect(),
    )
}

fn pairs() -> impl Iterator<Item = (usize, usize)> {
    (0..GROUPS).flat_map(|a| (0..GROUPS).filter(move |&b| b != a).map(move |b| (a, b)))
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-7, "{found} for {expected}");
}

#[test]
fn the_fit_and_each_merges_change_in_it_match_a_recount() {
    cases(|form, links, graph, partition| {
        let table = Table::count(graph, &partition).unwrap();
        let model = Blockmodel::new(&table);
        let before = plain_fit(form, links, partition.labels(), &model);
        assert!(before > 50.0);
        assert_close(model.fit() - model.credits(), before);

        for (a, b) in pairs() {
            let after = plain_fit(
                form,
                links,
                partition.joined(&merging(a, b)).labels(),
                &model,
            );
            assert_close(
                model.merged_fit(a, b, &mut Vec::new()).of_cells,
                after - before,
            );
        }
    });
}

#[test]
fn a_joined_table_and_the_changes_in_naming_and_entropy_match_a_recount() {
    cases(|_, _, graph, partition| {
        let table = Table::count(graph, &partition).unwrap();
        let before = Score::new(graph, &partition).unwrap();
        let of_count =
            count_cost(NODES as f64, GROUPS as f64 - 1.0) - count_cost(NODES as f64, GROUPS as f64);

        for (a, b) in pairs() {
            let merged = partition.joined(&merging(a, b));
            assert_eq!(
                table.joined(&merging(a, b)),
                Table::count(graph, &merged).unwrap()
            );

            let after = Score::new(graph, &merged).unwrap();
            assert_close(
                merged_naming(&table, a, b) + of_count,
                after.naming - before.naming,
            );
            assert_close(merged_entropy(&table, a, b), after.entropy - before.entropy);
        }
    });
}

#[test]
fn only_dense_binary_groups_with_degree_correction_earn_a_credit() {
    cases(|form, _, graph, partition| {
        let table = Table::count(graph, &partition).unwrap();
        let is_due = form.degree_corrected && form.layers[0].trials.is_some();
        assert_eq!(Blockmodel::new(&table).credits() > 0.0, is_due, "{form:?}");
    });
}

/// A ring of 3,000 nodes, the hub; a second one; and 300 triangles that each have links to the
/// hub, and some of them one to the second ring.
#[test]
fn a_hubs_merges_are_close_to_a_recount() {
    let ring = |first: usize| {
        (0..15_000).map(move |at| (first + at / 5, first + (at / 5 + 1 + at % 5) % 3000, 0))
    };
    let mut links: Vec<Link> = ring(0).chain(ring(3000)).collect();
    let mut labels: Vec<u32> = (0..6000).map(|node| node / 3000).collect();
    for corner in 0..900 {
        labels.push(2 + corner as u32 / 3);
        links.push((6000 + corner, 6000 + corner / 3 * 3 + (corner + 1) % 3, 0));
        links.extend((0..8).map(|at| (6000 + corner, (corner * 8 + at) % 3000, 0)));
        links.extend((corner % 7 == 0).then_some((6000 + corner, 3000 + corner, 0)));
    }
    let form = Form {
        sources: None,
        directed: false,
        degree_corrected: true,
        layers: vec![Layer { trials: None }],
    };
    let table = Table::count(&graph(&form, &links), &Partition::new(labels)).unwrap();
    let model = Blockmodel::new(&table);
    assert!(model.own_cells[0].len() > 256);

    for triangle in [2, 3, 150] {
        let into = (0..302).map(|group| if group == triangle { 0 } else { group });
        let joined = table.joined(&Partition::new(into.collect()));
        let after = Blockmodel::new(&joined);

        // Each cell with another group is cheaper to state among fewer groups.
        let cheaper = 299.0 * (302.0_f64 / 301.0).ln();
        let expected = after.fit() - cheaper - model.fit();
        let found = model
            .merged_fit(0, triangle as usize, &mut Vec::new())
            .of_cells;
        assert!(expected.abs() > 1.0);
        assert!((found - expected).abs() < 0.01, "{found} for {expected}");
    }
}
