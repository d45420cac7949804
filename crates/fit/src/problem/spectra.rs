//! A template against spectra, with analytic derivatives.

use crate::dataset::{Dataset, PreparedSpectrum};
use crate::features::DataFeatures;
use crate::options::{ModelFamily, Objective};
use crate::template::Template;
use scspice_cell::{Complex64, Key, Model, Sweep};
use scspice_common::least_squares::NormalEquations;
use std::f64::consts::TAU;

/// Far above the data, Re Z keeps this share of what a spectrum's fast end leads to, and of what a log's steps show.
const KEPT_OF_A_SPECTRUM: f64 = 0.95;
const KEPT_OF_A_STEP: f64 = 0.5;
/// Who asks for a free network wants the closest one, which keeps this share.
const KEPT_BY_A_FREE_NETWORK: f64 = 0.72;
/// Falling short of that by this share costs as much as one bad point.
const FLOOR_DEVIATION: f64 = 0.04;
/// Where a model misses the data anyway, the floor counts no more than this part of a point does.
const FLOOR_WEIGHT: f64 = 0.04;
/// How many times above the data that is checked.
const FAR_ABOVE: f64 = 1e3;
/// Room is made for this many unknowns at once, since growing a list costs as much as several points.
const USUAL_UNKNOWNS: usize = 32;

/// The parameters at one condition, and for each unknown its parameter and ∂parameter/∂unknown.
fn values(template: &Template, voltage: f64, temperature: f64) -> (Model<f64>, Vec<(usize, f64)>) {
    let (mut partials, mut chain, mut position_in_model) = (Vec::new(), Vec::with_capacity(USUAL_UNKNOWNS), 0);
    let values = template.model.map(|key, parameter| {
        let mut value = parameter.evaluate(template.span, voltage, temperature, &mut partials);
        // A spectrum sees dv/di = r / (1 − v·per_volt) of a leakage that is exponential in voltage.
        if let Some(voltage_slope) = parameter.voltage_slope.filter(|_| key == Key::LEAKAGE) {
            let position = template.span.clamp(voltage) / template.span.high;
            let factor = 1.0 / (1.0 - position * voltage_slope.slope);
            value *= factor;
            partials.iter_mut().for_each(|partial| *partial *= factor);
            partials[parameter.terms()] += value * factor * position;
        }
        chain.extend(partials.drain(..).map(|partial| (position_in_model, partial)));
        position_in_model += 1;
        value
    });
    (values, chain)
}

/// Two residuals for each point, times `weight`. Adds their normal equations if asked.
pub fn residuals(
    template: &Template,
    spectrum: &PreparedSpectrum,
    objective: Objective,
    weight: f64,
    normal: Option<&mut NormalEquations>,
) -> Vec<f64> {
    let (values, chain) = values(template, spectrum.bias, spectrum.temperature());
    let capacitance = |omega: f64, z: Complex64| -1.0 / (omega * z.im);
    let (lowest, count) = (spectrum.points[0], spectrum.points.len());
    let mean_resistance = spectrum.points.iter().map(|point| point.impedance.re.abs()).sum::<f64>() / count as f64;
    let full = capacitance(TAU * lowest.frequency, lowest.impedance).abs();
    let (sweep, mut residuals, mut gradient) =
        (Sweep::new(&values), Vec::with_capacity(2 * count), Vec::with_capacity(chain.len()));
    let mut jacobian = Vec::new();
    for (index, point) in spectrum.points.iter().enumerate() {
        let (omega, measured) = (TAU * point.frequency, point.impedance);
        let z = if normal.is_some() { sweep.gradient(omega, &mut gradient) } else { sweep.impedance(omega) };
        // The weight of Re Z, the second residual, and that one's slope in Im Z.
        let (real, imaginary, slope) = match objective {
            Objective::Relative => {
                let scale = weight / measured.norm_sqr().sqrt();
                (scale, (z.im - measured.im) * scale, scale)
            }
            Objective::ResistanceAndCapacitance => {
                let (theirs, ours) = (capacitance(omega, measured), capacitance(omega, z));
                // Near and past the resonance with the inductance, C means nothing.
                let means_something = (0.0..1.5 * full).contains(&theirs) && -measured.im > 0.02 * measured.re;
                let scale = if means_something { weight / full } else { 0.0 };
                (weight / mean_resistance, (ours - theirs) * scale, -ours / z.im * scale)
            }
        };
        residuals.extend([(z.re - measured.re) * real, imaginary]);
        // The first gradient says how many columns there are, and without one there are none.
        jacobian.resize(2 * count * gradient.len(), 0.0);
        for (parameter, partial) in gradient.iter().enumerate() {
            let row = 2 * (parameter * count + index);
            jacobian[row..row + 2].copy_from_slice(&[partial.re * real, partial.im * slope]);
        }
    }
    if let Some(normal) = normal {
        normal.add_by_columns(&jacobian, &residuals, &chain);
    }
    residuals
}

/// The least Re Z far above the data.
///
/// An R‖C that is faster than the data is a resistor to it, and can even cancel an inductance. A fit would use that
/// freely, and its cell would have no resistance in a converter.
#[derive(Clone, Copy, Debug)]
pub struct ResistanceFloor {
    omega: f64,
    voltage: f64,
    temperature: f64,
    resistance: f64,
}

impl ResistanceFloor {
    pub fn all(data: &Dataset, features: &DataFeatures, kind: Option<ModelFamily>) -> Vec<Self> {
        let kept = if kind == Some(ModelFamily::Free) { KEPT_BY_A_FREE_NETWORK } else { KEPT_OF_A_SPECTRUM };
        let of_spectrum = |spectrum: &PreparedSpectrum| {
            let top = spectrum.points[spectrum.points.len() - 1];
            let least = spectrum.points.iter().map(|point| point.impedance.re).fold(f64::MAX, f64::min);
            // An arc that has not closed at the top has up to about twice its height still to go.
            let closed = (least + 2.0 * top.impedance.im.min(0.0)).max(0.1 * least);
            let (omega, resistance) = (FAR_ABOVE * TAU * top.frequency, kept * closed);
            Self { omega, voltage: spectrum.bias, temperature: spectrum.temperature(), resistance }
        };
        let of_logs = data.logs.first().filter(|_| !features.has_spectra).map(|log| Self {
            omega: FAR_ABOVE / features.scales.shortest_time,
            voltage: data.middle_voltage(),
            temperature: log.temperature(),
            resistance: features.scales.resistance * if features.has_current_steps { KEPT_OF_A_STEP } else { 0.01 },
        });
        data.spectra.iter().map(of_spectrum).chain(of_logs).filter(|floor| floor.resistance > 0.0).collect()
    }

    /// 0 if the floor is kept. Adds the normal equations if asked.
    pub fn residual(&self, template: &Template, weight: f64, normal: Option<&mut NormalEquations>) -> f64 {
        let (values, chain) = values(template, self.voltage, self.temperature);
        let scale = (FLOOR_WEIGHT * weight).min(1.0 / FLOOR_DEVIATION) / self.resistance;
        let residual = (values.impedance(self.omega).re - self.resistance).min(0.0) * scale;
        if let Some(normal) = normal.filter(|_| residual < 0.0) {
            let mut gradient = Vec::new();
            Sweep::new(&values).gradient(self.omega, &mut gradient);
            let jacobian: Vec<f64> = gradient.iter().map(|partial| partial.re * scale).collect();
            normal.add_by_columns(&jacobian, &[residual], &chain);
        }
        residual
    }
}
