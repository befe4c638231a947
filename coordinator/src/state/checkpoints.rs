//! A job's checkpoints: for each key, the newest and the one before.
//!
//! A file is a line with `MMSBCKPT` and a version, the value in bincode, and a CRC-32 of all that. Checkpoints only save time, so one
//! that is damaged or of another version is passed over.

use std::fs::{self, File};
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};

use crc32fast::Hasher;
use mmsb_proto::codec;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::durable;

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
        let [newest, previous] = names(key)?;
        let draft = durable::draft(&self.folder, |file| {
            let mut file = Summing(file, Hasher::new());
            file.write_all(self.header.as_bytes())?;
            codec::write(value, &mut file).map_err(io::Error::other)?;
            file.0.write_all(&file.1.finalize().to_le_bytes())
        })?;
        match fs::rename(self.folder.join(&newest), self.folder.join(previous)) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
            _ => durable::place(draft, &self.folder, &newest),
        }
    }

    pub fn read<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        names(key).ok()?.into_iter().find_map(|name| {
            match self.read_file(&self.folder.join(&name)) {
                Ok(value) => {
                    tracing::info!(checkpoint = name, "resuming from a checkpoint");
                    Some(value)
                }
                Err(error) if error.kind() == io::ErrorKind::NotFound => None,
                Err(error) => {
                    tracing::warn!(checkpoint = name, "passing over a checkpoint: {error}");
                    // Otherwise the next write would make it the fallback, in place of a sound one.
                    _ = fs::remove_file(self.folder.join(name));
                    None
                }
            }
        })
    }

    /// Reads the file twice, so that nothing is allocated on the word of a damaged length.
    fn read_file<T: DeserializeOwned>(&self, path: &Path) -> io::Result<T> {
        let mut file = BufReader::with_capacity(1 << 16, File::open(path)?);
        let length = file.get_ref().metadata()?.len();
        let (mut body, mut stored) = (Summing(io::sink(), Hasher::new()), Vec::new());
        io::copy(&mut file.by_ref().take(length.saturating_sub(4)), &mut body)?;
        file.read_to_end(&mut stored)?;
        if stored != body.1.finalize().to_le_bytes() {
            return Err(io::Error::other("it is torn or damaged"));
        }
        file.rewind()?;
        let mut header = vec![0; self.header.len()];
        file.read_exact(&mut header)?;
        if header != self.header.as_bytes() {
            return Err(io::Error::other("it is of another version"));
        }
        codec::read(&mut file).map_err(io::Error::other)
    }
}

/// Passes bytes on, and keeps their checksum.
struct Summing<W>(W, Hasher);

impl<W: Write> Write for Summing<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0
            .write(bytes)
            .inspect(|&written| self.1.update(&bytes[..written]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

fn names(key: &str) -> io::Result<[String; 2]> {
    let is_plain = key
        .bytes()
        .all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'));
    if !is_plain {
        return Err(io::Error::other(format!(
            "{key:?} cannot name a checkpoint"
        )));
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
        ["first", "second", "third"]
            .iter()
            .for_each(|value| checkpoints.write("run-1", value).unwrap());
        let newest = folder.path().join("run-1.newest.checkpoint");
        let whole = fs::read(&newest).unwrap();
        assert_eq!(
            checkpoints.read::<String>("run-1").as_deref(),
            Some("third")
        );
        for place in 0..whole.len() {
            let mut flipped = whole.clone();
            flipped[place] ^= 0x40;
            for damaged in [&whole[..place], &flipped] {
                fs::write(&newest, damaged).unwrap();
                assert_eq!(
                    checkpoints.read::<String>("run-1").as_deref(),
                    Some("second")
                );
            }
        }
    }

    #[test]
    fn another_version_is_passed_over() {
        let folder = tempfile::tempdir().unwrap();
        Checkpoints::new(folder.path().into(), "1")
            .write("run", &7_u8)
            .unwrap();
        assert_eq!(
            Checkpoints::new(folder.path().into(), "2").read::<u8>("run"),
            None
        );
    }
}
