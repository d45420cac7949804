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
    fn new(kind: ErrorKind, note: Note) -> Self {
        Self { kind, note, place: None, cause: None }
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

    pub(crate) fn cancelled() -> Self {
        Self::new(ErrorKind::Cancelled, Note::new("it was cancelled"))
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
        let cause = diagnostic.miss.map(|(asked, reached)| Cause::Tolerance { asked, reached });
        let (note, place) = diagnostic.into_parts();
        Self { place, cause, ..Self::new(ErrorKind::Input, note) }
    }
}

macro_rules! convert {
    ($($source:ty => $kind:expr),* $(,)?) => {$(
        #[doc(hidden)]
        impl From<$source> for Error {
            fn from(error: $source) -> Self {
                let kind: fn(&$source) -> ErrorKind = $kind;
                Self::new(kind(&error), Note::new(error.to_string()))
            }
        }
    )*};
}

convert! {
    askama::Error => |_| ErrorKind::Output(io::ErrorKind::Other),
    io::Error => |error| ErrorKind::Output(error.kind()),
}

#[doc(hidden)]
impl From<Stuck> for Error {
    fn from(stuck: Stuck) -> Self {
        RunError::from(stuck).into()
    }
}

#[doc(hidden)]
impl From<RunError> for Error {
    fn from(error: RunError) -> Self {
        let cause = match error {
            RunError::Output(error) => return error.into(),
            RunError::Stuck(Stuck::Power { time, asked, most }) => Some(Cause::Power { time, asked, most }),
            RunError::Stuck(Stuck::Collapse { time, asked, .. }) => Some(Cause::Power { time, asked, most: asked }),
            RunError::Stuck(Stuck::Overflow { .. }) => None,
            RunError::NeverEnds { voltage, current } => Some(Cause::NeverEnds { voltage, current }),
            RunError::TooManyRows { rows } => Some(Cause::TooManyRows { rows }),
        };
        Self { cause, ..Self::new(ErrorKind::Input, Note::new(error.to_string())) }
    }
}

#[doc(hidden)]
impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        let note = Note::new(failure.to_string());
        let (kind, note) = match failure {
            Failure::Missing(_) | Failure::Unloadable { .. } => (ErrorKind::SimulatorMissing, note),
            Failure::Cancelled => return Self::cancelled(),
            Failure::Unknown(_) => (ErrorKind::Input, note),
            Failure::Timeout(_) => (ErrorKind::Simulator, note.remedy("timeout", "", "allows more")),
            Failure::Failed { .. } | Failure::Start(_) => (ErrorKind::Simulator, note),
        };
        Self::new(kind, note)
    }
}
