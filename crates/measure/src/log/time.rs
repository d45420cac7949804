//! The time of each row: from the best of a table's columns, or from an interval or a scan rate.

use super::turning_points::turning_rows;
use crate::quantity::{ClockFields, Quantity};
use crate::statistics::{median, range};
use crate::table::column::{Column, SERIAL_DATES, TimeFormat};
use crate::table::heading::{self, Evidence};
use crate::table::{Table, clock};
use scspice_common::text::excerpt;
use scspice_common::units::{engineering, round_to_digits};
use scspice_common::{Diagnostic, Note, refuse};

const DAY: f64 = 86_400.0;

/// What gives time to rows that have none.
#[derive(Clone, Copy, Default)]
pub struct RowSpacing {
    /// The time between rows, in s.
    pub interval: Option<f64>,
    /// The rate of a voltage sweep, in V/s.
    pub scan_rate: Option<f64>,
}

/// One column's reading of the time.
struct TimeColumn<'a> {
    slot: usize,
    column: &'a Column,
    times: Vec<f64>,
    /// How often it started again with a step.
    restarts: usize,
    is_in_days: bool,
}

pub struct Times {
    /// The times in s, which never run backward; NaN for a row that has none.
    pub values: Vec<f64>,
    /// Whether they come from a scan rate.
    pub is_swept: bool,
}

/// What the user `asked` comes before a column, and that before what the file `stated`. Rows that run backward are
/// turned round.
pub fn times(
    table: &mut Table,
    [asked, stated]: [RowSpacing; 2],
    used: &mut Vec<String>,
    notes: &mut Vec<Note>,
) -> Result<Times, Diagnostic> {
    // Times are judged by the voltage too, so a table without one is refused for that first.
    let voltages = table.required(Quantity::Voltage, &mut Vec::new())?;
    let heading = table.heading(Quantity::Time);
    let is_asked = asked.interval.or(asked.scan_rate).is_some();
    let is_a_count = heading.as_deref().is_some_and(heading::is_counter);
    if is_asked || heading.is_none() || (is_a_count && stated.interval.is_some()) {
        notes.extend(
            heading.filter(|_| is_asked).map(|heading| Note::new(format!("`{heading}` is not used for the time"))),
        );
        return from_spacing(table, voltages, if is_asked { asked } else { stated }, notes);
    }
    if is_a_count {
        let text = format!("`{}` seems to count the rows, and is taken as time", heading.unwrap_or_default());
        notes.push(Note::warning(text).remedy("interval", "", "gives the time between rows"));
    }
    if runs_backward(table.optional(Quantity::Time).unwrap_or(&[])) {
        table.reverse();
        notes.push(Note::new("the rows run backward in time, and were turned round"));
    }
    let assumptions = settle_clocks(table)?;
    let best = best_time_column(table, notes)?;
    notes.extend(assumptions.into_iter().filter(|(slot, _)| *slot == best.slot).map(|(_, note)| note));
    table.layout.accept_column(best.slot, used)?;
    if best.is_in_days {
        let text = format!("`{}` has a spreadsheet's dates, in days", excerpt(&best.column.heading));
        notes.push(Note::new(text).remedy("units", "time=s", "takes them as seconds"));
    }
    if best.is_in_days || matches!(best.column.time_format, TimeFormat::Dates { .. }) || best.is_serial_date() {
        notes.push(Note::new("times are dated, and count from the first row"));
    }
    if best.restarts > 0 {
        let text = format!("the time starts again {} time(s), so each step was put after the last", best.restarts);
        notes.push(Note::new(text));
    }
    Ok(Times { values: best.times, is_swept: false })
}

