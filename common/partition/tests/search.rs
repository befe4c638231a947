//! Whole searches on planted networks, alone and in teams.

use std::collections::BTreeMap;

use mmsb_partition::*;
use mmsb_team::{Solo, Team, on_threads};

struct Planted {
    directed: bool,
    groups: Vec<usize>,
    links: Vec<[u32; 2]>,
}

impl Planted {
    /// Each node sends so many links to its group's `partner`, and a quarter as many anywhere.
    fn new(
        sizes: &[usize],
        sent: u64,
        directed: bool,
        partner: impl Fn(usize, u64) -> usize,
    ) -> Self {
        let groups: Vec<usize> = (0..sizes.len())
            .flat_map(|group| vec![group; sizes[group]])
            .collect();
        let firsts: Vec<usize> = (0..sizes.len())
            .map(|group| sizes[..group].iter().sum())
            .collect();

        let mut links = Vec::new();
        for (node, &group) in groups.iter().enumerate() {
            for draw in 0..sent + sent / 4 {
                let bits = scramble(node as u64, draw) as usize;
                let to = partner(group, draw);
                let target = if draw < sent {
                    firsts[to] + bits % sizes[to]
                } else {
                    bits % groups.len()
                };
                let pair = if directed {
                    [node, target]
                } else {
                    [node.min(target), node.max(target)]
                };
                links.extend((node != target).then_some(pair.map(|end| end as u32)));
            }
        }
        links.sort_unstable();
        links.dedup();
        Self {
            directed,
            groups,
            links,
        }
    }

    fn graph<'t>(&self, team: &'t dyn Team) -> Graph<'t> {
        let form = Form {
            sources: None,
            directed: self.directed,
            degree_corrected: true,
            layers: vec![Layer { trials: Some(1.0) }],
        };
        let nodes = self.groups.len();
        let mut ends = vec![Vec::new(); nodes];
        for &[p, q] in &self.links {
            for (own, neighbour, is_incoming) in [(p, q, false), (q, p, true)] {
                ends[own as usize].push(End {
                    neighbour,
                    side: form.side(0, is_incoming),
                    weight: 1,
                });
            }
        }

        // The members' shares are unequal, and the first of several has none.
        let first_of = |rank: usize| (nodes * rank.pow(9) / team.size().pow(9)) as u32;
        let list = |node: u32, piece: &mut Piece, (): &mut ()| {
            ends[node as usize].iter().for_each(|&end| piece.push(end))
        };
        let links = Links::build(
            first_of(team.rank())..first_of(team.rank() + 1),
            nodes,
            list,
        );
        Graph { team, form, links }
    }

    fn search(&self, groups: Option<usize>, care: Care) -> Partition {
        let graph = self.graph(&Solo);
        Search::new(&graph, goal(groups, care), 1, &|_| Ok(true))
            .run(0)
            .unwrap()
            .partition
    }

    /// The part of the nodes whose found group is mostly of their own.
    fn purity(&self, found: &Partition) -> f64 {
        let mut counts = vec![BTreeMap::new(); found.groups()];
        for (&label, group) in found.labels().iter().zip(&self.groups) {
            *counts[label as usize].entry(group).or_insert(0) += 1;
        }
        let pure: u32 = counts
            .iter()
            .filter_map(|counts| counts.values().max())
            .sum();
        f64::from(pure) / self.groups.len() as f64
    }

    #[track_caller]
    fn is_found_with_any_care(&self) {
        let groups = self.groups.last().unwrap() + 1;
        for care in [Care::Brief, Care::Usual, Care::Thorough] {
            let found = self.search(None, care);
            assert_eq!(found.groups(), groups, "{care:?}");
            assert!(self.purity(&found) > 0.98, "{care:?}");
        }
    }
}

fn goal(groups: Option<usize>, care: Care) -> Goal {
    Goal {
        groups,
        by_mode: None,
        allowance: 2.0,
        care,
    }
}

#[test]
fn communities_that_differ_a_hundredfold_in_size() {
    Planted::new(&[20, 20, 30, 60, 200, 700, 2000], 8, false, |group, _| {
        group
    })
    .is_found_with_any_care();
}

#[test]
fn many_more_groups_than_the_root_of_the_nodes() {
    Planted::new(&[15; 300], 8, false, |group, _| group).is_found_with_any_care();
}

#[test]
fn groups_that_link_across_in_pairs_round_a_ring_or_to_all_others() {
    Planted::new(&[100; 8], 8, false, |group, _| group ^ 1).is_found_with_any_care();
    Planted::new(&[100; 5], 8, true, |group, _| (group + 1) % 5).is_found_with_any_care();
    Planted::new(&[100; 3], 24, false, |group, draw| {
        (group + 1 + draw as usize % 2) % 3
    })
    .is_found_with_any_care();
}

#[test]
fn a_long_directed_ring_that_no_two_halves_show() {
    Planted::new(&[300; 20], 8, true, |group, _| (group + 1) % 20).is_found_with_any_care();
}

#[test]
fn groups_so_large_that_no_two_neighbours_are_linked() {
    let planted = Planted::new(&[50_000; 6], 4, false, |group, _| group);
    let graph = planted.graph(&Solo);
    let found = Search::new(&graph, goal(None, Care::Brief), 1, &|_| Ok(true))
        .run(0)
        .unwrap();
    assert!(found.communities[0].groups() < 10_000);
    assert_eq!(found.partition.groups(), 6);
    assert!(planted.purity(&found.partition) > 0.95);
}

#[test]
fn a_random_network_is_one_group() {
    for sent in [2, 8, 80] {
        Planted::new(&[400], sent, sent == 8, |group, _| group).is_found_with_any_care();
    }
}

#[test]
fn a_given_number_is_met_whatever_the_network_has() {
    let planted = Planted::new(&[20; 6], 8, false, |group, _| group);
    for groups in [1, 2, 6, 7, 50, 120] {
        for care in [Care::Brief, Care::Thorough] {
            let found = planted.search(Some(groups), care);
            assert_eq!(found.groups(), groups);
            assert!(
                groups < 6 || planted.purity(&found) > 0.95,
                "{groups}, {care:?}"
            );
        }
    }
}

#[test]
fn teams_find_what_one_member_does() {
    for (directed, care) in [(false, Care::Brief), (true, Care::Thorough)] {
        let planted = Planted::new(&[40, 50, 300, 300, 1200, 90], 3, directed, |group, _| {
            group ^ usize::from(group > 3)
        });
        let everything = |team: &dyn Team| {
            let graph = planted.graph(team);
            let mut search = Search::new(&graph, goal(None, care), 7, &|_| Ok(true));
            let found = search.run(0).unwrap();
            let survey = search.survey(&found).unwrap();
            let levels = levels(&graph, &goal(None, care), survey.best, found.communities).unwrap();
            (
                levels,
                survey.scores,
                survey.plausible,
                roles(&graph, 3, 1).unwrap(),
            )
        };

        let alone = everything(&Solo);
        assert!(alone.0.len() > 2);
        for size in [2, 5] {
            assert!(
                on_threads(size, |team| everything(&*team) == alone)
                    .iter()
                    .all(|&is_same| is_same)
            );
        }
    }
}
