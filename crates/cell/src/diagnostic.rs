//! Errors in a user's input, with the place they point at.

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
    /// The line's text.
    pub text: String,
}

impl Place {
    /// The place of a byte offset in `text`.
    pub fn at_offset(file: &str, text: &str, offset: usize) -> Self {
        let before = text.get(..offset).unwrap_or(text);
        let start = before.rfind('\n').map_or(0, |newline| newline + 1);
        Self {
            file: file.to_owned(),
            line: before.matches('\n').count() + 1,
            column: Some(before[start..].chars().count() + 1),
            text: text[start..].lines().next().unwrap_or("").to_owned(),
        }
    }
}

/// What is wrong with an input, and where.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct Diagnostic {
    message: String,
    place: Option<Box<Place>>,
}

impl Diagnostic {
    /// An error with no place.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), place: None }
    }

    /// Points the error at a place, unless it has one already.
    pub fn at(mut self, place: Place) -> Self {
        self.place.get_or_insert(Box::new(place));
        self
    }

    /// Says what the error is about, in front of the message.
    pub fn about(mut self, subject: impl fmt::Display) -> Self {
        self.message = format!("{subject}: {}", self.message);
        self
    }

    /// Adds what to do about it.
    pub fn with_hint(mut self, hint: &str) -> Self {
        self.message = format!("{}; {hint}", self.message);
        self
    }

    /// The message without its place.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Some(place) = &self.place else { return f.write_str(&self.message) };
        let column = place.column.map(|column| format!(":{column}")).unwrap_or_default();
        let shown = crate::text::excerpt(&place.text);
        write!(f, "{}:{}{column}: {}\n{:>5} | {shown}", place.file, place.line, self.message, place.line)?;
        match place.column {
            Some(column) if column <= shown.chars().count() + 1 => write!(f, "\n      | {:>column$}", "^"),
            _ => Ok(()),
        }
    }
}

/// Returns a [`Diagnostic`] with a formatted message from the enclosing function.
#[macro_export]
macro_rules! refuse {
    ($($format:tt)*) => { return Err($crate::Diagnostic::new(format!($($format)*)).into()) };
}
