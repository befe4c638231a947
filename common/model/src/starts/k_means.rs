//! k-means on a sample of the rows, seeded by greedy k-means++. Every member gets the same sample,
//! and so finds the same centres.

use mmsb_pass::{Isa, Rows, dense};
use rand::RngExt;
use rand::seq::index;

use crate::error::Result;
use crate::math::{dot, ln};
use crate::problem::Problem;
use crate::random::Random;
use crate::tuning::StartTuning;

/// Between two points on the unit sphere.
const GREATEST_SQUARED_DISTANCE: f32 = 4.0;
/// Seeding is serial, so it looks at this part of the sample.
const SEEDING_PART: usize = 4;

/// Each own row's cluster, from 0 to below `clusters`.
pub(super) fn cluster(
    problem: &Problem,
    isa: Isa,
    points: &Rows,
    clusters: usize,
    random: &mut Random,
) -> Result<Vec<u32>> {
    let tuning = &problem.tuning.starts;
    let sample = gather_sample(problem, points, sample_size(problem, clusters), random)?;

    let mut centres = seed(tuning, &sample, clusters, random);
    let mut labels = Vec::new();
    for _ in 0..tuning.k_means_rounds {
        let nearest = dense::nearest(isa, &sample, &centres);
        if nearest == labels {
            break;
        }
        labels = nearest;
        move_to_means(&mut centres, &sample, &labels);
    }
    Ok(dense::nearest(isa, points, &centres))
}

pub(super) fn sample_size(problem: &Problem, clusters: usize) -> usize {
    let tuning = &problem.tuning.starts;
    let wanted = (tuning.sample_a_cluster * clusters).max(tuning.least_sample);
    wanted.min(problem.shape.nodes)
}

fn gather_sample(
    problem: &Problem,
    points: &Rows,
    size: usize,
    random: &mut Random,
) -> Result<Rows> {
    let shard = &problem.shard;
    let mut places = Vec::new();
    let mut numbers = Vec::new();
    for (place, node) in (0_u32..).zip(index::sample(random, problem.shape.nodes, size)) {
        if shard.nodes().contains(&(node as u32)) {
            places.push(place);
            numbers.extend_from_slice(points.row(node - shard.first()));
        }
    }

    let places = shard.team().concat(places)?;
    let numbers = shard.team().concat(numbers)?;
    let mut sample = Rows::zeros(size, points.width());
    for (place, point) in places.into_iter().zip(numbers.chunks(points.width())) {
        sample.row_mut(place as usize).copy_from_slice(point);
    }
    Ok(sample)
}

/// A centre with no point stays where it is.
fn move_to_means(centres: &mut Rows, sample: &Rows, labels: &[u32]) {
    let mut sums = Rows::zeros(centres.nodes(), centres.width());
    let mut sizes = vec![0_usize; centres.nodes()];
    for (point, &label) in sample.iter().zip(labels) {
        for (sum, x) in sums.row_mut(label as usize).iter_mut().zip(point) {
            *sum += x;
        }
        sizes[label as usize] += 1;
    }

    for (cluster, &size) in sizes.iter().enumerate().filter(|(_, size)| **size > 0) {
        for (centre, sum) in centres.row_mut(cluster).iter_mut().zip(sums.row(cluster)) {
            *centre = sum / size as f32;
        }
    }
}

/// A point that might be the next centre, and each point's squared distance to the nearest then.
struct Candidate {
    point: usize,
    distances: Vec<f32>,
    total: f32,
}

/// Each centre is the best of a few points, drawn in proportion to their squared distance from the
/// centres so far.
fn seed(tuning: &StartTuning, sample: &Rows, clusters: usize, random: &mut Random) -> Rows {
    let size = (tuning.sample_a_cluster / SEEDING_PART * clusters).max(tuning.least_sample);
    let points: Vec<&[f32]> = sample.iter().take(size).collect();
    let squares: Vec<f32> = points.iter().map(|point| dot(point, point)).collect();

    let candidate = |point: usize, before: &[f32]| {
        let distance = |at: usize| {
            let to_point = squares[at] + squares[point] - 2.0 * dot(points[at], points[point]);
            to_point.clamp(0.0, before[at])
        };
        let distances: Vec<f32> = (0..points.len()).map(distance).collect();
        Candidate {
            point,
            total: distances.iter().sum(),
            distances,
        }
    };

    let mut centres = Rows::zeros(clusters, sample.width());
    let mut distances = vec![GREATEST_SQUARED_DISTANCE; points.len()];
    for cluster in 0..clusters {
        let further_trials = match cluster {
            0 => 0,
            _ => 1 + ln(clusters as f64) as usize / 2,
        };
        let total = distances.iter().sum();
        let mut best = candidate(draw(&distances, total, random), &distances);
        for _ in 0..further_trials {
            let other = candidate(draw(&distances, total, random), &distances);
            if other.total < best.total {
                best = other;
            }
        }

        centres.row_mut(cluster).copy_from_slice(points[best.point]);
        distances = best.distances;
    }
    centres
}

/// A place, in proportion to weights whose sum is known.
fn draw(weights: &[f32], total: f32, random: &mut Random) -> usize {
    let mut rest = random.random::<f32>() * total;
    for (place, weight) in weights.iter().enumerate() {
        rest -= weight;
        if rest < 0.0 {
            return place;
        }
    }
    weights.len() - 1
}
