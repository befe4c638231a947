//! `mmsb simulate`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;
use mmsb::internal::{Sheet, block_matrices};
use mmsb::{Error, Fit, Model, Values};
use mmsb_graph::text::terminal_safe;
use mmsb_graph::{Names, Network};
use mmsb_model::{Planted, Simulation};

use super::console::say;
use super::out_flags::NameFlags;

/// The share of a node's links that stay in its group, by default.
const INSIDE: f64 = 0.8;
const FILES: [&str; 4] = ["edges.csv", "labels.csv", "truth.csv", "blocks.csv"];

/// Draw a network and its true groups, from given parameters or from a fit
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  mmsb simulate --nodes 1000 -k 5 -o planted\n  mmsb simulate --from groups --seed 7 -o again"
)]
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
    #[arg(short = 'k', long, value_name = "K", value_parser = clap::value_parser!(u16).range(1..=10_000))]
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
    fn planted(&self) -> Result<(Planted, Vec<String>), Error> {
        let refuse = |text: &str| Err(Error::Input(text.into()));
        if self.model == Model::Cosine
            && (self.degree.or(self.within).is_some() || self.blocks.is_some())
        {
            return refuse(
                "the cosine model has no block matrix, so --degree, --within, --between and --blocks do not apply; use --alpha",
            );
        }
        if self.noise.is_some() && self.values != Values::Real {
            return refuse("--noise applies to --values real");
        }
        let rates = Some(if self.model == Model::Mmsb {
            self.model
        } else {
            Model::DegreeCorrected
        });
        let table = self
            .blocks
            .as_deref()
            .map(|path| block_matrices(path, &[("", self.values)], self.directed, rates))
            .transpose()?;
        let mut counts = [
            self.groups.map(usize::from),
            table.as_ref().map(|table| table.names.len()),
            Some(self.alpha.len()).filter(|&len| len > 1),
        ]
        .into_iter()
        .flatten();
        let groups = counts.next().unwrap_or(4);
        if counts.any(|count| count != groups) {
            return refuse(
                "-k, --blocks and --alpha give different numbers of groups; make them agree",
            );
        }
        let (k, density) = (
            groups as f64,
            self.degree.unwrap_or(20.0) / self.nodes.max(1) as f64,
        );
        let (within, between) = match (self.within.zip(self.between), self.values) {
            (Some(means), _) => means,
            (None, Values::Real) if self.degree.is_none() => (1.0, 0.0),
            (None, Values::Probability) if self.degree.is_none() => (0.7, 0.1),
            _ if groups == 1 => (density.min(1.0), 0.0),
            _ => (
                (INSIDE * k * density).min(1.0),
                ((1.0 - INSIDE) * k * density / (k - 1.0)).min(1.0),
            ),
        };
        let (names, blocks) = match table {
            Some(mut table) => (table.names, table.matrices.swap_remove(0)),
            None => {
                let cells = (0..groups * groups).map(|place| {
                    if place % (groups + 1) == 0 {
                        within
                    } else {
                        between
                    }
                });
                (
                    Names::numbered(groups).iter().map(String::from).collect(),
                    cells.collect(),
                )
            }
        };
        let alpha = (0..groups)
            .map(|group| {
                self.alpha
                    .get(group)
                    .or(self.alpha.first())
                    .copied()
                    .unwrap_or(0.2 / k)
            })
            .collect();
        let Self {
            model,
            nodes,
            values,
            directed,
            ..
        } = *self;
        Ok((
            Planted {
                model,
                nodes,
                alpha,
                blocks,
                values,
                directed,
                noise: self.noise.unwrap_or(1.0),
            },
            names,
        ))
    }
}

impl Simulate {
    pub fn run(self) -> anyhow::Result<()> {
        let shown = terminal_safe(&self.output.to_string_lossy()).into_owned();
        if self.output.exists()
            && !fs::read_dir(&self.output).is_ok_and(|mut entries| entries.next().is_none())
        {
            return Err(Error::Input(format!(
                "{shown} is not a new or empty directory, so it is left alone; choose another with -o"
            ))
            .into());
        }
        let (simulation, groups) = if let Some(path) = &self.from {
            let fit = Fit::load(path)?;
            (
                mmsb_model::resample(fit.parts().0, fit.parts().1, self.seed)?,
                fit.groups().to_vec(),
            )
        } else {
            let (planted, groups) = self.given.planted()?;
            (mmsb_model::simulate(&planted, self.seed)?, groups)
        };
        let written = fs::create_dir_all(&self.output)
            .and_then(|()| write(&self.output, &simulation, &groups, self.names.raw_names));
        let guarded = written
            .inspect_err(|_| {
                FILES
                    .iter()
                    .for_each(|name| drop(fs::remove_file(self.output.join(name))))
            })
            .with_context(|| format!("cannot write {shown}"))?;
        NameFlags::notice(guarded);
        let network = &simulation.network;
        say(&format!(
            "{} nodes and {} links in {} groups, written to {shown}",
            network.nodes(),
            network.edges(),
            groups.len()
        ));
        Ok(())
    }
}

/// Returns whether a name was guarded. A node without links is not in an edge list, so it gets no label either.
fn write(
    directory: &Path,
    Simulation {
        network,
        memberships,
        blocks,
    }: &Simulation,
    groups: &[String],
    raw_names: bool,
) -> io::Result<bool> {
    let [edges, labels, truth, matrix] = FILES
        .map(|name| File::create(directory.join(name)).map(|file| Sheet::new(file, raw_names)));
    let (mut edges, mut labels, mut truth, mut matrix) = (edges?, labels?, truth?, matrix?);
    write_edges(&mut edges, network)?;
    let mut linked = vec![false; network.nodes()];
    network
        .layers()
        .flat_map(|(_, layer)| layer.links.as_flattened())
        .for_each(|&node| linked[node as usize] = true);
    labels.header(["node", "label"])?;
    labels.rows(network.nodes(), 2, |node, cells| {
        if linked[node] {
            cells
                .name(network.names.get(node))
                .name(&groups[memberships.group(node)])
                .end();
        }
    })?;
    truth.memberships(|node| network.names.get(node), memberships, groups)?;
    matrix.blocks(network, blocks, groups)?;
    Ok(truth.guarded())
}

fn write_edges(sheet: &mut Sheet<impl Write>, network: &Network) -> io::Result<()> {
    let weighted = network
        .relations
        .iter()
        .any(|relation| relation.values != Values::Binary);
    let (related, replicated) = (
        network.relations.len() > 1,
        network
            .relations
            .iter()
            .any(|relation| relation.replicates.len() > 1),
    );
    let optional = [
        ("weight", weighted),
        ("relation", related),
        ("replicate", replicated),
    ];
    sheet.header(
        ["source", "target"].into_iter().chain(
            optional
                .into_iter()
                .filter_map(|(name, present)| present.then_some(name)),
        ),
    )?;
    for (relation, layer) in network.layers() {
        sheet.rows(layer.links.len(), 4, |index, cells| {
            cells
                .names(layer.links[index].map(|node| network.names.get(node as usize)))
                .numbers(weighted.then(|| layer.weight(index)));
            cells
                .names(related.then_some(&network.relations[relation].name))
                .names(replicated.then_some(&layer.name))
                .end();
        })?;
    }
    Ok(())
}
