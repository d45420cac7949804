//! The models to try, their starts, and what physics expects of them.

use crate::data::{Data, Sizes};
use crate::template::{Slot, Template};
use crate::{Kind, Options};
use scspice_cell::random::Random;
use scspice_cell::{Core, Key, Model, Rc, Role, Zarc};

/// 1 − d of an activated-carbon electrode: its capacitance grows by this much for each factor e in time. Kim et al.
/// measure 0.011 to 0.013, and Diab et al.'s delayed branch adds 6 % over five such factors.
const DISPERSION: f64 = 0.01;
/// ln of the ratio between neighbouring time constants of the dispersive chain.
const SPACING: f64 = 1.8;

/// No sound cell leaks with a shorter time constant, in s.
const SHORTEST_SELF_DISCHARGE: f64 = 3e3;

/// No ZARC is slower than this many times the slowest that the data resolves.
pub const SLOWEST_ARC: f64 = 5.0;

/// The structure of a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Branches(usize),
    Ladder(usize),
    Porous,
    ColeCole,
    HavriliakNegami,
    /// One capacitor behind a chain of R‖C, placed by the spectrum.
    Free,
    /// The same on a fixed grid of time constants, with the slow ones held to the usual dispersion.
    Dispersive,
}

#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    pub form: Form,
    pub zarcs: usize,
}

/// The candidates that the options and the data allow, and that are worth their time.
pub fn list(data: &Data, options: &Options) -> Vec<Candidate> {
    let (has_sweeps, has_traces) = (!data.sweeps.is_empty(), !data.traces.is_empty());
    let counts = |from: usize| options.branches.map_or(from..=if has_traces { 3 } else { 5 }, |count| count..=count);
    let chains = [has_sweeps.then_some(Form::Free), has_traces.then_some(Form::Dispersive)].into_iter().flatten();
    let forms: Vec<Form> = match options.kind {
        // Whatever else fits one constant load as well would predict another one worse.
        None | Some(Kind::Branches) if data.is_one_load && options.branches.is_none() && options.limits.is_empty() => {
            vec![Form::Dispersive, Form::Branches(1)]
        }
        Some(Kind::Branches) => counts(1).map(Form::Branches).collect(),
        Some(Kind::Ladder) => counts(1).map(Form::Ladder).collect(),
        Some(Kind::Porous) => vec![Form::Porous],
        Some(Kind::Relaxation) => vec![Form::ColeCole, Form::HavriliakNegami],
        Some(Kind::Free) => chains.collect(),
        None if options.branches.is_some() => {
            counts(1).map(Form::Branches).chain(counts(1).map(Form::Ladder)).collect()
        }
        None => (1..=3)
            .map(Form::Branches)
            .chain((2..=3).map(Form::Ladder))
            .chain([Form::Porous, Form::ColeCole, Form::HavriliakNegami])
            .chain(chains)
            .collect(),
    };
    let zarcs = |form: Form| match (options.zarcs, form) {
        (_, Form::Free) => 0..=0,
        (Some(count), _) => count..=count,
        (None, Form::Dispersive) => usize::from(has_sweeps)..=usize::from(has_sweeps),
        (None, _) if options.kind.is_some() || !has_sweeps => 0..=0,
        (None, Form::Porous) => 0..=2,
        (None, Form::Ladder(_)) => 0..=0,
        (None, _) => 0..=1,
    };
    forms.into_iter().flat_map(|form| zarcs(form).map(move |zarcs| Candidate { form, zarcs })).collect()
}

impl Candidate {
    pub fn label(self) -> String {
        let core = match self.form {
            Form::Branches(1) => "branches (1, R and C)".into(),
            Form::Branches(count) => format!("branches ({count})"),
            Form::Ladder(count) => format!("ladder ({count})"),
            Form::Porous => "porous".into(),
            Form::ColeCole => "relaxation (Cole-Cole)".into(),
            Form::HavriliakNegami => "relaxation (Havriliak-Negami)".into(),
            Form::Free => "free network".into(),
            Form::Dispersive => "free network on a grid".into(),
        };
        if self.zarcs == 0 { core } else { format!("{core} + {} ZARC", self.zarcs) }
    }

