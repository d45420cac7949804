//! Laws as expressions.

use super::{Expression, Operator::Less};
use scspice_cell::{LEAST_FACTOR, Law, REFERENCE_TEMPERATURE, Span};
use scspice_common::units::round_to_digits;

/// How close a law stays when its digits are cut. What was fitted has few digits already.
const EXACT: f64 = 2e-8;

/// A function that is a formula within a span, and goes on straight beyond it.
#[derive(Clone, Debug)]
pub struct Curve {
    /// The name of its argument.
    pub argument: &'static str,
    /// Where the formula holds.
    pub span: Span,
    /// The formula.
    pub inside: Expression,
    /// The value and the slope at the low edge, and at the high one.
    pub edges: [(f64, f64); 2],
}

impl Curve {
    /// A law at 25 °C, or one over it, which holds its edge values.
    pub(super) fn of(law: &Law, is_inverse: bool, span: Span) -> Self {
        let (law, x) = (law.rounded(span, EXACT), Expression::name("U"));
        let tilt = match law.per_volt {
            0.0 => 1.0.into(),
            rate => Expression::call("EXP", Expression::from(rate) * x.clone()),
        };
        let edges = [span.low, span.high].map(|edge| (law.nominal(edge).powi(if is_inverse { -1 } else { 1 }), 0.0));
        let inside = Expression::polynomial(&law.coefficients, &x) * tilt;
        Self { argument: "U", span, inside: if is_inverse { Expression::from(1.0) / inside } else { inside }, edges }
    }

    /// ∫₀ˣ of a polynomial. `whole` is the slope that its digits are measured against.
    pub(super) fn integral(slope: &Law, whole: f64, span: Span, argument: &'static str) -> Self {
        let with = |digits| Vec::from_iter(slope.integral().coefficients.iter().map(|&a| round_to_digits(a, digits)));
        let derivative = |terms: &[f64]| {
            Law::polynomial(terms.iter().zip(0..).skip(1).map(|(a, power)| a * f64::from(power)).collect())
        };
        let is_close = |terms: &Vec<f64>| {
            span.nodes(9)
                .iter()
                .all(|&own| (derivative(terms).nominal(own) - slope.nominal(own)).abs() <= EXACT * whole)
        };
        let terms = (3..11).map(with).find(is_close).unwrap_or_else(|| with(11));
        let edges = [span.low, span.high]
            .map(|edge| (Law::polynomial(terms.clone()).nominal(edge), derivative(&terms).nominal(edge)));
        Self { argument, span, inside: Expression::polynomial(&terms, &Expression::name(argument)), edges }
    }

    /// As a choice. One test on the usual path is what a simulator then pays for in every iteration.
    pub fn by_cases(&self) -> Expression {
        let (x, span) = (Expression::name(self.argument), self.span);
        let tangent = |edge: f64, (value, rise): (f64, f64)| {
            Expression::polynomial(&[value - rise * edge, rise].map(|own| round_to_digits(own, 8)), &x)
        };
        let (middle, half) = (span.at(0.5), (span.high - span.low) / 2.0);
        let outside =
            x.clone().choice(Less, middle, tangent(span.low, self.edges[0]), tangent(span.high, self.edges[1]));
        Expression::call("ABS", x.clone() - middle).choice(Less, half, self.inside.clone(), outside)
    }

    /// The argument, held within the span.
    pub fn held(&self) -> Expression {
        let raised = Expression::Call("MAX".into(), vec![Expression::name(self.argument), self.span.low.into()]);
        Expression::Call("MIN".into(), vec![raised, self.span.high.into()])
    }

    /// With no choice, from `inside`: the formula's value at [`Self::held`].
    pub fn by_limits(&self, inside: Expression) -> Expression {
        let x = Expression::name(self.argument);
        let beyond = |limit: &str, edge: f64, (_, rise): (f64, f64)| {
            Expression::from(round_to_digits(rise, 8))
                * Expression::Call(limit.into(), vec![x.clone() - edge, 0.0.into()])
        };
        inside + beyond("MIN", self.span.low, self.edges[0]) + beyond("MAX", self.span.high, self.edges[1])
    }
}

/// The factor by which a temperature in °C changes a law.
pub fn warming(law: &Law, temperature: Expression) -> Expression {
    let warmer = temperature - REFERENCE_TEMPERATURE;
    let exponential = match law.per_kelvin {
        0.0 => 1.0.into(),
        rate => Expression::call("EXP", Expression::from(rate) * warmer.clone()),
    };
    match law.tc {
        [0.0, 0.0] => exponential,
        [tc1, tc2] => {
            exponential
                * Expression::Call(
                    "MAX".into(),
                    vec![Expression::polynomial(&[1.0, tc1, tc2], &warmer), LEAST_FACTOR.into()],
                )
        }
    }
}
