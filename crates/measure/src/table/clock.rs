//! Times such as `09:05`, which are either hours and minutes or minutes and seconds.
//!
//! Unless a unit says which, they are read as minutes and seconds, and then judged as a whole column.

use super::column::Column;
use super::heading::Evidence;
use crate::quantity::ClockFields;
use scspice_common::text::excerpt;
use scspice_common::{Diagnostic, Note};

/// `24:00` and `01:00`, as they are first read.
const WHOLE_DAY: f64 = 24.0 * 60.0;
const FIRST_HOUR: f64 = 60.0;

/// What a column's `values` show its fields to be. None if they could as well be the time of day as a stopwatch's.
pub fn judge(column: &Column, values: &[f64]) -> Option<ClockFields> {
    let values: Vec<f64> = values.iter().copied().filter(|value| value.is_finite()).collect();
    let could_be_a_day = values.iter().all(|value| *value <= WHOLE_DAY && value.fract() == 0.0);
    if !could_be_a_day || matches!(column.evidence, Some(Evidence::WholeTest | Evidence::Step)) {
        return Some(ClockFields::MinutesSeconds);
    }
    let passes_midnight =
        |rows: &[f64]| rows[2] < rows[1] && WHOLE_DAY - rows[1] + rows[2] <= 1.5 * (rows[1] - rows[0]);
    if values.windows(3).any(passes_midnight) {
        return Some(ClockFields::HoursMinutes);
    }
    let fills_a_day = matches!(values[..], [.., before, last] if 2.0 * last - before >= WHOLE_DAY);
    let starts_like_a_stopwatch = values.first().is_none_or(|first| *first < FIRST_HOUR);
    (starts_like_a_stopwatch && !fills_a_day).then_some(ClockFields::MinutesSeconds)
}

/// Says what a column was taken for.
pub fn assumption(column: &Column, fields: ClockFields) -> Note {
    let taken = |words: &str| Note::new(format!("`{}` is taken as {words}", excerpt(&column.heading)));
    match fields {
        ClockFields::HoursMinutes => {
            taken("hours and minutes").remedy("units", "time=mm:ss", "takes it as minutes and seconds")
        }
        ClockFields::MinutesSeconds => {
            taken("minutes and seconds").remedy("units", "time=hh:mm", "takes it as hours and minutes")
        }
    }
}

pub fn refusal(column: &Column) -> Diagnostic {
    let heading = excerpt(&column.heading);
    Diagnostic::new(format!("the times in `{heading}` could be hours and minutes, or minutes and seconds"))
        .remedy("units", "time=hh:mm", "takes them as the first")
        .remedy("units", "time=mm:ss", "as the second")
}
