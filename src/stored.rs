//! Opening a stored fit.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use crate::error::{Error, Result, shown};
use crate::fitted::Fit;

pub const MODEL_FILE: &str = "model.mmsb";

impl Fit {
    /// Opens an output directory, or the `model.mmsb` in one.
    ///
    /// # Errors
    /// If there is no fit there, or it is damaged or from a newer release.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let mut path = path.as_ref().to_owned();
        if path.is_dir() {
            path.push(MODEL_FILE);
        }
        let name = shown(&path);

        let file = File::open(&path).map_err(|cause| {
            Error::Input(format!(
                "{name}: {cause}; name a directory that mmsb fit wrote"
            ))
        })?;
        let (network, fit) = mmsb_store::read_model(file)
            .map_err(|cause| Error::Input(format!("{name}: {cause}")))?;
        Ok(Self::from_parts(Arc::new(network), fit))
    }
}

/// Whether this is a directory or a model file, and so not a table.
pub fn is_stored_fit(path: &Path) -> bool {
    // Nothing is read from a pipe, since it could not be read again.
    if !path.is_file() {
        return path.is_dir();
    }

    let mut signature = [0; 8];
    let read = File::open(path).and_then(|mut file| file.read_exact(&mut signature));
    read.is_ok() && mmsb_store::is_model(&signature)
}
