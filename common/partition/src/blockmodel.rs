//! A blockmodel whose cells share one background rate in each layer. A cell may have a higher rate
//! of its own, if that gains more than it costs to state.
//!
//! So a group costs what its own few cells do, and not a whole row of K. Thousands of groups can be
//! told apart, and they may link within or across.

use rayon::prelude::*;

use crate::cell::Cell;
use crate::math::ln;
use crate::saturation::Saturation;
use crate::table::{Entry, LEAST_SHARED_GROUPS, Table};
use crate::tally::key_of;

/// Rounds that find the cells with rates of their own, and then the background of the others. They
/// end when no background changes by this part.
const BACKGROUND_ROUNDS: usize = 4;
const SETTLED_BACKGROUND: f64 = 0.1;
/// What it costs to state a cell's rate, beside half the logarithm of its links.
const RATE_COST: f64 = 1.0;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LayerRates {
    /// The links that a single group expects for each unit of the product of two masses.
    pub scale: f64,
    /// The rate, over that, of the cells that have none of their own.
    pub background: f64,
    /// All cells together, and those with rates of their own.
    whole: Cell,
    own: Cell,
}

impl LayerRates {
    /// If the cells with rates of their own were these.
    fn fit(&self, own: Cell) -> f64 {
        let rest = self.whole - own;
        own.gain + rest.deviance(rest.expected)
    }
}

/// A cell with a rate of its own, and its entry in a row of the table.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OwnCell {
    pub entry: Entry,
    pub cell: Cell,
}

pub(crate) struct FitChange {
    pub of_cells: f64,
    pub of_credits: f64,
}

/// A table with its rates.
pub(crate) struct Blockmodel<'a> {
    pub table: &'a Table,
    pub layers: Vec<LayerRates>,
    /// For each group, in the order of its row.
    pub own_cells: Vec<Vec<OwnCell>>,
    /// Each group's, for its [`Saturation`].
    credits: Vec<f64>,
    /// The cost of saying which other group a cell is shared with.
    partner_cost: f64,
}

/// One group, or two as one.
type Union<'g> = &'g [usize];

impl<'a> Blockmodel<'a> {
    pub fn new(table: &'a Table) -> Self {
        let mut model = Self {
            table,
            layers: vec![LayerRates::default(); table.form.layers.len()],
            own_cells: Vec::new(),
            credits: Vec::new(),
            partner_cost: ln(table.groups() as f64),
        };
        model.measure_layers();
        model.find_own_cells();

        for _ in 0..BACKGROUND_ROUNDS {
            let mut is_settled = true;
            for rates in &mut model.layers {
                let rest = rates.whole - rates.own;
                let background = (rest.links + 1.0) / (rest.expected.max(0.0) + 1.0);
                is_settled &= (background / rates.background - 1.0).abs() < SETTLED_BACKGROUND;
                rates.background = background;
            }
            model.find_own_cells();
            if is_settled {
                break;
            }
        }
        model.credits = (0..table.groups())
            .map(|group| model.credit(group))
            .collect();
        model
    }

    fn credit(&self, group: usize) -> f64 {
        let mut saturation = Saturation::default();
        for own in &self.own_cells[group] {
            saturation.add(&own.cell, own.entry.ends);
        }
        saturation.credit(self.table, &[group])
    }

    /// The first background is a little below the rate between groups, and below the mean.
    fn measure_layers(&mut self) {
        let table = self.table;
        let form = &table.form;
        let mut inner_links = vec![0.0; self.layers.len()];
        let mut links = inner_links.clone();
        for (group, row) in table.rows.iter().enumerate() {
            for entry in row {
                let layer = form.layer_of(entry.side as usize);
                links[layer] += entry.ends / 2.0;
                if entry.other as usize == group {
                    inner_links[layer] += entry.ends / 2.0;
                }
            }
        }

        let all: Vec<usize> = (0..table.groups()).collect();
        for layer in 0..self.layers.len() {
            self.layers[layer].scale = 1.0;
            let side = form.side(layer, false) as usize;
            let whole = self.within(side, &all, 0.0);
            self.layers[layer].scale = links[layer] / whole.expected.max(1e-9);

            let inner = all
                .iter()
                .map(|&group| self.within(side, &[group], 0.0).expected);
            let outer = links[layer] - inner.sum::<f64>();
            let between = (links[layer] - inner_links[layer] + 1.0) / (outer.max(0.0) + 1.0);
            self.layers[layer].background = between.min(1.0) * 0.75;
            self.layers[layer].whole = Cell {
                links: links[layer],
                expected: links[layer],
                ..whole
            };
        }
    }

