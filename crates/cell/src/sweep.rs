//! A model's impedance and its gradient at many frequencies.

use crate::kinds::porous::PorousSweep;
use crate::kinds::rc::Rc;
use crate::kinds::relaxation::RelaxationSweep;
use crate::kinds::zarc::ZarcSweep;
use crate::kinds::{Frequency, branches, ladder};
use crate::model::{Core, Model};
use num_complex::Complex64;

/// A model with all that does not depend on the frequency worked out once.
pub struct Sweep<'a> {
    model: &'a Model<f64>,
    arcs: Vec<ZarcSweep>,
    core: CoreSweep<'a>,
}

/// A [`Core`] that is prepared for many frequencies.
pub(crate) enum CoreSweep<'a> {
    Branches(&'a [Rc<f64>]),
    Ladder(&'a [Rc<f64>]),
    Porous(PorousSweep),
    Relaxation(RelaxationSweep),
}

impl<'a> CoreSweep<'a> {
    pub fn new(core: &'a Core<f64>) -> Self {
        match *core {
            Core::Branches(ref branches) => Self::Branches(branches),
            Core::Ladder(ref stages) => Self::Ladder(stages),
            Core::Porous { re, q, d } => Self::Porous(PorousSweep::new(re, q, d)),
            Core::Relaxation { c, tau, delta, gamma } => Self::Relaxation(RelaxationSweep::new(c, tau, delta, gamma)),
        }
    }

    pub fn impedance(&self, frequency: Frequency, gradient: Option<&mut Vec<Complex64>>) -> Complex64 {
        match self {
            Self::Branches(branches) => branches::impedance(branches, frequency.omega, gradient),
            Self::Ladder(stages) => ladder::impedance(stages, frequency.omega, gradient),
            Self::Porous(porous) => porous.impedance(frequency, gradient),
            Self::Relaxation(relaxation) => relaxation.impedance(frequency, gradient),
        }
    }
}

impl<'a> Sweep<'a> {
    /// Prepares a model whose parameters are numbers.
    pub fn new(model: &'a Model<f64>) -> Self {
        Self { model, arcs: model.zarcs.iter().map(ZarcSweep::new).collect(), core: CoreSweep::new(&model.core) }
    }

    /// The impedance in Ω at `omega` rad/s.
    pub fn impedance(&self, omega: f64) -> Complex64 {
        let frequency = Frequency::new(omega);
        let arcs: Complex64 = self.arcs.iter().map(|arc| arc.impedance(frequency, None)).sum();
        let mut core = self.core.impedance(frequency, None);
        if self.has_shunt() {
            core /= 1.0 + core * self.model.shunt_admittance(omega);
        }
        self.leads(omega) + arcs + core
    }

    /// Returns the impedance in Ω at `omega` rad/s, and fills `gradient` with ∂Z/∂x of every parameter.
    pub fn gradient(&self, omega: f64, gradient: &mut Vec<Complex64>) -> Complex64 {
        let (model, frequency) = (self.model, Frequency::new(omega));
        gradient.clear();
        if model.ls.is_some() {
            gradient.push(Complex64::new(0.0, omega));
        }
        if model.rs.is_some() {
            gradient.push(Complex64::ONE);
        }
        let mut arcs = Complex64::ZERO;
        for arc in &self.arcs {
            arcs += arc.impedance(frequency, Some(gradient));
        }
        let core_start = gradient.len();
        let mut core = self.core.impedance(frequency, Some(gradient));
        if self.has_shunt() {
            // The core takes the share a = 1 / (1 + Z_core·Y_shunt) of the current, so ∂Z/∂x = a²·∂Z_core/∂x.
            let current_share = (1.0 + core * model.shunt_admittance(omega)).inv();
            core *= current_share;
            for partial in &mut gradient[core_start..] {
                *partial *= current_share * current_share;
            }
        }
        if let Some(leakage) = model.leakage {
            gradient.push((core / leakage).powi(2));
        }
        if let Some(redox) = &model.redox {
            gradient.extend(branches::partials(redox, omega, core));
        }
        self.leads(omega) + arcs + core
    }

    fn has_shunt(&self) -> bool {
        self.model.leakage.is_some() || self.model.redox.is_some()
    }

    /// rs + s·ls
    fn leads(&self, omega: f64) -> Complex64 {
        Complex64::new(self.model.rs.unwrap_or(0.0), omega * self.model.ls.unwrap_or(0.0))
    }
}
