//! How far an export's network is from the physical one in large signals, which its impedance does not show.

use super::swings::{full_current, knee, readings};
use crate::solver::{Drive, InitialState, Run, Sampling, Solver, Step, Stop};
use crate::{Bank, Network};
use scspice_cell::{Band, ESR_FREQUENCY, REFERENCE_TEMPERATURE};
use scspice_common::units::round_to_digits;
use std::f64::consts::TAU;

/// The fastest swing has the current that drops this share of the rating in the ESR.
const GREATEST_DROP: f64 = 0.25;
/// The fastest slow cycle charges for this many times the cell's ESR·C.
const SHORTEST_CYCLE: f64 = 100.0;
/// The slowest swing or cycle lasts this many times the cell's [`knee`], unless the band ends sooner.
const LONGEST: f64 = 1e4;
/// The ratio of one swing's current to the next one's, and of one cycle's length to that of the one before.
const SWING_RATIO: f64 = 2.5;
const CYCLE_RATIO: f64 = 4.0;
/// A slow cycle moves this share of the full charge, around each of these shares of the rating.
const CYCLE_DEPTH: f64 = 0.4;
const CYCLE_MIDDLES: [f64; 3] = [0.3, 0.5, 0.75];
/// No cell has time scales so far apart that it needs more swings or cycles.
const MAX_RUNS: usize = 40;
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
        let rated = physical.rated_voltage;
        let esr = physical.impedance(rated / 2.0, REFERENCE_TEMPERATURE)(TAU * ESR_FREQUENCY.min(band.high())).re;
        let longest = (LONGEST * knee(&physical)).min(1.0 / (TAU * band.low()));
        let (mut swing, mut loss) = (0f64, 0f64);
        let (greatest, least) = (GREATEST_DROP * rated / esr, full_current(&physical, longest));
        for current in ladder(least.min(greatest), greatest, SWING_RATIO) {
            swing = swing.max(swing_error(&network, &physical, current, band)?);
            swing = swing.max(swing_error(&network, &physical, -current, band)?);
        }
        let shortest = SHORTEST_CYCLE * esr * physical.capacitance(rated / 2.0);
        for length in ladder(shortest.min(longest), longest, CYCLE_RATIO) {
            let current = CYCLE_DEPTH * full_current(&physical, length);
            for middle in CYCLE_MIDDLES {
                let exact = cycle_loss(&physical, middle, current, length)?;
                loss = loss.max((cycle_loss(&network, middle, current, length)? / exact - 1.0).abs());
            }
        }
        let [swing, loss] = [swing, loss].map(|error| round_to_digits(MARGIN * error, 2));
        Some(Self { swing, loss })
    }
}

/// Values from `low` to `high`, each at most `ratio` times the one before.
fn ladder(low: f64, high: f64, ratio: f64) -> impl Iterator<Item = f64> {
    let steps = ((high / low).log(ratio).ceil() as usize).min(MAX_RUNS);
    (0..=steps).map(move |step| low * (high / low).powf(step as f64 / steps.max(1) as f64))
}

/// The largest error, as a share of the rating, while `current` A takes the pins from one end of the rating to the
/// other, and in the rest after that.
fn swing_error(network: &Network, physical: &Network, current: f64, band: Band) -> Option<f64> {
    let rated = physical.rated_voltage;
    let (start, stop) = if current > 0.0 { (0.0, Stop::Above(rated)) } else { (rated, Stop::Below(0.0)) };
    let mut solver = Solver::new(physical, &Bank::default(), InitialState { voltage: start, redox_voltage: 0.0 }, 1e-4);
    let step = Step { drive: Drive::Current(current), supply: None, duration: None, stop: Some(stop) };
    Run::new(&mut solver, Sampling::Ends, |_, _: &_| Ok(())).step(&step, &mut None).ok()?;
    let length = solver.time();
    let pairs = readings(network, start, current, length)?.into_iter().zip(readings(physical, start, current, length)?);
    let in_band = pairs.filter(|([time, _], _)| *time <= length.max(1.0 / band.low()));
    Some(in_band.map(|([_, found], [_, exact])| (found - exact).abs() / rated).fold(0.0, f64::max))
}

/// ∮ v·i dt in J, over a settled cycle that charges and discharges at `current` A for `length` s each, around the
/// share `middle` of the rating.
fn cycle_loss(network: &Network, middle: f64, current: f64, length: f64) -> Option<f64> {
    // Sections take each step in closed form, and integrate its work well only if it is short.
    const STEPS: u32 = 4;
    let start = InitialState { voltage: middle * network.rated_voltage, redox_voltage: 0.0 };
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
