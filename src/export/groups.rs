//! One group a line, as tools that compare or annotate groups read them.

use std::borrow::Cow;
use std::io::{self, Write};

use mmsb_graph::text::spreadsheet_safe;

use crate::fitted::Fit;
use crate::members::members;

impl Fit {
    /// Writes each group's members, as in `members.csv`, with tabs between. A group with none has an empty line, so
    /// that line numbers stay group numbers. Returns whether any name was guarded against spreadsheets.
    #[doc(hidden)]
    pub fn export_groups(&self, out: impl Write, raw_names: bool) -> io::Result<bool> {
        let network = &self.network;
        let memberships = &self.inner.best().memberships;
        let members = members(&network.degrees(), memberships, 0..network.nodes());

        let mut out = io::BufWriter::new(out);
        let mut guarded = false;
        let mut rest = &members[..];
        for group in 0..self.inner.k() {
            let own;
            (own, rest) =
                rest.split_at(rest.partition_point(|member| member.group as usize == group));

            for (place, member) in own.iter().enumerate() {
                let name = network.names.get(member.node as usize);
                let safe = if raw_names {
                    Cow::Borrowed(name)
                } else {
                    spreadsheet_safe(name)
                };
                guarded |= safe != name;

                let separator = if place == 0 { "" } else { "\t" };
                write!(out, "{separator}{}", quoted_if_needed(&safe))?;
            }
            writeln!(out)?;
        }

        out.flush()?;
        Ok(guarded)
    }
}

/// A name that would end its cell or its line, or begin a comment, is quoted as in CSV.
fn quoted_if_needed(name: &str) -> Cow<'_, str> {
    if name.contains(['\t', '\n', '\r', '"']) || name.starts_with(['#', '%']) {
        Cow::Owned(format!("\"{}\"", name.replace('"', "\"\"")))
    } else {
        Cow::Borrowed(name)
    }
}
