//! Node-link JSON, as networkx and D3 write it; Cytoscape's `.cyjs`; and a list of links, whole or one a line.

use std::io::BufRead;

use foldhash::HashSet;
use serde_json::Value;

use super::attributed::{Graph, Ids, Item};
use crate::error::{Result, refuse};
use crate::input::{Stream, Text};
use crate::table::vocabulary;
use crate::{Builder, ReadError};

const ID_KEYS: [&str; 4] = ["id", "key", "name", "label"];

pub fn read(text: Text, builder: &mut Builder) -> Result<()> {
    builder.describe("JSON");
    let values = parse(text, builder)?;
    let mut parts = Parts::default();
    match &values[..] {
        [Value::Array(list)] if list.iter().all(|item| item.is_object() || item.is_array()) => {
            parts.sort(list)
        }
        [document] if ends_of(document).is_none() => parts.find(document, builder)?,
        lines => parts.sort(lines),
    }

    let Parts { nodes, links } = parts;
    let ids: Vec<String> = nodes
        .iter()
        .enumerate()
        .map(|(place, (key, node))| id_of(*key, node, place))
        .collect();
    let by_place = name_places(&ids, &links);

    let mut graph = Graph::new(builder, &["name", "label"]);
    for (id, (_, node)) in ids.iter().zip(&nodes) {
        graph.node(&Item {
            id: id.clone(),
            attributes: attributes(node, &[]),
            ..Item::default()
        })?;
    }
    for (number, link) in links.iter().enumerate() {
        let Some((ends, keys)) = ends_of(link) else {
            refuse!("link {} has no source and target; add them", number + 1);
        };
        let [id, target] = ends.map(|end| match end.as_u64().filter(|_| by_place) {
            Some(place) => ids[place as usize].clone(),
            None => id_of(None, end, 0),
        });
        graph.link(&Item {
            id,
            target,
            attributes: attributes(link, &keys),
            ..Item::default()
        })?;
    }
    graph.finish(Ids::OftenNames)
}

fn parse(text: Text, builder: &mut Builder) -> Result<Vec<Value>> {
    let mut stream = Stream::new(text);
    let mut all = Vec::new();
    while let piece @ [_, ..] = stream.available()? {
        let length = piece.len();
        all.extend_from_slice(piece);
        stream.consume(length);
        stream.begin_token();
    }
    stream.text.report(&mut builder.reading);

    let values = serde_json::Deserializer::from_slice(&all).into_iter();
    values
        .collect::<Result<_, serde_json::Error>>()
        .map_err(|error| {
            let remedy = if error.is_eof() {
                "it is cut short, so copy it again"
            } else {
                "mend it, or export it again"
            };
            ReadError::new(format!("the JSON is broken ({error}); {remedy}")).at(error.line())
        })
}

#[derive(Default)]
struct Parts<'a> {
    /// With its key, where the nodes are a map.
    nodes: Vec<(Option<&'a str>, &'a Value)>,
    links: Vec<&'a Value>,
}

impl<'a> Parts<'a> {
    fn find(&mut self, document: &'a Value, builder: &mut Builder) -> Result<()> {
        let mut places = [
            document,
            &document["elements"],
            &document["graph"],
            &document["graphs"][0],
        ]
        .into_iter();
        let links_in = |place: &'a Value| {
            Some((
                place,
                place["links"].as_array().or(place["edges"].as_array())?,
            ))
        };
        let holder = match (places.find_map(links_in), document["elements"].as_array()) {
            (Some((holder, links)), _) => {
                self.links.extend(links.iter().map(data_of));
                holder
            }
            (None, Some(elements)) => {
                self.sort(elements);
                document
            }
            (None, None) => refuse!(
                "this JSON has no list named links or edges; export the network in node-link form"
            ),
        };

        match &holder["nodes"] {
            Value::Array(nodes) => self
                .nodes
                .extend(nodes.iter().map(|node| (None, data_of(node)))),
            Value::Object(nodes) => self
                .nodes
                .extend(nodes.iter().map(|(key, node)| (Some(key.as_str()), node))),
            _ => {}
        }
        if let Some(directed) = holder["directed"]
            .as_bool()
            .or(document["directed"].as_bool())
        {
            builder.declare_directed(directed);
        }
        Ok(())
    }

    /// Of nodes and links in one list.
    fn sort(&mut self, elements: &'a [Value]) {
        for element in elements.iter().map(data_of) {
            match ends_of(element).is_none() && element.get("id").is_some() {
                true => self.nodes.push((None, element)),
                false => self.links.push(element),
            }
        }
    }
}

/// Cytoscape wraps each element's fields.
fn data_of(element: &Value) -> &Value {
    element
        .get("data")
        .filter(|data| data.get("id").or(data.get("source")).is_some())
        .unwrap_or(element)
}

fn text_of(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Null => String::new(),
        other => other.to_string(),
    }
}

fn id_of(key: Option<&str>, node: &Value, place: usize) -> String {
    match (key, node) {
        (Some(key), _) => key.to_owned(),
        (None, Value::Object(fields)) => ID_KEYS
            .iter()
            .find_map(|key| fields.get(*key))
            .map_or(place.to_string(), text_of),
        (None, name) => text_of(name),
    }
}

/// With the keys that hold them.
fn ends_of(link: &Value) -> Option<([&Value; 2], Vec<String>)> {
    match link {
        Value::Array(items) if (2..=3).contains(&items.len()) => {
            Some(([&items[0], &items[1]], Vec::new()))
        }
        Value::Object(fields) => {
            let mut keys = vec!["source".to_owned(), "target".to_owned()];
            if !keys.iter().all(|key| fields.contains_key(key)) {
                let all: Vec<String> = fields.keys().cloned().collect();
                let (source, target) = vocabulary::ends(&all)?;
                keys = vec![all[source].clone(), all[target].clone()];
            }
            Some(([&fields[&keys[0]], &fields[&keys[1]]], keys))
        }
        _ => None,
    }
}

/// D3's links may name their nodes by their places in the list.
fn name_places(ids: &[String], links: &[&Value]) -> bool {
    let known: HashSet<&String> = ids.iter().collect();
    let ends = || {
        links
            .iter()
            .filter_map(|link| ends_of(link))
            .flat_map(|(ends, _)| ends)
    };
    let is_place = |end: &Value| end.as_u64().is_some_and(|place| place < ids.len() as u64);
    ends().all(is_place) && !ends().all(|end| known.contains(&text_of(end)))
}

/// The plain fields, but for those `taken`. The third item of a list is its weight, or holds its fields.
fn attributes(element: &Value, taken: &[String]) -> Vec<(String, String)> {
    match element.get(2).unwrap_or(element) {
        Value::Object(fields) => {
            let is_plain = |(key, value): &(&String, &Value)| {
                !taken.contains(key) && !value.is_object() && !value.is_array()
            };
            fields
                .iter()
                .filter(is_plain)
                .map(|(key, value)| (key.clone(), text_of(value)))
                .collect()
        }
        Value::Number(weight) if element.is_array() => {
            vec![("weight".to_owned(), weight.to_string())]
        }
        _ => Vec::new(),
    }
}
