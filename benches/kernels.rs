//! Each kernel's speed on one thread, beside its scalar twin and the machine's own limits.
//!
//! `cargo bench --bench kernels`

use std::hint::black_box;
use std::sync::Arc;
use std::time::Instant;

use mmsb_graph::{Network, Values};
use mmsb_model::{Model, Planted, simulate};
use mmsb_pass::*;

const GROUPS: [usize; 7] = [2, 5, 10, 16, 32, 50, 128];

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

/// A planted network of mean degree 20, its memberships softened as a fit's are, and its blocks.
fn planted(nodes: usize, groups: usize, values: Values, directed: bool) -> (Network, Arc<Rows>, Vec<f64>) {
    let (k, density) = (groups as f64, 20.0 / nodes as f64);
    let rate = |cell: usize| if cell.is_multiple_of(groups + 1) { (0.8 * k * density).min(0.5) } else { 0.2 * density };
    let blocks: Vec<f64> = (0..groups * groups).map(rate).collect();
    let planted = Planted {
        model: Model::Mmsb,
        nodes,
        alpha: vec![0.2 / k; groups],
        blocks: blocks.clone(),
        values,
        directed,
        noise: 1.0,
    };
    let truth = simulate(&planted, 0).expect("the parameters are valid");
    let soften = |node: usize, row: &mut [f32]| {
        row.iter_mut()
            .enumerate()
            .for_each(|(group, share)| *share = 0.95 * truth.memberships.share(node, group) + 0.05 / groups as f32);
    };
    let rows = Arc::new(Rows::build(nodes, groups, soften));
    (truth.network, rows, blocks)
}

fn pass(plan: &Plan, kernel: Kernel, rows: &Arc<Rows>, isa: Isa) -> f64 {
    let input = Input { kernel, rows: Arc::clone(rows) };
    seconds(|| Totals::compute(plan, &input, isa).expect("the results are finite"))
}

/// Seconds for one pair, by the kernel and, if asked, by its twin.
fn pair(inner: Inner, nodes: usize, groups: usize, values: Values, isa: Isa, twin: bool) -> (f64, Option<f64>) {
    let (mut network, rows, blocks) =
        planted(nodes, groups, if values == Values::Real { Values::Count } else { values }, true);
    network.relations[0].values = values;
    let natural = |&b: &f64| match values {
        Values::Binary => ((1.0 - b).ln(), (b / (1.0 - b)).ln()),
        Values::Count => (-b, b.ln()),
        _ => (-b * b * nodes as f64 / 40.0, b * nodes as f64 / 20.0),
    };
    let (base, slope) = blocks.iter().map(natural).unzip();
    let kernel = AllPairs { inner, relations: vec![Likelihood { base, slope, centre: 0.0, scale: 1.0 }] };
    let scalar = twin.then(|| {
        let (small, rows, _) = planted(300, groups, values, true);
        seconds(|| plain::all_pairs(&small, &kernel, &rows)) / small.pairs()
    });
    (pass(&Plan::tiles(&network), Kernel::AllPairs(kernel), &rows, isa) / network.pairs(), scalar)
}

fn all_pairs(isa: Isa, peak: f64) {
    // The products alone: two K × K products and an outer product for nested, and three of length K for joint.
    for (name, inner, nodes, power) in
        [("nested", Inner::Nested { tolerance: 1e-3 }, 3000, 2), ("joint", Inner::Joint, 10_000, 1)]
    {
        let flops = |k: f64| 6.0 * k.powi(power);
        println!("\n{name}, {nodes} nodes\n   K  Mpairs/s  flop-times  share of peak  times the twin");
        for groups in GROUPS.into_iter().filter(|&groups| groups <= 32 || inner == Inner::Joint) {
            let (each, scalar) = pair(inner, nodes, groups, Values::Binary, isa, groups == 16);
            let ratio = scalar.map(|scalar| format!("{:16.0}", scalar / each)).unwrap_or_default();
            println!(
                "{groups:4}{:10.1}{:12.0}{:14.0}%{ratio}",
                1e-6 / each,
                each * peak,
                100.0 * flops(groups as f64) / each / peak
            );
        }
        let [binary, count, real] =
            [Values::Binary, Values::Count, Values::Real].map(|values| pair(inner, nodes, 16, values, isa, false).0);
        println!(
            "at K=16, a pass over counts costs {:.2} binary ones, and over reals {:.2}",
            count / binary,
            real / binary
        );
    }
}

fn sparse(isa: Isa, peak: f64, bandwidth: f64) {
    println!("\nsparse, 500000 nodes\n   K  Mlinks/s  share of peak  share of bandwidth");
    for groups in GROUPS {
        let (network, rows, blocks) = planted(500_000, groups, Values::Binary, false);
        let sizes = vec![network.nodes() as f32 / groups as f32; groups];
        let relations = vec![SparseRelation {
            rates: blocks.iter().map(|&rate| rate as f32).collect(),
            senders: sizes.clone(),
            receivers: sizes,
        }];
        let kernel =
            Kernel::Sparse(Sparse { corrected: true, prior: vec![0.01; groups], known: Vec::new(), relations });
        let each = pass(&Plan::bands(&network, &[Activity::of(&network, &network.relations[0])]), kernel, &rows, isa);
        let (links, nodes, k) = (network.edges() as f64, network.nodes() as f64, groups as f64);
        // Each end of a link reads a number and a row, in whole cache lines; each node reads and writes a row.
        let bytes = 2.0 * links * (4 + (4 * rows.stride()).max(64)) as f64 + 8.0 * nodes * rows.stride() as f64;
        let flops = 8.0 * links * k + 6.0 * nodes * k * k;
        println!(
            "{groups:4}{:10.1}{:14.0}%{:19.0}%",
            1e-6 * links / each,
            100.0 * flops / each / peak,
            100.0 * bytes / each / bandwidth
        );
    }
}

fn main() {
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global().expect("no pool has been made");
    let isa = std::env::var("MMSB_ISA").ok().and_then(|name| name.parse().ok()).unwrap_or_else(Isa::best);
    let square = ndarray::Array2::<f32>::from_elem((1024, 1024), 0.5);
    let peak = 2.0 * 1024_f64.powi(3) / seconds(|| square.dot(&square));
    let memory = Rows::build(1 << 22, 16, |node, row| row.fill(node as f32));
    let bandwidth = 4.0 * memory.padded().len() as f64 / seconds(|| memory.is_finite());
    println!(
        "{isa}, one thread: a matrix product does {:.1} Gflop/s, and memory is read at {:.1} GB/s",
        peak / 1e9,
        bandwidth / 1e9
    );
    all_pairs(isa, peak);
    sparse(isa, peak, bandwidth);
}
