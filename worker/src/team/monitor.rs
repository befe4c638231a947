//! What a member's fit tells the coordinator, and which of its checkpoints are worth their cost.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use bytes::Bytes;
use mmsb_blobs::within;
use mmsb_model::{ByNode, Checkpoint, Monitor, Note, Progress, record_bytes};
use mmsb_proto::work::member_news::News;
use mmsb_proto::work::{MemberNote, MemberProgress, NetworkRead, Saved, folder};

use super::checkpoints::Checkpoints;
use super::member::Member;

/// A checkpoint must save this many times what it takes to write, during which the team waits.
const PAYBACK: f64 = 30.0;
const LEAST_SAVING: f64 = 0.5;
/// The bytes a second that a member is taken to write, until that is measured.
const FIRST_SPEED: f64 = 100e6;
/// A write of fewer bytes takes about as long as one of these.
const LEAST_BYTES: f64 = 1e6;
/// Passes on a small network are too short to be told one by one.
const REPORT_INTERVAL: Duration = Duration::from_millis(20);

struct MemberMonitor<'a> {
    member: &'a Member,
    checkpoints: Checkpoints,
    savings: Mutex<Savings>,
    /// When progress was last told, and in which phase.
    last_report: Mutex<(Instant, String)>,
}

struct Savings {
    /// The seconds of work that each key's stored checkpoint stands for.
    saved: HashMap<String, f64>,
    /// The last write's bytes and seconds.
    last: [f64; 2],
    written: usize,
}

impl Savings {
    /// A small write's time is mostly that of waiting for the others, so it says little of a larger one.
    fn seconds_to_write(&self, bytes: f64) -> f64 {
        let [last_bytes, seconds] = self.last;
        let speed = last_bytes / seconds;
        bytes.min(last_bytes) / speed + (bytes - last_bytes).max(0.0) / speed.max(FIRST_SPEED)
    }
}

impl Member {
    /// For the fit of the `own` nodes, in a network of this size. Checkpoints are used only with the same
    /// `input`, which stands for what the files held.
    pub fn monitor(&self, own: Range<u32>, [nodes, edges]: [u64; 2], input: u64) -> impl Monitor {
        self.tell(News::NetworkRead(NetworkRead { nodes, edges }));
        MemberMonitor {
            member: self,
            checkpoints: Checkpoints {
                blobs: within(self.unwatched_folder(), folder::CHECKPOINTS),
                team: Arc::clone(&self.team),
                own,
                version: format!(
                    "MMSBCKPT {} {} {nodes} {edges} {input}\n",
                    self.build, self.isa
                ),
                troubles: self
                    .order
                    .waits_for_checkpoints
                    .then(|| self.troubles.clone()),
            },
            savings: Mutex::new(Savings {
                saved: HashMap::new(),
                last: [LEAST_BYTES, LEAST_BYTES / FIRST_SPEED],
                written: 0,
            }),
            last_report: Mutex::new((Instant::now(), String::new())),
        }
    }
}

impl Monitor for MemberMonitor<'_> {
    fn progress(&self, progress: &Progress) {
        let (last, phase) = &mut *self
            .last_report
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if *phase != progress.phase {
            phase.clone_from(&progress.phase);
            tracing::info!(phase, "a phase begins");
        } else if progress.iteration < progress.max_iterations && last.elapsed() < REPORT_INTERVAL {
            return;
        }
        *last = Instant::now();
        self.member.tell(News::Progress(MemberProgress {
            phase: progress.phase.clone(),
            iteration: progress.iteration as u64,
            max_iterations: progress.max_iterations as u64,
            objective: progress.objective,
        }));
    }

    fn note(&self, note: &Note) {
        self.member.note(note.warning, &note.text);
    }

    fn should_stop(&self) -> bool {
        self.member.is_dismissed() || self.member.troubles.first().is_some()
    }

    fn restore(&self, key: &str) -> Option<Checkpoint> {
        self.checkpoints.read(key)
    }

    /// Members' clocks differ, so they agree on it. If one is lost, the fit's next step finds that.
    fn checkpoint(&self, key: &str, checkpoint: &Checkpoint, seconds: f64) {
        let member = self.member;
        let mut savings = self.savings.lock().unwrap_or_else(PoisonError::into_inner);
        let (_, mut columns) = checkpoint.take_apart();
        columns.drop_repeats();
        let bytes =
            LEAST_BYTES + (record_bytes(&columns.widths()) * self.checkpoints.own.len()) as f64;

        let worthwhile = LEAST_SAVING.max(PAYBACK * savings.seconds_to_write(bytes));
        let saving = seconds - savings.saved.get(key).copied().unwrap_or(0.0);
        let is_early = saving < member.order.checkpoint_every.unwrap_or(worthwhile);

        // A fit that could not read its checkpoint has begun anew, and must not replace it.
        if member.team.any(is_early || self.should_stop()) != Ok(false) {
            return;
        }

        let began = Instant::now();
        savings.written += 1;
        let name = format!("{}-{}", member.attempt, savings.written);
        let written = self.checkpoints.write(key, &name, checkpoint);
        let took = began.elapsed().as_secs_f64();
        savings.last = [bytes, took];
        savings.saved.insert(key.to_owned(), seconds + took);

        match written {
            Ok(()) => {
                tracing::info!(seconds = took, "stored a checkpoint");
                member.tell(News::Saved(Saved { seconds: took }));
            }
            Err(error)
                if error
                    .get_ref()
                    .is_some_and(|cause| cause.is::<mmsb_team::TeamError>()) => {}
            Err(error) => {
                let text = format!(
                    "a checkpoint cannot be stored: {error}. The job goes on, but a lost worker would set it back"
                );
                member.reporter.send(
                    News::Note(MemberNote {
                        warning: true,
                        text,
                    }),
                    Bytes::new(),
                );
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_small_write_does_not_put_off_a_large_checkpoint() {
        let after = |last| Savings {
            saved: HashMap::new(),
            last,
            written: 1,
        };
        assert_eq!(after([10e6, 0.5]).seconds_to_write(610e6), 6.5);
        assert_eq!(after([600e6, 30.0]).seconds_to_write(600e6), 30.0);
        assert_eq!(after([200e6, 1.0]).seconds_to_write(600e6), 3.0);
    }
}
