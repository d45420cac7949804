//! Standard errors, correlations, and which parameters the data does not determine.

use crate::dataset::Dataset;
use crate::problem::FitTarget;
use crate::template::Template;
use crate::trial::Trial;
use scspice_cell::{Cell, REFERENCE_TEMPERATURE, Role};
use scspice_common::least_squares::{DMatrix, DVector};
use serde::Serialize;

/// A parameter is undetermined if the data alone leaves it a standard error above this share of its value.
pub const MAX_RELATIVE_ERROR: f64 = 0.5;
/// An exponent has a narrow range, so it is undetermined above this smaller share.
pub const MAX_EXPONENT_ERROR: f64 = 0.2;
/// The least size of a correlation that is reported.
const STRONG: f64 = 0.95;

/// One parameter of a fitted cell, at the middle of the measured voltages and 25 °C.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The parameter's name, as in the cell file.
    pub name: String,
    /// The fitted value, in SI units.
    pub value: f64,
    /// The symbol of the value's unit.
    pub unit: &'static str,
    /// The standard error, or None for a value that was not fitted by least squares.
    pub standard_error: Option<f64>,
    /// Whether it sits on a bound.
    pub on_bound: bool,
    /// Whether the data alone leaves it open, so that its value is arbitrary or the prior's.
    pub undetermined: bool,
    /// False if it makes up a capacitance or an ESR that the data cannot show, so that its value only stands in.
    pub measured: bool,
}

/// Two parameters that the data lets trade against each other.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Correlation {
    /// The parameters' names, as in the cell file.
    pub names: [String; 2],
    /// The correlation coefficient, from −1 to 1.
    pub coefficient: f64,
}

#[derive(Default)]
pub(crate) struct Estimates {
    pub parameters: Vec<Estimate>,
    /// The strong correlations, strongest first.
    pub correlations: Vec<Correlation>,
}

impl Estimates {
    /// Takes the leakage and the redox branch from a fit of those alone.
    pub fn replace_self_discharge(&mut self, mut fitted: Self) {
        fitted.parameters.retain(|estimate| estimate.standard_error.is_some());
        let is_replaced = |name: &String| fitted.parameters.iter().any(|estimate| estimate.name == *name);
        self.parameters.retain(|estimate| !is_replaced(&estimate.name));
        self.correlations.retain(|pair| !pair.names.iter().any(is_replaced));
        self.parameters.extend(fitted.parameters);
        self.correlations.extend(fitted.correlations);
    }
}

/// How well a trial's unknowns are known.
pub(crate) struct Covariance<'a> {
    template: &'a Template,
    /// The covariance by the data alone; None if the curvature cannot be inverted.
    by_data: Option<DMatrix<f64>>,
    /// The covariance with what is expected of the cell too.
    informed: Option<DMatrix<f64>>,
    /// The number of unknowns, with those of the logs' starts.
    unknowns: usize,
}

/// How a figure of a cell depends on what was fitted.
pub(crate) struct Sensitivity {
    /// The figure's standard error.
    pub error: f64,
    /// The figure's standard error if no prior is believed.
    pub error_by_data: f64,
    /// ∂ln figure/∂ln parameter, for each parameter of the model.
    pub shares: Vec<f64>,
}

/// The standard deviation of a value with these partial derivatives in the unknowns.
fn deviation(covariance: &Option<DMatrix<f64>>, partials: &DVector<f64>) -> f64 {
    covariance.as_ref().map_or(f64::INFINITY, |covariance| partials.dot(&(covariance * partials)).abs().sqrt())
}

impl<'a> Covariance<'a> {
    pub fn of(trial: &'a Trial, target: &FitTarget) -> Self {
        let curvatures = trial.curvatures(target);
        let unknowns = curvatures[0].nrows();
        let [by_data, informed] = curvatures.map(|curvature| {
            // The ridge stands for knowing a value to a factor of e¹⁰⁰, which only keeps the matrix invertible.
            let ridge = DMatrix::from_diagonal(&curvature.diagonal().map(|entry| 1e-4 + 1e-13 * entry));
            Some((curvature + ridge).cholesky()?.inverse())
        });
        Self { template: &trial.template, by_data, informed, unknowns }
    }

    pub fn sensitivity(&self, figure: &dyn Fn(&Cell) -> f64) -> Sensitivity {
        const STEP: f64 = 1e-6;
        let at = |unknowns: &[f64]| figure(&self.template.with_unknowns(unknowns).unchecked_cell());
        let fitted = self.template.unknowns();
        let (value, mut partials) = (at(&fitted), DVector::zeros(self.unknowns));
        for index in 0..fitted.len() {
            let mut moved = fitted.clone();
            moved[index] -= STEP;
            partials[index] = (value - at(&moved)) / STEP;
        }
        let (mut shares, mut first) = (Vec::new(), 0);
        for (_, parameter) in self.template.model.parameters() {
            shares.push(partials.rows(first, parameter.terms()).sum() / value);
            first += parameter.unknowns().count();
        }
        Sensitivity {
            error: deviation(&self.informed, &partials),
            error_by_data: deviation(&self.by_data, &partials),
            shares,
        }
    }
}

pub(crate) fn estimates(covariance: &Covariance, data: &Dataset) -> Estimates {
    let (mut found, mut first) = (Estimates::default(), 0);
    // Of each fitted parameter so far: its name, and its partials over its standard error.
    let mut directions: Vec<(String, DVector<f64>)> = Vec::new();
    for (key, parameter) in covariance.template.model.parameters() {
        let mut partials = vec![0.0; first];
        let value = parameter.evaluate(data.span, data.middle_voltage(), REFERENCE_TEMPERATURE, &mut partials);
        first = partials.len();
        partials.resize(covariance.unknowns, 0.0);
        let partials = DVector::from_vec(partials);
        let spread = covariance.informed.as_ref().map(|informed| informed * &partials);
        let (error, name) = (deviation(&covariance.informed, &partials), key.to_string());
        if let Some(spread) = spread.filter(|_| parameter.fixed.is_none()) {
            let with = |(other, direction): &(String, DVector<f64>)| Correlation {
                names: [other.clone(), name.clone()],
                coefficient: (direction.dot(&spread) / error).clamp(-1.0, 1.0),
            };
            found.correlations.extend(directions.iter().map(with).filter(|pair| pair.coefficient.abs() >= STRONG));
            directions.push((name.clone(), &partials / error));
        }
        let near = |bound: f64| parameter.log_weights.iter().any(|log_weight| (log_weight - bound).abs() < 1e-6);
        let share = if key.role() == Role::Exponent { MAX_EXPONENT_ERROR } else { MAX_RELATIVE_ERROR };
        found.parameters.push(Estimate {
            name,
            value,
            unit: key.symbol(),
            standard_error: parameter.fixed.is_none().then_some(error),
            on_bound: near(parameter.bounds.low) || near(parameter.bounds.high),
            undetermined: deviation(&covariance.by_data, &partials) > share * value,
            measured: true,
        });
    }
    found.correlations.sort_by(|a, b| b.coefficient.abs().total_cmp(&a.coefficient.abs()));
    found
}
