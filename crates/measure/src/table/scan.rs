//! Walking through a file: prose, a header, rows, perhaps another table.

use super::fields::Format;
use super::heading::Quantity;
use super::layout::{Column, Layout};
use super::lines::Lines;
use crate::Options;
use scspice_cell::{Diagnostic, refuse, text::excerpt};

const MOST_PROSE: usize = 2000;
const MOST_TABLES: usize = 1000;
/// The columns kept of a table without a header.
const MOST_UNNAMED: usize = 8;

pub struct Scanner<'a> {
    lines: Lines<'a>,
    options: &'a Options,
    pub format: Format,
    /// The tables met so far. A repeated header is the same table.
    pub layouts: Vec<Layout>,
    /// The lines that are not rows.
    pub prose: Vec<String>,
    /// The first line within a table that was skipped, and how many were.
    pub skipped: Option<(usize, usize)>,
    /// The last row's values, one for each of its layout's columns.
    pub values: Vec<f64>,
    above: Vec<String>,
    /// The current table, its number of fields, and of rows.
    current: Option<(usize, usize, usize)>,
}

impl<'a> Scanner<'a> {
    pub fn new(lines: Lines<'a>, options: &'a Options) -> Self {
        let format = Format::detect(&lines.head, options);
        let (layouts, prose, skipped, values, above, current) = Default::default();
        Self { lines, options, format, layouts, prose, skipped, values, above, current }
    }

    /// Of the last row.
    pub fn line(&self) -> usize {
        self.lines.number
    }

    /// Reads the next row, and says which of the layouts it has.
    pub fn next_row(&mut self) -> Result<Option<usize>, Diagnostic> {
        while self.lines.advance()? {
            let line = self.lines.text();
            let fields = self.format.split(line);
            if fields.iter().all(|field| field.is_empty()) {
                continue;
            }
            let starts_like_a_row = line.trim_start().starts_with(|c: char| c.is_ascii_digit() || c == '-');
            // Within a table, a line whose wanted fields are all numbers needs no closer look.
            if let Some((table, _, rows)) =
                self.current.as_mut().filter(|own| own.1 == fields.len() && self.above.is_empty() && starts_like_a_row)
            {
                self.values.clear();
                self.values
                    .extend(self.layouts[*table].columns.iter().map(|column| column.value(&fields, self.format)));
                if self.values.len() >= 2 && self.values.iter().all(|value| value.is_finite()) {
                    *rows += 1;
                    return Ok(Some(*table));
                }
            }
            let is_row = self.format.is_row(&fields);
            let is_short = self.current.is_some_and(|(_, width, rows)| rows > 0 && (fields.len() < width || !is_row));
            if !self.lines.terminated && is_short && self.above.is_empty() && starts_like_a_row {
                if self.options.allow_truncated {
                    break;
                }
                refuse!(
                    "the file is truncated: it ends inside line {}, `{}`; --allow-truncated drops that row",
                    self.lines.number,
                    excerpt(line)
                );
            }
            if !is_row {
                if self.prose.len() < MOST_PROSE {
                    self.prose.push(line.to_owned());
                }
                if self.above.len() == 64 {
                    self.above.remove(0);
                }
                self.above.push(line.to_owned());
                continue;
            }
            let above = std::mem::take(&mut self.above);
            let unnamed = |(table, width, _): (usize, usize, usize)| {
                self.layouts[table].headings.is_empty() && width != fields.len()
            };
            if !above.is_empty() || self.current.is_none_or(unnamed) {
                let mut layout = Layout::find(&above, &fields, self.format, self.options)?;
                let is_named = layout.columns.len() >= 2 && (!layout.headings.is_empty() || self.current.is_none());
                if self.current.is_some_and(|(_, width, rows)| !is_named && width == fields.len() && rows > 1) {
                    let (first, count) = self.skipped.unwrap_or((self.lines.number - 1, 0));
                    self.skipped = Some((first, count + above.len()));
                } else {
                    if layout.columns.is_empty() {
                        layout.columns = (0..fields.len().min(MOST_UNNAMED))
                            .map(|index| Column::plain(Quantity::Time, index))
                            .collect();
                    }
                    // A first row too damaged to be one would otherwise pass for a part of the header.
                    let is_damaged = |line: &&String| {
                        let own = self.format.split(line);
                        is_named
                            && own.len() == fields.len()
                            && own.iter().any(|field| self.format.number(field).is_some())
                            && own[..own.len().min(layout.headings.len())] != layout.headings[..]
                    };
                    let damaged = above.iter().rev().take_while(is_damaged).count();
                    self.skipped = self.skipped.or((damaged > 0).then_some((self.lines.number - damaged, damaged)));
                    let known = self.layouts.iter().position(|known| *known == layout);
                    self.current = Some((known.unwrap_or(self.layouts.len()), fields.len(), 0));
                    self.layouts.extend(known.is_none().then_some(layout));
                }
            }
            if self.layouts.len() > MOST_TABLES {
                refuse!("the file has more tables than the limit of {MOST_TABLES}");
            }
            let Some((table, width, rows)) = &mut self.current else { continue };
            let layout = &self.layouts[*table];
            // A stray separator shifts every field after it into the wrong column.
            if fields.iter().skip((*width).max(layout.headings.len())).any(|field| !field.is_empty())
                && !layout.headings.is_empty()
            {
                refuse!(
                    "line {} has {} fields where the table has {width}: `{}`",
                    self.lines.number,
                    fields.len(),
                    excerpt(line)
                );
            }
            (*width, *rows) = (fields.len(), *rows + 1);
            self.values.clear();
            self.values.extend(layout.columns.iter().map(|column| column.value(&fields, self.format)));
            return Ok(Some(*table));
        }
        Ok(None)
    }
}
