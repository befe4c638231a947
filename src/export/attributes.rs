//! What both formats say about each node and link.

use std::borrow::Cow;
use std::io;

use mmsb_graph::{AttributeKind, Mode, Network, Values};
use mmsb_model::{Fit, Memberships};

use crate::palette;
use crate::shares::{LEAST_LISTED_SHARE, MOST_SHARE_COLUMNS};

/// What GraphML says of a node beside its attributes.
const RESERVED: [&str; 6] = ["id", "name", "label", "r", "g", "b"];

pub struct Attributes<'a> {
    pub network: &'a Network,
    groups: &'a [String],
    memberships: &'a Memberships,
    pub of_nodes: Vec<Attribute>,
    /// The texts that tell a link's layer.
    pub of_links: Vec<Attribute>,
    pub weighted: bool,
}

pub struct Attribute {
    pub name: String,
    /// Its type, as GraphML calls it.
    pub kind: &'static str,
}

impl Attribute {
    pub fn new(name: impl Into<String>, kind: &'static str) -> Self {
        Self {
            name: name.into(),
            kind,
        }
    }
}

pub struct Link<'a> {
    pub source: &'a str,
    pub target: &'a str,
    /// If the network is weighted.
    pub weight: Option<String>,
    /// One for each of [`Attributes::of_links`].
    pub values: &'a [&'a str],
}

impl<'a> Attributes<'a> {
    pub fn new(network: &'a Network, fit: &'a Fit) -> Self {
        let mut of_nodes = vec![
            Attribute::new("group", "string"),
            Attribute::new("share", "double"),
            Attribute::new("color", "string"),
        ];
        if fit.k() <= MOST_SHARE_COLUMNS {
            for group in &fit.groups {
                of_nodes.push(Attribute::new(format!("share_{group}"), "double"));
            }
        } else {
            of_nodes.push(Attribute::new("shares", "string"));
        }

        if network.two_mode {
            of_nodes.push(Attribute::new("bipartite", "int"));
        }
        for own in &network.attributes {
            let mut name = own.name.clone();
            while RESERVED.contains(&name.as_str())
                || of_nodes.iter().any(|other| other.name == name)
            {
                name.push_str("_input");
            }
            of_nodes.push(Attribute::new(
                name,
                if own.kind == AttributeKind::Number {
                    "double"
                } else {
                    "string"
                },
            ));
        }

        let relations = || network.relations.iter();
        let mut of_links = Vec::new();
        if relations().any(|relation| !relation.name.is_empty()) {
            of_links.push(Attribute::new("relation", "string"));
        }
        if network.layers().any(|(_, layer)| !layer.name.is_empty()) {
            of_links.push(Attribute::new(
                if network.timed { "time" } else { "replicate" },
                "string",
            ));
        }

        Self {
            network,
            groups: &fit.groups,
            memberships: &fit.best().memberships,
            of_nodes,
            of_links,
            weighted: relations().any(|relation| relation.values != Values::Binary),
        }
    }

    pub fn direction(&self) -> &'static str {
        if self.network.has_arcs() {
            "directed"
        } else {
            "undirected"
        }
    }

    /// A source and a target may have one name, so their ids say which they are.
    pub fn id(&self, node: usize) -> Cow<'a, str> {
        let name = self.network.names.get(node);
        match self.network.names.mode(node) {
            _ if !self.network.two_mode => name.into(),
            Mode::Sources => format!("source:{name}").into(),
            Mode::Targets => format!("target:{name}").into(),
        }
    }

    /// Red, green and blue, each from 0 to 255.
    pub fn colour(&self, node: usize) -> [String; 3] {
        palette::colour(self.memberships.group(node)).map(|level| level.to_string())
    }

    /// One for each of [`Attributes::of_nodes`]. A gap is empty.
    pub fn values(&self, node: usize) -> Vec<String> {
        let share = |group| format!("{:?}", self.memberships.share(node, group));
        let group = self.memberships.group(node);
        let mut values = vec![
            self.groups[group].clone(),
            share(group),
            palette::hex(palette::colour(group)),
        ];

        if self.groups.len() <= MOST_SHARE_COLUMNS {
            values.extend((0..self.groups.len()).map(share));
        } else {
            values.push(self.listed_shares(node));
        }

        if self.network.two_mode {
            values.push((self.network.names.mode(node) as u8).to_string());
        }
        values.extend(
            self.network
                .attributes
                .iter()
                .map(|own| own.cells.get(node).to_owned()),
        );
        values
    }

    /// `group:share;group:share`.
    fn listed_shares(&self, node: usize) -> String {
        let mut parts = Vec::new();
        for (group, share) in self.memberships.of(node) {
            if share >= LEAST_LISTED_SHARE {
                parts.push(format!("{}:{share}", self.groups[group]));
            }
        }
        parts.join(";")
    }

    pub fn each_link(&self, mut visit: impl FnMut(&Link) -> io::Result<()>) -> io::Result<()> {
        for (relation, layer) in self.network.layers() {
            let value = |attribute: &Attribute| match attribute.name.as_str() {
                "relation" => self.network.relations[relation].name.as_str(),
                _ => layer.name.as_str(),
            };
            let values: Vec<&str> = self.of_links.iter().map(value).collect();

            for (pair, weight) in layer.weighted_links() {
                let [source, target] = pair.map(|node| self.id(node as usize));
                visit(&Link {
                    source: &source,
                    target: &target,
                    weight: self.weighted.then(|| format!("{weight:?}")),
                    values: &values,
                })?;
            }
        }
        Ok(())
    }
}
