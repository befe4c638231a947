//! The state directory.
//!
//! ```text
//! mmsb-state          the layout's version
//! lock                held by the one coordinator that uses the directory
//! incoming/           uploads under way and jobs being deleted; emptied at each start
//! jobs/ID/job.json    the job's record
//! jobs/ID/input.mmsb  its network and options, until it ends
//! jobs/ID/*.checkpoint
//! jobs/ID/model.mmsb  its result
//! ```

mod checkpoints;
pub mod durable;
mod record;

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

pub use checkpoints::Checkpoints;
pub use record::{Course, JobId, Record, Remark, Stage};

const MARKER: &str = "mmsb-state";
const VERSION: &str = "1";
const RECORD: &str = "job.json";
pub const INPUT: &str = "input.mmsb";
pub const MODEL: &str = "model.mmsb";

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StateError {
    #[error("another coordinator is using the state directory {}", .0.display())]
    Locked(PathBuf),
    #[error("the state directory {} has version {version:?}, and this mmsb reads {VERSION}; upgrade mmsb", path.display())]
    Newer { path: PathBuf, version: String },
    #[error("{} holds files that are not a coordinator's; give --state a new directory", .0.display())]
    Foreign(PathBuf),
    #[error("cannot use the state directory {}: {cause}", path.display())]
    Unusable { path: PathBuf, cause: io::Error },
}

pub struct StateDir {
    jobs: PathBuf,
    incoming: PathBuf,
    /// The system releases it however the process ends.
    _lock: File,
}

impl StateDir {
    /// Takes the directory, making it if need be, and returns its jobs.
    pub fn open(root: &Path) -> Result<(Self, Vec<(JobId, Record)>), StateError> {
        let unusable = |cause| StateError::Unusable {
            path: root.to_owned(),
            cause,
        };
        let (jobs, incoming) = (root.join("jobs"), root.join("incoming"));
        fs::create_dir_all(root).map_err(unusable)?;
        let lock = File::options()
            .create(true)
            .append(true)
            .open(root.join("lock"))
            .map_err(unusable)?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => StateError::Locked(root.to_owned()),
            TryLockError::Error(cause) => unusable(cause),
        })?;
        match fs::read_to_string(root.join(MARKER)) {
            Ok(version) if version.trim() == VERSION => {}
            Ok(version) => {
                return Err(StateError::Newer {
                    path: root.to_owned(),
                    version: version.trim().into(),
                });
            }
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(unusable(error)),
            Err(_) if jobs.exists() || incoming.exists() => {
                return Err(StateError::Foreign(root.to_owned()));
            }
            Err(_) => durable::replace(root, MARKER, |file| writeln!(file, "{VERSION}"))
                .map_err(unusable)?,
        }
        let state = Self {
            jobs,
            incoming,
            _lock: lock,
        };
        let found = state
            .recover()
            .and_then(|found| durable::sync_folder(root).map(|()| found))
            .map_err(unusable)?;
        Ok((state, found))
    }

    fn recover(&self) -> io::Result<Vec<(JobId, Record)>> {
        fs::create_dir_all(&self.jobs)?;
        fs::create_dir_all(&self.incoming)?;
        for leftover in fs::read_dir(&self.incoming)? {
            _ = fs::remove_dir_all(leftover?.path());
        }
        let mut found = Vec::new();
        for entry in fs::read_dir(&self.jobs)? {
            let Some(id) = entry?
                .file_name()
                .to_str()
                .and_then(|name| name.parse().ok())
            else {
                continue;
            };
            let text = fs::read(self.folder(id).join(RECORD));
            let record = match text.and_then(|text| Ok(serde_json::from_slice::<Record>(&text)?)) {
                Ok(record) => {
                    self.sweep(id, &record.stage);
                    record
                }
                // Its files stay as they are, for whoever wants to mend it.
                Err(error) => {
                    let error = format!("its record {RECORD} cannot be read: {error}");
                    tracing::error!(job = %id, "{error}");
                    Record {
                        stage: Stage::Failed {
                            error,
                            bad_input: false,
                        },
                        ..Record::default()
                    }
                }
            };
            found.push((id, record));
        }
        Ok(found)
    }

    pub fn folder(&self, id: JobId) -> PathBuf {
        self.jobs.join(id.to_string())
    }

    /// A folder to put a job's [`INPUT`] in. It is removed unless the job is admitted.
    pub fn stage(&self) -> io::Result<TempDir> {
        TempDir::new_in(&self.incoming)
    }

    /// One rename makes the job exist, with its input and its record.
    pub fn admit(&self, mut staged: TempDir, id: JobId, record: &Record) -> io::Result<()> {
        write_record(staged.path(), record)?;
        fs::rename(staged.path(), self.folder(id))?;
        staged.disable_cleanup(true);
        durable::sync_folder(&self.jobs)
    }

    pub fn save(&self, id: JobId, record: &Record) -> io::Result<()> {
        write_record(&self.folder(id), record)
    }

    /// Removes the files that a job at this stage has no use for. What cannot be removed is only wasted room.
    pub fn sweep(&self, id: JobId, stage: &Stage) {
        for entry in fs::read_dir(self.folder(id))
            .into_iter()
            .flatten()
            .flatten()
        {
            let name = entry.file_name().to_string_lossy().into_owned();
            let is_spent = name.starts_with(durable::DRAFT)
                || (name == MODEL && *stage != Stage::Done)
                || ((name == INPUT || name.ends_with(".checkpoint")) && *stage != Stage::Open);
            if is_spent {
                _ = fs::remove_file(entry.path());
            }
        }
    }

    /// Needs no free room, since this is how room is made.
    pub fn remove(&self, id: JobId) -> io::Result<()> {
        let doomed = self.incoming.join(id.to_string());
        match fs::rename(self.folder(id), &doomed) {
            Ok(()) => durable::sync_folder(&self.jobs).and_then(|()| fs::remove_dir_all(doomed)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            Err(_) => fs::remove_dir_all(self.folder(id)),
        }
    }
}

fn write_record(folder: &Path, record: &Record) -> io::Result<()> {
    durable::replace(folder, RECORD, |file| {
        Ok(serde_json::to_writer_pretty(file, record)?)
    })
}
