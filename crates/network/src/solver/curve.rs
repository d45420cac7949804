//! A law in the form the inner loop wants.

use scspice_cell::{Law, Span};

#[derive(Clone, Debug)]
pub struct Curve {
    /// Highest power first.
    coefficients: Box<[f64]>,
    per_volt: f64,
    /// The largest |x′/x| over the span, in 1/V. It bounds the error of holding the value during an iteration.
    pub steepness: f64,
    /// Its law in temperature, if it has one, and the factor that this now gives.
    heat: Option<Box<Law>>,
    warmth: f64,
}

impl Curve {
    pub fn new(law: &Law, span: Span) -> Self {
        let step = 1e-4 * (span.high - span.low);
        let slope = |v: f64| (law.nominal(v + step) / law.nominal(v) - 1.0).abs() / step;
        let steepness =
            if law.follows_voltage() { span.nodes(9).into_iter().map(slope).fold(1e-30, f64::max) } else { 0.0 };
        let (coefficients, heat) =
            (law.coefficients.iter().rev().copied().collect(), law.follows_temperature().then(|| law.heat().into()));
        Self { coefficients, per_volt: law.per_volt, steepness, heat, warmth: 1.0 }
    }

    /// Takes it at a temperature in °C from now on. Returns the share by which that changes it.
    pub fn warm(&mut self, temperature: f64) -> f64 {
        let Some(heat) = &self.heat else { return 0.0 };
        let before = std::mem::replace(&mut self.warmth, heat.warming(temperature));
        (self.warmth / before - 1.0).abs()
    }

    /// Q(v) = ∫₀ᵛ c dv of a polynomial capacitance. The steepness is that of c.
    pub fn charge(capacitance: &Law, span: Span) -> Self {
        let integrated = capacitance.coefficients.iter().enumerate().map(|(k, a)| a / (k + 1) as f64);
        Self { coefficients: integrated.rev().chain([0.0]).collect(), ..Self::new(capacitance, span) }
    }

    pub fn varies(&self) -> bool {
        self.steepness != 0.0 || self.heat.is_some()
    }

    #[inline]
    pub fn at(&self, voltage: f64) -> f64 {
        // The usual lengths are spelt out, since a loop this short costs more than its arithmetic.
        let polynomial = match *self.coefficients {
            [a, b, c] => (a * voltage + b) * voltage + c,
            ref all => all.iter().fold(0.0, |sum, a| sum * voltage + a),
        } * self.warmth;
        if self.per_volt == 0.0 { polynomial } else { polynomial * (self.per_volt * voltage).exp() }
    }

    /// The polynomial's integral from 0 V.
    pub fn integral(&self, voltage: f64) -> f64 {
        let powers = (1..=self.coefficients.len()).rev();
        self.coefficients.iter().zip(powers).fold(0.0, |sum, (a, power)| (sum + a / power as f64) * voltage)
            * self.warmth
    }

    /// The polynomial and its derivative.
    #[inline]
    pub fn with_slope(&self, voltage: f64) -> (f64, f64) {
        let (value, slope) = match *self.coefficients {
            [a, b, c, d] => {
                (((a * voltage + b) * voltage + c) * voltage + d, (3.0 * a * voltage + 2.0 * b) * voltage + c)
            }
            ref all => all.iter().fold((0.0, 0.0), |(value, slope), a| (value * voltage + a, slope * voltage + value)),
        };
        (value * self.warmth, slope * self.warmth)
    }
}
