//! The one error type.

use scspice_cell::{Diagnostic, Note, Place, Remedy};
use scspice_network::solver::{RunError, Stuck};
use scspice_ngspice::Failure;
use std::{fmt, io};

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
pub struct Error {
    kind: ErrorKind,
    note: Note,
    place: Option<Box<Place>>,
}

impl Error {
    /// Whose fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The message, with each option that would settle it as `spell` writes it.
    pub fn worded(&self, spell: impl Fn(&Remedy) -> String) -> String {
        self.placed(self.note.worded(spell))
    }

    fn placed(&self, message: String) -> String {
        match &self.place {
            Some(place) => place.framing(&message),
            None => message,
        }
    }

    /// Rewords the message.
    pub(crate) fn map(self, reword: impl FnOnce(String) -> String) -> Self {
        Self { note: self.note.reworded(reword), ..self }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.placed(self.note.to_string()))
    }
}

#[doc(hidden)]
impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        let (note, place) = diagnostic.into_parts();
        Self { kind: ErrorKind::Input, note, place }
    }
}

macro_rules! convert {
    ($($source:ty => $kind:expr),* $(,)?) => {$(
        #[doc(hidden)]
        impl From<$source> for Error {
            fn from(error: $source) -> Self {
                let kind: fn(&$source) -> ErrorKind = $kind;
                Self { kind: kind(&error), note: Note::new(error.to_string()), place: None }
            }
        }
    )*};
}

convert! {
    Stuck => |_| ErrorKind::Input,
    askama::Error => |_| ErrorKind::Output(io::ErrorKind::Other),
    io::Error => |error| ErrorKind::Output(error.kind()),
    RunError => |error| if let RunError::Output(error) = error { ErrorKind::Output(error.kind()) } else { ErrorKind::Input },
}

#[doc(hidden)]
impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        let note = Note::new(failure.to_string());
        let (kind, note) = match failure {
            Failure::Missing(_) | Failure::Unloadable { .. } => (ErrorKind::SimulatorMissing, note),
            Failure::Unknown(_) => (ErrorKind::Input, note),
            Failure::Timeout(_) => (ErrorKind::Simulator, note.remedy("timeout", "", "allows more")),
            Failure::Failed { .. } | Failure::Start(_) => (ErrorKind::Simulator, note),
        };
        Self { kind, note, place: None }
    }
}
