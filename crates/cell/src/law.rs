//! How a value depends on voltage and temperature.

use scspice_common::units::round_to_digits;
use serde::{Deserialize, Serialize};
use std::f64::consts::PI;

/// The temperature at which a law has its plain value, in °C.
pub const REFERENCE_TEMPERATURE: f64 = 25.0;

/// The least that a law's factor 1 + tc1·ΔT + tc2·ΔT² may be. Far from 25 °C it is held there.
pub const LEAST_FACTOR: f64 = 0.05;

/// x(v, T) = (a₀ + a₁·v + a₂·v² + …) · exp(per_volt·v + per_kelvin·ΔT) · (1 + tc1·ΔT + tc2·ΔT²), with ΔT = T − 25 °C
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Law {
    /// The polynomial, constant term first.
    pub coefficients: Vec<f64>,
    /// In 1/V.
    pub per_volt: f64,
    /// In 1/K.
    pub per_kelvin: f64,
    /// tc1 and tc2, as SPICE has them, in 1/K and 1/K².
    pub tc: [f64; 2],
}

/// The voltages between which laws apply. Beyond them each law holds its edge value.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Span {
    /// In V.
    pub low: f64,
    /// In V.
    pub high: f64,
}

impl Span {
    /// The nearest voltage within the span.
    #[inline]
    pub fn clamp(self, voltage: f64) -> f64 {
        if voltage < self.low {
            self.low
        } else if voltage > self.high {
            self.high
        } else {
            voltage
        }
    }

    /// The voltage a `fraction` of the way from low to high.
    pub fn at(self, fraction: f64) -> f64 {
        self.low + (self.high - self.low) * fraction
    }

    /// Chebyshev-Lobatto points, which include both ends; a single point is the middle.
    pub fn nodes(self, count: usize) -> Vec<f64> {
        let fraction = |k: usize| if count == 1 { 0.5 } else { 0.5 - 0.5 * (PI * k as f64 / (count - 1) as f64).cos() };
        (0..count).map(|k| self.at(fraction(k))).collect()
    }

    /// The Bernstein polynomials of `terms` terms at a voltage. They are positive within the span and sum to 1.
    pub fn bernstein(self, terms: usize, voltage: f64) -> Vec<f64> {
        let x = (self.clamp(voltage) - self.low) / (self.high - self.low);
        let mut binomial = 1.0;
        let term = |k: usize| {
            let value = binomial * x.powi(k as i32) * (1.0 - x).powi((terms - 1 - k) as i32);
            binomial *= (terms - 1 - k) as f64 / (k + 1) as f64;
            value
        };
        (0..terms).map(term).collect()
    }
}

impl From<f64> for Law {
    fn from(value: f64) -> Self {
        Self::polynomial(vec![value])
    }
}

impl Law {
    /// A polynomial in voltage, constant term first.
    pub fn polynomial(mut coefficients: Vec<f64>) -> Self {
        while coefficients.len() > 1 && coefficients.last() == Some(&0.0) {
            coefficients.pop();
        }
        Self { coefficients, per_volt: 0.0, per_kelvin: 0.0, tc: [0.0; 2] }
    }

    /// The polynomial of `terms` terms that equals `function` at the span's nodes.
    pub fn interpolating(span: Span, terms: usize, function: impl Fn(f64) -> f64) -> Self {
        let nodes = span.nodes(terms);
        let mut differences: Vec<f64> = nodes.iter().map(|&v| function(v)).collect();
        if differences.iter().all(|&value| value == differences[0]) {
            return differences[0].into();
        }
        for order in 1..terms {
            for k in (order..terms).rev() {
                differences[k] = (differences[k] - differences[k - 1]) / (nodes[k] - nodes[k - order]);
            }
        }
        // Multiply Newton's form out, innermost factor first.
        let mut coefficients = vec![0.0; terms];
        for (node, difference) in nodes.iter().zip(&differences).rev() {
            for k in (1..terms).rev() {
                coefficients[k] = coefficients[k - 1] - node * coefficients[k];
            }
            coefficients[0] = difference - node * coefficients[0];
        }
        Self::polynomial(coefficients)
    }

    /// The polynomial with these Bernstein weights. Positive weights make it positive over the whole span.
    pub fn from_bernstein(span: Span, weights: &[f64]) -> Self {
        let terms = weights.len();
        Self::interpolating(span, terms, |v| span.bernstein(terms, v).iter().zip(weights).map(|(b, w)| b * w).sum())
    }

    /// The value at a voltage and a temperature in °C.
    pub fn at(&self, voltage: f64, temperature: f64) -> f64 {
        let polynomial = self.coefficients.iter().rev().fold(0.0, |sum, a| sum * voltage + a);
        let tilt = if self.per_volt == 0.0 { 1.0 } else { (self.per_volt * voltage).exp() };
        polynomial * tilt * self.warming(temperature)
    }

