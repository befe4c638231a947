//! `mmsb assign`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context;
use mmsb::internal::{Newcomers, StoredFit, reading_like, shown};
use mmsb::{Families, Network, ReadOptions};
use mmsb_graph::Disk;
use mmsb_graph::side::read_nodes;
use mmsb_graph::text::quoted;
use mmsb_model::Memberships;

use super::console::say;
use super::option_flags::OptionFlags;
use super::out_flags::NameFlags;
use super::refusal::refusal;

/// Give new nodes memberships from their links or their covariates, with the fit held fixed
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  mmsb assign groups new-links.csv > new-members.csv
  mmsb assign groups --nodes new-nodes.csv")]
pub struct Assign {
    /// The directory that mmsb fit wrote
    dir: PathBuf,
    /// Links between new nodes and fitted ones; their direction and values are read as the fit's were
    #[arg(required_unless_present = "nodes")]
    file: Option<PathBuf>,
    /// Take every link of the file for one of this relation of the fit
    #[arg(long, value_name = "NAME")]
    as_relation: Option<String>,
    #[command(flatten)]
    names: NameFlags,
    #[command(flatten)]
    read: OptionFlags<ReadOptions>,
}

impl Assign {
    pub fn run(self) -> anyhow::Result<()> {
        let stored = StoredFit::open(&self.dir)?;
        let links = self
            .file
            .as_ref()
            .map(|file| self.read_links(file, stored.form()))
            .transpose()?;
        let nodes = self.read.options.nodes.as_ref();
        let table = nodes
            .map(|path| read_nodes(&Disk, path, &|_| Ok(0), &|_| true))
            .transpose()?;

        let named = links.iter().flat_map(|links| links.names.iter());
        let (fit, masses) =
            stored.with_nodes(named.chain(table.iter().flat_map(|table| table.names.iter())))?;
        let file = self
            .file
            .as_ref()
            .or(nodes)
            .map_or(String::new(), |path| shown(path));
        let Newcomers {
            names,
            shares,
            unused,
            warnings,
        } = fit
            .assign(links.as_ref(), table.as_ref(), &masses)
            .context(file.clone())?;

        if names.is_empty() {
            return Err(refusal(format!(
                "{file}: every node is in the fit already; memberships.csv has their shares"
            )));
        }
        if links.is_some_and(|links| unused == links.edges()) {
            return Err(refusal(format!(
                "{file}: no link joins a new node to a fitted one; names must match exactly"
            )));
        }
        if unused > 0 {
            say(&format!(
                "warning: links between two new nodes or two fitted ones are not used: {unused}"
            ));
        }
        warnings
            .iter()
            .for_each(|warning| say(&format!("warning: {warning}")));

        let memberships = Memberships::Dense(Arc::new(shares));
        let groups = &fit.parts().1.groups;
        let all = [0..names.len(), 0..groups.len()];
        self.names
            .print(|sheet| sheet.memberships(|node| &names[node], &memberships, groups, all))
    }

    fn read_links(
        &self,
        file: &Path,
        fitted: &mmsb_graph::Network,
    ) -> anyhow::Result<mmsb_graph::Network> {
        let links = Network::read(file, &self.read_options(fitted)?)?;
        for warning in links.warnings() {
            say(&format!("warning: {warning}"));
        }

        let mut links = mmsb_graph::Network::clone(links.inner());
        if let Some(name) = &self.as_relation {
            let [relation] = &mut links.relations[..] else {
                return Err(refusal(
                    "the file has relations of its own; leave out --as-relation, or give --relation none",
                ));
            };
            relation.name.clone_from(name);
        }
        Ok(links)
    }

    /// A flag may repeat what the fit says, but not contradict it.
    fn read_options(&self, fitted: &mmsb_graph::Network) -> anyhow::Result<ReadOptions> {
        let given = &self.read.options;
        let mut options = reading_like(fitted, given.clone());
        options.nodes = None;
        if let Some(name) = &self.as_relation {
            let Some(relation) = fitted
                .relations
                .iter()
                .find(|relation| relation.name == *name)
            else {
                let names: Vec<String> = fitted
                    .relations
                    .iter()
                    .map(|relation| quoted(&relation.name))
                    .collect();
                return Err(refusal(format!(
                    "--as-relation {} is not one of the fit's: {}",
                    quoted(name),
                    names.join(", ")
                )));
            };
            options.values = relation.values.into();
        }

        let other_direction = given.directed.is_some() && given.directed != options.directed;
        let other_values = given.values != Families::default() && given.values != options.values;
        if other_direction || other_values || given.missing.is_some() {
            return Err(refusal(
                "new links take their direction and values from the fit; \
                 leave out --directed, --undirected, --values and --missing",
            ));
        }
        Ok(options)
    }
}
