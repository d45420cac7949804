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

/// A function's value at one argument.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Evaluation {
    /// The function's argument.
    pub argument: f64,
    /// The function's value there.
    pub value: f64,
}

/// Finds where a falling function crosses zero between `low` and `high`, by the Illinois method.
///
/// This is regula falsi, in which the value at one end is halved whenever the other end moves twice in a row. It stops
/// once |value| ≤ `tolerance`, and returns the argument last evaluated, so that whatever `function` left behind belongs
/// to the result. If nothing needs evaluating, or the function is not positive at `low`, it returns `high`'s argument.
pub fn illinois<E>(
    mut low: Evaluation,
    mut high: Evaluation,
    tolerance: f64,
    max_iterations: usize,
    mut function: impl FnMut(f64) -> Result<f64, E>,
) -> Result<f64, E> {
    let mut latest = high;
    let mut low_moved_last = None;
    for _ in 0..max_iterations {
        let width = high.argument - low.argument;
        if latest.value.abs() <= tolerance || width <= f64::EPSILON * high.argument.abs() || low.value <= 0.0 {
            break;
        }
        let argument = low.argument + width * low.value / (low.value - high.value);
        latest = Evaluation { argument, value: function(argument)? };
        let low_moves = latest.value > 0.0;
        let (moved, kept) = if low_moves { (&mut low, &mut high) } else { (&mut high, &mut low) };
        *moved = latest;
        if low_moved_last == Some(low_moves) {
            kept.value *= 0.5;
        }
        low_moved_last = Some(low_moves);
    }
    Ok(latest.argument)
}

/// Takes `iterations` steps of Newton's method from `start`. `value_and_slope` gives the function and its derivative.
///
/// The count is fixed, so that the result is a smooth function of whatever the equation depends on.
pub fn newton(start: f64, iterations: usize, mut value_and_slope: impl FnMut(f64) -> (f64, f64)) -> f64 {
    let mut root = start;
    for _ in 0..iterations {
        let (value, slope) = value_and_slope(root);
        root -= value / slope;
    }
    root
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

    #[test]
    fn the_illinois_method_does_not_stall_on_a_curved_function() {
        let function = |x: f64| 1.0 - x.powi(10);
        let [low, high] = [0.0, 1.3].map(|argument| Evaluation { argument, value: function(argument) });
        let root = illinois(low, high, 1e-12, 25, |x| Ok::<_, ()>(function(x))).unwrap();
        assert!((root - 1.0).abs() < 1e-12, "{root}");
    }

    #[test]
    fn the_illinois_method_passes_on_the_error_of_its_function() {
        let (low, high) = (Evaluation { argument: 0.0, value: 1.0 }, Evaluation { argument: 1.0, value: -1.0 });
        assert_eq!(illinois(low, high, 1e-12, 25, |_| Err("failed")), Err("failed"));
    }

    #[test]
    fn newtons_method_finds_a_square_root() {
        let root = newton(1.0, 6, |x| (x * x - 2.0, 2.0 * x));
        assert!((root - std::f64::consts::SQRT_2).abs() < 1e-15, "{root}");
    }
}
