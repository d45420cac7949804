//! Records of voltage and current in time.

mod decay;
mod exponential;
mod legs;
mod logged_current;
mod pauses;
mod resistor;
mod stated_current;
mod time;
mod turning_points;

use crate::measurement::{Log, MIN_ROWS, Sample};
use crate::options::{Load, Options};
use crate::quantity::Quantity;
use crate::statistics::median;
use crate::table::preamble::Metadata;
use crate::table::{Table, probe};
use scspice_common::units::VALID_TEMPERATURES;
use scspice_common::{Diagnostic, Note, refuse};
use stated_current::Currents;
use time::{RowSpacing, Times};

/// The most rows from one whole row to the next that raise no doubt, as a multiple of the usual.
const LONGEST_GAP: f64 = 5.0;

/// The log in a table, which is the one at `index` of those side by side. Its columns are described in `used`.
pub fn from_table(
    table: &mut Table,
    index: usize,
    options: &Options,
    stated: Metadata,
    used: &mut Vec<String>,
    notes: &mut Vec<Note>,
) -> Result<Log, Diagnostic> {
    let for_this_log = |list: &[f64]| list.get(index).or(list.first()).copied();
    if table.drop_total_row() {
        notes.push(Note::new("skipped the last row, which is the sum of the others"));
    }
    let asked = RowSpacing { interval: for_this_log(&options.interval), scan_rate: for_this_log(&options.scan_rate) };
    let Times { values: times, is_swept } = time::times(
        table,
        [asked, RowSpacing { interval: stated.interval, scan_rate: stated.scan_rate }],
        used,
        notes,
    )?;
    let voltages = table.required(Quantity::Voltage, used)?;
    let is_logged = table.layout.has(&[Quantity::Current]) && options.current.is_empty() && options.resistor.is_empty();
    let currents = is_logged.then(|| table.required(Quantity::Current, used)).transpose()?;
    let is_whole =
        |&row: &usize| (times[row] + voltages[row] + currents.map_or(0.0, |currents| currents[row])).is_finite();
    let rows: Vec<usize> = (0..table.row_count()).filter(is_whole).collect();
    if rows.len() < MIN_ROWS {
        table.refuse_unreadable(if is_logged {
            &[Quantity::Time, Quantity::Voltage, Quantity::Current]
        } else {
            &[Quantity::Time, Quantity::Voltage]
        })?;
        refuse!(
            "the file is too short, or a column is unreadable: {} rows have all their values, and a log needs at \
             least {MIN_ROWS}",
            rows.len()
        );
    }
    if rows.len() < table.row_count() {
        notes.push(Note::new(format!("skipped {} rows that lack a value", table.row_count() - rows.len())));
        if let Some(currents) = currents {
            notes.extend(gap(table, &rows, [(Quantity::Current, currents), (Quantity::Voltage, voltages)]));
        }
    }
    let sample = |&row: &usize| Sample {
        time: times[row],
        voltage: voltages[row],
        current: currents.map_or(f64::NAN, |currents| currents[row]),
    };
    let samples = rows.iter().map(sample).collect();
    let kept = |quantity| table.trusted(quantity).map_or(Vec::new(), |all| rows.iter().map(|&row| all[row]).collect());
    let log = if is_logged {
        logged_current::build_log(samples, &kept(Quantity::State), options, notes)
    } else if let Some(resistance) = for_this_log(&options.resistor) {
        let replaced = |heading| Note::new(format!("the resistor that was given takes the place of `{heading}`"));
        notes.extend(table.heading(Quantity::Current).map(replaced));
        resistor::build_log(samples, resistance, options.load, notes)?
    } else {
        let currents = stated_currents(table, for_this_log(&options.current), stated, notes);
        unlogged(samples, currents, &kept(Quantity::State), options.load, notes)
    };
    let temperatures = if options.temperature.is_some() { Vec::new() } else { kept(Quantity::Temperature) };
    Ok(Log { temperatures: filled_in(temperatures, table, notes), is_staircase: is_swept, ..log })
}

