//! The degree-corrected blockmodel for two kinds of node: y_pq ~ Poisson(u_p v_q π_p' B π_q) for a source p
//! and a target q, where each mode has its own groups and B is rectangular. No other pair has a term, since a
//! source's incoming activity is 0, and so is a target's outgoing one.

mod assign;
mod updates;

use mmsb_graph::Network;
use mmsb_pass::Isa;

use crate::definition::{BlockMeaning, Facts, Method, ModelDefinition, ParameterCount};
use crate::drawing::{Drawing, DrawnLinks, Planted};
use crate::error::{Result, refuse};
use crate::newcomers::{Assigner, Fixed};
use crate::options::{Engine, Flag};
use crate::poisson;
use crate::problem::{Kind, Shape};
use crate::random::Random;
use crate::rates::{RelationFit, Term};
use crate::results::{Estimate, Fit};
use crate::roles::Roles;
use crate::session::Session;
use crate::spec::Spec;

pub(super) struct TwoMode;

impl ModelDefinition for TwoMode {
    fn facts(&self) -> &'static Facts {
        &Facts {
            title: "degree-corrected mixed membership blockmodel for two kinds of node",
            kind: Kind::TwoMode,
            engines: &[Engine::Sparse],
            blocks: BlockMeaning::Rate,
            degree_corrected: true,
            has_activities: true,
            charges_for_mixing: true,
            skips_missing_pairs: true,
            shares_include_alpha: false,
            is_planted_with_blocks: true,
            extra_files: &[poisson::ACTIVITIES, poisson::TARGET_ACTIVITIES],
        }
    }

    fn method(&self) -> Method {
        Method::Em(&updates::TwoModeEm)
    }

    fn honours(&self, _: Flag, _: Engine) -> bool {
        false
    }

    fn objection(&self, shape: &Shape, _: Engine) -> Option<&'static str> {
        poisson::objection_with_activities(shape)
    }

    fn is_sound(&self, _: Engine, _: &Estimate) -> bool {
        true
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

    fn announce(&self, session: &Session<'_>, spec: &Spec) {
        poisson::announce(session, &updates::side_by_side(spec));
    }

    fn assigner<'a>(&self, fixed: Fixed<'a>, _: Isa) -> Assigner<'a> {
        assign::assigner(fixed)
    }

    fn plant(&self, _: &Planted, _: &mut Random) -> Result<Term<'static>> {
        refuse!("to draw two kinds of node, give --targets, and leave --model out")
    }

    fn draw(&self, drawing: &Drawing<'_>, random: &mut Random) -> Result<DrawnLinks> {
        drawing.counts(random)
    }
}
