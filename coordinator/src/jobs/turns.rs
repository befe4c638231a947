//! Whose turn it is: rules with no clock and no locks. All times are in seconds.
//!
//! The first job in the queue has the cluster. Once it has run a while, later ones of its priority may cut in as
//! *guests*, each for a short time, in which a small job ends. The first then gets as long as they took. A job
//! that gives way goes on from its last checkpoint, so it does so only while that loses little.

/// Jobs shorter than this simply go in order.
const FIRST_TURN: f64 = 3.0;
/// A guest may run for this long in all, or for this share of what the first job has had.
const LEAST_ALLOWANCE: f64 = 10.0;
const ALLOWANCE_SHARE: f64 = 0.05;
/// No further guest begins once guests have taken this long, or one allowance.
const LONGEST_VISIT: f64 = 60.0;
/// By giving way, a job loses at most this much work in all, and this share of its time besides.
const FREE_LOSS: f64 = 60.0;
const LOSS_SHARE: f64 = 0.1;

/// A job's time on the cluster, but for any turn under way.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Account {
    pub served: f64,
    /// The work that it had to do again after giving way.
    pub lost: f64,
    /// What guests have taken, and it has yet to get back.
    pub owed: f64,
}

impl Account {
    /// After a turn of this length.
    pub fn after(self, seconds: f64) -> Self {
        Self {
            served: self.served + seconds,
            owed: (self.owed - seconds).max(0.0),
            ..self
        }
    }

    fn allowance(self) -> f64 {
        LEAST_ALLOWANCE.max(ALLOWANCE_SHARE * self.served)
    }
}

/// A job that could run now.
#[derive(Clone, Copy, Debug)]
pub struct Contender {
    pub priority: i32,
    pub account: Account,
}

/// The place of the job to run among those of the `queue`. Any but 0 is a guest.
pub fn next(queue: &[Contender]) -> usize {
    let Some(first) = queue.first() else { return 0 };
    let allowance = first.account.allowance();
    if first.account.served < FIRST_TURN || first.account.owed >= LONGEST_VISIT.max(allowance) {
        return 0;
    }

    // With half of its allowance left, each turn of a guest is as long as all its earlier ones.
    let served = |place: &usize| queue[*place].account.served;
    (1..queue.len())
        .filter(|place| {
            queue[*place].priority == first.priority && served(place) <= allowance / 2.0
        })
        .min_by(|a, b| served(a).total_cmp(&served(b)))
        .unwrap_or(0)
}

/// The job that is running.
#[derive(Clone, Copy, Debug, Default)]
pub struct Turn {
    /// In the queue, where its account counts this turn.
    pub place: usize,
    pub is_guest: bool,
    pub has_workers: bool,
    /// The work that it would have to do again.
    pub at_risk: f64,
}

pub fn gives_way(queue: &[Contender], turn: Turn) -> bool {
    let first = queue[0];
    let own = queue[turn.place];
    if !turn.has_workers {
        return queue.len() > 1;
    }
    if turn.is_guest && turn.place > 0 {
        return own.priority < first.priority || own.account.served >= first.account.allowance();
    }

    let is_wanted = turn.place > 0 || (own.account.owed == 0.0 && next(queue) > 0);
    is_wanted && own.account.lost + turn.at_risk <= FREE_LOSS + LOSS_SHARE * own.account.served
}

#[cfg(test)]
mod tests {
    use super::*;

    const TICK: f64 = 0.25;

    /// Arrival, priority, seconds of work, and seconds between checkpoints.
    type Job = (f64, i32, f64, f64);

    /// When each job ends.
    fn endings(jobs: &[Job]) -> Vec<f64> {
        let mut accounts = vec![Account::default(); jobs.len()];
        let mut done = vec![0.0; jobs.len()];
        let mut ends = vec![f64::INFINITY; jobs.len()];
        let mut running: Option<(usize, bool)> = None;

        for now in (0..200_000).map(|tick| f64::from(tick) * TICK) {
            let mut order: Vec<usize> = (0..jobs.len()).collect();
            order.retain(|&job| jobs[job].0 <= now && ends[job].is_infinite());
            order.sort_by_key(|&job| -jobs[job].1);
            if order.is_empty() {
                break;
            }
            let contender = |&job: &usize| Contender {
                priority: jobs[job].1,
                account: accounts[job],
            };
            let queue: Vec<Contender> = order.iter().map(contender).collect();

            if let Some((job, is_guest)) = running {
                let turn = Turn {
                    place: order.iter().position(|&other| other == job).unwrap(),
                    is_guest,
                    has_workers: true,
                    at_risk: done[job] % jobs[job].3,
                };
                if gives_way(&queue, turn) {
                    done[job] -= turn.at_risk;
                    accounts[job].lost += turn.at_risk;
                    running = None;
                }
            }
            let (job, is_guest) = *running.get_or_insert((order[next(&queue)], next(&queue) > 0));
            if is_guest && job != order[0] {
                accounts[order[0]].owed += TICK;
            }
            accounts[job] = accounts[job].after(TICK);
            done[job] += TICK;
            if done[job] >= jobs[job].2 {
                ends[job] = now + TICK;
                running = None;
            }
        }
        ends
    }

    #[test]
    fn short_jobs_go_by_priority_and_then_in_order() {
        let jobs = [0, 0, 5, -1, 0].map(|priority| (0.0, priority, 2.0, 1.0));
        assert_eq!(endings(&jobs), [4.0, 6.0, 2.0, 10.0, 8.0]);
    }

    #[test]
    fn a_small_job_and_an_urgent_one_pass_a_long_one_but_a_humble_one_does_not() {
        let ends = endings(&[
            (0.0, 0, 3600.0, 5.0),
            (100.0, 0, 2.0, 1.0),
            (200.0, 1, 500.0, 1.0),
            (200.0, -1, 1.0, 1.0),
        ]);
        assert_eq!(ends[1..3], [102.0, 700.0]);
        assert!(ends[0] < 4110.0 && ends[3] > ends[0], "{ends:?}");
    }

    #[test]
    fn a_flood_of_small_jobs_leaves_a_long_one_about_half_of_the_time() {
        for interval in [1.0, 100.0, f64::INFINITY] {
            let mut jobs = vec![(0.0, 0, 600.0, interval)];
            jobs.extend((1..400).map(|number| (f64::from(number) * 4.0, 0, 4.0, 1.0)));
            let end = endings(&jobs)[0];
            assert!(
                end <= 2.0 * (600.0 + FREE_LOSS + 80.0) + LONGEST_VISIT,
                "{interval}: {end}"
            );
        }
    }

    #[test]
    fn long_jobs_still_end_one_after_another() {
        let ends = endings(&[(0.0, 0, 1000.0, 5.0); 8]);
        assert!(
            ends.is_sorted() && ends[0] < 1500.0 && ends[7] < 8200.0,
            "{ends:?}"
        );
    }
}
