//! What GraphML, GEXF, GML and their like share: nodes known by an id, and nodes and links that carry named attributes.

use foldhash::{HashMap, HashSet};

use crate::error::{Result, refuse};
use crate::table::{number, vocabulary};
use crate::text::{counted, listed, quoted};
use crate::{Builder, Mode, Naming, Node, Tie};

/// The names of attributes are kept only for messages, which show fewer than this.
const MOST_ATTRIBUTE_NAMES: usize = 20;

/// The attributes in which networkx and igraph keep a node's mode.
const MODE_ATTRIBUTES: [&str; 2] = ["bipartite", "type"];

/// A node or a link, while its attributes come in.
#[derive(Default)]
pub struct Item {
    /// A node's id, or a link's source.
    pub id: String,
    pub target: String,
    pub directed: Option<bool>,
    pub attributes: Vec<(String, String)>,
    pub line: usize,
}

impl Item {
    /// The last value given, so that defaults can come first.
    fn get(&self, name: &str) -> Option<&str> {
        let (_, value) = self.attributes.iter().rfind(|(key, _)| key == name)?;
        Some(value)
    }

    /// The last value that is not empty, whatever the case of its name.
    fn get_filled(&self, name: &str) -> Option<&str> {
        let mut filled = self
            .attributes
            .iter()
            .filter(|(_, value)| !value.is_empty());
        let (_, value) = filled.rfind(|(key, _)| key.eq_ignore_ascii_case(name))?;
        Some(value)
    }
}

/// How much a format's ids say.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ids {
    /// They are the names, unless they are all serial numbers such as `n0`.
    OftenNames,
    /// The names are in the labels.
    Internal,
}

/// Which link attribute plays a role. It is settled at the first link that has a candidate.
struct AttributeRole {
    option: &'static str,
    /// Plain words, the likeliest first.
    words: Vec<String>,
    requested: bool,
    chosen: Option<String>,
}

impl AttributeRole {
    fn new(option: &'static str, wanted: Option<&str>, words: &[&str]) -> Self {
        let words = match wanted {
            Some("none") => Vec::new(),
            Some(wanted) => vec![vocabulary::plain(wanted)],
            None => words.iter().map(|&word| word.to_owned()).collect(),
        };
        Self {
            option,
            requested: wanted.is_some() && !words.is_empty(),
            words,
            chosen: None,
        }
    }

    /// Any word but the likeliest is a candidate only if its value `suits`.
    fn get<'a>(&mut self, link: &'a Item, suits: impl Fn(&str) -> bool) -> Option<&'a str> {
        if self.chosen.is_none() {
            let candidates = link.attributes.iter().filter_map(|(key, value)| {
                let word = vocabulary::plain(key);
                let rank = self.words.iter().position(|other| *other == word)?;
                (rank == 0 || suits(value)).then_some((rank, key))
            });
            self.chosen = candidates.min().map(|(_, key)| key.clone());
        }
        link.get(self.chosen.as_ref()?)
    }
}

/// A node attribute that may hold the names, with the values found.
struct NameAttribute {
    name: String,
    values: Vec<(Node, String)>,
}

pub struct Graph<'a> {
    pub builder: &'a mut Builder,
    /// The likeliest first.
    name_attributes: Vec<NameAttribute>,
    has_serial_ids: bool,
    declared: HashSet<Node>,
    /// Ends of links that no node has declared yet, each with its line and id.
    undeclared: HashMap<Node, (usize, String)>,
    weight: AttributeRole,
    relation: AttributeRole,
    replicate: AttributeRole,
    link_attributes: Vec<String>,
}

impl<'a> Graph<'a> {
    pub fn new(builder: &'a mut Builder, name_attributes: &[&str]) -> Self {
        if builder.options.two_mode == Some(true) {
            builder.declare_two_modes(Naming::ById);
        }

        let options = &builder.options;
        let names = match options.node_names.as_deref() {
            Some("id") => Vec::new(),
            Some(wanted) => vec![wanted],
            None => name_attributes.to_vec(),
        };
        let name_attribute = |name: &str| NameAttribute {
            name: name.to_owned(),
            values: Vec::new(),
        };

        let weight = options.weight.as_deref();
        let relation = options.relation.as_deref();
        let (layer_flag, replicate) = options.layer_column();
        Self {
            name_attributes: names.into_iter().map(name_attribute).collect(),
            has_serial_ids: true,
            declared: HashSet::default(),
            undeclared: HashMap::default(),
            weight: AttributeRole::new("--weight", weight, vocabulary::WEIGHT),
            relation: AttributeRole::new("--relation", relation, &["relation"]),
            replicate: AttributeRole::new(layer_flag, replicate.as_deref(), &["replicate"]),
            link_attributes: Vec::new(),
            builder,
        }
    }

    /// Says ahead that links have an attribute. The first link may lack it and have a lesser candidate.
    pub fn declare_link_attribute(&mut self, name: &str) {
        if self.weight.words.first() == Some(&vocabulary::plain(name)) {
            self.weight.chosen.get_or_insert_with(|| name.to_owned());
        }
    }

    pub fn node(&mut self, item: &Item) -> Result<()> {
        self.add_node(item).map_err(|error| error.at(item.line))
    }

    pub fn link(&mut self, item: &Item) -> Result<()> {
        self.add_link(item).map_err(|error| error.at(item.line))
    }

