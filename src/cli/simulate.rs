//! `mmsb simulate`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;
use mmsb::internal::{Sheet, block_matrices, shown};
use mmsb::{Fit, Model, Values};
use mmsb_graph::{Names, Network};
use mmsb_model::{FixedBlocks, Planted, Simulation, facts};

use super::console::say;
use super::out_flags::NameFlags;
use super::refusal::refusal;

// The defaults give groups that a fit finds clearly, with some mixed nodes among them.
const GROUPS: usize = 4;
const DEGREE: f64 = 20.0;
/// The share of a pure node's links that stay in its group.
const INSIDE: f64 = 0.8;
/// The sum of α over the groups.
const CONCENTRATION: f64 = 0.2;
/// The mean within a group and between groups, of real values and of probabilities.
const REAL_MEANS: (f64, f64) = (1.0, 0.0);
const PROBABILITY_MEANS: (f64, f64) = (0.7, 0.1);
const NOISE: f64 = 1.0;

const FILES: [&str; 4] = ["edges.csv", "labels.csv", "truth.csv", "blocks.csv"];

/// Draw a network and its true groups, from given parameters or from a fit
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  mmsb simulate --nodes 1000 -k 5 -o planted
  mmsb simulate --from groups --seed 7 -o again")]
pub struct Simulate {
    /// Draw from this fit's parameters, on its nodes
    #[arg(long, value_name = "DIR", conflicts_with = "Given")]
    from: Option<PathBuf>,
    /// A new or empty directory, for edges.csv, labels.csv, truth.csv and blocks.csv
    #[arg(
        short,
        long,
        alias = "out",
        value_name = "DIR",
        default_value = "mmsb-simulated"
    )]
    output: PathBuf,
    /// The same options and seed give the same network
    #[arg(long, default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    names: NameFlags,
    #[command(flatten)]
    given: Given,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Given parameters")]
struct Given {
    /// The number of nodes
    #[arg(short, long, value_name = "N", default_value_t = 300)]
    nodes: usize,
    /// The number of groups [default: that of --blocks or --alpha, or 4]
    #[arg(short = 'k', long, value_name = "K")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=10_000))]
    groups: Option<u16>,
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
}

impl Given {
    /// The parameters, and the groups' names.
    fn planted(&self) -> anyhow::Result<(Planted, Vec<String>)> {
        self.check()?;
        let table = self.block_table()?;
        let groups = self.group_count(table.as_ref())?;

        let (names, blocks) = match table {
            Some(mut table) => (table.names, table.matrices.swap_remove(0)),
            None => {
                let names = Names::numbered(groups).iter().map(String::from).collect();
                (names, self.two_level_blocks(groups))
            }
        };
        let alpha = match self.alpha[..] {
            [] => vec![CONCENTRATION / groups as f64; groups],
            [alpha] => vec![alpha; groups],
            _ => self.alpha.clone(),
        };

        let planted = Planted {
            model: self.model,
            nodes: self.nodes,
            alpha,
            blocks,
            values: self.values,
            directed: self.directed,
            noise: self.noise.unwrap_or(NOISE),
        };
        Ok((planted, names))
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
        counts.extend(self.groups.map(usize::from));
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
        let (within, between) = self.means(groups);
        let mut cells = vec![between; groups * groups];
        for group in 0..groups {
            cells[group * groups + group] = within;
        }
        cells
    }

    /// Within a group, and between groups.
    fn means(&self, groups: usize) -> (f64, f64) {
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
        if groups == 1 {
            return (density.min(1.0), 0.0);
        }

        let k = groups as f64;
        let within = INSIDE * k * density;
        let between = (1.0 - INSIDE) * k * density / (k - 1.0);
        (within.min(1.0), between.min(1.0))
    }
}

