//! Walking through a file: prose, a header, rows, perhaps another table.

use super::layout::Layout;
use crate::options::Options;
use crate::text::fields::{Format, is_blank};
use crate::text::lines::Lines;
use crate::text::records::{Record, Records};
use scspice_common::{Diagnostic, refuse, text::excerpt};

const MAX_PROSE: usize = 2000;
const MAX_TABLES: usize = 1000;
/// The lines kept above a row.
const MAX_ABOVE: usize = 64;
/// The first words of the rows that people add below a table.
const SUMMARIES: [&str; 14] = [
    "total", "totals", "subtotal", "sum", "summe", "gesamt", "mean", "average", "avg", "median", "min", "max",
    "minimum", "maximum",
];

pub struct Scanner<'a> {
    records: Records<'a>,
    pub found: ScanState<'a>,
}

/// What has been met so far.
pub struct ScanState<'a> {
    options: &'a Options,
    pub format: Format,
    /// A repeated header is the same table.
    pub layouts: Vec<Layout>,
    /// The lines that are not rows.
    pub prose: Vec<String>,
    /// The first line within a table that was skipped, and how many were.
    pub skipped: Option<(usize, usize)>,
    /// The last row's values, one for each of its layout's columns.
    pub values: Vec<f64>,
    /// The prose since the last row.
    above: Vec<String>,
    /// The first line of that prose that looks like a damaged row, and how many do.
    damaged_below: Option<(usize, usize)>,
    current: Option<OpenTable>,
}

/// The table that rows are being added to.
#[derive(Clone, Copy)]
struct OpenTable {
    layout: usize,
    /// The fields of its last row.
    width: usize,
    rows: usize,
    /// Whether its first row has a word in its first field, so that a word there marks no summary.
    starts_with_words: bool,
}

impl<'a> Scanner<'a> {
    pub fn new(lines: Lines<'a>, options: &'a Options) -> Self {
        let format = Format::detect(&lines, options);
        let (layouts, prose, skipped, values, above, damaged_below, current) = Default::default();
        let found = ScanState { options, format, layouts, prose, skipped, values, above, damaged_below, current };
        Self { records: Records::new(lines, format), found }
    }

    /// Of the last row.
    pub fn line(&self) -> usize {
        self.records.current.line_number
    }

    /// Points an error at the line last read.
    pub fn at_this_line(&self, error: Diagnostic) -> Diagnostic {
        error.in_line(self.line(), &self.records.current.text)
    }

    /// Reads the next row, and says which of the layouts it has.
    pub fn next_row(&mut self) -> Result<Option<usize>, Diagnostic> {
        while self.records.advance()? {
            if let Some(layout) = self.found.take(&self.records.current).map_err(|error| self.at_this_line(error))? {
                return Ok(Some(layout));
            }
        }
        self.found.end();
        Ok(None)
    }
}

