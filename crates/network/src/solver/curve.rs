//! A law at a fixed temperature, in the form the inner loop wants.

use scspice_cell::{Law, Span};

#[derive(Clone, Debug)]
pub struct Curve {
    /// Highest power first.
    coefficients: Box<[f64]>,
    per_volt: f64,
    /// The largest |x′/x| over the span, in 1/V. It bounds the error of holding the value during an iteration.
    pub steepness: f64,
}

impl Curve {
    pub fn new(law: &Law, span: Span) -> Self {
        let step = 1e-4 * (span.high - span.low);
        let slope = |v: f64| (law.nominal(v + step) / law.nominal(v) - 1.0).abs() / step;
        let steepness =
            if law.follows_voltage() { span.nodes(9).into_iter().map(slope).fold(1e-30, f64::max) } else { 0.0 };
        Self { coefficients: law.coefficients.iter().rev().copied().collect(), per_volt: law.per_volt, steepness }
    }

    /// Q(v) = ∫₀ᵛ c dv of a polynomial capacitance. The steepness is that of c.
    pub fn charge(capacitance: &Law, span: Span) -> Self {
        let integrated = capacitance.coefficients.iter().enumerate().map(|(k, a)| a / (k + 1) as f64);
        Self { coefficients: integrated.rev().chain([0.0]).collect(), ..Self::new(capacitance, span) }
    }

    pub fn varies(&self) -> bool {
        self.steepness != 0.0
    }

    #[inline]
    pub fn at(&self, voltage: f64) -> f64 {
        // The usual lengths are spelt out, since a loop this short costs more than its arithmetic.
        let polynomial = match *self.coefficients {
            [a, b, c] => (a * voltage + b) * voltage + c,
            ref all => all.iter().fold(0.0, |sum, a| sum * voltage + a),
        };
        if self.per_volt == 0.0 { polynomial } else { polynomial * (self.per_volt * voltage).exp() }
    }

    /// The polynomial's integral from 0 V.
    pub fn integral(&self, voltage: f64) -> f64 {
        let powers = (1..=self.coefficients.len()).rev();
        self.coefficients.iter().zip(powers).fold(0.0, |sum, (a, power)| (sum + a / power as f64) * voltage)
    }

    /// The polynomial and its derivative.
    #[inline]
    pub fn with_slope(&self, voltage: f64) -> (f64, f64) {
        match *self.coefficients {
            [a, b, c, d] => {
                (((a * voltage + b) * voltage + c) * voltage + d, (3.0 * a * voltage + 2.0 * b) * voltage + c)
            }
            ref all => all.iter().fold((0.0, 0.0), |(value, slope), a| (value * voltage + a, slope * voltage + value)),
        }
    }
}
