//! A thousand simulated workers that die, freeze, dawdle and repeat themselves.

use std::collections::BTreeMap;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Grant, Granularity, Ledger, WorkerId, Workload};

const WORKERS: u64 = 1000;
const BLOCKS: usize = 3000;
const PASSES: usize = 4;
const TICK: f64 = 0.1;
const RATE: f64 = 0.1;

struct Answer {
    due: f64,
    pass: usize,
    grant: Grant,
}

#[derive(Debug, Default)]
struct Seen {
    deaths: usize,
    expiries: usize,
    counted_late: usize,
    dropped: usize,
    from_earlier_passes: usize,
}

struct World {
    random: ChaCha8Rng,
    ledger: Ledger,
    now: f64,
    /// When each living worker will have done all that it holds.
    free_at: BTreeMap<WorkerId, f64>,
    hired: WorkerId,
    answers: Vec<Answer>,
    seen: Seen,
}

impl World {
    fn hire(&mut self) {
        self.hired += 1;
        self.ledger
            .join(self.hired, self.random.random_range(1..=2));
        self.ledger.set_able(self.hired, true);
        self.free_at.insert(self.hired, self.now);
    }

    fn hand_out(&mut self, pass: usize, costs: &[f64]) {
        for grant in self.ledger.grant(self.now) {
            let delay = match self.random.random_range(0..100) {
                0 => f64::INFINITY,
                1..=5 => self.random.random_range(1.0..15.0),
                _ => 0.0,
            };
            let free_at = self
                .free_at
                .get_mut(&grant.worker)
                .expect("only the living get leases");
            *free_at = free_at.max(self.now)
                + delay
                + RATE * grant.units.iter().map(|&unit| costs[unit]).sum::<f64>();
            self.answers.push(Answer {
                due: *free_at,
                pass,
                grant,
            });
        }
    }

    /// The dead one's answers may still be on their way.
    fn kill_someone(&mut self) {
        let victim = self.random.random_range(1..=self.hired);
        if self.free_at.remove(&victim).is_some() {
            assert_eq!(self.ledger.leave(victim).fatal_unit, None);
            self.seen.deaths += 1;
            self.hire();
        }
    }

    /// Adds what the ledger accepts to `counts`, from the answer's own list of blocks, as a real sum would.
    fn deliver(&mut self, pass: usize, costs: &[f64], counts: &mut [u32]) {
        let now = self.now;
        let arrived = Vec::from_iter(self.answers.extract_if(.., |answer| answer.due <= now));

        for answer in arrived {
            let Grant { worker, lease, .. } = answer.grant;
            let units = &answer.grant.units;

            let claimed = self.ledger.claim(worker, lease).is_some();
            if claimed {
                assert_eq!(answer.pass, pass, "an answer counted in another pass");
                for &unit in units {
                    counts[unit] += 1;
                }
                self.seen.counted_late += usize::from(self.ledger.workers[&worker].overdue);
            }
            self.seen.dropped += usize::from(!claimed);
            self.seen.from_earlier_passes += usize::from(answer.pass < pass);

            let busy = RATE * units.iter().map(|&unit| costs[unit]).sum::<f64>();
            let counted = claimed.then_some(busy);
            self.ledger.settle(worker, lease, counted, now);

            if self.random.random_bool(0.1) {
                let due = now + self.random.random_range(0.0..5.0);
                self.answers.push(Answer { due, ..answer });
            }
        }
    }
}

fn simulate(seed: u64, granularity: Granularity) {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let costs: Vec<f64> = (0..BLOCKS).map(|_| random.random_range(0.1..2.0)).collect();
    let mut workload = Workload {
        granularity,
        costs: costs.clone(),
        order: (0..BLOCKS).collect(),
        ..Workload::default()
    };

    let mut world = World {
        random,
        ledger: Ledger::default(),
        now: 0.0,
        free_at: BTreeMap::new(),
        hired: 0,
        answers: Vec::new(),
        seen: Seen::default(),
    };
    for _ in 0..WORKERS {
        world.hire();
    }

    for pass in 0..PASSES {
        let mut counts = vec![0; BLOCKS];
        let start = world.now;
        world.ledger.begin(workload, start);

        while !world.ledger.is_complete() {
            world.hand_out(pass, &costs);
            world.now += TICK;
            world.kill_someone();
            world.kill_someone();
            world.deliver(pass, &costs, &mut counts);
            world.seen.expiries += world.ledger.expire(world.now).len();
            assert!(
                world.now < start + 120.0,
                "seed {seed}: pass {pass} is stuck"
            );
        }

        assert!(
            counts.iter().all(|&count| count == 1),
            "seed {seed}: a block of pass {pass} did not count once"
        );
        workload = world.ledger.end();
    }

    let seen = world.seen;
    let faults = [
        seen.deaths,
        seen.expiries,
        seen.counted_late,
        seen.dropped,
        seen.from_earlier_passes,
    ];
    assert!(
        !faults.contains(&0),
        "seed {seed} did not meet every kind of fault: {seen:?}"
    );
}

#[test]
fn each_block_counts_exactly_once_in_each_pass() {
    for seed in 0..3 {
        simulate(seed, Granularity::Blocks { most: 8 });
    }
}

#[test]
fn each_task_counts_exactly_once_in_each_batch() {
    simulate(3, Granularity::Tasks);
}
