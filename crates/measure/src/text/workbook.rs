//! The sheets of an xlsx, xls or ods file as tab-separated text.

use super::lines::Lines;
use super::ods;
use calamine::{Data, Ods, Range, Reader, Xls, XlsOptions, Xlsx, XlsxError};
use scspice_common::text::excerpt;
use scspice_common::units::round_to_digits;
use scspice_common::{Diagnostic, Note, refuse};
use std::fmt::Write;
use std::io::{Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};

const MAX_UNPACKED: u64 = 512 << 20;
const MAX_COLUMNS: u32 = 1024;
/// The first bytes of xlsx and ods, and those of xls.
const ZIP: &[u8] = b"PK\x03\x04";
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";

/// Whether a file that starts with these four bytes or more is a workbook.
pub fn is_workbook(start: &[u8]) -> bool {
    start.starts_with(ZIP) || start.starts_with(COMPOUND_FILE)
}

/// What `read` makes of the first sheet that it accepts, or of the `wanted` one, with a note of which that is.
pub fn read_sheet<T>(
    bytes: &[u8],
    wanted: Option<&str>,
    mut read: impl FnMut(Lines<'static>) -> Result<T, Diagnostic>,
) -> Result<(T, Note), Diagnostic> {
    let mut workbook = guarded(|| Workbook::open(bytes))?;
    let names = workbook.sheet_names();
    let by_name = |wanted: &str| names.iter().position(|name| name == wanted);
    let by_number = |wanted: &str| wanted.parse::<usize>().ok()?.checked_sub(1);
    let chosen = wanted.map(|wanted| by_name(wanted).or(by_number(wanted)));
    // The largest sheet is the likeliest to hold the data, so its error is the one whose advice helps.
    let mut refusal: Option<(usize, Diagnostic)> = None;
    for (_, name) in names.iter().enumerate().filter(|(k, _)| chosen.is_none_or(|chosen| chosen == Some(*k))) {
        let text = guarded(|| workbook.sheet_text(name));
        let size = text.as_ref().map_or(usize::MAX, String::len);
        match text.and_then(Lines::of_sheet).and_then(&mut read) {
            Ok(content) => {
                let text = format!("read sheet `{}`", excerpt(name));
                let note = match names.len() {
                    1 => Note::new(text),
                    count => Note::new(format!("{text} of {count}")).remedy("sheet", "", "chooses another"),
                };
                return Ok((content, note));
            }
            Err(error) if refusal.as_ref().is_none_or(|(largest, _)| size > *largest) => {
                refusal = Some((size, error.about(format_args!("sheet `{}`", excerpt(name)))));
            }
            Err(_) => {}
        }
    }
    match refusal {
        Some((_, error)) => Err(error),
        None => refuse!("there is no such sheet; the workbook has {}", names.join(", ")),
    }
}

fn unreadable(error: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(format!(
        "this is a truncated, damaged or locked workbook, or a file that only starts like xlsx, xls or ods ({error})"
    ))
}

/// The parser is not ours, and indexes by what a file says.
fn guarded<T>(parse: impl FnOnce() -> Result<T, Diagnostic>) -> Result<T, Diagnostic> {
    catch_unwind(AssertUnwindSafe(parse)).unwrap_or_else(|_| Err(unreadable("its parts contradict each other")))
}

enum Workbook<'a> {
    Xlsx(Box<Xlsx<Cursor<&'a [u8]>>>),
    Xls(Box<Xls<Cursor<&'a [u8]>>>),
    Ods(Box<Ods<Cursor<&'a [u8]>>>),
}

impl<'a> Workbook<'a> {
    fn open(bytes: &'a [u8]) -> Result<Self, Diagnostic> {
        let too_large =
            || Diagnostic::new(format!("the workbook unpacks to more than the limit of {} MiB", MAX_UNPACKED >> 20));
        if bytes.starts_with(COMPOUND_FILE) {
            let mut options = XlsOptions::default();
            options.max_cells = MAX_UNPACKED as usize / size_of::<Data>();
            return match Xls::new_with_options(Cursor::new(bytes), options) {
                Ok(workbook) => Ok(Self::Xls(workbook.into())),
                Err(calamine::XlsError::CellLimitExceeded { .. }) => Err(too_large()),
                Err(error) => Err(unreadable(error)),
            };
        }
        let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
        if archive.decompressed_size().is_some_and(|size| size > MAX_UNPACKED.into()) {
            return Err(too_large());
        }
        let Ok(part) = archive.by_name("content.xml") else {
            return Ok(Self::Xlsx(Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?.into()));
        };
        let mut content = String::new();
        part.take(MAX_UNPACKED + 1).read_to_string(&mut content).map_err(unreadable)?;
        if ods::unpacked_size(&content).max(content.len() as u64) > MAX_UNPACKED {
            return Err(too_large());
        }
        drop(content);
        Ok(Self::Ods(Ods::new(Cursor::new(bytes)).map_err(unreadable)?.into()))
    }

    fn sheet_names(&self) -> Vec<String> {
        match self {
            Self::Xlsx(workbook) => workbook.sheet_names(),
            Self::Xls(workbook) => workbook.sheet_names(),
            Self::Ods(workbook) => workbook.sheet_names(),
        }
    }

    fn sheet_text(&mut self, sheet: &str) -> Result<String, Diagnostic> {
        let mut writer = SheetWriter::default();
        match self {
            Self::Xls(workbook) => writer.put_all(&workbook.worksheet_range(sheet).map_err(unreadable)?),
            Self::Ods(workbook) => writer.put_all(&workbook.worksheet_range(sheet).map_err(unreadable)?),
            Self::Xlsx(workbook) => {
                let mut cells = workbook.worksheet_cells_reader(sheet).map_err(unreadable)?;
                loop {
                    match cells.next_cell() {
                        Ok(Some(cell)) => writer.put(cell.get_position(), &cell.get_value().clone().into()),
                        Ok(None) => break,
                        // An error that is newer than the parser, such as `#SPILL!`, is an empty cell like the others.
                        Err(XlsxError::CellError(_)) => {}
                        Err(error) => return Err(unreadable(error)),
                    }
                }
            }
        }
        Ok(writer.text + "\n")
    }
}

/// Writes cells, which come row by row, as text.
#[derive(Default)]
struct SheetWriter {
    text: String,
    row: u32,
    column: u32,
}

impl SheetWriter {
    fn put_all(&mut self, cells: &Range<Data>) {
        let (top, left) = cells.start().unwrap_or_default();
        for (row, column, value) in cells.used_cells() {
            self.put((top.saturating_add(row as u32), left.saturating_add(column as u32)), value);
        }
    }

    fn put(&mut self, (row, column): (u32, u32), value: &Data) {
        let text = &mut self.text;
        if column >= MAX_COLUMNS || row > 1 << 20 || text.len() as u64 > MAX_UNPACKED {
            return;
        }
        if row > self.row {
            text.extend((self.row..row).map(|_| '\n'));
            (self.row, self.column) = (row, 0);
        }
        text.extend((self.column..column).map(|_| '\t'));
        self.column = self.column.max(column);
        // Writing to a string cannot fail.
        let _ = match value {
            Data::Int(number) => write!(text, "{number}"),
            Data::Float(number) => write!(text, "{number:e}"),
            Data::String(words) | Data::DateTimeIso(words) => write!(text, "{}", words.replace(char::is_control, " ")),
            // Days in binary are not whole seconds, so the last digits are noise.
            Data::DateTime(days) => write!(text, "0:0:{}", round_to_digits(days.as_f64() * 86_400.0, 15)),
            Data::DurationIso(duration) => ods::seconds(duration).map_or(Ok(()), |time| write!(text, "0:0:{time}")),
            _ => Ok(()),
        };
    }
}
