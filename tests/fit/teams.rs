//! Teams of threads joined by channels write the same bytes as one member alone.

use std::collections::{BTreeMap, HashMap};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use mmsb_graph::{Network, Unlisted, Values};
use mmsb_model::*;
use mmsb_pass::{Activity, Isa, Rows, band_edges};
use mmsb_team::on_threads;

const SIZES: [usize; 4] = [1, 2, 3, 7];
const NODES: u32 = 240;
const GROUPS: usize = 4;
const BLOCKMODELS: [Model; 2] = [Model::Mmsb, Model::DegreeCorrected];
const SPARSE_MODELS: [Model; 3] = [Model::Mmsb, Model::DegreeCorrected, Model::Mixture];

/// Many bands, four searches and a race. A team of one still spreads its runs whole.
fn tuning() -> Tuning {
    let mut tuning = Tuning::default();
    tuning.sizes.band_cost = 250..300;
    tuning.starts.searches_for_starts.most = 4;
    tuning.starts.searches_for_groups.most = 2;
    tuning.search.result.starts.most = 5;
    tuning.search.result.finalists.most = 2;
    tuning.search.comparison.starts.most = 1;
    tuning.search.comparison.max_passes = 8;
    tuning.search.culls = [2, 4];
    tuning
}

fn network(within: f64, values: Values, directed: bool, seed: u64) -> Network {
    let cell = |at: usize| match at % (GROUPS + 1) {
        0 => within,
        _ => 0.015,
    };
    let planted = Planted {
        model: Model::Mmsb,
        nodes: NODES as usize,
        alpha: vec![0.05; GROUPS],
        blocks: (0..GROUPS * GROUPS).map(cell).collect(),
        values,
        directed,
        noise: 1.0,
    };
    simulate(&planted, seed).unwrap().network
}

fn binary(directed: bool) -> Network {
    network(0.15, Values::Binary, directed, 1)
}

/// Some pairs that are no links are listed: as missing, or as the only zeros.
fn with_listed_pairs(mut network: Network, unlisted: Unlisted) -> Network {
    let pairs = (0..NODES).flat_map(|p| [7, 50, 131].map(|step| [p, (p + step) % NODES]));
    let listed = Network::from_links(NODES as usize, network.directed, pairs);
    let mut listed = listed.relations[0].replicates[0].links.clone();

    let layer = &mut network.relations[0].replicates[0];
    listed.retain(|pair| layer.links.binary_search(pair).is_err());
    match unlisted {
        Unlisted::Missing => layer.zeros = listed,
        _ => layer.missing = listed,
    }
    network.unlisted = unlisted;
    network.validate().unwrap();
    network
}

fn options(model: Model) -> Options {
    Options {
        model: Some(model),
        engine: Some(Engine::Sparse),
        groups: Groups::Exactly(GROUPS),
        max_iterations: Some(8),
        ..Options::default()
    }
}

/// Every fifth node, in each member's share of them, has one label or two.
fn known_shares() -> Vec<(u32, u32, f32)> {
    let labels = |node: u32| match node % 3 {
        0 => vec![(node, 0, 0.5), (node, 2, 0.5)],
        label => vec![(node, label, 1.0)],
    };
    (0..NODES).step_by(5).flat_map(labels).collect()
}

fn prior() -> Prior {
    Prior {
        labels: ["a", "b", "c"].map(String::from).to_vec(),
        shares: known_shares(),
        strength: 2.0,
    }
}

fn known_start() -> Init {
    Init {
        groups: 3,
        shares: known_shares(),
        labels: true,
        ..Init::default()
    }
}

fn stack<'a>(parts: impl Iterator<Item = &'a Arc<Rows>> + Clone) -> Arc<Rows> {
    let width = parts.clone().next().unwrap().width();
    let rows: Vec<&[f32]> = parts.flat_map(|part| part.iter()).collect();
    let fill = |node: usize, row: &mut [f32]| row.copy_from_slice(rows[node]);
    Arc::new(Rows::build(rows.len(), width, fill))
}

fn append(activities: &mut Arc<Vec<Activity>>, more: &[Activity]) {
    for (all, own) in Arc::make_mut(activities).iter_mut().zip(more) {
        all.outgoing.extend(&own.outgoing);
        all.incoming.extend(&own.incoming);
    }
}

