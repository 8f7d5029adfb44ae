//! Why the command ends early, in the terms of its user's files and flags.

use krigrad_gp::Error;
use std::io::ErrorKind;

pub type Result<T, E = Failure> = std::result::Result<T, E>;

/// Why the command ends early.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Failure {
    /// The user can mend it in the file, the flags or the formula.
    #[error("{0}")]
    Usage(String),
    #[error("{0}")]
    Other(String),
    /// Whoever read the output has stopped reading.
    #[error("the output was closed")]
    ClosedPipe,
}

/// Returns a [`Failure::Usage`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::failure::Failure::Usage(format!($($message)*)))
    };
}
pub(crate) use refuse;

impl Failure {
    pub fn exit_status(&self) -> u8 {
        match self {
            Self::Usage(_) => 2,
            Self::Other(_) => 1,
            Self::ClosedPipe => 0,
        }
    }

    /// Says which file or flag the message is about.
    pub fn about(self, subject: impl std::fmt::Display) -> Self {
        match self {
            Self::Usage(message) => Self::Usage(format!("{subject}: {message}")),
            Self::Other(message) => Self::Other(format!("{subject}: {message}")),
            Self::ClosedPipe => self,
        }
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        use ErrorKind::*;
        match error.kind() {
            BrokenPipe => Self::ClosedPipe,
            NotFound | PermissionDenied | IsADirectory | NotADirectory | InvalidFilename
            | ReadOnlyFilesystem | FileTooLarge => Self::Usage(error.to_string()),
            _ => Self::Other(error.to_string()),
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Io(error) => error.into(),
            other => Self::Usage(other.to_string()),
        }
    }
}
