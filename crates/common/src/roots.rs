//! Finding where a function of one variable changes sign.

/// An interval that holds a root.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bracket {
    /// The end before the root.
    pub low: f64,
    /// The end past the root.
    pub high: f64,
}

/// The axis on which a bracket is halved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    /// The bracket is cut at the arithmetic mean of its ends.
    Linear,
    /// The bracket is cut at the geometric mean of its ends, which suits positive values that span decades.
    Logarithmic,
}

impl Bracket {
    /// The point at which bisection cuts the bracket.
    pub fn midpoint(self, scale: Scale) -> f64 {
        match scale {
            Scale::Linear => (self.low + self.high) / 2.0,
            Scale::Logarithmic => (self.low * self.high).sqrt(),
        }
    }

    /// Halves the bracket `halvings` times, each time keeping the half in which `is_past_root` turns true.
    pub fn bisect(mut self, scale: Scale, halvings: usize, mut is_past_root: impl FnMut(f64) -> bool) -> Self {
        for _ in 0..halvings {
            let midpoint = self.midpoint(scale);
            if is_past_root(midpoint) {
                self.high = midpoint;
            } else {
                self.low = midpoint;
            }
        }
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bisection_closes_on_the_root_from_both_sides() {
        let found = Bracket { low: 0.0, high: 2.0 }.bisect(Scale::Linear, 30, |x| x * x > 2.0);
        assert!(found.low <= std::f64::consts::SQRT_2 && std::f64::consts::SQRT_2 <= found.high);
        assert_eq!(found.high - found.low, 2f64.powi(-29));
    }

    #[test]
    fn a_logarithmic_bisection_finds_a_small_root_to_the_same_relative_error() {
        let found = Bracket { low: 1e-12, high: 1.0 }.bisect(Scale::Logarithmic, 30, |x| x > 3e-11);
        assert!((found.low / 3e-11 - 1.0).abs() < 1e-7, "{found:?}");
    }
}
