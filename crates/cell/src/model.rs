//! The structure that all kinds of cell share, and its impedance.

use crate::key::{Key, REDOX};
use crate::kinds::rc::{self, Rc};
use crate::kinds::zarc::{self, Zarc};
use crate::kinds::{Frequency, branches, ladder, porous, relaxation};
use crate::sweep::CoreSweep;
use num_complex::Complex64;

/// A cell's equivalent circuit: Z(s) = s·ls + rs + Σ zarcs + 1 / (Y_core + 1/leakage + Y_redox)
///
/// `T` is a [`Law`](crate::Law) in a cell, and a number at one voltage and temperature.
#[derive(Clone, Debug, PartialEq)]
pub struct Model<T> {
    /// The series inductance, in H.
    pub ls: Option<T>,
    /// The series resistance, in Ω.
    pub rs: Option<T>,
    /// The depressed arcs in series with the core.
    pub zarcs: Vec<Zarc<T>>,
    /// The part that stores the charge.
    pub core: Core<T>,
    /// The leakage resistance across the core, in Ω.
    pub leakage: Option<T>,
    /// A series R-C across the core that starts empty.
    pub redox: Option<Rc<T>>,
}

/// The part of a cell that stores the charge, in one of four kinds. Their equations are in [`kinds`](crate::kinds).
///
/// Match on it without a wildcard arm, so that the compiler shows every place that a new kind must reach.
#[derive(Clone, Debug, PartialEq)]
pub enum Core<T> {
    /// Series R-C branches in parallel.
    Branches(Vec<Rc<T>>),
    /// Series R, shunt C, stage after stage.
    Ladder(Vec<Rc<T>>),
    /// A porous electrode with a constant-phase element.
    Porous {
        /// The resistance along the pore, in Ω.
        re: T,
        /// The constant-phase element's coefficient, in F·s^(d−1).
        q: T,
        /// The constant-phase element's exponent.
        d: T,
    },
    /// A Havriliak-Negami capacitance.
    Relaxation {
        /// The capacitance at DC, in F.
        c: T,
        /// The relaxation time, in s.
        tau: T,
        /// The Cole-Cole exponent.
        delta: T,
        /// The Cole-Davidson exponent.
        gamma: T,
    },
}

/// The kind of a [`Core`] without its parameters. The reader of cell files matches on it, so it cannot miss a kind.
#[derive(Clone, Copy)]
pub(crate) enum CoreKind {
    Branches,
    Ladder,
    Porous,
    Relaxation,
}

impl CoreKind {
    /// The kinds that a cell file may name.
    pub const ALL: [Self; 4] = [Self::Branches, Self::Ladder, Self::Porous, Self::Relaxation];

    /// The value of `kind` in a cell file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Branches => "branches",
            Self::Ladder => "ladder",
            Self::Porous => "porous",
            Self::Relaxation => "relaxation",
        }
    }
}

impl<T> Core<T> {
    /// The value of `kind` in the cell file.
    pub fn kind(&self) -> &'static str {
        let kind = match self {
            Self::Branches(_) => CoreKind::Branches,
            Self::Ladder(_) => CoreKind::Ladder,
            Self::Porous { .. } => CoreKind::Porous,
            Self::Relaxation { .. } => CoreKind::Relaxation,
        };
        kind.name()
    }

    /// Whether the core is a finite network of resistors and capacitors.
    pub fn is_lumped(&self) -> bool {
        match self {
            Self::Branches(_) | Self::Ladder(_) => true,
            Self::Porous { .. } | Self::Relaxation { .. } => false,
        }
    }

    fn map<'a, U>(&'a self, convert: &mut impl FnMut(Key, &'a T) -> U) -> Core<U> {
        match self {
            Self::Branches(pairs) => Core::Branches(map_pairs(pairs, branches::keys, convert)),
            Self::Ladder(stages) => Core::Ladder(map_pairs(stages, ladder::keys, convert)),
            Self::Porous { re, q, d } => {
                Core::Porous { re: convert(porous::RE, re), q: convert(porous::Q, q), d: convert(porous::D, d) }
            }
            Self::Relaxation { c, tau, delta, gamma } => Core::Relaxation {
                c: convert(relaxation::C, c),
                tau: convert(relaxation::TAU, tau),
                delta: convert(relaxation::DELTA, delta),
                gamma: convert(relaxation::GAMMA, gamma),
            },
        }
    }
}

