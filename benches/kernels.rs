//! The all-pairs kernels at K=16 on one thread: on each instruction set, beside their scalar twins, and on values.
//! `compare.py kernels` has the other values of K, and the machine's own limits.
//!
//! `cargo bench --bench kernels`

use std::hint::black_box;
use std::sync::Arc;
use std::time::Instant;

use mmsb_graph::{Network, Values};
use mmsb_model::{Model, Planted, simulate};
use mmsb_pass::*;

const GROUPS: usize = 16;

/// The shortest of a few runs.
fn seconds<T>(mut work: impl FnMut() -> T) -> f64 {
    let (began, mut shortest, mut runs) = (Instant::now(), f64::MAX, 0);
    while runs < 2 || began.elapsed().as_secs_f64() < 0.4 {
        let start = Instant::now();
        black_box(work());
        (shortest, runs) = (shortest.min(start.elapsed().as_secs_f64()), runs + 1);
    }
    shortest
}

/// A planted network of mean degree 20, its memberships softened as a fit's are, and its likelihood.
fn planted(nodes: usize, values: Values) -> (Network, Arc<Rows>, Likelihood) {
    let (k, density) = (GROUPS as f64, 20.0 / nodes as f64);
    let rate = |cell: usize| {
        if cell.is_multiple_of(GROUPS + 1) {
            (0.8 * k * density).min(0.5)
        } else {
            0.2 * density
        }
    };
    let blocks: Vec<f64> = (0..GROUPS * GROUPS).map(rate).collect();
    let natural = |&b: &f64| match values {
        Values::Binary => ((1.0 - b).ln(), (b / (1.0 - b)).ln()),
        Values::Count => (-b, b.ln()),
        _ => (-b * b * nodes as f64 / 40.0, b * nodes as f64 / 20.0),
    };
    let (base, slope) = blocks.iter().map(natural).unzip();
    let planted = Planted {
        model: Model::Mmsb,
        nodes,
        alpha: vec![0.2 / k; GROUPS],
        blocks,
        values: if values == Values::Real {
            Values::Count
        } else {
            values
        },
        directed: true,
        noise: 1.0,
    };
    let mut truth = simulate(&planted, 0).expect("the parameters are valid");
    truth.network.relations[0].values = values;
    let soften = |node: usize, row: &mut [f32]| {
        row.iter_mut().enumerate().for_each(|(group, share)| {
            *share = 0.95 * truth.memberships.share(node, group) + 0.05 / GROUPS as f32
        });
    };
    let rows = Arc::new(Rows::build(nodes, GROUPS, soften));
    (
        truth.network,
        rows,
        Likelihood {
            base,
            slope,
            centre: 0.0,
            scale: 1.0,
        },
    )
}

/// Seconds for one pair, by the kernel or, with no instruction set, by its twin.
fn pair(inner: Inner, nodes: usize, values: Values, isa: Option<Isa>) -> f64 {
    let (network, rows, likelihood) = planted(nodes, values);
    let kernel = AllPairs {
        inner,
        relations: vec![likelihood],
    };
    let Some(isa) = isa else {
        return seconds(|| plain::all_pairs(&network, &kernel, &rows)) / network.pairs();
    };
    let (plan, input) = (
        Plan::tiles(&network),
        Input {
            kernel: Kernel::AllPairs(kernel),
            rows,
        },
    );
    seconds(|| Totals::compute(&plan, &input, isa).expect("the results are finite"))
        / network.pairs()
}

fn main() {
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build_global()
        .expect("no pool has been made");
    println!(
        "| kernel | instructions | million pairs a second | times its twin | counts, over binary | reals |"
    );
    println!("| --- | --- | --: | --: | --: | --: |");
    for (name, inner, nodes) in [
        ("nested", Inner::Nested { tolerance: 1e-3 }, 3000),
        ("joint", Inner::Joint, 10_000),
    ] {
        let twin = pair(inner, 300, Values::Binary, None);
        for isa in Isa::ALL.into_iter().filter(|isa| isa.is_available()) {
            let [binary, count, real] = [Values::Binary, Values::Count, Values::Real]
                .map(|values| pair(inner, nodes, values, Some(isa)));
            let (rate, gain, count, real) =
                (1e-6 / binary, twin / binary, count / binary, real / binary);
            println!("| {name} | {isa} | {rate:.1} | {gain:.0} | {count:.2} | {real:.2} |");
        }
    }
}
