//! `mmsb assign`.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Context;
use mmsb::{Error, Fit, Network};
use mmsb_graph::text::terminal_safe;
use mmsb_model::Memberships;

use super::console::say;
use super::out_flags::NameFlags;
use super::read_flags::ReadFlags;

/// Give new nodes memberships from their links, with the fit held fixed
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  mmsb assign groups new-links.csv > new-members.csv")]
pub struct Assign {
    /// The directory that mmsb fit wrote
    dir: PathBuf,
    /// Links between new nodes and fitted ones; their direction and values are read as the fit's were
    file: PathBuf,
    #[command(flatten)]
    names: NameFlags,
    #[command(flatten)]
    read: ReadFlags,
}

impl Assign {
    pub fn run(self) -> anyhow::Result<()> {
        let (fit, given) = (Fit::load(&self.dir)?, self.read.options());
        let options = fit.reading_like(given.clone());
        let differs = given
            .directed
            .is_some_and(|directed| Some(directed) != options.directed)
            || ![&options.values, &Default::default()].contains(&&given.values);
        if differs || given.missing.is_some() {
            return Err(Error::Input("new links take their direction and values from the fit; leave out --directed, --undirected, --values and --missing".into()).into());
        }
        let (links, file) = (
            Network::read(&self.file, &options)?,
            terminal_safe(&self.file.to_string_lossy()).into_owned(),
        );
        links
            .warnings()
            .iter()
            .for_each(|warning| say(&format!("warning: {warning}")));
        let newcomers = fit.assign(links.inner()).context(file.clone())?;
        if newcomers.names.is_empty() {
            return Err(Error::Input(format!(
                "{file}: every node is in the fit already; memberships.csv has their shares"
            ))
            .into());
        }
        if newcomers.unused == links.edges() {
            return Err(Error::Input(format!(
                "{file}: no link joins a new node to a fitted one; names must match exactly"
            ))
            .into());
        }
        if newcomers.unused > 0 {
            say(&format!(
                "warning: links between two new nodes or two fitted ones are not used: {}",
                newcomers.unused
            ));
        }
        let memberships = Memberships::Dense(Arc::new(newcomers.shares));
        self.names.print(|sheet| {
            sheet.memberships(|node| &newcomers.names[node], &memberships, fit.groups())
        })
    }
}
