//! How a value depends on voltage and temperature.

use scspice_common::units::round_to_digits;
use serde::{Deserialize, Serialize};
use std::f64::consts::PI;

/// The temperature at which a law has its plain value, in °C.
pub const REFERENCE_TEMPERATURE: f64 = 25.0;

/// The lowest value of a law's factor 1 + tc1·ΔT + tc2·ΔT². Far from 25 °C the factor is held at this value.
pub const MIN_TEMPERATURE_FACTOR: f64 = 0.05;

/// How a parameter x depends on the voltage v and the temperature T:
///
/// x(v, T) = (a₀ + a₁·v + a₂·v² + …) · exp(per_volt·v + per_kelvin·ΔT) · (1 + tc1·ΔT + tc2·ΔT²), with ΔT = T − 25 °C
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Law {
    /// The polynomial, constant term first.
    pub coefficients: Vec<f64>,
    /// The exponential rate of change with voltage, in 1/V.
    pub per_volt: f64,
    /// The exponential rate of change with temperature, in 1/K.
    pub per_kelvin: f64,
    /// The temperature coefficients tc1 and tc2, as SPICE has them, in 1/K and 1/K².
    pub tc: [f64; 2],
}

/// The voltages between which laws apply. Beyond them each law holds its edge value.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Span {
    /// The lowest voltage, in V.
    pub low: f64,
    /// The highest voltage, in V.
    pub high: f64,
}

/// The point at which a law is lowest or highest.
#[derive(Clone, Copy)]
pub(crate) struct Extremum {
    /// The voltage at that point, in V.
    pub voltage: f64,
    /// The law's value at that voltage and 25 °C.
    pub value: f64,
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

    /// The span's Chebyshev-Lobatto points, which include both ends; a single point is the middle.
    pub fn nodes(self, count: usize) -> Vec<f64> {
        let fraction = |k: usize| if count == 1 { 0.5 } else { 0.5 - 0.5 * (PI * k as f64 / (count - 1) as f64).cos() };
        (0..count).map(|k| self.at(fraction(k))).collect()
    }

    /// The Bernstein polynomials of `terms` terms at a voltage. They are positive within the span and sum to 1.
    pub fn bernstein(self, terms: usize, voltage: f64) -> Vec<f64> {
        let x = (self.clamp(voltage) - self.low) / (self.high - self.low);
        let mut binomial = 1.0;
        let mut basis = Vec::with_capacity(terms);
        for k in 0..terms {
            basis.push(binomial * x.powi(k as i32) * (1.0 - x).powi((terms - 1 - k) as i32));
            binomial *= (terms - 1 - k) as f64 / (k + 1) as f64;
        }
        basis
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
        let mut differences: Vec<f64> = nodes.iter().map(|&voltage| function(voltage)).collect();
        if differences.iter().all(|&sample| sample == differences[0]) {
            return differences[0].into();
        }
        // Turn the samples into Newton's divided differences.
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
        Self::interpolating(span, terms, |voltage| {
            span.bernstein(terms, voltage).iter().zip(weights).map(|(basis, weight)| basis * weight).sum()
        })
    }

    /// The value at a voltage and a temperature in °C.
    pub fn at(&self, voltage: f64, temperature: f64) -> f64 {
        let polynomial = self.coefficients.iter().rev().fold(0.0, |sum, coefficient| sum * voltage + coefficient);
        let exponential = if self.per_volt == 0.0 { 1.0 } else { (self.per_volt * voltage).exp() };
        polynomial * exponential * self.temperature_factor(temperature)
    }

    /// The factor by which a temperature in °C changes the value.
    pub fn temperature_factor(&self, temperature: f64) -> f64 {
        let rise = temperature - REFERENCE_TEMPERATURE;
        let [tc1, tc2] = self.tc;
        let exponential = if self.per_kelvin * rise == 0.0 { 1.0 } else { (self.per_kelvin * rise).exp() };
        exponential * (1.0 + (tc1 + tc2 * rise) * rise).max(MIN_TEMPERATURE_FACTOR)
    }

    /// The law that is 1 at 25 °C, and follows temperature as this one does.
    pub fn temperature_law(&self) -> Self {
        Self { per_kelvin: self.per_kelvin, tc: self.tc, ..1.0.into() }
    }