/// The whole fit, from each member's, without its timings.
fn join(mut members: Vec<Fit>) -> Fit {
    for member in &mut members {
        member.seconds = 0.0;
        for point in &mut member.trace {
            point.seconds = 0.0;
        }
    }

    let mut whole = members[0].clone();
    for (run, estimate) in whole.estimates.iter_mut().enumerate() {
        let parts = members.iter().map(|member| &member.estimates[run]);
        assert!(parts.clone().all(|part| part.blocks == estimate.blocks));

        let rows = stack(parts.clone().map(|part| part.memberships.rows()));
        estimate.memberships = estimate.memberships.with_rows(rows);
        if let Some(preferences) = &mut estimate.preferences {
            *preferences = stack(parts.flat_map(|part| &part.preferences));
        }
    }
    for member in &members[1..] {
        assert_eq!(member.trace, whole.trace);
        assert_eq!(member.notes, whole.notes);
        assert_eq!(member.selection, whole.selection);
        append(&mut whole.activities, &member.activities);
        if let (Some(all), Some(own)) = (&mut whole.classes, &member.classes) {
            append(&mut all.activities, &own.activities);
        }
        for (all, own) in whole.levels.iter_mut().zip(&member.levels) {
            all.labels.extend(&own.labels);
        }
    }
    whole
}

struct Job {
    network: Arc<Network>,
    options: Options,
    tuning: Tuning,
}

impl Job {
    fn new(network: Network, options: Options) -> Self {
        Self {
            network: Arc::new(network),
            options,
            tuning: tuning(),
        }
    }

    /// With a member for each monitor and limit.
    fn members(&self, each: &[(&dyn Monitor, Option<u64>)]) -> Vec<Result<Fit, Error>> {
        on_threads(each.len(), |team| {
            let (monitor, memory) = each[team.rank()];
            let limit = memory.map(|total| MemoryLimit {
                total,
                held: 0,
                afterwards: 0,
            });
            let backend = Threads::new(Isa::best(), monitor).within(limit);
            let problem = Problem::deal(Arc::clone(&self.network), team, self.tuning.clone())?;
            fit(&Arc::new(problem), &self.options, &backend, monitor)
        })
    }

    fn watched(&self, monitors: &[impl Monitor]) -> Fit {
        let each = monitors.iter().map(|one| (one as &dyn Monitor, None));
        let members = self.members(&each.collect::<Vec<_>>());
        join(members.into_iter().map(Result::unwrap).collect())
    }

    fn files(&self, fit: Fit) -> BTreeMap<String, Vec<u8>> {
        fit.validate(&self.network).unwrap();
        let folder = tempfile::tempdir().unwrap();
        let fit = mmsb::Fit::from_parts(Arc::clone(&self.network), fit);
        fit.save(folder.path()).unwrap();

        let mut files = BTreeMap::new();
        for entry in std::fs::read_dir(folder.path()).unwrap().flatten() {
            let name = entry.file_name().into_string().unwrap();
            files.insert(name, std::fs::read(entry.path()).unwrap());
        }
        files
    }

    /// Returns the fit.
    #[track_caller]
    fn writes_the_same_bytes(&self) -> Fit {
        let fits = SIZES.map(|size| self.watched(&vec![Silent; size]));
        let expected = self.files(fits[0].clone());
        assert!(expected.contains_key("memberships.csv") && expected.contains_key("model.mmsb"));

        for (size, fit) in SIZES.iter().zip(&fits).skip(1) {
            let files = self.files(fit.clone());
            assert!(files.keys().eq(expected.keys()));
            for (name, bytes) in files {
                assert!(bytes == expected[&name], "{name} from {size} members");
            }
        }
        fits[0].clone()
    }
}

#[test]
fn each_sparse_model_directed_and_not() {
    for directed in [false, true] {
        let network = binary(directed);
        assert!(band_edges(&network, &tuning().sizes.band_cost).len() > 15);
        for model in SPARSE_MODELS {
            let fit = Job::new(network.clone(), options(model)).writes_the_same_bytes();
            assert!(fit.starts > 1, "{model}");
        }
    }
}

#[test]
fn missing_pairs_and_a_prior() {
    for model in BLOCKMODELS {
        for directed in [false, true] {
            let network = with_listed_pairs(binary(directed), Unlisted::Zero);
            Job::new(network.clone(), options(model)).writes_the_same_bytes();

            let mut job = Job::new(network, options(model));
            job.options.prior = Some(prior());
            assert_eq!(job.writes_the_same_bytes().groups, ["a", "b", "c", "4"]);
        }
    }
}

