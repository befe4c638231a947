//! The three ways in which members reach each other: exchange, gather and sum.

use std::fmt::Debug;
use std::ops::Range;

use bytemuck::Pod;

use crate::band_sums::BandSums;
use crate::error::{Result, TeamError};

pub type Parcel = Vec<u8>;

/// One member's link to the others.
///
/// Each call waits for every member to make it. So all members must make the same calls in the
/// same order, each from one thread, and may branch only on what the whole team has seen.
pub trait Team: Debug + Send + Sync {
    /// This member's place, from 0. Members hold the nodes in the order of their ranks.
    fn rank(&self) -> usize;

    fn size(&self) -> usize;

    /// Sends a parcel to each member, this one too, and returns the parcel from each.
    ///
    /// # Errors
    /// If a member is lost.
    fn exchange(&self, parcels: Vec<Parcel>) -> Result<Vec<Parcel>>;

    /// Every member's parcel, in the order of their ranks.
    ///
    /// # Errors
    /// If a member is lost.
    fn gather(&self, parcel: Parcel) -> Result<Vec<Parcel>> {
        self.exchange(vec![parcel; self.size()])
    }

    /// The sum over all members' bands. Its bits do not depend on who holds which.
    ///
    /// # Errors
    /// If a member is lost, or out of step.
    fn sum(&self, own: BandSums) -> Result<Vec<f64>> {
        let parcels = self.gather(pack(&own.encode()))?;
        let parts = parcels
            .iter()
            .map(|parcel| BandSums::decode(&unpack(parcel)?));
        BandSums::total(parts.collect::<Result<_>>()?)
    }
}

pub(crate) fn pack<T: Pod>(items: &[T]) -> Parcel {
    bytemuck::cast_slice(items).to_vec()
}

pub(crate) fn unpack<T: Pod>(parcel: &[u8]) -> Result<Vec<T>> {
    if !parcel.len().is_multiple_of(size_of::<T>()) {
        return Err(TeamError::OutOfStep);
    }
    Ok(bytemuck::pod_collect_to_vec(parcel))
}

/// Each of these fails if a member is lost or out of step.
impl dyn Team + '_ {
    pub fn is_solo(&self) -> bool {
        self.size() == 1
    }

    /// Every member's items, one member after another. A team of one copies nothing.
    pub fn concat<T: Pod>(&self, own: Vec<T>) -> Result<Vec<T>> {
        if self.is_solo() {
            return Ok(own);
        }
        let mut all = Vec::new();
        for parcel in self.gather(pack(&own))? {
            all.extend(unpack::<T>(&parcel)?);
        }
        Ok(all)
    }

    /// Sends some items to each member, and returns those from each. A team of one copies nothing.
    pub fn deal<T: Pod>(&self, items: Vec<Vec<T>>) -> Result<Vec<Vec<T>>> {
        if self.is_solo() {
            return Ok(items);
        }
        let parcels = items.into_iter().map(|items| pack(&items)).collect();
        let received = self.exchange(parcels)?.into_iter();
        received.map(|parcel| unpack(&parcel)).collect()
    }

    /// Adds up the members' terms for every node, and returns the sums of this member's nodes.
    pub fn sum_own_part(&self, own: Range<u32>, terms: Vec<i64>) -> Result<Vec<i64>> {
        if self.is_solo() {
            return Ok(terms);
        }
        let part = |[start, end]: [u32; 2]| terms[start as usize..end as usize].to_vec();
        let ranges = self.concat(vec![[own.start, own.end]])?;

        let mut sums = vec![0; own.len()];
        for terms in self.deal(ranges.into_iter().map(part).collect())? {
            for (sum, term) in sums.iter_mut().zip(terms) {
                *sum += term;
            }
        }
        Ok(sums)
    }

    /// Whether any member says so.
    pub fn any(&self, own: bool) -> Result<bool> {
        if self.is_solo() {
            return Ok(own);
        }
        Ok(self.concat(vec![u8::from(own)])?.contains(&1))
    }

    /// Whether all members have this number.
    pub fn agree_on(&self, own: u64) -> Result<bool> {
        Ok(self.concat(vec![own])?.iter().all(|&other| other == own))
    }

    /// Adds up integers, whose order does not matter.
    pub fn sum_integers(&self, own: Vec<i128>) -> Result<Vec<i128>> {
        if self.is_solo() || own.is_empty() {
            return Ok(own);
        }
        let mut totals = vec![0_i128; own.len()];
        let all = self.concat(own)?;
        if all.len() != totals.len() * self.size() {
            return Err(TeamError::OutOfStep);
        }

        for part in all.chunks_exact(totals.len()) {
            for (total, &term) in totals.iter_mut().zip(part) {
                *total = total.wrapping_add(term);
            }
        }
        Ok(totals)
    }
}

/// The team of one. It waits for no one, so any number of threads may call it at once.
#[derive(Clone, Copy, Debug, Default)]
pub struct Solo;

impl Team for Solo {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn exchange(&self, parcels: Vec<Parcel>) -> Result<Vec<Parcel>> {
        Ok(parcels)
    }

    fn sum(&self, own: BandSums) -> Result<Vec<f64>> {
        BandSums::total(vec![own])
    }
}
