//! Finds a request's files, and reads this member's part of its network.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::io;
use std::path::Path;

use mmsb::internal::{
    FIT_SETTINGS, READ_SETTINGS, Setting, SharedInput, SharedNetwork, machine_limit,
};
use mmsb::{FitOptions, ReadOptions};
use mmsb_blobs::may_pass;
use mmsb_graph::{Files, InputFile, ReadError, Stream};
use mmsb_proto::work::folder;
use mmsb_store::{Attachment, Place, Request};
use mmsb_worker::{Failure, Member};

use crate::cli::buckets::{stored_file, stored_parts};

/// Reading takes at least about this much memory for each byte of the files, over the whole team.
const BYTES_A_BYTE: f64 = 1.5;

pub fn failure(error: impl Into<mmsb::Error>) -> Failure {
    match error.into() {
        mmsb::Error::Input(cause) => Failure::Refused(cause),
        ref error @ mmsb::Error::Write { ref cause, .. } if may_pass(cause) => {
            Failure::Trouble(error.to_string())
        }
        other => Failure::Failed(other.to_string()),
    }
}

pub fn read_request(member: &Member, request: &Request) -> Result<SharedNetwork, Failure> {
    let (fit, read) = options(request).map_err(Failure::Refused)?;
    let mut found = HashMap::new();
    for (name, place) in &request.places {
        found.insert(
            Path::new(name),
            files(member, Path::new(name), place).map_err(failure)?,
        );
    }

    let name = Path::new(&request.input);
    let mut files = found.get(name).cloned().unwrap_or_default();
    if files.is_empty() {
        return Err(Failure::Refused("the job has no input".into()));
    }
    if let [file] = &mut files[..] {
        unpack(member, file)?;
    }
    check_memory(member, &files)?;

    let input = SharedInput {
        files: &files,
        name,
        side_tables: &SideTables(found),
        read: &read,
        fit: &fit,
    };
    SharedNetwork::read(member.team.clone(), &input).map_err(failure)
}

fn options(request: &Request) -> Result<(FitOptions, ReadOptions), String> {
    fn set<T>(
        settings: &[Setting<T>],
        options: &mut T,
        flag: &str,
        text: &str,
    ) -> Option<Result<(), String>> {
        let setting = settings.iter().find(|setting| setting.flag == flag)?;
        Some((setting.set)(options, OsStr::new(text)))
    }

    let (mut fit, mut read) = Default::default();
    for (flag, text) in &request.flags {
        let result = set(FIT_SETTINGS, &mut fit, flag, text)
            .or_else(|| set(READ_SETTINGS, &mut read, flag, text));
        let result =
            result.unwrap_or_else(|| Err("the cluster's release has no such option".into()));
        result.map_err(|cause| format!("--{flag}: {cause}"))?;
    }
    Ok((fit, read))
}

fn files(member: &Member, name: &Path, place: &Place) -> Result<Vec<InputFile>, ReadError> {
    let path = match place {
        Place::Stored(path) => path,
        Place::Attached(attachments) => {
            let blobs = member.on_coordinator();
            let file = |file: &Attachment| {
                stored_file(
                    file.name.clone().into(),
                    &blobs,
                    folder::ATTACHED,
                    file.offset..file.offset + file.size,
                )
            };
            return Ok(attachments.iter().map(file).collect());
        }
    };

    let fault = |name: &Path, error: io::Error| ReadError::from(error).in_file(name);
    let store = member
        .store
        .as_ref()
        .ok_or_else(|| ReadError::new("the cluster has no store now").in_file(name))?;
    let entries = member
        .watched(store.list(path))
        .map_err(|error| fault(name, error))?;
    let checked = |(path, file): (String, InputFile)| match member.watched(store.check(&path)) {
        Ok(()) => Ok(file),
        Err(error) => Err(fault(&file.name, error)),
    };
    let parts = stored_parts(name, &member.watch(store.blobs()), path, entries)?;
    parts.into_iter().map(checked).collect()
}

/// One gzip file cannot be cut, so the first member streams it into the job's folder, from which all read.
/// A later team finds it there.
fn unpack(member: &Member, file: &mut InputFile) -> Result<(), Failure> {
    let Some(mut bytes) = file
        .unpacked()
        .map_err(failure)?
        .filter(|_| member.team.size() > 1)
    else {
        return Ok(());
    };
    let blobs = member.folder();
    let path = format!("{}/unpacked-{}", folder::SCRATCH, file.content.size());

    let mut written = Ok(0);
    if member.team.rank() == 0 && blobs.size(&path).is_err() {
        written = blobs.write(&path, |plain| io::copy(&mut bytes, plain).map(drop));
    }
    let written = written.map_err(|error| ReadError::from(error).in_file(&file.name));
    ReadError::agree(&*member.team, written).map_err(failure)?;

    *file = InputFile {
        was_gzip: true,
        ..stored_file(file.name.clone(), &blobs, &path, 0..blobs.size(&path)?)
    };
    Ok(())
}

/// Before the network's size is known, so that a job far too large does not kill its workers.
fn check_memory(member: &Member, files: &[InputFile]) -> Result<(), Failure> {
    let team = &member.team;
    let bytes: u64 = files.iter().map(|file| file.content.size()).sum();
    let needed = (BYTES_A_BYTE * bytes as f64) as u64;
    let own = team.portion(team.rank(), needed);

    let limit = machine_limit(member.memory, 0);
    match team.any(limit.is_some_and(|limit| own.end - own.start > limit.total))? {
        true => Err(Failure::ShortOfMemory(needed)),
        false => Ok(()),
    }
}

/// By the user's names for them. No other file can be opened.
struct SideTables<'a>(HashMap<&'a Path, Vec<InputFile>>);

impl Files for SideTables<'_> {
    fn open(&self, path: &Path) -> io::Result<Stream> {
        match self.0.get(path).map(Vec::as_slice) {
            Some([file]) => file.whole(),
            Some(_) => Err(io::ErrorKind::IsADirectory.into()),
            None => Err(io::ErrorKind::NotFound.into()),
        }
    }
}
