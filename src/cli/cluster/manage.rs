//! `mmsb jobs`, `status`, `cancel`, `retry` and `delete`.

use std::io::{self, Write};
use std::time::SystemTime;

use anyhow::ensure;
use clap::Args;
use mmsb_client::{Hindrance, Job, State};
use serde_json::{Value, json};

use super::flags::Connection;

/// List a cluster's jobs
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  mmsb jobs --coordinator http://127.0.0.1:7070")]
pub struct Jobs {
    /// Print a JSON array
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    coordinator: Connection,
}

impl Jobs {
    pub fn run(&self) -> anyhow::Result<()> {
        let jobs = self.coordinator.client()?.list()?;
        let mut out = io::stdout().lock();
        if self.json {
            let list: Value = jobs.iter().map(to_json).collect();
            writeln!(out, "{list:#}")?;
            return Ok(());
        }

        let mut write_row = |[id, state, submitted, nodes, edges, name]: [&str; 6]| {
            writeln!(
                out,
                "{id:12}  {state:9}  {submitted:>12}  {nodes:>10}  {edges:>11}  {name}"
            )
        };
        write_row(["id", "state", "submitted", "nodes", "edges", "name"])?;
        for job in &jobs {
            let nodes = job.nodes.to_string();
            let edges = job.edges.to_string();
            write_row([&job.id, state(job), &age(job), &nodes, &edges, &job.name])?;
        }
        Ok(())
    }
}

/// Show how far a job has come
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  mmsb status 3f2a9c41d07e --json")]
pub struct Status {
    /// The id that `submit` printed
    id: String,
    /// Print a JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    coordinator: Connection,
}

impl Status {
    pub fn run(&self) -> anyhow::Result<()> {
        let job = self.coordinator.client()?.status(&self.id)?;
        let mut out = io::stdout().lock();
        if self.json {
            let mut value = to_json(&job);
            value["notes"] = job
                .notes
                .iter()
                .map(|note| json!({"warning": note.warning, "text": note.text}))
                .collect();
            writeln!(out, "{value:#}")?;
            return Ok(());
        }

        for (label, text) in status_rows(&job) {
            writeln!(out, "{label:12} {}", text.replace(char::is_control, " "))?;
        }
        Ok(())
    }
}

/// Each fact that is known of a job, with its label.
fn status_rows(job: &Job) -> Vec<(&'static str, String)> {
    let size = format!("{} nodes, {} edges", job.nodes, job.edges);
    let iteration = if job.max_iterations > 0 {
        format!("{} of at most {}", job.iteration, job.max_iterations)
    } else {
        job.iteration.to_string()
    };
    let mut rows = vec![
        ("job", format!("{} ({})", job.id, job.name)),
        ("network", size),
        ("submitted", age(job)),
        ("state", state(job).to_owned()),
        ("waiting for", job.waiting_for.clone()),
        ("error", job.error.clone()),
        ("phase", job.phase.clone()),
        ("iteration", iteration),
    ];

    if job.priority != 0 {
        rows.push(("priority", job.priority.to_string()));
    }
    if let Some(objective) = job.objective {
        rows.push(("objective", format!("{objective:.2}")));
    }
    if !job.has_ended() {
        rows.push(("workers", job.workers.to_string()));
    }
    rows.push(("runs on", job.isa.clone()));
    if job.seconds > 0.0 {
        rows.push(("time so far", span(job.seconds)));
    }
    if let Some(left) = job.seconds_left {
        rows.push(("time left", format!("up to {} in this phase", span(left))));
    }
    for note in &job.notes {
        let label = if note.warning { "warning" } else { "note" };
        rows.push((label, note.text.clone()));
    }

    rows.retain(|(_, text)| !text.is_empty());
    rows
}

/// Stop a queued or running job
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  mmsb cancel 3f2a9c41d07e")]
pub struct Cancel {
    /// The id that `submit` printed
    id: String,
    #[command(flatten)]
    coordinator: Connection,
}

impl Cancel {
    pub fn run(&self) -> anyhow::Result<()> {
        let job = self.coordinator.client()?.cancel(&self.id)?;
        ensure!(
            job.state() == State::Cancelled,
            "job {} had already ended ({})",
            job.id,
            state(&job)
        );
        Ok(writeln!(io::stderr(), "job {} is cancelled", job.id)?)
    }
}

/// Run a failed job again, from its checkpoints
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  mmsb retry 3f2a9c41d07e")]
pub struct Retry {
    /// The id that `submit` printed
    id: String,
    #[command(flatten)]
    coordinator: Connection,
}

impl Retry {
    pub fn run(&self) -> anyhow::Result<()> {
        let job = self.coordinator.client()?.retry(&self.id)?;
        Ok(writeln!(io::stderr(), "job {} is {}", job.id, state(&job))?)
    }
}

/// Remove jobs that have ended, with their results
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  mmsb delete 3f2a9c41d07e")]
pub struct Delete {
    /// The ids that `submit` printed
    #[arg(value_name = "ID", required = true)]
    ids: Vec<String>,
    #[command(flatten)]
    coordinator: Connection,
}

impl Delete {
    pub fn run(&self) -> anyhow::Result<()> {
        let client = self.coordinator.client()?;
        for id in &self.ids {
            let job = client.delete(id)?;
            writeln!(io::stderr(), "job {} is deleted", job.id)?;
        }
        Ok(())
    }
}

fn state(job: &Job) -> &'static str {
    match job.state() {
        State::Queued => "queued",
        State::Running => "running",
        State::Done => "done",
        State::Failed => "failed",
        State::Cancelled => "cancelled",
        State::Unspecified => "unknown",
    }
}

fn hindrance(job: &Job) -> Option<&'static str> {
    Some(match job.hindrance() {
        Hindrance::None => return None,
        Hindrance::OtherJobs => "other_jobs",
        Hindrance::Workers => "workers",
        Hindrance::Memory => "memory",
        Hindrance::Files => "files",
        Hindrance::Connections => "connections",
    })
}

fn to_json(job: &Job) -> Value {
    let given = |text: &String| (!text.is_empty()).then(|| text.clone());
    json!({
        "id": job.id,
        "name": job.name,
        "state": state(job),
        "nodes": job.nodes,
        "edges": job.edges,
        "submitted": job.submitted,
        "isa": given(&job.isa),
        "phase": given(&job.phase),
        "iteration": job.iteration,
        "max_iterations": job.max_iterations,
        "objective": job.objective,
        "workers": job.workers,
        "seconds": job.seconds,
        "seconds_left": job.seconds_left,
        "waiting_for": given(&job.waiting_for),
        "hindrance": hindrance(job),
        "priority": job.priority,
        "error": given(&job.error),
    })
}

fn age(job: &Job) -> String {
    if job.submitted == 0 {
        return "?".to_owned();
    }

    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    let seconds = now.as_secs().saturating_sub(job.submitted);
    format!("{} ago", span(seconds as f64))
}

/// In seconds or minutes up to a hundred of them, and in hours up to two days.
fn span(seconds: f64) -> String {
    match seconds {
        ..100.0 => format!("{seconds:.0} s"),
        ..6000.0 => format!("{:.0} min", seconds / 60.0),
        ..172_800.0 => format!("{:.1} h", seconds / 3600.0),
        _ => format!("{:.0} days", seconds / 86_400.0),
    }
}
