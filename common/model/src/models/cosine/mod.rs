//! The cosine model of Ouyang, Dey and Zhang: P(link) = cos(π_p, π_q), with π_p ~ Dirichlet(α).

mod files;
mod gibbs;
mod uses;

use mmsb_graph::Values;
use mmsb_pass::Isa;

use crate::definition::{BlockMeaning, Facts, Method, ModelDefinition, ParameterCount};
use crate::drawing::{Drawing, DrawnLinks, Planted};
use crate::error::Result;
use crate::newcomers::{Assigner, Fixed};
use crate::options::{Engine, Flag};
use crate::problem::Kind;
use crate::problem::Shape;
use crate::random::Random;
use crate::rates::{RelationFit, Term};
use crate::results::{Estimate, Fit};
use crate::session::Session;
use crate::spec::Spec;

pub(super) struct Cosine;

impl ModelDefinition for Cosine {
    fn facts(&self) -> &'static Facts {
        &Facts {
            title: "Ouyang, Dey and Zhang's cosine model",
            kind: Kind::Plain,
            engines: &[Engine::Gibbs],
            blocks: BlockMeaning::Density,
            degree_corrected: true,
            has_activities: false,
            charges_for_mixing: false,
            skips_missing_pairs: true,
            shares_include_alpha: false,
            is_planted_with_blocks: false,
            extra_files: &[files::INTERVALS],
        }
    }

    fn method(&self) -> Method {
        Method::Mcmc(&gibbs::Gibbs)
    }

    fn honours(&self, flag: Flag, _: Engine) -> bool {
        flag == Flag::Alpha
    }

    fn objection(&self, shape: &Shape, _: Engine) -> Option<&'static str> {
        if shape.relations.len() > 1 {
            Some("fits one relation; use --relation none to pool them, or --model mmsb or dc-mmsb")
        } else if shape.directed || !shape.has_only(&[Values::Binary]) || shape.layers() > 1 {
            Some(
                "fits one undirected binary network; \
                 add --undirected, --values binary or --replicate none",
            )
        } else {
            None
        }
    }

    fn is_sound(&self, _: Engine, estimate: &Estimate) -> bool {
        !estimate.memberships.is_top()
    }

    /// α is 1/K for each group, as in the paper, unless it is given.
    fn complete(&self, _: &Session<'_>, spec: &Spec, fit: &mut Fit) {
        fit.alpha = Some(spec.alpha_or_even());
    }

    fn parameter_count(&self, shape: &Shape, groups: usize) -> ParameterCount {
        ParameterCount::Free((groups - 1) as f64 * shape.nodes as f64)
    }

    fn terms<'a>(&self, fit: RelationFit<'a>) -> Vec<Term<'a>> {
        vec![uses::cosines(&fit.estimate.memberships)]
    }

    fn assigner<'a>(&self, fixed: Fixed<'a>, isa: Isa) -> Assigner<'a> {
        uses::assigner(fixed, isa)
    }

    fn plant(&self, planted: &Planted, random: &mut Random) -> Result<Term<'static>> {
        uses::plant(planted, random)
    }

    fn draw(&self, drawing: &Drawing<'_>, random: &mut Random) -> Result<DrawnLinks> {
        uses::draw(drawing, random)
    }
}
