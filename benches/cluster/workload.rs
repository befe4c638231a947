//! Jobs that are nothing but passes of one engine, and readings of the processes that run them.

use std::fs;

use crate::rig::{Process, Rig};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Engine {
    Nested,
    Joint,
    Sparse,
}

/// A directed network whose links go to nodes at random, so that no order of the nodes saves traffic.
#[derive(Clone, Copy, Debug)]
pub struct Workload {
    pub engine: Engine,
    pub nodes: u64,
    pub links: u64,
    pub groups: u64,
}

impl Workload {
    pub fn new(engine: Engine, nodes: u64) -> Self {
        Self {
            engine,
            nodes,
            links: 10 * nodes,
            groups: if engine == Engine::Sparse { 32 } else { 16 },
        }
    }

    pub fn name(&self) -> String {
        format!("{:?}", self.engine).to_lowercase()
    }

    pub fn write(&self, rig: &Rig) {
        rig.write_network("load.csv", self.nodes, self.links / self.nodes);
        let labels: String = (0..self.nodes)
            .map(|node| format!("n{node},g{}\n", node % self.groups))
            .collect();
        fs::write(rig.path("load-start.csv"), format!("node,label\n{labels}")).unwrap();
    }

    pub fn job(&self, passes: usize) -> String {
        let model = if self.engine == Engine::Sparse {
            "dc-mmsb"
        } else {
            "mmsb"
        };
        let fixed = "load.csv --directed --init load-start.csv --tol 0";
        format!(
            "{fixed} -k {} --model {model} --engine {} --max-iter {passes}",
            self.groups,
            self.name()
        )
    }
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Runs a `fit`, and returns the time of each iteration but the first.
pub fn iteration_seconds(rig: &Rig, fit: &str) -> Vec<f64> {
    crate::rig::succeed(&mut rig.mmsb(&format!("fit {fit} -o timed")));
    let trace = fs::read_to_string(rig.path("timed/trace.csv")).unwrap();
    let times: Vec<f64> = trace
        .lines()
        .skip(1)
        .map(|row| row.rsplit(',').next().unwrap().parse().unwrap())
        .collect();
    times.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

/// `VmRSS` for now, or `VmHWM` for the peak. Linux only; `None` once the process has ended.
pub fn megabytes(process: &Process, field: &str) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{}/status", process.id())).ok()?;
    let line = status.lines().find(|line| line.starts_with(field))?;
    Some(line.split_whitespace().nth(1)?.parse::<f64>().ok()? / 1024.0)
}
