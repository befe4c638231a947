//! A fit's columns. Their order is part of the stored model format, so a new one goes last.

use std::sync::Arc;

use mmsb_pass::Activity;

use super::estimate::{Estimate, Posterior};
use super::fit::{Classes, Fit, Level};
use crate::columns::{ByNode, ColumnMap};

fn map_each<'a, T: ByNode>(all: &'a [T], map: &mut dyn ColumnMap<'a>) -> Vec<T> {
    all.iter().map(|each| each.map_columns(map)).collect()
}

impl ByNode for Fit {
    fn map_columns<'a>(&'a self, map: &mut dyn ColumnMap<'a>) -> Self {
        Self {
            estimates: map_each(&self.estimates, map),
            activities: Arc::new(map_each(&self.activities, map)),
            posterior: self.posterior.as_ref().map(|each| each.map_columns(map)),
            levels: map_each(&self.levels, map),
            classes: self.classes.as_ref().map(|classes| Classes {
                activities: Arc::new(map_each(&classes.activities, map)),
                ..classes.clone()
            }),
            groups: self.groups.clone(),
            alpha: self.alpha.clone(),
            trace: self.trace.clone(),
            selection: self.selection.clone(),
            prior: self.prior.clone(),
            notes: self.notes.clone(),
            version: self.version.clone(),
            instruction_set: self.instruction_set.clone(),
            provenance: self.provenance.clone(),
            effects: self.effects.clone(),
            associations: self.associations.clone(),
            ..*self
        }
    }
}

impl ByNode for Estimate {
    fn map_columns<'a>(&'a self, map: &mut dyn ColumnMap<'a>) -> Self {
        Self {
            memberships: self
                .memberships
                .with_rows(map.rows(self.memberships.rows())),
            concentrations: map.numbers(&self.concentrations),
            preferences: self.preferences.as_ref().map(|rows| map.rows(rows)),
            blocks: self.blocks.clone(),
            variances: self.variances.clone(),
            fractions: self.fractions.clone(),
            timeline: self.timeline.clone(),
        }
    }
}

impl ByNode for Activity {
    fn map_columns<'a>(&'a self, map: &mut dyn ColumnMap<'a>) -> Self {
        Self {
            outgoing: map.numbers(&self.outgoing),
            incoming: map.numbers(&self.incoming),
            ..*self
        }
    }
}

impl ByNode for Posterior {
    fn map_columns<'a>(&'a self, map: &mut dyn ColumnMap<'a>) -> Self {
        Self {
            lower: Arc::unwrap_or_clone(map.rows(&self.lower)),
            upper: Arc::unwrap_or_clone(map.rows(&self.upper)),
            r_hat: Arc::unwrap_or_clone(map.rows(&self.r_hat)),
            ..*self
        }
    }
}

impl ByNode for Level {
    fn map_columns<'a>(&'a self, map: &mut dyn ColumnMap<'a>) -> Self {
        Self {
            labels: map.words(&self.labels),
            ..*self
        }
    }
}
