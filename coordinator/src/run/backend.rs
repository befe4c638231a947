//! The cluster as the EM loop sees it.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Instant;

use mmsb_graph::Network;
use mmsb_model::{Backend, Error, Outcome, Problem, Task};
use mmsb_pass::{BadPartial, Block, Input, Isa, Plan, Totals};
use mmsb_proto::work::DropPlan;
use mmsb_proto::work::to_worker::Order;

use super::crew::Crew;
use super::layout::{Kind, grain_of, work_of};
use crate::jobs::Start;
use crate::ledger::{Grain, Work};
use crate::link::{Answer, Assignment};
use crate::metrics::Metrics;

/// What earlier passes showed of a plan.
struct Known {
    plan: Weak<Plan>,
    work: Work,
    rates: HashMap<Kind, f64>,
}

struct Driver<'a> {
    crew: &'a mut Crew,
    plans: HashMap<u64, Known>,
}

pub struct Cluster<'a> {
    /// Only the fit's thread calls, so this is never waited for.
    driver: Mutex<Driver<'a>>,
    start: &'a Start,
    metrics: &'a Metrics,
    network: &'a Network,
}

impl<'a> Cluster<'a> {
    pub fn new(
        crew: &'a mut Crew,
        start: &'a Start,
        metrics: &'a Metrics,
        network: &'a Network,
    ) -> Self {
        Self {
            driver: Mutex::new(Driver {
                crew,
                plans: HashMap::new(),
            }),
            start,
            metrics,
            network,
        }
    }

    /// Has the workers free the plans that the fit has dropped since the last round.
    fn driver(&self) -> MutexGuard<'_, Driver<'a>> {
        let mut driver = self.driver.lock().unwrap_or_else(PoisonError::into_inner);
        let Driver { crew, plans } = &mut *driver;
        let dropped = plans.extract_if(|_, known| known.plan.strong_count() == 0);
        dropped.for_each(|(plan, _)| crew.tell_all(&Order::DropPlan(DropPlan { plan })));
        driver
    }

    fn measure(&self, plan: &Plan, seconds: f64) {
        let pairs = match plan.blocks().first() {
            Some(Block::Tile(_)) => self.network.pairs() * self.network.layers().count() as f64,
            _ => self.network.edges() as f64,
        };
        self.metrics.pass_seconds.observe(seconds);
        self.metrics.pairs.inc_by(pairs as u64);
        self.metrics.pairs_per_second.set(pairs / seconds);
    }
}

impl Backend for Cluster<'_> {
    fn isa(&self) -> Isa {
        self.start.isa
    }

    fn pass(&self, plan: &Arc<Plan>, input: &Input) -> Result<Totals, Error> {
        let (began, Driver { crew, plans }) = (Instant::now(), &mut *self.driver());
        let new = || Known {
            plan: Arc::downgrade(plan),
            work: work_of(plan),
            rates: HashMap::new(),
        };
        let Known { work, rates, .. } = plans.entry(plan.id()).or_insert_with(new);
        (work.grain, work.rate) = (grain_of(plan, input), rates.get(&Kind::of(input)).copied());
        let mut totals = Totals::new(plan, input);
        let data = Assignment::Pass {
            plan: plan.clone(),
            input: input.clone(),
        };
        crew.run(
            work,
            data,
            &self.start.stop,
            &mut |blocks, answer| match answer {
                Answer::Sum(partial) => totals.add(plan, blocks, partial).map_err(describe),
                other => Err(misfit(other)),
            },
        )?;
        rates.extend(work.rate.map(|rate| (Kind::of(input), rate)));
        self.measure(plan, began.elapsed().as_secs_f64());
        Ok(totals)
    }

    fn tasks(&self, problem: &Arc<Problem>, tasks: Vec<Task>) -> Result<Vec<Outcome>, Error> {
        let (count, tasks) = (tasks.len(), Arc::<[Task]>::from(tasks));
        let mut outcomes = vec![None; count];
        let mut work = Work {
            grain: Grain::Tasks,
            costs: vec![1.0; count],
            order: (0..count).collect(),
            ..Work::default()
        };
        let data = Assignment::Tasks {
            problem: problem.clone(),
            tasks: tasks.clone(),
        };
        self.driver().crew.run(
            &mut work,
            data,
            &self.start.stop,
            &mut |units, answer| match answer {
                Answer::Outcome(outcome) if tasks[units[0]].accepts(problem, &outcome) => {
                    outcomes[units[0]] = Some(*outcome);
                    self.metrics.tasks.inc();
                    Ok(())
                }
                other => Err(misfit(other)),
            },
        )?;
        Ok(outcomes.into_iter().flatten().collect())
    }
}

/// A sound worker can overflow too, and the user should then hear what a local fit would say.
fn describe(fault: BadPartial) -> String {
    if fault == BadPartial::NotFinite {
        Error::from(fault).to_string()
    } else {
        fault.to_string()
    }
}

fn misfit(answer: Answer) -> String {
    match answer {
        Answer::Undecodable(cause) => format!("its result is malformed: {cause}"),
        _ => "its result has the wrong shape, or is not finite".to_owned(),
    }
}
