//! A halo in parts, so that a member computes with one while the next is on its way.

use rayon::prelude::*;

use crate::error::{Result, TeamError};
use crate::halo::Halo;
use crate::team::{Parcel, Team};

/// For each stage of a member's work, the others' nodes that it is the first to read. All members
/// have equally many stages.
#[derive(Debug)]
pub struct Stages(Vec<Halo>);

impl Stages {
    /// From the places in `halo` that each stage reads. The team must have several members.
    ///
    /// # Errors
    /// If a member is lost, or out of step.
    pub fn new(
        team: &dyn Team,
        halo: &Halo,
        stages: impl Iterator<Item = impl Iterator<Item = u32>>,
    ) -> Result<Self> {
        let nodes = halo.nodes();
        let mut earlier = vec![0_u64; nodes.len().div_ceil(64)];
        let mut halos = Vec::new();
        for places in stages {
            let mut read = earlier.clone();
            places.for_each(|place| read[place as usize / 64] |= 1 << (place % 64));

            let is_new =
                |place: usize| (read[place / 64] ^ earlier[place / 64]) >> (place % 64) & 1 == 1;
            let new = (0..nodes.len()).filter(|&place| is_new(place));
            halos.push(Halo::new(
                team,
                halo.own.clone(),
                new.map(|place| nodes[place]),
            )?);
            earlier = read;
        }
        Ok(Self(halos))
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// Sends the own nodes' values that others need for a stage, if there is such a stage. `write` adds
    /// one to a parcel.
    ///
    /// # Errors
    /// If a member is lost.
    pub fn send<T: Copy + Sync>(
        &self,
        team: &dyn Team,
        stage: usize,
        values: &[T],
        write: impl Fn(T, &mut Vec<u8>) + Sync,
    ) -> Result<()> {
        let Some(part) = self.0.get(stage) else {
            return Ok(());
        };
        let send_to = |step: usize| {
            let rank = (team.rank() + step) % team.size();
            let mut parcel = Vec::new();
            part.for_each_wanted(rank, |place| write(values[place], &mut parcel));
            team.send(rank, Parcel::from(parcel))
        };
        (1..team.size()).into_par_iter().try_for_each(send_to)
    }

    /// Puts what the others sent for a stage at its places in `halo`. `read` takes one value off the
    /// front of a parcel.
    ///
    /// # Errors
    /// If a member is lost, or out of step.
    pub fn receive<T>(
        &self,
        team: &dyn Team,
        stage: usize,
        halo: &Halo,
        values: &mut [T],
        read: impl Fn(&mut &[u8]) -> Option<T>,
    ) -> Result<()> {
        let others = (0..team.size()).filter(|&rank| rank != team.rank());
        let parcels = others.map(|rank| team.receive(rank));
        let parcels = parcels.collect::<Result<Vec<_>>>()?;
        let mut later = parcels.iter().filter(|parcel| !parcel.is_empty());

        let mut unread: &[u8] = &[];
        let mut is_whole = true;
        self.0[stage].for_each_other(|node| {
            if unread.is_empty() {
                unread = later.next().map_or(&[], |parcel| parcel);
            }
            match read(&mut unread) {
                Some(value) => values[halo.place(node)] = value,
                None => is_whole = false,
            }
        });
        match is_whole && unread.is_empty() && later.next().is_none() {
            true => Ok(()),
            false => Err(TeamError::OutOfStep),
        }
    }
}
