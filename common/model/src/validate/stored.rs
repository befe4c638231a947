//! Checks a decoded fit against the invariants that all other code relies on.

use mmsb_graph::{Network, Values};
use mmsb_pass::{Activity, Rows};

use crate::matrices::Blocks;
use crate::models::{definition, facts, with_hubs_for};
use crate::problem::{Cuts, Kind, Presence};
use crate::results::{Estimate, Fit, Level, Modes, Timeline};

impl Fit {
    /// # Errors
    /// Says which invariant is broken.
    pub fn validate(&self, network: &Network) -> Result<(), &'static str> {
        if !facts(self.model).engines.contains(&self.engine) {
            return Err("the model does not run on the engine");
        }
        let is_empty = self.k() == 0 || network.nodes() == 0 || self.estimates.is_empty();
        let is_sound = |estimate: &Estimate| self.has_sound(estimate, network);
        if is_empty || !self.estimates.iter().all(is_sound) {
            return Err("the memberships or blocks do not match the network");
        }
        if !self.suits_kind(network) {
            return Err("its modes, its steps in time or its covariates do not match the network");
        }
        if !self.has_sound_activities(network) {
            return Err("the activities do not match the network");
        }
        if !self.has_sound_classes(network) {
            return Err("the classes of strength do not match the network");
        }
        let is_whole = |level: &Level| {
            let is_group = |&label: &u32| (label as usize) < level.groups.max(self.k());
            level.labels.len() == network.nodes()
                && level.groups <= network.nodes()
                && level.labels.iter().all(is_group)
        };
        if !self.levels.iter().all(is_whole) {
            return Err("a level does not match the network");
        }
        if !self.has_sound_extras(network.nodes()) {
            return Err("a prior or an interval does not match the groups");
        }
        Ok(())
    }

    fn has_sound(&self, estimate: &Estimate, network: &Network) -> bool {
        let memberships = &estimate.memberships;
        let is_matrix = |blocks: &Blocks| {
            blocks.is_sound(self.k()) && blocks.is_sparse() == memberships.is_top()
        };
        memberships.nodes() == network.nodes()
            && memberships.groups() == self.k()
            && memberships.is_sound()
            && estimate.blocks.len() == network.relations.len()
            && estimate.blocks.iter().all(is_matrix)
            && definition(self.model).is_sound(self.engine, estimate)
    }

    fn suits_kind(&self, network: &Network) -> bool {
        let has_both_modes = |modes: Modes| (1..self.k()).contains(&modes.source_groups);
        let is_whole = |timeline: &Timeline| {
            let memberships = &timeline.memberships;
            timeline.presence == Presence::of(network)
                && (memberships.nodes(), memberships.groups())
                    == (timeline.presence.rows(), self.k())
                && !memberships.is_top()
                && memberships.is_sound()
        };
        let has_own_timeline = |estimate: &Estimate| match &estimate.timeline {
            Some(timeline) => network.timed && is_whole(timeline),
            None => !network.timed,
        };

        facts(self.model).kind == Kind::of(network)
            && self.modes.is_some() == network.two_mode
            && self.modes.is_none_or(has_both_modes)
            && self.estimates.iter().all(has_own_timeline)
            && self
                .effects
                .iter()
                .all(|effects| effects.is_sound(self.k()))
    }

    fn has_sound_activities(&self, network: &Network) -> bool {
        if !facts(self.model).has_activities {
            return self.activities.is_empty();
        }
        suit(&self.activities, network, network.relations.len())
    }

    fn has_sound_classes(&self, network: &Network) -> bool {
        let Some(classes) = &self.classes else {
            return network
                .relations
                .iter()
                .all(|relation| relation.values != Values::Strength);
        };
        let count = classes.cuts.iter().map(Cuts::classes).sum();
        classes.cuts.len() == network.relations.len()
            && self.model == with_hubs_for(Kind::of(network))
            && classes.blocks.len() == count
            && classes
                .blocks
                .iter()
                .all(|blocks| blocks.is_sound(self.k()))
            && suit(&classes.activities, network, count)
    }

    fn has_sound_extras(&self, nodes: usize) -> bool {
        let groups = self.k();
        let is_known = |&(node, group, _): &(u32, u32, f32)| {
            (node as usize) < nodes && (group as usize) < groups
        };
        let is_whole =
            |rows: &Rows| rows.nodes() == nodes && rows.width() == groups && rows.is_finite();

        let mut known = self.prior.iter().flat_map(|prior| &prior.shares);
        let posteriors = self.posterior.iter();
        let mut intervals = posteriors.flat_map(|each| [&each.lower, &each.upper, &each.r_hat]);
        self.alpha.iter().all(|alpha| alpha.len() == groups)
            && known.all(is_known)
            && intervals.all(is_whole)
    }
}

/// Whether there are so many, each with the network's nodes.
fn suit(activities: &[Activity], network: &Network, count: usize) -> bool {
    let receivers = if network.directed { network.nodes() } else { 0 };
    let is_whole = |activity: &Activity| {
        activity.outgoing.len() == network.nodes() && activity.incoming.len() == receivers
    };
    activities.len() == count && activities.iter().all(is_whole)
}
