//! How far an export's network is from the physical one in large signals, which its impedance does not show.

use super::swings::{full_current, knee, readings, swings};
use crate::solver::{Drive, InitialState, Solver};
use crate::{Bank, Network};
use scspice_cell::{Band, REFERENCE_TEMPERATURE};
use scspice_common::units::round_to_digits;
use std::f64::consts::TAU;

/// How long each swing takes, in the cell's own R·C.
const SWING_LENGTHS: [f64; 9] = [4.0, 8.0, 16.0, 40.0, 100.0, 300.0, 1e3, 3e3, 1e4];
/// How long each charge and each discharge of a slow cycle takes, in the cell's own R·C.
const CYCLE_LENGTHS: [f64; 5] = [100.0, 300.0, 1e3, 3e3, 1e4];
/// A slow cycle moves this share of the full charge, around this share of the rating.
const CYCLE_DEPTH: f64 = 0.4;
const CYCLE_MIDDLE: f64 = 0.7;
/// The cycles that pass before one is measured.
const SETTLING_CYCLES: usize = 2;
/// The factor that covers the swings and cycles between those that were run.
const MARGIN: f64 = 1.1;

/// The worst errors of a network at 25 °C, rounded up.
#[derive(Clone, Copy, Debug)]
pub struct Deviation {
    /// The error of the voltage in a full charge or discharge and the rest after it, as a share of the swing.
    pub swing: f64,
    /// The relative error of the energy that a slow cycle loses.
    pub loss: f64,
}

impl Deviation {
    /// Compares two networks of one cell over the times that a band covers. It fails only if a run does.
    pub fn new(network: &Network, physical: &Network, band: Band) -> Option<Self> {
        let [network, physical] = [network, physical].map(|of| of.storage().at_temperature(REFERENCE_TEMPERATURE));
        let knee = knee(&physical);
        let in_band = |lengths: &[f64]| {
            let covered = lengths.iter().filter(|&length| length * knee * TAU * band.low() <= 1.0).count();
            lengths[..covered.max(1)].to_vec()
        };
        let (mut swing, mut loss) = (0f64, 0f64);
        for exact in swings(&physical, &in_band(&SWING_LENGTHS))? {
            let found = readings(&network, exact.start, exact.current, exact.length)?;
            for ([time, voltage], [_, exact_voltage]) in found.into_iter().zip(exact.readings) {
                if time <= exact.length.max(1.0 / band.low()) {
                    swing = swing.max((voltage - exact_voltage).abs() / exact.width);
                }
            }
        }
        for length in in_band(&CYCLE_LENGTHS).iter().map(|length| length * knee) {
            let current = CYCLE_DEPTH * full_current(&physical, length);
            let exact = cycle_loss(&physical, current, length)?;
            loss = loss.max((cycle_loss(&network, current, length)? / exact - 1.0).abs());
        }
        let [swing, loss] = [swing, loss].map(|error| round_to_digits(MARGIN * error, 2));
        Some(Self { swing, loss })
    }
}

/// ∮ v·i dt in J, over a settled cycle that charges and discharges at `current` A for `length` s each.
fn cycle_loss(network: &Network, current: f64, length: f64) -> Option<f64> {
    // Sections take each step in closed form, and integrate its work well only if it is short.
    const STEPS: u32 = 4;
    let start = InitialState { voltage: CYCLE_MIDDLE * network.rated_voltage, redox_voltage: 0.0 };
    let mut solver = Solver::new(network, &Bank::default(), start, 1e-6);
    let run = |solver: &mut Solver, current: f64, length: f64| {
        solver.apply(Drive::Current(current), 0.0).ok()?;
        (0..STEPS).try_for_each(|_| solver.run_to(solver.time() + length / f64::from(STEPS))).ok()
    };
    run(&mut solver, -current, length / 2.0)?;
    for cycle in 0..=SETTLING_CYCLES {
        if cycle == SETTLING_CYCLES {
            solver.collect_statistics(None).ok()?;
        }
        run(&mut solver, current, length)?;
        run(&mut solver, -current, length)?;
    }
    solver.statistics().map(|statistics| statistics.energy_in - statistics.energy_out)
}
