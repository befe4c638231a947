//! Writes a member's pieces into the job's folder and, for an output in the store, joins them there.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use mmsb::internal::{Destination, Fill, FitPart, Pieces, SUMMARY_FILE, file_names, write_pieces};
use mmsb_blobs::{Blobs, Directory, Store};
use mmsb_proto::work::folder;
use mmsb_store::{Manifest, PiecedFile, Request};
use mmsb_worker::{Conclusion, Failure, Member};

use super::input::failure;
use crate::cli::target::Prefix;

/// A piece's file, by its place among [`file_names`]; its round; its writer; and its size.
type Piece = [u64; 4];

pub struct Output<'a> {
    member: &'a Member,
    request: &'a Request,
    blobs: Arc<dyn Blobs>,
    own: Mutex<Vec<Piece>>,
}

impl Pieces for Output<'_> {
    fn write(&self, name: &'static str, round: usize, fill: Fill<'_>) -> io::Result<()> {
        let file = file_names()
            .iter()
            .position(|&other| other == name)
            .unwrap_or(0);
        let [file, round, rank] =
            [file, round, self.member.team.rank()].map(|number| number as u64);
        let size = self.blobs.write(&self.path([file, round, rank, 0]), fill)?;
        self.own
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push([file, round, rank, size]);
        Ok(())
    }
}

fn name_of([file, ..]: Piece) -> &'static str {
    file_names().get(file as usize).copied().unwrap_or_default()
}

impl<'a> Output<'a> {
    /// Refuses, before the work, an output that could not be written.
    pub fn new(member: &'a Member, request: &'a Request) -> Result<Self, Failure> {
        let output = Self {
            member,
            request,
            blobs: member.folder(),
            own: Mutex::default(),
        };
        match output.in_store()?.filter(|_| member.team.rank() == 0) {
            Some((Store::Directory(directory), path)) => drop(destination(directory, path)?),
            Some((bucket, path)) => drop(output.prefix(bucket, path)?),
            None => {}
        }
        Ok(output)
    }

    fn in_store(&self) -> Result<Option<(&'a Store, &'a str)>, Failure> {
        let Some(path) = &self.request.output else {
            return Ok(None);
        };
        let store = self.member.store.as_ref();
        let store = store.ok_or_else(|| Failure::Refused("the cluster has no store now".into()))?;
        self.member
            .watched(store.check(path))
            .map_err(|error| Failure::Refused(error.to_string()))?;
        Ok(Some((store, path)))
    }

    fn prefix(&self, bucket: &Store, path: &str) -> Result<Prefix, Failure> {
        let earlier = self.member.watched(bucket.list(path))?;
        Prefix::new(self.member.watch(bucket.blobs()), path, earlier).map_err(Failure::Refused)
    }

    fn path(&self, piece @ [_, round, rank, _]: Piece) -> String {
        format!(
            "{}/{}/{}.{round}.{rank}",
            folder::RESULT,
            self.member.attempt,
            name_of(piece)
        )
    }

    pub fn write(self, held: FitPart<'_>) -> Result<Conclusion, Failure> {
        let written = write_pieces(held, &self, self.request.raw_names)?;
        let own = self
            .own
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone();
        let mut pieces = self.member.team.concat(own)?;
        pieces.sort_unstable();

        let file = |pieces: &[Piece]| PiecedFile {
            name: name_of(pieces[0]).to_owned(),
            pieces: pieces
                .iter()
                .map(|&piece| (self.path(piece), piece[3]))
                .collect(),
        };
        let files: Vec<PiecedFile> = pieces.chunk_by(|a, b| a[0] == b[0]).map(file).collect();
        match self.in_store()? {
            Some((Store::Directory(directory), path)) => {
                self.join_in_directory(directory, path, &pieces)?
            }
            Some((bucket, path)) => self.join_in_bucket(&self.prefix(bucket, path)?, &files)?,
            None => {}
        }

        let manifest = Manifest {
            files,
            in_store: self.member.store.is_some(),
            output: self.request.output.clone(),
            overview: written.overview,
            has_formulas: written.has_formulas,
            raw_names: self.request.raw_names,
        };
        let mut encoded = Vec::new();
        manifest.write(&mut encoded)?;
        Ok(Conclusion::Done(encoded))
    }

    /// Each member copies its own pieces to their places, in a directory that the first then moves in.
    fn join_in_directory(
        &self,
        store: &Directory,
        path: &str,
        pieces: &[Piece],
    ) -> Result<(), Failure> {
        let team = &self.member.team;
        let mut staged = None;
        if team.rank() == 0 {
            let destination = destination(store, path)?;
            let staging = destination.stage(Some(&self.member.job)).map_err(failure)?;
            staged = Some((staging, destination));
        }
        let staging = staged
            .as_ref()
            .and_then(|(staging, _)| store.path_of(staging.path()));
        let staging = team.gather_texts(staging.as_slice())?.concat().concat();

        self.member
            .watched(self.copy_own(store, &store.resolve(&staging)?, pieces))?;
        team.any(false)?;
        match staged {
            Some((staging, destination)) => destination.move_in(staging.path()).map_err(failure),
            None => Ok(()),
        }
    }

    fn copy_own(&self, store: &Directory, staging: &Path, pieces: &[Piece]) -> io::Result<()> {
        let job = Store::job_folder(&self.member.job);
        let mut offsets = BTreeMap::new();
        for &piece @ [file, _, rank, size] in pieces {
            let offset = offsets.entry(file).or_insert(0);
            if rank == self.member.team.rank() as u64 {
                let mut from = File::open(store.resolve(&format!("{job}/{}", self.path(piece)))?)?;
                let mut to = File::options()
                    .write(true)
                    .create(true)
                    .truncate(false)
                    .open(staging.join(name_of(piece)))?;
                to.seek(SeekFrom::Start(*offset))?;
                io::copy(&mut from, &mut to)?;
            }
            *offset += size;
        }
        Ok(())
    }

    /// One object is written by one process, so the members share out the files.
    fn join_in_bucket(&self, prefix: &Prefix, files: &[PiecedFile]) -> Result<(), Failure> {
        let team = &self.member.team;
        let put = |file: &PiecedFile| prefix.put(&file.name, self.blobs.joined(&file.pieces, 0));
        let (summary, others): (Vec<_>, Vec<_>) =
            files.iter().partition(|file| file.name == SUMMARY_FILE);

        team.any(false)?;
        if team.rank() == 0 {
            prefix.clear()?;
        }
        team.any(false)?;
        others
            .into_iter()
            .skip(team.rank())
            .step_by(team.size())
            .try_for_each(put)?;
        team.any(false)?;
        summary
            .into_iter()
            .filter(|_| team.rank() == 0)
            .try_for_each(put)?;
        Ok(())
    }
}

fn destination(store: &Directory, path: &str) -> Result<Destination, Failure> {
    Destination::new(&store.resolve(path)?).map_err(failure)
}
