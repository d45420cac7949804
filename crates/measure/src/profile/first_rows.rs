//! What a profile's first row cannot tell alone, judged from the rows at the start of its file.

use super::durations;
use crate::options::Options;
use crate::table::column::TimeFormat;
use crate::table::layout::Layout;
use crate::table::scanner::Scanner;
use crate::table::{clock, probe};
use crate::text::lines::Lines;
use scspice_common::{Diagnostic, refuse};
use std::cell::{Cell, OnceCell};

/// The rows of one table, which are read ahead only if they are needed.
pub struct FirstRows<'a> {
    lines: Cell<Option<Lines<'static>>>,
    table: usize,
    layout: &'a Layout,
    options: &'a Options,
    rows: OnceCell<Vec<Vec<f64>>>,
}

impl<'a> FirstRows<'a> {
    /// `table` is the number of the table among those in `lines`, and `layout` is its layout.
    pub fn new(lines: Lines<'static>, table: usize, layout: &'a Layout, options: &'a Options) -> Self {
        Self { lines: Cell::new(Some(lines)), table, layout, options, rows: OnceCell::new() }
    }

    fn column(&self, slot: usize) -> Vec<f64> {
        let rows = self.rows.get_or_init(|| {
            let Some(lines) = self.lines.take() else { return Vec::new() };
            let (mut scanner, mut rows) = (Scanner::new(lines, self.options), Vec::new());
            // An error ends them, and is met again when the profile runs.
            while let Ok(Some(table)) = scanner.next_row() {
                if table == self.table {
                    rows.push(scanner.found.values.clone());
                }
            }
            rows
        });
        rows.iter().filter_map(|row| row.get(slot).copied()).collect()
    }

    /// The seconds that a time of 1 stands for, which is 60 if it was read as minutes and seconds and is not.
    pub fn time_factor(&self, slot: usize, notes: &mut Vec<String>) -> Result<f64, Diagnostic> {
        let column = &self.layout.columns[slot];
        if column.time_format != TimeFormat::TwoFields {
            return Ok(1.0);
        }
        let fields = clock::judge(column, &self.column(slot)).ok_or_else(|| clock::refusal(column))?;
        notes.push(format!("{}, since no unit such as hh:mm is stated", clock::assumption(column, fields).text()));
        Ok(fields.factor())
    }

    /// Whether the times at `slot` are the lengths of steps, and not times since the start.
    pub fn are_step_lengths(&self, slot: usize) -> Result<bool, Diagnostic> {
        let column = &self.layout.columns[slot];
        Ok(durations::may_be_lengths(column, self.options)
            && durations::are_lengths(column, &self.column(slot), &self.layout.headings)?)
    }

    /// Dates are read with the day first at `slot`, and with the month first in the next. This is the one that holds.
    pub fn date_slot(&self, slot: usize) -> Result<usize, Diagnostic> {
        let (column, next) = (&self.layout.columns[slot], self.layout.columns.get(slot + 1));
        if next.is_none_or(|next| next.field_index != column.field_index || next.group != column.group) {
            return Ok(slot);
        }
        let [day_first, month_first] = [slot, slot + 1].map(|slot| self.column(slot));
        let runs_on = |times: &[f64]| times.iter().all(|time| time.is_finite()) && times.is_sorted();
        if !runs_on(&month_first) {
            return Ok(slot);
        }
        if !runs_on(&day_first) {
            return Ok(slot + 1);
        }
        let differs = |(a, b): (&f64, &f64)| ((a - day_first[0]) - (b - month_first[0])).abs() > 1.0;
        if day_first.iter().zip(&month_first).any(differs) {
            refuse!("the dates could have the day or the month first" => "date_order", "dmy or mdy", "says which");
        }
        Ok(slot)
    }

    /// Whether the temperatures at `slot`, which start with `first`, are those of an absent probe.
    pub fn lack_a_probe(&self, slot: usize, first: f64, notes: &mut Vec<String>) -> bool {
        let column = &self.layout.columns[slot];
        if !probe::is_placeholder(column, first, self.options) {
            return false;
        }
        let Some(note) = probe::absence(column, &self.column(slot), self.options) else { return false };
        notes.push(note.text().into());
        true
    }
}
