//! What GraphML, GEXF and GML share: nodes known by an id, and nodes and links that carry named attributes.

use foldhash::{HashMap, HashSet};

use crate::error::{Result, refuse};
use crate::table::{number, vocabulary};
use crate::text::{listed, quoted};
use crate::{Builder, Node, Tie};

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
        self.attributes
            .iter()
            .rfind(|(key, _)| key == name)
            .map(|(_, value)| value.as_str())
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

/// Which link attribute plays a part. It is settled at the first link that has a candidate.
struct Part {
    option: &'static str,
    /// Plain words, the likeliest first.
    words: Vec<String>,
    requested: bool,
    chosen: Option<String>,
}

impl Part {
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

    fn get<'a>(&mut self, link: &'a Item, suits: impl Fn(&str) -> bool) -> Option<&'a str> {
        if self.chosen.is_none() {
            let ranked = link.attributes.iter().filter_map(|(key, value)| {
                let word = vocabulary::plain(key);
                let rank = self.words.iter().position(|other| *other == word)?;
                (rank == 0 || suits(value)).then_some((rank, key))
            });
            self.chosen = ranked.min().map(|(_, key)| key.clone());
        }
        link.get(self.chosen.as_ref()?)
    }
}

pub struct Graph<'a> {
    pub builder: &'a mut Builder,
    /// The node attributes that may hold names, the likeliest first, with the values found.
    pub names: Vec<(String, Vec<(Node, String)>)>,
    serial_ids: bool,
    declared: HashSet<Node>,
    /// Ends of links that no node has declared yet.
    awaited: HashMap<Node, (usize, String)>,
    parts: [Part; 3],
    link_attributes: Vec<String>,
}

impl<'a> Graph<'a> {
    pub fn new(builder: &'a mut Builder, name_attributes: &[&str]) -> Self {
        let options = &builder.options;
        let names = match options.node_names.as_deref() {
            Some("id") => Vec::new(),
            Some(wanted) => vec![(wanted.to_owned(), Vec::new())],
            None => name_attributes
                .iter()
                .map(|&name| (name.to_owned(), Vec::new()))
                .collect(),
        };
        let parts = [
            Part::new("--weight", options.weight.as_deref(), vocabulary::WEIGHT),
            Part::new("--relation", options.relation.as_deref(), &["relation"]),
            Part::new("--replicate", options.replicate.as_deref(), &["replicate"]),
        ];
        let (declared, awaited) = Default::default();
        Self {
            builder,
            names,
            serial_ids: true,
            declared,
            awaited,
            parts,
            link_attributes: Vec::new(),
        }
    }

    /// Says ahead that links have an attribute. The first link may lack it and have a lesser candidate.
    pub fn declare_link_attribute(&mut self, name: &str) {
        let weight = &mut self.parts[0];
        if weight.words.first() == Some(&vocabulary::plain(name)) {
            weight.chosen.get_or_insert_with(|| name.to_owned());
        }
    }

    pub fn node(&mut self, item: &Item) -> Result<()> {
        let node = self.builder.node(&item.id);
        if item.id.is_empty() || !self.declared.insert(node) {
            refuse!(at item.line, "the node id {} is empty or given twice; give each node its own", quoted(&item.id));
        }
        self.awaited.remove(&node);
        self.serial_ids &= item
            .id
            .bytes()
            .all(|byte| byte.is_ascii_digit() || b"n:".contains(&byte));
        for (name, values) in &mut self.names {
            let found = item
                .attributes
                .iter()
                .rfind(|(key, value)| key.eq_ignore_ascii_case(name) && !value.is_empty());
            values.extend(found.map(|(_, value)| (node, value.clone())));
        }
        Ok(())
    }

    pub fn link(&mut self, item: &Item) -> Result<()> {
        let [source, target] = [&item.id, &item.target].map(|id| {
            let node = self.builder.node(id);
            if !self.declared.contains(&node) {
                self.awaited
                    .entry(node)
                    .or_insert_with(|| (item.line, id.clone()));
            }
            node
        });
        for (key, _) in &item.attributes {
            if self.link_attributes.len() < 20 && !self.link_attributes.contains(key) {
                self.link_attributes.push(key.clone());
            }
        }
        let [weight, relation, replicate] = &mut self.parts;
        let value = weight
            .get(item, number::is_number)
            .map_or(Ok(1.0), |value| number::value(value.trim(), Some('.')));
        let [relation, replicate] =
            [relation, replicate].map(|part| part.get(item, |_| true).unwrap_or(""));
        let tie = value.map(|value| Tie {
            value,
            relation,
            replicate,
            directed: item.directed,
        });
        tie.and_then(|tie| self.builder.join(source, target, tie))
            .map_err(|error| error.at(item.line))
    }

    pub fn finish(mut self, ids: Ids) -> Result<()> {
        if let Some((line, id)) = self.awaited.values().min() {
            refuse!(
                at * line,
                "the link names the node {}, which is not declared; add the node",
                quoted(id)
            );
        }
        if let Some(part) = self
            .parts
            .iter()
            .find(|part| part.requested && part.chosen.is_none())
        {
            let (option, wanted) = (part.option, quoted(&part.words[0]));
            refuse!(
                "{option} {wanted} is no attribute of the links; they have [{}]",
                listed(&self.link_attributes)
            );
        }
        self.name_nodes(ids)?;
        let reading = &mut self.builder.reading;
        self.link_attributes.retain(|name| {
            self.parts
                .iter()
                .all(|part| part.chosen.as_ref() != Some(name))
        });
        if !self.link_attributes.is_empty() {
            reading.note(format!(
                "link attributes not used: {}",
                listed(&self.link_attributes)
            ));
        }
        let columns = &mut reading.columns;
        [columns.weight, columns.relation, columns.replicate] = self.parts.map(|part| part.chosen);
        Ok(())
    }

    fn name_nodes(&mut self, ids: Ids) -> Result<()> {
        let requested = self.builder.options.node_names.is_some();
        for (attribute, values) in std::mem::take(&mut self.names) {
            let distinct = values
                .iter()
                .map(|(_, value)| value)
                .collect::<HashSet<_>>()
                .len();
            // A label that many nodes share is a class, not a name.
            let are_names = match ids {
                _ if requested && values.is_empty() => {
                    refuse!(
                        "--node-names {} is no attribute of the nodes",
                        quoted(&attribute)
                    )
                }
                _ if requested => true,
                Ids::OftenNames if !self.serial_ids => false,
                Ids::OftenNames if attribute == "label" => distinct == self.declared.len(),
                _ => 2 * distinct > self.declared.len(),
            };
            if are_names {
                let note = format!(
                    "nodes are named by their {} (--node-names id keeps their ids)",
                    quoted(&attribute)
                );
                self.builder.reading.note(note);
                values
                    .into_iter()
                    .for_each(|(node, name)| self.builder.label(node, name));
                break;
            } else if !values.is_empty() {
                let note = format!(
                    "nodes are named by their ids (--node-names {attribute} uses that attribute)"
                );
                self.builder.reading.note(note);
            }
        }
        Ok(())
    }
}
