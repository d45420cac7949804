//! A test bench whose header says what the user should see.

use super::header::{LOOSER_TOLERANCE, needs_looser_tolerance};
use super::{Form, LibraryOptions};
use askama::Template;
use scspice_common::Result;
use scspice_common::units::{engineering, round_to_digits};
use scspice_network::Model;
use scspice_network::solver::{DEFAULT_ACCURACY, InitialState};
use scspice_spice::Dialect;
use scspice_spice::write::{number, wrapped};

#[derive(Template)]
#[template(path = "bench.cir", escape = "none")]
struct Bench<'a> {
    dialect: Dialect,
    name: &'a str,
    /// The node of a thermal pin, which is left open.
    thermal_node: &'static str,
    library: &'a str,
    parameters: String,
    current: String,
    starts_under_load: bool,
    margin: String,
    source: String,
    tolerance: Option<&'static str>,
    analysis: String,
    readings: Vec<ExpectedValue>,
}

struct ExpectedValue {
    time: String,
    voltage: String,
}

/// A deck that includes the `library` at that path, and charges, rests and discharges the model.
pub fn render(model: &Model, options: LibraryOptions, library: &str) -> Result<String> {
    let library = super::quotable(library)?;
    let nominal = model.nominal();
    let current = round_to_digits(0.03 * nominal.rated_voltage / nominal.resistance, 1);
    let phase = round_to_digits(0.4 * nominal.capacitance * nominal.rated_voltage / current, 1);
    let start = if options.initial { round_to_digits(0.3 * nominal.rated_voltage, 2) } else { 0.0 };
    let mut solver = model.solver(InitialState { voltage: start, redox_voltage: 0.0 }, DEFAULT_ACCURACY);
    // With no operating point, a current at the start would be a jump in the cell's inductance.
    let has_operating_point = options.initial && options.form == Form::Grounded;
    let first_current = if has_operating_point { current } else { 0.0 };
    solver.ramp_current_to(0.0, first_current)?;
    let (mut corners, mut readings) = (format!("0 {}", number(first_current)), Vec::new());
    for (k, level) in (0..).map(f64::from).zip([current, 0.0, -current, 0.0]) {
        for fraction in [0.01, 0.1, 0.9, 1.0] {
            let time = (k + fraction) * phase;
            solver.ramp_current_to(time, level)?;
            if fraction == 0.01 || fraction == 1.0 {
                corners += &format!(" {} {}", number(time), number(level));
            } else {
                readings.push(ExpectedValue {
                    time: number(time),
                    voltage: number(round_to_digits(solver.voltage_behind_inductance(), 6)),
                });
            }
        }
    }
    let bench = Bench {
        dialect: options.dialect,
        name: model.cell().name(),
        thermal_node: if options.thermal_pin { "T " } else { "" },
        library,
        parameters: if options.initial { format!(" PARAMS: V0={}", number(start)) } else { String::new() },
        current: engineering(current, "A"),
        starts_under_load: has_operating_point,
        tolerance: needs_looser_tolerance(model, options).then_some(LOOSER_TOLERANCE),
        margin: engineering(round_to_digits(4e-4 * nominal.rated_voltage, 1), "V"),
        source: wrapped(&format!("I1 0 P PWL({corners})")),
        analysis: format!(
            "{} {} 0 {}{}",
            number(phase / 10.0),
            number(4.0 * phase),
            number(phase / 500.0),
            if has_operating_point { "" } else { " UIC" }
        ),
        readings,
    };
    bench.render().map_err(scspice_common::Error::rendering)
}
