//! The other members' nodes that a member reads, and where their values arrive.

use std::ops::Range;

use bytemuck::Pod;

use crate::error::{Result, TeamError};
use crate::team::{Team, pack, unpack};

/// Gives each node that a member reads a place: first its own nodes, and then the others', both in
/// the order of their numbers. In a team of one, a node's place is its number.
#[derive(Clone, Debug)]
pub struct Halo {
    own: Range<u32>,
    others: Vec<u32>,
    /// For each member, the places of the own nodes that it reads.
    wanted_by: Vec<Vec<u32>>,
}

impl Halo {
    /// `read` may list nodes in any order, more than once, and own ones too. A team of one does not
    /// look at it.
    ///
    /// # Errors
    /// If a member is lost, or out of step.
    pub fn new(team: &dyn Team, own: Range<u32>, read: impl Iterator<Item = u32>) -> Result<Self> {
        let mut others = Vec::new();
        if !team.is_solo() {
            others.extend(read.filter(|node| !own.contains(node)));
            others.sort_unstable();
            others.dedup();
            others.shrink_to_fit();
        }

        let place_from = |node: u32| others.partition_point(|&other| other < node);
        let ranges = team.concat(vec![[own.start, own.end]])?;
        let requests = ranges
            .iter()
            .map(|&[start, end]| pack(&others[place_from(start)..place_from(end)]));

        let mut wanted_by = Vec::new();
        for request in team.exchange(requests.collect())? {
            let nodes = unpack::<u32>(&request)?;
            if !nodes.iter().all(|node| own.contains(node)) {
                return Err(TeamError::OutOfStep);
            }
            wanted_by.push(nodes.iter().map(|node| node - own.start).collect());
        }
        Ok(Self {
            own,
            others,
            wanted_by,
        })
    }

    /// How many nodes of other members it holds.
    pub fn others(&self) -> usize {
        self.others.len()
    }

    /// # Panics
    /// If the node is not one that this member reads.
    #[inline]
    pub fn place(&self, node: u32) -> usize {
        if self.own.contains(&node) {
            return (node - self.own.start) as usize;
        }
        let among_others = self.others.binary_search(&node);
        self.own.len() + among_others.expect("the halo holds every node that is read")
    }

    /// The node at a place.
    #[inline]
    pub fn node(&self, place: u32) -> u32 {
        match (place as usize).checked_sub(self.own.len()) {
            Some(among_others) => self.others[among_others],
            None => self.own.start + place,
        }
    }

    /// The values of the other members' nodes, in the order of their places. `value` gives the
    /// `width` numbers of the own node at a place.
    ///
    /// # Errors
    /// If a member is lost, or out of step.
    pub fn fetch<'a, T: Pod>(
        &self,
        team: &dyn Team,
        width: usize,
        value: impl Fn(usize) -> &'a [T],
    ) -> Result<Vec<T>> {
        let mut parcels = Vec::new();
        for places in &self.wanted_by {
            let mut parcel = Vec::with_capacity(places.len() * width * size_of::<T>());
            for &place in places {
                parcel.extend_from_slice(bytemuck::cast_slice(value(place as usize)));
            }
            parcels.push(parcel);
        }

        let mut values = Vec::with_capacity(self.others.len() * width);
        for parcel in team.exchange(parcels)? {
            values.extend(unpack::<T>(&parcel)?);
        }
        if values.len() != self.others.len() * width {
            return Err(TeamError::OutOfStep);
        }
        Ok(values)
    }
}
