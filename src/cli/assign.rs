//! `mmsb assign`.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Context;
use mmsb::internal::{Newcomers, StoredFit, reading_like, shown};
use mmsb::{Families, Network, ReadOptions};
use mmsb_graph::text::quoted;
use mmsb_model::Memberships;

use super::console::say;
use super::option_flags::OptionFlags;
use super::out_flags::NameFlags;
use super::refusal::refusal;

/// Give new nodes memberships from their links, with the fit held fixed
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  mmsb assign groups new-links.csv > new-members.csv")]
pub struct Assign {
    /// The directory that mmsb fit wrote
    dir: PathBuf,
    /// Links between new nodes and fitted ones; their direction and values are read as the fit's were
    file: PathBuf,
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
        let links = Network::read(&self.file, &self.read_options(stored.form())?)?;
        for warning in links.warnings() {
            say(&format!("warning: {warning}"));
        }

        let mut links = std::borrow::Cow::Borrowed(&**links.inner());
        if let Some(name) = &self.as_relation {
            let [relation] = &mut links.to_mut().relations[..] else {
                return Err(refusal(
                    "the file has relations of its own; leave out --as-relation, or give --relation none",
                ));
            };
            relation.name.clone_from(name);
        }

        let (fit, masses) = stored.with_nodes(links.names.iter())?;
        let file = shown(&self.file);
        let Newcomers {
            names,
            shares,
            unused,
        } = fit.assign(&links, &masses).context(file.clone())?;
        if names.is_empty() {
            return Err(refusal(format!(
                "{file}: every node is in the fit already; memberships.csv has their shares"
            )));
        }
        if unused == links.edges() {
            return Err(refusal(format!(
                "{file}: no link joins a new node to a fitted one; names must match exactly"
            )));
        }
        if unused > 0 {
            say(&format!(
                "warning: links between two new nodes or two fitted ones are not used: {unused}"
            ));
        }

        let memberships = Memberships::Dense(Arc::new(shares));
        self.names
            .print(|sheet| sheet.memberships(|node| &names[node], &memberships, fit.groups()))
    }

    /// A flag may repeat what the fit says, but not contradict it.
    fn read_options(&self, fitted: &mmsb_graph::Network) -> anyhow::Result<ReadOptions> {
        let given = &self.read.options;
        let mut options = reading_like(fitted, given.clone());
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