/// Decides what each column of times such as `09:05` holds, and returns what it assumed of which slot. One that cannot
/// be decided is emptied if the table has another time.
fn settle_clocks(table: &mut Table) -> Result<Vec<(usize, Note)>, Diagnostic> {
    let Table { layout, values } = table;
    let times = || layout.columns.iter().filter(|column| column.quantity == Quantity::Time);
    let has_dates = times().any(|column| matches!(column.time_format, TimeFormat::Dates { with_time: false, .. }));
    let has_another = times().any(|column| column.time_format != TimeFormat::TwoFields);
    let mut assumptions = Vec::new();
    for (slot, (column, times)) in layout.columns.iter_mut().zip(values).enumerate() {
        if column.time_format != TimeFormat::TwoFields {
            continue;
        }
        let is_of_the_dates = has_dates && !matches!(column.evidence, Some(Evidence::WholeTest | Evidence::Step));
        let is_within_a_day = finite(times).all(|time| 60.0 * time <= DAY);
        let judged = if is_of_the_dates && is_within_a_day {
            Some(ClockFields::HoursMinutes)
        } else {
            clock::judge(column, times)
        };
        match judged {
            Some(fields) => {
                times.iter_mut().for_each(|time| *time *= fields.factor());
                let is_of_the_day = fields == ClockFields::HoursMinutes;
                column.time_format = if is_of_the_day { TimeFormat::TimeOfDay } else { TimeFormat::Stopwatch };
                assumptions.push((slot, clock::assumption(column, fields)));
            }
            None if has_another => times.fill(f64::NAN),
            None => return Err(clock::refusal(column)),
        }
    }
    Ok(assumptions)
}

fn from_spacing(
    table: &Table,
    voltages: &[f64],
    spacing: RowSpacing,
    notes: &mut Vec<Note>,
) -> Result<Times, Diagnostic> {
    match spacing {
        RowSpacing { interval: Some(interval), .. } => {
            notes.push(Note::new(format!("the rows are {} apart, as stated", engineering(interval, "s"))));
            Ok(Times {
                values: (0..table.row_count()).map(|row| round_to_digits(row as f64 * interval, 14)).collect(),
                is_swept: false,
            })
        }
        RowSpacing { scan_rate: Some(rate), .. } => {
            let text =
                format!("this is a voltage sweep at the stated {}, which gives its time", engineering(rate, "V/s"));
            notes.push(Note::new(text));
            Ok(Times { values: swept(voltages, rate), is_swept: true })
        }
        _ => {
            let headings = excerpt(&table.layout.headings.join(", "));
            let mut error =
                Diagnostic::new(format!("no time column is named among `{headings}`, and no interval is stated"));
            if table.layout.has(&[Quantity::Current]) {
                error = error.remedy("scan_rate", "50mV/s", "or the like gives time to a voltage sweep");
            }
            Err(error.remedy("interval", "", "gives the time between rows").remedy("columns", "time=NAME", "names one"))
        }
    }
}

/// t = (the way that the voltage has gone) / rate
fn swept(voltages: &[f64], rate: f64) -> Vec<f64> {
    let rows: Vec<usize> = (0..voltages.len()).filter(|&row| voltages[row].is_finite()).collect();
    let known: Vec<f64> = rows.iter().map(|&row| voltages[row]).collect();
    let mut turns = turning_rows(&known);
    turns.extend(known.len().checked_sub(1).filter(|last| turns.last().is_some_and(|turn| turn < last)));
    let (mut times, mut start) = (vec![f64::NAN; voltages.len()], 0.0);
    for pair in turns.windows(2) {
        let leg = &known[pair[0]..=pair[1]];
        let (way, is_steady) = ((leg[leg.len() - 1] - leg[0]).abs(), leg.is_sorted() || leg.iter().rev().is_sorted());
        for (k, voltage) in leg.iter().enumerate() {
            // Noise on a measured voltage would lengthen its way, so such rows are taken as evenly spaced.
            let gone = if is_steady { (voltage - leg[0]).abs() } else { way * k as f64 / (leg.len() - 1) as f64 };
            times[rows[pair[0] + k]] = round_to_digits((start + gone) / rate, 12);
        }
        start += way;
    }
    times
}

fn finite(values: &[f64]) -> impl Iterator<Item = f64> + Clone {
    values.iter().copied().filter(|value| value.is_finite())
}

fn intervals(values: &[f64]) -> impl Iterator<Item = f64> + Clone {
    finite(values).zip(finite(values).skip(1)).map(|(before, now)| now - before)
}

