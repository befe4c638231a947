//! Why an input was refused.

use std::path::Path;
use std::{fmt, io};

use mmsb_team::{Team, TeamError};

use crate::text::terminal_safe;

pub(crate) type Result<T, E = ReadError> = std::result::Result<T, E>;

/// Bad input. The message names the file, the line where there is one, the cause and the remedy.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct ReadError(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    file: Option<String>,
    line: Option<usize>,
    cause: String,
    io: Option<io::ErrorKind>,
}

impl ReadError {
    pub fn new(cause: impl Into<String>) -> Self {
        Self(Box::new(Details {
            file: None,
            line: None,
            cause: cause.into(),
            io: None,
        }))
    }

    /// Names the line, counted from 1, unless one is named already.
    #[must_use]
    pub fn at(mut self, line: usize) -> Self {
        self.0.line.get_or_insert(line);
        self
    }

    /// Names the file, unless one is named already.
    #[must_use]
    pub fn in_file(mut self, path: &Path) -> Self {
        let name = if path == Path::new("-") {
            "standard input".into()
        } else {
            path.to_string_lossy()
        };
        self.0.file.get_or_insert_with(|| name.into_owned());
        self
    }

    /// For an error in a piece of a file, after so many lines.
    pub(crate) fn after_lines(mut self, lines: usize) -> Self {
        self.0.line = self.0.line.map(|line| line + lines);
        self
    }

    /// The first member's error, for all members.
    ///
    /// # Errors
    /// If any member has one, or is lost.
    pub fn agree<T>(team: &dyn Team, own: Result<T>) -> Result<T> {
        if team.is_solo() {
            return own;
        }
        let details = own.as_ref().err().map(|error| &error.0);
        let texts = details.map_or(Vec::new(), |details| {
            let line = details.line.map(|line| line.to_string());
            let [file, line] = [details.file.clone(), line].map(Option::unwrap_or_default);
            vec![file, line, details.cause.clone()]
        });

        let all = team.gather_texts(&texts)?;
        let Some([file, line, cause]) = all
            .into_iter()
            .find_map(|texts| <[String; 3]>::try_from(texts).ok())
        else {
            return own;
        };
        Err(Self(Box::new(Details {
            file: Some(file).filter(|file| !file.is_empty()),
            line: line.parse().ok(),
            cause,
            io: None,
        })))
    }

    pub fn line(&self) -> Option<usize> {
        self.0.line
    }

    /// The system's reason, where the file could not be read at all.
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        self.0.io
    }
}

impl fmt::Display for Details {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.file.as_deref().map(terminal_safe), self.line) {
            (Some(file), Some(line)) => write!(out, "{file}, line {line}: ")?,
            (Some(file), None) => write!(out, "{file}: ")?,
            (None, Some(line)) => write!(out, "line {line}: ")?,
            (None, None) => {}
        }
        out.write_str(&terminal_safe(&self.cause))
    }
}

impl From<io::Error> for ReadError {
    fn from(error: io::Error) -> Self {
        let error = match error.downcast::<Self>() {
            Ok(refusal) => return refusal,
            Err(error) => error,
        };

        let mut refusal = match error.kind() {
            io::ErrorKind::NotFound => Self::new("no such file; check the path"),
            io::ErrorKind::IsADirectory => Self::new("this is a directory; name a file in it"),
            _ => Self::new(format!("cannot be read: {error}")),
        };
        refusal.0.io = Some(error.kind());
        refusal
    }
}

impl From<TeamError> for ReadError {
    fn from(error: TeamError) -> Self {
        io::Error::from(error).into()
    }
}

/// Carries a refusal through code that speaks [`io::Read`].
impl From<ReadError> for io::Error {
    fn from(error: ReadError) -> Self {
        Self::other(error)
    }
}

/// Returns a [`ReadError`] with this cause.
macro_rules! refuse {
    ($($cause:tt)+) => {
        return Err($crate::ReadError::new(format!($($cause)+)))
    };
}

/// Returns a [`ReadError`] with this line and cause.
macro_rules! refuse_at {
    ($line:expr, $($cause:tt)+) => {
        return Err($crate::ReadError::new(format!($($cause)+)).at($line))
    };
}

pub(crate) use {refuse, refuse_at};