    fn find_own_cells(&mut self) {
        let of_row = |(group, row): (usize, &Vec<Entry>)| {
            let own = |&entry: &Entry| {
                Some(OwnCell {
                    entry,
                    cell: self.own_cell(group, &entry)?,
                })
            };
            row.iter().filter_map(own).collect()
        };
        let rows = self
            .table
            .rows
            .par_iter()
            .with_min_len(4 * LEAST_SHARED_GROUPS);
        self.own_cells = rows.enumerate().map(of_row).collect();

        for rates in &mut self.layers {
            rates.own = Cell::default();
        }
        for (group, cells) in self.own_cells.iter().enumerate() {
            for own in cells
                .iter()
                .filter(|own| self.table.is_first_end(group, &own.entry))
            {
                let rates = &mut self.layers[self.table.form.layer_of(own.entry.side as usize)];
                rates.own = rates.own + own.cell;
            }
        }
    }

    #[inline]
    fn mass(&self, groups: Union<'_>, side: usize) -> f64 {
        groups.iter().map(|&g| self.table.mass(g, side)).sum()
    }

    #[inline]
    fn size(&self, groups: Union<'_>) -> f64 {
        groups.iter().map(|&g| self.table.sizes[g]).sum()
    }

    #[inline]
    fn between(&self, side: usize, groups: Union<'_>, other: usize, ends: f64) -> Cell {
        let form = &self.table.form;
        let layer = form.layer_of(side);
        let masses = self.mass(groups, side) * self.table.mass(other, form.opposite(side));
        let pairs = self.size(groups) * self.table.sizes[other];
        Cell {
            links: ends,
            expected: self.layers[layer].scale * masses,
            room: form.layers[layer].trials.unwrap_or(0.0) * pairs,
            gain: 0.0,
        }
    }

    fn within(&self, side: usize, groups: Union<'_>, ends: f64) -> Cell {
        let form = &self.table.form;
        let layer = form.layer_of(side);
        let loops: f64 = groups.iter().map(|&g| self.table.loops(g, layer)).sum();
        let masses = self.mass(groups, side) * self.mass(groups, form.opposite(side)) - loops;
        let pairs = self.size(groups) * (self.size(groups) - 1.0);

        let counted = if form.directed { 1.0 } else { 0.5 };
        Cell {
            links: counted * ends,
            expected: counted * self.layers[layer].scale * masses,
            room: counted * form.layers[layer].trials.unwrap_or(0.0) * pairs,
            gain: 0.0,
        }
    }

    /// The cell with its gain, if a rate of its own gains more over the background than it costs.
    #[inline]
    fn with_own_rate(&self, side: usize, cell: Cell, place_cost: f64) -> Option<Cell> {
        let background = self.layers[self.table.form.layer_of(side)].background * cell.expected;
        let excess = cell.links - background;

        // No deviance exceeds this χ², which needs no logarithm.
        let is_slight = 3.0 * excess * excess < (RATE_COST + place_cost) * background;
        if excess <= 0.0 || is_slight || (cell.links < 2.0 && place_cost > 0.0) {
            return None;
        }
        let cost = RATE_COST + place_cost + ln(cell.links) / 2.0;
        (cell.deviance(background) > cost).then(|| Cell {
            gain: cell.deviance(cell.expected) - cost,
            ..cell
        })
    }

    pub fn cell(&self, group: usize, entry: &Entry) -> Cell {
        let side = entry.side as usize;
        match entry.other as usize {
            other if other == group => self.within(side, &[group], entry.ends),
            other => self.between(side, &[group], other, entry.ends),
        }
    }

    /// An entry's cell, if that has a rate of its own.
    #[inline]
    fn own_cell(&self, group: usize, entry: &Entry) -> Option<Cell> {
        let is_inner = entry.other as usize == group;
        let place_cost = if is_inner { 0.0 } else { self.partner_cost };
        self.with_own_rate(entry.side as usize, self.cell(group, entry), place_cost)
    }

    /// Whether a group's highest rate is with itself.
    pub fn is_community(&self, group: usize) -> bool {
        let cells = self.own_cells[group].iter();
        let highest = cells.max_by(|a, b| a.cell.rate().total_cmp(&b.cell.rate()));
        highest.is_some_and(|own| own.entry.other as usize == group)
    }

