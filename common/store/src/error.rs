//! Why a stored file cannot be opened.

use std::io;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError {
    #[error("this is not an mmsb {0} file")]
    Foreign(&'static str),
    #[error(
        "the file has format version {found}, \
         and this mmsb reads up to version {supported}; upgrade mmsb"
    )]
    Newer { found: u32, supported: u32 },
    #[error("the file is damaged ({0}); copy it again, or repeat the fit")]
    Damaged(String),
    #[error("the fit takes {0} bytes, which is more than this machine can hold")]
    TooLarge(u128),
    #[error(transparent)]
    Io(#[from] io::Error),
}

pub(crate) fn damaged(cause: &str) -> StoreError {
    StoreError::Damaged(cause.into())
}
