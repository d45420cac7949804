//! The start of a free network.

use super::Search;
use crate::candidates::priors::SLOWEST_ARC;
use crate::kramers_kronig::Passive;
use crate::template::{Parameter, Template};
use crate::trial::{FIRST_TRUST, StoppingRule, Trial};
use scspice_cell::{Model, Role};

const EFFORT: StoppingRule = StoppingRule { most_steps: 60, tolerance: 1e-3 };
/// Two R‖C are merged if the cost stays within this factor of the unmerged chain's.
const MERGING_COST: f64 = 1.015;
/// Relative errors below this are beyond any instrument.
const FINEST_ERROR: f64 = 1e-4;

impl Search<'_> {
    /// The passive fit of the central spectrum, with its R‖C merged for as long as that hardly costs anything.
    pub(super) fn free_network(&self, plain: &Template) -> Template {
        let (sizes, points) = (&self.evidence.sizes, &self.central.data.sweeps[0].points);
        let fitted = |values: &Model<f64>| {
            let free = Template::new(plain.label.clone(), values, plain.span);
            let mut template = free.changed(|key, slot| match key.role() {
                Role::Exponent => Parameter::fixed(1.0.into()),
                Role::Time => slot.at_most(SLOWEST_ARC * sizes.slowest),
                _ => slot.clone(),
            });
            (template.model.leakage, template.model.redox) = (plain.model.leakage.clone(), plain.model.redox.clone());
            Trial::new(template, &[]).descend(&self.central, EFFORT)
        };
        let floor = Model {
            ls: Some(1e-3 * sizes.inductance),
            rs: Some(0.1 * sizes.resistance),
            ..plain.model.map(|_, _| 0.0)
        };
        let mut best = fitted(&Passive::fit(points, false).model(&floor, sizes.capacitance));
        let allowed =
            (MERGING_COST * best.cost).max(points.len() as f64 * (FINEST_ERROR * FIRST_TRUST.spectra).powi(2));
        loop {
            let mut values = best.template.model.map(|_, slot| slot.law(plain.span).nominal(0.0));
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
