//! Why a command ends with no result.

use scspice_api::ErrorKind;
use std::io;

pub type Result<T> = std::result::Result<T, Failure>;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("{}", .0.worded(super::flag))]
    Library(scspice_api::Error),
    /// The flags do not go together, or one cannot be read.
    #[error("{0}")]
    Usage(String),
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

/// Returns a [`Failure::Usage`] with a formatted message from the enclosing function.
macro_rules! refuse {
    ($($format:tt)*) => { return Err($crate::failure::Failure::Usage(format!($($format)*))) };
}
pub(super) use refuse;
