//! The AC sweep against the network's own impedance.

use super::deck::Deck;
use super::supply::{self, Subject};
use super::{Check, Columns, Cosim, Run};
use crate::error::Result;
use scspice_cell::units::engineering;
use scspice_cell::{Complex64, REFERENCE_TEMPERATURE, refuse};
use scspice_ngspice::{Event, Simulation};

/// The biases of `netlists/ac.cir`, as fractions of the rated voltage.
const BIASES: [f64; 3] = [0.1, 0.5, 1.0];

pub(super) fn columns(deck: &Deck) -> Columns {
    let names = ["frequency", "bias", "real", "imag", "native_real", "native_imag"];
    Columns { run: deck.name.clone(), names: names.map(String::from).into(), stop: None }
}

pub(super) fn run(
    deck: &Deck,
    cosim: &Cosim,
    subject: &Subject,
    row: &mut dyn FnMut(&[f64]) -> Result<()>,
) -> Result<Run> {
    if cosim.model.bank.has_distinct_cells() {
        refuse!("the AC sweep needs a bank of identical cells");
    }
    let (network, biases) = (cosim.model.whole_network(), BIASES.map(|fraction| fraction * deck.rated_voltage));
    // The leakage current drops a little of the bias before it reaches the storage.
    let settled = |bias: f64| {
        let series: f64 =
            network.resistors.iter().chain(network.links.iter().map(|link| &link.r)).map(|law| law.nominal(bias)).sum();
        bias / (1.0 + network.leakage.as_ref().map_or(0.0, |leakage| series / leakage.nominal(bias)))
    };
    let natives = biases.map(|bias| network.impedance(settled(bias), REFERENCE_TEMPERATURE));
    let check = |bias: f64, error, size| {
        Check::new(format!("impedance at {}", engineering(bias, "V")), "native", "Ohm", error, size)
    };
    let mut run =
        Run { name: deck.name.clone(), checks: biases.map(|bias| check(bias, 0.0, 0.0)).into(), ..Run::default() };
    let mut simulation = Simulation::start(supply::job(deck, cosim, Some(subject)), cosim.timeout)?;
    while let Event::Row(values) = simulation.next_event()? {
        run.points += 1;
        for (k, cell) in values[1..].chunks_exact(4).enumerate().take(BIASES.len()) {
            let (found, native) = (
                Complex64::new(cell[0], cell[1]) / Complex64::new(cell[2], cell[3]),
                natives[k](std::f64::consts::TAU * values[0]),
            );
            let here = check(biases[k], (found - native).norm().min(f64::MAX), native.norm());
            if here.relative_error >= run.checks[k].relative_error {
                run.checks[k] = here;
            }
            row(&[values[0], biases[k], found.re, found.im, native.re, native.im])?;
        }
    }
    Ok(Run {
        ngspice: simulation.version.take().unwrap_or_default(),
        iterations: simulation.iterations.unwrap_or(0),
        ..run
    })
}
