//! The probability of a link, or the expected value of a pair.

use mmsb_graph::{Network, Pair, Values};
use rayon::prelude::*;

use crate::math::expm1;
use crate::models::{definition, facts};
use crate::rates::{Cursor, RelationFit, Term};
use crate::results::{Estimate, Fit};

/// Fewer pairs or sources than this are not worth handing to another thread.
pub(super) const LEAST_SHARED: usize = 256;

/// Predicts one relation, as the mean over a fit's runs: that predicts better than the best run
/// alone.
#[derive(Debug)]
pub struct Predictor<'a> {
    pub(super) network: &'a Network,
    pub(super) relation: usize,
    pub(super) terms: Vec<Term<'a>>,
    /// Whether a rate is the mean of a Poisson count, of which a link is any count above 0.
    saturates: bool,
}

/// One run's terms for one relation.
pub(super) fn terms_of<'a>(
    network: &Network,
    fit: &'a Fit,
    estimate: &'a Estimate,
    relation: usize,
) -> Vec<Term<'a>> {
    definition(fit.model).terms(RelationFit {
        estimate,
        relation,
        activity: fit.activities.get(relation),
        directed: network.directed,
        is_exact: is_exact(network, fit, relation),
    })
}

/// See [`RelationFit::is_exact`].
pub(super) fn is_exact(network: &Network, fit: &Fit, relation: usize) -> bool {
    fit.exact_links && network.relations[relation].values == Values::Binary
}

impl<'a> Predictor<'a> {
    /// # Panics
    /// If the network has no such relation.
    pub fn new(network: &'a Network, fit: &'a Fit, relation: usize) -> Self {
        Self::of_runs(network, fit, &fit.estimates, relation)
    }

    pub(super) fn of_runs(
        network: &'a Network,
        fit: &'a Fit,
        estimates: &'a [Estimate],
        relation: usize,
    ) -> Self {
        let terms = |estimate| terms_of(network, fit, estimate, relation);
        let is_binary = network.relations[relation].values == Values::Binary;
        Self {
            network,
            relation,
            terms: estimates.iter().flat_map(terms).collect(),
            saturates: is_binary && (fit.exact_links || facts(fit.model).has_activities),
        }
    }

    pub(super) fn cursor(&self) -> Cursor<'_> {
        Cursor::new(&self.terms)
    }

    /// A link's probability, or a count's or real value's expectation, from its rate.
    pub(super) fn prediction(&self, rate: f64) -> f64 {
        match self.network.relations[self.relation].values {
            _ if self.saturates => -expm1(-rate),
            Values::Binary | Values::Probability | Values::Strength => rate.min(1.0),
            _ => rate,
        }
    }

    /// [`Predictor::pairs`] from one source, which is weighed only once. An undirected pair may
    /// differ in its last bits.
    pub fn reached_from(
        &self,
        source: u32,
        targets: impl Iterator<Item = u32>,
    ) -> impl Iterator<Item = f64> {
        let mut cursor = self.cursor();
        targets.map(move |target| self.prediction(cursor.rate(source as usize, target as usize)))
    }

    /// The probability of a link, or the expected value, of each pair.
    pub fn pairs(&self, pairs: &[Pair]) -> Vec<f64> {
        let predict = |cursor: &mut Cursor<'_>, &pair: &Pair| {
            let [source, target] = self.network.orient(pair);
            self.prediction(cursor.rate(source as usize, target as usize))
        };
        let pairs = pairs.par_iter().with_min_len(LEAST_SHARED);
        pairs.map_init(|| self.cursor(), predict).collect()
    }
}
