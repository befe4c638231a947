//! The parameters that the flags give.

use std::path::PathBuf;

use mmsb::internal::block_matrices;
use mmsb::{Groups, Model, Values};
use mmsb_graph::Names;
use mmsb_model::{FixedBlocks, Planted, Simulation, facts};

use super::two_modes::favoured_cells;
use crate::cli::refusal::refusal;

// The defaults give groups that a fit finds clearly, with some mixed nodes among them.
const GROUPS: usize = 4;
const DEGREE: f64 = 20.0;
/// With two modes, a favoured block has at least so many times the rate of another, since groups
/// can share their partners.
const LEAST_CONTRAST: f64 = 16.0;
/// The share of a pure node's links that stay in its group.
const INSIDE: f64 = 0.8;
/// The sum of α over the groups.
const CONCENTRATION: f64 = 0.2;
/// The mean within a group and between groups, of real values and of probabilities.
const REAL_MEANS: (f64, f64) = (1.0, 0.0);
const PROBABILITY_MEANS: (f64, f64) = (0.7, 0.1);
const NOISE: f64 = 1.0;
const CHANGE: f64 = 0.05;
const MOST_GROUPS: usize = 10_000;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Given parameters")]
pub struct Given {
    /// The number of nodes
    #[arg(short, long, value_name = "N", default_value_t = 300)]
    nodes: usize,
    /// The number of groups; with --targets, each mode's, as in 6x4 [default: that of --blocks or --alpha, or 4]
    #[arg(short = 'k', long, value_name = "K", value_parser = parse_groups)]
    groups: Option<Groups>,
    /// mmsb, dc-mmsb, mixture or cosine
    #[arg(long, default_value = "mmsb")]
    model: Model,
    /// binary, probability, count or real
    #[arg(long, value_name = "FAMILY", default_value = "binary")]
    values: Values,
    /// The Dirichlet parameter, one for all groups or one for each; smaller gives purer nodes [default: 0.2/K]
    #[arg(long, value_delimiter = ',')]
    alpha: Vec<f64>,
    /// The mean degree, with 80% of a pure node's links inside its group [default: 20]
    #[arg(long, conflicts_with_all = ["within", "between", "blocks"])]
    degree: Option<f64>,
    /// The mean value of a pair inside a group
    #[arg(
        long,
        value_name = "MEAN",
        requires = "between",
        conflicts_with = "blocks",
        allow_negative_numbers = true
    )]
    within: Option<f64>,
    /// The mean value of a pair between groups
    #[arg(
        long,
        value_name = "MEAN",
        requires = "within",
        allow_negative_numbers = true
    )]
    between: Option<f64>,
    /// A whole block matrix, laid out like blocks.csv
    #[arg(long, value_name = "FILE")]
    blocks: Option<PathBuf>,
    /// The standard deviation of real values [default: 1]
    #[arg(long, value_name = "SD")]
    noise: Option<f64>,
    /// Links go from source to target
    #[arg(long, conflicts_with = "undirected")]
    directed: bool,
    /// Links have no direction (the default)
    #[arg(long)]
    undirected: bool,
    /// Draw two kinds of node: --nodes sources, and so many targets
    #[arg(long, value_name = "N", conflicts_with_all = ["effect", "steps", "blocks", "directed"])]
    targets: Option<usize>,
    /// Give the nodes attributes, whose effects on the log odds of a group are of about this size
    #[arg(long, value_name = "SIZE", conflicts_with = "steps")]
    effect: Option<f64>,
    /// Draw so many steps in time, each with the links that one network would have
    #[arg(long, value_name = "N")]
    steps: Option<usize>,
    /// The part of the nodes that draw new shares between two steps [default: 0.05]
    #[arg(long, value_name = "PART", requires = "steps")]
    change: Option<f64>,
}

fn parse_groups(text: &str) -> Result<Groups, String> {
    let is_possible = |groups: usize| (1..=MOST_GROUPS).contains(&groups);
    match text.parse() {
        Ok(groups @ Groups::Exactly(count)) if is_possible(count) => Ok(groups),
        Ok(groups @ Groups::ByMode(sources, targets))
            if is_possible(sources) && is_possible(targets) =>
        {
            Ok(groups)
        }
        _ => Err(format!(
            "give a number from 1 to {MOST_GROUPS}, or two as in 6x4"
        )),
    }
}

fn numbered(groups: usize) -> Vec<String> {
    Names::numbered(groups).iter().map(String::from).collect()
}

impl Given {
    /// The network, and its groups' names.
    pub fn draw(&self, seed: u64) -> anyhow::Result<(Simulation, Vec<String>)> {
        self.check()?;
        if let Some(targets) = self.targets {
            return self.draw_two_modes(targets, seed);
        }

        let (planted, groups) = self.one_mode()?;
        let simulation = match (self.effect, self.steps) {
            (Some(effect), _) => mmsb_model::simulate_with_covariates(&planted, effect, seed),
            (_, Some(steps)) => {
                mmsb_model::simulate_over_time(&planted, steps, self.change.unwrap_or(CHANGE), seed)
            }
            _ => mmsb_model::simulate(&planted, seed),
        };
        Ok((simulation?, groups))
    }