    /// The factor by which a temperature in °C changes the value.
    pub fn warming(&self, temperature: f64) -> f64 {
        let (warmer, [tc1, tc2]) = (temperature - REFERENCE_TEMPERATURE, self.tc);
        let exponential = if self.per_kelvin * warmer == 0.0 { 1.0 } else { (self.per_kelvin * warmer).exp() };
        exponential * (1.0 + (tc1 + tc2 * warmer) * warmer).max(LEAST_FACTOR)
    }

    /// The law of value 1 that follows temperature as this does.
    pub fn heat(&self) -> Self {
        Self { per_kelvin: self.per_kelvin, tc: self.tc, ..1.0.into() }
    }

    /// The value at a voltage and 25 °C.
    pub fn nominal(&self, voltage: f64) -> f64 {
        self.at(voltage, REFERENCE_TEMPERATURE)
    }

    /// The small-signal resistance dv/di of a resistor i = v / r(v): r / (1 − v·r′/r).
    pub fn differential(&self, span: Span, voltage: f64, temperature: f64) -> f64 {
        let value = self.at(span.clamp(voltage), temperature);
        if span.clamp(voltage) != voltage {
            return value;
        }
        let horner = |(value, slope): (f64, f64), a: &f64| (value * voltage + a, slope * voltage + value);
        let (polynomial, slope) = self.coefficients.iter().rev().fold((0.0, 0.0), horner);
        value / (1.0 - voltage * (slope / polynomial + self.per_volt))
    }

    /// Whether the value changes with voltage.
    pub fn follows_voltage(&self) -> bool {
        self.coefficients.len() > 1 || self.per_volt != 0.0
    }

    /// Whether the value changes with temperature.
    pub fn follows_temperature(&self) -> bool {
        self.per_kelvin != 0.0 || self.tc != [0.0; 2]
    }

    /// Whether the value never changes.
    pub fn is_constant(&self) -> bool {
        !self.follows_voltage() && !self.follows_temperature()
    }

    /// Whether the value is always zero.
    pub fn is_zero(&self) -> bool {
        self.coefficients.iter().all(|&a| a == 0.0)
    }

    /// ∫₀ᵛ of the polynomial.
    pub fn integral(&self) -> Self {
        let terms = self.coefficients.iter().enumerate().map(|(k, a)| a / (k + 1) as f64);
        Self::polynomial([0.0].into_iter().chain(terms).collect())
    }

    /// With the fewest digits that keep it within a share of its value over a span.
    pub fn rounded(&self, span: Span, share: f64) -> Self {
        let with = |digits| {
            let round = |value: f64| round_to_digits(value, digits);
            Self {
                coefficients: self.coefficients.iter().copied().map(round).collect(),
                per_kelvin: round(self.per_kelvin),
                ..*self
            }
        };
        let conditions = span.nodes(9).into_iter().flat_map(|voltage| [(voltage, -40.0), (voltage, 70.0)]);
        let is_close = |other: &Self| {
            conditions.clone().all(|(v, t)| (other.at(v, t) - self.at(v, t)).abs() <= share * self.at(v, t).abs())
        };
        (3..12).map(with).find(is_close).unwrap_or_else(|| self.clone())
    }

    /// The law multiplied by a constant.
    pub fn times(&self, factor: f64) -> Self {
        Self { coefficients: self.coefficients.iter().map(|a| a * factor).collect(), ..*self }
    }

    /// The law x(v / ratio), for a stack that has `ratio` times the voltage.
    pub fn stretched(&self, ratio: f64) -> Self {
        let coefficients = self.coefficients.iter().zip(0..).map(|(a, k)| a / ratio.powi(k)).collect();
        Self { coefficients, per_volt: self.per_volt / ratio, ..*self }
    }

    /// The law held at one temperature.
    pub fn at_temperature(&self, temperature: f64) -> Self {
        Self { per_kelvin: 0.0, tc: [0.0; 2], ..self.times(self.warming(temperature)) }
    }

    /// The voltage and value of the least of `sign`·x over the span.
    pub fn extreme(&self, span: Span, sign: f64) -> (f64, f64) {
        let signed = |v: f64| sign * self.nominal(v);
        let mut best = span.low;
        if self.follows_voltage() {
            let nodes = span.nodes(48);
            for k in 0..nodes.len() {
                let (mut left, mut right) = (nodes[k.saturating_sub(1)], nodes[(k + 1).min(nodes.len() - 1)]);
                if signed(nodes[k]) > signed(left).min(signed(right)) {
                    continue;
                }
                for _ in 0..40 {
                    let third = (right - left) / 3.0;
                    if signed(left + third) < signed(right - third) { right -= third } else { left += third }
                }
                best = [best, left, right].into_iter().min_by(|a, b| signed(*a).total_cmp(&signed(*b))).unwrap_or(best);
            }
        }
        (best, self.nominal(best))
    }

    /// The least value over the span at 25 °C.
    pub fn least(&self, span: Span) -> f64 {
        self.extreme(span, 1.0).1
    }
}
