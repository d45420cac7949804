//! Where a candidate's descent starts: round the data's own proportions.

use super::priors::{self, DISPERSION, GRID_SPACING};
use super::{Candidate, Structure};
use crate::features::{DataFeatures, MIN_LEAKAGE_TIME, Scales};
use crate::options::Options;
use crate::template::Template;
use scspice_cell::{Core, Model, Rc, Span, Zarc};
use scspice_common::random::Random;

/// A spectrum tells a redox branch from a fractional core only if it reaches this slow, in s.
const MIN_REDOX_TIME: f64 = 1000.0;
/// A start's leakage is this many times slower than the data, and its redox branch this many: the first hardly shows,
/// and the second only at the slow end.
const LEAKAGE_BEYOND: f64 = 100.0;
const REDOX_BEYOND: f64 = 3.0;
/// The least inductance, in H, since a start of zero would have no logarithm.
const MIN_INDUCTANCE: f64 = 1e-12;
/// A log does not show at a glance how much resistance is slow: up to what takes this share of its time.
const SLOW_TIME_SHARE: f64 = 0.2;
/// A ZARC starts no slower than this many times the knee, past which the capacitance hides it.
const ARC_PAST_KNEE: f64 = 3.0;
/// The pairs' time constants span at least this ratio, since pairs that start alike stay alike.
const MIN_PAIR_SPAN: f64 = 30.0;
/// A later pair has at least this share of the added resistance, so that it is not the first over again.
const MIN_PAIR_RESISTANCE: f64 = 0.3;

const MAX_GRID_POINTS: i32 = 16;
/// A link shows only if it is slower than these shares of the data's slowest time and of the cell's own R·C.
const GRID_START_OF_DATA: f64 = 1e-4;
const GRID_START_OF_CELL: f64 = 0.02;
/// A link this many times slower than the data is a plain capacitor to it.
const GRID_BEYOND: f64 = 30.0;

/// The ranges that starts are drawn from. They bound nothing, and are wide so that seeds reach different minima.
mod range {
    /// Of the least resistance that the data shows; the core takes the rest.
    pub const SERIES_RESISTANCE: [f64; 2] = [0.7, 1.0];
    /// Of the added resistance.
    pub const ARC_RESISTANCE: [f64; 2] = [0.05, 1.0];
    pub const PORE_RESISTANCE: [f64; 2] = [0.05, 2.0];
    /// Exponents, from near diffusion's 0.5 to the ideal 1.
    pub const ARC_EXPONENT: [f64; 2] = [0.55, 1.0];
    pub const DELTA: [f64; 2] = [0.5, 0.98];
    pub const GAMMA: [f64; 2] = [0.6, 1.0];
    /// Of a carbon electrode's usual 1 − d.
    pub const DISPERSION: [f64; 2] = [0.1, 10.0];
    /// Of the added resistance times the capacitance.
    pub const RELAXATION_TIME: [f64; 2] = [0.03, 10.0];
    /// Of the capacitance.
    pub const FIRST_PAIR: [f64; 2] = [0.3, 1.0];
    pub const LATER_PAIR: [f64; 2] = [0.1, 0.6];
    /// Of the first pair's share: a spectrum can resolve a first capacitor that is a small part of the cell.
    pub const RESOLVED: [f64; 2] = [0.01, 1.0];
    /// Of a pair's evenly spaced time constant.
    pub const PAIR_TIME: [f64; 2] = [0.5, 2.0];
}

/// Values drawn evenly in their logarithm. Seed 0 gives the very middle of each range.
struct Draw {
    random: Option<Random>,
}

impl Draw {
    fn between(&mut self, [low, high]: [f64; 2]) -> f64 {
        self.random.as_mut().map_or((low * high).sqrt(), |random| random.log_between(low, high))
    }
}

