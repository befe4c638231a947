//! Opening a stored fit: whole, or as much of it as a command needs.

use std::collections::HashSet;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use mmsb_graph::text::unguarded;
use mmsb_graph::{Disk, Files, Stream};
use mmsb_model::GroupMasses;
use mmsb_store::StoreError;

use crate::error::{Error, Result, shown};
use crate::fitted::Fit;

pub const MODEL_FILE: &str = "model.mmsb";

/// Reads the model that is at `path`, or in it.
fn read<T>(
    files: &dyn Files,
    path: &Path,
    read: impl FnOnce(Stream) -> std::result::Result<T, StoreError>,
) -> Result<T> {
    let mut path = path.to_owned();
    if files.is_folder(&path) {
        path.push(MODEL_FILE);
    }
    let name = shown(&path);

    let file = files.open(&path).map_err(|cause| {
        Error::Input(format!(
            "{name}: {cause}; name a directory that mmsb fit wrote"
        ))
    })?;
    read(file).map_err(|cause| Error::Input(format!("{name}: {cause}")))
}

impl Fit {
    /// Opens an output directory, or the `model.mmsb` in one.
    ///
    /// # Errors
    /// If there is no fit there, or it is damaged or from a newer release.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::load_from(&Disk, path.as_ref())
    }

    pub(crate) fn load_from(files: &dyn Files, path: &Path) -> Result<Self> {
        let (network, fit) = read(files, path, mmsb_store::read_model)?;
        Ok(Self::from_parts(Arc::new(network), fit))
    }

    /// The bytes of a model file, which every later release opens.
    #[doc(hidden)]
    pub fn to_model_bytes(&self) -> std::io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        mmsb_store::write_model(&mut bytes, &self.network, &self.inner)?;
        Ok(bytes)
    }

    #[doc(hidden)]
    pub fn from_model_bytes(bytes: &[u8]) -> Result<Self> {
        let (network, fit) = mmsb_store::read_model(bytes)
            .map_err(|cause| Error::Input(format!("the stored fit: {cause}")))?;
        Ok(Self::from_parts(Arc::new(network), fit))
    }
}

/// A fit that may be larger than this machine.
#[derive(Debug)]
pub enum StoredFit<'a> {
    Whole(Box<Fit>),
    /// With the network's form, and the report.
    InParts(&'a Path, mmsb_graph::Network, String),
}

impl<'a> StoredFit<'a> {
    /// Of a fit in parts, this reads only the front.
    ///
    /// # Errors
    /// As for [`Fit::load`].
    pub fn open(path: &'a Path) -> Result<Self> {
        let can_reopen = path.is_file() || path.is_dir();
        if can_reopen && let Some(front) = read(&Disk, path, mmsb_store::read_front)? {
            return Ok(Self::InParts(path, front.network, front.report));
        }
        Ok(Self::Whole(Box::new(Fit::load(path)?)))
    }

    /// Its direction and its relations. It may have no nodes.
    pub fn form(&self) -> &mmsb_graph::Network {
        match self {
            Self::Whole(fit) => &fit.network,
            Self::InParts(_, form, _) => form,
        }
    }

    pub fn report(self) -> String {
        match self {
            Self::Whole(fit) => fit.report(),
            Self::InParts(.., report) => report,
        }
    }

    /// A fit of at least the nodes that these names may mean, with the pairs among them; and the masses
    /// of all nodes.
    ///
    /// # Errors
    /// As for [`Fit::load`].
    pub fn with_nodes<'n>(
        self,
        names: impl Iterator<Item = &'n str>,
    ) -> Result<(Fit, GroupMasses)> {
        let path = match self {
            Self::InParts(path, ..) => path,
            Self::Whole(fit) => {
                let masses = GroupMasses::of(&fit.inner);
                return Ok((*fit, masses));
            }
        };
        let names: HashSet<&str> = names.flat_map(|name| [name, unguarded(name)]).collect();
        let excerpt = read(&Disk, path, |file| {
            mmsb_store::read_excerpt(file, &|name| names.contains(name))
        })?;
        Ok((
            Fit::from_parts(Arc::new(excerpt.network), excerpt.fit),
            excerpt.masses,
        ))
    }
}

/// Whether this is a directory or a model file, and so not a table.
pub fn is_stored_fit(files: &dyn Files, path: &Path) -> bool {
    // Nothing is read from a pipe, since it could not be read again.
    if !files.is_file(path) {
        return files.is_folder(path);
    }

    let mut signature = [0; 8];
    let read = files
        .open(path)
        .and_then(|mut file| file.read_exact(&mut signature));
    read.is_ok() && mmsb_store::is_model(&signature)
}
