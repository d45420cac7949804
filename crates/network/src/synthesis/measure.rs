//! How far a network's impedance is from its cell's.

use super::TEMPERATURES;
use crate::Network;
use scspice_cell::{Band, Cell, REFERENCE_TEMPERATURE};
use scspice_common::units::round_to_digits;
use std::f64::consts::TAU;

/// Where a network is measured.
#[derive(Clone, Copy)]
pub struct Grid {
    voltages: usize,
    temperatures: usize,
    per_decade: usize,
    /// The factor that covers what lies between the points.
    margin: f64,
}

impl Grid {
    /// For a fitted network, whose error has peaks anywhere.
    pub const FINE: Self = Self { voltages: 21, temperatures: 9, per_decade: 32, margin: 1.01 };
    /// For a network whose error is smooth in voltage and temperature.
    pub const COARSE: Self = Self { voltages: 7, temperatures: 6, per_decade: 12, margin: 1.05 };
}

/// The largest relative errors over the band, the rated voltages and the temperatures, rounded up.
pub struct Errors {
    /// |Z − Z_exact| / |Z_exact|
    pub impedance: f64,
    /// |Re Z − Re Z_exact| / Re Z_exact
    pub resistance: f64,
}

pub fn errors(cell: &Cell, network: &Network, band: Band, grid: Grid) -> Errors {
    let biases = cell.rated_span().nodes(if cell.follows_voltage() { grid.voltages } else { 1 });
    let temperatures =
        if cell.follows_temperature() { TEMPERATURES.nodes(grid.temperatures) } else { vec![REFERENCE_TEMPERATURE] };
    let frequencies = band.frequencies(grid.per_decade);
    let (mut largest_square, mut of_resistance) = (0f64, 0f64);
    for (&bias, &temperature) in biases.iter().flat_map(|bias| temperatures.iter().map(move |t| (bias, t))) {
        let (model, of_network) = (cell.small_signal(bias, temperature), network.impedance(bias, temperature));
        for omega in frequencies.iter().map(|f| TAU * f) {
            let (found, exact) = (of_network(omega), model.impedance(omega));
            let square = (found / exact - 1.0).norm_sqr();
            largest_square = if square.is_nan() { f64::INFINITY } else { largest_square.max(square) };
            of_resistance = of_resistance.max((found.re / exact.re - 1.0).abs());
        }
    }
    let [impedance, resistance] =
        [largest_square.sqrt(), of_resistance].map(|error| round_to_digits(grid.margin * error, 3));
    Errors { impedance, resistance }
}
