//! The block matrices, beside what the links show.

use std::io::{self, Write};

use mmsb_graph::Values;
use mmsb_model::{BlockMeaning, Model, facts};

use super::names::{column_width, short};
use super::numbers::{cell, factor};
use crate::census::Census;
use crate::counts::with_thousands;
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

        let observed = Observed::new(part, number, &census.labels, &all)?;
        let modelled = (0..fit.k()).flat_map(|group| blocks.row(group).to_vec());
        let rates: Vec<f64> = modelled.chain(observed.densities.iter().copied()).collect();
        let factor = factor(rates.iter().copied());
        if factor > 1 {
            write!(
                out,
                ";\nmodel and observed are per {} pairs",
                with_thousands(factor)
            )?;
        }
        let largest_rate = largest(&rates) * factor as f64;

        write!(out, "\n{:label_width$}{:KIND_WIDTH$}", "", "")?;
        for name in &names[columns.clone()] {
            write!(out, "  {name:>width$}")?;
        }
        writeln!(out)?;

        for (group, name) in rows.clone().zip(&names) {
            let mut line = |name: &str, kind: &str, values: &[f64], factor: f64, largest: f64| {
                write!(out, "{name:label_width$}{kind:>KIND_WIDTH$}")?;
                for &value in &values[columns.clone()] {
                    write!(out, "  {:>width$}", cell(value * factor, largest))?;
                }
                writeln!(out)
            };
            let row = group * fit.k()..(group + 1) * fit.k();
            line(
                name,
                "model",
                &blocks.row(group),
                factor as f64,
                largest_rate,
            )?;
            line(
                "",
                "observed",
                &observed.densities[row.clone()],
                factor as f64,
                largest_rate,
            )?;
            if let Some(weights) = &observed.weights {
                line("", "weight", &weights[row], 1.0, largest(weights))?;
            }
        }
    }
    Ok(())
}

fn largest(cells: &[f64]) -> f64 {
    cells.iter().map(|cell| cell.abs()).fold(0.0, f64::max)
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
