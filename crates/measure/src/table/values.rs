//! A table's numbers.

use super::layout::Layout;
use super::probe;
use crate::options::Options;
use crate::quantity::Quantity::{
    self, Current, Frequency, Imaginary, Modulus, Phase, Real, Temperature, Time, Voltage,
};
use scspice_common::text::excerpt;
use scspice_common::{Diagnostic, Note, refuse};

/// Values in SI units, column by column as in the layout; NaN where there is none.
pub struct Table {
    pub layout: Layout,
    pub values: Vec<Vec<f64>>,
}

impl Table {
    pub fn row_count(&self) -> usize {
        self.values.first().map_or(0, Vec::len)
    }

    /// A column that only adds to the result.
    pub fn optional(&self, quantity: Quantity) -> Option<&[f64]> {
        self.layout.position(quantity).map(|slot| &self.values[slot][..])
    }

    /// The same, unless a factor leaves its unit in doubt.
    pub fn trusted(&self, quantity: Quantity) -> Option<&[f64]> {
        self.optional(quantity).filter(|_| self.layout.factor_warning(quantity).is_none())
    }

    /// A column that the result rests on. It is described in `used`.
    pub fn required(&self, quantity: Quantity, used: &mut Vec<String>) -> Result<&[f64], Diagnostic> {
        let Some(slot) = self.layout.position(quantity) else {
            if let Some(reason) = self.layout.foreign_unit_warning(quantity) {
                return Err(reason.into());
            }
            refuse!(
                "no {quantity} column is named among `{}`", excerpt(&self.layout.headings.join(", "))
                => "columns", format!("{quantity}=NAME or NUMBER"), "names it"
            )
        };
        Ok(&self.values[self.layout.accept_column(slot, used)?])
    }

    /// Names the first of some columns that has no value at all.
    pub fn refuse_unreadable(&self, quantities: &[Quantity]) -> Result<(), Diagnostic> {
        for &quantity in quantities {
            if self.optional(quantity).is_some_and(|values| !values.iter().any(|value| value.is_finite())) {
                refuse!(
                    "the column `{}` is unreadable: it has no number in any row", self.heading(quantity).unwrap_or_default()
                    => "columns", format!("{quantity}=NAME or NUMBER"), "names another"
                );
            }
        }
        Ok(())
    }

    /// The heading of a quantity's column, for a message.
    pub fn heading(&self, quantity: Quantity) -> Option<String> {
        self.layout.position(quantity).map(|slot| excerpt(&self.layout.columns[slot].heading))
    }

    pub fn is_spectrum(&self) -> bool {
        let is_swept = !self.layout.has(&[Frequency]) || self.has_frequencies();
        is_swept && (self.layout.has(&[Real, Imaginary]) || self.layout.has(&[Modulus, Phase]))
    }

    /// Some programs write a column of frequencies for every technique, with zeros where there is none.
    pub fn has_frequencies(&self) -> bool {
        self.optional(Frequency).is_some_and(|frequencies| frequencies.iter().any(|&f| f > 0.0))
    }

    /// Whether it has a voltage against time, or against a current as a voltage sweep has.
    pub fn is_log(&self) -> bool {
        self.layout.has(&[Time, Voltage]) || (self.layout.has(&[Voltage, Current]) && !self.is_spectrum())
    }

    /// One table for each of the measurements that stand side by side, each as long as its own values.
    pub fn into_groups(mut self) -> Vec<Self> {
        let group = |group: usize| {
            let slots: Vec<usize> = (0..self.values.len()).filter(|&k| self.layout.columns[k].group == group).collect();
            let mut layout = self.layout.clone();
            layout.columns.retain(|column| column.group == group);
            layout.labels = vec![self.layout.labels[group].clone()];
            let mut table =
                Self { layout, values: slots.iter().map(|&k| std::mem::take(&mut self.values[k])).collect() };
            table.trim();
            table
        };
        (0..self.layout.labels.len()).map(group).collect()
    }

    fn trim(&mut self) {
        // A time that several logs share runs on after one has ended.
        let measured = || self.values.iter().zip(&self.layout.columns).filter(|(_, column)| column.quantity != Time);
        let is_filled = |row: &usize| measured().any(|(values, _)| values[*row].is_finite());
        let rows = (0..self.row_count()).rfind(is_filled).map_or(self.row_count(), |last| last + 1);
        self.values.iter_mut().for_each(|column| column.truncate(rows));
    }

    /// Drops a last row whose voltage is the sum of the others, and says whether there was one.
    pub fn drop_total_row(&mut self) -> bool {
        let Some([voltages @ .., last]) = self.optional(Voltage) else { return false };
        let known = || voltages.iter().filter(|voltage| voltage.is_finite());
        let stands_out = known().all(|voltage| 2.5 * voltage.abs() < last.abs());
        let is_total = stands_out && (known().sum::<f64>() / last - 1.0).abs() < 1e-3;
        if is_total {
            self.values.iter_mut().for_each(|column| column.truncate(column.len() - 1));
        }
        is_total
    }

    /// Empties each column of temperatures that has no probe behind it, and says so.
    pub fn drop_absent_probes(&mut self, options: &Options) -> Vec<Note> {
        let mut notes = Vec::new();
        for (column, readings) in self.layout.columns.iter().zip(&mut self.values) {
            if column.quantity == Temperature
                && let Some(note) = probe::absence(column, readings, options)
            {
                readings.fill(f64::NAN);
                notes.push(note);
            }
        }
        notes.dedup();
        notes
    }

    pub fn reverse(&mut self) {
        self.values.iter_mut().for_each(|column| column.reverse());
    }
}
