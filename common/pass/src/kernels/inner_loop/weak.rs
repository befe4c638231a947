//! The loop for one source's pairs where every exponent is near 0. Those are nearly all pairs of a sparse network,
//! and most end after one half-round. So that is made in as few passes over the lanes as can be.

use super::potential::Potential;
use super::strip::{MAX_HALF_ROUNDS, Strip, WeightSums, replace, span_bound};
use crate::simd::{Columns, Lanes, Span, Width};

impl Strip {
    /// [`Strip::converge`] for pairs that all have a source with this a_p.
    #[inline(always)]
    pub fn converge_from<W: Width>(
        &mut self,
        simd: W,
        potential: &Potential,
        word: u64,
        source: &[f32],
    ) -> f64 {
        if potential.small {
            return self.by_spans(
                simd,
                potential,
                word,
                #[inline(always)]
                |strip, start, live| strip.converge_weak_span(simd, potential, source, start, live),
            );
        }
        for (line, &share) in self.senders.iter_mut().zip(source) {
            line.0.fill(share);
        }
        self.converge(simd, potential, word)
    }

    #[inline(always)]
    fn converge_weak_span<W: Width>(
        &mut self,
        simd: W,
        potential: &Potential,
        source: &[f32],
        start: usize,
        live: Span<W>,
    ) -> Lanes<W> {
        let mut earlier = WeightSums::new(simd);
        let opening = self.opening.iter().zip(&self.opening_powers);
        for ((role, &share), (exponents, powers)) in
            self.sending.iter_mut().zip(source).zip(opening)
        {
            let (exponents, powers) = (exponents.span(simd, start), powers.span(simd, start));
            role.set(
                start,
                earlier.add([simd.splat(share); 2], exponents, powers),
            );
        }
        // The first φ→ is left as weights until it has been used.
        let mut scale = [live[0] / earlier.total[0], live[1] / earlier.total[1]];

        for half_round in 1.. {
            let (map, others, priors, out) = match half_round {
                1 => (
                    &potential.backward,
                    &self.sending,
                    &self.receivers,
                    &mut self.receiving,
                ),
                _ if half_round % 2 == 1 => (
                    &potential.backward,
                    &self.sending,
                    &self.receivers,
                    &mut self.spare,
                ),
                _ => (
                    &potential.forward,
                    &self.receiving,
                    &self.senders,
                    &mut self.spare,
                ),
            };
            let mut later = WeightSums::new(simd);
            let (priors, out) = (&priors[..], &mut out[..priors.len()]);
            Columns::of_rows(&map.constant, 0).times(
                simd,
                others,
                start,
                #[inline(always)]
                |g, sums: Span<W>| {
                    let x = [sums[0] * scale[0], sums[1] * scale[1]];
                    let powers = [x[0].exp_small(), x[1].exp_small()];
                    out[g].set(start, later.add(priors[g].span(simd, start), x, powers));
                },
            );

            let moved = if half_round == 1 {
                self.normalise_first(simd, start, scale, later.total, live)
            } else {
                let roles = if half_round % 2 == 1 {
                    &mut self.receiving
                } else {
                    &mut self.sending
                };
                replace(simd, start, &self.spare, later.total, live, roles)
            };
            if moved * potential.coupling <= self.tolerance || half_round == MAX_HALF_ROUNDS {
                return span_bound(simd, earlier, later, [simd.splat(0.0); 2], live);
            }

            if half_round == 1 {
                scale = [simd.splat(1.0); 2];
                for (line, &share) in self.senders.iter_mut().zip(source) {
                    line.set(start, [simd.splat(share); 2]);
                }
            }
            earlier = later;
        }
        unreachable!("the half-rounds are counted")
    }

    /// Turns both ends' first weights into φ, and returns the most that any lane's φ← lies from a_q.
    #[inline(always)]
    fn normalise_first<W: Width>(
        &mut self,
        simd: W,
        start: usize,
        sending_scale: Span<W>,
        receiving_total: Span<W>,
        live: Span<W>,
    ) -> f32 {
        let scale = [live[0] / receiving_total[0], live[1] / receiving_total[1]];
        let mut moved = [simd.splat(0.0); 2];
        let roles = self.sending.iter_mut().zip(&mut self.receiving);
        for ((sending, receiving), prior) in roles.zip(&self.receivers) {
            let (mut sent, mut received) = (sending.span(simd, start), receiving.span(simd, start));
            let prior = prior.span(simd, start);
            for half in 0..2 {
                sent[half] *= sending_scale[half];
                received[half] *= scale[half];
                moved[half] += (received[half] - prior[half]).abs();
            }
            sending.set(start, sent);
            receiving.set(start, received);
        }
        (moved[0] * live[0]).max(moved[1] * live[1]).reduce_max()
    }
}
