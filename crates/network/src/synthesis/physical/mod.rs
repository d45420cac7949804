//! The network that the native solver runs: the one behaviour of a cell.
//!
//! It follows the cell's own structure, with no fit that could trade one part for another:
//!
//! - A ZARC is a chain of links.
//! - A pore is its constant-phase element, as parallel branches, behind a chain of links.
//! - A relaxation is parallel branches.
//!
//! Each part is held to the cell's impedance and, apart from that, to its real part. At low frequency the real part is
//! a small share of the impedance, yet all of the loss.

mod constant_phase;
mod rational;
mod sampling;

use super::target::Part;
use super::{TEMPERATURES, lumped_parts, measure};
use crate::{Link, Network};
use rational::{Pole, Sensitivity};
use sampling::Samples;
use scspice_cell::{Band, Cell, Complex64, Core, Law, Model, REFERENCE_TEMPERATURE, Rc};
use std::f64::consts::TAU;

/// The largest relative error in impedance, unless less is asked for.
pub const TOLERANCE: f64 = 1e-3;
/// The relative error in the real part of the impedance may be this many times the tolerance.
const LOSS_RATIO: f64 = 20.0;
/// The share of the tolerance that each part may take at first. The parts seldom err at the same frequency.
const PART_SHARE: f64 = 0.7;
/// The share of a part's goal that the rounding of its laws to polynomials may take.
const LAW_SHARE: f64 = 0.2;
/// How often the parts are made again with half the goal.
const MAX_ATTEMPTS: usize = 4;

/// The best network found, and its largest relative error in impedance. That may miss the tolerance.
pub fn network(cell: &Cell, band: Band, tolerance: f64) -> (Network, f64) {
    let (known, missing) = lumped_parts(cell);
    if missing.is_empty() {
        return (known.normalised(), 0.0);
    }
    let mut builder = Builder::new(cell, band, PART_SHARE * tolerance);
    let mut best: Option<(Network, f64, f64)> = None;
    for _ in 0..MAX_ATTEMPTS {
        let network = builder.build(known.clone(), &missing);
        let errors = measure::errors(cell, &network, band, measure::Grid::COARSE);
        let excess = errors.impedance.max(errors.resistance / LOSS_RATIO) / tolerance;
        let has_stalled = best.as_ref().is_some_and(|(.., least_excess)| excess > 0.9 * least_excess);
        if has_stalled {
            break;
        }
        best = Some((network, errors.impedance, excess));
        if excess <= 1.0 {
            break;
        }
        builder.goal *= 0.5;
    }
    best.map_or((known, f64::INFINITY), |(network, error, _)| (network, error))
}

/// A part whose impedance, or capacitance, is `size`·shape(s·`tau`).
#[derive(Clone, Copy)]
struct Relaxation {
    size: f64,
    tau: f64,
    shape: Shape,
}

/// A function of x = s·tau that is a sum of terms w / (1 + x·t), with no w or t below zero.
#[derive(Clone, Copy, PartialEq)]
enum Shape {
    /// 1 / (1 + x^delta)^gamma, which is a ZARC for gamma = 1.
    HavriliakNegami { delta: f64, gamma: f64 },
    /// coth(y)/y − 1/y², with y² = x^d: a pore less its constant-phase element.
    Pore { d: f64 },
}

impl Shape {
    fn at(self, x: Complex64) -> Complex64 {
        match self {
            Self::HavriliakNegami { delta, gamma } => (1.0 + x.powf(delta)).powf(-gamma),
            Self::Pore { d } => {
                let square = x.powf(d);
                if square.norm() < 0.01 {
                    // The two terms cancel here, so their series stands for them.
                    return 1.0 / 3.0 - square * (1.0 / 45.0 - square * (2.0 / 945.0 - square / 4725.0));
                }
                let (y, decay) = (square.sqrt(), (-2.0 * square.sqrt()).exp());
                (1.0 + decay) / ((1.0 - decay) * y) - square.inv()
            }
        }
    }
}

/// How a [`Relaxation`] enters the cell's impedance.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    SeriesImpedance,
    CoreCapacitance,
}

struct Builder<'a> {
    band: Band,
    /// The relative error in the cell's impedance that one part may cause.
    goal: f64,
    samples: Samples<'a>,
    /// The cell at the corners and in the middle of its voltages and temperatures.
    conditions: Vec<Model<f64>>,
}

impl<'a> Builder<'a> {
    fn new(cell: &'a Cell, band: Band, goal: f64) -> Self {
        let voltages = cell.rated_span().nodes(if cell.follows_voltage() { 5 } else { 1 });
        let temperatures = if cell.follows_temperature() { TEMPERATURES.nodes(5) } else { vec![REFERENCE_TEMPERATURE] };
        let mut conditions = Vec::new();
        for &voltage in &voltages {
            conditions.extend(temperatures.iter().map(|&temperature| cell.small_signal(voltage, temperature)));
        }
        Self { band, goal, samples: Samples::new(cell), conditions }
    }

    fn build(&self, mut network: Network, missing: &[Part]) -> Network {
        for &part in missing {
            match (part, &self.samples.cell().model().core) {
                (Part::Zarc(k), _) => self.add_links(&mut network, |model| zarc(model, k)),
                (_, Core::Porous { re, .. }) => {
                    constant_phase::add(self, &mut network);
                    if !re.is_zero() {
                        self.add_links(&mut network, core);
                    }
                }
                (_, Core::Relaxation { .. }) => self.add_branches(&mut network),
                // A lumped core is in the network already.
                (_, Core::Branches(_) | Core::Ladder(_)) => {}
            }
        }
        network.normalised()
    }

