//! The AC sweep against the network's own impedance.

use crate::deck::Deck;
use crate::setup::Setup;
use crate::{Check, Column, Columns, Run};
use scspice_common::Result;
use scspice_common::refuse;
use scspice_common::roots::{Bracket, Scale};
use scspice_common::units::{Unit, engineering};
use scspice_network::Network;
use scspice_ngspice::{Event, NgspiceRun, RunLimits};

/// The biases of `netlists/ac.cir`, as fractions of the rated voltage.
const BIASES: [f64; 3] = [0.1, 0.5, 1.0];

pub(crate) fn columns(deck: &Deck) -> Columns {
    let mut columns = vec![Column::new("frequency", Unit::Hertz), Column::new("bias", Unit::Volt)];
    columns.extend(["real", "imag", "native_real", "native_imag"].map(|name| Column::new(name, Unit::Ohm)));
    Columns { run: deck.name.clone(), columns, native: None, live: None, band: None }
}

/// The storage's voltage v under a bias: the leakage current drops the rest, so v·(1 + series/leakage) = bias.
fn storage_voltage(network: &Network, bias: f64) -> f64 {
    let Some(leakage) = &network.leakage else { return bias };
    let series = || network.resistors.iter().chain(network.links.iter().map(|link| &link.r));
    let at_the_pins = |v: f64| v * (1.0 + series().map(|law| law.nominal(v)).sum::<f64>() / leakage.nominal(v));
    Bracket { low: 0.0, high: bias }.bisect(Scale::Linear, 52, |v| at_the_pins(v) > bias).high
}

pub(crate) fn run(setup: &Setup, limits: &RunLimits, row: &mut dyn FnMut(&[f64]) -> Result<()>) -> Result<Run> {
    let Setup { deck, model, .. } = setup;
    if model.bank().has_distinct_cells() {
        refuse!("the AC sweep needs a bank of identical cells");
    }
    let network = model
        .whole_network()
        .at_temperature(model.network().thermal.and_then(|thermal| thermal.ambient).unwrap_or(setup.temperature));
    let biases = BIASES.map(|fraction| fraction * network.rated_voltage);
    let natives = biases.map(|bias| network.simulated_impedance(storage_voltage(&network, bias)));
    let check = |bias: f64, error, size| {
        Check::new(format!("impedance at {}", engineering(bias, "V")), "native", "Ohm", error, size)
    };
    let mut run =
        Run { name: deck.name.clone(), checks: biases.map(|bias| check(bias, 0.0, 0.0)).into(), ..Run::default() };
    let (job, layout) = setup.job();
    let mut ngspice = NgspiceRun::start(job, limits)?;
    while let Event::Row(values) = ngspice.next_event()? {
        run.points += 1;
        for (k, cell) in layout.circuit.cells.iter().enumerate().take(BIASES.len()) {
            let (voltage, current) = (cell.voltage.phasor(values), cell.current.phasor(values));
            let (found, native) = (voltage / current, natives[k](std::f64::consts::TAU * values[0]));
            let here = check(biases[k], (found - native).norm().min(f64::MAX), native.norm());
            if here.relative_error >= run.checks[k].relative_error {
                run.checks[k] = here;
            }
            row(&[values[0], biases[k], found.re, found.im, native.re, native.im])?;
        }
    }
    Ok(Run { ngspice: ngspice.version.take().unwrap_or_default(), iterations: ngspice.iterations.unwrap_or(0), ..run })
}
