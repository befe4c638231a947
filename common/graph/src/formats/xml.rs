//! Walks an XML document as a stream. No entity is fetched, and none that the document defines is expanded.

use std::borrow::Cow;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion, escape};

use crate::error::{Result, refuse};
use crate::input::{Stream, Text};
use crate::text::{quoted, shortened};
use crate::{ReadError, limits};

pub struct Element<'a> {
    tag: &'a BytesStart<'a>,
    pub line: usize,
    /// What stood between the last tag and this one.
    pub text_before: &'a str,
}

impl Element<'_> {
    /// Without any namespace prefix.
    pub fn name(&self) -> &str {
        local(self.tag.name().0)
    }

    pub fn get(&self, name: &str) -> Result<Option<Cow<'_, str>>> {
        for attribute in self.tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(broken)?;
            if attribute.key.0 == name {
                return attribute
                    .normalized_value(XmlVersion::Implicit1_0)
                    .map(Some)
                    .map_err(broken);
            }
        }
        Ok(None)
    }

    pub fn require(&self, name: &str) -> Result<Cow<'_, str>> {
        match self.get(name)? {
            Some(value) => Ok(value),
            None => refuse!("this <{}> has no {name}; add one", self.name()),
        }
    }
}

pub trait Visitor {
    fn open(&mut self, element: &Element) -> Result<()>;
    /// `text` is what stood between the last tag and this one.
    fn close(&mut self, name: &str, text: &str) -> Result<()>;
}

/// Returns the text, read to its end.
pub fn walk(text: Text, visitor: &mut impl Visitor) -> Result<Text> {
    let mut reader = Reader::from_reader(Stream::new(text));
    let (mut buffer, mut text, mut depth) = (Vec::new(), String::new(), 0);
    loop {
        buffer.clear();
        reader.get_mut().begin_token();
        let line = reader.get_mut().line();
        let mut step = || {
            match reader.read_event_into(&mut buffer).map_err(unreadable)? {
                Event::Start(_) if depth == limits::NESTING => {
                    refuse!("elements are nested more than {depth} deep")
                }
                Event::Start(tag) => {
                    depth += 1;
                    visitor.open(&Element {
                        tag: &tag,
                        line,
                        text_before: &text,
                    })?;
                    text.clear();
                }
                Event::Empty(tag) => {
                    visitor.open(&Element {
                        tag: &tag,
                        line,
                        text_before: &text,
                    })?;
                    visitor.close(local(tag.name().0), "")?;
                    text.clear();
                }
                Event::End(tag) => {
                    depth -= 1;
                    visitor.close(local(tag.name().0), &text)?;
                    text.clear();
                }
                Event::Text(piece) => text.push_str(&piece),
                Event::CData(piece) => text.push_str(&piece),
                Event::GeneralRef(name) => {
                    match (
                        name.resolve_char_ref().map_err(broken)?,
                        escape::resolve_xml_entity(&name),
                    ) {
                        (Some(character), _) => text.push(character),
                        (None, Some(predefined)) => text.push_str(predefined),
                        (None, None) => refuse!(
                            "the entity {} is not expanded; write its text out",
                            quoted(&name)
                        ),
                    }
                }
                Event::Eof if depth > 0 => return Err(cut_short()),
                Event::Eof => return Ok(false),
                Event::Comment(_) | Event::Decl(_) | Event::PI(_) | Event::DocType(_) => {}
            }
            if text.len() > limits::LINE {
                refuse!(
                    "an element's text is longer than {} MiB",
                    limits::LINE >> 20
                );
            }
            Ok(true)
        };
        if !step().map_err(|error| error.at(line))? {
            return Ok(reader.into_inner().text);
        }
    }
}

fn local(name: &str) -> &str {
    name.rsplit_once(':').map_or(name, |(_, local)| local)
}

fn cut_short() -> ReadError {
    ReadError::new(
        "the XML ends before its elements are closed; the file is cut short, so save or copy it again",
    )
}

fn broken(error: impl ToString) -> ReadError {
    ReadError::new(format!(
        "the XML is broken ({}); mend it, or export it again",
        shortened(&error.to_string(), 150)
    ))
}

fn unreadable(error: quick_xml::Error) -> ReadError {
    match &error {
        quick_xml::Error::Io(cause) => cause
            .get_ref()
            .and_then(|cause| cause.downcast_ref().cloned()),
        quick_xml::Error::Syntax(kind) if kind.to_string().contains("end of input") => {
            Some(cut_short())
        }
        _ => None,
    }
    .unwrap_or_else(|| broken(error))
}
