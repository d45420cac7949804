//! Which parameters follow the voltage and the temperature.

use crate::features::DataFeatures;
use crate::options::Options;
use crate::template::{Parameter, Template, VoltageSlope};
use scspice_cell::{Key, Role};

/// ln of the most that leakage may grow from 0 V to the rating, just within what a cell may have.
const STEEPEST_LEAKAGE: f64 = 19.9;
/// ln of how much a steep leakage starts by growing over the measured voltages: enough that only the top leaks.
const STARTING_STEEPNESS: f64 = 6.0;
/// More links than this are a long chain.
pub const SHORT_CHAIN: usize = 3;

/// The largest capacitance.
pub fn main_capacitance(template: &Template) -> Option<Key> {
    let capacitances = template
        .model
        .parameters()
        .into_iter()
        .filter(|(key, _)| key.role() == Role::Capacitance && !key.is_of_redox());
    let size = |slot: &Parameter| slot.law(template.span).nominal(template.span.at(0.5));
    capacitances.max_by(|a, b| size(a.1).total_cmp(&size(b.1))).map(|(key, _)| key)
}

/// Gives each parameter the laws that the data can pin down. Logs pin down only the main capacitance's, unless
/// `lavish`.
pub fn widened(template: &Template, evidence: &DataFeatures, options: &Options, lavish: bool) -> Template {
    let (main, DataFeatures { sweep_terms, trace_terms, .. }) = (main_capacitance(template), *evidence);
    let stated = |terms: usize| if terms > 1 { options.degree.map_or(terms, |degree| degree + 1) } else { 1 };
    // A long chain follows the voltage well enough by its resistances, and beside logs not even by those, since each
    // unknown then costs a run of every log.
    let is_held = |key: Key| {
        key.is_of_a_zarc()
            && template.model.zarcs.len() > SHORT_CHAIN
            && (key.role() == Role::Time || evidence.has_traces)
    };
    template.changed(|key, slot| {
        let terms = match key.role() {
            Role::Inductance => return slot.clone(),
            _ if key == Key::plain("leakage") || is_held(key) => 1,
            _ if key.is_of_redox() => sweep_terms,
            _ if Some(key) == main => sweep_terms.max(trace_terms),
            Role::Time if lavish && key.index.is_none() => sweep_terms.max(trace_terms.min(3)),
            Role::Capacitance | Role::Resistance if lavish => sweep_terms.max(trace_terms.min(3)),
            _ => sweep_terms,
        };
        slot.widened(stated(terms).max(slot.logs.len()), evidence.has_temperatures && key.role() != Role::Exponent)
    })
}

/// With at least this many terms in the main capacitance.
pub fn with_main_terms(template: &Template, terms: usize) -> Template {
    let main = main_capacitance(template);
    template.changed(
        |key, slot| if Some(key) == main { slot.widened(terms.max(slot.logs.len()), false) } else { slot.clone() },
    )
}

/// With a leakage that rises exponentially with voltage, as where the electrolyte reacts (Tafel's law).
///
/// It starts with `time` s for its time constant at the highest measured voltage, and may be far faster there than a
/// sound cell's at rest.
pub fn with_steep_leakage(template: &Template, evidence: &DataFeatures, time: f64) -> Template {
    let mut template = template.clone();
    let free = Parameter::free(Key::plain("leakage"), time / evidence.sizes.capacitance);
    let tilt = VoltageSlope {
        log: (-STARTING_STEEPNESS / evidence.top).max(-STEEPEST_LEAKAGE),
        pivot: evidence.top,
        bounds: (-STEEPEST_LEAKAGE, 0.0),
    };
    let slot = Parameter { tilt: Some(tilt), ..free.at_least(evidence.sizes.resistance) };
    template.model.leakage = Some(slot.widened(1, evidence.has_temperatures));
    template
}
