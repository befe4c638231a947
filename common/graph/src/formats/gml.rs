//! GML: nested lists of keys and values.

use std::io::BufRead;

use super::attributed::{Graph, Ids, Item};
use super::entities;
use crate::error::{Result, refuse};
use crate::input::{Stream, Text};
use crate::text::quoted;
use crate::{Builder, limits};

enum Token {
    Open,
    Close,
    Word(String),
    Text(String),
    End,
}

pub fn read(text: Text, builder: &mut Builder) -> Result<()> {
    builder.describe("GML");
    // networkx keeps a node's name in its label, and igraph in its name.
    let by_igraph = text
        .head()
        .lines()
        .next()
        .is_some_and(|line| line.starts_with("Creator") && line.contains("igraph"));
    let mut graph = Graph::new(
        builder,
        if by_igraph {
            &["name", "label"]
        } else {
            &["label", "name"]
        },
    );
    let mut stream = Stream::new(text);
    parse(&mut stream, &mut graph).map_err(|error| error.at(stream.line()))?;
    stream.text.account(&mut graph.builder.reading);
    graph.finish(Ids::Internal)
}

fn parse(stream: &mut Stream, graph: &mut Graph) -> Result<()> {
    // The keys of the open lists.
    let mut path: Vec<String> = Vec::new();
    let (mut item, mut graphs) = (Item::default(), 0);
    loop {
        let key = match token(stream)? {
            Token::Word(key) => key,
            Token::End if path.is_empty() && graphs > 0 => return Ok(()),
            Token::End if path.is_empty() => {
                refuse!("there is no `graph [`; if this is not GML, give --format")
            }
            Token::End => {
                refuse!("the file ends inside a list; it is cut short, so save or copy it again")
            }
            Token::Close if !path.is_empty() => {
                close(&path, &mut item, graph)?;
                path.pop();
                continue;
            }
            _ => refuse!("a key is missing here; check the quotes and brackets above"),
        };
        let in_graph = path.first().is_some_and(|top| top == "graph");
        match token(stream)? {
            Token::Open if path.len() == limits::NESTING => {
                refuse!("lists are nested more than {} deep", path.len())
            }
            Token::Open => {
                if path.is_empty() && key == "graph" {
                    graphs += 1;
                    if graphs > 1 {
                        refuse!("a second graph starts here; save each in a file of its own");
                    }
                    graph.builder.declare_directed(false);
                } else if path.len() == 1 {
                    item = Item {
                        line: stream.line(),
                        ..Item::default()
                    };
                }
                path.push(key);
            }
            Token::Word(value) | Token::Text(value) if in_graph => match (&path[1..], key.as_str())
            {
                ([], "directed") => graph
                    .builder
                    .declare_directed(value == "1" || value.eq_ignore_ascii_case("true")),
                ([kind], "id") if kind == "node" => item.id = value,
                ([kind], "source") if kind == "edge" => item.id = value,
                ([kind], "target") if kind == "edge" => item.target = value,
                ([_], _) => item.attributes.push((key, value)),
                _ => {}
            },
            Token::Word(_) | Token::Text(_) => {}
            Token::Close | Token::End => refuse!(
                "the key {} has no value; is the file cut short?",
                quoted(&key)
            ),
        }
    }
}

fn close(path: &[String], item: &mut Item, graph: &mut Graph) -> Result<()> {
    match path {
        [top, kind] if top == "graph" && kind == "node" => graph.node(item),
        [top, kind] if top == "graph" && kind == "edge" => {
            if item.id.is_empty() || item.target.is_empty() {
                refuse!(at item.line, "the edge lacks a source or a target; add it");
            }
            graph.link(item)
        }
        _ => Ok(()),
    }
}

fn token(stream: &mut Stream) -> Result<Token> {
    let first = loop {
        stream.begin_token();
        match stream.take_while(|byte| byte.is_ascii_whitespace(), None)? {
            None => return Ok(Token::End),
            Some(b'#') => stream.take_while(|byte| byte != b'\n', None)?,
            Some(first) => break first,
        };
    };
    let mut bytes = Vec::new();
    let text = |bytes| String::from_utf8(bytes).expect("text cut at ASCII bytes stays UTF-8");
    if !b"[]\"".contains(&first) {
        stream.take_while(
            |byte| !byte.is_ascii_whitespace() && !b"[]\"".contains(&byte),
            Some(&mut bytes),
        )?;
        return Ok(Token::Word(text(bytes)));
    }
    stream.consume(1);
    if first != b'"' {
        return Ok(if first == b'[' {
            Token::Open
        } else {
            Token::Close
        });
    }
    let line = stream.line();
    if stream
        .take_while(|byte| byte != b'"', Some(&mut bytes))?
        .is_none()
    {
        refuse!(at line, "a quote is opened and never closed; close it");
    }
    stream.consume(1);
    Ok(Token::Text(entities::decoded(&text(bytes))))
}
