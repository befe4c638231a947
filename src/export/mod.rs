//! A fit in the formats of other tools.

mod attributes;
mod gexf;
mod graphml;
mod groups;
mod parquet;
mod xml;

use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::str::FromStr;

use self::attributes::Attributes;
use crate::error::Error;
use crate::extension::{check_extension, extension};
use crate::fitted::Fit;

/// A file format of other tools.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExportFormat {
    /// The network, with each node's group, shares and colour.
    GraphMl,
    /// The same.
    Gexf,
    /// One group a line, with tabs between its members.
    Groups,
    /// The table of memberships. [`Fit::export_parquet`] writes every table.
    Parquet,
}

impl FromStr for ExportFormat {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.to_ascii_lowercase().as_str() {
            "graphml" => Ok(Self::GraphMl),
            "gexf" => Ok(Self::Gexf),
            "groups" => Ok(Self::Groups),
            "parquet" => Ok(Self::Parquet),
            _ => Err(Error::Input(
                "the formats are graphml and gexf for the network, groups for one group a line, and parquet for the tables".into(),
            )),
        }
    }
}

impl ExportFormat {
    /// The format that a file's name asks for. With no extension that is GraphML.
    #[doc(hidden)]
    pub fn of_file(path: &Path) -> Option<Self> {
        match extension(path).as_deref() {
            None | Some("graphml") => Some(Self::GraphMl),
            Some("gexf") => Some(Self::Gexf),
            Some("txt" | "cmty") => Some(Self::Groups),
            Some("parquet") => Some(Self::Parquet),
            Some(_) => None,
        }
    }

    /// Whether the path is to be a folder of tables, and not one file.
    #[doc(hidden)]
    pub fn fills_folder(self, path: &Path) -> bool {
        self == Self::Parquet && (path.is_dir() || Self::of_file(path) != Some(Self::Parquet))
    }

    /// Refuses a name that promises another kind of file.
    #[doc(hidden)]
    pub fn check_name(self, path: &Path) -> Result<(), Error> {
        // Programs have been free to give one XML format the name of the other.
        let (accepted, what): (&[&str], _) = match self {
            _ if path.is_dir() => return Ok(()),
            Self::GraphMl => (&["graphml", "gexf", "xml", "txt"], "GraphML"),
            Self::Gexf => (&["gexf", "graphml", "xml", "txt"], "GEXF"),
            Self::Groups => (&["txt", "tsv"], "one group a line"),
            Self::Parquet => (&["parquet"], "Parquet"),
        };
        check_extension(path, accepted, what)
    }
}

impl Fit {
    /// Writes one file for another tool.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn export(&self, format: ExportFormat, out: impl Write) -> io::Result<()> {
        let attributes = || Attributes::new(&self.network, &self.inner);
        let mut out = BufWriter::new(out);

        match format {
            ExportFormat::GraphMl => graphml::write(&attributes(), &mut out)?,
            ExportFormat::Gexf => gexf::write(&attributes(), &mut out)?,
            ExportFormat::Groups => {
                let raw_names = false;
                self.export_groups(&mut out, raw_names)?;
            }
            ExportFormat::Parquet => parquet::write(self, "memberships.csv", &mut out)?,
        }
        out.flush()
    }
}
