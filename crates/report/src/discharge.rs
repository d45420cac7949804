//! A cell's discharge beside that of a plain R and C.

use scspice_cell::{Cell, REFERENCE_TEMPERATURE};
use scspice_common::units::{Unit, engineering, round_to_digits};
use scspice_common::{Note, Result, refuse};
use scspice_design::{Duty, RunOptions};
use scspice_network::{Model, Options};
use scspice_plot::{Axis, Plot, Stroke, typeset};

/// The usual discharge lasts this long in s, or this many time constants R·C if that is longer.
const USUAL_DURATION: f64 = 15.0;
const USUAL_TIME_CONSTANTS: f64 = 10.0;
/// The rest after the discharge, as a fraction of its duration.
const REST_SHARE: f64 = 0.5;
const ROWS: f64 = 300.0;

/// Both carry the same current for as long as the plain R and C takes to fall to half the rating, or to the cell's
/// least voltage if that is higher. Then both rest.
pub fn beside_plain(cell: &Cell, current: Option<f64>, temperature: Option<f64>) -> Result<(Plot, Vec<Note>)> {
    let rated = cell.rated_voltage();
    let (origin, capacitance, esr) = match &cell.rating {
        Some(rating) => ("data sheet", rating.capacitance, rating.esr),
        None => {
            let figures = cell.figures(rated, REFERENCE_TEMPERATURE);
            ("plain R and C", figures.charge_equivalent_capacitance, figures.esr)
        }
    };
    let swing = rated - cell.minimum_voltage.unwrap_or(0.0).max(rated / 2.0);
    let usual_duration = USUAL_DURATION.max(USUAL_TIME_CONSTANTS * esr * capacitance);
    let current = current.unwrap_or(round_to_digits(capacitance * swing / usual_duration, 1));
    let duration = capacitance * (swing - current * esr) / current;
    if !(current > 0.0 && duration > 0.0 && duration.is_finite()) {
        let most = engineering(swing / esr, "A");
        refuse!("the discharge needs a current above zero and below {most}, at which the ESR takes the whole swing");
    }
    let end = duration * (1.0 + REST_SHARE);

    let mut options = Options::default();
    options.temperature = temperature;
    let model = Model::held(cell, &options)?.for_solver();
    let steps = [format!("discharge at {current:e} A for {duration:e} s"), format!("rest for {:e} s", end - duration)];
    let mut run = RunOptions::default();
    (run.initial, run.every) = (rated, Some(end / ROWS));
    let simulation = scspice_design::simulate(&model, &Duty::new(steps)?, &run)?;

    let plain = |&time: &f64| {
        let is_loaded = time <= duration * (1.0 + 1e-9);
        let drop = if is_loaded { current * esr } else { 0.0 };
        (time, rated - drop - current * time.min(duration) / capacitance)
    };
    let title = typeset(&format!("Discharge at {}, then rest", engineering(current, "A")));
    let mut plot = Plot::new(title, Axis::linear("Time", Unit::Second), Axis::linear("Voltage", Unit::Volt));
    let short = |value, symbol| engineering(round_to_digits(value, 3), symbol);
    let label = typeset(&format!("{origin}: {}, {}", short(capacitance, "F"), short(esr, "Ohm")));
    // The first row is under load already, so the voltage at rest goes before it.
    let at_rest = || std::iter::once((0.0, rated));
    let rows = simulation.time().iter().copied().zip(simulation.voltage().iter().copied());
    plot.add("model", Stroke::Solid, 0, at_rest().chain(rows));
    plot.add(label, Stroke::Dashed, 1, at_rest().chain(simulation.time().iter().map(plain)));
    Ok((plot, model.notes().iter().chain(&simulation.summary.notes).cloned().collect()))
}
