//! Opens the state directory, and keeps each job's folder in it.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use mmsb_proto::work::folder::{ATTACHED, CHECKPOINTS, INPUT, REQUEST, RESULT, SCRATCH};
use tempfile::TempDir;

use super::durable;
use super::record::{JobId, Record, Stage};

const MARKER: &str = "mmsb-state";
const VERSION: &str = "1";
const RECORD: &str = "job.json";
/// The record of an open job, under a name that says it was cancelled.
const CANCELLED_RECORD: &str = "cancelled.json";
pub const MANIFEST: &str = "result.mmsb";
pub const MODEL: &str = "model.mmsb";

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StateError {
    #[error("another coordinator is using the state directory {}", .0.display())]
    Locked(PathBuf),
    #[error(
        "the state directory {} has version {version:?}, and this mmsb reads {VERSION}; \
         upgrade mmsb",
        path.display()
    )]
    Newer { path: PathBuf, version: String },
    #[error(
        "{} holds files that are not a coordinator's; give --state a new directory",
        .0.display()
    )]
    Foreign(PathBuf),
    #[error("cannot use the state directory {}: {cause}", path.display())]
    Unusable { path: PathBuf, cause: io::Error },
}

fn unusable(root: &Path) -> impl Fn(io::Error) -> StateError {
    move |cause| StateError::Unusable {
        path: root.to_owned(),
        cause,
    }
}

pub struct StateDir {
    pub root: PathBuf,
    jobs: PathBuf,
    incoming: PathBuf,
    /// The system releases it however the process ends.
    _lock: File,
}

impl StateDir {
    /// Takes the directory, making it if need be, and returns its jobs.
    pub fn open(root: &Path) -> Result<(Self, Vec<(JobId, Record)>), StateError> {
        fs::create_dir_all(root).map_err(unusable(root))?;
        let state = Self {
            root: root.to_owned(),
            jobs: root.join("jobs"),
            incoming: root.join("incoming"),
            _lock: lock(root)?,
        };
        state.check_version(root)?;

        let records = state.recover().map_err(unusable(root))?;
        durable::sync_folder(root).map_err(unusable(root))?;
        Ok((state, records))
    }

    /// A directory with no version is marked as ours, unless it has folders that we would take over.
    fn check_version(&self, root: &Path) -> Result<(), StateError> {
        match fs::read_to_string(root.join(MARKER)) {
            Ok(version) if version.trim() == VERSION => Ok(()),
            Ok(version) => Err(StateError::Newer {
                path: root.to_owned(),
                version: version.trim().into(),
            }),
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(unusable(root)(error)),
            Err(_) if self.jobs.exists() || self.incoming.exists() => {
                Err(StateError::Foreign(root.to_owned()))
            }
            Err(_) => {
                let written = durable::replace(root, MARKER, |file| writeln!(file, "{VERSION}"));
                written.map_err(unusable(root))
            }
        }
    }

    /// Clears away what the last coordinator left half done, and reads every job's record.
    fn recover(&self) -> io::Result<Vec<(JobId, Record)>> {
        fs::create_dir_all(&self.jobs)?;
        fs::create_dir_all(&self.incoming)?;
        for leftover in fs::read_dir(&self.incoming)? {
            _ = fs::remove_dir_all(leftover?.path());
        }

        let mut records = Vec::new();
        for entry in fs::read_dir(&self.jobs)? {
            if let Ok(id) = entry?.file_name().to_string_lossy().parse() {
                records.push((id, self.recover_job(id)));
            }
        }
        Ok(records)
    }

    /// A job whose record cannot be read has failed. Its files stay as they are, for whoever wants to mend it.
    fn recover_job(&self, id: JobId) -> Record {
        match read_record(&self.folder(id)) {
            Ok(record) => {
                self.remove_unneeded_files(id, &record.stage);
                record
            }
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
        }
    }

    /// Whether the directory holds this path, whose links are resolved.
    pub fn holds(&self, path: &Path) -> bool {
        self.root
            .canonicalize()
            .is_ok_and(|root| path.starts_with(root))
    }

    pub fn folder(&self, id: JobId) -> PathBuf {
        self.jobs.join(id.to_string())
    }

    /// A folder to put a job's input in. It is removed unless the job is admitted.
    pub fn stage(&self) -> io::Result<TempDir> {
        TempDir::new_in(&self.incoming)
    }

