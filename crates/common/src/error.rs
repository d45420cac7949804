//! The one error type.

use crate::{Diagnostic, Note, Place, Remedy};
use std::{fmt, io};

/// The result of work that can fail with an [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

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
    /// [`Progress::cancel`](crate::Progress::cancel) ended the work.
    Cancelled,
}

/// What went wrong, in words for a user.
#[derive(Debug, thiserror::Error)]
pub struct Error {
    kind: ErrorKind,
    note: Note,
    place: Option<Box<Place>>,
    cause: Option<Cause>,
}

/// Why work could not go on, with its numbers.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Cause {
    /// The load takes more power than the cell can give.
    Power {
        /// In s.
        time: f64,
        /// In W.
        asked: f64,
        /// In W.
        most: f64,
    },
    /// A step's level is out of reach.
    NeverEnds {
        /// Where the cell settles, in V.
        voltage: f64,
        /// In A.
        current: f64,
    },
    /// The interval of the rows is too short for the run.
    TooManyRows {
        /// How many there would be.
        rows: f64,
    },
    /// No network is close enough to the cell.
    Tolerance {
        /// The relative error that was allowed.
        asked: f64,
        /// That of the best network.
        reached: f64,
    },
}

impl Error {
    #[doc(hidden)]
    pub fn new(kind: ErrorKind, note: Note) -> Self {
        Self { kind, note, place: None, cause: None }
    }

    #[doc(hidden)]
    pub fn with_cause(self, cause: Option<Cause>) -> Self {
        Self { cause, ..self }
    }

    /// Whose fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// What happened, if it has numbers that a program could act on.
    pub fn cause(&self) -> Option<Cause> {
        self.cause
    }

    /// The line of a cell file, a netlist or a table that is at fault.
    pub fn place(&self) -> Option<&Place> {
        self.place.as_deref()
    }

    /// The options that would settle it.
    pub fn remedies(&self) -> &[Remedy] {
        self.note.remedies()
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

    /// Wraps an error that arose while output was being rendered, such as a template's.
    #[doc(hidden)]
    pub fn rendering(error: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Output(io::ErrorKind::Other), Note::new(error.to_string()))
    }

    #[doc(hidden)]
    pub fn cancelled() -> Self {
        Self::new(ErrorKind::Cancelled, Note::new("it was cancelled"))
    }

    /// Rewords the message.
    #[doc(hidden)]
    pub fn reworded(self, reword: impl FnOnce(String) -> String) -> Self {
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
        let cause = diagnostic.miss.map(|(asked, reached)| Cause::Tolerance { asked, reached });
        let (note, place) = diagnostic.into_parts();
        Self { place, cause, ..Self::new(ErrorKind::Input, note) }
    }
}

#[doc(hidden)]
impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::new(ErrorKind::Output(error.kind()), Note::new(error.to_string()))
    }
}
