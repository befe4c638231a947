//! A team's checkpoints. They are kept node by node, so a team of any other members can go on from them.
//!
//! Each member writes the records of its nodes, in chunks that each end with a CRC-32. Once all have,
//! the first puts the checkpoint in its key's index, beside the one before. Checkpoints only save
//! time, so one that is damaged or of another version is passed over. One that cannot be read just now
//! is waited for.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use mmsb_blobs::{Blobs, may_pass};
use mmsb_model::{Assembly, ByNode, Checkpoint, record_bytes};
use mmsb_proto::codec;
use mmsb_team::Team;
use serde::{Deserialize, Serialize};

use super::troubles::Troubles;

const CHUNK_NODES: usize = 1024;
const CHECKSUM_BYTES: usize = size_of::<u32>();
/// The newest, and the one before.
const KEPT: usize = 2;

#[derive(Serialize, Deserialize)]
struct Entry {
    /// That of the members' files, which are named by their first nodes.
    folder: String,
    /// Each member's first node, and the one after its last.
    nodes: Vec<[u32; 2]>,
    skeleton: Checkpoint,
    widths: Vec<u32>,
    repeats: Vec<(usize, usize)>,
}

/// Each method waits for the whole team.
pub struct Checkpoints {
    pub blobs: Arc<dyn Blobs>,
    pub team: Arc<dyn Team>,
    pub own: Range<u32>,
    /// Of the arithmetic and of the input.
    pub version: String,
    /// Told of a read that failed and may pass, if the team is to end on that.
    pub troubles: Option<Troubles>,
}

fn damaged(cause: impl ToString) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause.to_string())
}

/// A file that ends too soon is torn.
fn is_out_of_reach(error: &io::Error) -> bool {
    may_pass(error) && error.kind() != io::ErrorKind::UnexpectedEof
}

fn sealed(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

fn unsealed(bytes: &[u8]) -> io::Result<&[u8]> {
    match bytes.split_last_chunk() {
        Some((body, &checksum)) if crc32fast::hash(body) == u32::from_le_bytes(checksum) => {
            Ok(body)
        }
        _ => Err(damaged("it is torn or damaged")),
    }
}

impl Checkpoints {
    /// `name` must not have been used before. Fails if this member's part is not written, and does
    /// nothing if another's is not.
    pub fn write(&self, key: &str, name: &str, checkpoint: &Checkpoint) -> io::Result<()> {
        let (skeleton, mut columns) = checkpoint.take_apart();
        let repeats = columns.drop_repeats();
        let entry = Entry {
            folder: format!("{key}/{name}"),
            nodes: self.team.concat(vec![[self.own.start, self.own.end]])?,
            skeleton,
            widths: self.team.greatest(columns.widths())?,
            repeats,
        };

        let nodes = self.own.len();
        let write_own = |file: &mut dyn io::Write| {
            (0..nodes).step_by(CHUNK_NODES).try_for_each(|start| {
                file.write_all(&sealed(
                    columns.records(start..nodes.min(start + CHUNK_NODES)),
                ))
            })
        };
        let written = match nodes {
            0 => Ok(0),
            _ => self
                .blobs
                .write(&format!("{}/{}", entry.folder, self.own.start), write_own),
        };

        let is_lacking = self.team.any(written.is_err())?;
        match self.team.rank() {
            0 if is_lacking => _ = self.blobs.remove(&entry.folder),
            0 => self.commit(key, entry)?,
            _ => {}
        }
        written.map(drop)
    }

    fn commit(&self, key: &str, entry: Entry) -> io::Result<()> {
        let mut entries = match self.index(key) {
            Err(error) if is_out_of_reach(&error) && self.troubles.is_some() => {
                _ = self.blobs.remove(&entry.folder);
                return Err(error);
            }
            entries => entries.unwrap_or_default(),
        };
        entries.insert(0, entry);
        let old = entries.split_off(KEPT.min(entries.len()));

        let mut index = self.version.clone().into_bytes();
        codec::write(&entries, &mut index).map_err(io::Error::other)?;
        self.blobs.write(&format!("{key}/index"), |file| {
            file.write_all(&sealed(index))
        })?;
        old.iter()
            .try_for_each(|entry| self.blobs.remove(&entry.folder))
    }

    /// Newest first.
    fn index(&self, key: &str) -> io::Result<Vec<Entry>> {
        let mut bytes = Vec::new();
        self.blobs
            .open(&format!("{key}/index"))?
            .read_to_end(&mut bytes)?;
        let entries = unsealed(&bytes)?.strip_prefix(self.version.as_bytes());
        let mut entries = entries.ok_or_else(|| damaged("it is of another version or input"))?;
        codec::read(&mut entries).map_err(damaged)
    }

    /// The newest that every member can read.
    pub fn read(&self, key: &str) -> Option<Checkpoint> {
        let pass_over = |error: io::Error| match &self.troubles {
            Some(troubles) if is_out_of_reach(&error) => _ = troubles.note::<()>(Err(error)),
            _ if error.kind() == io::ErrorKind::NotFound => {}
            _ => tracing::warn!(checkpoint = key, "passing over a checkpoint: {error}"),
        };
        let entries = self.index(key).map_err(pass_over).unwrap_or_default();

        for age in 0..KEPT {
            let entry = entries.get(age);
            let own = entry.and_then(|entry| self.read_own(entry).map_err(pass_over).ok());
            let folder = entry.filter(|_| own.is_some()).map(|entry| &entry.folder);
            let folders = self.team.gather_texts(folder.as_slice()).ok()?;
            if own.is_some() && folders.iter().all(|other| *other == folders[0]) {
                tracing::info!(checkpoint = folder, "resuming from a checkpoint");
                return own;
            }
        }
        None
    }

    fn read_own(&self, entry: &Entry) -> io::Result<Checkpoint> {
        let mismatch = || damaged("it does not match the network");
        let assembly = Assembly::new(&entry.skeleton, &entry.widths, self.own.len());
        let mut assembly = assembly.ok_or_else(mismatch)?;
        let record = record_bytes(&entry.widths);

        for &[first, end] in entry.nodes.iter().filter(|_| record > 0) {
            let row = |node: u32| (node.clamp(first, end) - first) as usize;
            let wanted = row(self.own.start)..row(self.own.end);
            if wanted.is_empty() {
                continue;
            }

            let chunks = wanted.start / CHUNK_NODES..wanted.end.div_ceil(CHUNK_NODES);
            let rows_before = |chunk: usize| row(end).min(chunk * CHUNK_NODES);
            let offset = |chunk: usize| rows_before(chunk) * record + chunk * CHECKSUM_BYTES;
            let bytes = offset(chunks.start) as u64..offset(chunks.end) as u64;
            let mut file = self
                .blobs
                .reader(&format!("{}/{first}", entry.folder), bytes);

            let mut sealed = Vec::new();
            for chunk in chunks {
                sealed.resize(offset(chunk + 1) - offset(chunk), 0);
                file.read_exact(&mut sealed)?;
                let rows = rows_before(chunk)..rows_before(chunk + 1);
                let at = |row: usize| (row.clamp(rows.start, rows.end) - rows.start) * record;
                let records = &unsealed(&sealed)?[at(wanted.start)..at(wanted.end)];
                assembly.push(records).ok_or_else(mismatch)?;
            }
        }
        assembly
            .finish(&entry.skeleton, &entry.repeats)
            .ok_or_else(mismatch)
    }
}