#[test]
fn counts_in_several_relations_and_replicates() {
    for (model, directed) in BLOCKMODELS.into_iter().zip([true, false]) {
        let draw = |values, seed| network(0.15, values, directed, seed).relations.remove(0);
        let mut network = binary(directed);
        network.relations.push(draw(Values::Count, 2));
        let again = draw(Values::Count, 3).replicates;
        network.relations[1].replicates.extend(again);
        network.relations[1].name = "calls".into();
        for weight in &mut network.relations[1].replicates[0].weights {
            *weight *= 1.1;
        }
        Job::new(network, options(model)).writes_the_same_bytes();
    }
}

#[test]
fn fixed_blocks_and_a_given_start() {
    let cell = |at: usize| 0.01 + 0.05 * f64::from(at.is_multiple_of(5)) * (1 + at / 5) as f64;
    let mut job = Job::new(binary(true), options(Model::Mmsb));
    job.options.blocks = Some(FixedBlocks {
        names: ["a", "b", "c", "d"].map(String::from).to_vec(),
        matrices: vec![(0..GROUPS * GROUPS).map(cell).collect()],
    });
    job.writes_the_same_bytes();

    job.options.init = Some(known_start());
    job.writes_the_same_bytes();
}

#[test]
fn few_shares_a_node() {
    for (model, directed) in BLOCKMODELS.into_iter().zip([false, true]) {
        let mut job = Job::new(binary(directed), options(model));
        job.options.groups = Groups::Exactly(6);
        job.tuning.sizes.many_groups = 5;
        let fit = job.writes_the_same_bytes();
        assert!(matches!(fit.best().memberships, Memberships::Top { .. }));

        job.options.init = Some(known_start());
        job.writes_the_same_bytes();
    }
}

#[test]
fn neighbours_seen_as_sketches() {
    for (model, directed) in BLOCKMODELS.into_iter().zip([true, false]) {
        let mut job = Job::new(binary(directed), options(model));
        job.options.groups = Groups::Exactly(10);
        job.tuning.sizes.large_nodes = 0;
        job.writes_the_same_bytes();
    }
}

#[test]
fn the_choice_of_k_by_links_and_by_pairs() {
    let dense = || network(0.6, Values::Binary, false, 1);
    let listed = with_listed_pairs(binary(true), Unlisted::Missing);
    for (network, model, criterion) in [
        (binary(false), Model::Mixture, Criterion::CrossValidation),
        (binary(true), Model::DegreeCorrected, Criterion::Bic),
        (dense(), Model::DegreeCorrected, Criterion::CrossValidation),
        (dense(), Model::Mmsb, Criterion::Bic),
        (listed, Model::Mmsb, Criterion::CrossValidation),
    ] {
        let mut job = Job::new(network, options(model));
        job.options.groups = Groups::Between(3, 4);
        job.options.select = Some(criterion);
        job.options.restarts = Some(1);
        job.options.max_iterations = Some(3);
        assert_eq!(
            job.writes_the_same_bytes().selection.unwrap().scores.len(),
            2
        );
    }
}

#[test]
fn the_comparison_with_a_single_group() {
    let noise = network(0.015, Values::Binary, false, 1);
    let job = Job::new(noise, options(Model::DegreeCorrected));
    let notes = format!("{:?}", job.writes_the_same_bytes().notes);
    assert!(notes.contains("may be noise"), "{notes}");
}

#[test]
fn no_options_with_each_amount_of_care() {
    for (directed, thorough_links, brief_links) in
        [(false, 9999, 9999), (true, 0, 9999), (false, 0, 0)]
    {
        let mut job = Job::new(
            network(0.25, Values::Binary, directed, 1),
            Options::default(),
        );
        job.options.max_iterations = Some(8);
        job.tuning.starts.thorough_links = thorough_links;
        job.tuning.starts.brief_links = brief_links;

        let fit = job.writes_the_same_bytes();
        assert_eq!(fit.k(), GROUPS);
        assert!(fit.levels.len() > 2);
    }
}

#[test]
fn strengths_and_nodes_with_no_link() {
    let mut network = network(0.25, Values::Count, true, 1);
    network.relations[0].values = Values::Strength;
    let layer = &mut network.relations[0].replicates[0];
    layer
        .links
        .retain(|pair| pair.iter().all(|node| node % 50 != 0));
    let weight = |&[p, q]: &[u32; 2]| 0.37 * (1 + (p * 31 + q * 17) % 101) as f32;
    layer.weights = layer.links.iter().map(weight).collect();

    let mut job = Job::new(network, Options::default());
    job.options.max_iterations = Some(8);
    assert_eq!(job.writes_the_same_bytes().classes.unwrap().blocks.len(), 3);
}

