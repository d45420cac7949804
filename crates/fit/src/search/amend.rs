//! Small changes to the winning model.

use super::Search;
use crate::candidates;
use crate::data::Sizes;
use crate::misfit::Trial;
use crate::template::{Slot, Template};
use scspice_cell::{Key, Rc};

#[derive(Clone, Copy, PartialEq)]
enum Amendment {
    RicherLaws,
    Redox,
    NoLeakage,
    NoInductance,
    OnlyMainLaw,
    /// No law has more terms than this.
    Capped(usize),
}

impl Search<'_> {
    /// Tries the winner with richer laws, with or without a redox branch, without leakage or inductance, and with
    /// simpler laws. The criterion decides each.
    pub(super) fn amended(&self, mut best: Trial) -> Trial {
        use Amendment::{Capped, NoInductance, NoLeakage, OnlyMainLaw, Redox, RicherLaws};
        for amendment in
            [RicherLaws, Redox, RicherLaws, NoLeakage, NoInductance, OnlyMainLaw, Capped(3), Capped(2), Capped(1)]
        {
            let mut trial = best.clone();
            self.amend(&mut trial.template, amendment);
            if trial.template.unknowns().len() == best.template.unknowns().len() {
                continue;
            }
            let trial = self.polish(
                trial.descend(self.data, self.options.objective, 25, 3e-3).calibrate(self.data, self.options.objective),
            );
            // Where no model is true, any addition helps a little. It costs every simulation, so it has to help a lot.
            let is_larger = trial.template.unknowns().len() > best.template.unknowns().len();
            let halves = trial.mean_square.iter().zip(best.mean_square).any(|(&own, before)| own < 0.4 * before);
            let is_earned = !is_larger || !trial.is_systematic || halves;
            if self.criterion(&trial) < self.criterion(&best) && is_earned {
                best = trial;
            }
        }
        best
    }

    fn amend(&self, template: &mut Template, amendment: Amendment) {
        let (Sizes { capacitance: c, times: [_, slowest], .. }, options) = (self.sizes, self.options);
        let free = |name, value| Slot::free(Key::plain(name), value).widened(1, self.data.has_temperatures());
        let is_free = |name: &str| options.limits.iter().all(|limit| limit.0 != name);
        let (watched, main) = (self.data.longest_watch(), candidates::main_capacitance(template));
        let capped = |most: usize, spared| {
            template.changed(|key, slot| {
                if slot.logs.len() > most && Some(key) != spared { slot.widened(most, false) } else { slot.clone() }
            })
        };
        match amendment {
            _ if options.procedure.is_some() => {}
            Amendment::RicherLaws if !self.data.is_one_load && template.model.zarcs.len() <= 3 => {
                *template = candidates::widened(template, self.data, options, true)
            }
            Amendment::NoLeakage if is_free("leakage") => template.model.leakage = None,
            Amendment::Redox if template.model.redox.is_some() && is_free("redox.r") && is_free("redox.c") => {
                template.model.redox = None
            }

            Amendment::Redox if watched > 300.0 => {
                // An empty branch has so far passed for leakage, and now takes over most of that.
                let leakage = template.model.leakage.as_mut().filter(|slot| slot.fixed.is_none() && is_free("leakage"));
                let r = leakage.map_or(f64::INFINITY, |slot| {
                    std::mem::replace(&mut slot.logs[0], slot.bounds.1.min((1e3 * slowest / c).ln())).exp()
                });
                template
                    .model
                    .redox
                    .get_or_insert(Rc { r: free("r", (0.5 * r).min(10.0 * slowest / c)), c: free("c", 0.1 * c) });
            }
            Amendment::NoInductance if is_free("ls") => template.model.ls = None,
            Amendment::OnlyMainLaw if options.degree.is_none() => *template = capped(1, main),
            Amendment::Capped(terms) if options.degree.is_none() => *template = capped(terms, None),
            _ => {}
        }
    }
}
