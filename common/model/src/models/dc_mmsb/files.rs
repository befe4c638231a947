//! `activities.csv`.

use mmsb_graph::Network;

use crate::extra_files::{ExtraFile, NodeTable};
use crate::results::Fit;

pub(super) const ACTIVITIES: ExtraFile = ExtraFile {
    name: "activities.csv",
    table: activities,
};

fn activities<'a>(network: &'a Network, fit: &'a Fit) -> NodeTable<'a> {
    let has_several = network.relations.len() > 1;
    let mut header = match network.directed {
        true => vec!["node", "out_activity", "in_activity"],
        false => vec!["node", "activity"],
    };
    if has_several {
        header.insert(0, "relation");
    }

    NodeTable {
        header,
        rounds: network.relations.len(),
        rows_a_node: 1,
        write: Box::new(move |relation, node, row| {
            let activity = &fit.activities[relation];
            if has_several {
                row.name(&network.relations[relation].name);
            }
            row.name(network.names.get(node));
            row.number(activity.outgoing[node].into());
            if network.directed {
                row.number(activity.incoming[node].into());
            }
            row.end_row();
        }),
    }
}
