//! Decides whether the client reads a job's network or its workers do, and tells them where its files lie.

use std::io;
use std::path::Path;

use mmsb::internal::MODEL_FILE;
use mmsb_blobs::Store;
use mmsb_client::Description;
use mmsb_graph::{Disk, Files, InputFile, ReadError};
use mmsb_store::{Attachment, Place, Request};
use tempfile::NamedTempFile;

use crate::cli::buckets::{address, named_parts};
use crate::cli::fit_flags::FitFlags;

/// A smaller file is read at once, so that `submit` itself refuses a bad one. This much gzip holds a few
/// million links.
const LARGE_BYTES: u64 = 16 << 20;

pub enum Plan {
    /// The client reads the network: from these files, or else from the one that was named.
    Network(Option<Vec<InputFile>>),
    /// With the files that are sent along.
    Request(Box<Request>, Vec<InputFile>),
}

pub struct Planner<'a> {
    cluster: &'a Description,
    attached: Vec<InputFile>,
    /// What came through pipes. It must last until the job has been sent.
    spooled: Vec<NamedTempFile>,
}

impl<'a> Planner<'a> {
    pub fn new(cluster: &'a Description) -> Self {
        Self {
            cluster,
            attached: Vec::new(),
            spooled: Vec::new(),
        }
    }

    /// The path in the cluster's store.
    pub fn in_store(&self, path: &Path) -> Option<String> {
        let Description { store, store_mark } = self.cluster;
        let may_be = !store.is_empty() && path != Path::new("-");
        may_be.then(|| Store::path_of(store, store_mark, path))?
    }

    pub fn plan(
        &mut self,
        job: &FitFlags,
        output: Option<&Path>,
        raw_names: bool,
    ) -> Result<Plan, ReadError> {
        let mut request = Request {
            input: job.file.to_string_lossy().into_owned(),
            flags: job.given(),
            output: output.and_then(|output| self.in_store(output)),
            raw_names,
            ..Request::default()
        };

        let place = self.place(&job.file)?;
        let bytes: u64 = self.attached.iter().map(|file| file.content.size()).sum();
        if matches!(place, Place::Attached(_)) && bytes < LARGE_BYTES {
            let is_plain = job.file.is_file() && self.spooled.is_empty();
            return Ok(Plan::Network((!is_plain).then(|| self.attached.clone())));
        }

        request.places.insert(request.input.clone(), place);
        for table in job.side_tables() {
            let file = if table.is_dir() {
                table.join(MODEL_FILE)
            } else {
                table.to_owned()
            };
            request
                .places
                .insert(table.to_string_lossy().into_owned(), self.place(&file)?);
        }
        Ok(Plan::Request(Box::new(request), self.attached.clone()))
    }

    fn place(&mut self, path: &Path) -> Result<Place, ReadError> {
        let is_local = address(path).is_none();
        let is_whole = !is_local || (path != Path::new("-") && (path.is_file() || path.is_dir()));
        if is_whole && let Some(stored) = self.in_store(path) {
            return Ok(Place::Stored(stored));
        }
        let files = if is_whole {
            named_parts(path)?
        } else {
            self.spool(path)?
        };

        let mut attachments = Vec::new();
        let mut offset = self.attached.iter().map(|file| file.content.size()).sum();
        for file in files {
            let size = file.content.size();
            let name = file.name.to_string_lossy().into_owned();
            attachments.push(Attachment { name, offset, size });
            offset += size;
            self.attached.push(file);
        }
        Ok(Place::Attached(attachments))
    }

    /// A pipe can be read only once, and its size is not known.
    fn spool(&mut self, path: &Path) -> Result<Vec<InputFile>, ReadError> {
        let copy = || {
            let mut pipe = Disk.open(path)?;
            let mut file = NamedTempFile::new()?;
            io::copy(&mut pipe, &mut file).map(|_| file)
        };
        let file = copy().map_err(|error| ReadError::from(error).in_file(path))?;
        let mut files = Disk::parts(file.path())?;
        files[0].name = path.to_owned();
        self.spooled.push(file);
        Ok(files)
    }
}
