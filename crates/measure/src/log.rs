//! Records of voltage and current in time.

use crate::read::{FEWEST_ROWS, Table};
use crate::table::layout::Column;
use crate::{Options, Quantity, Sign, load};
use scspice_cell::units::engineering;
use scspice_cell::{Diagnostic, refuse};
use std::ops::Range;

/// One row of a log.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    /// In s.
    pub time: f64,
    /// In V.
    pub voltage: f64,
    /// In A, positive into the cell. NaN if the file does not give it.
    pub current: f64,
}

/// A record in time, which never runs backward.
#[derive(Clone, Debug, PartialEq)]
pub struct Log {
    /// Every row.
    pub samples: Vec<Sample>,
    /// Where the current has one value throughout: the rows in which the load really drew it, from the last one at
    /// rest to the last before it dropped out.
    pub load: Option<Range<usize>>,
    /// Whether the first of those rows was taken before the load was switched on.
    pub starts_at_rest: bool,
}

impl Log {
    /// Finds the load in samples whose current is constant.
    fn new(samples: Vec<Sample>, is_logged: bool) -> Self {
        let current = samples.first().map_or(0.0, |first| first.current);
        let is_constant = current != 0.0 && samples.iter().all(|sample| sample.current == current);
        let load = is_constant.then(|| load::rows(&samples));
        // A logged current is believed, unless the voltage says otherwise.
        let starts_at_rest = load.clone().is_some_and(|rows| !is_logged || load::starts_with_a_jump(&samples[rows]));
        Self { samples, load, starts_at_rest }
    }
}

pub(crate) fn log(
    table: &Table,
    options: &Options,
    stated_current: Option<f64>,
    columns: &mut Vec<String>,
    notes: &mut Vec<String>,
) -> Result<Log, Diagnostic> {
    let times = times(table, columns, notes)?;
    let voltages = table.required(Quantity::Voltage, columns)?;
    let measured = table.layout.has(&[Quantity::Current]) && options.current.is_none();
    let currents = measured.then(|| table.required(Quantity::Current, columns)).transpose()?;
    let sample = |row: usize| Sample {
        time: times[row],
        voltage: voltages[row],
        current: currents.map_or(f64::NAN, |currents| currents[row]),
    };
    let is_whole = |row: &usize| {
        (sample(*row).time + sample(*row).voltage).is_finite() && (!measured || sample(*row).current.is_finite())
    };
    let rows: Vec<usize> = (0..table.rows()).filter(is_whole).collect();
    if rows.len() < FEWEST_ROWS {
        refuse!(
            "the file is too short, or a column is unreadable: {} rows have all their values, and a log needs at \
             least {FEWEST_ROWS}",
            rows.len()
        );
    }
    notes.extend(
        (rows.len() < table.rows()).then(|| format!("skipped {} rows that lack a value", table.rows() - rows.len())),
    );
    let mut samples: Vec<Sample> = rows.iter().map(|&row| sample(row)).collect();
    if samples[0].time > samples[samples.len() - 1].time {
        samples.reverse();
        notes.push("the rows run backward in time, and were turned round".into());
    }
    if measured {
        let states = table
            .optional(Quantity::State)
            .filter(|states| states.contains(&-1.0) && samples.iter().all(|sample| sample.current >= 0.0));
        if let Some(states) = states.filter(|_| options.current_sign.is_none()) {
            samples.iter_mut().zip(&rows).for_each(|(sample, &row)| sample.current *= states[row]);
            notes.push("the current has no sign, so the step's name gave it one".into());
        }
        orient(&mut samples, options, notes);
    } else if let Some(current) = options.current.or(stated_current) {
        let (first, middle) =
            (samples[0].voltage, samples.iter().map(|sample| sample.voltage).sum::<f64>() / samples.len() as f64);
        let current = if middle < first && current != 0.0 { -current.abs() } else { current.abs() };
        samples.iter_mut().for_each(|sample| sample.current = current);
        notes.push(format!("no current is logged, so the stated {} is used", engineering(current, "A")));
    } else {
        notes.push("no current is logged or stated; --current gives it, 0 for an open circuit".into());
    }
    let log = Log::new(samples, measured);
    if let Some(rows) = log.load.clone().filter(|rows| rows.len() < log.samples.len()) {
        let (first, last) = (log.samples[rows.start], log.samples[rows.end - 1]);
        notes.push(format!(
            "the load holds its current from {:.3} s to {:.3} s, at {}; only that part is fitted or compared",
            first.time,
            last.time,
            engineering(last.voltage, "V")
        ));
    }
    Ok(log)
}

