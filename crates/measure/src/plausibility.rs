//! Values that no cell could have, which mostly come of a wrong unit in a heading.

use crate::measurement::{Log, Spectrum};
use crate::options::Options;
use crate::quantity::Conversion;
use crate::quantity::Quantity::{self, Current, Frequency, Imaginary, Modulus, Real, Time, Voltage};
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

/// Doubts the columns of some quantities, and names the first. `likely_unit` is advised unless it is theirs already.
fn doubt(table: &Table, quantities: &[Quantity], claim: String, likely_unit: &str) -> Note {
    let heading = table.heading(quantities[0]).unwrap_or_default();
    let note = Note::warning(format!("`{heading}` {claim}, which is doubtful for a cell"));
    let taken = table.layout.position(quantities[0]).and_then(|slot| table.layout.columns[slot].conversion);
    let likely = quantities[0].conversion(likely_unit, "");
    let unit = if likely == taken.or(Some(Conversion::IDENTITY)) { "UNIT" } else { likely_unit };
    let units: Vec<String> = quantities.iter().map(|quantity| format!("{quantity}={unit}")).collect();
    note.remedy("units", units.join(","), "or the like says what it is in")
}

/// Doubts a value that is in no column, so that only its `option` can change it.
fn doubt_stated(option: &'static str, claim: String) -> Note {
    Note::warning(format!("the stated {option} {claim}, which is doubtful for a cell")).remedy(
        option,
        "",
        "states another",
    )
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    range(values).map_or(0.0, |[low, high]| low.abs().max(high.abs()))
}

fn is_too_high(voltage: f64, rated_voltage: Option<f64>) -> bool {
    voltage > rated_voltage.map_or(HIGHEST_VOLTAGE, |rated| 10.0 * rated)
}

pub fn check_log(table: &Table, log: &Log, options: &Options, rated_voltage: Option<f64>) -> Option<Note> {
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
    let doubt_current = |claim: String| {
        if log.load_resistance.is_some() {
            doubt_stated("resistor", claim)
        } else if options.current.is_empty() && table.layout.has(&[Current]) {
            doubt(table, &[Current], claim, "mA")
        } else {
            doubt_stated("current", claim)
        }
    };
    if is_too_high(voltage, rated_voltage) {
        Some(doubt(table, &[Voltage], format!("reaches {}", engineering(voltage, "V")), "mV"))
    } else if voltage > 0.0 && voltage < LOWEST_VOLTAGE {
        Some(doubt(table, &[Voltage], format!("never passes {}", engineering(voltage, "V")), "V"))
    } else if current > LARGEST_CURRENT {
        Some(doubt_current(format!("reaches {}", engineering(current, "A"))))
    } else if capacitance > LARGEST_CAPACITANCE && swing > 0.01 * voltage {
        let time = table.heading(Time).map_or("the time".into(), |heading| format!("`{heading}`"));
        Some(doubt_current(format!("with {time} gives {}", engineering(capacitance, "F"))))
    } else {
        None
    }
}

pub fn check_spectrum(
    table: &Table,
    spectrum: &Spectrum,
    options: &Options,
    rated_voltage: Option<f64>,
) -> Option<Note> {
    let frequency = largest(spectrum.points.iter().map(|point| point.frequency));
    let [least, _] = range(spectrum.points.iter().map(|point| point.impedance.norm()))?;
    if frequency > HIGHEST_FREQUENCY && table.layout.has(&[Frequency]) {
        return Some(doubt(table, &[Frequency], format!("reaches {}", engineering(frequency, "Hz")), "mHz"));
    }
    if !IMPEDANCES.contains(&least) {
        let claim = format!("gives an ESR of {}", engineering(least, "Ohm"));
        let likely_unit = if least < IMPEDANCES.start { "Ohm" } else { "mOhm" };
        return Some(if table.layout.has(&[Real, Imaginary]) {
            doubt(table, &[Real, Imaginary], claim, likely_unit)
        } else if table.layout.has(&[Modulus]) {
            doubt(table, &[Modulus], claim, likely_unit)
        } else {
            doubt(table, &[Current], claim, "mA")
        });
    }
    let bias = spectrum.bias.map(f64::abs).filter(|bias| is_too_high(*bias, rated_voltage))?;
    let claim = format!("reaches {}", engineering(bias, "V"));
    let is_logged = options.bias.is_none() && table.trusted(Voltage).is_some();
    Some(if is_logged { doubt(table, &[Voltage], claim, "mV") } else { doubt_stated("bias", claim) })
}
