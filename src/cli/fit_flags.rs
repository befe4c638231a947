//! The flags that define a fit, for `fit` and `submit` alike.

use std::path::{Path, PathBuf};

use mmsb::{FitOptions, Network, ReadOptions};
use mmsb_graph::InputFile;
use mmsb_model::Options;

use super::buckets::{address, named_parts};
use super::console::Console;
use super::option_flags::OptionFlags;

#[derive(Clone, Debug, clap::Args)]
pub struct FitFlags {
    /// The network: an edge list, a matrix, a graph file, a folder of part files or an s3:// address; - reads standard input
    pub file: PathBuf,
    #[command(flatten)]
    fit: OptionFlags<FitOptions>,
    #[command(flatten)]
    read: OptionFlags<ReadOptions>,
}

impl FitFlags {
    pub fn options(&self) -> &FitOptions {
        &self.fit.options
    }

    /// Each (flag, text) that was given.
    pub fn given(&self) -> Vec<(String, String)> {
        [&self.fit.given[..], &self.read.given].concat()
    }

    pub fn side_tables(&self) -> impl Iterator<Item = &Path> {
        let FitOptions {
            init,
            prior,
            blocks,
            ..
        } = self.options();
        let ReadOptions {
            missing,
            nodes,
            target_nodes,
            ..
        } = &self.read.options;
        [init, prior, blocks, missing, nodes, target_nodes]
            .into_iter()
            .flatten()
            .map(PathBuf::as_path)
    }

    /// Starts the thread pool, reads the network and the side tables, and checks the options against them.
    pub fn load(&self, console: &Console) -> anyhow::Result<(Network, Options)> {
        let files = address(&self.file).map(|_| named_parts(&self.file));
        self.load_from(files.transpose()?.as_deref(), console)
    }

    /// The same, with any `files` in place of the one that was named.
    pub fn load_from(
        &self,
        files: Option<&[InputFile]>,
        console: &Console,
    ) -> anyhow::Result<(Network, Options)> {
        // To rayon, 0 threads means one for each core.
        rayon::ThreadPoolBuilder::new()
            .num_threads(self.options().threads.unwrap_or(0))
            .build_global()?;

        let network = match files {
            Some(files) => Network::read_files(files, &self.file, &self.read.options)?,
            None => Network::read(&self.file, &self.read.options)?,
        };
        let (notes, warnings) = (network.notes(), network.warnings());
        notes.iter().for_each(|note| console.inform(note));
        warnings.iter().for_each(|warning| console.warn(warning));

        // The tables of labels add their own.
        let options = self.options().resolve(&network)?;
        let told = &options.provenance;
        for note in told.notes.iter().filter(|note| !notes.contains(note)) {
            console.inform(note);
        }
        for warning in told.warnings.iter().filter(|text| !warnings.contains(text)) {
            console.warn(warning);
        }
        Ok((network, options))
    }
}
