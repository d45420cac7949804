//! The least and the greatest value of a signal.

#[derive(Clone, Copy, Debug)]
pub struct Range {
    pub min: f64,
    pub max: f64,
}

impl Range {
    /// The range before any value is seen.
    pub const EMPTY: Self = Self { min: f64::INFINITY, max: f64::NEG_INFINITY };

    pub fn include(&mut self, value: f64) {
        *self = Self { min: self.min.min(value), max: self.max.max(value) };
    }

    pub fn width(self) -> f64 {
        self.max - self.min
    }

    /// The largest absolute value.
    pub fn magnitude(self) -> f64 {
        self.min.abs().max(self.max.abs())
    }

    /// The width, but no less than ngspice resolves of a signal that stands still.
    pub fn swing(self) -> f64 {
        self.width().max(1e-6 * self.magnitude()).max(1e-12)
    }

    /// How far a value lies outside the range.
    pub fn distance(self, value: f64) -> f64 {
        (self.min - value).max(value - self.max).max(0.0)
    }
}
