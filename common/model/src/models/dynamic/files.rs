//! `timeline.csv`.

use mmsb_graph::Network;

use crate::extra_files::{ExtraFile, NodeTable};
use crate::results::Fit;

pub(super) const TIMELINE: ExtraFile = ExtraFile {
    name: "timeline.csv",
    table: |network, fit: &Fit| {
        let timeline = fit.best().timeline.as_ref();
        let timeline = timeline.expect("a timed fit was checked to have a timeline");
        timeline.table(network, &fit.groups)
    },
};

impl crate::results::Timeline {
    /// `node,time,group`, and then the shares.
    pub fn table<'a>(&'a self, network: &'a Network, groups: &'a [String]) -> NodeTable<'a> {
        let mut header = vec!["node", "time", "group"];
        header.extend(groups.iter().map(String::as_str));
        let steps = network.steps();

        NodeTable {
            header,
            rounds: 1,
            rows_a_node: self.presence.rows().div_ceil(network.nodes()).max(1),
            write: Box::new(move |_, node, cells| {
                for row in self.presence.rows_of(node) {
                    cells.name(network.names.get(node));
                    cells.name(steps[self.presence.step(row)]);
                    cells.name(&groups[self.memberships.group(row)]);
                    for &share in self.memberships.rows().row(row) {
                        cells.number(share.into());
                    }
                    cells.end_row();
                }
            }),
        }
    }
}
