//! Making a fit, and using it.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use mmsb_graph::{Families, ReadOptions};
use mmsb_model::{
    Engine, Evaluation, Model, Monitor, Newcomer, Note, Options, Predictor, Problem, Progress,
    Threads, Tie,
};
use mmsb_pass::{Isa, Rows};

use crate::error::{Error, Result, shown};
use crate::memory::available_memory;
use crate::output::{Destination, MODEL_FILE};
use crate::{FitOptions, Network, side_tables};

/// A network with its fitted groups.
#[derive(Clone, Debug)]
pub struct Fit {
    pub(crate) network: Arc<mmsb_graph::Network>,
    pub(crate) inner: mmsb_model::Fit,
}

/// Fits the network on this machine. The same network and options give the same result on any number of threads.
///
/// # Errors
/// If an option or a side table is refused, or the fit would not fit in memory.
pub fn fit(network: &Network, options: &FitOptions) -> Result<Fit> {
    fit_watched(
        network,
        &options.resolve(network)?,
        options.threads,
        &mmsb_model::Silent,
    )
}

/// [`fit`] with a monitor. Without `threads` it runs on the current pool.
pub fn fit_watched(
    network: &Network,
    options: &Options,
    threads: Option<usize>,
    monitor: &dyn Monitor,
) -> Result<Fit> {
    let (problem, monitor) = (
        Arc::new(Problem::new(Arc::clone(&network.inner))),
        Limited(monitor, available_memory()),
    );
    let isa = instruction_set()?;
    let run = || mmsb_model::fit(&problem, options, &Threads::new(isa, &monitor), &monitor);
    let fitted = match threads {
        // Running on the pool itself saves a wake-up for each of a small network's many short passes.
        None => rayon::scope(|_| run()),
        Some(0) => return Err(Error::Input("--threads must be at least 1".into())),
        Some(threads) => rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .map_err(|error| Error::Failed(error.to_string()))?
            .install(run),
    };
    Ok(Fit::from_parts(Arc::clone(&network.inner), fitted?))
}

/// The fastest, unless `MMSB_ISA` names another so that machines of different kinds give the same bytes.
fn instruction_set() -> Result<Isa> {
    let Some(name) = std::env::var("MMSB_ISA")
        .ok()
        .filter(|name| !name.is_empty())
    else {
        return Ok(Isa::best());
    };
    let isa: Isa = name
        .parse()
        .map_err(|cause| Error::Input(format!("MMSB_ISA: {cause}")))?;
    if isa.is_available() {
        Ok(isa)
    } else {
        Err(Error::Input(format!(
            "MMSB_ISA: this processor lacks {isa}; its best set is {}",
            Isa::best()
        )))
    }
}

/// Adds a memory limit to a monitor.
struct Limited<'a>(&'a dyn Monitor, Option<u64>);

impl Monitor for Limited<'_> {
    fn progress(&self, progress: &Progress) {
        self.0.progress(progress);
    }

    fn note(&self, note: &Note) {
        self.0.note(note);
    }

    fn should_stop(&self) -> bool {
        self.0.should_stop()
    }

    fn memory_limit(&self) -> Option<u64> {
        self.1
    }
}

/// New nodes with their memberships.
#[derive(Debug)]
pub struct Newcomers {
    pub names: Vec<String>,
    pub shares: Rows,
    /// Links that were not used because neither end, or both, belonged to the fit.
    pub unused: usize,
}

