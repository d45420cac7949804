//! Standard errors, and which parameters the data does not determine.

use crate::Objective;
use crate::data::Data;
use crate::misfit::Trial;
use scspice_cell::{REFERENCE_TEMPERATURE, Role};
use scspice_network::least_squares::{DMatrix, DVector};

/// One parameter of a fitted cell, at the middle of the measured voltages and 25 °C.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Estimate {
    /// As in the cell file.
    pub name: String,
    /// In SI units.
    pub value: f64,
    /// The unit.
    pub unit: &'static str,
    /// None for a value that was not fitted by least squares.
    pub standard_error: Option<f64>,
    /// Whether it sits on a bound.
    pub on_bound: bool,
    /// Whether the data alone leaves it open, so that its value is arbitrary or the prior's.
    pub undetermined: bool,
}

pub(crate) fn estimates(trial: &Trial, data: &Data, objective: Objective) -> Vec<Estimate> {
    // The ridge stands for knowing a value to a factor of e¹⁰⁰, which only keeps the matrix invertible.
    let factors = trial.curvatures(data, objective).map(|curvature| {
        let ridge = DMatrix::from_diagonal(&curvature.diagonal().map(|own| 1e-4 + 1e-13 * own));
        (curvature + ridge).cholesky()
    });
    let (mut first, unknowns) = (0, trial.template.unknowns().len() + data.traces.len());
    let estimate = |(key, slot): (scspice_cell::Key, &crate::template::Slot)| {
        let mut partials = vec![0.0; first];
        let value = slot.value(data.span, data.middle_voltage(), REFERENCE_TEMPERATURE, &mut partials);
        first = partials.len();
        partials.resize(unknowns, 0.0);
        let partials = DVector::from_vec(partials);
        let [alone, informed] = factors.each_ref().map(|factor| {
            factor.as_ref().map_or(f64::INFINITY, |factor| partials.dot(&factor.solve(&partials)).sqrt())
        });
        let near = |bound: f64| slot.logs.iter().any(|log| (log - bound).abs() < 1e-6);
        Estimate {
            name: key.to_string(),
            value,
            unit: key.symbol(),
            standard_error: slot.fixed.is_none().then_some(informed),
            on_bound: near(slot.bounds.0) || near(slot.bounds.1),
            undetermined: alone > value * if key.role() == Role::Exponent { 0.2 } else { 0.5 },
        }
    };
    trial.template.model.parameters().into_iter().map(estimate).collect()
}
