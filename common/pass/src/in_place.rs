//! The passes in which a link reads a short form of its neighbour's row. No node reads another's row then,
//! so each row is replaced where it lies.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use crate::band::Band;
use crate::fixed;
use crate::isa::{Isa, with_simd};
use crate::kernels::{Sparse, Top, sparse, top};
use crate::packed_places::PackedPlaces;
use crate::partial::BadPartial;
use crate::rows::{Rows, all_finite};
use crate::sketch::Sketches;

impl Sparse {
    /// Steps the rows of some consecutive bands, and adds their sums to `totals`, in [`fixed`] point. No
    /// pair may be missing.
    ///
    /// # Errors
    /// If a result is not finite.
    pub fn step_in_place(
        &self,
        bands: &[&Band],
        sketches: &Sketches,
        isa: Isa,
        rows: &mut Rows,
        totals: &mut Vec<i128>,
    ) -> Result<(), BadPartial> {
        let no_rows = Rows::zeros(0, rows.width());
        let read = (&no_rows, Some(sketches));
        totals.resize(1 + 2 * self.relations.len() * rows.width().pow(2), 0);
        step_bands(
            bands,
            rows,
            totals,
            &|band, own, out| with_simd!(isa, simd => sparse::run(simd, self, band, read, own, out)),
        )
    }
}

impl Top {
    /// As [`Sparse::step_in_place`].
    ///
    /// # Errors
    /// If a result is not finite.
    pub fn step_in_place(
        &self,
        bands: &[&Band],
        packed: &PackedPlaces,
        isa: Isa,
        rows: &mut Rows,
        totals: &mut Vec<i128>,
    ) -> Result<(), BadPartial> {
        totals.resize(self.sums(), 0);
        step_bands(
            bands,
            rows,
            totals,
            &|band, own, out| with_simd!(isa, simd => top::run(simd, self, band, packed, own, out)),
        )
    }
}

/// From a band and its rows, it writes the next ones over zeros, and returns the sums.
type Step<'a> = dyn Fn(&Band, &[f32], &mut [f32]) -> Vec<f64> + Sync + 'a;

fn step_bands(
    bands: &[&Band],
    rows: &mut Rows,
    totals: &mut [i128],
    step: &Step<'_>,
) -> Result<(), BadPartial> {
    let stride = rows.stride();
    let first = bands.first().map_or(0, |band| band.nodes.start as usize);
    let mut rest = &mut rows.padded_mut()[first * stride..];
    let mut jobs = Vec::with_capacity(bands.len());
    for &band in bands {
        let out = rest.split_off_mut(..band.nodes.len() * stride);
        jobs.push((band, out.ok_or(BadPartial::Shape)?));
    }

    let totals = Mutex::new(totals);
    let step_band = |(band, out): (&Band, &mut [f32])| {
        let own = out.to_vec();
        out.fill(0.0);
        let sums = step(band, &own, out);
        if !all_finite(out) || !sums.iter().all(|&sum| fixed::can_hold(sum)) {
            return Err(BadPartial::NotFinite);
        }

        let sums: Vec<i128> = sums.into_iter().map(fixed::from_sum).collect();
        let mut totals = totals.lock().unwrap_or_else(PoisonError::into_inner);
        fixed::add_sums(&mut totals, &sums);
        Ok(())
    };
    jobs.into_par_iter().with_max_len(1).try_for_each(step_band)
}