    /// The log-likelihood that the groups gain over a single one, less the cost of their rates.
    pub fn fit(&self) -> f64 {
        if self.table.groups() == 1 {
            return 0.0;
        }
        let of_layers: f64 = self.layers.iter().map(|rates| rates.fit(rates.own)).sum();
        of_layers + self.credits()
    }

    pub fn credits(&self) -> f64 {
        self.credits.iter().sum()
    }

    /// The change in the fit from merging two groups, while the same backgrounds and costs decide
    /// which cells have rates of their own, and the other groups keep their credits. `changes` is room to work in.
    pub fn merged_fit(&self, a: usize, b: usize, changes: &mut Vec<Cell>) -> FitChange {
        changes.clear();
        changes.resize(self.layers.len(), Cell::default());
        let mut saturation = Saturation::default();
        self.merge_outer_cells(a, b, changes, &mut saturation);
        self.merge_inner_cells(a, b, changes, &mut saturation);
        let credit = saturation.credit(self.table, &[a, b]) - self.credits[a] - self.credits[b];

        let changed = self
            .layers
            .iter()
            .zip(changes)
            .filter(|(_, change)| **change != Cell::default());
        let of_layers =
            changed.map(|(rates, change)| rates.fit(rates.own + *change) - rates.fit(rates.own));
        FitChange {
            of_cells: of_layers.sum(),
            of_credits: credit,
        }
    }

    /// The cells with other groups. A merged one can have a rate of its own only if both of its
    /// parts hold links, or one had such a rate; so the longer row need not be gone through.
    fn merge_outer_cells(
        &self,
        a: usize,
        b: usize,
        changes: &mut [Cell],
        saturation: &mut Saturation,
    ) {
        let table = self.table;
        let [short, long] = if table.rows[a].len() <= table.rows[b].len() {
            [a, b]
        } else {
            [b, a]
        };
        let is_outer = |entry: &Entry| ![a, b].contains(&(entry.other as usize));
        let layer_of = |entry: &Entry| table.form.layer_of(entry.side as usize);
        let mut add_merged = |entry: &Entry, ends: f64| {
            let side = entry.side as usize;
            let cell = self.between(side, &[a, b], entry.other as usize, ends);
            if let Some(cell) = self.with_own_rate(side, cell, self.partner_cost) {
                changes[layer_of(entry)] = changes[layer_of(entry)] + cell;
                saturation.add(&cell, ends);
            }
        };

        let mut rest = &table.rows[long][..];
        for entry in table.rows[short].iter().filter(|entry| is_outer(entry)) {
            rest = from_key(rest, entry.key());
            let shared = rest.first().filter(|other| other.key() == entry.key());
            add_merged(entry, entry.ends + shared.map_or(0.0, |other| other.ends));
        }
        rest = &table.rows[short];
        for OwnCell { entry, .. } in self.own_cells[long]
            .iter()
            .filter(|own| is_outer(&own.entry))
        {
            rest = from_key(rest, entry.key());
            if rest.first().is_none_or(|other| other.key() != entry.key()) {
                add_merged(entry, entry.ends);
            }
        }

        for group in [a, b] {
            // A cell within the two is met at both of its ends.
            let is_counted =
                |own: &&OwnCell| is_outer(&own.entry) || table.is_first_end(group, &own.entry);
            for own in self.own_cells[group].iter().filter(is_counted) {
                changes[layer_of(&own.entry)] = changes[layer_of(&own.entry)] - own.cell;
            }
        }
    }

    fn merge_inner_cells(
        &self,
        a: usize,
        b: usize,
        changes: &mut [Cell],
        saturation: &mut Saturation,
    ) {
        for (layer, change) in changes.iter_mut().enumerate() {
            let side = self.table.form.side(layer, false);
            let ends = |[from, to]: [usize; 2]| self.table.ends(from, key_of(side, to as u32));
            let ends = [[a, a], [a, b], [b, a], [b, b]].map(ends).iter().sum();

            let inner = self.within(side as usize, &[a, b], ends);
            if let Some(cell) = self.with_own_rate(side as usize, inner, 0.0) {
                *change = *change + cell;
                saturation.add(&cell, 2.0 * cell.links);
            }
        }
    }
}

/// The part of a row from a key on. It is quickest when that is near the start.
#[inline]
fn from_key(mut row: &[Entry], key: u64) -> &[Entry] {
    const STRIDE: usize = 16;
    while row.len() > STRIDE && row[STRIDE].key() <= key {
        row = &row[STRIDE..];
    }
    let earlier = row.iter().take_while(|entry| entry.key() < key).count();
    &row[earlier..]
}
