//! The degree-corrected mixed membership blockmodel: y_pq ~ Poisson(u_p v_q π_p' B π_q), where the
//! activities u and v come from the degrees.

use crate::problem::Kind;
use crate::results::Fit;
use mmsb_graph::Network;

use mmsb_pass::Isa;

use crate::definition::{BlockMeaning, Facts, Method, ModelDefinition, ParameterCount};
use crate::drawing::{Drawing, DrawnLinks, Planted};
use crate::error::Result;
use crate::newcomers::{Assigner, Fixed};
use crate::options::{Engine, Flag};
use crate::poisson::{self, Poisson};
use crate::problem::Shape;
use crate::random::Random;
use crate::rates::{RelationFit, Term};
use crate::results::Estimate;
use crate::roles::Roles;
use crate::session::Session;
use crate::spec::Spec;

pub(super) struct DcMmsb;

impl ModelDefinition for DcMmsb {
    fn facts(&self) -> &'static Facts {
        &Facts {
            title: "degree-corrected mixed membership blockmodel",
            kind: Kind::Plain,
            engines: &[Engine::Sparse],
            blocks: BlockMeaning::Rate,
            degree_corrected: true,
            has_activities: true,
            charges_for_mixing: true,
            skips_missing_pairs: true,
            shares_include_alpha: false,
            is_planted_with_blocks: true,
            extra_files: &[poisson::ACTIVITIES],
        }
    }

    fn method(&self) -> Method {
        Method::Em(&Poisson)
    }

    fn honours(&self, flag: Flag, _: Engine) -> bool {
        matches!(flag, Flag::Prior | Flag::Blocks | Flag::Covariates)
    }

    fn objection(&self, shape: &Shape, _: Engine) -> Option<&'static str> {
        poisson::objection_with_activities(shape)
    }

    fn is_sound(&self, _: Engine, _: &Estimate) -> bool {
        true
    }

    fn announce(&self, session: &Session<'_>, spec: &Spec) {
        poisson::announce(session, spec);
    }

    fn parameter_count(&self, shape: &Shape, groups: usize) -> ParameterCount {
        ParameterCount::of_blockmodel(shape, groups)
    }

    fn terms<'a>(&self, fit: RelationFit<'a>) -> Vec<Term<'a>> {
        vec![Term::of_blockmodel(fit)]
    }

    fn roles<'a>(&self, _: &'a Network, _: &'a Fit, _: usize) -> Option<Roles<'a>> {
        Some(poisson::roles())
    }

    fn assigner<'a>(&self, fixed: Fixed<'a>, _: Isa) -> Assigner<'a> {
        poisson::assigner(fixed)
    }

    fn plant(&self, planted: &Planted, random: &mut Random) -> Result<Term<'static>> {
        let memberships = planted.memberships(random, |_, _| ());
        poisson::plant_activities(planted, planted.term(&memberships), random)
    }

    fn draw(&self, drawing: &Drawing<'_>, random: &mut Random) -> Result<DrawnLinks> {
        drawing.counts(random)
    }
}