fn runs_backward(values: &[f64]) -> bool {
    let count = |sign: f64| intervals(values).filter(|interval| sign * interval > 0.0).count();
    count(-1.0) > 2 * count(1.0)
}

/// An elapsed time, unless a clock contradicts it; then a clock, unless it is too coarse; then the steps' own times.
fn best_time_column<'a>(table: &'a Table, notes: &mut Vec<Note>) -> Result<TimeColumn<'a>, Diagnostic> {
    let slots = (0..table.values.len()).filter(|&slot| table.layout.columns[slot].quantity == Quantity::Time);
    let (clocks, counts): (Vec<_>, Vec<_>) =
        slots.filter_map(|slot| TimeColumn::new(table, slot)).partition(|candidate| candidate.column.is_clock());
    let (elapsed, steps): (Vec<_>, Vec<_>) = counts.into_iter().partition(|candidate| candidate.restarts == 0);
    let (elapsed, steps, clock) = (elapsed.into_iter().next(), steps.into_iter().next(), best_clock(clocks));
    match (elapsed, clock, steps) {
        (Some(elapsed), Ok(Some(clock)), _)
            if clock.span() > 10.0 && !(0.5..2.0).contains(&(elapsed.span() / clock.span())) =>
        {
            let [elapsed_heading, other] = [&elapsed, &clock].map(|candidate| excerpt(&candidate.column.heading));
            let text = format!(
                "`{elapsed_heading}` and the clock in `{other}` disagree on how long the log is, and the clock is used"
            );
            let other = format!("time={}", elapsed.column.field_index + 1);
            notes.push(Note::warning(text).remedy("columns", other, "takes the other"));
            Ok(clock)
        }
        (Some(elapsed), ..) => Ok(elapsed),
        (None, Ok(Some(clock)), Some(steps)) if clock.is_coarse() && steps.span() > 0.95 * clock.span() - 2.0 => {
            Ok(steps)
        }
        (None, Ok(Some(clock)), _) => Ok(clock),
        (None, Err(error), _) => Err(error),
        (None, Ok(None), Some(steps)) => Ok(steps),
        (None, Ok(None), None) => {
            let times = table.required(Quantity::Time, &mut Vec::new())?;
            let error = Diagnostic::new(match times.windows(2).position(|pair| pair[1] < pair[0]) {
                Some(row) => {
                    format!("time runs backward at row {}, from {} s to {} s", row + 2, times[row], times[row + 1])
                }
                None => "the times cannot be read, or do not advance".into(),
            });
            let error = error.remedy("columns", "time=NAME or NUMBER", "names another column");
            Err(error.remedy("interval", "", "gives the time between rows instead"))
        }
    }
}

/// The finest clock. Its dates must have only one reading.
fn best_clock(mut clocks: Vec<TimeColumn>) -> Result<Option<TimeColumn>, Diagnostic> {
    let ticks = |clock: &TimeColumn| intervals(&clock.times).filter(|&interval| interval > 0.0).count();
    let is_dated = |clock: &TimeColumn| clock.column.time_format != TimeFormat::TimeOfDay;
    clocks.sort_by_cached_key(|clock| std::cmp::Reverse((finite(&clock.times).count(), ticks(clock), is_dated(clock))));
    let mut clocks = clocks.into_iter();
    let Some(best) = clocks.next() else { return Ok(None) };
    let differs = |other: &TimeColumn| {
        other.column.field_index == best.column.field_index
            && finite(&other.times).count() == finite(&best.times).count()
            && other.times.iter().zip(&best.times).any(|(a, b)| (a - b).abs() > 1.0)
    };
    if clocks.any(|other| differs(&other)) {
        refuse!("the dates could have the day or the month first" => "date_order", "dmy or mdy", "says which");
    }
    Ok(Some(best))
}

