//! A column of temperatures that an instrument writes although no probe is connected.

use super::column::Column;
use crate::options::Options;
use crate::quantity::{Conversion, Quantity};
use scspice_common::Note;
use scspice_common::text::excerpt;
use scspice_common::units::{VALID_TEMPERATURES, round_to_digits};

/// Codes such as −99.9 and −127 lie below this, in °C, and no chamber for cells does.
const COLDEST_CHAMBER: f64 = -85.0;

/// Whether a reading in °C could stand for an absent probe. Some probes give 85, but that is also a usual test.
pub fn is_placeholder(column: &Column, reading: f64, options: &Options) -> bool {
    let is_named = options.columns.iter().any(|(quantity, _)| *quantity == Quantity::Temperature);
    let is_written_zero = reading == column.conversion.unwrap_or(Conversion::IDENTITY).apply(0.0);
    let is_impossible = reading < COLDEST_CHAMBER || (!VALID_TEMPERATURES.contains(&reading) && !is_kelvin(reading));
    !is_named && !column.has_factor && reading.is_finite() && (is_written_zero || is_impossible)
}

/// Whether a number is a cell's temperature in K.
pub fn is_kelvin(number: f64) -> bool {
    VALID_TEMPERATURES.contains(&(number - 273.15))
}

/// The note that a column is left out, if all of its `readings` are one placeholder.
pub fn absence(column: &Column, readings: &[f64], options: &Options) -> Option<Note> {
    let mut known = readings.iter().copied().filter(|reading| reading.is_finite());
    let first = known.next().filter(|first| is_placeholder(column, *first, options))?;
    if known.any(|reading| reading != first) {
        return None;
    }
    let heading = excerpt(&column.heading);
    // A conversion from F or K leaves a rounding error in the last digits.
    let first = round_to_digits(first, 6);
    let note = Note::new(format!("`{heading}` is not used, since it is {first} C in every row, as with no probe"));
    Some(note.remedy("temperature", "", "states the temperature"))
}