    fn add_links(&self, network: &mut Network, part: impl Fn(&Model<f64>) -> Relaxation) {
        for poles in self.poles(&part, Role::SeriesImpedance) {
            let r = self.law(poles.iter().map(|pole| pole.weight));
            // Far above the band a link is its resistor alone.
            if poles.iter().all(|pole| pole.tau * TAU * self.band.high() < LAW_SHARE * self.goal) {
                network.resistors.push(r);
            } else {
                network.links.push(Link { r, tau: self.law(poles.iter().map(|pole| pole.tau)) });
            }
        }
    }

    fn add_branches(&self, network: &mut Network) {
        for poles in self.poles(&core, Role::CoreCapacitance) {
            let r = self.law(poles.iter().map(|pole| pole.tau / pole.weight));
            network.arms.push(vec![Rc { r, c: self.law(poles.iter().map(|pole| pole.weight)) }]);
        }
    }

    fn law(&self, values: impl Iterator<Item = f64>) -> Law {
        self.samples.law(&Vec::from_iter(values), LAW_SHARE * self.goal)
    }

    /// The poles of a part, fastest first, each as it is in every one of the samples.
    fn poles(&self, part: &impl Fn(&Model<f64>) -> Relaxation, role: Role) -> Vec<Vec<Pole>> {
        let middle = part(&self.conditions[self.conditions.len() / 2]).shape;
        let mut points = rational::choose_points(&|x| middle.at(x), &self.sensitivities(part, role));
        loop {
            if let Some(poles) = self.poles_through(&points, part) {
                return poles;
            }
            // Where an exponent comes close to 1 the shape has fewer poles, and the last point is one too many.
            points.pop();
        }
    }

    fn poles_through(&self, points: &[f64], part: &impl Fn(&Model<f64>) -> Relaxation) -> Option<Vec<Vec<Pole>>> {
        let mut by_pole = vec![Vec::new(); points.len()];
        let mut last: Option<(Shape, Vec<Pole>)> = None;
        for Relaxation { size, tau, shape } in self.samples.models().map(part) {
            let poles = match last.take() {
                Some((known, poles)) if known == shape => poles,
                _ => rational::interpolate(&|x| shape.at(x), points)?,
            };
            for (samples, pole) in by_pole.iter_mut().zip(&poles) {
                samples.push(Pole { weight: size * pole.weight, tau: tau * pole.tau });
            }
            last = Some((shape, poles));
        }
        Some(by_pole)
    }

    /// How much an error of a part's shape counts at each ω·tau, in the condition where it counts most.
    fn sensitivities(&self, part: &impl Fn(&Model<f64>) -> Relaxation, role: Role) -> Vec<Sensitivity> {
        let (low, high) = (TAU * self.band.low(), TAU * self.band.high());
        let taus = || self.conditions.iter().map(|model| part(model).tau);
        let range = [low * taus().fold(f64::MAX, f64::min), high * taus().fold(0.0, f64::max)];
        let mut sensitivities = Sensitivity::grid(range, self.goal);
        for model in &self.conditions {
            let Relaxation { size, tau, .. } = part(model);
            for sensitivity in &mut sensitivities {
                let omega = (sensitivity.frequency / tau).clamp(low, high);
                if (omega * tau / sensitivity.frequency).ln().abs() > 1.0 {
                    continue;
                }
                let whole = model.impedance(omega);
                // With Z_core = 1 / (s·C + Y_shunt), ∂Z/∂C = −s·Z_core².
                let gain = match role {
                    Role::SeriesImpedance => Complex64::from(size),
                    Role::CoreCapacitance => {
                        (whole - model.series_impedance(omega)).powi(2) * Complex64::new(0.0, -omega * size)
                    }
                };
                sensitivity.raise_to(gain / (self.goal * whole.norm()), gain / (LOSS_RATIO * self.goal * whole.re));
            }
        }
        sensitivities
    }
}

/// An exponent of exactly 1 would leave a single pole in one sample, and several in its neighbours.
const MAX_EXPONENT: f64 = 1.0 - 1e-6;

fn zarc(model: &Model<f64>, position: usize) -> Relaxation {
    let arc = &model.zarcs[position];
    Relaxation {
        size: arc.r,
        tau: arc.tau,
        shape: Shape::HavriliakNegami { delta: arc.d.min(MAX_EXPONENT), gamma: 1.0 },
    }
}

fn core(model: &Model<f64>) -> Relaxation {
    match model.core {
        Core::Porous { re, q, d } => Relaxation { size: re, tau: (re * q).powf(1.0 / d), shape: Shape::Pore { d } },
        Core::Relaxation { c, tau, delta, gamma } => {
            Relaxation { size: c, tau, shape: Shape::HavriliakNegami { delta: delta.min(MAX_EXPONENT), gamma } }
        }
        // A lumped core has no part that would need poles.
        Core::Branches(_) | Core::Ladder(_) => Relaxation { size: 0.0, tau: 1.0, shape: Shape::Pore { d: 1.0 } },
    }
}
