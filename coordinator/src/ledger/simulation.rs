//! A thousand simulated workers that die, freeze, dawdle and repeat themselves.

use std::collections::BTreeMap;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Grain, Grant, Ledger, Work, WorkerId};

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
            assert_eq!(self.ledger.leave(victim).fatal, None);
            self.seen.deaths += 1;
            self.hire();
        }
    }

    /// Adds what the ledger accepts to `counts`, from the answer's own list of blocks, as a real sum would.
    fn deliver(&mut self, pass: usize, costs: &[f64], counts: &mut [u32]) {
        let now = self.now;
        for answer in self
            .answers
            .extract_if(.., |answer| answer.due <= now)
            .collect::<Vec<_>>()
        {
            let Grant {
                worker,
                lease,
                ref units,
                ..
            } = answer.grant;
            let claimed = self.ledger.claim(worker, lease).is_some();
            if claimed {
                assert_eq!(
                    answer.pass, pass,
                    "an answer to one pass was counted in another"
                );
                units.iter().for_each(|&unit| counts[unit] += 1);
                self.seen.counted_late += usize::from(self.ledger.workers[&worker].overdue);
            }
            self.seen.dropped += usize::from(!claimed);
            self.seen.from_earlier_passes += usize::from(answer.pass < pass);
            let busy = RATE * units.iter().map(|&unit| costs[unit]).sum::<f64>();
            self.ledger
                .settle(worker, lease, claimed.then_some(busy), now);
            if self.random.random_bool(0.1) {
                self.answers.push(Answer {
                    due: now + self.random.random_range(0.0..5.0),
                    ..answer
                });
            }
        }
    }
}

fn simulate(seed: u64, grain: Grain) {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let costs: Vec<f64> = (0..BLOCKS).map(|_| random.random_range(0.1..2.0)).collect();
    let mut work = Work {
        grain,
        costs: costs.clone(),
        order: (0..BLOCKS).collect(),
        ..Work::default()
    };
    let (ledger, free_at, answers, seen) = Default::default();
    let mut world = World {
        random,
        ledger,
        now: 0.0,
        free_at,
        hired: 0,
        answers,
        seen,
    };
    (0..WORKERS).for_each(|_| world.hire());
    for pass in 0..PASSES {
        let (mut counts, start) = (vec![0; BLOCKS], world.now);
        world.ledger.begin(work, start);
        while !world.ledger.is_complete() {
            world.hand_out(pass, &costs);
            world.now += TICK;
            (0..2).for_each(|_| world.kill_someone());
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
        work = world.ledger.end();
    }
    let Seen {
        deaths,
        expiries,
        counted_late,
        dropped,
        from_earlier_passes,
    } = world.seen;
    let rarest = [deaths, expiries, counted_late, dropped, from_earlier_passes]
        .into_iter()
        .min();
    assert!(
        rarest > Some(0),
        "seed {seed} did not meet every kind of fault: {:?}",
        world.seen
    );
}

#[test]
fn each_block_counts_exactly_once_in_each_pass() {
    (0..3).for_each(|seed| simulate(seed, Grain::Blocks { most: 8 }));
}

#[test]
fn each_task_counts_exactly_once_in_each_batch() {
    simulate(3, Grain::Tasks);
}