    fn draw_two_modes(
        &self,
        targets: usize,
        seed: u64,
    ) -> anyhow::Result<(Simulation, Vec<String>)> {
        if self.alpha.len() > 1 {
            return Err(refusal("with --targets, --alpha is one number; give that"));
        }
        let groups = match self.groups {
            Some(Groups::ByMode(sources, targets)) => [sources, targets],
            _ => [self.group_count(None)?; 2],
        };

        let favoured = favoured_cells(groups);
        let part = favoured.iter().filter(|&&is_favoured| is_favoured).count() as f64
            / favoured.len() as f64;
        let (within, between) = self.within.zip(self.between).unwrap_or_else(|| {
            let density = self.degree.unwrap_or(DEGREE) / targets.max(1) as f64;
            let contrast = (INSIDE / (1.0 - INSIDE) * (1.0 - part) / part).max(LEAST_CONTRAST);
            let between = density / (part * contrast + 1.0 - part);
            ((contrast * between).min(1.0), between.min(1.0))
        });
        if !(within >= 0.0 && between >= 0.0 && (within + between).is_finite()) {
            return Err(refusal(
                "with --targets, the means are rates; give numbers of at least 0",
            ));
        }
        let blocks: Vec<f64> = favoured
            .iter()
            .map(|&is_favoured| if is_favoured { within } else { between })
            .collect();

        let modes = [(self.nodes, groups[0]), (targets, groups[1])];
        let modes =
            modes.map(|(nodes, groups)| self.planted(nodes, groups, vec![0.0; groups * groups]));
        let simulation = mmsb_model::simulate_two_modes(modes.each_ref(), &blocks, seed)?;
        Ok((simulation, numbered(groups[0] + groups[1])))
    }

    /// The parameters, and the groups' names.
    fn one_mode(&self) -> anyhow::Result<(Planted, Vec<String>)> {
        let table = self.block_table()?;
        let groups = self.group_count(table.as_ref())?;

        let (names, blocks) = match table {
            Some(mut table) => (table.names, table.matrices.swap_remove(0)),
            None => (numbered(groups), self.two_level_blocks(groups)),
        };
        Ok((self.planted(self.nodes, groups, blocks), names))
    }

    fn planted(&self, nodes: usize, groups: usize, blocks: Vec<f64>) -> Planted {
        let alpha = match self.alpha[..] {
            [] => vec![CONCENTRATION / groups as f64; groups],
            [alpha] => vec![alpha; groups],
            _ => self.alpha.clone(),
        };

        Planted {
            model: self.model,
            nodes,
            alpha,
            blocks,
            values: self.values,
            directed: self.directed,
            noise: self.noise.unwrap_or(NOISE),
        }
    }

    fn check(&self) -> anyhow::Result<()> {
        let sets_blocks = self.degree.is_some() || self.within.is_some() || self.blocks.is_some();
        if sets_blocks && !facts(self.model).is_planted_with_blocks {
            return Err(refusal(format!(
                "the {} model has no block matrix, \
                 so --degree, --within, --between and --blocks do not apply; use --alpha",
                self.model
            )));
        }
        if self.noise.is_some() && self.values != Values::Real {
            return Err(refusal("--noise applies to --values real"));
        }
        Ok(())
    }

    fn block_table(&self) -> anyhow::Result<Option<FixedBlocks>> {
        let Some(path) = &self.blocks else {
            return Ok(None);
        };

        let relations = [("", self.values)];
        let table = block_matrices(
            &mmsb_graph::Disk,
            path,
            &relations,
            self.directed,
            Some(self.model),
        )?;
        Ok(Some(table))
    }

    fn group_count(&self, table: Option<&FixedBlocks>) -> anyhow::Result<usize> {
        let mut counts = Vec::new();
        match self.groups {
            Some(Groups::Exactly(groups)) => counts.push(groups),
            Some(groups) => {
                return Err(refusal(format!(
                    "-k {groups} is for two kinds of node; give --targets too"
                )));
            }
            None => {}
        }
        counts.extend(table.map(|table| table.names.len()));
        if self.alpha.len() > 1 {
            counts.push(self.alpha.len());
        }

        counts.dedup();
        match counts[..] {
            [] => Ok(GROUPS),
            [groups] => Ok(groups),
            _ => Err(refusal(
                "-k, --blocks and --alpha give different numbers of groups; make them agree",
            )),
        }
    }

    /// One mean on the diagonal, and another off it.
    fn two_level_blocks(&self, groups: usize) -> Vec<f64> {
        let (within, between) = self.means(groups as f64);
        let mut cells = vec![between; groups * groups];
        for group in 0..groups {
            cells[group * groups + group] = within;
        }
        cells
    }

    /// Within one of `k` groups, and between them.
    fn means(&self, k: f64) -> (f64, f64) {
        if let Some(means) = self.within.zip(self.between) {
            return means;
        }
        let degree = match (self.degree, self.values) {
            (Some(degree), _) => degree,
            (None, Values::Real) => return REAL_MEANS,
            (None, Values::Probability) => return PROBABILITY_MEANS,
            (None, _) => DEGREE,
        };

        let density = degree / self.nodes.max(1) as f64;
        if k <= 1.0 {
            return (density.min(1.0), 0.0);
        }

        let within = INSIDE * k * density;
        let between = (1.0 - INSIDE) * k * density / (k - 1.0);
        (within.min(1.0), between.min(1.0))
    }
}
