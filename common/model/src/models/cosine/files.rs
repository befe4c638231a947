//! `intervals.csv`.

use mmsb_graph::Network;

use crate::extra_files::{ExtraFile, NodeTable};
use crate::results::Fit;

pub(super) const INTERVALS: ExtraFile = ExtraFile {
    name: "intervals.csv",
    table: intervals,
};

fn intervals<'a>(network: &'a Network, fit: &'a Fit) -> NodeTable<'a> {
    NodeTable {
        header: vec!["node", "group", "mean", "lower", "upper", "r_hat"],
        rounds: 1,
        rows_a_node: fit.k(),
        write: Box::new(move |_, node, row| {
            let Some(posterior) = &fit.posterior else {
                return;
            };
            for (group, name) in fit.groups.iter().enumerate() {
                row.name(network.names.get(node));
                row.name(name);
                row.number(fit.best().memberships.share(node, group).into());
                for rows in [&posterior.lower, &posterior.upper, &posterior.r_hat] {
                    row.number(rows.row(node)[group].into());
                }
                row.end_row();
            }
        }),
    }
}
