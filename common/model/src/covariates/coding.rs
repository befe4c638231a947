//! From attributes to the terms of a regression.

use mmsb_graph::text::quoted;
use mmsb_graph::{Attribute, AttributeKind};
use mmsb_team::Team;
use ndarray::{Array2, Axis};

use crate::error::{Result, refuse};
use crate::results::{Coding, Covariate};

/// A message names no more attributes.
const NAMED_ATTRIBUTES: usize = 20;
/// Numbers are summed as whole numbers of this part of their range, so that the team does not matter.
const UNITS: f64 = (1_u64 << 40) as f64;

/// # Errors
/// A refusal, if a name is no attribute's, or that of one that cannot tell nodes apart.
pub(crate) fn coded(
    team: &dyn Team,
    attributes: &[Attribute],
    names: &[String],
) -> Result<Vec<Covariate>> {
    let mut covariates: Vec<Covariate> = Vec::new();
    for name in names {
        let attribute = find(attributes, name)?;
        if covariates.iter().any(|earlier| earlier.name == *name) {
            refuse!("--covariates names {} twice; give it once", quoted(name));
        }

        let coding = match attribute.kind {
            AttributeKind::Category => levels(team, attribute)?,
            AttributeKind::Number => scale(team, attribute)?,
            AttributeKind::Text => refuse!(
                "the covariate {} is text with too many values to be categories; join some, or leave it out",
                quoted(name)
            ),
        };
        let Some(coding) = coding else {
            refuse!(
                "the covariate {} never varies, so it can say nothing of the groups; leave it out",
                quoted(name)
            );
        };

        covariates.push(Covariate {
            name: name.clone(),
            coding,
            first_term: covariates.last().map_or(1, |last| last.terms().end),
        });
    }
    Ok(covariates)
}

fn find<'a>(attributes: &'a [Attribute], name: &str) -> Result<&'a Attribute> {
    if let Some(attribute) = attributes.iter().find(|attribute| attribute.name == name) {
        return Ok(attribute);
    }
    if attributes.is_empty() {
        refuse!("--covariates needs attributes of the nodes; give a table of them as --nodes");
    }

    let known = attributes
        .iter()
        .take(NAMED_ATTRIBUTES)
        .map(|attribute| quoted(&attribute.name));
    refuse!(
        "the covariate {} is no attribute of the nodes; they have {}",
        quoted(name),
        Vec::from_iter(known).join(", ")
    )
}

/// `None` if there is only one.
fn levels(team: &dyn Team, attribute: &Attribute) -> Result<Option<Coding>> {
    let categories = attribute.categories(team)?;
    let mut counts = vec![0; categories.levels.len()];
    for &code in categories.codes.iter().flatten() {
        counts[usize::from(code)] += 1;
    }

    let counts = team.sum_integers(counts)?;
    let total = counts.iter().sum::<i128>() as f64;
    Ok((counts.len() > 1).then(|| Coding::Levels {
        names: categories.levels,
        parts: counts.iter().map(|&count| count as f64 / total).collect(),
    }))
}

/// `None` if all numbers are equal.
fn scale(team: &dyn Team, attribute: &Attribute) -> Result<Option<Coding>> {
    let numbers: Vec<f64> = (0..attribute.cells.len())
        .filter_map(|node| attribute.number(node))
        .collect();
    let widen = |[least, most]: [f64; 2], [low, high]: [f64; 2]| [least.min(low), most.max(high)];
    let own = numbers
        .iter()
        .map(|&number| [number; 2])
        .fold([f64::MAX, f64::MIN], widen);
    let [least, most] = team.concat(vec![own])?.into_iter().fold(own, widen);
    if least >= most {
        return Ok(None);
    }

    let unit = most / UNITS - least / UNITS;
    let mut sums = vec![0; 3];
    for number in numbers {
        let units = i128::from((number / unit - least / unit) as i64);
        for (sum, term) in sums.iter_mut().zip([1, units, units * units]) {
            *sum += term;
        }
    }

    let sums = team.sum_integers(sums)?;
    let [mean, square] = [1, 2].map(|power| sums[power] as f64 / sums[0] as f64);
    Ok(Some(Coding::Scale {
        mean: least + mean * unit,
        deviation: (square - mean * mean).max(1.0).sqrt() * unit,
    }))
}

/// Takes out of the weights what changes no chance: each level becomes its difference from the average node's,
/// and each group its difference from the mean of all groups.
pub(crate) fn centre(covariates: &[Covariate], weights: &mut Array2<f64>) {
    for covariate in covariates {
        let Coding::Levels { parts, .. } = &covariate.coding else {
            continue;
        };
        for mut group in weights.axis_iter_mut(Axis(1)) {
            let mean: f64 = covariate
                .terms()
                .zip(parts)
                .map(|(term, part)| part * group[term])
                .sum();
            covariate.terms().for_each(|term| group[term] -= mean);
            group[0] += mean;
        }
    }

    for mut term in weights.rows_mut() {
        let mean = term.iter().sum::<f64>() / term.len() as f64;
        term -= mean;
    }
}