impl Simulate {
    pub fn run(self) -> anyhow::Result<()> {
        let directory = shown(&self.output);
        if self.output.exists() && !is_empty_directory(&self.output) {
            return Err(refusal(format!(
                "{directory} is not a new or empty directory, so it is left alone; \
                 choose another with -o"
            )));
        }

        let (simulation, groups) = self.draw()?;
        let written = write(&self.output, &simulation, &groups, self.names.raw_names);
        if written.is_err() {
            for name in FILES {
                // It may not have been made.
                let _ = fs::remove_file(self.output.join(name));
            }
        }
        let guarded = written.with_context(|| format!("cannot write {directory}"))?;

        NameFlags::notice(guarded);
        say(&format!(
            "{} nodes and {} links in {} groups, written to {directory}",
            simulation.network.nodes(),
            simulation.network.edges(),
            groups.len()
        ));
        Ok(())
    }

    /// The network, and its groups' names.
    fn draw(&self) -> anyhow::Result<(Simulation, Vec<String>)> {
        if let Some(path) = &self.from {
            let fit = Fit::load(path)?;
            let (network, fit) = fit.parts();
            let simulation = mmsb_model::resample(network, fit, self.seed)?;
            return Ok((simulation, fit.groups.clone()));
        }

        let (planted, groups) = self.given.planted()?;
        Ok((mmsb_model::simulate(&planted, self.seed)?, groups))
    }
}

fn is_empty_directory(path: &Path) -> bool {
    fs::read_dir(path).is_ok_and(|mut entries| entries.next().is_none())
}

/// Returns whether a name was guarded.
fn write(
    directory: &Path,
    simulation: &Simulation,
    groups: &[String],
    raw_names: bool,
) -> io::Result<bool> {
    let network = &simulation.network;
    let create = |name| File::create(directory.join(name)).map(|file| Sheet::new(file, raw_names));
    let [edges, labels, truth, blocks] = FILES;

    fs::create_dir_all(directory)?;
    write_edges(&mut create(edges)?, network)?;
    write_labels(&mut create(labels)?, simulation, groups)?;
    create(blocks)?.blocks(network, &simulation.blocks, groups)?;

    // This file alone has every name.
    let mut truth = create(truth)?;
    let name = |node| network.names.get(node);
    truth.memberships(name, &simulation.memberships, groups)?;
    Ok(truth.guarded())
}

/// A node without links is not in an edge list, so it gets no label either.
fn write_labels(
    sheet: &mut Sheet<impl Write>,
    simulation: &Simulation,
    groups: &[String],
) -> io::Result<()> {
    let network = &simulation.network;
    let mut linked = vec![false; network.nodes()];
    for (_, layer) in network.layers() {
        for &node in layer.links.as_flattened() {
            linked[node as usize] = true;
        }
    }

    sheet.header(["node", "label"])?;
    sheet.rows(network.nodes(), 2, |node, cells| {
        if linked[node] {
            cells.name(network.names.get(node));
            cells.name(&groups[simulation.memberships.group(node)]);
            cells.end();
        }
    })
}

fn write_edges(sheet: &mut Sheet<impl Write>, network: &Network) -> io::Result<()> {
    let relations = || network.relations.iter();
    let has_weights = relations().any(|relation| relation.values != Values::Binary);
    let has_relations = network.relations.len() > 1;
    let has_replicates = relations().any(|relation| relation.replicates.len() > 1);

    let mut header = vec!["source", "target"];
    header.extend(has_weights.then_some("weight"));
    header.extend(has_relations.then_some("relation"));
    header.extend(has_replicates.then_some("replicate"));
    sheet.header(&header)?;

    for (relation, layer) in network.layers() {
        sheet.rows(layer.links.len(), header.len(), |index, cells| {
            cells.names(layer.links[index].map(|node| network.names.get(node as usize)));
            if has_weights {
                cells.number(layer.weight(index));
            }
            if has_relations {
                cells.name(&network.relations[relation].name);
            }
            if has_replicates {
                cells.name(&layer.name);
            }
            cells.end();
        })?;
    }
    Ok(())
}
