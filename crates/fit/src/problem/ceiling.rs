//! Keeps a model's capacitance near what the logs show directly.
//!
//! A capacitor that is slower than a log takes any charge at no cost to the fit, and so soaks up every error in the
//! current. It would show in the first long simulation.

use crate::dataset::Dataset;
use crate::direct::{CAPACITANCE_FACTOR, DirectCapacitance};
use crate::template::Template;
use scspice_common::least_squares::{DMatrix, DVector, NormalEquations};

/// Exceeding the ceiling by this share costs as much as one bad point.
const DEVIATION: f64 = 0.035;
/// The ceiling lies this far below a disagreement, so that a model which leans on it still agrees with the data.
const MARGIN: f64 = 1.05;
const DIFFERENCE_STEP: f64 = 1e-6;

/// By how many deviations the model has more capacitance than both every direct reading and its own impedance over
/// the longest log show; 0 if it has not, or if a spectrum has a say.
pub fn excess(template: &Template, data: &Dataset) -> f64 {
    if !data.spectra.is_empty() {
        return 0.0;
    }
    let cell = &template.unchecked_cell();
    let mut ratios = Vec::new();
    for log in &data.logs {
        for direct in &log.direct.capacitances {
            let ([low, high], duration) = (direct.voltages, log.record.duration());
            let values = cell.small_signal((low + high) / 2.0, log.temperature()).without_self_discharge();
            // C = Im Y / ω at ω = 1/duration, where Y is the admittance behind the ESR.
            let esr = values.impedance(1.0 / log.shortest_time).re;
            let within_the_log = duration * (values.impedance(1.0 / duration) - esr).inv().im;
            let at_the_middle = DirectCapacitance { voltages: [(low + high) / 2.0; 2], ..*direct };
            ratios.push(at_the_middle.of_cell(cell, log.temperature()) / within_the_log);
            ratios.push(direct.of_cell(cell, log.temperature()) / (direct.value + 3.0 * direct.error));
        }
    }
    let least = ratios.into_iter().reduce(f64::min);
    least.map_or(0.0, |ratio| (MARGIN * ratio / CAPACITANCE_FACTOR).ln().max(0.0) / DEVIATION)
}

/// Adds the normal equations of the [`excess`].
pub fn add(template: &Template, data: &Dataset, normal: &mut NormalEquations) {
    let residual = excess(template, data);
    if residual == 0.0 {
        return;
    }
    let unknowns = template.unknowns();
    let slopes = DMatrix::from_fn(unknowns.len(), 1, |index, _| {
        let mut moved = unknowns.clone();
        moved[index] += DIFFERENCE_STEP;
        (excess(&template.with_unknowns(&moved), data) - residual) / DIFFERENCE_STEP
    });
    let chain = Vec::from_iter((0..unknowns.len()).map(|index| (index, 1.0)));
    normal.add(&slopes, &DVector::from_element(1, residual), &chain);
}
