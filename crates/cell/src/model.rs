//! The structure that all kinds of cell share, and its impedance.

use crate::kinds::{branches, ladder, porous, relaxation, zarc};
use num_complex::Complex64;
use scspice_common::units::Unit;
use serde::{Deserialize, Serialize};
use std::fmt;

/// Z(s) = s·ls + rs + Σ zarcs + 1 / (Y_core + 1/leakage + Y_redox)
///
/// `T` is a [`Law`](crate::Law) in a cell, and a number at one voltage and temperature.
#[derive(Clone, Debug, PartialEq)]
pub struct Model<T> {
    /// Series inductance, in H.
    pub ls: Option<T>,
    /// Series resistance, in Ω.
    pub rs: Option<T>,
    /// Depressed arcs in series.
    pub zarcs: Vec<Zarc<T>>,
    /// What stores the charge.
    pub core: Core<T>,
    /// Resistance across the core, in Ω.
    pub leakage: Option<T>,
    /// A series R-C across the core that starts empty.
    pub redox: Option<Rc<T>>,
}

/// A resistor and a capacitor.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rc<T> {
    /// In Ω.
    pub r: T,
    /// dQ/dv, in F.
    pub c: T,
}

/// r / (1 + (s·tau)^d)
#[derive(Clone, Debug, PartialEq)]
pub struct Zarc<T> {
    /// In Ω.
    pub r: T,
    /// In s.
    pub tau: T,
    /// 1 for a plain R‖C.
    pub d: T,
}

/// The four kinds of cell. Their equations are in [`kinds`](crate::kinds).
#[derive(Clone, Debug, PartialEq)]
pub enum Core<T> {
    /// Series R-C branches in parallel.
    Branches(Vec<Rc<T>>),
    /// Series R, shunt C, stage after stage.
    Ladder(Vec<Rc<T>>),
    /// A porous electrode with a constant-phase element.
    Porous {
        /// Resistance along the pore, in Ω.
        re: T,
        /// The constant-phase element's coefficient, in F·s^(d−1).
        q: T,
        /// Its exponent.
        d: T,
    },
    /// A Havriliak-Negami capacitance.
    Relaxation {
        /// Capacitance at DC, in F.
        c: T,
        /// In s.
        tau: T,
        /// The Cole-Cole exponent.
        delta: T,
        /// The Cole-Davidson exponent.
        gamma: T,
    },
}

/// What a parameter measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// In H.
    Inductance,
    /// In Ω.
    Resistance,
    /// In F, or F·s^(d−1) for a constant-phase element.
    Capacitance,
    /// In s.
    Time,
    /// Above 0 and at most 1.
    Exponent,
}

/// Names a parameter as the cell file does: `rs`, `zarcs[0].tau`, `redox.c`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key {
    /// The list or table that holds it; empty for none.
    pub group: &'static str,
    /// Its position in a list.
    pub index: Option<usize>,
    /// The last part of its name.
    pub name: &'static str,
}

impl Key {
    /// Whether it belongs to a ZARC.
    pub fn is_of_a_zarc(self) -> bool {
        self.group == "zarcs"
    }

    /// Whether it belongs to the redox branch.
    pub fn is_of_redox(self) -> bool {
        self.group == "redox"
    }

    /// A parameter outside any list.
    pub const fn plain(name: &'static str) -> Self {
        Self { group: "", index: None, name }
    }

    /// What the parameter measures.
    pub fn role(self) -> Role {
        match self.name {
            "ls" => Role::Inductance,
            "c" | "q" => Role::Capacitance,
            "tau" => Role::Time,
            "d" | "delta" | "gamma" => Role::Exponent,
            _ => Role::Resistance,
        }
    }

    /// The unit it is written in.
    pub fn unit(self) -> Unit {
        match self.role() {
            Role::Inductance => Unit::Henry,
            Role::Resistance => Unit::Ohm,
            Role::Capacitance => Unit::Farad,
            Role::Time => Unit::Second,
            Role::Exponent => Unit::Ratio,
        }
    }

    /// The unit as it is shown.
    pub fn symbol(self) -> &'static str {
        if self.name == "q" { "F s^(d-1)" } else { self.unit().symbol() }
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match (self.group, self.index) {
            ("", _) => f.write_str(self.name),
            (group, None) => write!(f, "{group}.{}", self.name),
            (group, Some(index)) => write!(f, "{group}[{index}].{}", self.name),
        }
    }
}

impl<T> Core<T> {
    /// The `kind` of the cell file.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Branches(_) => "branches",
            Self::Ladder(_) => "ladder",
            Self::Porous { .. } => "porous",
            Self::Relaxation { .. } => "relaxation",
        }
    }

    /// Whether the core is a finite network of resistors and capacitors.
    pub fn is_lumped(&self) -> bool {
        matches!(self, Self::Branches(_) | Self::Ladder(_))
    }
}

impl<T> Model<T> {
    /// A model that is only a core.
    pub fn of(core: Core<T>) -> Self {
        Self { ls: None, rs: None, zarcs: Vec::new(), core, leakage: None, redox: None }
    }

