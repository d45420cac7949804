//! Laws as expressions.

use super::expression::Expression;
use scspice_cell::{Law, MIN_TEMPERATURE_FACTOR, REFERENCE_TEMPERATURE, Span};
use scspice_common::units::round_to_digits;

/// The fraction by which cutting its digits may move a law. What was fitted has few digits already.
const MAX_ROUNDING_ERROR: f64 = 2e-8;
/// The significant digits of a tangent's coefficients.
const TANGENT_DIGITS: usize = 8;

/// A function that is a formula within a span, and goes on straight beyond it.
#[derive(Clone, Debug)]
pub struct Curve {
    /// The name of the function's argument.
    pub argument: &'static str,
    /// Where the formula holds.
    pub span: Span,
    /// The function within the span.
    pub formula: Expression,
    below: Tangent,
    above: Tangent,
}

/// The straight line on which a curve goes on from an edge of its span.
#[derive(Clone, Copy, Debug)]
struct Tangent {
    edge: f64,
    value: f64,
    slope: f64,
}

impl Tangent {
    fn flat(edge: f64, value: f64) -> Self {
        Self { edge, value, slope: 0.0 }
    }

    fn at(self, x: &Expression) -> Expression {
        let coefficients = [self.value - self.slope * self.edge, self.slope];
        Expression::polynomial(&coefficients.map(|coefficient| round_to_digits(coefficient, TANGENT_DIGITS)), x)
    }

    /// slope·limit(x − edge, 0), where `limit` is the one of `MIN` and `MAX` that gives 0 within the span.
    fn change_beyond_edge(self, limit: &str, x: &Expression) -> Expression {
        Expression::from(round_to_digits(self.slope, TANGENT_DIGITS))
            * Expression::Call(limit.into(), vec![x.clone() - self.edge, 0.0.into()])
    }
}

impl Curve {
    /// A law at 25 °C, which holds its edge values.
    pub(super) fn of(law: &Law, span: Span) -> Self {
        let (law, x) = (law.rounded(span, MAX_ROUNDING_ERROR), Expression::name("U"));
        let formula = Expression::polynomial(&law.coefficients, &x) * exponential(law.per_volt, x);
        let [below, above] = [span.low, span.high].map(|edge| Tangent::flat(edge, law.nominal(edge)));
        Self { argument: "U", span, formula, below, above }
    }

    /// One over a law at 25 °C, which holds its edge values.
    pub(super) fn reciprocal(law: &Law, span: Span) -> Self {
        let curve = Self::of(law, span);
        let [below, above] =
            [curve.below, curve.above].map(|tangent| Tangent::flat(tangent.edge, tangent.value.powi(-1)));
        Self { formula: Expression::from(1.0) / curve.formula, below, above, ..curve }
    }

    /// ∫₀ˣ of the polynomial `slope`, with the fewest digits that move its slope by little against `reference_slope`.
    pub(super) fn integral(slope: &Law, reference_slope: f64, span: Span, argument: &'static str) -> Self {
        let exact = slope.integral();
        let with_digits = |digits| Vec::from_iter(exact.coefficients.iter().map(|&a| round_to_digits(a, digits)));
        let is_close = |coefficients: &Vec<f64>| {
            let rounded_slope = Law::polynomial(derivative(coefficients));
            let error_at = |x: f64| (rounded_slope.nominal(x) - slope.nominal(x)).abs();
            span.nodes(9).iter().all(|&x| error_at(x) <= MAX_ROUNDING_ERROR * reference_slope)
        };
        let coefficients = (3..11).map(with_digits).find(is_close).unwrap_or_else(|| with_digits(11));
        let [below, above] = [span.low, span.high].map(|edge| Tangent {
            edge,
            value: Law::polynomial(coefficients.clone()).nominal(edge),
            slope: Law::polynomial(derivative(&coefficients)).nominal(edge),
        });
        let formula = Expression::polynomial(&coefficients, &Expression::name(argument));
        Self { argument, span, formula, below, above }
    }

    /// The whole function as a conditional, where `inside` gives the formula's value.
    ///
    /// A simulator pays for the test once for the value and once for each derivative. The cheapest test is the ceiling
    /// of x / −high, which is 0 from x = 0 to the top of the span.
    pub fn by_cases(&self, inside: Expression) -> Expression {
        let x = Expression::name(self.argument);
        let elsewhere = Expression::if_less(x.clone(), self.span.at(0.5), inside.clone(), self.above.at(&x));
        let elsewhere = Expression::if_less(x.clone(), self.span.low, self.below.at(&x), elsewhere);
        let is_elsewhere = Expression::call("CEIL", x * round_to_digits(-1.0 / self.span.high, 10));
        Expression::If(Box::new([is_elsewhere, elsewhere, inside]))
    }

    /// The argument, clamped to the span.
    pub fn clamped_argument(&self) -> Expression {
        clamped(Expression::name(self.argument), self.span)
    }

    /// The formula with `x` for its argument.
    pub fn formula_at(&self, x: &Expression) -> Expression {
        self.formula.replace_leaves(&mut |leaf| matches!(leaf, Expression::Name(_)).then(|| x.clone()))
    }

    /// The whole function at `x` with no conditional, where `clamped` is `x` clamped to the span.
    pub fn at(&self, x: &Expression, clamped: &Expression) -> Expression {
        self.formula_at(clamped) + self.below.change_beyond_edge("MIN", x) + self.above.change_beyond_edge("MAX", x)
    }

    /// The whole function with no conditional, from the formula's value at [`Self::clamped_argument`].
    pub fn by_limits(&self, clamped_value: Expression) -> Expression {
        let x = Expression::name(self.argument);
        clamped_value + self.below.change_beyond_edge("MIN", &x) + self.above.change_beyond_edge("MAX", &x)
    }
}

/// `x` clamped to a span.
pub fn clamped(x: Expression, span: Span) -> Expression {
    let at_least_low = Expression::Call("MAX".into(), vec![x, span.low.into()]);
    Expression::Call("MIN".into(), vec![at_least_low, span.high.into()])
}

/// The coefficients of a polynomial's derivative, lowest power first.
fn derivative(coefficients: &[f64]) -> Vec<f64> {
    coefficients.iter().zip(0..).skip(1).map(|(a, power)| a * f64::from(power)).collect()
}

/// The factor by which a temperature in °C changes a law.
pub fn temperature_factor(law: &Law, temperature: Expression) -> Expression {
    let rise = temperature - REFERENCE_TEMPERATURE;
    let exponential_factor = exponential(law.per_kelvin, rise.clone());
    let [tc1, tc2] = law.tc;
    if tc1 == 0.0 && tc2 == 0.0 {
        return exponential_factor;
    }
    let quadratic = Expression::polynomial(&[1.0, tc1, tc2], &rise);
    exponential_factor * Expression::Call("MAX".into(), vec![quadratic, MIN_TEMPERATURE_FACTOR.into()])
}

/// exp(rate·x), which is written as 1 for a rate of 0.
fn exponential(rate: f64, x: Expression) -> Expression {
    if rate == 0.0 { 1.0.into() } else { Expression::call("EXP", Expression::from(rate) * x) }
}
