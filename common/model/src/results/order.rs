//! Numbers the groups from the largest down.

use std::sync::Arc;

use mmsb_pass::{Rows, SHARES};

use super::{Fit, Memberships};

/// `rows` with its old column `order[k]` as column k.
fn reorder_columns(rows: &mut Rows, order: &[usize]) {
    rows.update_and_sum(order.len(), |_, row, copy| {
        copy.iter_mut()
            .zip(&*row)
            .for_each(|(copy, &cell)| *copy = f64::from(cell));
        row.iter_mut()
            .zip(order)
            .for_each(|(cell, &old)| *cell = copy[old] as f32);
    });
}

impl Fit {
    /// Orders the best run's groups by their number of members, then by their sum of shares. The first `fixed` stay.
    pub(crate) fn order_groups(&mut self, fixed: usize) {
        let best = &mut self.estimates[0];
        let (counts, sizes) = (best.memberships.counts(), best.memberships.sizes());
        let mut order: Vec<usize> = (0..counts.len()).collect();
        order[fixed..].sort_by(|&a, &b| {
            counts[b]
                .cmp(&counts[a])
                .then(sizes[b].total_cmp(&sizes[a]))
        });
        let mut places = vec![0; order.len()];
        order
            .iter()
            .enumerate()
            .for_each(|(place, &old)| places[old] = place);
        match &mut best.memberships {
            Memberships::Dense(rows) => reorder_columns(Arc::make_mut(rows), &order),
            Memberships::Top { rows, .. } => Arc::make_mut(rows).update(|_, row| {
                row[..SHARES]
                    .iter_mut()
                    .for_each(|group| *group = places[*group as usize] as f32);
            }),
        }
        best.blocks
            .iter_mut()
            .for_each(|blocks| *blocks = blocks.moved(|g, h| (places[g], places[h])));
        best.preferences
            .iter_mut()
            .for_each(|rows| reorder_columns(Arc::make_mut(rows), &order));
        for numbers in [Some(&mut best.fractions), self.alpha.as_mut()]
            .into_iter()
            .flatten()
            .filter(|numbers| !numbers.is_empty())
        {
            *numbers = order.iter().map(|&old| numbers[old]).collect();
        }
        if let Some(posterior) = &mut self.posterior {
            [
                &mut posterior.lower,
                &mut posterior.upper,
                &mut posterior.r_hat,
            ]
            .into_iter()
            .for_each(|rows| reorder_columns(rows, &order));
        }
    }
}
