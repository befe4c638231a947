//! The three ways in which members reach each other: exchange, gather and sum.

use std::fmt::Debug;
use std::ops::{AddAssign, Range};

use bytemuck::Pod;
use bytes::Bytes;

use crate::band_sums::BandSums;
use crate::error::{Result, TeamError};
use crate::narrow::{narrow, widen};

pub type Parcel = Bytes;

/// The samples of each member's keys from which shares of a sorted whole are cut, for each member.
const SAMPLES: usize = 32;

/// One member's link to the others.
///
/// An exchange waits for every member to make it. So all members must make the same calls in the
/// same order, each from one thread, and may branch only on what the whole team has seen.
pub trait Team: Debug + Send + Sync {
    /// This member's place, from 0. Members hold the nodes in the order of their ranks.
    fn rank(&self) -> usize;

    fn size(&self) -> usize;

    /// A member's part of the work is in proportion to this.
    fn weight(&self, _rank: usize) -> u64 {
        1
    }

    /// Sends a parcel to another member, and does not wait for it to arrive.
    ///
    /// # Errors
    /// If that member is lost.
    fn send(&self, rank: usize, parcel: Parcel) -> Result<()>;

    /// Waits for another member's next parcel.
    ///
    /// # Errors
    /// If that member is lost.
    fn receive(&self, rank: usize) -> Result<Parcel>;

    /// Sends a parcel to each member, this one too, and returns the parcel from each.
    ///
    /// # Errors
    /// If a member is lost.
    fn exchange(&self, mut parcels: Vec<Parcel>) -> Result<Vec<Parcel>> {
        if parcels.len() != self.size() {
            return Err(TeamError::OutOfStep);
        }
        // Each member begins with its next, so that none is the first for all.
        let others = || (1..self.size()).map(|step| (self.rank() + step) % self.size());
        for rank in others() {
            self.send(rank, std::mem::take(&mut parcels[rank]))?;
        }
        for rank in others() {
            parcels[rank] = self.receive(rank)?;
        }
        Ok(parcels)
    }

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
        let parcels = self.gather(pack(own.encode()))?;
        let parts = parcels
            .iter()
            .map(|parcel| BandSums::decode(&unpack(parcel)?));
        BandSums::total(parts.collect::<Result<_>>()?)
    }
}

struct Packed<T>(Vec<T>);

impl<T: Pod> AsRef<[u8]> for Packed<T> {
    fn as_ref(&self) -> &[u8] {
        bytemuck::cast_slice(&self.0)
    }
}

pub(crate) fn pack<T: Pod + Send>(items: Vec<T>) -> Parcel {
    Bytes::from_owner(Packed(items))
}

pub(crate) fn unpack<T: Pod>(parcel: &[u8]) -> Result<Vec<T>> {
    unpack_all(&[parcel])
}

fn unpack_all<T: Pod>(parcels: &[impl AsRef<[u8]>]) -> Result<Vec<T>> {
    let bytes: usize = parcels.iter().map(|parcel| parcel.as_ref().len()).sum();
    let mut items = Vec::with_capacity(bytes / size_of::<T>());
    for parcel in parcels.iter().map(AsRef::as_ref) {
        if !parcel.len().is_multiple_of(size_of::<T>()) {
            return Err(TeamError::OutOfStep);
        }
        match bytemuck::try_cast_slice(parcel) {
            Ok(aligned) => items.extend_from_slice(aligned),
            Err(_) => items.extend(bytemuck::pod_collect_to_vec::<u8, T>(parcel)),
        }
    }
    Ok(items)
}

