//! Memberships for new nodes from their links to fitted ones, with the fit held fixed.

use mmsb_graph::Network;
use mmsb_pass::{Isa, Rows};

use crate::models::definition;
use crate::newcomers::{Fixed, Newcomer};
use crate::results::Fit;

/// One row of shares for each newcomer. Its other pairs are zeros, or missing if the network's
/// unlisted pairs are. The processor must have `isa`.
pub fn assign(network: &Network, fit: &Fit, newcomers: &[Newcomer], isa: Isa) -> Rows {
    let assigner = definition(fit.model).assigner(Fixed { network, fit }, isa);
    Rows::build(newcomers.len(), fit.k(), |index, shares| {
        assigner(&newcomers[index].ties, shares);
    })
}
