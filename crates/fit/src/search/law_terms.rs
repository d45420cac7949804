//! What each term of a fitted law is worth, by Wald's test.
//!
//! The curvature of the cost says by how much the cost would rise if some terms were zero and all other unknowns made
//! up for them. That needs no further fit:
//!
//! rise = aᵀ·Σ⁻¹·a, where a are the terms and Σ is their covariance

use crate::estimate::{MAX_EXPONENT_ERROR, MAX_RELATIVE_ERROR};
use crate::parameter::Parameter;
use crate::template::Template;
use scspice_cell::{Key, Role};
use scspice_common::least_squares::{DMatrix, DVector};
use std::ops::Range;

/// The curvature holds only nearby, so no unknown may make up for a term by moving much further than this.
const TRUSTED_STEP: f64 = 1.0;
/// The law of an undetermined value must be worth this many times the price, so it stays only if no other value can
/// take it over.
const DOUBT: f64 = 5.0;
/// A weight that is predicted to fall starts from at least this share of the least one, so that it stays positive.
const MIN_WEIGHT_SHARE: f64 = 0.2;

/// The unknowns of a fit, with each polynomial in powers of v / v_rated and not in Bernstein weights.
#[derive(Clone)]
pub struct LawTerms {
    values: DVector<f64>,
    covariance: DMatrix<f64>,
    laws: Vec<PrunableLaw>,
    dropped: Vec<usize>,
    /// The middle of the measured voltages, as a share of the rating.
    middle: f64,
}

/// A law that may lose terms. Both ranges are of positions among the unknowns.
#[derive(Clone)]
struct PrunableLaw {
    /// The terms that may still go: those of a polynomial but for its constant, or one slope in temperature.
    terms: Range<usize>,
    /// The whole polynomial of the value that has this law.
    polynomial: Range<usize>,
    /// The share of that value above which its standard error makes it undetermined.
    max_error: f64,
}

impl LawTerms {
    /// The terms of a fitted template, whose unknowns come first in the `curvature`. `voltage` is the middle of the
    /// measured ones.
    pub fn new(
        template: &Template,
        curvature: DMatrix<f64>,
        voltage: f64,
        keeps_degree: impl Fn(Key) -> bool,
    ) -> Option<Self> {
        let count = curvature.nrows();
        let ridge = curvature.diagonal().map(|entry| TRUSTED_STEP.powi(-2) + 1e-13 * entry);
        let covariance = (curvature + DMatrix::from_diagonal(&ridge)).cholesky()?.inverse();
        // `slopes` holds ∂term/∂unknown.
        let (mut values, mut slopes) = (DVector::zeros(count), DMatrix::identity(count, count));
        let (mut laws, mut first) = (Vec::new(), 0);
        for (key, parameter) in template.model.parameters() {
            let (terms, end) = (parameter.terms(), first + parameter.unknowns().count());
            let (polynomial, to_powers) = (first..first + terms, powers_from_weights(parameter));
            values.rows_mut(first, terms).copy_from(&to_powers.column_sum());
            slopes.view_mut((first, first), (terms, terms)).copy_from(&to_powers);
            let max_error = if key.role() == Role::Exponent { MAX_EXPONENT_ERROR } else { MAX_RELATIVE_ERROR };
            if terms > 1 && !keeps_degree(key) {
                laws.push(PrunableLaw { terms: first + 1..polynomial.end, polynomial: polynomial.clone(), max_error });
            }
            if let Some(slope) = parameter.temperature_slope {
                values[end - 1] = slope;
                laws.push(PrunableLaw { terms: end - 1..end, polynomial, max_error });
            }
            first = end;
        }
        let covariance = &slopes * covariance * slopes.transpose();
        Some(Self { values, covariance, laws, dropped: Vec::new(), middle: voltage / template.span.high })
    }

