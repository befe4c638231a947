//! `mmsb jobs`, `status`, `cancel` and `delete`.

use std::io::{self, Write};
use std::time::SystemTime;

use anyhow::ensure;
use clap::Args;
use mmsb_client::{Job, State};
use serde_json::{Value, json};

use super::flags::Coordinator;

/// List a cluster's jobs
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  mmsb jobs --coordinator http://127.0.0.1:7070")]
pub struct Jobs {
    /// Print a JSON array
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    coordinator: Coordinator,
}

impl Jobs {
    pub fn run(&self) -> anyhow::Result<()> {
        let (jobs, mut out) = (self.coordinator.client()?.list()?, io::stdout().lock());
        if self.json {
            return Ok(writeln!(
                out,
                "{:#}",
                Value::from_iter(jobs.iter().map(to_json))
            )?);
        }
        writeln!(
            out,
            "{:12}  {:9}  {:>12}  {:>10}  {:>11}  name",
            "id", "state", "submitted", "nodes", "edges"
        )?;
        for job @ Job {
            id,
            nodes,
            edges,
            name,
            ..
        } in &jobs
        {
            writeln!(
                out,
                "{id:12}  {:9}  {:>12}  {nodes:>10}  {edges:>11}  {name}",
                state(job),
                age(job)
            )?;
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
    coordinator: Coordinator,
}

impl Status {
    pub fn run(&self) -> anyhow::Result<()> {
        let (job, mut out) = (
            self.coordinator.client()?.status(&self.id)?,
            io::stdout().lock(),
        );
        if self.json {
            let mut value = to_json(&job);
            value["notes"] = job
                .notes
                .iter()
                .map(|note| json!({"warning": note.warning, "text": note.text}))
                .collect();
            return Ok(writeln!(out, "{value:#}")?);
        }
        let limit = if job.max_iterations > 0 {
            format!(" of at most {}", job.max_iterations)
        } else {
            String::new()
        };
        let rows = [
            ("job", format!("{} ({})", job.id, job.name)),
            (
                "network",
                format!("{} nodes, {} edges", job.nodes, job.edges),
            ),
            ("submitted", age(&job)),
            ("state", state(&job).to_owned()),
            ("waiting for", job.waiting_for.clone()),
            ("error", job.error.clone()),
            ("phase", job.phase.clone()),
            ("iteration", format!("{}{limit}", job.iteration)),
            (
                "objective",
                job.objective
                    .map(|objective| format!("{objective:.2}"))
                    .unwrap_or_default(),
            ),
            (
                "workers",
                if job.has_ended() {
                    String::new()
                } else {
                    job.workers.to_string()
                },
            ),
            ("runs on", job.isa.clone()),
            (
                "time so far",
                if job.seconds > 0.0 {
                    span(job.seconds)
                } else {
                    String::new()
                },
            ),
            (
                "time left",
                job.seconds_left
                    .map(|left| format!("up to {} in this phase", span(left)))
                    .unwrap_or_default(),
            ),
        ];
        let notes = job.notes.iter().map(|note| {
            (
                if note.warning { "warning" } else { "note" },
                note.text.clone(),
            )
        });
        for (label, text) in rows
            .into_iter()
            .chain(notes)
            .filter(|(_, text)| !text.is_empty())
        {
            writeln!(out, "{label:12} {}", text.replace(char::is_control, " "))?;
        }
        Ok(())
    }
}

/// Stop a queued or running job
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  mmsb cancel 3f2a9c41d07e")]
pub struct Cancel {
    /// The id that `submit` printed
    id: String,
    #[command(flatten)]
    coordinator: Coordinator,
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

/// Remove jobs that have ended, with their results
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  mmsb delete 3f2a9c41d07e")]
pub struct Delete {
    /// The ids that `submit` printed
    #[arg(value_name = "ID", required = true)]
    ids: Vec<String>,
    #[command(flatten)]
    coordinator: Coordinator,
}

impl Delete {
    pub fn run(&self) -> anyhow::Result<()> {
        let client = self.coordinator.client()?;
        self.ids.iter().try_for_each(|id| {
            Ok(writeln!(
                io::stderr(),
                "job {} is deleted",
                client.delete(id)?.id
            )?)
        })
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
        "error": given(&job.error),
    })
}

fn age(job: &Job) -> String {
    let now = SystemTime::UNIX_EPOCH
        .elapsed()
        .map_or(0, |since| since.as_secs());
    if job.submitted == 0 {
        "?".to_owned()
    } else {
        format!("{} ago", span(now.saturating_sub(job.submitted) as f64))
    }
}

fn span(seconds: f64) -> String {
    match seconds {
        ..100.0 => format!("{seconds:.0} s"),
        ..6000.0 => format!("{:.0} min", seconds / 60.0),
        ..172_800.0 => format!("{:.1} h", seconds / 3600.0),
        _ => format!("{:.0} days", seconds / 86_400.0),
    }
}
