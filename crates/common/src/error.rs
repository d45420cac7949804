//! The one error type.

use crate::cause::Cause;
use crate::diagnostic::{Diagnostic, Place};
use crate::note::{Note, Remedy};
use std::{fmt, io};

/// The result of work that can fail with an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Where an [`Error`] arose: in the input, in the simulator or in the output.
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

impl Error {
    #[doc(hidden)]
    pub fn new(kind: ErrorKind, note: Note) -> Self {
        Self { kind, note, place: None, cause: None }
    }

    #[doc(hidden)]
    pub fn with_cause(self, cause: Option<Cause>) -> Self {
        Self { cause, ..self }
    }

    /// Where the error arose: in the input, in the simulator or in the output.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// What happened, if the error has numbers that a program could act on.
    pub fn cause(&self) -> Option<Cause> {
        self.cause
    }

    /// The line of a cell file, a netlist or a table that is at fault.
    pub fn place(&self) -> Option<&Place> {
        self.place.as_deref()
    }

    /// The options that would resolve the error.
    pub fn remedies(&self) -> &[Remedy] {
        self.note.remedies()
    }

    /// The message without its remedies, for a front end that shows those apart.
    pub fn text(&self) -> String {
        self.framed(self.note.text().to_owned())
    }

    /// The message, with each option that would resolve the error as `spell` writes it.
    pub fn worded(&self, spell: impl Fn(&Remedy) -> String) -> String {
        self.framed(self.note.worded(spell))
    }

    /// A message with the file, the line and its text, if the error has a place.
    fn framed(&self, message: String) -> String {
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
        f.write_str(&self.framed(self.note.to_string()))
    }
}

#[doc(hidden)]
impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        let cause = diagnostic.cause();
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