    /// One rename makes the job exist, with its input and its record. Windows needs all its files closed.
    pub fn admit(&self, mut staged: TempDir, id: JobId, record: &Record) -> io::Result<()> {
        write_record(staged.path(), record)?;
        fs::rename(staged.path(), self.folder(id))?;
        staged.disable_cleanup(true);

        // The client will be told that there is no job, and may send it again.
        durable::sync_folder(&self.jobs).inspect_err(|_| _ = self.remove(id))
    }

    pub fn save(&self, id: JobId, record: &Record) -> io::Result<()> {
        write_record(&self.folder(id), record)
    }

    /// Needs no free room, and opens no file.
    pub fn mark_cancelled(&self, id: JobId) -> io::Result<()> {
        let folder = self.folder(id);
        fs::rename(folder.join(RECORD), folder.join(CANCELLED_RECORD))?;
        _ = durable::sync_folder(&folder);
        Ok(())
    }

    pub fn has_input(&self, id: JobId) -> bool {
        [INPUT, REQUEST]
            .iter()
            .any(|name| self.folder(id).join(name).exists())
    }

    /// Removes the files that a job at this stage has no use for. What cannot be removed is only wasted room.
    pub fn remove_unneeded_files(&self, id: JobId, stage: &Stage) {
        let Ok(entries) = fs::read_dir(self.folder(id)) else {
            return;
        };
        for entry in entries.flatten() {
            if !is_needed(&entry.file_name().to_string_lossy(), stage) {
                _ = fs::remove_file(entry.path()).or_else(|_| fs::remove_dir_all(entry.path()));
            }
        }
    }

    /// Needs no free room, since this is how room is made.
    pub fn remove(&self, id: JobId) -> io::Result<()> {
        let set_aside = self.incoming.join(id.to_string());
        match fs::rename(self.folder(id), &set_aside) {
            Ok(()) => {
                // The job is gone, and the next start clears whatever stays of its files.
                _ = durable::sync_folder(&self.jobs);
                _ = fs::remove_dir_all(set_aside);
                Ok(())
            }
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            Err(_) => fs::remove_dir_all(self.folder(id)),
        }
    }
}

/// The bytes of all files at or below a path, as far as they can be listed.
pub fn tree_bytes(path: &Path) -> u64 {
    match fs::symlink_metadata(path) {
        Ok(found) if found.is_dir() => {
            let entries = fs::read_dir(path).into_iter().flatten().flatten();
            entries.map(|entry| tree_bytes(&entry.path())).sum()
        }
        found => found.map_or(0, |file| file.len()),
    }
}

/// Windows locks no file that is open only to append.
fn lock(root: &Path) -> Result<File, StateError> {
    let file = File::options()
        .create(true)
        .truncate(false)
        .read(true)
        .write(true)
        .open(root.join("lock"))
        .map_err(unusable(root))?;

    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(StateError::Locked(root.to_owned())),
        Err(TryLockError::Error(cause)) => Err(unusable(root)(cause)),
    }
}

/// Whether a job at this stage should keep the file of this name.
fn is_needed(name: &str, stage: &Stage) -> bool {
    if name.starts_with(durable::DRAFT) {
        false
    } else if [MODEL, MANIFEST].contains(&name) {
        *stage == Stage::Done
    } else if name == RESULT {
        matches!(stage, Stage::Open | Stage::Done)
    } else if [INPUT, REQUEST, ATTACHED, CHECKPOINTS, SCRATCH].contains(&name)
        || name.ends_with(".checkpoint")
    {
        matches!(stage, Stage::Open | Stage::Failed { .. })
    } else {
        true
    }
}

fn read_record(folder: &Path) -> io::Result<Record> {
    if let Ok(text) = fs::read(folder.join(CANCELLED_RECORD)) {
        return Ok(Record {
            stage: Stage::Cancelled,
            ..serde_json::from_slice(&text)?
        });
    }
    let text = fs::read(folder.join(RECORD))?;
    Ok(serde_json::from_slice(&text)?)
}

fn write_record(folder: &Path, record: &Record) -> io::Result<()> {
    durable::replace(folder, RECORD, |file| {
        Ok(serde_json::to_writer_pretty(file, record)?)
    })
}