    /// A start drawn round the data's own proportions; seed 0 gives their very middle.
    pub fn start(self, data: &Data, sizes: &Sizes, options: &Options, seed: u64) -> Template {
        let mut random = Random::new(seed);
        let mut draw =
            |low: f64, high: f64| if seed == 0 { (low * high).sqrt() } else { random.log_between(low, high) };
        let Sizes { resistance, added_resistance: added, capacitance: c, times: [fastest, slowest], .. } = *sizes;
        // A log does not show at a glance how much resistance is slow, so each start has its own guess.
        let added =
            if data.sweeps.is_empty() && seed > 0 { draw(added, (0.2 * slowest / c).max(added)) } else { added };
        let knee = (added * c).clamp(fastest, slowest);
        let mut pairs = |count: usize| {
            let pair = |k: usize| {
                let (share, position) = (if k == 0 { draw(0.3, 1.0) } else { draw(0.1, 0.6) }, k as f64 / count as f64);
                let from = if data.sweeps.is_empty() { resistance * c } else { draw(fastest, knee).min(knee) };
                let own = if k == 0 && !data.sweeps.is_empty() { share * draw(0.01, 1.0) } else { share };
                Rc {
                    r: if k == 0 {
                        resistance
                    } else {
                        (from * (slowest.max(30.0 * from) / from).powf(position) * draw(0.5, 2.0) / (own * c))
                            .max(0.3 * added)
                    },
                    c: own * c,
                }
            };
            (0..count).map(pair).collect::<Vec<_>>()
        };
        let core = match self.form {
            Form::Branches(1) | Form::Ladder(1) | Form::Free | Form::Dispersive => {
                let only = vec![Rc { r: resistance, c }];
                if let Form::Ladder(_) = self.form { Core::Ladder(only) } else { Core::Branches(only) }
            }
            Form::Branches(count) => Core::Branches(pairs(count)),
            Form::Ladder(count) => Core::Ladder(pairs(count)),
            Form::Porous => {
                Core::Porous { re: 3.0 * added * draw(0.05, 2.0), q: c, d: 1.0 - DISPERSION * draw(0.1, 10.0) }
            }
            Form::ColeCole | Form::HavriliakNegami => {
                let gamma = if self.form == Form::ColeCole { 1.0 } else { draw(0.6, 1.0) };
                Core::Relaxation { c, tau: added * c * draw(0.03, 10.0), delta: draw(0.5, 0.98), gamma }
            }
        };
        let limited = |name: &str| options.limits.iter().any(|limit| limit.0.starts_with(name));
        let mut values = Model {
            ls: (!data.sweeps.is_empty() || limited("ls")).then_some(sizes.inductance.max(1e-12)),
            rs: (!core.is_lumped() || limited("rs")).then(|| resistance * draw(0.7, 1.0)),
            zarcs: (0..self.zarcs)
                .map(|_| Zarc {
                    r: added * draw(0.05, 1.0),
                    tau: draw(fastest, (3.0 * knee).min(slowest)),
                    d: draw(0.55, 1.0),
                })
                .collect(),
            // Over a short time leakage would only stand in for something else, and then empty the cell in minutes.
            leakage: (data.longest_watch() > 300.0 || limited("leakage"))
                .then_some(100.0 * slowest.max(SHORTEST_SELF_DISCHARGE) / c),
            redox: (limited("redox") || (data.traces.is_empty() && data.longest_watch() > 1000.0 && !core.is_lumped()))
                .then_some(Rc { r: 3.0 * slowest / c, c: 0.1 * c }),
            core,
        };
        let mut grid = Vec::new();
        if self.form == Form::Dispersive {
            let first = data
                .traces
                .iter()
                .map(|trace| trace.record.duration())
                .fold(slowest, f64::min)
                .min(fastest.max(1e-4 * slowest).max(0.02 * resistance * c));
            grid = (0..16)
                .map(|k| first * (SPACING * f64::from(k)).exp())
                .take_while(|&tau| tau < 30.0 * slowest)
                .collect();
            values.zarcs.extend(grid.iter().map(|&tau| Zarc {
                r: DISPERSION * SPACING * tau / c + 0.1 * added * (-tau / (resistance * c)).exp(),
                tau,
                d: 1.0,
            }));
        }
        Template::new(self.label(), &values, data.span).changed(|key, slot| {
            let tau = key.index.filter(|_| key.group == "zarcs").and_then(|k| grid.get(k.checked_sub(self.zarcs)?));
            let slot = &match key.name {
                "leakage" => Slot { bounds: ((SHORTEST_SELF_DISCHARGE / c).ln(), slot.bounds.1), ..slot.clone() },
                // What is far slower than the data could hide any capacitance, and would show it in a long simulation.
                "c" if key.index.is_some() => slot.at_most(sizes.most_capacitance),
                "tau" => slot.at_most(slowest * if key.index.is_some() { SLOWEST_ARC } else { 2.0 * SLOWEST_ARC }),
                _ => slot.clone(),
            };
            match (key.name, tau) {
                ("gamma", _) if self.form == Form::ColeCole => Slot::fixed(1.0.into()),
                ("d", Some(_)) => Slot::fixed(1.0.into()),
                ("tau", Some(&tau)) => Slot::fixed(scspice_cell::units::round_to_digits(tau, 3).into()),
                // Within a few of the cell's own R·C the pores add to the dispersion, by an amount that varies widely.
                (_, Some(&tau)) => slot.clone().expected(if tau < 5.0 * resistance * c {
                    2.0
                } else if data.is_one_load {
                    0.2
                } else {
                    1.0
                }),
                // A slow branch that a log hardly sees could otherwise grow as large as the cell.
                ("c", None) if key.index > Some(0) && data.sweeps.is_empty() => {
                    Slot { prior: Some(((0.1 * c).ln(), 1.0)), ..slot.clone() }
                }
                ("d", None) if key.group.is_empty() && data.is_one_load => {
                    Slot::free(key, 1.0 - DISPERSION).expected(0.2 * DISPERSION)
                }
                _ => slot.clone(),
            }
        })
    }
}