    /// The value at a voltage and 25 °C.
    pub fn nominal(&self, voltage: f64) -> f64 {
        self.at(voltage, REFERENCE_TEMPERATURE)
    }

    /// The small-signal resistance dv/di of a resistor i = v / r(v): r / (1 − v·r′/r).
    pub fn differential_resistance(&self, span: Span, voltage: f64, temperature: f64) -> f64 {
        let resistance = self.at(span.clamp(voltage), temperature);
        if span.clamp(voltage) != voltage {
            return resistance;
        }
        // Horner's rule gives the polynomial and its slope together.
        let (mut polynomial, mut slope) = (0.0, 0.0);
        for coefficient in self.coefficients.iter().rev() {
            slope = slope * voltage + polynomial;
            polynomial = polynomial * voltage + coefficient;
        }
        resistance / (1.0 - voltage * (slope / polynomial + self.per_volt))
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
        self.coefficients.iter().all(|&coefficient| coefficient == 0.0)
    }

    /// The integral of the polynomial from 0 V to v.
    pub fn integral(&self) -> Self {
        let terms = self.coefficients.iter().enumerate().map(|(power, coefficient)| coefficient / (power + 1) as f64);
        Self::polynomial([0.0].into_iter().chain(terms).collect())
    }

    /// The law rounded to the fewest digits that keep it within a relative `tolerance`, over a span and from −40 to
    /// 70 °C.
    pub fn rounded(&self, span: Span, tolerance: f64) -> Self {
        let voltages = span.nodes(9);
        for digits in 3..12 {
            let rounded = Self {
                coefficients: self.coefficients.iter().map(|&term| round_to_digits(term, digits)).collect(),
                per_kelvin: round_to_digits(self.per_kelvin, digits),
                ..*self
            };
            let is_close = |voltage, temperature| {
                let exact = self.at(voltage, temperature);
                (rounded.at(voltage, temperature) - exact).abs() <= tolerance * exact.abs()
            };
            if voltages.iter().all(|&voltage| is_close(voltage, -40.0) && is_close(voltage, 70.0)) {
                return rounded;
            }
        }
        self.clone()
    }

    /// The law multiplied by a constant.
    pub fn times(&self, factor: f64) -> Self {
        Self { coefficients: self.coefficients.iter().map(|coefficient| coefficient * factor).collect(), ..*self }
    }

    /// The law x(v / ratio), for a stack that has `ratio` times the voltage.
    pub fn stretched(&self, ratio: f64) -> Self {
        let coefficients = self.coefficients.iter().zip(0..).map(|(term, power)| term / ratio.powi(power)).collect();
        Self { coefficients, per_volt: self.per_volt / ratio, ..*self }
    }

    /// The law held at one temperature.
    pub fn at_temperature(&self, temperature: f64) -> Self {
        Self { per_kelvin: 0.0, tc: [0.0; 2], ..self.times(self.temperature_factor(temperature)) }
    }

    /// The lowest value over the span at 25 °C.
    pub fn minimum(&self, span: Span) -> f64 {
        self.lowest_point(span).value
    }

    pub(crate) fn lowest_point(&self, span: Span) -> Extremum {
        self.extremum(span, 1.0)
    }

    pub(crate) fn highest_point(&self, span: Span) -> Extremum {
        self.extremum(span, -1.0)
    }

    /// Scans the span for local minima of `sign` times the law, and narrows each down by ternary search.
    fn extremum(&self, span: Span, sign: f64) -> Extremum {
        let objective = |voltage: f64| sign * self.nominal(voltage);
        let mut best = span.low;
        if self.follows_voltage() {
            let nodes = span.nodes(48);
            for k in 0..nodes.len() {
                let (mut left, mut right) = (nodes[k.saturating_sub(1)], nodes[(k + 1).min(nodes.len() - 1)]);
                if objective(nodes[k]) > objective(left).min(objective(right)) {
                    continue;
                }
                for _ in 0..40 {
                    let third = (right - left) / 3.0;
                    if objective(left + third) < objective(right - third) {
                        right -= third;
                    } else {
                        left += third;
                    }
                }
                for candidate in [left, right] {
                    if objective(candidate).total_cmp(&objective(best)).is_lt() {
                        best = candidate;
                    }
                }
            }
        }
        Extremum { voltage: best, value: self.nominal(best) }
    }
}
