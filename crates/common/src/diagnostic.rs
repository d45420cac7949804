//! Errors in a user's input, with the place they point at.

use crate::Note;
use std::fmt;

/// A position in a text file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    /// The file's name.
    pub file: String,
    /// Counted from 1.
    pub line: usize,
    /// Counted from 1, where known.
    pub column: Option<usize>,
    /// The line's text, where it was kept.
    pub text: String,
    /// Whether the message says where it is, as a table's does, so that the place is not printed round it.
    is_in_message: bool,
}

impl Place {
    /// A whole line.
    #[doc(hidden)]
    pub fn of_line(file: &str, line: usize, text: &str) -> Self {
        Self { file: file.to_owned(), line, column: None, text: text.to_owned(), is_in_message: false }
    }

    /// The place of a byte offset in `text`.
    #[doc(hidden)]
    pub fn at_offset(file: &str, text: &str, offset: usize) -> Self {
        let before = text.get(..offset).unwrap_or(text);
        let start = before.rfind('\n').map_or(0, |newline| newline + 1);
        let line = Self::of_line(file, before.matches('\n').count() + 1, text[start..].lines().next().unwrap_or(""));
        Self { column: Some(before[start..].chars().count() + 1), ..line }
    }

    /// A message after the file and line, and above the line's text, unless it says where it is itself.
    #[doc(hidden)]
    pub fn framing(&self, message: &str) -> String {
        if self.is_in_message {
            return message.to_owned();
        }
        let column = self.column.map(|column| format!(":{column}")).unwrap_or_default();
        let shown = crate::text::excerpt(&self.text);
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
    /// If a tolerance was missed: it, and the error that was reached.
    pub miss: Option<(f64, f64)>,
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

    /// Adds what to do about it.
    pub fn with_hint(self, hint: &str) -> Self {
        Self { note: self.note.reworded(|message| format!("{message}; {hint}")), ..self }
    }

    /// Adds an option that settles it.
    pub fn remedy(self, option: &'static str, value: impl Into<String>, effect: &'static str) -> Self {
        Self { note: self.note.remedy(option, value, effect), ..self }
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
        Self { note, place: None, miss: None }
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
