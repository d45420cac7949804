//! A first column of 1, 2, 3… in a table with no header, which is either the rows' numbers or whole seconds.

use crate::statistics::{median, noise};
use scspice_common::{Diagnostic, Note};

/// A sweep of one cell stays within this span, in V, and a sweep of most banks within the next.
const CELL_SWEEP: f64 = 6.0;
const BANK_SWEEP: f64 = 100.0;

/// Whether the first column numbers the rows. The second must then be a time, and not a ramp of voltage.
pub fn are_first(columns: &[&[f64]]) -> Result<bool, Diagnostic> {
    let [first, second, third, ..] = *columns else { return Ok(false) };
    let counts = first.windows(2).all(|pair| pair[0].fract() == 0.0 && pair[1] == pair[0] + 1.0);
    let Some(span) = even_rise(second).filter(|_| counts) else { return Ok(false) };
    // A ramp of voltage draws a current that is steady, or that rises with C(v).
    if is_steady(third) {
        if span <= BANK_SWEEP {
            return Ok(false);
        }
    } else if span > BANK_SWEEP || (span > CELL_SWEEP && falls(third)) {
        return Ok(true);
    }
    let numbered = if columns.len() > 3 { "time=2,voltage=3,current=4" } else { "time=2,voltage=3" };
    Err(Diagnostic::new("the table has no header, and its first column could be the time or the rows' numbers")
        .remedy("columns", "time=1,voltage=2,current=3", "takes it as the time")
        .remedy("columns", numbered, "leaves it out"))
}

pub fn note() -> Note {
    Note::new("the first column is left out, since it counts the rows and the second rises evenly, as a time does")
}

/// How far values rise, if they do so in a straight line, or in equal steps with a few gaps.
fn even_rise(values: &[f64]) -> Option<f64> {
    let steps = || values.windows(2).map(|pair| pair[1] - pair[0]);
    let usual = median(steps()).filter(|&step| step > 0.0 && values.is_sorted())?;
    let (span, count) = (values.last()? - values[0], values.len() - 1);
    let is_on_the_line = |(row, value): (usize, &f64)| {
        (value - values[0] - span * row as f64 / count as f64).abs() < (0.002 * span).max(0.05 * usual)
    };
    let equal_steps = steps().filter(|step| (step / usual - 1.0).abs() < 1e-3).count();
    (values.iter().enumerate().all(is_on_the_line) || 10 * equal_steps >= 9 * count).then_some(span)
}

fn is_steady(values: &[f64]) -> bool {
    let level = median(values.iter().copied()).unwrap_or(0.0);
    let tolerance = 4.0 * noise(values) + 0.005 * level.abs();
    let strays = values.iter().filter(|value| (*value - level).abs() > tolerance).count();
    strays <= (values.len() / 10).max(1)
}

/// Whether the last quarter lies well below a positive first quarter.
fn falls(values: &[f64]) -> bool {
    let quarter = values.len().div_ceil(4);
    let level = |rows: &[f64]| median(rows.iter().copied()).unwrap_or(0.0);
    let (early, late) = (level(&values[..quarter]), level(&values[values.len() - quarter..]));
    early > 0.0 && late < 0.95 * early
}
