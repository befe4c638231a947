//! Each node's activity, from its degree.

use mmsb_graph::{Direction, Relation, Unlisted, Values};
use mmsb_pass::{Activity, exceptions};
use mmsb_team::Halo;

use super::shape::Shape;
use super::shard::Shard;
use crate::error::Result;

/// The own nodes' activities in one relation.
pub(super) fn measure(shape: &Shape, shard: &Shard, relation: &Relation) -> Result<Activity> {
    let degrees = |direction: Direction| full_degrees(shape, shard, relation, direction);
    let (mut outgoing, mut incoming) = if shape.directed {
        rayon::join(|| degrees(Direction::Out), || degrees(Direction::In))
    } else {
        (degrees(Direction::Both), Vec::new())
    };

    let mean = |degrees: &[f32], direction: Direction| -> Result<f64> {
        let total = shard.sum_nodes(1, |node, total| total[0] += f64::from(degrees[node]))?;
        Ok(total[0] / shape.active_nodes(direction).len().max(1) as f64)
    };
    let unit = mean(&outgoing, Direction::Out)?;
    let target_unit = shape
        .sources
        .map(|_| mean(&incoming, Direction::In))
        .transpose()?;

    for (degrees, unit) in [
        (&mut outgoing, unit),
        (&mut incoming, target_unit.unwrap_or(unit)),
    ] {
        for degree in degrees {
            *degree = (f64::from(*degree) / unit) as f32;
        }
    }
    Ok(Activity {
        unit,
        outgoing,
        incoming,
        target_unit,
    })
}

/// Each own node's weighted degree, as if all of its pairs had been observed once.
fn full_degrees(
    shape: &Shape,
    shard: &Shard,
    relation: &Relation,
    direction: Direction,
) -> Vec<f32> {
    let first = shard.nodes().start;
    // Whole numbers are half as wide, and so quicker to add up at random.
    let mut plain_links = vec![0_u32; shard.len()];
    let mut magnitudes = vec![0.0_f64; shard.len()];
    let mut exception_counts = vec![0_u32; shard.len()];
    for layer in &relation.replicates {
        if layer.weights.is_empty() || relation.values == Values::Strength {
            direction.add_up_from(first, &layer.links, |_| 1, &mut plain_links);
        } else {
            let magnitude = |link: usize| f64::from(layer.weight(link).abs());
            direction.add_up_from(first, &layer.links, magnitude, &mut magnitudes);
        }
        for pairs in exceptions(shape.unlisted, layer) {
            direction.add_up_from(first, pairs, |_| 1, &mut exception_counts);
        }
    }

    let partners = shape.active_nodes(direction.opposite()).len();
    let others = partners
        .saturating_sub(shape.sources.is_none().into())
        .max(1) as f64;
    let scale_up = |(degree, exceptions): (f64, u32)| {
        let observed = match shape.unlisted {
            Unlisted::Missing => f64::from(exceptions),
            _ => others * relation.replicates.len() as f64 - f64::from(exceptions),
        };
        ((degree + Activity::DEGREE_OFFSET) * others / observed.max(1.0)) as f32
    };
    let both = magnitudes.into_iter().zip(plain_links);
    let degrees = both.map(|(magnitude, links)| magnitude + f64::from(links));
    let active = shape.active_nodes(direction);
    let each = degrees
        .zip(exception_counts)
        .map(scale_up)
        .zip(first as usize..);
    each.map(|(degree, node)| if active.contains(&node) { degree } else { 0.0 })
        .collect()
}

/// Each relation's activities for the own nodes, and then for the halo's other nodes.
pub(crate) fn activities_with_others(
    shape: &Shape,
    shard: &Shard,
    halo: &Halo,
    own: &[Activity],
) -> Result<Vec<Activity>> {
    let mut all = Vec::new();
    for activity in own {
        let outgoing = shard.values_with_others(halo, &activity.outgoing)?;
        let incoming = match shape.directed {
            true => shard.values_with_others(halo, &activity.incoming)?,
            false => Default::default(),
        };
        all.push(Activity {
            outgoing: outgoing.into_owned(),
            incoming: incoming.into_owned(),
            ..*activity
        });
    }
    Ok(all)
}
