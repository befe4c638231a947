//! A network that is ready to be fitted.

use std::path::Path;
use std::sync::Arc;

use mmsb_graph::{Disk, InputFile, ReadOptions, Reading, Relation, Unlisted, Values};
use mmsb_model::Provenance;
use mmsb_team::Solo;

use crate::error::Result;
use crate::options::{READ_SETTINGS, arguments, file_name};

#[derive(Clone, Debug)]
pub struct Network {
    pub(crate) inner: Arc<mmsb_graph::Network>,
    reading: Reading,
    /// The file, and the flags that read it in this way.
    pub(crate) provenance: Provenance,
}

impl Network {
    /// Reads a file in any supported format, or a folder with the parts of an edge list; `-` is standard input.
    ///
    /// # Errors
    /// If the file cannot be read as a network. The message names the line and the remedy.
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        let path = path.as_ref();
        let (inner, reading) = mmsb_graph::read(path, options)?;

        Ok(Self::of_file(inner, reading, path, options))
    }

    /// Reads files that are not on this machine. `name` stands for them all.
    #[doc(hidden)]
    pub fn read_files(files: &[InputFile], name: &Path, options: &ReadOptions) -> Result<Self> {
        let (whole, reading) = mmsb_graph::read_files(&Solo, files, name, &Disk, options)?;
        Ok(Self::of_file(whole.network, reading, name, options))
    }

    fn of_file(
        inner: mmsb_graph::Network,
        reading: Reading,
        path: &Path,
        options: &ReadOptions,
    ) -> Self {
        Self {
            provenance: file_provenance(&inner, &reading, path, options),
            inner: Arc::new(inner),
            reading,
        }
    }

    #[doc(hidden)]
    pub fn built(inner: mmsb_graph::Network, reading: Reading) -> Self {
        Self {
            provenance: provenance(&inner, &reading),
            inner: Arc::new(inner),
            reading,
        }
    }

    pub fn nodes(&self) -> usize {
        self.inner.nodes()
    }

    /// The links of all relations and replicates, an undirected link once.
    pub fn edges(&self) -> usize {
        self.inner.edges()
    }

    pub fn is_directed(&self) -> bool {
        self.inner.has_arcs()
    }

    /// What the reader understood, guessed and dropped.
    pub fn notes(&self) -> Vec<String> {
        self.reading.notes()
    }

    /// What may not be as the file's author meant.
    pub fn warnings(&self) -> Vec<String> {
        self.reading.warnings()
    }

    #[doc(hidden)]
    pub fn inner(&self) -> &Arc<mmsb_graph::Network> {
        &self.inner
    }
}

fn provenance(network: &mmsb_graph::Network, reading: &Reading) -> Provenance {
    Provenance {
        input: String::new(),
        arguments: meaning_arguments(network),
        notes: reading.notes(),
        warnings: reading.warnings(),
    }
}

pub(crate) fn file_provenance(
    network: &mmsb_graph::Network,
    reading: &Reading,
    path: &Path,
    options: &ReadOptions,
) -> Provenance {
    let mut provenance = provenance(network, reading);
    provenance.input = file_name(path);
    let mut given = arguments(READ_SETTINGS, options);
    given.retain(|word| !provenance.arguments.contains(word));
    provenance.arguments.extend(given);
    provenance
}

/// The flags that say what the network's links mean, whether the user gave them or the reader guessed.
fn meaning_arguments(network: &mmsb_graph::Network) -> Vec<String> {
    let direction = match (network.two_mode, network.directed) {
        (true, _) => "--two-mode",
        (_, true) => "--directed",
        _ => "--undirected",
    };
    let mut arguments = vec![direction.to_owned()];

    let families = families(&network.relations);
    if !families.is_empty() {
        arguments.push(format!("--values={}", families.join(",")));
    }
    if network.unlisted == Unlisted::Missing {
        arguments.push("--unlisted=missing".to_owned());
    }
    arguments
}

/// The parts of `--values`. Binary is the default, and is left out.
fn families(relations: &[Relation]) -> Vec<String> {
    let all_alike = relations
        .iter()
        .all(|relation| relation.values == relations[0].values);

    let mut parts = Vec::new();
    for relation in relations {
        if relation.values == Values::Binary {
            continue;
        }
        let family = format!("{:?}", relation.values).to_lowercase();
        if all_alike {
            return vec![family];
        }
        parts.push(format!("{}={family}", relation.name));
    }
    parts
}
