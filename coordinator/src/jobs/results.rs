//! The result of a job that is done: its model file, or the pieces that a team wrote.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;

use mmsb_blobs::{Blobs, Directory, may_pass};
use mmsb_proto::jobs::State;
use mmsb_store::{Manifest, StoreError};
use tonic::Status;

use super::registry::JobRegistry;
use crate::state::{JobId, MANIFEST, MODEL, tree_bytes};

pub type Reader = Box<dyn Read + Send>;

pub struct JobResult<'a> {
    registry: &'a JobRegistry,
    id: JobId,
    /// If a team wrote it.
    pub manifest: Option<Manifest>,
}

/// The client tries again if the cause may pass.
pub fn unreadable(id: JobId, cause: impl Into<StoreError>) -> Status {
    let cause = cause.into();
    let message = format!("cannot read the result of job {id}: {cause}");
    match cause {
        StoreError::Io(error)
            if may_pass(&error) && error.kind() != io::ErrorKind::UnexpectedEof =>
        {
            Status::unavailable(message)
        }
        _ => Status::data_loss(message),
    }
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

    /// In the state directory and in the store.
    pub fn bytes(&self) -> u64 {
        let in_store = self.manifest.iter().filter(|manifest| manifest.in_store);
        let pieces = in_store
            .flat_map(|manifest| &manifest.files)
            .flat_map(|file| &file.pieces);
        tree_bytes(&self.registry.state.folder(self.id)) + pieces.map(|(_, size)| size).sum::<u64>()
    }

    /// A file of the output directory, from the byte at `offset`.
    pub fn file(&self, name: &str, offset: u64) -> Result<Reader, Status> {
        let absent = || Status::not_found(format!("job {} has no such file", self.id));
        let manifest = self.manifest.as_ref().ok_or_else(absent)?;
        let file = manifest.files.iter().find(|file| file.name == name);

        let folder: Arc<dyn Blobs> = match &self.registry.store {
            Some((store, _)) if manifest.in_store => store.job(&self.id.to_string()),
            None if manifest.in_store => {
                let cause = "it lies in a store; start the coordinator with that --store";
                return Err(unreadable(
                    self.id,
                    io::Error::new(io::ErrorKind::NotFound, cause),
                ));
            }
            _ => {
                let folder = Directory::open(&self.registry.state.folder(self.id));
                Arc::new(folder.map_err(|error| unreadable(self.id, error))?)
            }
        };
        Ok(Box::new(
            folder.joined(&file.ok_or_else(absent)?.pieces, offset),
        ))
    }

    /// Unless the caller reads one `in_parts`, such a model is joined into version 1, in memory.
    pub fn model(&self, in_parts: bool, offset: u64) -> Result<Reader, Status> {
        let folder = self.registry.state.folder(self.id);
        let from_offset = |mut file: File| file.seek(SeekFrom::Start(offset)).map(|_| file);
        if self.manifest.is_none() {
            let file = File::open(folder.join(MODEL)).and_then(from_offset);
            return Ok(Box::new(file.map_err(|error| unreadable(self.id, error))?));
        }
        if in_parts {
            return self.file(MODEL, offset);
        }

        let pieces = self.file(MODEL, 0)?;
        let (network, fit) =
            mmsb_store::read_model(pieces).map_err(|error| unreadable(self.id, error))?;
        let convert = || {
            let mut file = tempfile::tempfile_in(folder)?;
            mmsb_store::write_model(&mut file, &network, &fit)?;
            from_offset(file)
        };
        let file = convert().map_err(|error| {
            self.registry
                .write_failure("the model in one piece", &error)
        })?;
        Ok(Box::new(file))
    }
}
