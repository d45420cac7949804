//! Values that no cell could have, which mostly come of a wrong unit in a heading.

use crate::measurement::{Log, Spectrum};
use crate::quantity::Quantity::{self, Current, Frequency, Modulus, Real, Time, Voltage};
use crate::statistics::range;
use crate::table::Table;
use scspice_common::Note;
use scspice_common::units::engineering;

/// Few banks are above this voltage in V, and any cell that is logged in millivolts is.
const HIGHEST_VOLTAGE: f64 = 500.0;
/// No test of a cell stays below this voltage, in V.
const LOWEST_VOLTAGE: f64 = 0.01;
/// These limits, in A, F and Hz, are each several times what the largest cells and the fastest instruments reach.
const LARGEST_CURRENT: f64 = 1e4;
const LARGEST_CAPACITANCE: f64 = 1e5;
const HIGHEST_FREQUENCY: f64 = 2e8;
/// The least |Z| of a whole spectrum lies within this range, in Ω.
const IMPEDANCES: std::ops::Range<f64> = 5e-6..1e6;

fn doubt(table: &Table, quantity: Quantity, claim: String, likely_unit: &str) -> Note {
    let heading = table.heading(quantity).map_or(format!("the stated {quantity}"), |heading| format!("`{heading}`"));
    let note = Note::warning(format!("{heading} {claim}, which is doubtful for a cell"));
    note.remedy("units", format!("{quantity}={likely_unit}"), "or the like says what it is in")
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    range(values).map_or(0.0, |[low, high]| low.abs().max(high.abs()))
}

fn of_voltage(table: &Table, voltage: f64, rated_voltage: Option<f64>) -> Option<Note> {
    let highest = rated_voltage.map_or(HIGHEST_VOLTAGE, |rated| 10.0 * rated);
    (voltage > highest).then(|| doubt(table, Voltage, format!("reaches {}", engineering(voltage, "V")), "mV"))
}

pub fn check_log(table: &Table, log: &Log, rated_voltage: Option<f64>) -> Option<Note> {
    let samples = &log.samples[log.used.clone()];
    let voltage = largest(samples.iter().map(|sample| sample.voltage));
    let current = largest(samples.iter().map(|sample| sample.current));
    let charges = samples.windows(2).filter(|pair| !pair[1].current.is_nan()).scan(0.0, |charge, pair| {
        *charge += pair[1].current * (pair[1].time - pair[0].time);
        Some(*charge)
    });
    let width = |ends: Option<[f64; 2]>| ends.map_or(0.0, |[low, high]| high - low);
    let swing = width(range(samples.iter().map(|sample| sample.voltage)));
    let capacitance = width(range(charges)) / swing;
    if let Some(note) = of_voltage(table, voltage, rated_voltage) {
        Some(note)
    } else if voltage > 0.0 && voltage < LOWEST_VOLTAGE {
        Some(doubt(table, Voltage, format!("never passes {}", engineering(voltage, "V")), "V"))
    } else if current > LARGEST_CURRENT {
        Some(doubt(table, Current, format!("reaches {}", engineering(current, "A")), "mA"))
    } else if capacitance > LARGEST_CAPACITANCE && swing > 0.01 * voltage {
        let time = table.heading(Time).map_or("the time".into(), |heading| format!("`{heading}`"));
        Some(doubt(table, Current, format!("with {time} gives {}", engineering(capacitance, "F")), "mA"))
    } else {
        None
    }
}

pub fn check_spectrum(table: &Table, spectrum: &Spectrum, rated_voltage: Option<f64>) -> Option<Note> {
    let frequency = largest(spectrum.points.iter().map(|point| point.frequency));
    let [least, _] = range(spectrum.points.iter().map(|point| point.impedance.norm()))?;
    if frequency > HIGHEST_FREQUENCY {
        Some(doubt(table, Frequency, format!("reaches {}", engineering(frequency, "Hz")), "mHz"))
    } else if !IMPEDANCES.contains(&least) {
        let quantity = if table.layout.has(&[Real]) { Real } else { Modulus };
        Some(doubt(table, quantity, format!("gives an ESR of {}", engineering(least, "Ohm")), "mOhm"))
    } else {
        of_voltage(table, spectrum.bias?.abs(), rated_voltage)
    }
}
