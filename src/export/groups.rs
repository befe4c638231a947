//! One group a line, as tools that compare or annotate groups read them.

use std::borrow::Cow;
use std::io::{self, Write};

use mmsb_graph::text::spreadsheet_safe;

use crate::counts::counted;
use crate::fitted::Fit;
use crate::members::members;

/// What the user should hear of the lines.
#[derive(Clone, Debug)]
pub struct GroupLines {
    /// Whether any name was guarded against spreadsheets.
    pub guarded: bool,
    /// Of the nodes that are on no line, if there are any.
    pub note: Option<String>,
}

impl Fit {
    /// Writes each group's members, as in `members.csv`, with tabs between. A group with none has an empty line, so
    /// that line numbers stay group numbers.
    #[doc(hidden)]
    pub fn export_groups(&self, out: impl Write, raw_names: bool) -> io::Result<GroupLines> {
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
        let mut is_listed = vec![false; network.nodes()];
        members
            .iter()
            .for_each(|member| is_listed[member.node as usize] = true);
        let left_out = is_listed.iter().filter(|&&is_listed| !is_listed).count();
        let note = (left_out > 0).then(|| format!(
"no line has the {} with too few links in any group; the memberships give every node a main group",
counted(left_out, "node")));
        Ok(GroupLines { guarded, note })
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