/// Each of these fails if a member is lost or out of step.
impl dyn Team + '_ {
    pub fn is_solo(&self) -> bool {
        self.size() == 1
    }

    /// A member's part of so many things, by the members' weights.
    pub fn portion(&self, rank: usize, count: u64) -> Range<u64> {
        let before = |rank: usize| (0..rank).map(|other| u128::from(self.weight(other))).sum();
        let cut = |before: u128, all: u128| ((u128::from(count) * before + all / 2) / all) as u64;
        let all = before(self.size());
        cut(before(rank), all)..cut(before(rank + 1), all)
    }

    /// Every member's items, one member after another. A team of one copies nothing.
    pub fn concat<T: Pod + Send>(&self, own: Vec<T>) -> Result<Vec<T>> {
        if self.is_solo() {
            return Ok(own);
        }
        unpack_all(&self.gather(pack(own))?)
    }

    /// [`concat`](Self::concat) for many whole numbers, which travel in as few bytes as they need.
    ///
    /// # Errors
    /// If a member is lost, or out of step.
    pub fn concat_rows<const WIDTH: usize>(
        &self,
        own: Vec<[u32; WIDTH]>,
    ) -> Result<Vec<[u32; WIDTH]>> {
        if self.is_solo() {
            return Ok(own);
        }
        widen(self.gather(narrow(&own))?)
    }

    /// The same for one column.
    ///
    /// # Errors
    /// If a member is lost, or out of step.
    pub fn concat_numbers(&self, own: Vec<u32>) -> Result<Vec<u32>> {
        let rows = own.into_iter().map(|number| [number]).collect();
        Ok(self.concat_rows(rows)?.into_flattened())
    }

    /// [`deal_and_join`](Self::deal_and_join) in the same way.
    ///
    /// # Errors
    /// If a member is lost, or out of step.
    pub fn deal_rows<const WIDTH: usize>(
        &self,
        lists: Vec<Vec<[u32; WIDTH]>>,
    ) -> Result<Vec<[u32; WIDTH]>> {
        widen(self.exchange(lists.into_iter().map(|rows| narrow(&rows)).collect())?)
    }

    /// Every member's texts.
    pub fn gather_texts<S: AsRef<str>>(&self, own: &[S]) -> Result<Vec<Vec<String>>> {
        let mut parcel = Vec::new();
        for text in own.iter().map(AsRef::as_ref) {
            parcel.extend((text.len() as u64).to_le_bytes());
            parcel.extend(text.as_bytes());
        }
        let parcels = self.gather(parcel.into())?;
        let each = parcels.iter().map(|parcel| unpack_texts(parcel));
        each.collect::<Option<_>>().ok_or(TeamError::OutOfStep)
    }

    /// Sends some items to each member, and returns those from each. A team of one copies nothing.
    pub fn deal<T: Pod + Send>(&self, items: Vec<Vec<T>>) -> Result<Vec<Vec<T>>> {
        if self.is_solo() {
            return Ok(items);
        }
        let received = self.exchange(items.into_iter().map(pack).collect())?;
        received.into_iter().map(|parcel| unpack(&parcel)).collect()
    }

    /// The same, with the items from all in one list.
    pub fn deal_and_join<T: Pod + Send>(&self, mut items: Vec<Vec<T>>) -> Result<Vec<T>> {
        if self.is_solo() {
            return items.pop().ok_or(TeamError::OutOfStep);
        }
        unpack_all(&self.exchange(items.into_iter().map(pack).collect())?)
    }

    /// The places of a few of a member's sorted keys, evenly spread.
    pub fn samples(&self, keys: usize) -> impl Iterator<Item = usize> + use<> {
        let count = keys.min(SAMPLES * self.size());
        (0..count).map(move |sample| (2 * sample + 1) * keys / (2 * count))
    }

    /// Where a member's sorted keys are to be cut, so that each member gets a like part of the sorted
    /// whole. `samples` are the whole team's, sorted, and `below` counts the own keys below one.
    pub fn cuts<T>(
        &self,
        keys: usize,
        samples: &[T],
        below: impl Fn(&T) -> usize,
    ) -> Vec<Range<usize>> {
        let place = |sample: u64| match sample {
            0 => 0,
            _ => samples.get(sample as usize).map_or(keys, &below),
        };
        let cut = |rank: usize| {
            let portion = self.portion(rank, samples.len() as u64);
            place(portion.start)..place(portion.end)
        };
        (0..self.size()).map(cut).collect()
    }

    /// The sum of the counts of the members before this one, and of all.
    pub fn count_before(&self, own: usize) -> Result<(usize, usize)> {
        let counts = self.concat(vec![own as u64])?;
        let sum = |counts: &[u64]| counts.iter().sum::<u64>() as usize;
        Ok((sum(&counts[..self.rank()]), sum(&counts)))
    }

    /// Replaces each count by its sum over the members.
    pub fn add_up<const N: usize>(&self, counts: [&mut usize; N]) -> Result<()> {
        let own = counts.iter().map(|count| **count as i128).collect();
        for (count, sum) in counts.into_iter().zip(self.sum_integers(own)?) {
            *count = sum as usize;
        }
        Ok(())
    }

    /// Adds the members' numbers in the order of their ranks. Unless they are whole, the last bits
    /// depend on the team, so no decision may rest on them.
    pub fn sum_roughly(&self, own: Vec<f64>) -> Result<Vec<f64>> {
        let mut totals = vec![0.0; own.len()];
        for part in self.concat(own)?.chunks(totals.len().max(1)) {
            for (total, term) in totals.iter_mut().zip(part) {
                *total += term;
            }
        }
        Ok(totals)
    }

    /// Adds up the members' terms for every node, and returns the sums of this member's nodes.
    pub fn sum_own_part<T: Pod + Send + AddAssign>(
        &self,
        own: Range<u32>,
        terms: Vec<T>,
    ) -> Result<Vec<T>> {
        if self.is_solo() {
            return Ok(terms);
        }
        let part = |[start, end]: [u32; 2]| terms[start as usize..end as usize].to_vec();
        let ranges = self.concat(vec![[own.start, own.end]])?;

        let mut sums = vec![T::zeroed(); own.len()];
        for terms in self.deal(ranges.into_iter().map(part).collect())? {
            for (sum, term) in sums.iter_mut().zip(terms) {
                *sum += term;
            }
        }
        Ok(sums)
    }

    /// The greatest of the members' numbers at each place.
    pub fn greatest(&self, mut own: Vec<u32>) -> Result<Vec<u32>> {
        for other in self.concat(own.clone())?.chunks(own.len().max(1)) {
            own.iter_mut()
                .zip(other)
                .for_each(|(own, &other)| *own = other.max(*own));
        }
        Ok(own)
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

fn unpack_texts(mut parcel: &[u8]) -> Option<Vec<String>> {
    let mut texts = Vec::new();
    while let Some((length, rest)) = parcel.split_first_chunk() {
        let (text, later) = rest.split_at_checked(u64::from_le_bytes(*length) as usize)?;
        texts.push(String::from_utf8(text.to_vec()).ok()?);
        parcel = later;
    }
    Some(texts)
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

    fn send(&self, rank: usize, _: Parcel) -> Result<()> {
        Err(TeamError::Lost(rank))
    }

    fn receive(&self, rank: usize) -> Result<Parcel> {
        Err(TeamError::Lost(rank))
    }

    fn sum(&self, own: BandSums) -> Result<Vec<f64>> {
        BandSums::total(vec![own])
    }
}
