//! Lines, joined where a quoted field runs over several.

use super::fields::Format;
use super::lines::Lines;
use scspice_common::Diagnostic;
use std::collections::VecDeque;

/// A quote that is still open after this many lines is a stray one.
const MAX_LINES: usize = 64;

#[derive(Default)]
pub struct Record {
    pub text: String,
    /// Of its first line, from 1.
    pub line_number: usize,
    /// Whether it has a line end.
    pub has_line_end: bool,
}

pub struct Records<'a> {
    lines: Lines<'a>,
    format: Format,
    /// Lines read in search of a closing quote.
    ahead: VecDeque<Record>,
    pub current: Record,
}

impl<'a> Records<'a> {
    pub fn new(lines: Lines<'a>, format: Format) -> Self {
        Self { lines, format, ahead: VecDeque::new(), current: Record::default() }
    }

    /// Moves to the next record, and says whether there is one.
    pub fn advance(&mut self) -> Result<bool, Diagnostic> {
        match self.ahead.pop_front() {
            Some(record) => self.current = record,
            None if self.lines.advance()? => copy(&self.lines, &mut self.current),
            None => return Ok(false),
        }
        if self.format.ends_in_quotes(&self.current.text) {
            self.join()?;
        }
        Ok(true)
    }

    fn join(&mut self) -> Result<(), Diagnostic> {
        let mut joined = self.current.text.clone();
        for k in 0..MAX_LINES {
            if k == self.ahead.len() {
                if !self.lines.advance()? {
                    break;
                }
                copy(&self.lines, self.ahead.push_back_mut(Record::default()));
            }
            let Record { text, has_line_end, .. } = &self.ahead[k];
            // A line that is whole with its quotes, or that opens some itself, does not continue this one.
            if self.format.split(text).len() > 1 && text.starts_with('"') && !text[1..].starts_with(['"', ',', ';']) {
                break;
            }
            joined.extend([" ", text]);
            if text.contains('"') && !self.format.ends_in_quotes(&joined) {
                (self.current.text, self.current.has_line_end) = (joined, *has_line_end);
                self.ahead.drain(..=k);
                break;
            }
        }
        Ok(())
    }
}

fn copy(lines: &Lines, record: &mut Record) {
    lines.text().clone_into(&mut record.text);
    (record.line_number, record.has_line_end) = (lines.number, lines.has_line_end);
}
