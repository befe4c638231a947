//! The nodes of a DL file's rows, or of its columns where those differ.

use foldhash::HashMap;

use crate::error::{Result, refuse};
use crate::table::number::whole_number;
use crate::text::quoted;
use crate::{Builder, Node};

pub struct Mode {
    /// The number of nodes before this mode's.
    offset: usize,
    size: usize,
    /// Each label's node, counted from 1.
    numbers: HashMap<String, usize>,
}

impl Mode {
    pub fn new(
        offset: usize,
        size: usize,
        labels: Vec<String>,
        builder: &mut Builder,
    ) -> Result<Self> {
        for (label, number) in labels.iter().zip(offset + 1..) {
            builder.label(builder.declared(number)?, label.clone());
        }

        Ok(Self {
            offset,
            size,
            numbers: labels.into_iter().zip(1..).collect(),
        })
    }

    /// Counted from 1.
    pub fn nth(&self, number: usize, builder: &Builder) -> Result<Node> {
        let size = self.size;
        if !(1..=size).contains(&number) {
            refuse!("node {number} is outside 1 to {size}; correct it or the declared size");
        }
        builder.declared(self.offset + number)
    }

    /// The node that a word of the data means. Unless labels are `embedded`, a number is taken for a number.
    pub fn node(&mut self, word: &str, embedded: bool, builder: &mut Builder) -> Result<Node> {
        match self.numbers.get(word) {
            Some(&number) if embedded || word.parse::<usize>().is_err() => {
                self.nth(number, builder)
            }
            None if embedded => self.add_label(word, builder),
            _ => self.nth(whole_number(word)?, builder),
        }
    }

    /// An embedded label takes the next free number when it is first met.
    fn add_label(&mut self, label: &str, builder: &mut Builder) -> Result<Node> {
        let number = self.numbers.len() + 1;
        if number > self.size {
            refuse!(
                "{} is one node more than the {} declared; correct it or n",
                quoted(label),
                self.size
            );
        }
        self.numbers.insert(label.to_owned(), number);

        let node = self.nth(number, builder)?;
        builder.label(node, label.to_owned());
        Ok(node)
    }
}
