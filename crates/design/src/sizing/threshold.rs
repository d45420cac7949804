//! The least amount of something that will do, where more of it is not always better.

use super::trial::Violation;
use scspice_common::Result;

/// How closely an amount that need not be whole is found.
const PRECISION: f64 = 1e-4;

/// An amount that does not do, and why.
#[derive(Clone)]
pub struct Miss {
    pub amount: f64,
    pub violation: Violation,
}

/// The least amount that will do, and the greatest below it that was found not to.
#[derive(Clone)]
pub struct Threshold {
    pub amount: f64,
    pub below: Option<Miss>,
}

/// An answer, or the best of the amounts that were tried.
pub type Feasible<T> = std::result::Result<T, Miss>;

pub struct Scan<'a> {
    /// What an amount runs into.
    pub trial: &'a dyn Fn(f64) -> Result<Option<Violation>>,
    pub is_whole: bool,
}

impl Scan<'_> {
    /// The least amount from `low` to `high` that will do. If `may_worsen`, those that do may lie in a narrow window.
    /// `is_hopeless` tells a violation that no greater amount mends.
    pub fn least(
        &self,
        [low, high]: [f64; 2],
        may_worsen: bool,
        is_hopeless: impl Fn(&Violation) -> bool,
    ) -> Result<Feasible<Threshold>> {
        let (ratio, mut amount, mut misses) = (if may_worsen { 1.5 } else { 2.0 }, low, Vec::new());
        loop {
            let Some(violation) = (self.trial)(amount)? else {
                return self.narrowed(Threshold { amount, below: misses.pop() }, amount).map(Ok);
            };
            let miss = Miss { amount, violation };
            if is_hopeless(&miss.violation) || (amount >= high && !may_worsen) {
                return Ok(Err(miss));
            }
            misses.push(miss);
            if amount >= high {
                return self.around_the_best(misses);
            }
            amount = if self.is_whole { (ratio * amount).floor().max(amount + 1.0) } else { ratio * amount }.min(high);
        }
    }

    /// Bisects on a logarithmic scale. With no miss below, it first goes down as far as `floor`.
    pub fn narrowed(&self, mut found: Threshold, floor: f64) -> Result<Threshold> {
        loop {
            let next = match &found.below {
                Some(miss) => self.between(miss.amount, found.amount),
                None => Some(found.amount / 4.0).filter(|&amount| amount >= floor),
            };
            let Some(amount) = next else { return Ok(found) };
            match (self.trial)(amount)? {
                Some(violation) => found.below = Some(Miss { amount, violation }),
                None => found.amount = amount,
            }
        }
    }

    /// Looks on both sides of the miss that came furthest, until an amount does or there is none left between them.
    fn around_the_best(&self, mut misses: Vec<Miss>) -> Result<Feasible<Threshold>> {
        loop {
            let further =
                |best: usize, k: usize| if misses[k].violation.time > misses[best].violation.time { k } else { best };
            let best = (0..misses.len()).fold(0, further);
            let gaps = (best.max(1)..(best + 2).min(misses.len())).map(|k| (k, misses[k - 1].amount, misses[k].amount));
            let open = gaps.filter_map(|(k, left, right)| Some((k, self.between(left, right)?, right / left)));
            let Some((above, amount, _)) = open.max_by(|a, b| a.2.total_cmp(&b.2)) else {
                return Ok(Err(misses.swap_remove(best)));
            };
            match (self.trial)(amount)? {
                Some(violation) => misses.insert(above, Miss { amount, violation }),
                None => {
                    return self
                        .narrowed(Threshold { amount, below: Some(misses.swap_remove(above - 1)) }, amount)
                        .map(Ok);
                }
            }
        }
    }

    fn between(&self, low: f64, high: f64) -> Option<f64> {
        let middle = (low * high).sqrt();
        if self.is_whole {
            (high - low > 1.0).then(|| middle.round().clamp(low + 1.0, high - 1.0))
        } else {
            (high > low * (1.0 + PRECISION)).then_some(middle)
        }
    }
}
