//! The graph whose nodes are another's communities. It is shared out among the team as that is.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use mmsb_team::Team;
use rayon::prelude::*;

use crate::graph::Result;
use crate::links::{End, Links, Piece};
use crate::mass::{Mass, Masses};
use crate::partition::Partition;
use crate::sweep::visit;
use crate::tally::Tally;

/// The own nodes from which a community counts as large.
const LARGE: usize = 1024;

/// Its links have no sides. A node's loop holds the ends of the links within it. The order of a list
/// depends on the team.
pub(crate) struct Level {
    pub links: Links,
    pub masses: Masses,
}

/// One member's part of the links from one community to another.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Bundle {
    from: u32,
    to: u32,
    weight: u32,
}

/// A community's totals, or one member's part of them. Its inner links are counted at each end.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Totals {
    volume: u64,
    inner_ends: u64,
    size: u64,
}

impl Level {
    pub fn contract(
        team: &dyn Team,
        links: &Links,
        masses: &Masses,
        partition: &Partition,
    ) -> Result<Self> {
        let count = partition.groups();
        let (members, starts) = partition.members(links.own());
        let members_of =
            |community: u32| &members[starts[community as usize]..starts[community as usize + 1]];

        // A large community is a thread's work by itself.
        let is_large = |community: &u32| members_of(*community).len() >= LARGE;
        let large: Vec<u32> = (0..count as u32).filter(is_large).collect();
        let list_large = |tally: &mut Tally, &community: &u32| {
            Vec::from_iter(added_up(links, partition, members_of(community), tally))
        };
        let lists: Vec<_> = large
            .par_iter()
            .with_max_len(1)
            .map_init(Tally::default, list_large)
            .collect();

        // At first, what the own nodes give to every community. That lists loops too.
        let list = |community: u32, piece: &mut Piece, tally: &mut Tally| {
            let push = |end: End| piece.push(end);
            match large.binary_search(&community) {
                Ok(place) => lists[place].iter().copied().for_each(push),
                Err(_) => added_up(links, partition, members_of(community), tally).for_each(push),
            }
        };
        let mut coarse = Links::build(0..count as u32, count, list);
        drop(lists);
        let of_community = |community: u32| {
            let own_masses = members_of(community).iter().map(|&node| masses.of(node));
            let inner = coarse
                .ends(community)
                .find(|end| end.neighbour == community);
            Totals::of(own_masses, inner.map_or(0, |end| end.weight))
        };
        let mut totals: Vec<Totals> = coarse.own().into_par_iter().map(of_community).collect();

        if !team.is_solo() {
            let shares = shares(team, &coarse)?;
            coarse = deal_links(team, coarse, &shares)?;
            totals = deal_totals(team, &totals, &shares)?;
        }
        Ok(Self {
            links: coarse,
            masses: Masses::Communities(team.concat(totals.iter().map(Totals::mass).collect())?),
        })
    }
}

impl Totals {
    /// Of some nodes, with so many ends of links among them.
    fn of(masses: impl Iterator<Item = Mass>, ends: u32) -> Self {
        let mut totals = Self {
            inner_ends: ends.into(),
            ..Self::default()
        };
        for mass in masses {
            totals.volume += mass.volume;
            totals.size += u64::from(mass.size);
        }
        totals
    }

    fn mass(&self) -> Mass {
        Mass {
            volume: self.volume,
            size: self.size as u32,
            inner: self.inner_ends as f32 / 2.0,
        }
    }
}

fn bundled(neighbour: u32, weight: u64) -> End {
    End {
        neighbour,
        side: 0,
        weight: weight.min(u32::MAX.into()) as u32,
    }
}

/// The links of some nodes, by the communities at their other ends.
fn added_up<'a>(
    links: &Links,
    partition: &Partition,
    nodes: &[u32],
    tally: &'a mut Tally,
) -> impl Iterator<Item = End> + use<'a> {
    let ends: usize = nodes.iter().map(|&node| links.neighbours(node).len()).sum();
    tally.reset(partition.groups().min(ends));
    visit(links, partition.labels(), nodes, |node, around| {
        let ends = links.ends(node).zip(around);
        tally.add(ends.map(|(end, &other)| (other.into(), end.weight.into())));
    });
    tally
        .sums()
        .map(|(other, weight)| bundled(other as u32, weight))
}

/// Each member's communities. The first communities are the largest, so the shares follow their links:
/// each is cut at the mean of where the members' own parts would have it.
fn shares(team: &dyn Team, parts: &Links) -> Result<Vec<Range<u32>>> {
    let mut total = 0;
    let add_work = |community: u32| {
        total += 1 + parts.neighbours(community).len() as u64;
        total
    };
    let work_so_far: Vec<u64> = parts.own().map(add_work).collect();
    let end_of = |rank: usize| {
        let end = team.portion(rank, total).end;
        work_so_far.partition_point(|&work| work <= end) as i128
    };

    let sums = team.sum_integers((0..team.size()).map(end_of).collect())?;
    let ends = sums.iter().map(|sum| (sum / team.size() as i128) as u32);
    let starts = std::iter::once(0).chain(ends.clone());
    Ok(starts.zip(ends).map(|(start, end)| start..end).collect())
}

/// Gives each member all parts of the links of its share of the communities.
fn deal_links(team: &dyn Team, parts: Links, shares: &[Range<u32>]) -> Result<Links> {
    let count = parts.nodes();
    let bundles_of = |share: &Range<u32>| {
        let mut bundles = Vec::new();
        for from in share.clone() {
            bundles.extend(parts.ends(from).map(|end| Bundle {
                from,
                to: end.neighbour,
                weight: end.weight,
            }));
        }
        bundles
    };
    let bundles = shares.iter().map(bundles_of).collect();
    drop(parts);

    let received: Vec<Vec<Bundle>> = team.deal(bundles)?;
    let list = |community: u32, piece: &mut Piece, tally: &mut Tally| {
        let own = received.iter().map(|bundles| {
            let from = |community: u32| bundles.partition_point(|bundle| bundle.from < community);
            &bundles[from(community)..from(community + 1)]
        });
        tally.reset(own.clone().map(<[Bundle]>::len).sum());
        tally.add(
            own.flatten()
                .map(|bundle| (bundle.to.into(), bundle.weight.into())),
        );
        for (other, weight) in tally.sums() {
            piece.push(bundled(other as u32, weight));
        }
    };
    Ok(Links::build(shares[team.rank()].clone(), count, list))
}

fn deal_totals(team: &dyn Team, parts: &[Totals], shares: &[Range<u32>]) -> Result<Vec<Totals>> {
    let part_of = |share: &Range<u32>| parts[share.start as usize..share.end as usize].to_vec();
    let mut totals = vec![Totals::default(); shares[team.rank()].len()];
    for parts in team.deal(shares.iter().map(part_of).collect())? {
        for (total, part) in totals.iter_mut().zip(parts) {
            total.volume += part.volume;
            total.inner_ends += part.inner_ends;
            total.size += part.size;
        }
    }
    Ok(totals)
}
