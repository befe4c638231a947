//! Checks the paths that a request names. Its flags and its files are for the workers to judge.

use mmsb_blobs::Store;
use mmsb_proto::jobs::SubmitHeader;
use mmsb_store::Request;
use tonic::Status;

use super::registry::JobRegistry;

pub fn check_request(registry: &JobRegistry, header: &SubmitHeader) -> Result<(), Status> {
    let request = Request::read(&header.request[..]).map_err(|error| {
        Status::invalid_argument(format!("the coordinator cannot read the job: {error}"))
    })?;

    let is_within = |end: Option<u64>| end.is_some_and(|end| end <= header.size);
    if !request
        .attachments()
        .all(|file| is_within(file.offset.checked_add(file.size)))
    {
        return Err(Status::invalid_argument(
            "the job is shorter than its files",
        ));
    }
    request
        .stored_paths()
        .try_for_each(|path| check_stored(registry, path))
}

fn check_stored(registry: &JobRegistry, path: &str) -> Result<(), Status> {
    let Some((store, _)) = &registry.store else {
        return Err(Status::invalid_argument(
            "the job names a path in the store, and the coordinator has no --store",
        ));
    };
    store
        .check(path)
        .map_err(|error| Status::invalid_argument(error.to_string()))?;

    if let Store::Directory(directory) = store
        && directory
            .resolve(path)
            .is_ok_and(|real| registry.state.holds(&real))
    {
        return Err(Status::invalid_argument(format!(
            "{path:?} is in the coordinator's state directory, which no job can name"
        )));
    }
    Ok(())
}
