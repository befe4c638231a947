//! A network that is ready to be fitted.

use std::path::Path;
use std::sync::Arc;

use mmsb_graph::{ReadOptions, Reading, Relation, Unlisted, Values};
use mmsb_model::Provenance;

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
    /// Reads a file in any supported format; `-` is standard input.
    ///
    /// # Errors
    /// If the file cannot be read as a network. The message names the line and the remedy.
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        let path = path.as_ref();
        let (inner, reading) = mmsb_graph::read(path, options)?;

        let mut network = Self::built(inner, reading);
        let given = arguments(READ_SETTINGS, options);
        network.provenance.input = file_name(path);
        network.provenance.arguments.extend(given);
        Ok(network)
    }

    #[doc(hidden)]
    pub fn built(inner: mmsb_graph::Network, reading: Reading) -> Self {
        let provenance = Provenance {
            input: String::new(),
            arguments: meaning_arguments(&inner),
            notes: reading.notes(),
            warnings: reading.warnings(),
        };
        Self {
            inner: Arc::new(inner),
            reading,
            provenance,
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
        self.inner.directed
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

/// The flags that say what the network's links mean, whether the user gave them or the reader guessed.
fn meaning_arguments(network: &mmsb_graph::Network) -> Vec<String> {
    let direction = if network.directed {
        "--directed"
    } else {
        "--undirected"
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
