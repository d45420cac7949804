//! Errors in a user's input, with the place they point at.

use crate::cause::Cause;
use crate::excerpt::excerpt;
use crate::note::Note;
use std::fmt;

/// A position in a text file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    /// The file's name.
    pub file: String,
    /// The line's number, counted from 1.
    pub line: usize,
    /// The column's number, counted from 1, if it is known.
    pub column: Option<usize>,
    /// The line's text, or empty if it was not kept.
    pub text: String,
    /// Whether the message names its place itself, as errors in tables do. The place is then not printed again.
    is_in_message: bool,
}

impl Place {
    /// The place of a whole line.
    #[doc(hidden)]
    pub fn of_line(file: &str, line: usize, text: &str) -> Self {
        Self { file: file.to_owned(), line, column: None, text: text.to_owned(), is_in_message: false }
    }

    /// The place of a byte offset in `text`.
    #[doc(hidden)]
    pub fn at_offset(file: &str, text: &str, offset: usize) -> Self {
        let before = text.get(..offset).unwrap_or(text);
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        let line = before.matches('\n').count() + 1;
        let column = before[line_start..].chars().count() + 1;
        let line_text = text[line_start..].lines().next().unwrap_or("");
        Self { column: Some(column), ..Self::of_line(file, line, line_text) }
    }

    /// Frames a message as a compiler does: the file and line before it, and the line's text below it. A message that
    /// names its place itself is returned as it is.
    #[doc(hidden)]
    pub fn framing(&self, message: &str) -> String {
        if self.is_in_message {
            return message.to_owned();
        }
        let column = self.column.map(|column| format!(":{column}")).unwrap_or_default();
        let shown = excerpt(&self.text);
        let framed = format!("{}:{}{column}: {message}\n{:>5} | {shown}", self.file, self.line, self.line);
        match self.column {
            Some(column) if column <= shown.chars().count() + 1 => format!("{framed}\n      | {:>column$}", "^"),
            _ => framed,
        }
    }
}

/// What is wrong with an input, and where.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub struct Diagnostic {
    note: Note,
    place: Option<Box<Place>>,
    cause: Option<Cause>,
}

impl Diagnostic {
    /// An error with no place.
    pub fn new(message: impl Into<String>) -> Self {
        Note::new(message).into()
    }

    /// Points the error at a place, unless it has one already.
    pub fn at(mut self, place: Place) -> Self {
        self.place.get_or_insert(Box::new(place));
        self
    }

    /// Keeps the line of a table that the message names. [`Diagnostic::of_file`] adds the file.
    pub fn in_line(self, line: usize, text: &str) -> Self {
        self.at(Place { is_in_message: true, ..Place::of_line("", line, text) })
    }

    /// Says which file of measurements the error is in, in front of the message and in its place.
    pub fn of_file(mut self, name: impl fmt::Display) -> Self {
        if let Some(place) = &mut self.place {
            place.file = name.to_string();
        }
        self.about(name)
    }

    /// Says what the error is about, in front of the message.
    pub fn about(self, subject: impl fmt::Display) -> Self {
        Self { note: self.note.about(subject), ..self }
    }

    /// Adds a hint on what to do about the error.
    pub fn with_hint(self, hint: &str) -> Self {
        Self { note: self.note.reworded(|message| format!("{message}; {hint}")), ..self }
    }

    /// Adds an option that would resolve the error.
    pub fn remedy(self, option: &'static str, value: impl Into<String>, effect: &'static str) -> Self {
        Self { note: self.note.remedy(option, value, effect), ..self }
    }

    /// Adds the numbers that a program could act on.
    pub fn with_cause(self, cause: Cause) -> Self {
        Self { cause: Some(cause), ..self }
    }

    pub(crate) fn cause(&self) -> Option<Cause> {
        self.cause
    }

    /// The message without its place and its remedies.
    pub fn message(&self) -> &str {
        self.note.text()
    }

    /// The message with its remedies, and its place.
    pub fn into_parts(self) -> (Note, Option<Box<Place>>) {
        (self.note, self.place)
    }
}

impl From<Note> for Diagnostic {
    fn from(note: Note) -> Self {
        Self { note, place: None, cause: None }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.place {
            Some(place) => f.write_str(&place.framing(&self.note.to_string())),
            None => self.note.fmt(f),
        }
    }
}

/// Returns a [`Diagnostic`] with a formatted message from the enclosing function. A remedy may follow the message,
/// as `=> option, value, effect`.
#[macro_export]
macro_rules! refuse {
    ($format:literal $(, $argument:expr)* => $option:literal, $value:expr, $effect:literal) => {
        return Err($crate::Diagnostic::new(format!($format $(, $argument)*)).remedy($option, $value, $effect).into())
    };
    ($($format:tt)*) => { return Err($crate::Diagnostic::new(format!($($format)*)).into()) };
}
