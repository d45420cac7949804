//! The one error type.

use scspice_cell::Diagnostic;
use scspice_network::solver::{RunError, Stuck};
use scspice_ngspice::Failure;
use std::io;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Whose fault an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file, a value or a request is not valid.
    Input,
    /// libngspice is not installed.
    SimulatorMissing,
    /// ngspice failed, crashed or ran out of time.
    Simulator,
    /// A result could not be written.
    Output(io::ErrorKind),
}

/// What went wrong, in words for a user.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

impl Error {
    /// Whose fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Rewords the message.
    pub(crate) fn map(self, reword: impl FnOnce(String) -> String) -> Self {
        Self { message: reword(self.message), ..self }
    }
}

macro_rules! convert {
    ($($source:ty => $kind:expr),* $(,)?) => {$(
        #[doc(hidden)]
        impl From<$source> for Error {
            fn from(error: $source) -> Self {
                let kind: fn(&$source) -> ErrorKind = $kind;
                Self { kind: kind(&error), message: error.to_string() }
            }
        }
    )*};
}

convert! {
    Diagnostic => |_| ErrorKind::Input,
    Stuck => |_| ErrorKind::Input,
    askama::Error => |_| ErrorKind::Output(io::ErrorKind::Other),
    io::Error => |error| ErrorKind::Output(error.kind()),
    RunError => |error| if let RunError::Output(error) = error { ErrorKind::Output(error.kind()) } else { ErrorKind::Input },
    Failure => |failure| match failure {
        Failure::Missing(_) => ErrorKind::SimulatorMissing,
        Failure::Unknown(_) => ErrorKind::Input,
        Failure::Failed { .. } | Failure::Start(_) => ErrorKind::Simulator,
    },
}
