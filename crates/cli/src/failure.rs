//! Why a command ends with no result.

use crate::messages::as_flag;
use scspice_api::ErrorKind;
use std::io;

pub type Result<T> = std::result::Result<T, Failure>;

/// Whether a command's checks passed.
pub type Passed = bool;

/// An error that ends a command.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// The library returned an error.
    #[error("{}", .0.worded(as_flag))]
    Library(scspice_api::Error),
    /// The flags do not go together, or one cannot be read.
    #[error("{0}")]
    Usage(String),
    /// The result could not be written.
    #[error("cannot write the result: {0}")]
    Output(#[from] io::Error),
}

impl From<scspice_api::Error> for Failure {
    fn from(error: scspice_api::Error) -> Self {
        match error.kind() {
            ErrorKind::Output(kind) => Self::Output(io::Error::new(kind, error)),
            _ => Self::Library(error),
        }
    }
}

impl Failure {
    /// The exit status. A closed pipe is a clean exit.
    pub fn status(&self) -> u8 {
        match self {
            Self::Output(error) if error.kind() == io::ErrorKind::BrokenPipe => 0,
            Self::Library(error) if matches!(error.kind(), ErrorKind::Simulator | ErrorKind::SimulatorMissing) => 3,
            _ => 2,
        }
    }
}

/// Combines the result of a check with the result of printing it.
///
/// A failed check outranks a failure to print, because a closed pipe would otherwise make it exit with status 0.
pub fn check_result(passed: Passed, printed: Result<()>) -> Result<Passed> {
    if passed {
        printed?;
    }
    Ok(passed)
}

/// Returns a [`Failure::Usage`] with a formatted message from the enclosing function.
macro_rules! refuse {
    ($($format:tt)*) => { return Err($crate::failure::Failure::Usage(format!($($format)*))) };
}
pub(super) use refuse;