    /// Converts every parameter, in the order that [`Model::gradient`] uses too.
    pub fn map<'a, U>(&'a self, mut convert: impl FnMut(Key, &'a T) -> U) -> Model<U> {
        let mut each = |group, index, name, value| convert(Key { group, index, name }, value);
        let ls = self.ls.as_ref().map(|ls| each("", None, "ls", ls));
        let rs = self.rs.as_ref().map(|rs| each("", None, "rs", rs));
        let zarcs = self.zarcs.iter().enumerate().map(|(k, zarc)| {
            let mut part = |name, value| each("zarcs", Some(k), name, value);
            Zarc { r: part("r", &zarc.r), tau: part("tau", &zarc.tau), d: part("d", &zarc.d) }
        });
        let zarcs = zarcs.collect();
        let mut pairs = |group, pairs: &'a [Rc<T>]| {
            let pair = |(k, rc): (usize, &'a Rc<T>)| Rc {
                r: each(group, Some(k), "r", &rc.r),
                c: each(group, Some(k), "c", &rc.c),
            };
            pairs.iter().enumerate().map(pair).collect()
        };
        let core = match &self.core {
            Core::Branches(branches) => Core::Branches(pairs("branches", branches)),
            Core::Ladder(stages) => Core::Ladder(pairs("stages", stages)),
            Core::Porous { re, q, d } => {
                Core::Porous { re: each("", None, "re", re), q: each("", None, "q", q), d: each("", None, "d", d) }
            }
            Core::Relaxation { c, tau, delta, gamma } => Core::Relaxation {
                c: each("", None, "c", c),
                tau: each("", None, "tau", tau),
                delta: each("", None, "delta", delta),
                gamma: each("", None, "gamma", gamma),
            },
        };
        let leakage = self.leakage.as_ref().map(|leakage| each("", None, "leakage", leakage));
        let redox = self.redox.as_ref();
        let redox = redox.map(|rc| Rc { r: each("redox", None, "r", &rc.r), c: each("redox", None, "c", &rc.c) });
        Model { ls, rs, zarcs, core, leakage, redox }
    }

    /// Every parameter with its key.
    pub fn parameters(&self) -> Vec<(Key, &T)> {
        let mut all = Vec::new();
        self.map(|key, value| all.push((key, value)));
        all
    }
}

impl Core<f64> {
    /// The core's impedance in Ω at `omega` rad/s. Pushes ∂Z/∂x of each parameter if asked.
    pub fn impedance(&self, omega: f64, gradient: Option<&mut Vec<Complex64>>) -> Complex64 {
        match *self {
            Self::Branches(ref branches) => branches::impedance(branches, omega, gradient),
            Self::Ladder(ref stages) => ladder::impedance(stages, omega, gradient),
            Self::Porous { re, q, d } => porous::impedance(re, q, d, omega, gradient),
            Self::Relaxation { c, tau, delta, gamma } => relaxation::impedance(c, tau, delta, gamma, omega, gradient),
        }
    }
}

impl Model<f64> {
    /// The impedance in Ω at `omega` rad/s.
    pub fn impedance(&self, omega: f64) -> Complex64 {
        self.series_impedance(omega) + (self.core.impedance(omega, None).inv() + self.shunt_admittance(omega)).inv()
    }

    /// The impedance of all that is in series with the core.
    pub fn series_impedance(&self, omega: f64) -> Complex64 {
        let arcs: Complex64 = self.zarcs.iter().map(|arc| zarc::impedance(arc, omega, None)).sum();
        arcs + Complex64::new(self.rs.unwrap_or(0.0), omega * self.ls.unwrap_or(0.0))
    }

    /// The admittance of the self-discharge paths, in S.
    pub fn shunt_admittance(&self, omega: f64) -> Complex64 {
        let redox = self.redox.as_ref().map_or(Complex64::ZERO, |rc| branches::admittance(rc, omega));
        redox + self.leakage.map_or(0.0, f64::recip)
    }

    /// The impedance, with ∂Z/∂x of every parameter in `gradient`.
    pub fn gradient(&self, omega: f64, gradient: &mut Vec<Complex64>) -> Complex64 {
        gradient.clear();
        gradient.extend(self.ls.map(|_| Complex64::new(0.0, omega)));
        gradient.extend(self.rs.map(|_| Complex64::ONE));
        let arcs: Complex64 = self.zarcs.iter().map(|arc| zarc::impedance(arc, omega, Some(gradient))).sum();
        let first = gradient.len();
        let core = self.core.impedance(omega, Some(gradient));
        let share = (1.0 + core * self.shunt_admittance(omega)).inv();
        let shunted = core * share;
        gradient[first..].iter_mut().for_each(|partial| *partial *= share * share);
        gradient.extend(self.leakage.map(|r| (shunted / r).powi(2)));
        if let Some(rc) = &self.redox {
            gradient.extend(branches::partials(rc, omega, shunted));
        }
        Complex64::new(self.rs.unwrap_or(0.0), omega * self.ls.unwrap_or(0.0)) + arcs + shunted
    }
}
