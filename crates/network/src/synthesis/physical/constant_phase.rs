//! A constant-phase element as a capacitor with parallel branches.
//!
//! q·s^d = ∫ s·g(τ) / (1 + s·τ) d ln τ, with g = q·τ^(1−d)·sin(πd)/π in F.
//!
//! Each branch is one sample of that integral, a step h in ln τ from the next. Its conductance is g·h/τ. The samples are
//! placed so that each conductance is a fixed multiple of q. So the time constants do not move with q, and no resistance
//! grows without bound where d comes close to 1. Below, every conductance is that multiple, in S over the unit of q.

use super::{Builder, LAW_SHARE, LOSS_RATIO};
use crate::Network;
use scspice_cell::{Core, Model, Rc};
use std::f64::consts::{PI, TAU};

const MAX_BRANCHES: i32 = 80;
/// Below this 1 − d an element is a capacitor to ten digits.
const MIN_LOSS: f64 = 1e-11;

/// The element at one voltage and temperature.
#[derive(Clone, Copy)]
struct Element {
    q: f64,
    d: f64,
}

impl Element {
    fn of(model: &Model<f64>) -> Self {
        match model.core {
            Core::Porous { q, d, .. } => Self { q, d: d.min(1.0 - MIN_LOSS) },
            // No other core has such an element.
            Core::Branches(_) | Core::Ladder(_) | Core::Relaxation { .. } => Self { q: 1.0, d: 1.0 - MIN_LOSS },
        }
    }

    /// The conductance of a branch at τ = 1 s, where neighbouring conductances differ by the factor e^`spacing`.
    fn unit_conductance(self, spacing: f64) -> f64 {
        (PI * (1.0 - self.d)).sin() / PI * spacing / self.d
    }

    /// The capacitance in F of the branch that has a conductance.
    fn capacitance(self, conductance: f64, spacing: f64) -> f64 {
        self.q * conductance * (self.unit_conductance(spacing) / conductance).powf(1.0 / self.d)
    }

    /// One branch for that of a conductance and all faster ones. Their capacitances are a geometric series, and so
    /// are the terms c·τ that give their loss.
    fn fast_end(self, conductance: f64, spacing: f64) -> Rc<f64> {
        let (first, step, loss) = (self.capacitance(conductance, spacing), spacing / self.d, 1.0 - self.d);
        let (of_charge, of_loss) = (-(-step * loss).exp_m1(), -(-step * (1.0 + loss)).exp_m1());
        Rc { r: of_charge.powi(2) / of_loss / (self.q * conductance), c: first / of_charge }
    }

    /// One branch for that of a conductance and all slower ones, with the sums of their 1/r and of their 1/(r·τ).
    fn slow_end(self, conductance: f64, spacing: f64) -> Rc<f64> {
        let (of_conductance, of_decay) = (-(-spacing).exp_m1(), -(-spacing * (1.0 + 1.0 / self.d)).exp_m1());
        let c = self.capacitance(conductance, spacing) * of_decay / of_conductance.powi(2);
        Rc { r: of_conductance / (self.q * conductance), c }
    }
}

/// Adds the element of a porous core to a network.
pub fn add(builder: &Builder, network: &mut Network) {
    let (goal, band) = (builder.goal, builder.band);
    let law = |tolerance: f64, value: &dyn Fn(Element) -> f64| {
        let values = Vec::from_iter(builder.samples.models().map(|model| value(Element::of(model))));
        builder.samples.law(&values, LAW_SHARE * tolerance)
    };
    let elements = Vec::from_iter(builder.conditions.iter().map(Element::of));
    let lowest_exponent = elements.iter().map(|element| element.d).fold(1.0, f64::min);
    if 1.0 - lowest_exponent < 2.0 * MIN_LOSS {
        network.arms.push(vec![Rc { r: 0.0.into(), c: law(goal, &|element| element.q) }]);
        return;
    }
    // The branches may be off by this share, in which both the loss and the impedance are within their goals.
    let allowed = (LOSS_RATIO * goal).min(goal / (PI * (1.0 - lowest_exponent).min(0.5)).sin());
    // A step h leaves a ripple of 4·exp(−π²/h) in the loss.
    let spacing = lowest_exponent * PI * PI / (4.0 / allowed).ln();
    // The slow end is off by about 0.1/(ω·τ)⁴.
    let slowest_tau = (0.1 / allowed).powf(0.25) / (TAU * band.low());
    let at_slowest_tau = |element: &Element| element.unit_conductance(spacing) * slowest_tau.powf(-element.d);
    let greatest = elements.iter().map(at_slowest_tau).fold(0.0, f64::max);
    // Where d is all but 1 there is too little loss to be worth more branches.
    let slowest = elements.iter().map(at_slowest_tau).fold(f64::MAX, f64::min).max(1e-2 * greatest);
    let conductance = |branch: i32| slowest * (spacing * f64::from(branch)).exp();
    // The resistance of the fast end stays at every frequency, where the element's own falls to nothing.
    let is_hidden = |branch: &i32| {
        builder.conditions.iter().zip(&elements).all(|(model, element)| {
            let Rc { r, c } = element.fast_end(conductance(*branch), spacing);
            let tau = element.capacitance(conductance(*branch), spacing) / (element.q * conductance(*branch));
            let omega = TAU * band.high();
            let whole = model.impedance(omega);
            r * (omega * tau).min(1.0) <= 0.5 * goal * whole.re.max(1.0 / (LOSS_RATIO * omega * c))
        })
    };
    let count = (1..MAX_BRANCHES).find(is_hidden).unwrap_or(MAX_BRANCHES);
    let fast_end = |element: Element| element.fast_end(conductance(count), spacing);
    // So small a resistance inside an export's storage would drown its operating point in rounding. In series it does
    // the same.
    network.resistors.push(law(allowed, &|element| fast_end(element).r));
    network.arms.push(vec![Rc { r: 0.0.into(), c: law(goal, &|element| fast_end(element).c) }]);
    for branch in (1..count).rev().map(conductance) {
        let c = law(allowed, &|element| element.capacitance(branch, spacing));
        network.arms.push(vec![Rc { r: law(allowed, &|element| 1.0 / (element.q * branch)), c }]);
    }
    let r = law(allowed, &|element| element.slow_end(slowest, spacing).r);
    network.arms.push(vec![Rc { r, c: law(allowed, &|element| element.slow_end(slowest, spacing).c) }]);
}
