//! One parameter of a model that is being fitted, and the unknowns that stand for it.

use scspice_cell::{Key, Law, REFERENCE_TEMPERATURE, Role, Span};

/// Temperature is counted in units of this many kelvin, so that its slope is of order one.
const KELVIN_SCALE: f64 = 50.0;
/// The largest temperature slope, which is just within what a cell may have.
const MAX_TEMPERATURE_SLOPE: f64 = 12.0;
/// A free parameter may move from its initial guess by this factor, either way.
const MAX_FACTOR_FROM_GUESS: f64 = 1e7;
/// No real arc in an impedance spectrum is flatter than one with this exponent.
const MIN_EXPONENT: f64 = 0.2;

/// The range within which one unknown must stay.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub low: f64,
    pub high: f64,
}

/// A normal prior on the logarithm of a parameter.
#[derive(Clone, Copy, Debug)]
pub struct Prior {
    pub mean: f64,
    pub deviation: f64,
    /// The lowest and the highest mean that would be as easy to defend.
    pub plausible_means: [f64; 2],
}

/// Multiplies a parameter by exp(slope·(v/v_rated − pivot)).
#[derive(Clone, Copy, Debug)]
pub struct VoltageSlope {
    /// The logarithm of the factor by which the parameter changes from 0 V to the rated voltage.
    pub slope: f64,
    /// The voltage at which the factor is 1, as a share of the rating. If it lies near the data, the slope is not
    /// correlated with the parameter's value.
    pub pivot: f64,
    /// The range within which the slope must stay.
    pub bounds: Bounds,
}

/// A parameter that is either fixed, or a Bernstein polynomial in voltage whose weights are fitted.
///
/// The weights are fitted as logarithms, so that the parameter is positive from 0 V to the rated voltage.
#[derive(Clone, Debug)]
pub struct Parameter {
    /// The natural logarithms of the Bernstein weights. A constant has one weight, and a fixed parameter has none.
    pub log_weights: Vec<f64>,
    pub voltage_slope: Option<VoltageSlope>,
    /// The logarithm of the factor by which the parameter changes over [`KELVIN_SCALE`].
    pub temperature_slope: Option<f64>,
    /// The range within which each of the `log_weights` must stay.
    pub bounds: Bounds,
    pub prior: Option<Prior>,
    /// The parameter's law, if it is not fitted.
    pub fixed: Option<Law>,
}

impl Parameter {
    /// A constant that is fitted from an initial guess.
    pub fn free(key: Key, guess: f64) -> Self {
        let bounds = if key.role() == Role::Exponent {
            Bounds { low: MIN_EXPONENT.ln(), high: 0.0 }
        } else {
            Bounds {
                low: (guess / MAX_FACTOR_FROM_GUESS).max(1e-14).ln(),
                high: (guess * MAX_FACTOR_FROM_GUESS).min(1e17).ln(),
            }
        };
        Self {
            log_weights: vec![guess.ln().max(bounds.low).min(bounds.high)],
            voltage_slope: None,
            temperature_slope: None,
            bounds,
            prior: None,
            fixed: None,
        }
    }

    pub fn fixed(law: Law) -> Self {
        Self {
            log_weights: Vec::new(),
            voltage_slope: None,
            temperature_slope: None,
            bounds: Bounds { low: 0.0, high: 0.0 },
            prior: None,
            fixed: Some(law),
        }
    }

    /// The number of terms of the polynomial in voltage.
    pub fn terms(&self) -> usize {
        self.log_weights.len()
    }

    /// The first Bernstein weight, which is the value of a free parameter that is constant.
    pub fn first_weight(&self) -> f64 {
        self.log_weights[0].exp()
    }

    /// Adds a prior that expects a value to within the factor exp(`deviation`).
    ///
    /// Either of the `plausible` values could be expected as well.
    pub fn with_prior(&self, expected: f64, deviation: f64, plausible: [f64; 2]) -> Self {
        let prior = Prior { mean: expected.ln(), deviation, plausible_means: plausible.map(f64::ln) };
        Self { prior: Some(prior), ..self.clone() }
    }

    pub fn with_lower_bound(&self, bound: f64) -> Self {
        let bounds = Bounds { low: bound.ln(), high: self.bounds.high.max(bound.ln()) };
        let log_weights = self.log_weights.iter().map(|log_weight| log_weight.max(bounds.low)).collect();
        Self { log_weights, bounds, ..self.clone() }
    }

    pub fn with_upper_bound(&self, bound: f64) -> Self {
        let bounds = Bounds { low: self.bounds.low.min(bound.ln()), high: bound.ln() };
        let log_weights = self.log_weights.iter().map(|log_weight| log_weight.min(bounds.high)).collect();
        Self { log_weights, bounds, ..self.clone() }
    }

    /// The parameter with other Bernstein weights, which are kept within its bounds.
    pub fn with_weights(&self, weights: impl Iterator<Item = f64>) -> Self {
        let log_weights = weights.map(|weight| weight.ln().max(self.bounds.low).min(self.bounds.high)).collect();
        Self { log_weights, ..self.clone() }
    }

    /// The parameter multiplied by a factor, as far as its bounds allow. A fixed one stays as it is.
    pub fn times(&self, factor: f64) -> Self {
        self.with_weights(self.log_weights.iter().map(|log_weight| factor * log_weight.exp()))
    }

