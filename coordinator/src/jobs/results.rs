//! The result of a job that is done: its model file, or the pieces that a team wrote.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::sync::Arc;

use mmsb_blobs::{Blobs, Directory};
use mmsb_proto::jobs::State;
use mmsb_store::Manifest;
use tonic::Status;

use super::registry::JobRegistry;
use crate::state::{JobId, MANIFEST, MODEL};

pub type Reader = Box<dyn Read + Send>;

pub struct JobResult<'a> {
    registry: &'a JobRegistry,
    id: JobId,
    /// If a team wrote it.
    pub manifest: Option<Manifest>,
}

pub fn unreadable(id: JobId, cause: impl std::fmt::Display) -> Status {
    Status::data_loss(format!("cannot read the result of job {id}: {cause}"))
}

impl<'a> JobResult<'a> {
    pub fn open(registry: &'a JobRegistry, id: JobId) -> Result<Self, Status> {
        if registry.describe(id)?.state() != State::Done {
            return Err(Status::failed_precondition(format!(
                "job {id} has no result"
            )));
        }
        let manifest = match File::open(registry.state.folder(id).join(MANIFEST)) {
            Ok(file) => Some(Manifest::read(file).map_err(|error| unreadable(id, error))?),
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(unreadable(id, error)),
        };
        Ok(Self {
            registry,
            id,
            manifest,
        })
    }

    /// A file of the output directory.
    pub fn file(&self, name: &str) -> Result<Reader, Status> {
        let absent = || Status::not_found(format!("job {} has no such file", self.id));
        let manifest = self.manifest.as_ref().ok_or_else(absent)?;
        let file = manifest.files.iter().find(|file| file.name == name);

        let folder: Arc<dyn Blobs> = match &self.registry.store {
            Some((store, _)) if manifest.in_store => store.job(&self.id.to_string()),
            None if manifest.in_store => {
                return Err(unreadable(
                    self.id,
                    "it lies in a store; start the coordinator with that --store",
                ));
            }
            _ => {
                let folder = Directory::open(&self.registry.state.folder(self.id));
                Arc::new(folder.map_err(|error| unreadable(self.id, error))?)
            }
        };
        Ok(Box::new(folder.joined(&file.ok_or_else(absent)?.pieces)))
    }

    /// Unless the caller reads one `in_parts`, such a model is joined into version 1, in memory.
    pub fn model(&self, in_parts: bool) -> Result<Reader, Status> {
        let folder = self.registry.state.folder(self.id);
        if self.manifest.is_none() {
            let file =
                File::open(folder.join(MODEL)).map_err(|error| unreadable(self.id, error))?;
            return Ok(Box::new(file));
        }
        let pieces = self.file(MODEL)?;
        if in_parts {
            return Ok(pieces);
        }

        let (network, fit) =
            mmsb_store::read_model(pieces).map_err(|error| unreadable(self.id, error))?;
        let convert = || {
            let mut file = tempfile::tempfile_in(folder)?;
            mmsb_store::write_model(&mut file, &network, &fit)?;
            file.rewind().map(|()| file)
        };
        let file = convert().map_err(|error| {
            self.registry
                .write_failure("the model in one piece", &error)
        })?;
        Ok(Box::new(file))
    }
}
