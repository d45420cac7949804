//! A profile's column headed "duration", which holds either the length of each step or the time since the start.

use crate::options::Options;
use crate::quantity::Quantity;
use crate::table::column::Column;
use crate::table::heading::{self, Evidence};
use scspice_common::text::excerpt;
use scspice_common::{Diagnostic, refuse};

/// So many rises, with few falls among them, do not come of steps that happen to grow longer.
const RISES_OF_A_CLOCK: usize = 7;

/// Whether a column's heading leaves that open, and the user has not named it as the time.
pub fn may_be_lengths(column: &Column, options: &Options) -> bool {
    let name = heading::normalised(&column.heading);
    ["duration", "length", "dauer", "durée"].iter().any(|word| name.contains(word))
        && column.evidence != Some(Evidence::WholeTest)
        && options.columns.iter().all(|(quantity, _)| *quantity != Quantity::Time)
}

/// Whether its first `values` are the lengths of steps. The `headings` are those of the whole table.
pub fn are_lengths(column: &Column, values: &[f64], headings: &[String]) -> Result<bool, Diagnostic> {
    let changes: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let rises = changes.iter().filter(|&&change| change > 0.0).count();
    let falls = changes.iter().filter(|&&change| change < 0.0).count();
    let starts_above_zero = values.first().is_some_and(|&first| first > 0.0);
    if !starts_above_zero || (rises >= RISES_OF_A_CLOCK && rises > 3 * falls) {
        return Ok(false);
    }
    if falls > 0 || rises == 0 {
        return Ok(true);
    }
    let is_even = changes.len() > 1 && changes.iter().all(|change| (change / changes[0] - 1.0).abs() < 1e-6);
    let names_a_step = |heading: &String| {
        let name = heading::normalised(heading);
        ["step", "schritt", "segment"].iter().any(|word| name.starts_with(word))
    };
    match (headings.iter().any(names_a_step), is_even) {
        (true, false) => Ok(true),
        (false, true) => Ok(false),
        _ => refuse!(
            "`{}` could be the length of each step or the time since the start; if it is the length, give the time \
             at which each step starts and ends in its place", excerpt(&column.heading)
            => "columns", format!("time={}", column.field_index + 1), "takes it as the time since the start"
        ),
    }
}
