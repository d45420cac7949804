//! The ripple of a signal, period by period.

use crate::range::Range;

pub struct Ripple {
    /// The switching period, in s.
    period: f64,
    /// How many periods have ended.
    periods: f64,
    /// The value at the start of this period, once there is one.
    first: Option<f64>,
    range: Range,
    /// The sum of the ended periods' ripples.
    sum: f64,
}

impl Ripple {
    pub fn new(period: f64) -> Self {
        Self { period, periods: 0.0, first: None, range: Range::EMPTY, sum: 0.0 }
    }

    pub fn push(&mut self, time: f64, value: f64) {
        let first = *self.first.get_or_insert(value);
        self.range.include(value);
        if time >= (self.periods + 1.0) * self.period * (1.0 - 1e-9) {
            // A triangle that drifts by d over its period spans d/2 more.
            self.sum += (self.range.width() - 0.5 * (value - first).abs()).max(0.0);
            (self.first, self.range) = (Some(value), Range { min: value, max: value });
            self.periods += 1.0;
        }
    }

    /// The mean peak to peak, if there were at least two periods.
    pub fn mean(&self) -> Option<f64> {
        (self.periods >= 2.0).then(|| self.sum / self.periods)
    }
}
