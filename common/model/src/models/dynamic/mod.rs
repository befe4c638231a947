//! The degree-corrected blockmodel over time: y_pqt ~ Poisson(u_pt v_qt π_pt' B π_qt), with one B for all steps.
//! A node's shares at a step rest on its links then, and on those of other steps, which fade with the distance.

mod files;
mod shares;
mod smoothness;
mod steps;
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
use crate::proposal::Beginning;
use crate::random::Random;
use crate::rates::{RelationFit, Term};
use crate::results::{Estimate, Fit};
use crate::roles::Roles;
use crate::session::Session;
use crate::spec::Spec;

pub use self::steps::at_step;

pub(super) struct Dynamic;

impl ModelDefinition for Dynamic {
    fn facts(&self) -> &'static Facts {
        &Facts {
            title: "degree-corrected mixed membership blockmodel over time",
            kind: Kind::Timed,
            engines: &[Engine::Sparse],
            blocks: BlockMeaning::Rate,
            degree_corrected: true,
            has_activities: true,
            charges_for_mixing: true,
            skips_missing_pairs: false,
            shares_include_alpha: false,
            is_planted_with_blocks: true,
            extra_files: &[poisson::ACTIVITIES, files::TIMELINE],
        }
    }

    fn method(&self) -> Method {
        Method::Em(&updates::DynamicEm)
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

    /// One run is made, since each holds every step.
    fn prepare(&self, session: &Session<'_>, spec: Spec, beginning: &Beginning) -> Result<Spec> {
        Ok(Spec {
            smoothness: Some(smoothness::learn(session, &spec, &beginning.start())?),
            restarts: Some(1),
            ..spec
        })
    }

    /// A new node is placed by all of its links, among the fitted nodes' mean shares.
    fn assigner<'a>(&self, fixed: Fixed<'a>, _: Isa) -> Assigner<'a> {
        poisson::assigner(fixed)
    }

    fn plant(&self, _: &Planted, _: &mut Random) -> Result<Term<'static>> {
        refuse!("to draw change over time, give --steps, and leave --model out")
    }

    fn draw(&self, drawing: &Drawing<'_>, random: &mut Random) -> Result<DrawnLinks> {
        drawing.counts(random)
    }
}