    /// Drops the highest terms of one law after another, for as long as they are worth less than `price` each.
    /// The terms that bend a straight line must be worth `bend_doubt` times as much.
    pub fn pruned(mut self, price: f64, bend_doubt: f64) -> Self {
        loop {
            let (mut least_worth, mut choice) = (price, None);
            for (index, law) in self.laws.iter().enumerate() {
                let doubt = if self.is_undetermined(law) { DOUBT } else { 1.0 };
                for lowest in law.terms.clone() {
                    let terms = lowest..law.terms.end;
                    let doubt = if lowest > law.terms.start { doubt * bend_doubt } else { doubt };
                    let worth = self.rise(terms.clone()) / (doubt * terms.len() as f64);
                    if worth < least_worth {
                        (least_worth, choice) = (worth, Some((index, terms)));
                    }
                }
            }
            let Some((index, terms)) = choice else { return self };
            self.laws[index].terms.end = terms.start;
            for term in terms {
                self.drop_term(term);
            }
        }
    }

    /// How far the cost would rise if these terms were zero.
    fn rise(&self, terms: Range<usize>) -> f64 {
        let values = self.values.rows_range(terms.clone());
        let covariance = self.covariance.view_range(terms.clone(), terms).into_owned();
        covariance.cholesky().map_or(f64::INFINITY, |factor| values.dot(&factor.solve(&values)))
    }

    /// Whether the data leaves open the value that has a law, in the middle of the measured voltages.
    fn is_undetermined(&self, law: &PrunableLaw) -> bool {
        let polynomial = law.polynomial.clone();
        let powers = DVector::from_fn(polynomial.len(), |power, _| self.middle.powi(power as i32));
        let value = self.values.rows_range(polynomial.clone()).dot(&powers);
        let variance = powers.dot(&(self.covariance.view_range(polynomial.clone(), polynomial) * &powers));
        variance.sqrt() > law.max_error * value
    }

    /// Sets term k to zero, and lets the others make up for it.
    ///
    /// a ← a − Σₖ·aₖ/Σₖₖ and Σ ← Σ − Σₖ·Σₖᵀ/Σₖₖ, where Σₖ is column k of the covariance
    fn drop_term(&mut self, k: usize) {
        let column = self.covariance.column(k).into_owned();
        self.values.axpy(-self.values[k] / column[k], &column, 1.0);
        self.covariance.ger(-1.0 / column[k], &column, &column, 1.0);
        self.dropped.push(k);
    }

    /// The `full` template without the dropped terms, at the values that make up for them.
    pub fn template(&self, full: &Template) -> Template {
        let mut first = 0;
        full.map_parameters(|_, parameter| {
            let unknowns = first..first + parameter.unknowns().count();
            first = unknowns.end;
            let kept = unknowns.clone().take(parameter.terms()).filter(|k| !self.dropped.contains(k));
            let powers: Vec<f64> = kept.map(|k| self.values[k]).collect();
            let least = MIN_WEIGHT_SHARE * parameter.log_weights.iter().copied().fold(f64::MAX, f64::min).exp();
            let mut smaller = parameter.with_weights(weights_from_powers(&powers).map(|weight| weight.max(least)));
            if smaller.temperature_slope.is_some() {
                let slope = unknowns.end - 1;
                smaller.temperature_slope = (!self.dropped.contains(&slope)).then(|| self.values[slope]);
            }
            smaller
        })
    }
}

/// The matrix of ∂aⱼ/∂ln wₖ, whose rows add up to the aⱼ themselves.
///
/// For the degree n and the Bernstein weights w, the coefficient of the power j is aⱼ = C(n, j)·Σₖ (−1)^(j−k)·C(j, k)·wₖ.
fn powers_from_weights(parameter: &Parameter) -> DMatrix<f64> {
    let terms = parameter.terms();
    DMatrix::from_fn(terms, terms, |j, k| {
        let sign = if (j + k).is_multiple_of(2) { 1.0 } else { -1.0 };
        sign * binomial(terms - 1, j) * binomial(j, k) * parameter.log_weights[k].exp()
    })
}

/// For the degree n, the Bernstein weights are wₖ = Σⱼ aⱼ·C(k, j) / C(n, j).
fn weights_from_powers(powers: &[f64]) -> impl Iterator<Item = f64> {
    (0..powers.len()).map(move |k| (0..=k).map(|j| powers[j] * binomial(k, j) / binomial(powers.len() - 1, j)).sum())
}

/// C(n, k), which is 0 for k above n.
fn binomial(n: usize, k: usize) -> f64 {
    (0..k).map(|i| n.saturating_sub(i) as f64 / (i + 1) as f64).product()
}
