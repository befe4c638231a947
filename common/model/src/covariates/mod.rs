//! A prior on the shares that follows the nodes' attributes.
//!
//! A node's main group is k with the chance softmax(x W)_k, for its terms x. Given the fit's groups, W is
//! estimated from what each node's *links* say of its main group, so that no node's covariates vouch for
//! themselves. Given W, the fit's prior has the further term (x W) · π.

mod coding;
mod evidence;
mod regression;
mod rounds;
mod uncertainty;

pub(crate) use coding::{centre, coded};
pub(crate) use rounds::fit;
