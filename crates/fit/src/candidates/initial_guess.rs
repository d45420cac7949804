//! Where a candidate's descent starts: round the data's own proportions.

use super::priors::{self, DISPERSION, GRID_SPACING};
use super::{Candidate, Structure};
use crate::features::{DataFeatures, LEAKAGE_WATCH, Scales};
use crate::options::Options;
use crate::template::Template;
use scspice_cell::{Core, Model, Rc, Span, Zarc};
use scspice_common::random::Random;

/// A spectrum tells a redox branch from a fractional core only if it reaches this slow, in s.
const REDOX_WATCH: f64 = 1000.0;
/// A start's leakage is this many times slower than the data, and its redox branch this many: the first hardly shows,
/// and the second only at the slow end.
const LEAKAGE_BEYOND: f64 = 100.0;
const REDOX_BEYOND: f64 = 3.0;
/// In H. A start of zero would have no logarithm.
const LEAST_INDUCTANCE: f64 = 1e-12;
/// A log does not show at a glance how much resistance is slow: up to what takes this share of its time.
const SLOW_TIME_SHARE: f64 = 0.2;
/// A ZARC starts no slower than this many times the knee, past which the capacitance hides it.
const ARC_PAST_KNEE: f64 = 3.0;
/// The pairs' time constants span at least this ratio, since pairs that start alike stay alike.
const LEAST_PAIR_SPAN: f64 = 30.0;
/// A later pair has at least this share of the added resistance, so that it is not the first over again.
const LEAST_PAIR_RESISTANCE: f64 = 0.3;

const MOST_GRID_POINTS: i32 = 16;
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
    pub fn start(self, evidence: &DataFeatures, span: Span, options: &Options, seed: u64) -> Template {
        let mut draw = Draw { random: (seed > 0).then(|| Random::new(seed)) };
        let mut sizes = evidence.sizes;
        let Scales { resistance, capacitance, fastest, slowest, added_resistance: added, .. } = sizes;
        if !evidence.has_sweeps && seed > 0 {
            sizes.added_resistance = draw.between([added, (SLOW_TIME_SHARE * slowest / capacitance).max(added)]);
        }
        let core = self.core(&sizes, evidence.has_sweeps, &mut draw);
        let rs =
            (!core.is_lumped() || options.limits("rs")).then(|| resistance * draw.between(range::SERIES_RESISTANCE));
        let arc = |_| Zarc {
            r: sizes.added_resistance * draw.between(range::ARC_RESISTANCE),
            tau: draw.between([fastest, (ARC_PAST_KNEE * knee(&sizes)).min(slowest)]),
            d: draw.between(range::ARC_EXPONENT),
        };
        let grid = if self.form == Structure::Dispersive { grid(&sizes) } else { Vec::new() };
        let may_have_redox = !evidence.has_traces && evidence.longest_watch > REDOX_WATCH && !core.is_lumped();
        let values = Model {
            ls: (evidence.has_sweeps || options.limits("ls")).then_some(sizes.inductance.max(LEAST_INDUCTANCE)),
            rs,
            zarcs: (0..self.zarcs).map(arc).chain(grid).collect(),
            leakage: (evidence.longest_watch > LEAKAGE_WATCH || options.limits("leakage"))
                .then_some(LEAKAGE_BEYOND * slowest.max(priors::SHORTEST_SELF_DISCHARGE) / capacitance),
            redox: (may_have_redox || options.limits("redox"))
                .then_some(Rc { r: REDOX_BEYOND * slowest / capacitance, c: priors::SLOW_SHARE * capacitance }),
            core,
        };
        priors::held(self, &Template::new(self.label(), &values, span), evidence)
    }

    fn core(self, sizes: &Scales, has_sweeps: bool, draw: &mut Draw) -> Core<f64> {
        let Scales { resistance: r, added_resistance: added, capacitance: c, .. } = *sizes;
        match self.form {
            Structure::Branches(1) | Structure::Free | Structure::Dispersive => Core::Branches(vec![Rc { r, c }]),
            Structure::Ladder(1) => Core::Ladder(vec![Rc { r, c }]),
            Structure::Branches(count) => Core::Branches(pairs(count, sizes, has_sweeps, draw)),
            Structure::Ladder(count) => Core::Ladder(pairs(count, sizes, has_sweeps, draw)),
            // A pore adds re/3 toward low frequencies.
            Structure::Porous => Core::Porous {
                re: 3.0 * added * draw.between(range::PORE_RESISTANCE),
                q: c,
                d: 1.0 - DISPERSION * draw.between(range::DISPERSION),
            },
            Structure::ColeCole | Structure::HavriliakNegami => {
                let gamma = if self.form == Structure::ColeCole { 1.0 } else { draw.between(range::GAMMA) };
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
fn knee(sizes: &Scales) -> f64 {
    (sizes.added_resistance * sizes.capacitance).max(sizes.fastest).min(sizes.slowest)
}

/// The first pair has the series resistance. Pair k of n has τ = τ₀·(slowest/τ₀)^(k/n), and so r = τ/c.
fn pairs(count: usize, sizes: &Scales, has_sweeps: bool, draw: &mut Draw) -> Vec<Rc<f64>> {
    let Scales { resistance, added_resistance, capacitance, fastest, slowest, .. } = *sizes;
    let pair = |k: usize| {
        let share = draw.between(if k == 0 { range::FIRST_PAIR } else { range::LATER_PAIR });
        let first_time = if has_sweeps { draw.between([fastest, knee(sizes)]) } else { resistance * capacitance };
        if k == 0 {
            let resolved = if has_sweeps { draw.between(range::RESOLVED) } else { 1.0 };
            return Rc { r: resistance, c: share * resolved * capacitance };
        }
        let span = (slowest / first_time).max(LEAST_PAIR_SPAN);
        let time = first_time * span.powf(k as f64 / count as f64) * draw.between(range::PAIR_TIME);
        Rc { r: (time / (share * capacitance)).max(LEAST_PAIR_RESISTANCE * added_resistance), c: share * capacitance }
    };
    (0..count).map(pair).collect()
}

/// R‖C from the fastest time that shows beside the cell's own R·C to far beyond the data.
fn grid(sizes: &Scales) -> Vec<Zarc<f64>> {
    let own_time = sizes.resistance * sizes.capacitance;
    let shows = (GRID_START_OF_DATA * sizes.slowest).max(GRID_START_OF_CELL * own_time);
    let first = sizes.fastest.max(shows).min(sizes.slowest);
    let times = (0..MOST_GRID_POINTS).map(|k| first * (GRID_SPACING * f64::from(k)).exp());
    let link = |tau: f64| Zarc { r: priors::grid_resistance(tau, DISPERSION, sizes), tau, d: 1.0 };
    times.take_while(|&tau| tau < GRID_BEYOND * sizes.slowest).map(link).collect()
}
