//! Walks an XML document as a stream. No entity is fetched, and none that the document defines is expanded.

use std::borrow::Cow;

use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::{Reader, XmlVersion, escape};

use crate::error::{Result, refuse};
use crate::input::{Stream, Text};
use crate::text::{LONGEST_CAUSE, quoted, shortened};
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
                let value = attribute.normalized_value(XmlVersion::Implicit1_0);
                return value.map(Some).map_err(broken);
            }
        }
        Ok(None)
    }

    /// Whether the attribute has this value; `None` if it is absent.
    pub fn equals(&self, name: &str, wanted: &str) -> Result<Option<bool>> {
        Ok(self.get(name)?.map(|value| value == wanted))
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
    let mut walker = Walker {
        visitor,
        text: String::new(),
        depth: 0,
    };

    let mut buffer = Vec::new();
    loop {
        buffer.clear();
        reader.get_mut().begin_token();
        let line = reader.get_mut().line();

        let event = reader.read_event_into(&mut buffer);
        let event = event.map_err(|error| unreadable(error).at(line))?;
        if matches!(event, Event::Eof) && walker.depth == 0 {
            return Ok(reader.into_inner().text);
        }
        walker.take(event, line).map_err(|error| error.at(line))?;
    }
}

struct Walker<'a, V> {
    visitor: &'a mut V,
    /// What has stood since the last tag.
    text: String,
    depth: usize,
}

impl<V: Visitor> Walker<'_, V> {
    fn take(&mut self, event: Event, line: usize) -> Result<()> {
        match event {
            Event::Start(_) if self.depth == limits::NESTING => {
                refuse!("elements are nested more than {} deep", limits::NESTING)
            }
            Event::Start(tag) => self.open(&tag, line)?,
            Event::Empty(tag) => {
                self.open(&tag, line)?;
                self.close(tag.name().0)?;
            }
            Event::End(tag) => self.close(tag.name().0)?,
            Event::Text(piece) => self.text.push_str(&piece),
            Event::CData(piece) => self.text.push_str(&piece),
            Event::GeneralRef(entity) => self.expand(&entity)?,
            Event::Eof => return Err(cut_short()),
            Event::Comment(_) | Event::Decl(_) | Event::PI(_) | Event::DocType(_) => {}
        }

        if self.text.len() > limits::LINE {
            refuse!("an element's text is longer than {} MiB", limits::LINE_MIB);
        }
        Ok(())
    }

    fn open(&mut self, tag: &BytesStart, line: usize) -> Result<()> {
        self.depth += 1;
        self.visitor.open(&Element {
            tag,
            line,
            text_before: &self.text,
        })?;
        self.text.clear();
        Ok(())
    }

    fn close(&mut self, name: &str) -> Result<()> {
        self.depth -= 1;
        self.visitor.close(local(name), &self.text)?;
        self.text.clear();
        Ok(())
    }

    fn expand(&mut self, entity: &BytesRef) -> Result<()> {
        if let Some(character) = entity.resolve_char_ref().map_err(broken)? {
            self.text.push(character);
        } else if let Some(predefined) = escape::resolve_xml_entity(entity) {
            self.text.push_str(predefined);
        } else {
            let name = quoted(entity);
            refuse!("the entity {name} is not expanded; write its text out");
        }
        Ok(())
    }
}

fn local(name: &str) -> &str {
    name.rsplit_once(':').map_or(name, |(_, local)| local)
}

fn cut_short() -> ReadError {
    ReadError::new(
        "the XML ends before its elements are closed; \
         the file is cut short, so save or copy it again",
    )
}

fn broken(error: impl ToString) -> ReadError {
    let cause = shortened(&error.to_string(), LONGEST_CAUSE);
    ReadError::new(format!(
        "the XML is broken ({cause}); mend it, or export it again"
    ))
}

fn unreadable(error: quick_xml::Error) -> ReadError {
    // Our own refusals come back through the parser as errors of input.
    if let quick_xml::Error::Io(cause) = &error
        && let Some(inner) = cause.get_ref()
        && let Some(refusal) = inner.downcast_ref::<ReadError>()
    {
        return refusal.clone();
    }

    match &error {
        quick_xml::Error::Syntax(kind) if kind.to_string().contains("end of input") => cut_short(),
        _ => broken(error),
    }
}
