//! Serves the running job's folder to its team, so that a cluster needs no store.

use std::io::{self, Write};

use mmsb_blobs::{Blobs, Directory};
use mmsb_proto::work::job_files_server::JobFiles;
use mmsb_proto::work::{
    FileBytes, FilePath, FileRange, FileSize, FileWrite, LARGEST_READ, Nothing, folder,
};
use tokio::task::block_in_place;
use tonic::{Request, Response, Status, Streaming};

use super::gate::Gate;

pub struct FileService(pub Gate);

fn on_disk<T>(work: impl FnOnce() -> io::Result<T>) -> Result<T, Status> {
    block_in_place(work).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => Status::not_found("there is no such file"),
        io::ErrorKind::UnexpectedEof => Status::out_of_range(error.to_string()),
        _ => Status::unavailable(format!("on the coordinator's disk: {error}")),
    })
}

impl FileService {
    fn folder(&self, file: &FilePath) -> Result<Directory, Status> {
        self.0.admit(&file.secret, |team| Some(team.folder.clone()))
    }

    /// Members cannot touch the job's record or its input.
    fn writable_folder(&self, file: &FilePath) -> Result<Directory, Status> {
        let (top, _) = file.path.split_once('/').unwrap_or_default();
        if ![folder::CHECKPOINTS, folder::SCRATCH, folder::RESULT].contains(&top) {
            return Err(Status::permission_denied("a member may not write there"));
        }
        self.folder(file)
    }
}

#[tonic::async_trait]
impl JobFiles for FileService {
    async fn size(&self, request: Request<FilePath>) -> Result<Response<FileSize>, Status> {
        let file = request.get_ref();
        let folder = self.folder(file)?;
        let size = on_disk(|| folder.size(&file.path))?;
        Ok(Response::new(FileSize { size }))
    }

    async fn read(&self, request: Request<FileRange>) -> Result<Response<FileBytes>, Status> {
        let FileRange {
            file,
            start,
            length,
        } = request.into_inner();
        if length > LARGEST_READ {
            return Err(Status::resource_exhausted("the range is too long"));
        }
        let file = file.unwrap_or_default();
        let folder = self.folder(&file)?;
        let data =
            on_disk(|| folder.read_at(&file.path, start..start.saturating_add(length.into())))?;
        Ok(Response::new(FileBytes { data }))
    }

    async fn write(
        &self,
        request: Request<Streaming<FileWrite>>,
    ) -> Result<Response<Nothing>, Status> {
        let mut messages = request.into_inner();
        let cut_short = || Status::aborted("the file was not sent to its end");
        let mut message = messages.message().await?.ok_or_else(cut_short)?;
        let file = message.file.take().unwrap_or_default();
        let folder = self.writable_folder(&file)?;
        let mut upload = on_disk(|| folder.create(&file.path))?;

        loop {
            on_disk(|| upload.write_all(&message.data))?;
            if message.is_last {
                break;
            }
            message = messages.message().await?.ok_or_else(cut_short)?;
        }
        self.folder(&file)?;
        on_disk(|| upload.finish())?;
        Ok(Response::new(Nothing {}))
    }

    async fn remove(&self, request: Request<FilePath>) -> Result<Response<Nothing>, Status> {
        let file = request.get_ref();
        let folder = self.writable_folder(file)?;
        on_disk(|| folder.remove(&file.path))?;
        Ok(Response::new(Nothing {}))
    }
}
