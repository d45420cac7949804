//! A law in the form that the inner loop evaluates fastest.

use scspice_cell::{Law, Span};

const LOWER_TERMS: usize = 5;

/// x(v) = polynomial(v) · temperature_factor · exp(per_volt·v)
#[derive(Clone, Debug)]
pub struct CompiledLaw {
    /// The polynomial's lowest powers, highest first. Their fixed number lets the compiler unroll the usual law.
    lower: [f64; LOWER_TERMS],
    /// The coefficients of any higher powers, highest first.
    higher: Box<[f64]>,
    per_volt: f64,
    /// The largest |x′/x| over the span, in 1/V. It bounds the error of holding the value during an iteration.
    pub steepness: f64,
    /// How the value follows temperature, if it does.
    temperature_law: Option<Box<Law>>,
    /// The factor that `temperature_law` gives at the temperature last set.
    temperature_factor: f64,
}

impl CompiledLaw {
    pub fn new(law: &Law, span: Span) -> Self {
        let step = 1e-4 * (span.high - span.low);
        let relative_slope = |voltage: f64| (law.nominal(voltage + step) / law.nominal(voltage) - 1.0).abs() / step;
        let steepness = if law.follows_voltage() {
            span.nodes(9).into_iter().map(relative_slope).fold(1e-30, f64::max)
        } else {
            0.0
        };
        let (lower, higher) = split(&law.coefficients);
        Self {
            lower,
            higher,
            per_volt: law.per_volt,
            steepness,
            temperature_law: law.follows_temperature().then(|| law.temperature_law().into()),
            temperature_factor: 1.0,
        }
    }

    /// Q(v) = ∫₀ᵛ c dv of a polynomial capacitance. The steepness is that of c.
    pub fn charge(capacitance: &Law, span: Span) -> Self {
        let (lower, higher) = split(&capacitance.integral().coefficients);
        Self { lower, higher, ..Self::new(capacitance, span) }
    }

    /// Evaluates the law at `temperature` °C from now on. Returns the relative change of its value.
    pub fn set_temperature(&mut self, temperature: f64) -> f64 {
        let Some(law) = &self.temperature_law else { return 0.0 };
        let previous_factor = self.temperature_factor;
        self.temperature_factor = law.temperature_factor(temperature);
        (self.temperature_factor / previous_factor - 1.0).abs()
    }

    /// Whether the value follows voltage or temperature.
    pub fn varies(&self) -> bool {
        self.steepness != 0.0 || self.temperature_law.is_some()
    }

    #[inline]
    pub fn at(&self, voltage: f64) -> f64 {
        let horner = |sum: f64, a: &f64| sum * voltage + a;
        let start = self.higher.iter().fold(0.0, horner);
        let polynomial = self.lower.iter().fold(start, horner) * self.temperature_factor;
        if self.per_volt == 0.0 { polynomial } else { polynomial * (self.per_volt * voltage).exp() }
    }

    /// The polynomial's integral from 0 V.
    pub fn integral(&self, voltage: f64) -> f64 {
        let (coefficients, powers) =
            (self.higher.iter().chain(&self.lower), (1..=self.higher.len() + LOWER_TERMS).rev());
        coefficients.zip(powers).fold(0.0, |sum, (a, power)| (sum + a / power as f64) * voltage)
            * self.temperature_factor
    }

    /// The polynomial and its derivative.
    #[inline]
    pub fn value_and_slope(&self, voltage: f64) -> (f64, f64) {
        let horner = |(value, slope): (f64, f64), a: &f64| (value * voltage + a, slope * voltage + value);
        let (value, slope) = self.lower.iter().fold(self.higher.iter().fold((0.0, 0.0), horner), horner);
        (value * self.temperature_factor, slope * self.temperature_factor)
    }

    /// x′/x, in 1/V.
    pub fn relative_slope(&self, voltage: f64) -> f64 {
        let (value, slope) = self.value_and_slope(voltage);
        slope / value + self.per_volt
    }

    /// The polynomial's derivative.
    #[inline]
    pub fn slope(&self, voltage: f64) -> f64 {
        let (_, slope) = self.value_and_slope(voltage);
        slope
    }
}

/// The coefficients of the lower powers and of the higher ones, from all of them with the constant term first.
fn split(coefficients: &[f64]) -> ([f64; LOWER_TERMS], Box<[f64]>) {
    let lower = std::array::from_fn(|k| coefficients.get(LOWER_TERMS - 1 - k).copied().unwrap_or(0.0));
    (lower, coefficients.iter().skip(LOWER_TERMS).rev().copied().collect())
}
