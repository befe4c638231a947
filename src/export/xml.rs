//! Writes XML through quick-xml, with one line for each node or link.

use std::borrow::Cow;
use std::io::{self, Write};

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesEnd, BytesStart, BytesText, Event};

/// Two spaces for each level; no format nests its lines deeper.
const LINE_START: &str = "\n        ";

/// Names with their values, which may be any text.
type XmlAttributes<'a> = &'a [(&'a str, &'a str)];

pub struct Xml<W> {
    writer: Writer<W>,
    /// The elements that are open, the innermost last.
    open: Vec<&'static str>,
}

impl<W: Write> Xml<W> {
    pub fn begin(out: W) -> io::Result<Self> {
        let mut writer = Writer::new(out);
        writer.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
        Ok(Self {
            writer,
            open: Vec::new(),
        })
    }

    /// Starts a line, indented for a child of the open element.
    pub fn line(&mut self) -> io::Result<&mut Self> {
        self.break_line(self.open.len())?;
        Ok(self)
    }

    pub fn open(&mut self, name: &'static str, attributes: XmlAttributes) -> io::Result<()> {
        self.open.push(name);
        self.writer.write_event(Event::Start(tag(name, attributes)))
    }

    pub fn close(&mut self) -> io::Result<()> {
        let name = self.open.pop().expect("an element is open");
        self.writer.write_event(Event::End(BytesEnd::new(name)))
    }

    pub fn close_on_new_line(&mut self) -> io::Result<()> {
        self.break_line(self.open.len() - 1)?;
        self.close()
    }

    pub fn empty(&mut self, name: &str, attributes: XmlAttributes) -> io::Result<()> {
        self.writer.write_event(Event::Empty(tag(name, attributes)))
    }

    pub fn text(&mut self, text: &str) -> io::Result<()> {
        let text = representable(text);
        self.writer.write_event(Event::Text(BytesText::new(&text)))
    }

    /// Closes all that is open, and ends the last line.
    pub fn finish(mut self) -> io::Result<()> {
        while !self.open.is_empty() {
            self.close_on_new_line()?;
        }
        self.break_line(0)
    }

    fn break_line(&mut self, depth: usize) -> io::Result<()> {
        self.text(&LINE_START[..1 + 2 * depth])
    }
}

/// quick-xml writes tabs and line ends in a value as references, which readers do not turn into spaces.
fn tag<'a>(name: &'a str, attributes: XmlAttributes) -> BytesStart<'a> {
    let mut tag = BytesStart::new(name);
    for &(key, value) in attributes {
        tag.push_attribute((key, representable(value)));
    }
    tag
}

/// Whether XML 1.0 has no way to hold the character, not even as a reference.
fn is_forbidden(character: char) -> bool {
    match character {
        '\t' | '\n' | '\r' => false,
        '\0'..' ' | '\u{fffe}' | '\u{ffff}' => true,
        _ => false,
    }
}

/// Spells out each forbidden character, as in `\u{1b}`.
fn representable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_forbidden) {
        return Cow::Borrowed(text);
    }

    let mut spelled = String::new();
    for character in text.chars() {
        if is_forbidden(character) {
            spelled.extend(character.escape_default());
        } else {
            spelled.push(character);
        }
    }
    Cow::Owned(spelled)
}

#[cfg(test)]
mod tests {
    use super::Xml;

    #[test]
    fn any_text_stays_text() {
        let hostile = "<a b=\"c\">&\t\n\r\u{1b}\u{ffff}é";
        let mut bytes = Vec::new();
        let mut xml = Xml::begin(&mut bytes).unwrap();
        xml.open("node", &[("id", hostile)]).unwrap();
        xml.text(hostile).unwrap();
        xml.close().unwrap();

        let markup = "&lt;a b=&quot;c&quot;&gt;&amp;";
        let rest = r"&#13;\u{1b}\u{ffff}é";
        let expected = format!("<node id=\"{markup}&#9;&#10;{rest}\">{markup}\t\n{rest}</node>");
        let written = String::from_utf8(bytes).unwrap();
        assert!(written.ends_with(&expected), "{written}");
    }
}
