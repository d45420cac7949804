//! Values that have lost their prefix, as when `900.1 µA` and `1.001 mA` are exported as 900.1 and 0.001001.
//!
//! A true step can have any size, so a jump counts only if the curve runs on smoothly once the prefix is put back.

use super::Table;
use super::column::Column;
use crate::quantity::Quantity::{Current, Imaginary, Modulus, Real, Voltage};
use scspice_common::Note;
use scspice_common::text::excerpt;

/// What a value is too large by, if it has lost its m, µ or n.
const FACTORS: [f64; 3] = [1e3, 1e6, 1e9];
/// Neighbours that differ by this factor are a jump.
const JUMP: f64 = 50.0;
/// No cell's voltage steps up by more than this, in V, from a ramp that has just reached zero.
const LARGEST_STEP: f64 = 5.0;

/// A warning for each column that has such values.
pub fn warnings(table: &Table) -> Vec<Note> {
    let slots = [Voltage, Current, Real, Imaginary, Modulus].into_iter().filter_map(|q| table.layout.position(q));
    slots.filter_map(|slot| warning(&table.layout.columns[slot], &table.values[slot])).collect()
}

fn warning(column: &Column, values: &[f64]) -> Option<Note> {
    let unit = column.conversion.map_or(1.0, |conversion| conversion.factor);
    let written = |row: Option<usize>| row.and_then(|row| values.get(row)).map_or(f64::NAN, |value| value / unit);
    let (mut jumps, mut lost, mut first) = (0, 0, None);
    for row in 1..values.len() {
        // Each side of the jump, from its nearest row outward.
        let before = [1, 2, 3].map(|k| written(row.checked_sub(k)));
        let after = [0, 1, 2].map(|k| written(Some(row + k)));
        let (large, small) = if before[0].abs() > after[0].abs() { (before, after) } else { (after, before) };
        if large[0].abs() > JUMP * small[0].abs() && small[0] != 0.0 {
            jumps += 1;
            let is_lost = |&factor: &f64| {
                changes_range(large, small, factor)
                    || (column.quantity == Voltage && ends_a_ramp(large[0], small, factor))
            };
            if large[0].abs() < 1000.0 && FACTORS.iter().any(is_lost) {
                lost += 1;
                first.get_or_insert((row, before[0], after[0]));
            }
        }
    }
    // Among many true steps, one may fit by chance.
    let (row, from, to) = first.filter(|_| 4 * lost >= jumps)?;
    let [from, to] = [from, to].map(|value| scspice_common::units::round_to_digits(value, 6));
    Some(Note::warning(format!(
        "`{}` jumps from {from} to {to} after row {row} of the table, as if some of its values had lost a prefix \
         such as m or u; they are used as they stand, so export the column again in one unit",
        excerpt(&column.heading)
    )))
}

/// Whether the large values reach 1000 just where the small ones begin, at the pace that both have.
fn changes_range(large: [f64; 3], small: [f64; 3], factor: f64) -> bool {
    let pace = |values: [f64; 3]| (values[1] / values[0]).ln().abs();
    let across = (small[0] * factor / large[0]).ln();
    let is_smooth = pace(large) < 0.7 && pace(small) < 0.7;
    is_smooth && small[0].abs() * factor > 999.0 && across < (4.0 * pace(large).min(pace(small)) + 0.01).min(1.0)
}

/// Whether a large value is the next of a steady ramp toward zero.
fn ends_a_ramp(large: f64, small: [f64; 3], factor: f64) -> bool {
    let step = small[0] - small[1];
    let is_next = |value: f64, before: f64| (value - before - step).abs() < 0.3 * step.abs();
    large.abs() > LARGEST_STEP
        && is_next(small[1], small[2])
        && is_next(large / factor, small[0])
        && (large / factor).abs() < small[0].abs()
}
