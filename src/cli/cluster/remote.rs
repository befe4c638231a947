//! `mmsb submit`, `mmsb fetch`, and `mmsb fit --coordinator`, which is the one and then the other.

use std::io::{self, Write};

use clap::Args;
use mmsb::Fit;
use mmsb::internal::{Destination, Written, check_remote, file_names};
use mmsb_client::{Client, Error, Files, Submission};
use mmsb_graph::text::shell_word;
use mmsb_model::{Monitor, Note, Progress};
use mmsb_pass::Isa;

use super::flags::{Connection, Credentials};
use super::request::{Plan, Planner};
use crate::cli::console::{Console, say};
use crate::cli::fit_flags::FitFlags;
use crate::cli::out_flags::OutFlags;
use crate::cli::refusal::refusal;
use crate::cli::target::Target;

#[derive(Debug, Args)]
#[command(next_help_heading = "Cluster")]
struct JobFlags {
    /// The job's name in lists [default: the file's name]
    #[arg(long)]
    name: Option<String>,
    /// Submitting again with the same key returns the same job, and makes no other
    #[arg(long)]
    key: Option<String>,
    /// Run on this instruction set: avx512, avx2, sse2 or neon [default: MMSB_ISA, or this machine's if a worker has it]
    #[arg(long, value_name = "SET")]
    isa: Option<Isa>,
    /// Higher goes first, and takes the cluster from a running job of a lower one [default: 0]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    priority: Option<i32>,
}

impl JobFlags {
    /// Returns the job's id, and the path in the store at which its workers are to write the `output`.
    /// Any network that was read is freed before the job runs.
    fn submit(
        &self,
        client: &Client,
        job: &FitFlags,
        output: Option<(&Target, bool)>,
        console: &Console,
    ) -> anyhow::Result<(String, Option<String>)> {
        check_remote(job.options())?;
        let cluster = client.greet()?;
        let mut planner = cluster.as_ref().map(Planner::new);
        let (target, raw_names) = output.unzip();
        let plan = match &mut planner {
            Some(planner) => {
                planner.plan(job, target.map(Target::given), raw_names.unwrap_or(false))?
            }
            None => Plan::Network(None),
        };
        let submission = Submission {
            name: self.name.clone(),
            key: self.key.clone(),
            isa: self.isa,
            priority: self.priority.unwrap_or(0),
        };

        match plan {
            Plan::Network(files) => {
                target.map_or(Ok(()), Target::check)?;
                let (network, options) = match files {
                    Some(files) => job.load_from(Some(&files), console)?,
                    None => job.load(console)?,
                };
                console.phase("uploading");
                let job =
                    client.submit(network.inner(), &options, &submission, &Following(console))?;
                Ok((job.id, None))
            }
            Plan::Request(request, attached) => {
                target
                    .filter(|_| request.output.is_none())
                    .map_or(Ok(()), Target::check)?;
                if !attached.is_empty() {
                    console.phase("uploading");
                }
                let job =
                    client.submit_files(&request, &attached, &submission, &Following(console))?;
                Ok((job.id, request.output))
            }
        }
    }
}

/// Shows a job as a local fit is shown, but Ctrl-C only stops the watching.
struct Following<'a>(&'a Console);

impl Monitor for Following<'_> {
    fn progress(&self, progress: &Progress) {
        self.0.progress(progress);
    }

    fn note(&self, note: &Note) {
        self.0.note(note);
    }

    fn should_stop(&self) -> bool {
        self.0.is_interrupted()
    }
}

/// A job whose result is to be written.
struct Delivery<'a> {
    client: &'a Client,
    url: &'a str,
    out: &'a OutFlags,
    target: Target,
    /// The path in the store at which this command asked the workers to write.
    in_store: Option<String>,
    console: Console,
}

impl<'a> Delivery<'a> {
    fn new(client: &'a Client, url: &'a str, out: &'a OutFlags) -> Self {
        Self {
            client,
            url,
            out,
            target: out.target(),
            in_store: None,
            console: Console::new(out.quiet),
        }
    }

    fn fetch(&self, id: &str) -> anyhow::Result<()> {
        let following = Following(&self.console);
        let suits = |files: &Files| !files.has_formulas || files.raw_names == self.out.raw_names();
        let Some(files) = self.client.files(id, &following)?.filter(suits) else {
            let (network, fit) = self.client.fetch(id, &following)?;
            let fit = Fit::from_parts(network.into(), fit);
            return self.out.deliver(&self.target, &fit, &self.console);
        };

        if self.in_store.as_ref() != Some(&files.output) {
            self.console.phase("fetching");
            self.target
                .through(|destination| self.download(id, &files, destination))?;
        }
        let written = Written {
            overview: files.overview,
            has_formulas: files.has_formulas,
        };
        self.out.conclude(&self.target, &written, &self.console)
    }