/// The largest capacitance.
pub fn main_capacitance(template: &Template) -> Option<Key> {
    let capacitances = template
        .model
        .parameters()
        .into_iter()
        .filter(|(key, _)| key.role() == Role::Capacitance && key.group != "redox");
    let size = |slot: &Slot| slot.law(template.span).nominal(template.span.at(0.5));
    capacitances.max_by(|a, b| size(a.1).total_cmp(&size(b.1))).map(|(key, _)| key)
}

/// Gives each parameter the laws that the data can pin down. Logs pin down only the main capacitance's, unless
/// `lavish`.
pub fn widened(template: &Template, data: &Data, options: &Options, lavish: bool) -> Template {
    let main = main_capacitance(template);
    let stated = |terms: usize| if terms > 1 { options.degree.map_or(terms, |degree| degree + 1) } else { 1 };
    // A long chain follows the voltage well enough by its resistances, and beside logs not even by those, since each
    // unknown then costs a run of every log.
    let is_held = |key: Key| {
        key.group == "zarcs" && template.model.zarcs.len() > 3 && (key.name == "tau" || !data.traces.is_empty())
    };
    template.changed(|key, slot| {
        let terms = match key.role() {
            Role::Inductance => return slot.clone(),
            _ if key.name == "leakage" || is_held(key) => 1,
            _ if key.group == "redox" => data.sweep_terms(),
            _ if Some(key) == main => data.sweep_terms().max(data.trace_terms()),
            Role::Capacitance | Role::Resistance if lavish => data.sweep_terms().max(data.trace_terms().min(3)),
            _ => data.sweep_terms(),
        };
        slot.widened(stated(terms).max(slot.logs.len()), data.has_temperatures() && key.role() != Role::Exponent)
    })
}
