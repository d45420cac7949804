//! Where a candidate's descent starts: round the data's own proportions.

use super::priors::{self, DISPERSION, GRID_SPACING};
use super::{Candidate, Form};
use crate::evidence::{Evidence, LEAKAGE_WATCH, Sizes};
use crate::options::Options;
use crate::template::Template;
use scspice_cell::random::Random;
use scspice_cell::{Core, Model, Rc, Span, Zarc};

/// A spectrum tells a redox branch from a fractional core only if it reaches this slow, in s.
const REDOX_WATCH: f64 = 1000.0;
const MOST_GRID_POINTS: i32 = 16;

/// Values drawn evenly in their logarithm. Seed 0 gives the very middle of each range.
struct Draw {
    random: Option<Random>,
}

impl Draw {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        self.random.as_mut().map_or((low * high).sqrt(), |random| random.log_between(low, high))
    }
}

impl Candidate {
    pub fn start(self, evidence: &Evidence, span: Span, options: &Options, seed: u64) -> Template {
        let mut draw = Draw { random: (seed > 0).then(|| Random::new(seed)) };
        let mut sizes = evidence.sizes;
        let Sizes { resistance, capacitance, fastest, slowest, added_resistance: added, .. } = sizes;
        if !evidence.has_sweeps && seed > 0 {
            // A log does not show at a glance how much resistance is slow: up to what takes a fifth of its time.
            sizes.added_resistance = draw.between(added, (0.2 * slowest / capacitance).max(added));
        }
        let core = self.core(&sizes, evidence.has_sweeps, &mut draw);
        let rs = (!core.is_lumped() || options.limits("rs")).then(|| resistance * draw.between(0.7, 1.0));
        let arc = |_| Zarc {
            r: sizes.added_resistance * draw.between(0.05, 1.0),
            tau: draw.between(fastest, (3.0 * knee(&sizes)).min(slowest)),
            d: draw.between(0.55, 1.0),
        };
        let grid = if self.form == Form::Dispersive { grid(&sizes) } else { Vec::new() };
        let may_have_redox = !evidence.has_traces && evidence.longest_watch > REDOX_WATCH && !core.is_lumped();
        let values = Model {
            ls: (evidence.has_sweeps || options.limits("ls")).then_some(sizes.inductance.max(1e-12)),
            rs,
            zarcs: (0..self.zarcs).map(arc).chain(grid).collect(),
            // So slow that it hardly shows.
            leakage: (evidence.longest_watch > LEAKAGE_WATCH || options.limits("leakage"))
                .then_some(100.0 * slowest.max(priors::SHORTEST_SELF_DISCHARGE) / capacitance),
            redox: (may_have_redox || options.limits("redox"))
                .then_some(Rc { r: 3.0 * slowest / capacitance, c: priors::SLOW_SHARE * capacitance }),
            core,
        };
        priors::held(self, &Template::new(self.label(), &values, span), evidence)
    }

    fn core(self, sizes: &Sizes, has_sweeps: bool, draw: &mut Draw) -> Core<f64> {
        let Sizes { resistance: r, added_resistance: added, capacitance: c, .. } = *sizes;
        match self.form {
            Form::Branches(1) | Form::Free | Form::Dispersive => Core::Branches(vec![Rc { r, c }]),
            Form::Ladder(1) => Core::Ladder(vec![Rc { r, c }]),
            Form::Branches(count) => Core::Branches(pairs(count, sizes, has_sweeps, draw)),
            Form::Ladder(count) => Core::Ladder(pairs(count, sizes, has_sweeps, draw)),
            // A pore adds re/3 toward low frequencies.
            Form::Porous => Core::Porous {
                re: 3.0 * added * draw.between(0.05, 2.0),
                q: c,
                d: 1.0 - DISPERSION * draw.between(0.1, 10.0),
            },
            Form::ColeCole | Form::HavriliakNegami => {
                let gamma = if self.form == Form::ColeCole { 1.0 } else { draw.between(0.6, 1.0) };
                Core::Relaxation { c, tau: added * c * draw.between(0.03, 10.0), delta: draw.between(0.5, 0.98), gamma }
            }
        }
    }
}

/// The time in which the added resistance fills the cell, in s.
fn knee(sizes: &Sizes) -> f64 {
    (sizes.added_resistance * sizes.capacitance).max(sizes.fastest).min(sizes.slowest)
}

/// The first pair has the series resistance. Pair k of n has τ = τ₀·(slowest/τ₀)^(k/n), and so r = τ/c.
fn pairs(count: usize, sizes: &Sizes, has_sweeps: bool, draw: &mut Draw) -> Vec<Rc<f64>> {
    let Sizes { resistance, added_resistance, capacitance, fastest, slowest, .. } = *sizes;
    let pair = |k: usize| {
        let share = if k == 0 { draw.between(0.3, 1.0) } else { draw.between(0.1, 0.6) };
        let first_time = if has_sweeps { draw.between(fastest, knee(sizes)) } else { resistance * capacitance };
        if k == 0 {
            // A spectrum can resolve a first capacitor that is a small part of the cell.
            let resolved = if has_sweeps { draw.between(0.01, 1.0) } else { 1.0 };
            return Rc { r: resistance, c: share * resolved * capacitance };
        }
        let time = first_time * (slowest / first_time).max(30.0).powf(k as f64 / count as f64) * draw.between(0.5, 2.0);
        Rc { r: (time / (share * capacitance)).max(0.3 * added_resistance), c: share * capacitance }
    };
    (0..count).map(pair).collect()
}

/// R‖C from the fastest time that shows beside the cell's own R·C to far beyond the data.
fn grid(sizes: &Sizes) -> Vec<Zarc<f64>> {
    let own_time = sizes.resistance * sizes.capacitance;
    let first = sizes.fastest.max(1e-4 * sizes.slowest).max(0.02 * own_time).min(sizes.slowest);
    let times = (0..MOST_GRID_POINTS).map(|k| first * (GRID_SPACING * f64::from(k)).exp());
    let link = |tau: f64| Zarc { r: priors::grid_resistance(tau, DISPERSION, sizes), tau, d: 1.0 };
    times.take_while(|&tau| tau < 30.0 * sizes.slowest).map(link).collect()
}
