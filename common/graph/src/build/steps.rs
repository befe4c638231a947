//! Turns the layers of a timed network into its steps.

use mmsb_team::Team;

use super::rows::Listing;
use crate::error::{Result, refuse};
use crate::text::quoted;
use crate::time::{Steps, steps};
use crate::{ReadOptions, Reading};

/// The steps of the whole team's rows, if they have times.
pub fn find(team: &dyn Team, listing: &Listing) -> Result<Option<Steps>> {
    let Some(clock) = &listing.clock else {
        return Ok(None);
    };

    let own: Vec<&str> = listing
        .layers
        .iter()
        .map(|layer| layer.replicate.as_str())
        .collect();
    let mut times = team.gather_texts(&own)?.concat();
    let mut seen = foldhash::HashSet::default();
    times.retain(|time| seen.insert(time.clone()));

    match times.is_empty() {
        true => Ok(None),
        false => steps(clock, &times).map(Some),
    }
}

/// Gives each relation one layer for each step, in their order.
pub fn arrange(
    listing: Listing,
    steps: Steps,
    options: &ReadOptions,
    reading: &mut Reading,
) -> Result<Listing> {
    if let [only] = &steps.names[..] {
        let remedy = if options.window.is_some() {
            "give a shorter --window"
        } else {
            "name another column"
        };
        refuse!(
            "every link has the time {}, and change needs two; {remedy}, or leave out --time",
            quoted(only)
        );
    }

    let mut relations: Vec<&str> = listing
        .layers
        .iter()
        .map(|layer| layer.relation.as_str())
        .collect();
    relations.sort_unstable();
    relations.dedup();

    let mut arranged = listing.emptied();
    for relation in relations {
        for name in &steps.names {
            arranged.layer(&options.values, relation, name)?;
        }
    }
    for layer in listing.layers {
        let name = &steps.names[steps.of_time[&layer.replicate]];
        arranged
            .layer(&options.values, &layer.relation, name)?
            .rows
            .append(layer.rows);
    }

    reading.warnings.extend(steps.warning);
    reading.steps = steps.names;
    reading.columns.time = reading.columns.replicate.take();
    Ok(arranged)
}
