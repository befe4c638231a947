//! What both formats say about each node and link.

use mmsb_graph::{Network, Values};
use mmsb_model::{Fit, Memberships};

use crate::palette;

/// With more groups than this, a node lists its shares in one attribute instead of having one for each group.
const MOST_COLUMNS: usize = 256;
/// The least share in such a list.
const LEAST_LISTED: f32 = 0.01;

pub struct Attributes<'a> {
    pub network: &'a Network,
    groups: &'a [String],
    memberships: &'a Memberships,
    /// The name and the type of each attribute of a node.
    pub of_nodes: Vec<(String, &'static str)>,
    /// The names of the text attributes of a link.
    pub of_links: Vec<&'static str>,
    pub weighted: bool,
}

pub struct Link<'a> {
    pub source: &'a str,
    pub target: &'a str,
    pub weight: f32,
    /// One for each of [`Attributes::of_links`].
    pub texts: &'a [&'a str],
}

impl<'a> Attributes<'a> {
    pub fn new(network: &'a Network, fit: &'a Fit) -> Self {
        let fixed = [
            ("group", "string"),
            ("share", "double"),
            ("color", "string"),
        ];
        let mut of_nodes: Vec<_> = fixed.map(|(name, kind)| (name.to_owned(), kind)).into();
        if fit.k() <= MOST_COLUMNS {
            of_nodes.extend(
                fit.groups
                    .iter()
                    .map(|group| (format!("share_{group}"), "double")),
            );
        } else {
            of_nodes.push(("shares".to_owned(), "string"));
        }
        let has_relations = network
            .relations
            .iter()
            .any(|relation| !relation.name.is_empty());
        let has_replicates = network.layers().any(|(_, layer)| !layer.name.is_empty());
        let of_links = has_relations
            .then_some("relation")
            .into_iter()
            .chain(has_replicates.then_some("replicate"))
            .collect();
        let weighted = network
            .relations
            .iter()
            .any(|relation| relation.values != Values::Binary);
        Self {
            network,
            groups: &fit.groups,
            memberships: &fit.best().memberships,
            of_nodes,
            of_links,
            weighted,
        }
    }

    pub fn direction(&self) -> &'static str {
        if self.network.directed {
            "directed"
        } else {
            "undirected"
        }
    }

    pub fn colour(&self, node: usize) -> [u8; 3] {
        palette::colour(self.memberships.group(node))
    }

    /// One for each of [`Attributes::of_nodes`].
    pub fn values(&self, node: usize) -> Vec<String> {
        let share = |group| format!("{:?}", self.memberships.share(node, group));
        let group = self.memberships.group(node);
        let mut values = vec![
            self.groups[group].clone(),
            share(group),
            palette::hex(self.colour(node)),
        ];
        if self.groups.len() <= MOST_COLUMNS {
            values.extend((0..self.groups.len()).map(share));
        } else {
            let held = self
                .memberships
                .of(node)
                .filter(|&(_, share)| share >= LEAST_LISTED);
            values.push(
                held.map(|(group, share)| format!("{}:{share}", self.groups[group]))
                    .collect::<Vec<_>>()
                    .join(";"),
            );
        }
        values
    }

    pub fn each_link<E>(&self, mut visit: impl FnMut(Link) -> Result<(), E>) -> Result<(), E> {
        self.network.layers().try_for_each(|(relation, layer)| {
            let text = |&name: &&str| {
                if name == "relation" {
                    &self.network.relations[relation].name
                } else {
                    &layer.name
                }
                .as_str()
            };
            let texts: Vec<&str> = self.of_links.iter().map(text).collect();
            layer.weighted_links().try_for_each(|(pair, weight)| {
                let [source, target] = pair.map(|node| self.network.names.get(node as usize));
                visit(Link {
                    source,
                    target,
                    weight,
                    texts: &texts,
                })
            })
        })
    }
}