impl Fit {
    /// Opens an output directory, or the `model.mmsb` in one.
    ///
    /// # Errors
    /// If there is no fit there, or it is damaged or from a newer release.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = if path.as_ref().is_dir() {
            path.as_ref().join(MODEL_FILE)
        } else {
            path.as_ref().into()
        };
        let file = File::open(&path).map_err(|cause| {
            Error::Input(format!(
                "{}: {cause}; name a directory that mmsb fit wrote",
                shown(&path)
            ))
        })?;
        let (network, fit) = mmsb_store::read_model(file)
            .map_err(|cause| Error::Input(format!("{}: {cause}", shown(&path))))?;
        Ok(Self::from_parts(Arc::new(network), fit))
    }

    /// Writes the output directory, whole or not at all.
    ///
    /// # Errors
    /// If it cannot be written, or holds anything but an earlier fit.
    pub fn save(&self, directory: impl AsRef<Path>) -> Result<()> {
        Destination::new(directory.as_ref())?
            .write(self, false)
            .map(drop)
    }

    pub fn model(&self) -> Model {
        self.inner.model
    }

    pub fn engine(&self) -> Engine {
        self.inner.engine
    }

    pub fn objective(&self) -> f64 {
        self.inner.objective
    }

    pub fn converged(&self) -> bool {
        self.inner.converged
    }

    /// Reasons to distrust the fit.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.inner
            .notes
            .iter()
            .filter(|note| note.warning)
            .map(|note| note.text.as_str())
    }

    /// The nodes' names, in the order of `memberships.csv`.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = &str> {
        self.network.names.iter()
    }

    /// The groups' names, in the order of every row of shares and of the block matrix.
    pub fn groups(&self) -> &[String] {
        &self.inner.groups
    }

    /// The group of a node's largest share.
    ///
    /// # Errors
    /// If there is no such node.
    pub fn group_of(&self, node: &str) -> Result<&str> {
        Ok(&self.inner.groups[self
            .inner
            .best()
            .memberships
            .group(self.node(node)? as usize)])
    }

    /// A node's share of each group.
    ///
    /// # Errors
    /// If there is no such node.
    pub fn shares(&self, node: &str) -> Result<Vec<f64>> {
        let node = self.node(node)? as usize;
        Ok((0..self.inner.k())
            .map(|group| self.inner.best().memberships.share(node, group).into())
            .collect())
    }

    /// The block matrix, row by row. A network of one relation needs no name for it.
    ///
    /// # Errors
    /// If there is no such relation.
    pub fn blocks(&self, relation: Option<&str>) -> Result<Vec<Vec<f64>>> {
        let blocks = &self.inner.best().blocks[self.relation(relation)?];
        Ok((0..self.inner.k()).map(|group| blocks.row(group)).collect())
    }

    /// The probability of a link, or the expected count or real value.
    ///
    /// # Errors
    /// If there is no such node or relation.
    pub fn predict(&self, source: &str, target: &str, relation: Option<&str>) -> Result<f64> {
        let pair = [self.node(source)?, self.node(target)?];
        Ok(Predictor::new(&self.network, &self.inner, self.relation(relation)?).pairs(&[pair])[0])
    }

    fn node(&self, name: &str) -> Result<u32> {
        self.network
            .names
            .find(name)
            .ok_or_else(|| Error::Input(side_tables::unknown_node(name)))
    }

    #[doc(hidden)]
    pub fn relation(&self, name: Option<&str>) -> Result<usize> {
        match name {
            Some(name) => side_tables::relation(&self.network, name).map_err(Error::Input),
            None if self.network.relations.len() == 1 => Ok(0),
            None => Err(Error::Input(
                "the network has several relations; name one".into(),
            )),
        }
    }

    #[doc(hidden)]
    pub fn from_parts(network: Arc<mmsb_graph::Network>, inner: mmsb_model::Fit) -> Self {
        Self { network, inner }
    }

    #[doc(hidden)]
    pub fn parts(&self) -> (&Arc<mmsb_graph::Network>, &mmsb_model::Fit) {
        (&self.network, &self.inner)
    }

    /// The scores, and how many of the table's rows name a node that the fit lacks.
    #[doc(hidden)]
    pub fn evaluate(&self, labels: &Path, threshold: f32) -> Result<(Evaluation, usize)> {
        let labelled = side_tables::labels(labels, &self.network, &[], true)?;
        let rows: Vec<(u32, u32)> = labelled
            .rows
            .iter()
            .map(|&(node, label, _)| (node, label))
            .collect();
        Ok((
            mmsb_model::evaluate(&self.inner.best().memberships, &rows, threshold),
            labelled.strangers,
        ))
    }

    /// `options`, with the direction and the value families that new nodes' links must be read with.
    #[doc(hidden)]
    pub fn reading_like(&self, mut options: ReadOptions) -> ReadOptions {
        let (first, relations) = (
            self.network.relations[0].values,
            self.network.relations.iter(),
        );
        let others = relations.filter(|relation| relation.values != first);
        options.values = others.fold(Families::from(first), |families, relation| {
            families.with(&relation.name, relation.values)
        });
        options.directed = Some(self.network.directed);
        options
    }

    /// Memberships for the nodes of `links` that the fit lacks.
    #[doc(hidden)]
    pub fn assign(&self, links: &mmsb_graph::Network) -> Result<Newcomers> {
        let fitted: Vec<Option<u32>> = links
            .names
            .iter()
            .map(|name| self.network.names.resolve(name))
            .collect();
        let (mut newcomers, mut unused) = (vec![Newcomer::default(); links.nodes()], 0);
        for (number, layer) in links.layers() {
            let name = Some(links.relations[number].name.as_str())
                .filter(|name| !name.is_empty() && self.network.relations.len() > 1);
            let relation = self.relation(name)?;
            for ([p, q], value) in layer
                .weighted_links()
                .chain(layer.zeros.iter().map(|&pair| (pair, 0.0)))
            {
                match (fitted[p as usize], fitted[q as usize]) {
                    (None, Some(other)) => newcomers[p as usize].ties.push(Tie {
                        other,
                        outgoing: true,
                        relation,
                        value,
                    }),
                    (Some(other), None) => newcomers[q as usize].ties.push(Tie {
                        other,
                        outgoing: false,
                        relation,
                        value,
                    }),
                    _ => unused += 1,
                }
            }
        }
        let new = links
            .names
            .iter()
            .zip(newcomers)
            .zip(fitted)
            .filter(|(_, fitted)| fitted.is_none());
        let (names, newcomers): (Vec<String>, Vec<Newcomer>) = new
            .map(|((name, newcomer), _)| (name.to_owned(), newcomer))
            .unzip();
        Ok(Newcomers {
            names,
            shares: mmsb_model::assign(&self.network, &self.inner, &newcomers),
            unused,
        })
    }
}
