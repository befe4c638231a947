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
    pub own: Cell,
}

impl LayerRates {
    /// If the cells with rates of their own were these.
    pub fn fit(&self, own: Cell) -> f64 {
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

/// A table with its rates.
pub(crate) struct Blockmodel<'a> {
    pub table: &'a Table,
    pub layers: Vec<LayerRates>,
    /// For each group, in the order of its row.
    pub own_cells: Vec<Vec<OwnCell>>,
    /// For each group and side, the sum of those.
    pub own_totals: Vec<Cell>,
    /// For each group.
    pub saturations: Vec<Saturation>,
    pub credits: Vec<f64>,
    /// The cost of saying which other group a cell is shared with.
    pub partner_cost: f64,
}

/// One group, or two as one.
type Union<'g> = &'g [usize];

impl<'a> Blockmodel<'a> {
    pub fn new(table: &'a Table) -> Self {
        let mut model = Self {
            table,
            layers: vec![LayerRates::default(); table.form.layers.len()],
            own_cells: Vec::new(),
            own_totals: Vec::new(),
            saturations: Vec::new(),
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
        model.add_up_own_cells();
        model
    }

    fn add_up_own_cells(&mut self) {
        let sides = self.table.form.sides();
        self.own_totals = vec![Cell::default(); self.table.groups() * sides];
        for (group, cells) in self.own_cells.iter().enumerate() {
            let mut saturation = Saturation::default();
            for own in cells {
                saturation.add(&own.cell, own.entry.ends);
                let total = &mut self.own_totals[group * sides + own.entry.side as usize];
                *total = *total + own.cell;
            }
            self.credits.push(saturation.credit(self.table, &[group]));
            self.saturations.push(saturation);
        }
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
            let mut whole = self.within(side, &all, 0.0);
            if let Some(sources) = table.source_groups {
                let pairs = self.size(&all[..sources]) * self.size(&all[sources..]);
                whole.room = form.layers[layer].trials.unwrap_or(0.0) * pairs;
            }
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
    pub fn mass(&self, groups: Union<'_>, side: usize) -> f64 {
        groups.iter().map(|&g| self.table.mass(g, side)).sum()
    }

    #[inline]
    pub fn size(&self, groups: Union<'_>) -> f64 {
        groups.iter().map(|&g| self.table.sizes[g]).sum()
    }

    #[inline]
    pub fn between(&self, side: usize, groups: Union<'_>, other: usize, ends: f64) -> Cell {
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

    pub fn within(&self, side: usize, groups: Union<'_>, ends: f64) -> Cell {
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
    pub fn with_own_rate(&self, side: usize, cell: Cell, place_cost: f64) -> Option<Cell> {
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
        if self.table.is_single() {
            return 0.0;
        }
        let of_layers: f64 = self.layers.iter().map(|rates| rates.fit(rates.own)).sum();
        of_layers + self.credits()
    }

    pub fn credits(&self) -> f64 {
        self.credits.iter().sum()
    }
}
