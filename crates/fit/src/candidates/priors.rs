//! What physics expects of the parameters that data leaves open, and the bounds that keep a fit physical.

use super::{Candidate, Structure};
use crate::features::{DataFeatures, Scales};
use crate::parameter::Parameter;
use crate::template::Template;
use scspice_cell::{Key, Role};
use scspice_common::units::round_to_digits;

/// 1 − d of an activated-carbon electrode: its capacitance grows by this much for each factor e in time. Kim et al.
/// measure 0.011 to 0.013, and Diab et al.'s delayed branch adds 6 % over five such factors.
pub const DISPERSION: f64 = 0.01;
/// The range that would be as easy to defend: a third of it to three times.
pub const PLAUSIBLE_DISPERSION: [f64; 2] = [0.003, 0.03];
/// ln of the ratio between neighbouring time constants of the dispersive chain.
pub const GRID_SPACING: f64 = 1.8;
/// No sound cell leaks with a shorter time constant, in s.
pub const SHORTEST_SELF_DISCHARGE: f64 = 3e3;
/// No ZARC is slower than this many times the slowest that the data resolves.
pub const SLOWEST_ARC: f64 = 5.0;
/// The share of a cell's capacitance that a slow or redox branch usually has (Diab et al. find 6 and 8 %).
pub const SLOW_SHARE: f64 = 0.1;
/// The share of the added resistance that the pores give to each of the grid's fastest links.
const PORE_SHARE: f64 = 0.1;
/// After this many times the cell's own R·C, the pores have filled.
const PORES_FILLED: f64 = 5.0;

/// ln of the factor by which a value may miss what is expected: tightly held, loosely, and hardly at all.
const TIGHT: f64 = 0.2;
const LOOSE: f64 = 1.0;
const FAINT: f64 = 2.0;

/// The resistance of the grid's link at `tau`.
///
/// A capacitance that grows as t^dispersion is a chain with r = dispersion·spacing·τ/C. Within the cell's own R·C the
/// pores add some of the added resistance.
pub fn grid_resistance(tau: f64, dispersion: f64, scales: &Scales) -> f64 {
    let pores = PORE_SHARE * scales.added_resistance * (-tau / (scales.resistance * scales.capacitance)).exp();
    dispersion * GRID_SPACING * tau / scales.capacitance + pores
}

/// A start with its bounds and priors.
pub fn with_priors(candidate: Candidate, start: &Template, features: &DataFeatures) -> Template {
    let scales = &features.scales;
    let around = |parameter: &Parameter, value: f64| parameter.with_prior(value, LOOSE, [value / 3.0, 3.0 * value]);
    start.map_parameters(|key, parameter| {
        let link = key.index.filter(|&k| key.is_in_zarc() && k >= candidate.zarcs);
        if let Some(k) = link {
            return on_the_grid(key, parameter, start.model.zarcs[k].tau.first_weight(), features);
        }
        let (parameter, is_core) = (bounded(key, parameter, features), !key.is_in_zarc() && !key.is_in_redox());
        let is_series = key == Key::SERIES_RESISTANCE || (is_core && key.index == Some(0) && key.name == "r");
        match key.name {
            "gamma" if candidate.structure == Structure::ColeCole => Parameter::fixed(1.0.into()),
            // A slow branch that a log hardly sees could otherwise grow as large as the cell.
            "c" if key.index > Some(0) && !features.has_spectra => around(&parameter, SLOW_SHARE * scales.capacitance),
            "d" if is_core && features.is_single_load => {
                let plausible = PLAUSIBLE_DISPERSION.map(|dispersion| 1.0 - dispersion);
                Parameter::free(key, 1.0 - DISPERSION).with_prior(1.0 - DISPERSION, TIGHT * DISPERSION, plausible)
            }
            _ if is_series && !features.shows_resistance => around(&parameter, scales.resistance),
            _ => parameter,
        }
    })
}

/// What is far slower than the data could hide any capacitance, and would show it in a long simulation.
pub fn bounded(key: Key, parameter: &Parameter, features: &DataFeatures) -> Parameter {
    let scales = &features.scales;
    // A cell from a laboratory may leak far more than a sound one, which its cycles then show.
    let least_leakage =
        (SHORTEST_SELF_DISCHARGE / scales.capacitance).min(features.cycle_leakage.unwrap_or(f64::MAX) / 3.0);
    match (key.role(), key.index) {
        _ if key == Key::LEAKAGE => parameter.with_lower_bound(least_leakage),
        (Role::Capacitance, Some(_)) => parameter.with_upper_bound(scales.max_capacitance),
        (Role::Time, Some(_)) => parameter.with_upper_bound(SLOWEST_ARC * scales.longest_time),
        (Role::Time, None) => parameter.with_upper_bound(2.0 * SLOWEST_ARC * scales.longest_time),
        _ => parameter.clone(),
    }
}

fn on_the_grid(key: Key, parameter: &Parameter, tau: f64, features: &DataFeatures) -> Parameter {
    let scales = &features.scales;
    // What the pores add varies widely, and one load says nothing of the slow part.
    let deviation = if tau < PORES_FILLED * scales.resistance * scales.capacitance {
        FAINT
    } else if features.is_single_load {
        TIGHT
    } else {
        LOOSE
    };
    let resistance = |dispersion| grid_resistance(tau, dispersion, scales);
    match key.role() {
        Role::Exponent => Parameter::fixed(1.0.into()),
        Role::Time => Parameter::fixed(round_to_digits(tau, 3).into()),
        _ => parameter.with_prior(resistance(DISPERSION), deviation, PLAUSIBLE_DISPERSION.map(resistance)),
    }
}
