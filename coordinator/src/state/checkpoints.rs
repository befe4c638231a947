//! A job's checkpoints: for each key, the newest and the one before.
//!
//! A file is a line with `MMSBCKPT` and a version, the value in bincode, and a CRC-32 of all that. Checkpoints only
//! save time, so one that is damaged or of another version is passed over. One that cannot be read just now stays.

use std::fs::{self, File};
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};

use mmsb_proto::codec::{self, CodecError};
use mmsb_store::Checksummed;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::durable;

const CHECKSUM_BYTES: u64 = size_of::<u32>() as u64;

#[derive(Clone)]
pub struct Checkpoints {
    folder: PathBuf,
    header: String,
}

impl Checkpoints {
    pub fn new(folder: PathBuf, version: &str) -> Self {
        Self {
            folder,
            header: format!("MMSBCKPT {version}\n"),
        }
    }

    pub fn write(&self, key: &str, value: &impl Serialize) -> io::Result<()> {
        let [newest, previous] = file_names(key)?;
        let draft = durable::draft(&self.folder, |file| self.write_file(file, value))?;

        if let Err(error) = fs::rename(self.folder.join(&newest), self.folder.join(previous))
            && error.kind() != io::ErrorKind::NotFound
        {
            return Err(error);
        }
        durable::place(draft, &self.folder, &newest)
    }

    fn write_file(&self, file: &mut dyn Write, value: &impl Serialize) -> io::Result<()> {
        let mut body = Checksummed::new(&mut *file);
        body.write_all(self.header.as_bytes())?;
        codec::write(value, &mut body).map_err(io::Error::other)?;

        let checksum = body.checksum();
        file.write_all(&checksum)
    }

    /// Fails if a file is there that may be sound.
    pub fn read<T: DeserializeOwned>(&self, key: &str) -> io::Result<Option<T>> {
        for name in file_names(key)? {
            let path = self.folder.join(&name);
            match self.read_file(&path) {
                Ok(value) => {
                    tracing::info!(checkpoint = name, "resuming from a checkpoint");
                    return Ok(Some(value));
                }
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                Err(error) if error.raw_os_error().is_some() => return Err(error),
                Err(error) => {
                    tracing::warn!(checkpoint = name, "passing over a checkpoint: {error}");
                    // Otherwise the next write would make it the fallback, in place of a sound one.
                    _ = fs::remove_file(path);
                }
            }
        }
        Ok(None)
    }

    /// Reads the file twice, so that nothing is allocated on the word of a damaged length.
    fn read_file<T: DeserializeOwned>(&self, path: &Path) -> io::Result<T> {
        let mut file = BufReader::with_capacity(durable::BUFFER_BYTES, File::open(path)?);
        verify_checksum(&mut file)?;
        file.rewind()?;

        let mut header = vec![0; self.header.len()];
        file.read_exact(&mut header)?;
        if header != self.header.as_bytes() {
            return Err(io::Error::other("it is of another version"));
        }
        codec::read(&mut file).map_err(|error| match error {
            CodecError::Io(error) => error,
            other => io::Error::other(other),
        })
    }
}

fn verify_checksum(file: &mut BufReader<File>) -> io::Result<()> {
    let length = file.get_ref().metadata()?.len();
    let mut body = file.by_ref().take(length.saturating_sub(CHECKSUM_BYTES));
    let mut sink = Checksummed::new(io::sink());
    io::copy(&mut body, &mut sink)?;

    let mut stored = Vec::new();
    file.read_to_end(&mut stored)?;
    if stored != sink.checksum() {
        return Err(io::Error::other("it is torn or damaged"));
    }
    Ok(())
}

/// The newest file's name, and the one before.
fn file_names(key: &str) -> io::Result<[String; 2]> {
    let is_plain = |byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-');
    if !key.bytes().all(is_plain) {
        let cause = format!("{key:?} cannot name a checkpoint");
        return Err(io::Error::other(cause));
    }
    Ok(["newest", "previous"].map(|age| format!("{key}.{age}.checkpoint")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_cut_or_flipped_byte_falls_back_to_the_checkpoint_before() {
        let folder = tempfile::tempdir().unwrap();
        let checkpoints = Checkpoints::new(folder.path().into(), "1");
        for value in ["first", "second", "third"] {
            checkpoints.write("run-1", &value).unwrap();
        }
        assert_eq!(
            checkpoints.read::<String>("run-1").unwrap().unwrap(),
            "third"
        );

        let newest = folder.path().join("run-1.newest.checkpoint");
        let whole = fs::read(&newest).unwrap();
        for place in 0..whole.len() {
            let mut flipped = whole.clone();
            flipped[place] ^= 0x40;

            for damaged in [&whole[..place], &flipped] {
                fs::write(&newest, damaged).unwrap();
                assert_eq!(
                    checkpoints.read::<String>("run-1").unwrap().unwrap(),
                    "second"
                );
            }
        }
    }

    #[test]
    fn another_version_is_passed_over() {
        let folder = tempfile::tempdir().unwrap();
        let older = Checkpoints::new(folder.path().into(), "1");
        let newer = Checkpoints::new(folder.path().into(), "2");

        older.write("run", &7_u8).unwrap();
        assert_eq!(newer.read::<u8>("run").unwrap(), None);
    }
}
