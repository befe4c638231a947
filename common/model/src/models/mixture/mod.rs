//! The mixture model of Newman and Leicht (2007): a node of group r sends each link to node j with
//! probability θ_rj. The shares are the posterior probabilities of each node's one group.

mod files;
mod search;
mod updates;
mod uses;

use mmsb_pass::Isa;

use crate::definition::{BlockMeaning, Facts, Method, ModelDefinition, ParameterCount};
use crate::drawing::{Drawing, DrawnLinks, Planted};
use crate::error::Result;
use crate::newcomers::{Assigner, Fixed};
use crate::options::{Engine, Flag};
use crate::poisson;
use crate::problem::Kind;
use crate::problem::Shape;
use crate::random::Random;
use crate::rates::{RelationFit, Term};
use crate::results::Estimate;

pub(super) struct Mixture;

impl ModelDefinition for Mixture {
    fn facts(&self) -> &'static Facts {
        &Facts {
            title: "Newman and Leicht's mixture",
            kind: Kind::Plain,
            engines: &[Engine::Sparse],
            blocks: BlockMeaning::Density,
            degree_corrected: true,
            has_activities: true,
            charges_for_mixing: false,
            skips_missing_pairs: false,
            shares_include_alpha: false,
            is_planted_with_blocks: true,
            extra_files: &[files::PREFERENCES],
        }
    }

    fn method(&self) -> Method {
        Method::Em(&search::MixtureEm)
    }

    fn honours(&self, _: Flag, _: Engine) -> bool {
        false
    }

    fn objection(&self, shape: &Shape, _: Engine) -> Option<&'static str> {
        let one_relation =
            "fits one relation; use --relation none to pool them, or --model mmsb or dc-mmsb";
        poisson::objection(shape).or((shape.relations.len() > 1).then_some(one_relation))
    }

    fn is_sound(&self, _: Engine, estimate: &Estimate) -> bool {
        let memberships = &estimate.memberships;
        let Some(preferences) = &estimate.preferences else {
            return false;
        };
        !memberships.is_top()
            && estimate.fractions.len() == memberships.groups()
            && preferences.nodes() == memberships.nodes()
            && preferences.width() == memberships.groups()
            && preferences.is_finite()
    }

    /// K − 1 fractions, and N − 1 preferences for each group.
    fn parameter_count(&self, shape: &Shape, groups: usize) -> ParameterCount {
        ParameterCount::Free(groups as f64 * shape.nodes as f64 - 1.0)
    }

    fn terms<'a>(&self, fit: RelationFit<'a>) -> Vec<Term<'a>> {
        uses::terms(fit)
    }

    fn assigner<'a>(&self, fixed: Fixed<'a>, _: Isa) -> Assigner<'a> {
        Box::new(move |newcomer, shares| uses::assign(fixed, &newcomer.ties, shares))
    }

    fn plant(&self, planted: &Planted, random: &mut Random) -> Result<Term<'static>> {
        uses::plant(planted, random)
    }

    fn draw(&self, drawing: &Drawing<'_>, random: &mut Random) -> Result<DrawnLinks> {
        drawing.counts(random)
    }
}
