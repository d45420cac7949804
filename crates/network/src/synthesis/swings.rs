//! Full charges and discharges of a network, which sections must follow too.
//!
//! Impedance tests only small signals. Sections fitted to it alone can be far off in a deep discharge.

use crate::solver::{InitialState, Solver};
use crate::{Bank, Network};

/// The share of the full charge that a swing moves.
const DEPTH: f64 = 0.8;
/// When the voltage is read, in lengths of the swing. After it the cell rests.
const READINGS: [f64; 13] = [0.002, 0.03, 0.15, 0.32, 0.5, 0.68, 0.85, 1.0, 1.002, 1.03, 1.3, 3.0, 20.0];

/// A constant current from rest, and a rest.
pub struct Swing {
    /// The voltage at the start, in V.
    pub start: f64,
    /// The current, in A.
    pub current: f64,
    /// How long the current flows, in s.
    pub length: f64,
    /// Times and voltages.
    pub readings: Vec<[f64; 2]>,
    /// How far the voltage moves, in V.
    pub width: f64,
}

/// The charge of a network at rest at a voltage, in C.
pub fn charge(network: &Network, voltage: f64) -> f64 {
    network.arms.iter().flatten().map(|stage| stage.c.integral().nominal(voltage)).sum()
}

/// The time scale, in s, at which a network's resistance first matters as much as its capacitance.
pub fn knee(network: &Network) -> f64 {
    let middle = network.rated_voltage / 2.0;
    let (impedance, capacitance) = (network.impedance(middle, 25.0), network.capacitance(middle));
    (0..4).fold(network.instant_resistance(middle) * capacitance, |time, _| impedance(1.0 / time).re * capacitance)
}

/// Charges from empty and discharges from full of a network that does not discharge itself. Each of the `lengths` is in
/// the network's own R·C.
pub fn swings(network: &Network, lengths: &[f64]) -> Option<Vec<Swing>> {
    let (rated, knee) = (network.rated_voltage, knee(network));
    let swing = |start: f64, length: f64| {
        let direction = if start == 0.0 { 1.0 } else { -1.0 };
        let current = direction * DEPTH * full_current(network, length);
        let readings = readings(network, start, current, length)?;
        let width = readings.iter().map(|reading| (reading[1] - start).abs()).fold(0.0, f64::max);
        Some(Swing { start, current, length, readings, width })
    };
    lengths.iter().flat_map(|length| [0.0, rated].map(|start| swing(start, length * knee))).collect()
}

/// About the current in A that fills a network in `length` s. A fractional cell takes less charge in a short time.
pub fn full_current(network: &Network, length: f64) -> f64 {
    let rated = network.rated_voltage;
    -rated / network.impedance(rated / 2.0, 25.0)(1.0 / length).im
}

/// The times and voltages of a network that carries `current` A for `length` s from rest at `start` V, and then rests.
pub fn readings(network: &Network, start: f64, current: f64, length: f64) -> Option<Vec<[f64; 2]>> {
    let mut solver = Solver::new(network, &Bank::default(), InitialState { voltage: start, redox_voltage: 0.0 }, 1e-4);
    let mut read = |part: f64| {
        let flowing = if part <= 1.0 { current } else { 0.0 };
        solver
            .ramp_current_to(solver.time(), flowing)
            .and_then(|()| solver.ramp_current_to(part * length, flowing))
            .ok()?;
        Some([part * length, solver.voltage_behind_inductance()])
    };
    READINGS.into_iter().map(&mut read).collect()
}