impl<'a> TimeColumn<'a> {
    fn new(table: &'a Table, slot: usize) -> Option<Self> {
        let column = &table.layout.columns[slot];
        let mut candidate = Self { slot, column, times: table.values[slot].clone(), restarts: 0, is_in_days: false };
        if let TimeFormat::Dates { with_time: false, .. } = column.time_format {
            let is_of_the_day = |other: &usize| {
                matches!(table.layout.columns[*other].time_format, TimeFormat::TimeOfDay | TimeFormat::Stopwatch)
                    && table.layout.columns[*other].field_index == column.field_index + 1
            };
            let of_the_day = (0..table.values.len()).find(is_of_the_day).into_iter().flat_map(|k| &table.values[k]);
            candidate.times.iter_mut().zip(of_the_day).for_each(|(date, time)| *date += time);
        }
        candidate.is_in_days = column.conversion.is_none() && looks_like_days(&candidate.times);
        if candidate.is_in_days || candidate.is_serial_date() || matches!(column.time_format, TimeFormat::Dates { .. })
        {
            let (start, unit) = (finite(&candidate.times).next()?, if candidate.is_in_days { DAY } else { 1.0 });
            // A double holds a date to about a microsecond.
            candidate.times.iter_mut().for_each(|time| *time = ((*time - start) * unit * 1e5).round() / 1e5);
        } else {
            candidate.unwrap(table.optional(Quantity::Voltage)?);
        }
        let is_usable =
            finite(&candidate.times).is_sorted() && finite(&candidate.times).count() * 2 > candidate.times.len();
        (is_usable && candidate.span() > 0.0).then_some(candidate)
    }

    fn is_serial_date(&self) -> bool {
        self.column.time_format == TimeFormat::Serial && self.column.conversion.is_some_and(|unit| unit.factor != 1.0)
    }

    /// Carries the time on over midnight, and over each step that starts it again.
    fn unwrap(&mut self, voltages: &[f64]) {
        let (written, is_of_steps) = (self.column.time_format, self.column.evidence == Some(Evidence::Step));
        let swing = range(voltages.iter().copied()).map_or(0.0, |[low, high]| high - low);
        let rows: Vec<usize> = (0..self.times.len()).filter(|&row| self.times[row].is_finite()).collect();
        let raw: Vec<f64> = rows.iter().map(|&row| self.times[row]).collect();
        let mut offset = 0.0;
        for k in 1..raw.len() {
            let (before, now) = (raw[k - 1], raw[k]);
            if now < before {
                let [last, next] = [before - raw[k.saturating_sub(2)], raw.get(k + 1).map_or(0.0, |later| later - now)];
                let wraps = |period: &f64| (0.0..=1.5 * last).contains(&(period - before + now)) && before < *period;
                let is_near_zero = (0.0..=(1.5 * next).max(0.01 * before)).contains(&now);
                let goes_on = (voltages[rows[k]] - voltages[rows[k - 1]]).abs() <= 0.3 * swing;
                match [DAY, 3600.0].into_iter().find(wraps) {
                    _ if written == TimeFormat::TimeOfDay && before - now > DAY / 2.0 => offset += DAY,
                    Some(period) if written != TimeFormat::Numbers && !is_of_steps => offset += period,
                    _ if is_of_steps || (written != TimeFormat::TimeOfDay && is_near_zero && goes_on) => {
                        (offset, self.restarts) = (offset + before, self.restarts + 1);
                    }
                    _ => {}
                }
            }
            self.times[rows[k]] = offset + now;
        }
    }

    fn span(&self) -> f64 {
        range(self.times.iter().copied()).map_or(0.0, |[first, last]| last - first)
    }

    /// Whether it often shows the same time in two rows.
    fn is_coarse(&self) -> bool {
        intervals(&self.times).filter(|&interval| interval == 0.0).count() * 20 > self.times.len()
    }
}

/// Whether numbers with no unit are a spreadsheet's dates: their usual interval is round in seconds, and not as it is.
fn looks_like_days(values: &[f64]) -> bool {
    let is_round = |x: f64, digits: usize| (x / round_to_digits(x, digits) - 1.0).abs() < 1e-3;
    let usual = median(intervals(values).filter(|&interval| interval > 0.0));
    finite(values).all(|value| SERIAL_DATES.contains(&value))
        && usual.is_some_and(|interval| interval < 0.1 && is_round(interval * DAY, 2) && !is_round(interval, 2))
}