    /// The same polynomial with another number of terms. That is exact for more terms, and approximate for fewer.
    pub fn with_terms(&self, terms: usize) -> Self {
        if self.fixed.is_some() {
            return self.clone();
        }
        let mut log_weights = self.log_weights.clone();
        // A Bernstein polynomial's degree is raised to n by wₖ = (k·wₖ₋₁ + (n − k)·wₖ) / n.
        for degree in log_weights.len()..terms {
            let weight = |k: usize| log_weights[k.min(degree - 1)].exp();
            let raised =
                |k: usize| (k as f64 * weight(k.saturating_sub(1)) + (degree - k) as f64 * weight(k)) / degree as f64;
            log_weights = (0..=degree).map(|k| raised(k).ln()).collect();
        }
        let last = log_weights.len() - 1;
        let interpolated = |k: usize| {
            let position = if terms == 1 { last as f64 / 2.0 } else { (k * last) as f64 / (terms - 1) as f64 };
            let (below, above) = (log_weights[position as usize], log_weights[(position as usize + 1).min(last)]);
            below + position.fract() * (above - below)
        };
        Self { log_weights: (0..terms).map(interpolated).collect(), ..self.clone() }
    }

    /// Gives a free parameter a temperature slope to fit, if it has none yet and `is_wanted`.
    pub fn with_temperature_slope_if(mut self, is_wanted: bool) -> Self {
        if is_wanted && self.fixed.is_none() && self.temperature_slope.is_none() {
            self.temperature_slope = Some(0.0);
        }
        self
    }

    /// The values that the optimiser varies: the log weights, then any slope in voltage, then any in temperature.
    pub fn unknowns(&self) -> impl Iterator<Item = f64> {
        let voltage_slope = self.voltage_slope.map(|factor| factor.slope);
        self.log_weights.iter().copied().chain(voltage_slope).chain(self.temperature_slope)
    }

    /// The bounds of each of the [`Parameter::unknowns`].
    pub fn unknown_bounds(&self) -> impl Iterator<Item = Bounds> {
        let temperature_bounds = Bounds { low: -MAX_TEMPERATURE_SLOPE, high: MAX_TEMPERATURE_SLOPE };
        std::iter::repeat_n(self.bounds, self.terms())
            .chain(self.voltage_slope.map(|factor| factor.bounds))
            .chain(self.temperature_slope.map(|_| temperature_bounds))
    }

    /// The parameter with new values for its [`Parameter::unknowns`], which are taken from the iterator.
    pub fn with_unknowns(&self, unknowns: &mut impl Iterator<Item = f64>) -> Self {
        let log_weights = unknowns.take(self.terms()).collect();
        let voltage_slope = match self.voltage_slope {
            Some(factor) => unknowns.next().map(|slope| VoltageSlope { slope, ..factor }),
            None => None,
        };
        let temperature_slope = if self.temperature_slope.is_some() { unknowns.next() } else { None };
        Self { log_weights, voltage_slope, temperature_slope, fixed: self.fixed.clone(), ..*self }
    }

    /// The voltage slope and its pivot, which are both 0 if the parameter has none.
    fn slope_and_pivot(&self) -> (f64, f64) {
        self.voltage_slope.map_or((0.0, 0.0), |factor| (factor.slope, factor.pivot))
    }

    /// The value at a voltage in V and a temperature in °C. Appends ∂value/∂unknown for each unknown to `partials`.
    ///
    /// value = Σ Bₖ(v)·exp(log_weightₖ + voltage_slope·(v/v_rated − pivot) + temperature_slope·(T − 25 °C)/50 K)
    pub fn evaluate(&self, span: Span, voltage: f64, temperature: f64, partials: &mut Vec<f64>) -> f64 {
        if let Some(law) = &self.fixed {
            return law.at(span.clamp(voltage), temperature);
        }
        let (voltage_slope, pivot) = self.slope_and_pivot();
        let scaled_voltage = span.clamp(voltage) / span.high - pivot;
        let scaled_temperature = (temperature - REFERENCE_TEMPERATURE) / KELVIN_SCALE;
        let log_factor = voltage_slope * scaled_voltage + self.temperature_slope.unwrap_or(0.0) * scaled_temperature;
        let first_partial = partials.len();
        partials.extend(self.log_weights.iter().map(|log_weight| (log_weight + log_factor).exp()));
        if self.terms() > 1 {
            for (partial, basis) in partials[first_partial..].iter_mut().zip(span.bernstein(self.terms(), voltage)) {
                *partial *= basis;
            }
        }
        let value: f64 = partials[first_partial..].iter().sum();
        if self.voltage_slope.is_some() {
            partials.push(value * scaled_voltage);
        }
        if self.temperature_slope.is_some() {
            partials.push(value * scaled_temperature);
        }
        value
    }

    /// The parameter as a cell states it.
    pub fn law(&self, span: Span) -> Law {
        if let Some(law) = &self.fixed {
            return law.clone();
        }
        let (voltage_slope, pivot) = self.slope_and_pivot();
        let weights: Vec<f64> =
            self.log_weights.iter().map(|log_weight| (log_weight - voltage_slope * pivot).exp()).collect();
        Law {
            per_volt: voltage_slope / span.high,
            per_kelvin: self.temperature_slope.unwrap_or(0.0) / KELVIN_SCALE,
            ..Law::from_bernstein(span, &weights)
        }
    }
}
