//! Memberships for new nodes from their links to fitted ones, with the fit held fixed.

use mmsb_graph::{Mode, Network};
use mmsb_pass::{Isa, Rows};

use crate::math::{narrow, scale_to};
use crate::models::definition;
use crate::newcomers::{Fixed, GroupMasses, Newcomer};
use crate::results::Fit;
use crate::strengths::in_terms_of_classes;

/// One row of shares for each newcomer. Its other pairs are zeros, or missing if the network's
/// unlisted pairs are. One with no link gets the network's own mix, or what its covariates say. The
/// processor must have `isa`.
pub fn assign(
    network: &Network,
    fit: &Fit,
    masses: &GroupMasses,
    newcomers: &[Newcomer],
    isa: Isa,
) -> Rows {
    match &fit.classes {
        Some(classes) => {
            let (network, fit, newcomers) = in_terms_of_classes(network, fit, classes, newcomers);
            assign_to(
                Fixed {
                    network: &network,
                    fit: &fit,
                    masses,
                },
                &newcomers,
                isa,
            )
        }
        None => assign_to(
            Fixed {
                network,
                fit,
                masses,
            },
            newcomers,
            isa,
        ),
    }
}

fn assign_to(fixed: Fixed<'_>, newcomers: &[Newcomer], isa: Isa) -> Rows {
    let fit = fixed.fit;
    let assigner = definition(fit.model).assigner(fixed, isa);

    Rows::build(newcomers.len(), fit.k(), |index, shares| {
        match &newcomers[index] {
            newcomer if newcomer.ties.is_empty() => unlinked(fixed, newcomer, shares),
            newcomer => assigner(newcomer, shares),
        }
    })
}

fn unlinked(fixed: Fixed<'_>, newcomer: &Newcomer, shares: &mut [f32]) {
    let mix = match &fixed.fit.effects {
        Some(effects) => effects
            .tilt
            .mix(newcomer.covariates.iter().map(String::as_str)),
        None => fixed.masses.sizes.clone(),
    };

    let groups = fixed.fit.groups_of(if newcomer.is_target {
        Mode::Targets
    } else {
        Mode::Sources
    });
    let shares = &mut shares[groups.clone()];
    shares.copy_from_slice(&narrow(&mix[groups]));
    scale_to(shares, 1.0);
}
