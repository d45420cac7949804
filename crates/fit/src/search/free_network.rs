//! The start of a free network.

use super::Search;
use crate::candidates::priors::SLOWEST_ARC;
use crate::kramers_kronig::PassiveFit;
use crate::parameter::Parameter;
use crate::template::Template;
use crate::trial::{INITIAL_WEIGHT, StoppingRule, Trial};
use scspice_cell::{Model, Role};

const STOPPING_RULE: StoppingRule = StoppingRule { max_steps: 60, tolerance: 1e-3 };
/// Two R‖C are merged if the cost stays within this factor of the unmerged chain's.
const MERGING_COST: f64 = 1.015;
/// Relative errors below this are beyond any instrument.
pub(super) const FINEST_ERROR: f64 = 1e-4;

impl Search<'_> {
    /// The passive fit of the central spectrum, with its R‖C merged for as long as that hardly costs anything.
    pub(super) fn free_network(&self, plain: &Template) -> Template {
        let (scales, points) = (&self.features.scales, &self.central.data.spectra[0].points);
        let fitted = |values: &Model<f64>| {
            let free = Template::all_free(plain.label.clone(), values, plain.span);
            let mut template = free.map_parameters(|key, parameter| match key.role() {
                Role::Exponent => Parameter::fixed(1.0.into()),
                Role::Time => parameter.with_upper_bound(SLOWEST_ARC * scales.longest_time),
                _ => parameter.clone(),
            });
            (template.model.leakage, template.model.redox) = (plain.model.leakage.clone(), plain.model.redox.clone());
            Trial::new(template, &[]).descend(&self.central, STOPPING_RULE)
        };
        let floor = Model {
            ls: Some(1e-3 * scales.inductance),
            rs: Some(0.1 * scales.resistance),
            ..plain.model.map(|_, _| 0.0)
        };
        let mut best = fitted(&PassiveFit::new(points, SLOWEST_ARC).model(&floor, scales.capacitance));
        let allowed =
            (MERGING_COST * best.cost).max(points.len() as f64 * (FINEST_ERROR * INITIAL_WEIGHT.spectra).powi(2));
        loop {
            let mut values = best.template.values_at(0.0);
            values.zarcs.sort_by(|a, b| a.tau.total_cmp(&b.tau));
            let harm = |k: usize| {
                let (a, b) = (&values.zarcs[k], &values.zarcs[k + 1]);
                a.r * b.r / (a.r + b.r) * (b.tau / a.tau).ln().powi(2)
                    / values.impedance(1.0 / (a.tau * b.tau).sqrt()).norm()
            };
            let Some(k) = (0..values.zarcs.len().saturating_sub(1)).min_by(|&a, &b| harm(a).total_cmp(&harm(b))) else {
                return best.template;
            };
            let gone = values.zarcs.remove(k + 1);
            let kept = &mut values.zarcs[k];
            (kept.tau, kept.r) = (kept.tau * (gone.tau / kept.tau).powf(gone.r / (kept.r + gone.r)), kept.r + gone.r);
            let smaller = fitted(&values);
            if smaller.cost > allowed {
                return best.template;
            }
            best = smaller;
        }
    }
}