fn map_pair<'a, T, U>(pair: &'a Rc<T>, keys: Rc<Key>, convert: &mut impl FnMut(Key, &'a T) -> U) -> Rc<U> {
    Rc { r: convert(keys.r, &pair.r), c: convert(keys.c, &pair.c) }
}

fn map_pairs<'a, T, U>(
    pairs: &'a [Rc<T>],
    keys_at: impl Fn(usize) -> Rc<Key>,
    convert: &mut impl FnMut(Key, &'a T) -> U,
) -> Vec<Rc<U>> {
    pairs.iter().enumerate().map(|(index, pair)| map_pair(pair, keys_at(index), convert)).collect()
}

impl<T> Model<T> {
    /// A model that is only a core.
    pub fn of(core: Core<T>) -> Self {
        Self { ls: None, rs: None, zarcs: Vec::new(), core, leakage: None, redox: None }
    }

    /// Converts every parameter, in the order that [`Sweep::gradient`](crate::Sweep::gradient) uses too.
    pub fn map<'a, U>(&'a self, mut convert: impl FnMut(Key, &'a T) -> U) -> Model<U> {
        let ls = self.ls.as_ref().map(|ls| convert(Key::SERIES_INDUCTANCE, ls));
        let rs = self.rs.as_ref().map(|rs| convert(Key::SERIES_RESISTANCE, rs));
        let mut zarcs = Vec::with_capacity(self.zarcs.len());
        for (index, arc) in self.zarcs.iter().enumerate() {
            let keys = zarc::keys(index);
            zarcs.push(Zarc {
                r: convert(keys.r, &arc.r),
                tau: convert(keys.tau, &arc.tau),
                d: convert(keys.d, &arc.d),
            });
        }
        let core = self.core.map(&mut convert);
        let leakage = self.leakage.as_ref().map(|leakage| convert(Key::LEAKAGE, leakage));
        let redox = self.redox.as_ref().map(|redox| map_pair(redox, rc::keys(REDOX, None), &mut convert));
        Model { ls, rs, zarcs, core, leakage, redox }
    }

    /// Every parameter with its key.
    pub fn parameters(&self) -> Vec<(Key, &T)> {
        let mut parameters = Vec::new();
        self.map(|key, parameter| parameters.push((key, parameter)));
        parameters
    }

    /// The same model with no leakage and no redox branch.
    pub fn without_self_discharge(self) -> Self {
        Self { leakage: None, redox: None, ..self }
    }
}

impl Core<f64> {
    /// The core's impedance in Ω at `omega` rad/s. Pushes ∂Z/∂x of each parameter onto `gradient`, if there is one.
    pub fn impedance(&self, omega: f64, gradient: Option<&mut Vec<Complex64>>) -> Complex64 {
        CoreSweep::new(self).impedance(Frequency::new(omega), gradient)
    }
}

impl Model<f64> {
    /// The impedance in Ω at `omega` rad/s.
    pub fn impedance(&self, omega: f64) -> Complex64 {
        self.series_impedance(omega) + (self.core.impedance(omega, None).inv() + self.shunt_admittance(omega)).inv()
    }

    /// The impedance in Ω of all that is in series with the core, at `omega` rad/s.
    pub fn series_impedance(&self, omega: f64) -> Complex64 {
        let arcs: Complex64 = self.zarcs.iter().map(|arc| zarc::impedance(arc, omega, None)).sum();
        arcs + Complex64::new(self.rs.unwrap_or(0.0), omega * self.ls.unwrap_or(0.0))
    }

    /// The admittance in S of the self-discharge paths, at `omega` rad/s.
    pub fn shunt_admittance(&self, omega: f64) -> Complex64 {
        let redox = self.redox.as_ref().map_or(Complex64::ZERO, |redox| branches::admittance(redox, omega));
        redox + self.leakage.map_or(0.0, f64::recip)
    }
}
