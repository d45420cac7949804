//! The sheets of an xlsx file as tab-separated text.

use calamine::{DataRef, Reader, Xlsx, XlsxError};
use scspice_common::units::round_to_digits;
use scspice_common::{Diagnostic, refuse};
use std::fmt::Write;
use std::io::Cursor;
use std::panic::{AssertUnwindSafe, catch_unwind};

const MAX_UNPACKED: u64 = 512 << 20;
const MAX_COLUMNS: u32 = 1024;

pub struct Workbook<'a>(Xlsx<Cursor<&'a [u8]>>);

fn unreadable(error: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(format!("this is a truncated or damaged workbook, or a zip file that is not xlsx ({error})"))
}

/// The parser is not ours, and indexes by what a file says.
fn guarded<T>(parse: impl FnOnce() -> Result<T, Diagnostic>) -> Result<T, Diagnostic> {
    catch_unwind(AssertUnwindSafe(parse)).unwrap_or_else(|_| Err(unreadable("its parts contradict each other")))
}

impl<'a> Workbook<'a> {
    pub fn open(bytes: &'a [u8]) -> Result<Self, Diagnostic> {
        let archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
        if archive.decompressed_size().is_some_and(|size| size > MAX_UNPACKED.into()) {
            refuse!("the workbook unpacks to more than the limit of {} MiB", MAX_UNPACKED >> 20);
        }
        guarded(|| Xlsx::new(Cursor::new(bytes)).map(Self).map_err(unreadable))
    }

    pub fn sheet_names(&self) -> Vec<String> {
        self.0.sheet_names()
    }

    pub fn sheet_text(&mut self, sheet: &str) -> Result<String, Diagnostic> {
        guarded(|| self.unguarded_text(sheet))
    }

    fn unguarded_text(&mut self, sheet: &str) -> Result<String, Diagnostic> {
        let mut cells = self.0.worksheet_cells_reader(sheet).map_err(unreadable)?;
        let (mut text, mut at) = (String::new(), (0, 0));
        loop {
            let cell = match cells.next_cell() {
                Ok(Some(cell)) => cell,
                Ok(None) => return Ok(text + "\n"),
                // An error that is newer than the parser, such as `#SPILL!`, is an empty cell like the others.
                Err(XlsxError::CellError(_)) => continue,
                Err(error) => return Err(unreadable(error)),
            };
            let (row, column) = cell.get_position();
            if column >= MAX_COLUMNS || row > 1 << 20 || text.len() as u64 > MAX_UNPACKED {
                continue;
            }
            if row > at.0 {
                text.extend((at.0..row).map(|_| '\n'));
                at = (row, 0);
            }
            text.extend((at.1..column).map(|_| '\t'));
            at.1 = at.1.max(column);
            // Writing to a string cannot fail.
            let _ = match cell.get_value() {
                DataRef::Int(number) => write!(text, "{number}"),
                DataRef::Float(number) => write!(text, "{number:e}"),
                DataRef::String(words) | DataRef::DateTimeIso(words) => {
                    write!(text, "{}", words.replace(char::is_control, " "))
                }
                DataRef::SharedString(words) => write!(text, "{}", words.replace(char::is_control, " ")),
                // Days in binary are not whole seconds, so the last digits are noise.
                DataRef::DateTime(days) => write!(text, "0:0:{}", round_to_digits(days.as_f64() * 86_400.0, 15)),
                _ => Ok(()),
            };
        }
    }
}
