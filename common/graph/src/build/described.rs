//! The attributes that a graph file gives its nodes, one node at a time.

use mmsb_team::Team;

use crate::error::Result;
use crate::side::{NodeColumn, cell_or_gap};
use crate::{Texts, limits};

#[derive(Default)]
pub struct Described {
    /// Each row's node.
    keys: Vec<u32>,
    /// A column may end early.
    pub columns: Vec<NodeColumn>,
    /// Whether there were more attributes than may be kept.
    pub has_more: bool,
}

impl Described {
    /// Of a name that is given twice, the first value counts.
    pub fn add<'a>(&mut self, key: u32, values: impl Iterator<Item = (&'a str, &'a str)>) {
        let row = self.keys.len();
        self.keys.push(key);

        for (name, value) in values {
            let Some(column) = self.column(name) else {
                self.has_more = true;
                continue;
            };
            while column.cells.len() < row {
                column.cells.push("");
            }
            if column.cells.len() == row {
                column.cells.push(cell_or_gap(value));
            }
        }
    }

    fn column(&mut self, name: &str) -> Option<&mut NodeColumn> {
        let known = self.columns.iter().position(|column| column.name == name);
        let place = known.unwrap_or(self.columns.len());
        if known.is_none() && place < limits::ATTRIBUTES {
            self.columns.push(NodeColumn::named(name));
        }
        self.columns.get_mut(place)
    }

    /// Each row's node, and the columns, for all members. Only the first has read any, and `number` turns its
    /// keys into nodes.
    pub fn share(
        self,
        team: &dyn Team,
        number: impl Fn(u32) -> u32,
    ) -> Result<(Vec<u32>, Vec<NodeColumn>)> {
        let names: Vec<&str> = self
            .columns
            .iter()
            .map(|column| column.name.as_str())
            .collect();
        let names = team.gather_texts(&names)?.concat();
        if names.is_empty() {
            return Ok(Default::default());
        }

        let nodes = team.concat(self.keys.into_iter().map(number).collect())?;
        let mut columns = Vec::new();
        for (place, name) in names.iter().enumerate() {
            let own = self
                .columns
                .get(place)
                .into_iter()
                .flat_map(|column| column.cells.iter());
            let cells = team.gather_texts(&Vec::from_iter(own))?.concat();
            let padded = cells
                .iter()
                .map(String::as_str)
                .chain(std::iter::repeat(""));
            columns.push(NodeColumn {
                cells: Texts::from_iter(padded.take(nodes.len())),
                ..NodeColumn::named(name)
            });
        }
        Ok((nodes, columns))
    }
}
