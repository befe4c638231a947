//! What programs put around a row's names, and is no part of them: `(1, 2),` or `a -> b;`.

use std::borrow::Cow;

use super::split::{self, Cells};
use crate::Separator;

/// Stands for an `NA` without quotes in a file that quotes its names, as R's do.
pub const BARE_NA: &str = "<NA>";

/// What may stand between the names in one cell.
pub const MARKS: [char; 4] = [';', '|', ',', ' '];

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Wrapping {
    /// The brackets around each row.
    brackets: Option<[char; 2]>,
    ends_in_semicolon: bool,
    /// As in `a: b c`.
    has_colon: bool,
    /// Whether the separator is the head of `->`.
    pub has_arrow: bool,
    quotes_names: bool,
}

impl Wrapping {
    /// The first line may be a header, and is no evidence.
    pub fn sniff(lines: &[&str]) -> Self {
        let below = lines.get(1..).unwrap_or(&[]);
        let all = |holds: &dyn Fn(&str) -> bool| {
            !below.is_empty() && below.iter().all(|line| holds(line.trim()))
        };
        let are_around = |[open, close]: &[char; 2]| {
            all(&|line| {
                let inside = line
                    .trim_end_matches([',', ';'])
                    .strip_prefix(*open)
                    .and_then(|rest| rest.strip_suffix(*close));
                inside.is_some_and(|inside| {
                    inside.find(*close) >= inside.find(*open)
                        && inside.contains(*open) == inside.contains(*close)
                })
            })
        };

        // `a -> b 3` is three columns and a weight. Only names that spaces cannot part need the arrow.
        let words = |line: &str| line.split_whitespace().count();
        let is_spaced = all(&|line| {
            line.split_whitespace().nth(1) == Some("->") && words(line) == words(below[0])
        });
        Self {
            brackets: [['(', ')'], ['[', ']']].into_iter().find(are_around),
            ends_in_semicolon: all(&|line| line.ends_with(';')),
            has_colon: all(&|line| {
                line.split_whitespace().next().is_some_and(|first| {
                    first.len() > 1 && first.ends_with(':') && !first.contains([',', ';'])
                })
            }),
            has_arrow: !is_spaced
                && all(&|line| {
                    line.matches('>').count() == 1
                        && line.contains("->")
                        && !line.contains([',', '\t'])
                }),
            quotes_names: all(&|line| line.starts_with('"') || line.starts_with("NA"))
                && below.iter().any(|line| line.starts_with('"')),
        }
    }

    pub fn separator(self) -> Option<Separator> {
        self.has_arrow.then_some(Separator(b'>'))
    }

    pub fn is_plain(self) -> bool {
        self == Self::default()
    }

    /// Of a whole line.
    pub fn inside(self, line: &str) -> &str {
        self.without_end(self.without_start(line))
    }

    fn without_start(self, text: &str) -> &str {
        self.brackets
            .and_then(|[open, _]| text.trim_start().strip_prefix(open))
            .unwrap_or(text)
    }

    fn without_end(self, text: &str) -> &str {
        match self.brackets {
            Some([_, close]) => text
                .trim_end()
                .trim_end_matches([',', ';'])
                .strip_suffix(close)
                .unwrap_or(text),
            None if self.ends_in_semicolon => text.trim_end().trim_end_matches(';'),
            None => text,
        }
    }

    /// For the `cells` of a row of this `text`.
    pub fn remove<'a>(self, text: &'a str, cells: &mut Cells<'a>) {
        if self.brackets.is_some() {
            cells.pop_if(|last| last.is_empty());
        }
        let count = cells.len();
        for (place, cell) in cells.iter_mut().enumerate() {
            let Cow::Borrowed(mut name) = *cell else {
                continue;
            };
            let start = name.as_ptr().addr() - text.as_ptr().addr();
            if text.as_bytes()[..start].ends_with(b"\"") {
                continue;
            }

            if place == 0 {
                name = self.without_start(name);
                name = name
                    .strip_suffix('-')
                    .filter(|_| self.has_arrow)
                    .or(name.strip_suffix(':').filter(|_| self.has_colon))
                    .unwrap_or(name);
            }
            if place + 1 == count {
                name = self.without_end(name);
            }
            name = split::trimmed(name);
            *cell = Cow::Borrowed(match name {
                "NA" if self.quotes_names => BARE_NA,
                _ if self.brackets.is_some() || self.ends_in_semicolon || self.has_arrow => {
                    unquoted(name)
                }
                _ => name,
            });
        }
    }
}

pub fn unquoted(text: &str) -> &str {
    ['\'', '"']
        .into_iter()
        .find_map(|quote| text.strip_prefix(quote)?.strip_suffix(quote))
        .unwrap_or(text)
}

/// The names in one cell, without the brackets and quotes of a Python list.
pub fn parts(cell: &str, mark: char) -> impl Iterator<Item = &str> {
    let inside = cell
        .strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'))
        .unwrap_or(cell);
    inside
        .split(mark)
        .map(|part| unquoted(part.trim()))
        .filter(|part| !part.is_empty())
}
