//! A new source's or target's shares.

use mmsb_graph::{Direction, Mode};

use crate::newcomers::{Assigner, FittedSide, Fixed};
use crate::poisson::{evidence, shared_prior};

pub(super) fn assigner(fixed: Fixed<'_>) -> Assigner<'_> {
    let fit = fixed.fit;
    let (outgoing, incoming): (Vec<_>, Vec<_>) = FittedSide::all(fixed)
        .into_iter()
        .partition(|side| side.direction == Direction::Out);

    Box::new(move |newcomer, shares| {
        // A side has the masses of the nodes at its links' other ends.
        let (groups, sides, of_peers) = match newcomer.is_target {
            false => (fit.groups_of(Mode::Sources), &outgoing, &incoming),
            true => (fit.groups_of(Mode::Targets), &incoming, &outgoing),
        };
        let masses: Vec<&[f64]> = of_peers
            .iter()
            .map(|side| &side.masses[groups.clone()])
            .collect();

        let evidence = evidence(fit, sides, &newcomer.ties).among(&groups);
        evidence.maximise(&shared_prior(&masses, fit.mixing_cost), &mut shares[groups]);
    })
}
