//! Which parameters follow the voltage and the temperature.

use crate::features::DataFeatures;
use crate::options::Options;
use crate::parameter::{Bounds, Parameter, VoltageSlope};
use crate::template::Template;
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
        .filter(|(key, _)| key.role() == Role::Capacitance && !key.is_in_redox());
    let size = |parameter: &Parameter| parameter.law(template.span).nominal(template.span.at(0.5));
    capacitances.max_by(|a, b| size(a.1).total_cmp(&size(b.1))).map(|(key, _)| key)
}

/// Gives each parameter the laws that the data can pin down. Logs pin down only the main capacitance's, unless
/// `all_elements`.
pub fn with_laws(template: &Template, features: &DataFeatures, options: &Options, all_elements: bool) -> Template {
    let (main, DataFeatures { terms_from_spectra, terms_from_logs, .. }) = (main_capacitance(template), *features);
    let stated = |terms: usize| if terms > 1 { options.degree.map_or(terms, |degree| degree + 1) } else { 1 };
    // A long chain follows the voltage well enough by its resistances, and beside logs not even by those, since each
    // unknown then costs a run of every log.
    let is_held = |key: Key| {
        key.is_in_zarc() && template.model.zarcs.len() > SHORT_CHAIN && (key.role() == Role::Time || features.has_logs)
    };
    template.map_parameters(|key, parameter| {
        let terms = match key.role() {
            Role::Inductance => return parameter.clone(),
            _ if key == Key::LEAKAGE || is_held(key) => 1,
            _ if key.is_in_redox() => terms_from_spectra,
            _ if Some(key) == main => terms_from_spectra.max(terms_from_logs),
            Role::Time if all_elements && key.index.is_none() => terms_from_spectra.max(terms_from_logs.min(3)),
            Role::Capacitance | Role::Resistance if all_elements => terms_from_spectra.max(terms_from_logs.min(3)),
            _ => terms_from_spectra,
        };
        parameter
            .with_terms(stated(terms).max(parameter.terms()))
            .with_temperature_slope_if(features.has_several_temperatures && key.role() != Role::Exponent)
    })
}

/// With at least this many terms in the main capacitance.
pub fn with_main_terms(template: &Template, terms: usize) -> Template {
    let main = main_capacitance(template);
    template.map_parameters(|key, parameter| {
        if Some(key) == main { parameter.with_terms(terms.max(parameter.terms())) } else { parameter.clone() }
    })
}

/// With a leakage that rises exponentially with voltage, as where the electrolyte reacts (Tafel's law).
///
/// It starts with `time` s for its time constant at the highest measured voltage, and may be far faster there than a
/// sound cell's at rest.
pub fn with_steep_leakage(template: &Template, features: &DataFeatures, time: f64) -> Template {
    let mut template = template.clone();
    let free = Parameter::free(Key::LEAKAGE, time / features.scales.capacitance);
    let voltage_slope = VoltageSlope {
        slope: (-STARTING_STEEPNESS / features.top_voltage_share).max(-STEEPEST_LEAKAGE),
        pivot: features.top_voltage_share,
        bounds: Bounds { low: -STEEPEST_LEAKAGE, high: 0.0 },
    };
    let parameter =
        Parameter { voltage_slope: Some(voltage_slope), ..free.with_lower_bound(features.scales.resistance) };
    template.model.leakage = Some(parameter.with_terms(1).with_temperature_slope_if(features.has_several_temperatures));
    template
}