    /// A file that this release does not know is left out, as it would be from a fit of its own.
    fn download(&self, id: &str, files: &Files, destination: &Destination) -> anyhow::Result<()> {
        let staging = destination.stage(None)?;
        for name in file_names()
            .into_iter()
            .filter(|&name| files.names.iter().any(|other| other == name))
        {
            self.client.fetch_file(
                id,
                name,
                &staging.path().join(name),
                &Following(&self.console),
            )?;
        }
        Ok(destination.commit(staging)?)
    }

    fn wait_and_fetch(&self, id: &str) -> anyhow::Result<()> {
        self.console.catch_interrupt()?;
        let result = match self.client.wait(id, &Following(&self.console)) {
            Ok(_) => self.fetch(id),
            Err(error) => Err(error.into()),
        };

        if result.as_ref().is_err_and(leaves_job_behind) {
            self.say_how_to_go_on(id);
        }
        if let Err(error) = &result
            && let Some(Error::Failed { usage: false, .. }) = error.downcast_ref()
        {
            let url = self.url;
            self.console.clear();
            say(&format!(
                "to run the job again from its checkpoints: mmsb retry {id} --coordinator {url}"
            ));
        }
        result
    }

    fn say_how_to_go_on(&self, id: &str) {
        let url = self.url;
        let output = shell_word(&self.target.given().to_string_lossy());

        self.console.clear();
        say(&format!(
            "job {id} stays with the coordinator. To get its result, or to stop it:"
        ));
        say(&format!(
            "  mmsb fetch {id} --wait -o {output} --coordinator {url}"
        ));
        say(&format!("  mmsb cancel {id} --coordinator {url}"));
    }
}

/// Whether the watching ended, but not the job.
fn leaves_job_behind(error: &anyhow::Error) -> bool {
    match error.downcast_ref() {
        Some(Error::Interrupted) => true,
        Some(Error::Unreachable {
            answered_before, ..
        }) => *answered_before,
        _ => false,
    }
}

/// The flags of `fit` that send it to a cluster.
#[derive(Debug, Args)]
#[command(next_help_heading = "Cluster")]
pub struct Remote {
    /// Fit on this cluster, such as http://127.0.0.1:7070, and not on this machine
    #[arg(long, value_name = "URL")]
    coordinator: Option<String>,
    #[command(flatten)]
    job: JobFlags,
    #[command(flatten)]
    credentials: Credentials,
}

impl Remote {
    /// Whether any of these flags was given.
    pub fn is_wanted(&self) -> bool {
        let JobFlags {
            name,
            key,
            isa,
            priority,
        } = &self.job;
        self.coordinator.is_some()
            || name.is_some()
            || key.is_some()
            || isa.is_some()
            || priority.is_some()
            || self.credentials.any_given()
    }

    pub fn fit(&self, job: &FitFlags, out: &OutFlags) -> anyhow::Result<()> {
        let Some(url) = &self.coordinator else {
            return Err(refusal(
                "--name, --key, --isa, --priority, --token-file and the TLS options are for a cluster; \
                 give --coordinator too",
            ));
        };

        let client = Client::new(&self.credentials.access(url)?)?;
        let mut delivery = Delivery::new(&client, url, out);
        let output = Some((&delivery.target, out.raw_names()));
        let id;
        (id, delivery.in_store) = self.job.submit(&client, job, output, &delivery.console)?;
        delivery.console.inform(&format!("submitted as job {id}"));
        delivery.wait_and_fetch(&id)
    }
}

/// Queue a fit on a cluster, and print its id
#[derive(Debug, Args)]
#[command(
    after_help = "Example:\n  id=$(mmsb submit links.csv -k 4 --coordinator http://127.0.0.1:7070)"
)]
pub struct Submit {
    /// Show warnings and errors alone
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    fit: FitFlags,
    #[command(flatten)]
    coordinator: Connection,
    #[command(flatten)]
    job: JobFlags,
}

impl Submit {
    pub fn run(&self) -> anyhow::Result<()> {
        let client = self.coordinator.client()?;
        let console = Console::new(self.quiet);
        let (id, _) = self.job.submit(&client, &self.fit, None, &console)?;

        console.clear();
        Ok(writeln!(io::stdout(), "{id}")?)
    }
}

/// Write a job's result, as a local fit would
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  mmsb fetch 3f2a9c41d07e --wait -o groups")]
pub struct Fetch {
    /// The id that `submit` printed
    id: String,
    /// Wait for the job to end, through any restart of the coordinator
    #[arg(long)]
    wait: bool,
    #[command(flatten)]
    out: OutFlags,
    #[command(flatten)]
    coordinator: Connection,
}

impl Fetch {
    pub fn run(&self) -> anyhow::Result<()> {
        let client = self.coordinator.client()?;
        let delivery = Delivery::new(&client, &self.coordinator.url, &self.out);
        delivery.target.check()?;
        if self.wait {
            client.be_patient();
        } else if !client.status(&self.id)?.has_ended() {
            return Err(Error::Unfinished(self.id.clone()).into());
        }
        delivery.wait_and_fetch(&self.id)
    }
}
