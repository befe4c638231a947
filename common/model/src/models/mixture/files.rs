//! `preferences.csv`.

use mmsb_graph::Network;

use crate::extra_files::{ExtraFile, NodeTable};
use crate::results::Fit;

pub(super) const PREFERENCES: ExtraFile = ExtraFile {
    name: "preferences.csv",
    table: preferences,
};

fn preferences<'a>(network: &'a Network, fit: &'a Fit) -> NodeTable<'a> {
    let mut header = vec!["node"];
    header.extend(fit.groups.iter().map(String::as_str));
    let preferences = super::uses::preferences(fit.best());

    NodeTable {
        header,
        rounds: 1,
        rows_a_node: 1,
        write: Box::new(move |_, node, row| {
            row.name(network.names.get(node));
            for &preference in preferences.row(node) {
                row.number(preference.into());
            }
            row.end_row();
        }),
    }
}
