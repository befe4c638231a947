//! What the groups are made of, by the nodes' attributes, and the covariates' effects.

use mmsb_graph::{Attribute, AttributeKind, Mode};
use mmsb_model::{Association, Fit};
use serde_json::{Value, json};

use super::text::{precise, shown_name};
use crate::census::Census;
use crate::fit_part::Result;

// As many as a reader takes in, and as there are colours to tell apart.
const SHOWN_ATTRIBUTES: usize = 12;
const SHOWN_GROUPS: usize = 20;
const SHOWN_LEVELS: usize = 12;
const SHOWN_EFFECTS: usize = 30;
/// A group's quantiles are taken from about so many of its nodes.
const SAMPLED_NODES: usize = 2000;
const QUANTILES: [f64; 5] = [0.05, 0.25, 0.5, 0.75, 0.95];

/// The attributes that follow the groups most clearly.
pub fn attributes(census: &Census<'_>) -> Result<Vec<Value>> {
    let mut strongest: Vec<&Association> = census.held.fit.associations.iter().collect();
    strongest.sort_by(|a, b| {
        a.p_value
            .total_cmp(&b.p_value)
            .then(b.strength.total_cmp(&a.strength))
    });

    let mut shown = Vec::new();
    for association in strongest.into_iter().take(SHOWN_ATTRIBUTES) {
        let mut all = census.held.part.network.attributes.iter();
        let Some(attribute) = all.find(|attribute| attribute.name == association.attribute) else {
            continue;
        };

        let mode = if association.of_targets {
            Mode::Targets
        } else {
            Mode::Sources
        };
        let groups = census.largest_among(census.held.fit.groups_of(mode), SHOWN_GROUPS);
        let mut described = match attribute.kind {
            AttributeKind::Number => numbers(census, attribute, &groups)?,
            _ => categories(census, attribute, &groups)?,
        };

        described["name"] = json!(shown_name(&attribute.name));
        described["ofTargets"] = json!(association.of_targets);
        described["association"] = json!(precise(association.strength));
        described["pValue"] = json!(association.p_value);
        described["groups"] = json!(groups);
        shown.push(described);
    }
    Ok(shown)
}

/// Each own node that is in one of the groups, by its row, with that group's place.
fn members<'a>(
    census: &'a Census<'_>,
    groups: &'a [usize],
) -> impl Iterator<Item = (usize, usize)> + 'a {
    let each = census.leanings.iter().enumerate();
    each.filter_map(|(row, leaning)| {
        Some((row, groups.binary_search(&(leaning.group as usize)).ok()?))
    })
}

/// For each group, its nodes at each of the commonest levels, and then at all others.
fn categories(census: &Census<'_>, attribute: &Attribute, groups: &[usize]) -> Result<Value> {
    let team = census.held.part.team;
    let categories = attribute.categories(team)?;
    let levels = categories.levels.len();

    let mut counts = vec![0.0; levels * groups.len()];
    for (row, place) in members(census, groups) {
        if let Some(level) = categories.codes[row] {
            counts[usize::from(level) * groups.len() + place] += 1.0;
        }
    }
    let counts = team.sum_roughly(counts)?;
    let of_level = |level: usize| &counts[level * groups.len()..][..groups.len()];
    let total = |level: usize| of_level(level).iter().sum::<f64>();

    let mut commonest: Vec<usize> = (0..levels).filter(|&level| total(level) > 0.0).collect();
    commonest.sort_by(|&a, &b| total(b).total_cmp(&total(a)));
    let others = commonest.split_off(commonest.len().min(SHOWN_LEVELS));
    commonest.sort_unstable();

    let of_group = |place: usize| {
        let mut row: Vec<f64> = commonest
            .iter()
            .map(|&level| of_level(level)[place])
            .collect();
        row.extend((!others.is_empty()).then(|| {
            others
                .iter()
                .map(|&level| of_level(level)[place])
                .sum::<f64>()
        }));
        row
    };
    let names = commonest
        .iter()
        .map(|&level| shown_name(&categories.levels[level]));
    Ok(json!({
        "levels": Vec::from_iter(names),
        "counts": Vec::from_iter((0..groups.len()).map(of_group)),
    }))
}

/// For each group, its [`QUANTILES`]; none if no member has a value.
fn numbers(census: &Census<'_>, attribute: &Attribute, groups: &[usize]) -> Result<Value> {
    let part = census.held.part;
    let is_sampled = |&(row, place): &(usize, usize)| {
        let stride = (census.counts[groups[place]] / SAMPLED_NODES + 1) as u64;
        // Node numbers often go by group, so they are scattered first.
        (u64::from(part.first + row as u32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32)
            .is_multiple_of(stride)
    };
    let entry = |(row, place): (usize, usize)| Some([place as f64, attribute.number(row)?]);

    let mut all = part.team.concat(
        members(census, groups)
            .filter(is_sampled)
            .filter_map(entry)
            .collect(),
    )?;
    all.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));

    let mut quantiles = vec![None; groups.len()];
    for same in all.chunk_by(|a, b| a[0] == b[0]) {
        let at = |part: f64| same[(part * (same.len() - 1) as f64).round() as usize][1];
        quantiles[same[0][0] as usize] = Some(QUANTILES.map(at));
    }
    Ok(json!({ "quantiles": quantiles }))
}

/// The clearest ones, in the order of `effects.csv`, and how many there are in all.
pub fn effects(fit: &Fit) -> Option<Value> {
    let all = fit.effects.as_ref()?.all();
    let errors = |place: &usize| (all[*place].estimate / all[*place].standard_error).abs();

    let mut clearest: Vec<usize> = (0..all.len())
        .filter(|place| errors(place).is_finite())
        .collect();
    clearest.sort_by(|a, b| errors(b).total_cmp(&errors(a)));
    clearest.truncate(SHOWN_EFFECTS);
    clearest.sort_unstable();

    let describe = |place: usize| {
        let effect = all[place];
        json!({
            "covariate": shown_name(effect.covariate),
            "level": shown_name(effect.level),
            "group": effect.group,
            "estimate": precise(effect.estimate),
            "error": precise(effect.standard_error),
        })
    };
    Some(json!({ "shown": Vec::from_iter(clearest.into_iter().map(describe)), "count": all.len() }))
}
