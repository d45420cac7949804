//! The laws that a circuit's elements follow, found from their values at some voltages and temperatures.

use super::TEMPERATURES;
use super::shape::{Shape, Sum};
use crate::analysis::operating_point;
use crate::circuit::{Circuit, Element, Kind};
use nalgebra::{DMatrix, DVector};
use scspice_cell::{Core, Law, MAX_TERMS, Model, Rc, Span, Zarc};
use scspice_common::units::{percent, round_to_digits};
use scspice_common::{Diagnostic, Note};

const VOLTAGES: usize = 200;
/// A law is exact within the first share, and is said to miss its element beyond the second.
const EXACT: f64 = 1e-7;
const NOTICEABLE: f64 = 5e-4;
/// The most by which a law may miss: in temperature, in a capacitor's charge, and in its capacitance, which has steps
/// where the charge is a table.
const MAX_IN_TEMPERATURE: f64 = 0.02;
const MAX_IN_CHARGE: f64 = 0.005;
const MAX_IN_CAPACITANCE: f64 = 0.2;

struct Sampler<'a> {
    circuits: &'a [Circuit<'a>],
    /// The node voltages for each volt across the pins.
    shares: Vec<f64>,
    span: Span,
    error: f64,
    notes: &'a mut Vec<Note>,
}

/// The model, and the largest share by which one of its laws misses.
pub fn model(
    shape: &Shape,
    circuits: &[Circuit],
    rated_voltage: f64,
    notes: &mut Vec<Note>,
) -> Result<(Model<Law>, f64), Diagnostic> {
    // A law follows the voltage behind the series resistance, so the leakage's drop across that is left out.
    let without_drop = |&share: &f64| if share > 0.8 { 1.0 } else { share };
    let shares = operating_point(&circuits[0], 1.0)?.iter().take(circuits[0].nodes()).map(without_drop).collect();
    let mut sampler = Sampler { circuits, shares, span: Span { low: 0.0, high: rated_voltage }, error: 0.0, notes };
    let mut stages = Vec::new();
    for [r, c] in shape.arms.iter().flatten().chain(&shape.redox) {
        stages.push(Rc { r: sampler.law(&[r], |values| values[0])?, c: sampler.law(&[c], |values| values[0])? });
    }
    let redox = shape.redox.as_ref().and_then(|_| stages.pop());
    let mut zarcs = Vec::new();
    for [r, c] in &shape.arcs {
        let follows_itself =
            |element: &&Element| matches!(&element.kind, Kind::Varying(formula) if formula.reads_only(element.nodes));
        if let Some(varying) = c.iter().map(|&k| &circuits[0].elements[k]).find(follows_itself) {
            return Err(varying.refused("a capacitor across a series resistor cannot follow its voltage"));
        }
        let (r, tau) = (sampler.law(&[r], |values| values[0])?, sampler.law(&[r, c], |values| values[0] * values[1])?);
        zarcs.push(Zarc { r, tau, d: 1.0.into() });
    }
    let ls = sampler.law(&[&shape.inductors], |values| values[0])?;
    if let Some(&k) = shape.inductors.first().filter(|_| !ls.is_constant()) {
        return Err(circuits[0].elements[k].refused("a cell's inductance is a constant"));
    }
    let mut rs = sampler.law(&[&shape.resistors], |values| values[0])?;
    let leaks = Vec::from_iter(&shape.leaks);
    let in_parallel = |values: &[f64]| 1.0 / values.iter().map(|value| value.recip()).sum::<f64>();
    let leakage = (!leaks.is_empty()).then(|| sampler.law(&leaks, in_parallel)).transpose()?;
    if let Some(bare) = stages.first().filter(|first| first.r.is_zero() && rs.is_zero()) {
        rs = super::in_series_with_a_bare_capacitor(bare.c.nominal(0.0).max(1e-3), sampler.notes).into();
    }
    let core = if shape.arms.len() < stages.len() { Core::Ladder(stages) } else { Core::Branches(stages) };
    let [ls, rs] = [ls, rs].map(|law| Some(law).filter(|law| !law.is_zero()));
    Ok((Model { ls, rs, zarcs, core, leakage, redox }, sampler.error))
}

