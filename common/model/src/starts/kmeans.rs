//! k-means on a sample of the rows, seeded by greedy k-means++.

use mmsb_pass::{Isa, Rows, dense};
use rand::RngExt;
use rand::seq::index;

use crate::math::{dot, ln};
use crate::random::Random;

const SAMPLE_A_CLUSTER: usize = 150;
const LEAST_SAMPLE: usize = 3000;
const ROUNDS: usize = 15;

/// Each row's cluster, from 0 to below `clusters`.
pub(super) fn cluster(isa: Isa, points: &Rows, clusters: usize, random: &mut Random) -> Vec<u32> {
    let size = (SAMPLE_A_CLUSTER * clusters)
        .max(LEAST_SAMPLE)
        .min(points.nodes());
    let chosen = index::sample(random, points.nodes(), size).into_vec();
    let sample = Rows::build(size, points.width(), |place, row| {
        row.copy_from_slice(points.row(chosen[place]))
    });
    let mut centres = seed(&sample, clusters, random);
    let mut labels = Vec::new();
    for _ in 0..ROUNDS {
        let nearest = dense::nearest(isa, &sample, &centres);
        if nearest == labels {
            break;
        }
        labels = nearest;
        let (mut sums, mut sizes) = (Rows::zeros(clusters, points.width()), vec![0.0; clusters]);
        for (point, &label) in sample.iter().zip(&labels) {
            sums.row_mut(label as usize)
                .iter_mut()
                .zip(point)
                .for_each(|(sum, x)| *sum += x);
            sizes[label as usize] += 1.0;
        }
        for (cluster, &size) in sizes.iter().enumerate().filter(|(_, size)| **size > 0.0) {
            centres
                .row_mut(cluster)
                .iter_mut()
                .zip(sums.row(cluster))
                .for_each(|(centre, sum)| *centre = sum / size);
        }
    }
    dense::nearest(isa, points, &centres)
}

/// Each centre is the best of a few points, drawn in proportion to their squared distance from the centres so far.
fn seed(sample: &Rows, clusters: usize, random: &mut Random) -> Rows {
    let points: Vec<&[f32]> = sample
        .iter()
        .take((SAMPLE_A_CLUSTER / 4 * clusters).max(LEAST_SAMPLE))
        .collect();
    let squares: Vec<f32> = points.iter().map(|point| dot(point, point)).collect();
    let mut centres = Rows::zeros(clusters, sample.width());
    let mut distances = vec![4.0_f32; points.len()];
    for cluster in 0..clusters {
        let total: f32 = distances.iter().sum();
        let mut best: Option<(f32, usize, Vec<f32>)> = None;
        for _ in 0..if cluster == 0 {
            1
        } else {
            2 + ln(clusters as f64) as usize / 2
        } {
            let mut rest = random.random::<f32>() * total;
            let passed = distances.iter().take_while(|&&distance| {
                rest -= distance;
                rest >= 0.0
            });
            let pick = passed.count().min(points.len() - 1);
            let to_pick = points
                .iter()
                .zip(&squares)
                .map(|(point, square)| square + squares[pick] - 2.0 * dot(point, points[pick]));
            let closer: Vec<f32> = to_pick
                .zip(&distances)
                .map(|(new, old)| new.clamp(0.0, *old))
                .collect();
            let left: f32 = closer.iter().sum();
            if best.as_ref().is_none_or(|best| left < best.0) {
                best = Some((left, pick, closer));
            }
        }
        if let Some((_, pick, closer)) = best {
            centres.row_mut(cluster).copy_from_slice(points[pick]);
            distances = closer;
        }
    }
    centres
}
