//! The cluster as the EM loop sees it.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Instant;

use mmsb_graph::Network;
use mmsb_model::{Backend, Error, MemoryLimit, Problem, Task, TaskOutput};
use mmsb_pass::{AllPairs, BadPartial, Input, Isa, Kernel, Plan, Rows, Totals};
use mmsb_proto::work::DropPlan;
use mmsb_proto::work::to_worker::Order;

use super::layout::{PassKind, granularity_of, workload_of};
use super::worker_pool::WorkerPool;
use crate::jobs::RunningJob;
use crate::ledger::{Granularity, Workload};
use crate::link::{Answer, RoundData};
use crate::metrics::Metrics;

/// What earlier passes showed of a plan.
struct PlanHistory {
    plan: Weak<Plan>,
    workload: Workload,
    rates: HashMap<PassKind, f64>,
}

impl PlanHistory {
    fn new(plan: &Arc<Plan>) -> Self {
        Self {
            plan: Arc::downgrade(plan),
            workload: workload_of(plan),
            rates: HashMap::new(),
        }
    }
}

/// All that a round changes.
struct ClusterState<'a> {
    pool: &'a mut WorkerPool,
    plans: HashMap<u64, PlanHistory>,
}

pub struct Cluster<'a> {
    /// Only the fit's thread calls, so this is never waited for.
    state: Mutex<ClusterState<'a>>,
    job: &'a RunningJob,
    metrics: &'a Metrics,
    network: &'a Network,
    /// What the fit may add to the coordinator's memory.
    memory: Option<u64>,
}

impl<'a> Cluster<'a> {
    pub fn new(
        pool: &'a mut WorkerPool,
        job: &'a RunningJob,
        metrics: &'a Metrics,
        network: &'a Network,
        memory: Option<u64>,
    ) -> Self {
        let plans = HashMap::new();
        Self {
            state: Mutex::new(ClusterState { pool, plans }),
            job,
            metrics,
            network,
            memory,
        }
    }

    /// Has the workers free the plans that the fit has dropped since the last round.
    fn begin_round(&self) -> MutexGuard<'_, ClusterState<'a>> {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        let ClusterState { pool, plans } = &mut *state;

        for (plan, _) in plans.extract_if(|_, history| history.plan.strong_count() == 0) {
            pool.tell_all(&Order::DropPlan(DropPlan { plan }));
        }
        state
    }

    fn record_pass(&self, seconds: f64) {
        let pairs = self.network.pairs() * self.network.layers().count() as f64;
        self.metrics.pass_seconds.observe(seconds);
        self.metrics.pairs.inc_by(pairs as u64);
        self.metrics.pairs_per_second.set(pairs / seconds);
    }
}

impl Backend for Cluster<'_> {
    fn isa(&self) -> Isa {
        self.job.isa
    }

    fn memory_limit(&self) -> Option<MemoryLimit> {
        self.memory.map(|total| MemoryLimit {
            total,
            held: 0,
            afterwards: 0,
        })
    }

    fn pass(&self, plan: &Arc<Plan>, kernel: AllPairs, rows: Arc<Rows>) -> Result<Totals, Error> {
        let began = Instant::now();
        let ClusterState { pool, plans } = &mut *self.begin_round();

        let history = plans.entry(plan.id());
        let PlanHistory {
            workload, rates, ..
        } = history.or_insert_with(|| PlanHistory::new(plan));
        let kind = PassKind::of(&kernel, rows.width());
        workload.granularity = granularity_of(plan, rows.width());
        workload.rate = rates.get(&kind).copied();

        let input = Input {
            kernel: Kernel::AllPairs(kernel.clone()),
            rows: Arc::clone(&rows),
        };
        let mut totals = Totals::new(plan, &input);
        let mut add = |blocks: &[usize], answer| match answer {
            Answer::Sum(partial) => totals.add(plan, blocks, partial).map_err(bad_sum_cause),
            other => Err(bad_answer_cause(other)),
        };
        let data = RoundData::Pass {
            plan: plan.clone(),
            kernel,
            rows,
        };
        pool.run_round(self.job, workload, data, &mut add)?;

        if let Some(rate) = workload.rate {
            rates.insert(kind, rate);
        }
        self.record_pass(began.elapsed().as_secs_f64());
        Ok(totals)
    }

    fn tasks(&self, problem: &Arc<Problem>, tasks: Vec<Task>) -> Result<Vec<TaskOutput>, Error> {
        let tasks = Arc::<[Task]>::from(tasks);
        let mut workload = Workload {
            granularity: Granularity::Tasks,
            costs: vec![1.0; tasks.len()],
            order: (0..tasks.len()).collect(),
            ..Workload::default()
        };

        let mut outputs = vec![None; tasks.len()];
        let mut keep = |units: &[usize], answer| match answer {
            Answer::Task(output) if tasks[units[0]].accepts(problem, &output) => {
                outputs[units[0]] = Some(*output);
                self.metrics.tasks.inc();
                Ok(())
            }
            other => Err(bad_answer_cause(other)),
        };
        let data = RoundData::Tasks {
            problem: problem.clone(),
            tasks: tasks.clone(),
        };
        let ClusterState { pool, .. } = &mut *self.begin_round();
        pool.run_round(self.job, &mut workload, data, &mut keep)?;

        Ok(outputs.into_iter().flatten().collect())
    }
}

/// A sound worker can overflow too, and the user should then hear what a local fit would say.
fn bad_sum_cause(fault: BadPartial) -> String {
    if fault == BadPartial::NotFinite {
        Error::from(fault).to_string()
    } else {
        fault.to_string()
    }
}

fn bad_answer_cause(answer: Answer) -> String {
    match answer {
        Answer::Undecodable(cause) => format!("its result is malformed: {cause}"),
        _ => "its result has the wrong shape, or is not finite".to_owned(),
    }
}
