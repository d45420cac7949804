//! The start of a free network.

use super::Search;
use crate::kramers_kronig::Passive;
use crate::misfit::Trial;
use crate::template::{Slot, Template};
use crate::{Objective, candidates};
use scspice_cell::{Model, Role};

impl Search<'_> {
    /// The passive fit of the central spectrum, with its R‖C merged for as long as that hardly costs anything.
    pub(super) fn free_network(&self, plain: &Template) -> Template {
        let fitted = |values: &Model<f64>| {
            let free = Template::new(plain.label.clone(), values, plain.span);
            let mut template = free.changed(|key, slot| match key.role() {
                Role::Exponent => Slot::fixed(1.0.into()),
                Role::Time => slot.at_most(candidates::SLOWEST_ARC * self.sizes.times[1]),
                _ => slot.clone(),
            });
            (template.model.leakage, template.model.redox) = (plain.model.leakage.clone(), plain.model.redox.clone());
            Trial::new(template, &self.central).descend(&self.central, Objective::Relative, 60, 1e-3)
        };
        let floor = Model {
            ls: Some(1e-3 * self.sizes.inductance),
            rs: Some(0.1 * self.sizes.resistance),
            ..plain.model.map(|_, _| 0.0)
        };
        let mut best =
            fitted(&Passive::fit(&self.central.sweeps[0].points, false).model(&floor, self.sizes.capacitance));
        // Errors below 0.01 % are beyond any instrument.
        let allowed = (1.015 * best.cost)
            .max(self.central.sweeps[0].points.len() as f64 * (1e-4 * Trial::FIRST_TRUST[0]).powi(2));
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