    fn add_node(&mut self, item: &Item) -> Result<()> {
        let node = self.builder.try_node(&item.id)?;
        if item.id.is_empty() || !self.declared.insert(node) {
            let id = quoted(&item.id);
            refuse!("the node id {id} is empty or given twice; give each node its own");
        }
        self.undeclared.remove(&node);

        let is_serial = |byte: u8| byte.is_ascii_digit() || b"n:".contains(&byte);
        self.has_serial_ids &= item.id.bytes().all(is_serial);

        for attribute in &mut self.name_attributes {
            if let Some(value) = item.get_filled(&attribute.name) {
                attribute.values.push((node, value.to_owned()));
            }
        }

        let is_own =
            |key: &str, value: &str| value != item.id || !["id", "name", "label"].contains(&key);
        let values = item
            .attributes
            .iter()
            .map(|(key, value)| (key.as_str(), value.as_str()));
        self.builder
            .describe_node(node, values.filter(|&(key, value)| is_own(key, value)));

        let mode = MODE_ATTRIBUTES
            .iter()
            .find_map(|name| item.get_filled(name));
        match mode.map(str::to_ascii_lowercase).as_deref() {
            Some("0" | "0.0" | "false") => self.builder.declare_mode(node, Mode::Sources),
            Some("1" | "1.0" | "true") => self.builder.declare_mode(node, Mode::Targets),
            _ => {}
        }
        Ok(())
    }

    fn add_link(&mut self, item: &Item) -> Result<()> {
        if item.id.is_empty() || item.target.is_empty() {
            refuse!("a link lacks a source or a target; add it");
        }
        let source = self.link_end(&item.id, item.line)?;
        let target = self.link_end(&item.target, item.line)?;

        let known = &mut self.link_attributes;
        for (key, _) in &item.attributes {
            if known.len() < MOST_ATTRIBUTE_NAMES && !known.contains(key) {
                known.push(key.clone());
            }
        }

        let weight = self.weight.get(item, number::is_number);
        let tie = Tie {
            value: number::weight(weight.map(str::trim))?,
            relation: self.relation.get(item, |_| true).unwrap_or(""),
            replicate: self.replicate.get(item, |_| true).unwrap_or(""),
            directed: item.directed,
        };
        self.builder.join(source, target, tie)
    }

    /// A link may come before its nodes.
    fn link_end(&mut self, id: &str, line: usize) -> Result<Node> {
        let node = self.builder.try_node(id)?;
        if !self.declared.contains(&node) {
            let first_use = self.undeclared.entry(node);
            first_use.or_insert_with(|| (line, id.to_owned()));
        }
        Ok(node)
    }

    pub fn finish(mut self, ids: Ids) -> Result<()> {
        if let Some((_, id)) = self
            .undeclared
            .values()
            .min()
            .filter(|_| !self.declared.is_empty())
        {
            let nodes = counted(self.undeclared.len(), "node");
            self.builder.reading.warn(format!(
                "added {nodes} that links name and no entry declares, such as {}",
                quoted(id)
            ));
        }

        for role in [&self.weight, &self.relation, &self.replicate] {
            if role.requested && role.chosen.is_none() {
                refuse!(
                    "{} {} is no attribute of the links; they have [{}]",
                    role.option,
                    quoted(&role.words[0]),
                    listed(&self.link_attributes)
                );
            }
        }

        self.name_nodes(ids)?;
        self.report_link_attributes();
        Ok(())
    }

    fn report_link_attributes(self) {
        let has_time = self.builder.options.time.is_some();
        let reading = &mut self.builder.reading;
        let chosen = [self.weight, self.relation, self.replicate].map(|role| role.chosen);

        let mut unused = self.link_attributes;
        unused.retain(|name| chosen.iter().flatten().all(|used| used != name));
        if !unused.is_empty() {
            reading.note(format!("link attributes not used: {}", listed(&unused)));
            reading
                .notes
                .extend(vocabulary::time_note(&unused).filter(|_| !has_time));
        }

        let columns = &mut reading.columns;
        [columns.weight, columns.relation, columns.replicate] = chosen;
    }

    /// Labels the nodes by the first attribute that holds names, if any does.
    fn name_nodes(&mut self, ids: Ids) -> Result<()> {
        let is_requested = self.builder.options.node_names.is_some();

        for attribute in std::mem::take(&mut self.name_attributes) {
            let name = &attribute.name;
            if is_requested && attribute.values.is_empty() {
                refuse!("--node-names {} is no attribute of the nodes", quoted(name));
            }

            if is_requested || self.holds_names(&attribute, ids) {
                self.builder.reading.note(format!(
                    "nodes are named by their {} (--node-names id keeps their ids)",
                    quoted(name)
                ));
                self.builder.drop_attribute(name);
                for (node, label) in attribute.values {
                    self.builder.label(node, label);
                }
                break;
            }

            if !attribute.values.is_empty() {
                self.builder.reading.note(format!(
                    "nodes are named by their ids (--node-names {name} uses that attribute)"
                ));
            }
        }
        Ok(())
    }

    /// A label that many nodes share is a class, not a name.
    fn holds_names(&self, attribute: &NameAttribute, ids: Ids) -> bool {
        let distinct: HashSet<&String> = attribute.values.iter().map(|(_, value)| value).collect();
        match ids {
            Ids::OftenNames if !self.has_serial_ids => false,
            Ids::OftenNames if attribute.name == "label" => distinct.len() == self.declared.len(),
            _ => 2 * distinct.len() > self.declared.len(),
        }
    }
}
