//! A fitted cell's capacitance and ESR, beside those that the data gives without a model.

mod capacitance;
mod esr;

use crate::dataset::Dataset;
use crate::estimate::{Covariance, Estimate, MAX_RELATIVE_ERROR};
use crate::features::DataFeatures;
use scspice_cell::Cell;
use scspice_common::Note;
use scspice_common::units::{engineering, round_to_digits};
use serde::Serialize;

/// A model that misses the logs by this share of their swing measures nothing.
const FAR_OFF: f64 = 0.08;
/// A figure is not measured if what no fit can know leaves it a relative standard error above this.
const MAX_DOUBT: f64 = 0.6;
/// A parameter shares a figure's doubts if it makes up this share of the figure.
const MAIN_SHARE: f64 = 0.2;

/// A fitted cell's capacitance or ESR, with a second opinion from the data alone.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FittedFigure {
    /// The model's value in F or Ω, at the voltage and the speed at which the data shows it best.
    pub value: f64,
    /// Whether the data shows it. If not, `value` only stands in for it.
    pub measured: bool,
    /// The standard error of a measured value, from noise and from not knowing when between two rows a step came.
    pub standard_error: Option<f64>,
    /// The value straight from the data, with no model, if the data has a place to read it.
    pub direct: Option<f64>,
    /// How `direct` was read, or why the figure is not measured.
    pub method: String,
    /// False if the model's value and the data's disagree.
    pub agrees: bool,
}

/// Both figures of a fit, with the warnings that they give rise to.
pub struct SecondOpinion {
    pub capacitance: FittedFigure,
    pub esr: FittedFigure,
    /// One for each figure on which the model and the data disagree.
    pub disagreements: Vec<Note>,
    /// One for each figure that is not measured.
    pub gaps: Vec<Note>,
}

/// What a figure is judged by.
pub struct Judge<'a> {
    pub cell: &'a Cell,
    pub data: &'a Dataset,
    pub features: &'a DataFeatures,
    /// The model's root mean square error on the logs, as a share of their widest swing.
    pub log_error: f64,
    /// Whether the errors that the model leaves are surely noise.
    pub leaves_only_noise: bool,
    pub covariance: &'a Covariance<'a>,
}

/// How far the data shows a figure, before the fit is asked.
enum Shown {
    /// It can be read off the data, however loosely the fit knows the parameters behind it.
    Directly,
    /// Only the fit can tell, and by the data alone.
    ByTheFit,
    /// The data cannot show it, for this reason.
    Not(String),
}

fn short(value: f64, symbol: &str) -> String {
    engineering(round_to_digits(value, 3), symbol)
}

impl Judge<'_> {
    /// Also passes each figure's doubts on to the `estimates` of the parameters that make it up.
    pub fn opinion(&self, estimates: &mut [Estimate]) -> SecondOpinion {
        let mut disagreements = Vec::new();
        let esr = self.esr(estimates, &mut disagreements);
        let capacitance = self.capacitance(&esr, estimates, &mut disagreements);
        disagreements.reverse();
        let gap = |(name, figure, symbol): (&str, &FittedFigure, &str)| {
            let (reason, stand_in) = (&figure.method, engineering(round_to_digits(figure.value, 2), symbol));
            let text = format!("the {name} is not measured: {reason}. The cell has {stand_in} in its place");
            (!figure.measured).then(|| Note::warning(text))
        };
        let gaps = [("capacitance", &capacitance, "F"), ("ESR", &esr, "Ohm")].into_iter().filter_map(gap).collect();
        SecondOpinion { capacitance, esr, disagreements, gaps }
    }

    /// The figure that `of` computes, with the fit's own error and a further `doubt`, which is a share of the value.
    fn figure(&self, of: &dyn Fn(&Cell) -> f64, doubt: f64, shown: Shown, estimates: &mut [Estimate]) -> FittedFigure {
        let (value, sensitivity) = (of(self.cell), self.covariance.sensitivity(of));
        let is_loose = doubt > MAX_DOUBT
            || (matches!(shown, Shown::ByTheFit) && sensitivity.error_by_data > MAX_RELATIVE_ERROR * value);
        let gap = match shown {
            Shown::Not(reason) => Some(reason),
            _ if self.is_far_off() => Some("no model comes near the logs".into()),
            Shown::Directly | Shown::ByTheFit => {
                is_loose.then(|| "the data leaves it open by more than half of its value".into())
            }
        };
        let main = estimates.iter_mut().zip(&sensitivity.shares).filter(|(_, share)| **share > MAIN_SHARE);
        for (estimate, _) in main {
            let added = estimate.value * if gap.is_some() { doubt.max(1.0) } else { doubt };
            estimate.standard_error = estimate.standard_error.map(|error| error.hypot(added));
            estimate.undetermined |= gap.is_some();
            estimate.measured &= gap.is_none();
        }
        let is_fitted = sensitivity.shares.iter().any(|share| *share != 0.0);
        FittedFigure {
            value,
            measured: gap.is_none(),
            standard_error: (gap.is_none() && is_fitted).then(|| sensitivity.error.hypot(doubt * value)),
            direct: None,
            method: gap.unwrap_or_default(),
            agrees: true,
        }
    }

    fn is_far_off(&self) -> bool {
        // A paper's procedure is never weighed, and has no error.
        self.data.spectra.is_empty() && self.log_error.is_finite() && self.log_error > FAR_OFF
    }
}
