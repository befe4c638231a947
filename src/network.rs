//! A network that is ready to be fitted.

use std::path::Path;
use std::sync::Arc;

use mmsb_graph::{ReadOptions, Reading, Unlisted, Values};
use mmsb_model::Provenance;

use crate::error::Result;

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
        let (inner, reading) = mmsb_graph::read(path.as_ref(), options)?;
        let mut network = Self::built(inner, reading);
        network.provenance.input = file_name(path.as_ref());
        network.provenance.arguments.extend(overrides(options));
        Ok(network)
    }

    #[doc(hidden)]
    pub fn built(inner: mmsb_graph::Network, reading: Reading) -> Self {
        let mut arguments = vec![
            if inner.directed {
                "--directed"
            } else {
                "--undirected"
            }
            .to_owned(),
        ];
        let family = |values: Values| format!("{values:?}").to_lowercase();
        let valued = inner
            .relations
            .iter()
            .filter(|relation| relation.values != Values::Binary);
        let families: Vec<String> = if inner
            .relations
            .iter()
            .all(|relation| relation.values == inner.relations[0].values)
        {
            valued
                .take(1)
                .map(|relation| family(relation.values))
                .collect()
        } else {
            valued
                .map(|relation| format!("{}={}", relation.name, family(relation.values)))
                .collect()
        };
        arguments
            .extend((!families.is_empty()).then(|| format!("--values={}", families.join(","))));
        arguments
            .extend((inner.unlisted == Unlisted::Missing).then(|| "--unlisted=missing".into()));
        Self {
            inner: Arc::new(inner),
            reading,
            provenance: Provenance {
                input: String::new(),
                arguments,
            },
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

/// Without its directory: a fit is passed on, and should not say where its maker keeps their files.
pub(crate) fn file_name(path: &Path) -> String {
    path.file_name()
        .unwrap_or(path.as_os_str())
        .to_string_lossy()
        .into_owned()
}

fn overrides(options: &ReadOptions) -> Vec<String> {
    let given = [
        ("missing", options.missing.as_deref().map(file_name)),
        ("source", options.source.clone()),
        ("target", options.target.clone()),
        ("weight", options.weight.clone()),
        ("relation", options.relation.clone()),
        ("replicate", options.replicate.clone()),
        ("format", options.format.map(|format| format.to_string())),
        ("encoding", options.encoding.clone()),
        (
            "separator",
            options.separator.map(|separator| separator.to_string()),
        ),
        ("skip", options.skip.map(|lines| lines.to_string())),
        ("comment", options.comment.clone()),
        ("decimal", options.decimal.map(String::from)),
        ("sheet", options.sheet.clone()),
        ("node-names", options.node_names.clone()),
    ];
    let header = options
        .header
        .map(|header| if header { "--header" } else { "--no-header" }.to_owned());
    given
        .into_iter()
        .filter_map(|(flag, value)| Some(format!("--{flag}={}", value?)))
        .chain(header)
        .collect()
}