impl ScanState<'_> {
    /// The record's layout, if it is a row.
    fn take(&mut self, record: &Record) -> Result<Option<usize>, Diagnostic> {
        let fields = self.format.split(&record.text);
        if fields.iter().all(|field| field.is_empty()) {
            return Ok(None);
        }
        let starts_like_a_row = record.text.trim_start().starts_with(|c: char| c.is_ascii_digit() || c == '-');
        let open = self.current.filter(|open| self.above.is_empty() && open.rows > 0);
        // Within a table, a line whose wanted fields are all numbers needs no closer look.
        if let Some(open) = open.filter(|open| open.width == fields.len() && starts_like_a_row) {
            self.read_values(open, &fields);
            if self.values.len() >= 2 && self.values.iter().all(|value| value.is_finite()) {
                return Ok(Some(self.count(open, fields.len())));
            }
        }
        let is_row = self.format.is_row(&fields);
        let is_short = open.is_some_and(|open| fields.len() < open.width || !is_row);
        if !record.has_line_end && is_short && starts_like_a_row {
            if self.options.allow_truncated {
                return Ok(None);
            }
            refuse!(
                "the file is truncated: it ends inside line {}, `{}`", record.line_number, excerpt(&record.text)
                => "allow_truncated", "", "drops that row"
            );
        }
        if !is_row {
            if self.is_damaged_row(&fields) {
                self.damaged_below.get_or_insert((record.line_number, 0)).1 += 1;
            }
            self.keep_prose(&record.text);
            if self.above.len() == MAX_ABOVE {
                self.above.remove(0);
            }
            self.above.push(record.text.clone());
            return Ok(None);
        }
        let open = self.table_of(&fields, record.line_number)?;
        if open.rows > 1 && self.is_summary(open, &fields) {
            self.skip(record.line_number, 1);
            return Ok(None);
        }
        // What looks like the start of a table may be settings, as in `Current,1 A,Temperature,25 C`.
        if open.rows < 2 && open.starts_with_words {
            self.keep_prose(&record.text);
        }
        self.check_width(open, &fields, record)?;
        self.read_values(open, &fields);
        Ok(Some(self.count(open, fields.len())))
    }

    /// At the end of the file: rows too damaged to be rows would otherwise pass for the prose below the table.
    fn end(&mut self) {
        if let Some((line, count)) = self.damaged_below.take() {
            self.skip(line, count);
        }
    }

    /// Whether prose has the open table's width, a number in front, and nothing left out.
    fn is_damaged_row(&self, fields: &[&str]) -> bool {
        self.current.is_some_and(|open| open.width == fields.len())
            && self.format.number(fields[0]).is_some()
            && !fields.iter().any(|field| field.is_empty())
    }

    fn keep_prose(&mut self, line: &str) {
        if self.prose.len() < MAX_PROSE {
            self.prose.push(line.to_owned());
        }
    }

    fn skip(&mut self, line: usize, count: usize) {
        self.skipped.get_or_insert((line, 0)).1 += count;
    }

    fn read_values(&mut self, open: OpenTable, fields: &[&str]) {
        self.values.clear();
        self.values.extend(self.layouts[open.layout].columns.iter().map(|column| column.value(fields, self.format)));
    }

    fn count(&mut self, open: OpenTable, width: usize) -> usize {
        self.damaged_below = None;
        self.current = Some(OpenTable { width, rows: open.rows + 1, ..open });
        open.layout
    }

    fn is_word(&self, field: &str) -> bool {
        field.contains(char::is_alphabetic)
            && !is_blank(field)
            && !self.format.is_value(field)
            && self.format.value_with_unit(field).is_none()
    }

    /// Whether a row of numbers is a total or the like: it says so, or it has a word where the table has none.
    fn is_summary(&self, open: OpenTable, fields: &[&str]) -> bool {
        let says_so =
            |field: &&str| SUMMARIES.iter().any(|word| field.trim_end_matches(':').eq_ignore_ascii_case(word));
        let first = fields.iter().find(|field| !field.is_empty());
        first.is_some_and(says_so) || (!open.starts_with_words && self.is_word(fields[0]))
    }

    /// The table that a row belongs to: the open one, or a new one under the prose above it.
    fn table_of(&mut self, fields: &[&str], line: usize) -> Result<OpenTable, Diagnostic> {
        let above = std::mem::take(&mut self.above);
        // With no header to go by, rows of another width are another table, unless some of its columns have ended.
        let goes_on = |open: &OpenTable| {
            let has_ended_pairs = open.rows > 2 && fields.len() < open.width && self.format.separator != ' ';
            !self.layouts[open.layout].headings.is_empty() || open.width == fields.len() || has_ended_pairs
        };
        if let Some(open) = self.current.filter(goes_on).filter(|_| above.is_empty()) {
            return Ok(open);
        }
        let layout = Layout::find(&above, fields, self.format, self.options)?;
        let is_named = layout.has_known_columns
            && layout.columns.len() >= 2
            && (!layout.headings.is_empty() || self.current.is_none());
        if let Some(open) = self.current.filter(|open| !is_named && open.width == fields.len() && open.rows > 1) {
            self.skip(line - 1, above.len());
            return Ok(open);
        }
        // A first row too damaged to be one would otherwise pass for a part of the header.
        let is_damaged = |text: &&String| {
            let line_fields = self.format.split(text);
            line_fields.len() == fields.len()
                && line_fields.iter().any(|field| !field.starts_with('(') && self.format.number(field).is_some())
                && line_fields[..line_fields.len().min(layout.headings.len())] != layout.headings[..]
        };
        let damaged = above.iter().rev().take_while(is_damaged).count();
        if is_named && damaged > 0 {
            self.skip(line - damaged, damaged);
        }
        let known = self.layouts.iter().position(|known| known.is_continued_by(&layout));
        let index = known.unwrap_or(self.layouts.len());
        self.layouts.extend(known.is_none().then_some(layout));
        if self.layouts.len() > MAX_TABLES {
            refuse!("the file has more tables than the limit of {MAX_TABLES}");
        }
        Ok(OpenTable { layout: index, width: fields.len(), rows: 0, starts_with_words: self.is_word(fields[0]) })
    }

    fn check_width(&self, open: OpenTable, fields: &[&str], record: &Record) -> Result<(), Diagnostic> {
        let layout = &self.layouts[open.layout];
        let named = layout.columns.iter().map(|column| column.field_index + 1).fold(layout.headings.len(), usize::max);
        // A stray separator shifts every field after it into the wrong column.
        if !layout.headings.is_empty() && fields.iter().skip(open.width.max(named)).any(|field| !field.is_empty()) {
            let (line, shown) = (record.line_number, excerpt(&record.text));
            refuse!("line {line} has {} fields where the table has {}: `{shown}`", fields.len(), open.width);
        }
        if self.format.separator == ' ' && layout.labels.len() > 1 && fields.len() < open.width {
            refuse!(
                "one of the logs side by side ends at line {}, and spaces cannot show which; save the table with \
                 commas or tabs",
                record.line_number
            );
        }
        Ok(())
    }
}