impl Sampler<'_> {
    /// The law of what `combine` makes of some sums of elements; zero for no element.
    fn law(&mut self, sums: &[&Sum], combine: impl Fn(&[f64]) -> f64) -> Result<Law, Diagnostic> {
        let elements = || sums.iter().flat_map(|sum| sum.iter()).map(|&k| &self.circuits[0].elements[k]);
        let varying = elements().find(|element| element.reads_voltages());
        let Some(named) = varying.or(elements().next()) else { return Ok(0.0.into()) };
        let value = |circuit: &Circuit, bias: f64| {
            let voltages: Vec<f64> = self.shares.iter().map(|share| share * bias).collect();
            let total = |sum: &&Sum| sum.iter().map(|&k| circuit.elements[k].value(&voltages)).sum();
            sums.iter().map(total).collect::<Result<Vec<f64>, Diagnostic>>().map(|values| combine(&values))
        };
        let middle = self.span.at(0.5);
        let warmed = self.circuits.iter().map(|circuit| value(circuit, middle)).collect::<Result<Vec<_>, _>>()?;
        if warmed[0] == 0.0 {
            return Ok(0.0.into());
        }
        let count = if varying.is_some() { VOLTAGES } else { 1 };
        let biases = (0..count).map(|k| self.span.at((k as f64 + 0.5) / count as f64));
        let points =
            biases.map(|bias| Ok([bias, value(&self.circuits[0], bias)?])).collect::<Result<Vec<_>, Diagnostic>>()?;
        if !points.iter().map(|point| &point[1]).chain(&warmed).all(|value| value.is_normal() && *value > 0.0) {
            return Err(named
                .refused("the value must stay positive up to the rated voltage, and from -40 to 70 C")
                .remedy("rated_voltage", "", "gives the rating"));
        }
        let (shape, error, charge_error) = in_voltage(&points, self.span);
        if error > MAX_IN_CAPACITANCE || charge_error > MAX_IN_CHARGE {
            return Err(
                named.refused(format!("no polynomial follows its value; the closest misses by {}", percent(error)))
            );
        }
        self.missed(
            named,
            error,
            &format!("a polynomial in voltage, which keeps the charge within {}", percent(charge_error)),
        );
        let (heat, error) = in_temperature(&warmed);
        if error > MAX_IN_TEMPERATURE {
            return Err(named.refused(format!(
                "no law follows its value in temperature; the closest misses by {}",
                percent(error)
            )));
        }
        self.missed(named, error, "its law in temperature");
        let coefficients = shape.coefficients.iter().map(|&a| round_to_digits(a, 10)).collect();
        Ok(Law { coefficients, per_volt: shape.per_volt, ..heat })
    }

    fn missed(&mut self, element: &Element, error: f64, by_what: &str) {
        self.error = self.error.max(error);
        if error > NOTICEABLE {
            let label = element.card.label();
            self.notes
                .push(Note::warning(format!("{label}: its value is missed by up to {} by {by_what}", percent(error))));
        }
    }
}

/// The exponential through the first and the last point, if it is exact and no constant.
fn exponential(points: &[[f64; 2]]) -> Option<Law> {
    let ([low, first], [high, last]) = (*points.first()?, *points.last()?);
    let per_volt = round_to_digits((last / first).ln() / (high - low), 9);
    let law = Law { per_volt, ..(first * (-per_volt * low).exp()).into() };
    let is_exact = points.iter().all(|&[voltage, value]| (law.nominal(voltage) / value - 1.0).abs() < EXACT);
    (is_exact && (last / first - 1.0).abs() > NOTICEABLE).then_some(law)
}

/// An exact exponential, else the shortest exact polynomial, else the longest; with its largest error, and that of its
/// integral.
fn in_voltage(points: &[[f64; 2]], span: Span) -> (Law, f64, f64) {
    if let Some(law) = exponential(points) {
        return (law, 0.0, 0.0);
    }
    let fitted = |terms: usize| {
        let basis =
            DMatrix::from_fn(points.len(), terms, |row, k| span.bernstein(terms, points[row][0])[k] / points[row][1]);
        let weights = basis.svd(true, true).solve(&DVector::from_element(points.len(), 1.0), 0.0);
        let law = weights.map_or(points[0][1].into(), |weights| Law::from_bernstein(span, weights.as_slice()));
        let (mut error, mut missed, mut most_missed, mut charge) = (0f64, 0.0, 0f64, 0.0);
        for &[voltage, value] in points {
            error = error.max((law.nominal(voltage) / value - 1.0).abs());
            (missed, charge) = (missed + law.nominal(voltage) - value, charge + value);
            most_missed = most_missed.max(missed.abs());
        }
        // Rounding leaves terms where there are none.
        let matters = |k: usize, a: f64| a.abs() * span.high.powi(k as i32) > 1e-9 * points[0][1];
        let tidy = law.coefficients.iter().enumerate().map(|(k, &a)| if matters(k, a) { a } else { 0.0 });
        (Law::polynomial(tidy.collect()), error, most_missed / charge)
    };
    (1..MAX_TERMS).map(fitted).find(|found| found.1 < EXACT).unwrap_or_else(|| fitted(MAX_TERMS))
}

/// A law of value 1 through the coldest and the hottest value, and its largest error at the others.
fn in_temperature(values: &[f64]) -> (Law, f64) {
    let [cold, hot] = [1, 2].map(|k| TEMPERATURES[k] - TEMPERATURES[0]);
    let with_rate = |per_kelvin: f64| {
        // What the exponential leaves is 1 + tc1·ΔT + tc2·ΔT², so these are tc1 + tc2·ΔT.
        let [at_cold, at_hot] =
            [(1, cold), (2, hot)].map(|(k, by)| (values[k] / values[0] / (per_kelvin * by).exp() - 1.0) / by);
        let second = (at_hot - at_cold) / (hot - cold);
        let tidy = |rate: f64, least: f64| if rate.abs() < least { 0.0 } else { round_to_digits(rate, 8) };
        let tc = [tidy(at_hot - second * hot, 1e-12), tidy(second, 1e-14)];
        let law = Law { per_kelvin: tidy(per_kelvin, 1e-12), tc, ..1.0.into() };
        let errors = TEMPERATURES
            .iter()
            .zip(values)
            .map(|(&temperature, value)| (law.at(0.0, temperature) * values[0] / value - 1.0).abs());
        let error = errors.fold(0.0, f64::max);
        (law, error)
    };
    let (polynomial, exponential) = (with_rate(0.0), with_rate((values[2] / values[1]).ln() / (hot - cold)));
    if polynomial.1 < EXACT.max(exponential.1) { polynomial } else { exponential }
}
