//! Why a team could not go on.

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TeamError {
    #[error("member {0} of the team has left")]
    Lost(usize),
    #[error("the team's members are not at the same step of the same fit")]
    OutOfStep,
}

pub(crate) type Result<T> = std::result::Result<T, TeamError>;

impl From<TeamError> for std::io::Error {
    fn from(error: TeamError) -> Self {
        Self::other(error)
    }
}
