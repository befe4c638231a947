//! Moves each node to the group under whose rates its links are likeliest.

use crate::blockmodel::{Blockmodel, OwnCell};
use crate::graph::{Graph, Result};
use crate::label::Label;
use crate::math::ln;
use crate::partition::Partition;
use crate::sweep::{choices, turns};

/// On a large network even a slight excess is sure enough for a rate of its own. Cells that draw
/// less than this part of what their group's strongest does would move few nodes, and cost time.
const SLIGHT_DRAW: f64 = 0.15;

/// A blockmodel as a moving node sees it, with Poisson counts.
struct Rates {
    sides: usize,
    /// For a neighbour's group and the link's side: the groups whose cell with it has a rate of its
    /// own, each with the logarithm of that over the background.
    draws: Vec<Vec<(u32, f32)>>,
    /// For each group and side: the links beyond the background that a unit of mass expects there.
    prices: Vec<f32>,
    /// What naming saves in each group.
    savings: Vec<f32>,
}

#[derive(Default)]
struct Scratch {
    /// For each group, and 0 between nodes.
    draws: Vec<f32>,
    drawn: Vec<u32>,
    degrees: Vec<f32>,
}

impl Rates {
    fn new(model: &Blockmodel<'_>) -> Self {
        let table = model.table;
        let form = &table.form;
        let sides = form.sides();
        let mut draws = vec![Vec::new(); table.groups() * sides];
        let mut prices = vec![0.0; table.groups() * sides];
        for (group, cells) in model.own_cells.iter().enumerate() {
            let background = |side: u32| model.layers[form.layer_of(side as usize)].background;
            let draw = |own: &OwnCell| ln(own.cell.rate() / background(own.entry.side));
            let least = SLIGHT_DRAW * cells.iter().map(draw).fold(0.0, f64::max);

            for own in cells.iter().filter(|own| draw(own) > least) {
                let side = own.entry.side as usize;
                let other = own.entry.other as usize;
                let layer = &model.layers[form.layer_of(side)];
                let reached = layer.scale * table.mass(other, form.opposite(side));
                prices[group * sides + side] +=
                    ((own.cell.rate() - layer.background) * reached) as f32;
                draws[other * sides + side].push((group as u32, draw(own) as f32));
            }
        }

        let saving = |&size: &f64| ln(size.max(1.0)) as f32;
        Self {
            sides,
            draws,
            prices,
            savings: table.sizes.iter().map(saving).collect(),
        }
    }

    /// Among its own group and those that its links draw it to.
    fn choose(
        &self,
        graph: &Graph<'_>,
        node: u32,
        own: u32,
        around: &[impl Label],
        scratch: &mut Scratch,
    ) -> u32 {
        let corrected = graph.form.degree_corrected;
        scratch.draws.resize(self.savings.len(), 0.0);
        scratch.degrees.clear();
        scratch
            .degrees
            .resize(self.sides, if corrected { 0.0 } else { 1.0 });

        let mut count = 0;
        scratch.drawn.resize(self.savings.len() + 1, 0);
        for (end, &other) in graph.links.ends(node).zip(around) {
            let side = end.side as usize;
            scratch.degrees[side] += f32::from(corrected);
            for &(group, draw) in &self.draws[other.index() * self.sides + side] {
                let sum = &mut scratch.draws[group as usize];
                scratch.drawn[count] = group;
                count += usize::from(*sum == 0.0);
                *sum += draw;
            }
        }

        let merit = |group: u32| {
            let group = group as usize;
            let prices = self.prices[group * self.sides..]
                .iter()
                .zip(&scratch.degrees);
            let price: f32 = prices.map(|(price, degree)| price * degree).sum();
            scratch.draws[group] - price + self.savings[group]
        };
        let mut best = (merit(own), own);
        for &group in &scratch.drawn[..count] {
            if merit(group) > best.0 {
                best = (merit(group), group);
            }
        }

        for &group in &scratch.drawn[..count] {
            scratch.draws[group as usize] = 0.0;
        }
        best.1
    }
}

/// One sweep under the rates of the partition's model. Returns how many nodes moved too.
pub(crate) fn reassign(
    graph: &Graph<'_>,
    partition: &Partition,
    model: &Blockmodel<'_>,
    key: u64,
) -> Result<(Partition, usize)> {
    let rates = Rates::new(model);
    match partition.groups() {
        ..=0x100 => sweep(graph, u8::all(partition), &rates, key),
        0x101..=0x1_0000 => sweep(graph, u16::all(partition), &rates, key),
        _ => sweep(graph, u32::all(partition), &rates, key),
    }
}

fn sweep<L: Label>(
    graph: &Graph<'_>,
    mut labels: Vec<L>,
    rates: &Rates,
    key: u64,
) -> Result<(Partition, usize)> {
    let mut moved = 0;
    for turn in turns(graph.links.own(), key) {
        let own = |node: u32| labels[node as usize].into();
        let chosen = choices(&graph.links, &labels, &turn, |scratch, node, around| {
            rates.choose(graph, node, own(node), around, scratch)
        });
        let each = turn.into_iter().zip(chosen).map(<[u32; 2]>::from);
        let moves = each.filter(|&[node, group]| own(node) != group);

        for [node, group] in graph.team.concat_rows(moves.collect())? {
            labels[node as usize] = L::of(group);
            moved += 1;
        }
    }
    let labels = labels.into_iter().map(L::into).collect();
    Ok((Partition::new(labels), moved))
}
