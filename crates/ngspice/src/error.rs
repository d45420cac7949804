//! Why ngspice gave no result.

use crate::locate;
use scspice_common::{Error, ErrorKind, Note};
use std::io;
use std::path::PathBuf;
use std::time::Duration;

/// Why a run of ngspice gave no result.
#[derive(Debug, thiserror::Error)]
pub enum NgspiceError {
    /// The library is not installed.
    #[error("libngspice was not found ({0}). {advice}", advice = locate::installation_advice())]
    LibraryMissing(String),
    /// The library is installed, but cannot be used.
    #[error("{} is there, but will not load: {cause}. It may be for another system, or lack a library of its own", path.display())]
    LibraryUnloadable {
        /// The library's path.
        path: PathBuf,
        /// The message of the system's loader.
        cause: String,
    },
    /// ngspice took longer than it was allowed.
    #[error("ngspice ran past the timeout of {0:?} and was stopped")]
    Timeout(Duration),
    /// The caller cancelled the run.
    #[error("it was cancelled")]
    Cancelled,
    /// The controller sets an external source that the circuit lacks, or nothing drives one that it has.
    #[error("{0}")]
    UnknownSource(String),
    /// ngspice failed or crashed.
    #[error("{reason}{}", quote(printed))]
    Failed {
        /// What happened.
        reason: String,
        /// The errors and warnings that ngspice printed.
        printed: Vec<String>,
    },
    /// The worker could not be started.
    #[error("cannot start a process for ngspice: {0}")]
    Spawn(#[from] io::Error),
}

impl NgspiceError {
    /// Whether ngspice took the deck and found no solution, which other settings may cure.
    pub fn is_no_convergence(&self) -> bool {
        const SIGNS: [&str; 6] =
            ["too small", "singular matrix", "stepping failed", "iteration limit", "no convergence", "not finite"];
        let Self::Failed { reason, printed } = self else { return false };
        printed.iter().chain([reason]).any(|line| SIGNS.iter().any(|sign| line.to_lowercase().contains(sign)))
    }
}

fn quote(printed: &[String]) -> String {
    if printed.is_empty() { String::new() } else { format!(". ngspice said:\n  {}", printed.join("\n  ")) }
}

impl From<NgspiceError> for Error {
    fn from(error: NgspiceError) -> Self {
        let note = Note::new(error.to_string());
        match error {
            NgspiceError::LibraryMissing(_) | NgspiceError::LibraryUnloadable { .. } => {
                Self::new(ErrorKind::SimulatorMissing, note)
            }
            NgspiceError::Cancelled => Self::cancelled(),
            NgspiceError::UnknownSource(_) => Self::new(ErrorKind::Input, note),
            NgspiceError::Timeout(_) => Self::new(ErrorKind::Simulator, note.remedy("timeout", "", "allows more")),
            NgspiceError::Failed { .. } | NgspiceError::Spawn(_) => Self::new(ErrorKind::Simulator, note),
        }
    }
}
