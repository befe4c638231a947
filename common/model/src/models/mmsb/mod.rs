//! The mixed membership stochastic blockmodel of Airoldi, Blei, Fienberg and Xing (2008). It runs
//! over all pairs by variational EM, or over the links as a Poisson blockmodel without activities.

mod assign;
mod dirichlet;
mod engines;
mod roles;
mod simulate;
mod sparsity;
mod variational;

use mmsb_graph::Network;
use mmsb_pass::Isa;

use crate::definition::{BlockMeaning, Facts, Method, ModelDefinition, ParameterCount};
use crate::drawing::{Drawing, DrawnLinks, Planted};
use crate::error::Result;
use crate::newcomers::{Assigner, Fixed};
use crate::options::{Engine, Flag};
use crate::poisson;
use crate::problem::Kind;
use crate::problem::{Problem, Shape};
use crate::random::Random;
use crate::rates::{RelationFit, Term};
use crate::results::{Estimate, Fit};
use crate::roles::Roles;
use crate::session::Session;
use crate::spec::Spec;

pub(super) struct Mmsb;

impl ModelDefinition for Mmsb {
    fn facts(&self) -> &'static Facts {
        &Facts {
            title: "mixed membership stochastic blockmodel",
            kind: Kind::Plain,
            engines: &[Engine::Joint, Engine::Nested, Engine::Sparse],
            blocks: BlockMeaning::Mean,
            degree_corrected: false,
            has_activities: false,
            charges_for_mixing: false,
            skips_missing_pairs: true,
            shares_include_alpha: true,
            is_planted_with_blocks: true,
            extra_files: &[],
        }
    }

    fn method(&self) -> Method {
        Method::Em(&engines::MmsbEm)
    }

    fn honours(&self, flag: Flag, engine: Engine) -> bool {
        match flag {
            Flag::Alpha | Flag::Rho => engine.visits_all_pairs(),
            Flag::Prior | Flag::Blocks => true,
            Flag::Covariates => false,
        }
    }

    fn objection(&self, shape: &Shape, engine: Engine) -> Option<&'static str> {
        poisson::objection(shape).filter(|_| !engine.visits_all_pairs())
    }

    fn is_sound(&self, engine: Engine, estimate: &Estimate) -> bool {
        if !engine.visits_all_pairs() {
            return true;
        }
        !estimate.memberships.is_top()
            && estimate.concentrations.len() == estimate.memberships.nodes()
            && estimate.variances.len() == estimate.blocks.len()
    }

    fn choose_engine(
        &self,
        problem: &Problem,
        groups: usize,
        usable: &[Engine],
    ) -> (Engine, Option<String>) {
        let (engine, reason) = engines::choose(problem, groups, usable);
        (engine, Some(reason))
    }

    fn announce(&self, session: &Session<'_>, spec: &Spec) {
        if !spec.engine.visits_all_pairs() {
            poisson::announce(session, spec);
        }
    }

    fn complete(&self, session: &Session<'_>, spec: &Spec, fit: &mut Fit) {
        fit.rho = spec.rho.or_else(|| sparsity::estimate(session.shape()));
        if let Some(rho) = spec.rho {
            sparsity::warn_if_capped(session, rho, fit.best());
        }
    }

    fn parameter_count(&self, shape: &Shape, groups: usize) -> ParameterCount {
        ParameterCount::of_blockmodel(shape, groups)
    }

    /// Section 2.2: π_p' B π_q.
    fn terms<'a>(&self, fit: RelationFit<'a>) -> Vec<Term<'a>> {
        vec![Term::of_blockmodel(fit)]
    }

    fn roles<'a>(&self, network: &'a Network, fit: &'a Fit, relation: usize) -> Option<Roles<'a>> {
        Some(match fit.engine.visits_all_pairs() {
            true => roles::roles(network, fit, relation),
            false => poisson::roles(),
        })
    }

    fn assigner<'a>(&self, fixed: Fixed<'a>, _: Isa) -> Assigner<'a> {
        match fixed.fit.engine.visits_all_pairs() {
            true => assign::assigner(fixed),
            false => poisson::assigner(fixed),
        }
    }

    fn plant(&self, planted: &Planted, random: &mut Random) -> Result<Term<'static>> {
        Ok(planted.term(&planted.memberships(random, |_, _| ())))
    }

    fn draw(&self, drawing: &Drawing<'_>, random: &mut Random) -> Result<DrawnLinks> {
        simulate::draw(drawing, random)
    }
}
