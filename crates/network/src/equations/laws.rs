//! Laws as expressions.

use super::{Expression, Operator::Less};
use scspice_cell::units::round_to_digits;
use scspice_cell::{LEAST_FACTOR, Law, REFERENCE_TEMPERATURE, Span};

/// How close a law stays when its digits are cut. What was fitted has few digits already.
const EXACT: f64 = 2e-8;

/// `inside` within the span, and another expression on either side.
fn piecewise(x: &Expression, span: Span, inside: Expression, [below, above]: [Expression; 2]) -> Expression {
    let (middle, half) = (span.at(0.5), (span.high - span.low) / 2.0);
    let outside = x.clone().choice(Less, span.low + half, below, above);
    // One test on the usual path is what a simulator pays for in every iteration.
    Expression::call("ABS", x.clone() - middle).choice(Less, half, inside, outside)
}

/// A law at 25 °C, which holds its edge values beyond the span.
pub fn value(law: &Law, span: Span, x: &Expression) -> Expression {
    let law = law.rounded(span, EXACT);
    let tilt = if law.per_volt == 0.0 {
        1.0.into()
    } else {
        Expression::call("EXP", Expression::from(law.per_volt) * x.clone())
    };
    let edges = [span.low, span.high].map(|edge| round_to_digits(law.nominal(edge), 8).into());
    piecewise(x, span, Expression::polynomial(&law.coefficients, x) * tilt, edges)
}

/// ∫₀ˣ of a polynomial, going on straight beyond the span. `whole` is the slope that its digits are measured against.
pub fn integral(slope: &Law, whole: f64, span: Span, x: &Expression) -> Expression {
    let with = |digits| Vec::from_iter(slope.integral().coefficients.iter().map(|&a| round_to_digits(a, digits)));
    let derivative =
        |terms: &[f64]| Law::polynomial(terms.iter().zip(0..).skip(1).map(|(a, power)| a * f64::from(power)).collect());
    let is_close = |terms: &Vec<f64>| {
        span.nodes(9).iter().all(|&own| (derivative(terms).nominal(own) - slope.nominal(own)).abs() <= EXACT * whole)
    };
    let terms = (3..11).map(with).find(is_close).unwrap_or_else(|| with(11));
    let tangent = |edge: f64| {
        let (value, rise) = (Law::polynomial(terms.clone()).nominal(edge), derivative(&terms).nominal(edge));
        Expression::polynomial(&[value - rise * edge, rise].map(|own| round_to_digits(own, 8)), x)
    };
    piecewise(x, span, Expression::polynomial(&terms, x), [span.low, span.high].map(tangent))
}

/// The factor by which temperature changes a law.
pub fn warming(law: &Law) -> Expression {
    let warmer = Expression::Temperature - REFERENCE_TEMPERATURE;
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