/// A warning of the longest stretch that is skipped between the rows that are `kept`, since the charge that flowed in
/// it is lost. A column that is only written in every so many rows makes no gap.
fn gap(table: &Table, kept: &[usize], columns: [(Quantity, &[f64]); 2]) -> Option<Note> {
    let strides = || kept.windows(2).map(|pair| (pair[1] - pair[0], pair[0] + 1));
    let usual = median(strides().map(|(stride, _)| stride as f64))?;
    let (stride, first) = strides().max().filter(|&(stride, _)| stride as f64 > LONGEST_GAP * usual)?;
    let lacking =
        columns.iter().find(|(_, values)| !values[first].is_finite()).map_or(Quantity::Time, |(quantity, _)| *quantity);
    let (heading, count) = (table.heading(lacking).unwrap_or_default(), stride - 1);
    Some(Note::warning(format!(
        "`{heading}` cannot be read in {count} rows on end, from row {} of the table, so the current in them is \
         guessed from the rows around",
        first + 1
    )))
}

/// The user's current before the file's. One that is stated for one way holds for both.
fn stated_currents(table: &Table, asked: Option<f64>, stated: Metadata, notes: &mut Vec<Note>) -> Option<Currents> {
    if let Some(size) = asked.map(f64::abs) {
        let replaced = |heading| Note::new(format!("the current that was given takes the place of `{heading}`"));
        notes.extend(table.heading(Quantity::Current).map(replaced));
        return Some(Currents { charge: size, discharge: size });
    }
    notes.extend(table.layout.foreign_unit_warning(Quantity::Current));
    let Metadata { charge_current: charge, discharge_current: discharge, .. } = stated;
    Some(Currents { charge: charge.or(discharge)?.abs(), discharge: discharge.or(charge)?.abs() })
}

fn unlogged(
    samples: Vec<Sample>,
    currents: Option<Currents>,
    states: &[f64],
    load: Load,
    notes: &mut Vec<Note>,
) -> Log {
    let are_named = load == Load::Auto && !states.is_empty() && states.iter().all(|state| !state.is_nan());
    match currents {
        Some(currents) if are_named => stated_current::by_states(samples, states, currents, notes),
        Some(currents) => stated_current::by_voltage(samples, currents, load, notes),
        None => {
            let note = Note::new("no current is logged or stated");
            let note = note.remedy("current", "", "gives it, 0 for an open circuit");
            notes.push(note.remedy("resistor", "", "gives a resistor that the cell was discharged into"));
            Log::with_all_rows(samples)
        }
    }
}

/// Temperatures with each gap filled by the reading before it; none if they cannot be a cell's.
fn filled_in(mut temperatures: Vec<f64>, table: &Table, notes: &mut Vec<Note>) -> Vec<f64> {
    let count = |is: fn(&&f64) -> bool| temperatures.iter().filter(is).count();
    let (known, sound) = (count(|reading| reading.is_finite()), count(|reading| VALID_TEMPERATURES.contains(reading)));
    if sound * 2 < known {
        let heading = table.heading(Quantity::Temperature).unwrap_or_default();
        let text = format!("`{heading}` is not used, since no cell has such temperatures in C");
        let mut warning = Note::warning(text);
        if count(|reading| probe::is_kelvin(**reading)) * 2 > known {
            warning = warning.remedy("units", "temperature=K", "or the like says what they are in");
        }
        notes.push(warning.remedy("temperature", "", "states the temperature"));
        return Vec::new();
    }
    let Some(mut last) = temperatures.iter().copied().find(|reading| VALID_TEMPERATURES.contains(reading)) else {
        return Vec::new();
    };
    for temperature in &mut temperatures {
        last = if VALID_TEMPERATURES.contains(temperature) { *temperature } else { last };
        *temperature = last;
    }
    temperatures
}
