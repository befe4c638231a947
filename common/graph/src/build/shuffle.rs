//! Moves names and rows between the members of a team that reads one network.

use std::ops::Range;

use mmsb_team::{Team, TeamError};

use super::rows::{Listing, Rows};
use crate::error::Result;
use crate::{Families, Names, Texts};

/// Pairs are dealt by so many lots, which the members share by their weights.
const LOT_BITS: u32 = 12;

/// Gives each pair a member at random, the same for both of its ways.
pub struct Holders(Vec<u32>);

impl Holders {
    pub fn new(team: &dyn Team) -> Self {
        let lots = |rank: usize| team.portion(rank, 1 << LOT_BITS).map(move |_| rank as u32);
        Self((0..team.size()).flat_map(lots).collect())
    }

    #[inline]
    pub fn of(&self, p: u32, q: u32) -> usize {
        let pair = u64::from(p.min(q)) << 32 | u64::from(p.max(q));
        let lot = pair.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - LOT_BITS);
        self.0[lot as usize] as usize
    }
}

/// Sends each item to the two members that `to` names, or once if they are the same, and returns the
/// items from all. Those from one member keep their order.
pub fn deal<const WIDTH: usize>(
    team: &dyn Team,
    items: Vec<[u32; WIDTH]>,
    to: impl Fn(&[u32; WIDTH]) -> [usize; 2],
) -> Result<Vec<[u32; WIDTH]>> {
    if team.is_solo() {
        return Ok(items);
    }
    let mut counts = vec![0; team.size()];
    for [first, second] in items.iter().map(&to) {
        counts[first] += 1;
        counts[second] += usize::from(first != second);
    }

    let mut lists: Vec<Vec<_>> = counts.into_iter().map(Vec::with_capacity).collect();
    for item in items {
        let [first, second] = to(&item);
        lists[first].push(item);
        if first != second {
            lists[second].push(item);
        }
    }
    Ok(team.deal_rows(lists)?)
}

/// Sends a run of the names, or of other texts, to each member, and returns those from each.
pub fn deal_texts(team: &dyn Team, names: &Texts, cuts: &[Range<usize>]) -> Result<Vec<Texts>> {
    let each = |cut: &Range<usize>| cut.clone().map(|node| names.get(node));
    let texts = cuts
        .iter()
        .map(|cut| each(cut).collect::<String>().into_bytes());
    let texts = team.deal(texts.collect())?;
    let lengths = cuts
        .iter()
        .map(|cut| each(cut).map(|name| name.len() as u32).collect());

    let mut received = Vec::new();
    for (text, lengths) in texts.into_iter().zip(team.deal(lengths.collect())?) {
        let mut rest = str::from_utf8(&text).map_err(|_| TeamError::OutOfStep)?;
        let mut names = Texts::default();
        for length in lengths {
            let (name, later) = rest
                .split_at_checked(length as usize)
                .ok_or(TeamError::OutOfStep)?;
            names.push(name);
            rest = later;
        }
        received.push(names);
    }
    Ok(received)
}

/// A sample sort of every member's names, which may repeat each other's. Returns this member's run of
/// the distinct ones, and the number in the whole of each name that it gave.
pub fn sort_names(team: &dyn Team, names: Names) -> Result<(Names, Vec<u32>)> {
    let samples: Vec<&str> = team
        .samples(names.len())
        .map(|node| names.get(node))
        .collect();
    let mut samples = team.gather_texts(&samples)?.concat();
    samples.sort_by(|a, b| Names::order(a, b));
    let cuts = team.cuts(names.len(), &samples, |sample| names.count_before(sample));
    let received = deal_texts(team, names.texts(), &cuts)?;
    drop(names);

    // The lists are sorted already, so this sort only merges them.
    let mut all: Vec<(&str, usize)> = Vec::new();
    for (member, names) in received.iter().enumerate() {
        all.extend(names.iter().map(|name| (name, member)));
    }
    all.sort_by(|a, b| Names::order(a.0, b.0));

    let mut own = Names::default();
    let mut numbers = vec![Vec::new(); team.size()];
    for same in all.chunk_by(|a, b| a.0 == b.0) {
        for &(_, member) in same {
            numbers[member].push(own.len() as u32);
        }
        own.push(same[0].0);
    }

    let (first, _) = team.count_before(own.len())?;
    for number in numbers.iter_mut().flatten() {
        *number = number.wrapping_add(first as u32);
    }
    Ok((own, team.deal_and_join(numbers)?))
}

/// The bits that any member has set.
pub fn unite_bits(team: &dyn Team, mut own: Vec<u64>) -> Result<Vec<u64>> {
    if team.is_solo() {
        return Ok(own);
    }
    let words = team.concat(vec![own.len()])?.into_iter().max().unwrap_or(0);
    own.resize(words, 0);

    let part = |rank: usize| {
        let portion = team.portion(rank, words as u64);
        own[portion.start as usize..portion.end as usize].to_vec()
    };
    let mut united = part(team.rank());
    for words in team.deal((0..team.size()).map(part).collect())? {
        united
            .iter_mut()
            .zip(words)
            .for_each(|(all, word)| *all |= word);
    }
    Ok(team.concat(united)?)
}

/// Gives every member the layers that any has, with rows of one width.
pub fn unite_layers(team: &dyn Team, listing: &mut Listing, families: &Families) -> Result<()> {
    let mut own = Vec::new();
    for layer in &listing.layers {
        let kind = if matches!(layer.rows, Rows::Valued(_)) {
            "valued"
        } else {
            ""
        };
        own.extend([layer.relation.as_str(), &layer.replicate, kind]);
    }
    for [relation, replicate, kind] in team.gather_texts(&own)?.concat().as_chunks().0 {
        let layer = listing.layer(families, relation, replicate)?;
        if !kind.is_empty() {
            layer.rows.valued();
        }
    }
    listing.two_mode = team.any(listing.two_mode)?;
    listing.has_arcs = team.any(listing.has_arcs)?;
    listing.has_edges = team.any(listing.has_edges)?;
    Ok(())
}
