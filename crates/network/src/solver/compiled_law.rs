//! A law in the form that the inner loop evaluates fastest.

use scspice_cell::{Law, Span};

/// x(v) = polynomial(v) · temperature_factor · exp(per_volt·v)
#[derive(Clone, Debug)]
pub struct CompiledLaw {
    /// The polynomial's coefficients, highest power first.
    coefficients: Box<[f64]>,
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
        Self {
            coefficients: law.coefficients.iter().rev().copied().collect(),
            per_volt: law.per_volt,
            steepness,
            temperature_law: law.follows_temperature().then(|| law.temperature_law().into()),
            temperature_factor: 1.0,
        }
    }

    /// Q(v) = ∫₀ᵛ c dv of a polynomial capacitance. The steepness is that of c.
    pub fn charge(capacitance: &Law, span: Span) -> Self {
        let integrated = capacitance.coefficients.iter().enumerate().map(|(power, a)| a / (power + 1) as f64);
        Self { coefficients: integrated.rev().chain([0.0]).collect(), ..Self::new(capacitance, span) }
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
        // The usual length is spelt out, since a loop this short costs more than its arithmetic.
        let polynomial = match *self.coefficients {
            [a, b, c] => (a * voltage + b) * voltage + c,
            ref coefficients => coefficients.iter().fold(0.0, |sum, a| sum * voltage + a),
        } * self.temperature_factor;
        if self.per_volt == 0.0 { polynomial } else { polynomial * (self.per_volt * voltage).exp() }
    }

    /// The polynomial's integral from 0 V.
    pub fn integral(&self, voltage: f64) -> f64 {
        let powers = (1..=self.coefficients.len()).rev();
        self.coefficients.iter().zip(powers).fold(0.0, |sum, (a, power)| (sum + a / power as f64) * voltage)
            * self.temperature_factor
    }

    /// The polynomial and its derivative.
    #[inline]
    pub fn value_and_slope(&self, voltage: f64) -> (f64, f64) {
        let (value, slope) = match *self.coefficients {
            [a, b, c, d] => {
                (((a * voltage + b) * voltage + c) * voltage + d, (3.0 * a * voltage + 2.0 * b) * voltage + c)
            }
            ref coefficients => {
                coefficients.iter().fold((0.0, 0.0), |(value, slope), a| (value * voltage + a, slope * voltage + value))
            }
        };
        (value * self.temperature_factor, slope * self.temperature_factor)
    }

    /// The polynomial's derivative.
    #[inline]
    pub fn slope(&self, voltage: f64) -> f64 {
        let (_, slope) = self.value_and_slope(voltage);
        slope
    }
}
