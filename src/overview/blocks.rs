//! The block matrices, beside what the links show.

use std::io::{self, Write};

use mmsb_graph::Values;
use mmsb_model::{BlockMeaning, Model, facts};

use super::names::{column_width, short};
use crate::census::Census;
use crate::fit_part::FitPart;
use crate::observed::Observed;

/// The characters of a matrix cell such as `999.1234`.
const CELL_WIDTH: usize = 8;
/// Rows are labelled in a column that is this much narrower than the cells.
const LABEL_INSET: usize = 3;
/// The characters of ` observed`.
const KIND_WIDTH: usize = 9;

pub fn blocks(out: &mut impl Write, census: &Census<'_>) -> io::Result<()> {
    let FitPart { part, fit } = census.held;
    let network = part.network;
    let names: Vec<String> = fit.groups.iter().map(|group| short(group)).collect();
    let width = column_width(&names, CELL_WIDTH);
    let label_width = width - LABEL_INSET;

    let all: Vec<usize> = (0..fit.k()).collect();
    let [rows, columns] = fit.block_groups();

    for (number, (relation, blocks)) in network.relations.iter().zip(&fit.best().blocks).enumerate()
    {
        writeln!(out)?;
        if network.relations.len() > 1 {
            write!(out, "{}: ", short(&relation.name))?;
        }
        write!(out, "{}", cell_meaning(fit.model, relation.values))?;
        if network.two_mode {
            write!(out, ", from the sources' groups to the targets'")?;
        } else if network.directed {
            write!(out, ", from row to column")?;
        }

        write!(out, ";\nbelow each, {}", observed_meaning(relation.values))?;
        write!(out, "\n{:label_width$}{:KIND_WIDTH$}", "", "")?;
        for name in &names[columns.clone()] {
            write!(out, "  {name:>width$}")?;
        }
        writeln!(out)?;

        let observed = Observed::new(part, number, &census.labels, &all)?;
        for (group, name) in rows.clone().zip(&names) {
            let mut line = |name: &str, kind: &str, values: &[f64]| {
                write!(out, "{name:label_width$}{kind:>KIND_WIDTH$}")?;
                for &value in &values[columns.clone()] {
                    write!(out, "  {:>width$}", cell(value))?;
                }
                writeln!(out)
            };
            let row = group * fit.k()..(group + 1) * fit.k();
            line(name, "model", &blocks.row(group))?;
            line("", "observed", &observed.densities[row.clone()])?;
            if let Some(weights) = &observed.weights {
                line("", "weight", &weights[row])?;
            }
        }
    }
    Ok(())
}

fn cell_meaning(model: Model, values: Values) -> &'static str {
    match (facts(model).blocks, values) {
        (BlockMeaning::Rate, _) => "expected links between two members of average activity",
        (BlockMeaning::Density, _) => "density of links between groups",
        (BlockMeaning::Mean, Values::Binary) => "probability of a link between groups",
        (BlockMeaning::Mean, _) => "mean value between groups",
    }
}

fn observed_meaning(values: Values) -> &'static str {
    match values {
        Values::Binary => "the part of their members' pairs that are linked",
        Values::Strength => {
            "the part of their members' pairs that are linked, and the typical weight"
        }
        _ => "the mean over their members' pairs",
    }
}

/// With four decimals, where those show a digit and fit in [`CELL_WIDTH`].
fn cell(value: f64) -> String {
    if value.is_nan() {
        "-".to_owned()
    } else if value == 0.0 || (1e-4..1e3).contains(&value.abs()) {
        format!("{value:.4}")
    } else {
        format!("{value:.1e}")
    }
}