/// Makes the current positive into the cell: a capacitor's voltage rises with it.
pub(crate) fn orient(samples: &mut [Sample], options: &Options, notes: &mut Vec<String>) {
    let (mut along, mut total, mut jumps) = (0.0, 0.0, 0.0);
    // Long strides, so that noise does not drown the trend.
    let strides: Vec<&[Sample]> = samples.chunks(samples.len().div_ceil(200)).collect();
    for pair in strides.windows(2) {
        let work = pair[0].iter().map(|sample| sample.current).sum::<f64>() * (pair[1][0].voltage - pair[0][0].voltage);
        (along, total) = (along + work, total + work.abs());
    }
    for pair in samples.windows(2) {
        jumps += (pair[1].current - pair[0].current) * (pair[1].voltage - pair[0].voltage);
    }
    let scale: f64 = samples
        .windows(2)
        .map(|pair| ((pair[1].current - pair[0].current) * (pair[1].voltage - pair[0].voltage)).abs())
        .sum();
    // A step of current is the surer sign, since a cell that leaks loses voltage under a small charging current too.
    let reversed = if jumps.abs() > 0.6 * scale && scale > 0.0 && along * jumps >= 0.0 {
        jumps < 0.0
    } else {
        along < -0.6 * total && jumps <= 0.6 * scale
    };
    if options.current_sign.map_or(reversed, |sign| sign == Sign::Flip) {
        samples.iter_mut().for_each(|sample| sample.current = 0.0 - sample.current);
        if options.current_sign.is_none() {
            notes.push(
                "the voltage falls while the current is positive, so the current's sign was flipped; --current-sign \
                 keep undoes that"
                    .into(),
            );
        }
    }
}

/// The best column of times that runs one way.
fn times(table: &Table, columns: &mut Vec<String>, notes: &mut Vec<String>) -> Result<Vec<f64>, Diagnostic> {
    let all = &table.layout.columns;
    let finite = |values: &[f64]| values.iter().filter(|value| value.is_finite()).count();
    let prepared = |slot: usize| {
        let (mut values, column): (_, &Column) = (table.columns[slot].clone(), &all[slot]);
        let (start, mut days, mut last) = (values.iter().copied().find(|value| value.is_finite())?, 0.0, f64::NAN);
        for value in values.iter_mut().filter(|value| value.is_finite()) {
            // A time of day starts again at midnight.
            days += f64::from((82_800.0..86_400.0).contains(&last) && *value < 3600.0);
            last = *value;
            *value = if column.day_first.is_some() {
                ((*value - start) * 1e6).round() / 1e6
            } else {
                *value + 86_400.0 * days
            };
        }
        let known = || values.iter().filter(|value| value.is_finite());
        let runs_one_way = (known().is_sorted() || known().rev().is_sorted()) && known().next() != known().next_back();
        (runs_one_way && finite(&values) * 2 > values.len()).then_some((slot, values))
    };
    let mut usable = (0..all.len()).filter(|&slot| all[slot].quantity == Quantity::Time).filter_map(prepared);
    let Some((mut slot, mut values)) = usable.next() else {
        let times = table.required(Quantity::Time, columns)?;
        match times.windows(2).position(|pair| pair[1] < pair[0]) {
            Some(row) => refuse!(
                "time runs backward at row {}, from {} s to {} s; name a column that does not restart with --columns \
                 time=NAME",
                row + 2,
                times[row],
                times[row + 1]
            ),
            None => refuse!("the times cannot be read, or do not advance; name their column with --columns time=NAME"),
        }
    };
    if all[slot].day_first.is_some() {
        if let Some((other, others)) = usable.next().filter(|other| all[other.0].index == all[slot].index) {
            if finite(&others) > finite(&values) {
                (slot, values) = (other, others);
            } else if finite(&others) == finite(&values) && values.iter().zip(&others).any(|(a, b)| (a - b).abs() > 1.0)
            {
                refuse!("the dates could have the day or the month first; say which with --date-order dmy or mdy");
            }
        }
        notes.push("times are dated, and count from the first row".into());
    }
    table.layout.rely_on(slot, columns)?;
    Ok(values)
}
