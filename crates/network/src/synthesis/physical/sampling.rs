//! Laws for values that are computed from a cell's parameters.

use crate::synthesis::TEMPERATURES;
use scspice_cell::{Cell, Law, Model, REFERENCE_TEMPERATURE};

/// The voltages at which a value is sampled, and so the most terms of its law.
const VOLTAGES: usize = 13;
/// The temperatures at which a value is sampled, in °C. A law meets the first two exactly.
const SAMPLED_TEMPERATURES: [f64; 4] = [TEMPERATURES.low, TEMPERATURES.high, -10.0, 50.0];

/// A cell at some voltages and 25 °C, and then at the middle voltage and some other temperatures.
pub struct Samples<'a> {
    cell: &'a Cell,
    voltages: Vec<f64>,
    models: Vec<Model<f64>>,
}

impl<'a> Samples<'a> {
    pub fn new(cell: &'a Cell) -> Self {
        let voltages = cell.span().nodes(if cell.follows_voltage() { VOLTAGES } else { 1 });
        let mut models = Vec::from_iter(voltages.iter().map(|&v| cell.small_signal(v, REFERENCE_TEMPERATURE)));
        if cell.follows_temperature() {
            let middle = voltages[voltages.len() / 2];
            models.extend(SAMPLED_TEMPERATURES.map(|temperature| cell.small_signal(middle, temperature)));
        }
        Self { cell, voltages, models }
    }

    pub fn cell(&self) -> &'a Cell {
        self.cell
    }

    pub fn models(&self) -> impl Iterator<Item = &Model<f64>> {
        self.models.iter()
    }

    /// The shortest law within a relative `tolerance` of a positive value, which is given for each of the models.
    pub fn law(&self, values: &[f64], tolerance: f64) -> Law {
        let (by_voltage, by_temperature) = values.split_at(self.voltages.len());
        let plain = by_voltage[by_voltage.len() / 2];
        let in_voltage = self.in_voltage(by_voltage, tolerance);
        let Ok(warmed) = <[f64; 4]>::try_from(by_temperature) else { return in_voltage };
        let in_temperature = in_temperature(warmed.map(|value| value / plain), tolerance);
        Law { per_kelvin: in_temperature.per_kelvin, tc: in_temperature.tc, ..in_voltage }
    }

    fn in_voltage(&self, values: &[f64], tolerance: f64) -> Law {
        let span = self.cell.span();
        let is_close = |law: &Law| {
            let mut samples = self.voltages.iter().zip(values);
            samples.all(|(&voltage, value)| (law.nominal(voltage) / value - 1.0).abs() <= tolerance)
        };
        let lowest = values.iter().copied().fold(f64::MAX, f64::min);
        let stays_positive = |law: &Law| (0..=48).all(|k| law.nominal(span.at(f64::from(k) / 48.0)) > 0.5 * lowest);
        // A value that changes by orders of magnitude is an exponential times a gentler polynomial.
        let growth = (values[values.len() - 1] / values[0]).ln();
        let per_volt = if growth.abs() > 2.0 { growth / (span.high - span.low) } else { 0.0 };
        let flattened = Vec::from_iter(self.voltages.iter().zip(values).map(|(v, x)| x * (-per_volt * v).exp()));
        let sample_at = |voltage: f64| flattened[self.voltages.partition_point(|&node| node < voltage)];
        let full = Law::interpolating(span, values.len(), sample_at);
        let with_terms = |terms| Law { per_volt, ..Law::interpolating(span, terms, |voltage| full.nominal(voltage)) };
        let shortest = (1..values.len()).map(with_terms).find(is_close).unwrap_or(Law { per_volt, ..full.clone() });
        if stays_positive(&shortest) { shortest } else { Law { per_volt, ..Law::from_bernstein(span, &flattened) } }
    }
}

/// The law of value 1 that is closest to the factors at the [`SAMPLED_TEMPERATURES`].
fn in_temperature(factors: [f64; 4], tolerance: f64) -> Law {
    let error = |law: &Law| {
        let samples = SAMPLED_TEMPERATURES.iter().zip(factors);
        samples
            .map(|(&temperature, factor)| (law.temperature_factor(temperature) / factor - 1.0).abs())
            .fold(0.0, f64::max)
    };
    let [cold, hot] = [0, 1].map(|k| SAMPLED_TEMPERATURES[k] - REFERENCE_TEMPERATURE);
    let mean_rate = (factors[1] / factors[0]).ln() / (hot - cold);
    let simple = [0.0, mean_rate].map(|per_kelvin| Law { per_kelvin, ..1.0.into() });
    if let Some(law) = simple.into_iter().find(|law| error(law) <= tolerance) {
        return law;
    }
    // What an exponential leaves is 1 + tc1·ΔT + tc2·ΔT², through the coldest and the hottest factor.
    let with_rate = |per_kelvin: f64| {
        let [at_cold, at_hot] = [(0, cold), (1, hot)].map(|(k, by)| (factors[k] / (per_kelvin * by).exp() - 1.0) / by);
        let tc2 = (at_hot - at_cold) / (hot - cold);
        Law { per_kelvin, tc: [at_hot - tc2 * hot, tc2], ..1.0.into() }
    };
    let rates = (-200..=200).map(|k| mean_rate + 1e-4 * f64::from(k)).chain([0.0]);
    rates.map(with_rate).min_by(|a, b| error(a).total_cmp(&error(b))).unwrap_or_else(|| with_rate(mean_rate))
}
