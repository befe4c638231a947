//! `activities.csv`, and its twin for a second mode.

use mmsb_graph::{Direction, Mode, Network};

use crate::extra_files::{ExtraFile, NodeTable};
use crate::results::Fit;

pub(crate) const ACTIVITIES: ExtraFile = ExtraFile {
    name: "activities.csv",
    table: |network, fit| activities(network, fit, Mode::Sources),
};

pub(crate) const TARGET_ACTIVITIES: ExtraFile = ExtraFile {
    name: "activities-targets.csv",
    table: |network, fit| activities(network, fit, Mode::Targets),
};

fn activities<'a>(network: &'a Network, fit: &'a Fit, mode: Mode) -> NodeTable<'a> {
    let has_several = network.relations.len() > 1;
    let (mut header, directions): (_, &[Direction]) = match (network.has_arcs(), mode) {
        (true, _) => (
            vec!["node", "out_activity", "in_activity"],
            &[Direction::Out, Direction::In],
        ),
        (false, Mode::Sources) => (vec!["node", "activity"], &[Direction::Out]),
        (false, Mode::Targets) => (vec!["node", "activity"], &[Direction::In]),
    };
    if has_several {
        header.insert(0, "relation");
    }

    NodeTable {
        header,
        rounds: network.relations.len(),
        rows_a_node: 1,
        write: Box::new(move |relation, node, row| {
            if network.names.mode(node) != mode {
                return;
            }
            if has_several {
                row.name(&network.relations[relation].name);
            }
            row.name(network.names.get(node));
            for &direction in directions {
                row.number(fit.activities[relation].side(direction)[node].into());
            }
            row.end_row();
        }),
    }
}