#[test]
fn members_that_hold_no_node() {
    let mut job = Job::new(binary(true), options(Model::DegreeCorrected));
    job.tuning.sizes.band_cost = 3000..3000;
    assert!(band_edges(&job.network, &job.tuning.sizes.band_cost).len() < 7);
    job.writes_the_same_bytes();
}

/// Keeps one in so many of its checkpoints, and stops after so many.
#[derive(Default)]
struct Interrupter {
    keeps_one_in: usize,
    stops_after: AtomicUsize,
    offers: AtomicUsize,
    kept: Mutex<HashMap<String, Checkpoint>>,
}

impl Monitor for Interrupter {
    fn should_stop(&self) -> bool {
        self.offers.load(Ordering::Relaxed) >= self.stops_after.load(Ordering::Relaxed)
    }

    fn restore(&self, key: &str) -> Option<Checkpoint> {
        self.kept.lock().unwrap().get(key).cloned()
    }

    fn checkpoint(&self, key: &str, checkpoint: &Checkpoint, _: f64) {
        let offer = self.offers.fetch_add(1, Ordering::Relaxed);
        if offer.is_multiple_of(self.keeps_one_in) {
            let mut kept = self.kept.lock().unwrap();
            kept.insert(key.into(), checkpoint.clone());
        }
    }
}

#[test]
fn one_member_stops_all_and_they_resume_from_the_checkpoints_that_all_have() {
    let job = Job::new(binary(false), options(Model::DegreeCorrected));
    let whole = job.watched(&[Silent]);

    let mut passes_again = Vec::new();
    for keeping in [[1, 1, 1], [1, 2, 3]] {
        let monitors = keeping.map(|keeps_one_in| Interrupter {
            keeps_one_in,
            stops_after: usize::MAX.into(),
            ..Interrupter::default()
        });
        monitors[1].stops_after.store(14, Ordering::Relaxed);
        assert!(job.watched(&monitors).interrupted);

        monitors[1].stops_after.store(usize::MAX, Ordering::Relaxed);
        assert!(job.watched(&monitors) == whole);
        passes_again.push(monitors[0].offers.load(Ordering::Relaxed));
    }
    assert!(passes_again[0] < passes_again[1], "{passes_again:?}");
}

#[test]
fn every_member_refuses_what_one_cannot_do() {
    let mut job = Job::new(binary(false), options(Model::Mmsb));
    for member in job.members(&[(&Silent, None), (&Silent, Some(1000)), (&Silent, None)]) {
        assert!(member.unwrap_err().to_string().contains("this fit needs"));
    }

    job.options.engine = Some(Engine::Joint);
    for member in job.members(&[(&Silent, None), (&Silent, None)]) {
        assert!(member.unwrap_err().to_string().contains("whole network"));
    }
}

fn side(nodes: usize, groups: usize) -> Planted {
    let cell = |at: usize| {
        if at.is_multiple_of(groups + 1) {
            0.12
        } else {
            0.015
        }
    };
    Planted {
        model: Model::Mmsb,
        nodes,
        alpha: vec![0.05; groups],
        blocks: (0..groups * groups).map(cell).collect(),
        values: Values::Binary,
        directed: false,
        noise: 1.0,
    }
}

#[test]
fn two_modes_with_their_groups_given_or_found() {
    let blocks = [0.3, 0.02, 0.15, 0.02, 0.3, 0.02];
    let network = simulate_two_modes([&side(130, 2), &side(110, 3)], &blocks, 1)
        .unwrap()
        .network;
    for groups in [Groups::ByMode(2, 3), Groups::Auto] {
        let options = Options {
            groups,
            max_iterations: Some(8),
            ..Options::default()
        };
        assert!(
            !Job::new(network.clone(), options)
                .writes_the_same_bytes()
                .is_single()
        );
    }
}

#[test]
fn covariates_and_their_effects() {
    let network = simulate_with_covariates(&side(NODES as usize, GROUPS), 1.5, 1)
        .unwrap()
        .network;
    let mut job = Job::new(network, options(Model::DegreeCorrected));
    job.options.covariates = ["kind", "score"].map(String::from).to_vec();
    let effects = job.writes_the_same_bytes().effects.unwrap();
    assert!(effects.tilt.weights.iter().any(|&weight| weight != 0.0));
}
