//! The change in a blockmodel's fit from merging two groups.

use crate::blockmodel::{Blockmodel, OwnCell};
use crate::cell::Cell;
use crate::saturation::Saturation;
use crate::table::Entry;
use crate::tally::key_of;

/// A hub has so many cells with rates of their own, and so many times the links of its partner. Each of
/// thousands of small groups may try it, so its cells are not gone through for each.
const HUB_CELLS: usize = 256;
const HUB_VOLUME: f64 = 100.0;

pub(crate) struct FitChange {
    pub of_cells: f64,
    pub of_credits: f64,
}

/// Two groups as one, while their cells are worked out.
struct Merged<'a> {
    model: &'a Blockmodel<'a>,
    groups: [usize; 2],
    /// In each layer's cells with rates of their own.
    changes: &'a mut [Cell],
    saturation: Saturation,
}

impl Blockmodel<'_> {
    /// The same backgrounds and costs decide which cells have rates of their own, and the other groups
    /// keep their credits. `changes` is room to work in.
    pub fn merged_fit(&self, a: usize, b: usize, changes: &mut Vec<Cell>) -> FitChange {
        let table = self.table;
        let [short, long] = match table.rows[a].len() <= table.rows[b].len() {
            true => [a, b],
            false => [b, a],
        };
        changes.clear();
        changes.resize(self.layers.len(), Cell::default());
        let mut merged = Merged {
            model: self,
            groups: [a, b],
            changes,
            saturation: Saturation::default(),
        };

        let is_hub = self.own_cells[long].len() > HUB_CELLS
            && table.volumes[long] > HUB_VOLUME * table.volumes[short];
        match is_hub {
            true => merged.stretch_unshared_cells(short, long),
            false => merged.renew_unshared_cells(short, long),
        }
        for own in &self.own_cells[short] {
            merged.remove(short, own);
        }
        merged.add_shared_cells(short, long);
        merged.add_inner_cells();

        let credit = merged.saturation.credit(table, &[a, b]);
        let changed = self.layers.iter().zip(changes);
        let changed = changed.filter(|(_, change)| **change != Cell::default());
        let of_layers =
            changed.map(|(rates, change)| rates.fit(rates.own + *change) - rates.fit(rates.own));
        FitChange {
            of_cells: of_layers.sum(),
            of_credits: credit - self.credits[a] - self.credits[b],
        }
    }
}

impl Merged<'_> {
    fn is_outer(&self, entry: &Entry) -> bool {
        !self.groups.contains(&(entry.other as usize))
    }

    fn change(&mut self, side: u32, by: Cell) {
        let change = &mut self.changes[self.model.table.form.layer_of(side as usize)];
        *change = *change + by;
    }

    /// A cell within the two is met at both of its ends, and is removed at one.
    fn remove(&mut self, group: usize, own: &OwnCell) {
        if self.is_outer(&own.entry) || self.model.table.is_first_end(group, &own.entry) {
            self.change(own.entry.side, Cell::default() - own.cell);
        }
    }

    fn add_outer(&mut self, entry: &Entry, ends: f64) {
        let model = self.model;
        let side = entry.side as usize;
        let cell = model.between(side, &self.groups, entry.other as usize, ends);
        if let Some(cell) = model.with_own_rate(side, cell, model.partner_cost) {
            self.change(entry.side, cell);
            self.saturation.add(&cell, ends);
        }
    }

    /// Those with other groups in which the shorter row has links.
    fn add_shared_cells(&mut self, short: usize, long: usize) {
        let rows = &self.model.table.rows;
        let mut rest = &rows[long][..];
        for entry in &rows[short] {
            if self.is_outer(entry) {
                rest = from_key(rest, entry.key());
                let shared = rest.first().filter(|other| other.key() == entry.key());
                self.add_outer(entry, entry.ends + shared.map_or(0.0, |other| other.ends));
            }
        }
    }

    /// Removes the longer row's cells. One that it does not share can have a rate of its own only if
    /// it had one.
    fn renew_unshared_cells(&mut self, short: usize, long: usize) {
        let model = self.model;
        let mut rest = &model.table.rows[short][..];
        for own @ OwnCell { entry, .. } in &model.own_cells[long] {
            self.remove(long, own);
            rest = from_key(rest, entry.key());
            let is_shared = rest.first().is_some_and(|other| other.key() == entry.key());
            if self.is_outer(entry) && !is_shared {
                self.add_outer(entry, entry.ends);
            }
        }
    }

    /// The same for a hub, whose unshared cells are taken to keep their rates. Only their sum grows.
    fn stretch_unshared_cells(&mut self, short: usize, hub: usize) {
        let model = self.model;
        let sides = model.table.form.sides();
        let cells = &model.own_cells[hub];
        let mut totals = model.own_totals[hub * sides..][..sides].to_vec();
        self.saturation = model.saturations[hub];

        let groups = self.groups;
        let outer = model.table.rows[short].iter();
        let outer = outer.filter(|entry| !groups.contains(&(entry.other as usize)));
        let inner =
            (0..sides as u32).flat_map(|side| groups.map(|group| key_of(side, group as u32)));
        for key in outer.map(Entry::key).chain(inner) {
            if let Ok(place) = cells.binary_search_by_key(&key, |own| own.entry.key()) {
                let own = &cells[place];
                self.remove(hub, own);
                self.saturation.add(&own.cell, -own.entry.ends);
                totals[own.entry.side as usize] = totals[own.entry.side as usize] - own.cell;
            }
        }

        for (side, before) in totals.into_iter().enumerate() {
            if before.links > 0.0 {
                let mut after = before;
                after.expected *= model.mass(&groups, side) / model.mass(&[hub], side);
                after.room *= model.size(&groups) / model.size(&[hub]);
                after.gain += after.deviance(after.expected) - before.deviance(before.expected);
                self.change(side as u32, after - before);
            }
        }
    }

    fn add_inner_cells(&mut self) {
        let model = self.model;
        let [a, b] = self.groups;
        for layer in 0..self.changes.len() {
            let side = model.table.form.side(layer, false);
            let ends = |[from, to]: [usize; 2]| model.table.ends(from, key_of(side, to as u32));
            let ends = [[a, a], [a, b], [b, a], [b, b]].map(ends).iter().sum();

            let inner = model.within(side as usize, &[a, b], ends);
            if let Some(cell) = model.with_own_rate(side as usize, inner, 0.0) {
                self.change(side, cell);
                self.saturation.add(&cell, 2.0 * cell.links);
            }
        }
    }
}

/// The part of a row from a key on. It is quickest when that is near the start.
#[inline]
fn from_key(mut row: &[Entry], key: u64) -> &[Entry] {
    for stride in [256, 16] {
        while row.len() > stride && row[stride].key() <= key {
            row = &row[stride..];
        }
    }
    let earlier = row.iter().take_while(|entry| entry.key() < key).count();
    &row[earlier..]
}
