//! The network with its memberships, for Gephi and Cytoscape.

mod attributes;
mod gexf;
mod graphml;
mod xml;

use std::io::{self, BufWriter, Write};
use std::str::FromStr;

use self::attributes::Attributes;
use crate::error::Error;
use crate::fitted::Fit;

/// A file format for a network and its memberships.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExportFormat {
    GraphMl,
    Gexf,
}

impl FromStr for ExportFormat {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.to_ascii_lowercase().as_str() {
            "graphml" => Ok(Self::GraphMl),
            "gexf" => Ok(Self::Gexf),
            _ => Err(Error::Input("the formats are graphml and gexf".into())),
        }
    }
}

impl Fit {
    /// Writes the network with each node's group, shares and colour.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn export(&self, format: ExportFormat, out: impl Write) -> io::Result<()> {
        let attributes = Attributes::new(&self.network, &self.inner);
        let mut out = BufWriter::new(out);

        match format {
            ExportFormat::GraphMl => graphml::write(&attributes, &mut out)?,
            ExportFormat::Gexf => gexf::write(&attributes, &mut out)?,
        }
        out.flush()
    }
}