impl Candidate {
    pub fn start(self, features: &DataFeatures, span: Span, options: &Options, seed: u64) -> Template {
        let mut draw = Draw { random: (seed > 0).then(|| Random::new(seed)) };
        let mut scales = features.scales;
        let Scales { resistance, capacitance, shortest_time, longest_time, added_resistance: added, .. } = scales;
        if !features.has_spectra && seed > 0 {
            scales.added_resistance = draw.between([added, (SLOW_TIME_SHARE * longest_time / capacitance).max(added)]);
        }
        let core = self.core(&scales, features.has_spectra, &mut draw);
        let rs = (!core.is_lumped() || options.has_limit_on("rs"))
            .then(|| resistance * draw.between(range::SERIES_RESISTANCE));
        let arc = |_| Zarc {
            r: scales.added_resistance * draw.between(range::ARC_RESISTANCE),
            tau: draw.between([shortest_time, (ARC_PAST_KNEE * knee(&scales)).min(longest_time)]),
            d: draw.between(range::ARC_EXPONENT),
        };
        let grid = if self.structure == Structure::Dispersive { grid(&scales) } else { Vec::new() };
        let may_have_redox = !features.has_logs && features.leakage_time > MIN_REDOX_TIME && !core.is_lumped();
        let may_leak = features.leakage_time > MIN_LEAKAGE_TIME
            || features.cycle_leakage.is_some()
            || options.has_limit_on("leakage");
        let faint_leakage = LEAKAGE_BEYOND * longest_time.max(priors::SHORTEST_SELF_DISCHARGE) / capacitance;
        // A slow branch takes charge from the first cycles too, so every other start leaves the loss to one.
        let leakage = features.cycle_leakage.filter(|_| seed.is_multiple_of(2)).or(may_leak.then_some(faint_leakage));
        let values = Model {
            ls: (features.has_spectra || options.has_limit_on("ls")).then_some(scales.inductance.max(MIN_INDUCTANCE)),
            rs,
            zarcs: (0..self.zarcs).map(arc).chain(grid).collect(),
            leakage,
            redox: (may_have_redox || options.has_limit_on("redox"))
                .then_some(Rc { r: REDOX_BEYOND * longest_time / capacitance, c: priors::SLOW_SHARE * capacitance }),
            core,
        };
        priors::with_priors(self, &Template::all_free(self.label(), &values, span), features)
    }

    fn core(self, scales: &Scales, has_spectra: bool, draw: &mut Draw) -> Core<f64> {
        let Scales { resistance: r, added_resistance: added, capacitance: c, .. } = *scales;
        match self.structure {
            Structure::Branches(1) | Structure::Free | Structure::Dispersive => Core::Branches(vec![Rc { r, c }]),
            Structure::Ladder(1) => Core::Ladder(vec![Rc { r, c }]),
            Structure::Branches(count) => Core::Branches(pairs(count, scales, has_spectra, draw)),
            Structure::Ladder(count) => Core::Ladder(pairs(count, scales, has_spectra, draw)),
            // A pore adds re/3 toward low frequencies.
            Structure::Porous => Core::Porous {
                re: 3.0 * added * draw.between(range::PORE_RESISTANCE),
                q: c,
                d: 1.0 - DISPERSION * draw.between(range::DISPERSION),
            },
            Structure::ColeCole | Structure::HavriliakNegami => {
                let gamma = if self.structure == Structure::ColeCole { 1.0 } else { draw.between(range::GAMMA) };
                Core::Relaxation {
                    c,
                    tau: added * c * draw.between(range::RELAXATION_TIME),
                    delta: draw.between(range::DELTA),
                    gamma,
                }
            }
        }
    }
}

/// The time in which the added resistance fills the cell, in s.
fn knee(scales: &Scales) -> f64 {
    (scales.added_resistance * scales.capacitance).max(scales.shortest_time).min(scales.longest_time)
}

/// The first pair has the series resistance. Pair k of n has τ = τ₀·(slowest/τ₀)^(k/n), and so r = τ/c.
fn pairs(count: usize, scales: &Scales, has_spectra: bool, draw: &mut Draw) -> Vec<Rc<f64>> {
    let Scales { resistance, added_resistance, capacitance, shortest_time, longest_time, .. } = *scales;
    let pair = |k: usize| {
        let share = draw.between(if k == 0 { range::FIRST_PAIR } else { range::LATER_PAIR });
        let first_time =
            if has_spectra { draw.between([shortest_time, knee(scales)]) } else { resistance * capacitance };
        if k == 0 {
            let resolved = if has_spectra { draw.between(range::RESOLVED) } else { 1.0 };
            return Rc { r: resistance, c: share * resolved * capacitance };
        }
        let span = (longest_time / first_time).max(MIN_PAIR_SPAN);
        let time = first_time * span.powf(k as f64 / count as f64) * draw.between(range::PAIR_TIME);
        Rc { r: (time / (share * capacitance)).max(MIN_PAIR_RESISTANCE * added_resistance), c: share * capacitance }
    };
    (0..count).map(pair).collect()
}

/// R‖C from the fastest time that shows beside the cell's own R·C to far beyond the data.
fn grid(scales: &Scales) -> Vec<Zarc<f64>> {
    let cell_time = scales.resistance * scales.capacitance;
    let shows = (GRID_START_OF_DATA * scales.longest_time).max(GRID_START_OF_CELL * cell_time);
    let first = scales.shortest_time.max(shows).min(scales.longest_time);
    let times = (0..MAX_GRID_POINTS).map(|k| first * (GRID_SPACING * f64::from(k)).exp());
    let link = |tau: f64| Zarc { r: priors::grid_resistance(tau, DISPERSION, scales), tau, d: 1.0 };
    times.take_while(|&tau| tau < GRID_BEYOND * scales.longest_time).map(link).collect()
}
