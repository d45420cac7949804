//! Kim's construction (Kim et al. 2011, doi:10.1109/TPEL.2011.2136388, section V).
//!
//! It needs no search, and its values move smoothly with the cell's, which also makes it a good stand-in for a
//! fractional cell while that is being fitted.

use super::target::Part;
use crate::{Link, Network};
use scspice_cell::{Band, Cell, Complex64, Core, Law, Model, REFERENCE_TEMPERATURE, Rc};
use std::f64::consts::{PI, TAU};

/// The ZARCs kept of the pore's endless chain.
pub const PORE_TERMS: usize = 8;
/// ln of the ratio between neighbouring time constants where a continuous distribution is sampled.
const SPACING: f64 = 1.6;
/// The voltages at which a law is sampled.
const NODES: usize = 7;

/// f(d), by which the outer capacitors of a ZARC differ from the middle one.
///
/// From d = 0.7 up it is the paper's Table IV, which is better than its equation 19. Below, it is the f that makes
/// the largest error least, scaled to meet the table.
pub fn spread(d: f64) -> f64 {
    const KNOWN: [(f64, f64); 12] = [
        (1.0, 1.0),
        (0.95, 1.697),
        (0.9, 2.181),
        (0.85, 2.714),
        (0.8, 3.354),
        (0.75, 4.160),
        (0.7, 5.218),
        (0.6, 8.91),
        (0.5, 17.4),
        (0.4, 43.3),
        (0.3, 179.0),
        (0.2, 2750.0),
    ];
    // ln f is nearly linear in √(1 − d).
    let root = |d: f64| (1.0 - d).max(0.0).sqrt();
    let k = KNOWN[1..KNOWN.len() - 1].iter().take_while(|known| known.0 > d).count();
    let ((d0, f0), (d1, f1)) = (KNOWN[k], KNOWN[k + 1]);
    f0 * (f1 / f0).powf((root(d) - root(d0)) / (root(d1) - root(d0)))
}

/// The network of a cell, with `pore_terms` ZARCs for a pore.
pub fn network(cell: &Cell, band: Band, pore_terms: usize) -> Network {
    let (mut network, missing) = super::lumped_parts(cell);
    let voltages = cell.span().nodes(if cell.follows_voltage() && !missing.is_empty() { NODES } else { 1 });
    let nodes = voltages.into_iter().map(|v| (v, cell.small_signal(v, REFERENCE_TEMPERATURE))).collect();
    let warmer =
        cell.follows_temperature().then(|| cell.small_signal(cell.span().at(0.5), REFERENCE_TEMPERATURE + 1.0));
    let mut builder = Builder { cell, network: &mut network, nodes, warmer };
    for part in missing {
        match (part, &cell.model().core) {
            (Part::Zarc(k), _) => builder.zarc(false, |m| [m.zarcs[k].r, m.zarcs[k].tau, m.zarcs[k].d]),
            (_, Core::Porous { re, d, .. }) => builder.pore(band, re, *d == 1.0.into(), pore_terms),
            (_, Core::Relaxation { .. }) => builder.relaxation(band),
            // A lumped core is in the network already.
            (_, Core::Branches(_) | Core::Ladder(_)) => {}
        }
    }
    network.normalised()
}

struct Builder<'a> {
    cell: &'a Cell,
    network: &'a mut Network,
    /// The cell at each of some voltages.
    nodes: Vec<(f64, Model<f64>)>,
    /// At the middle one and a kelvin warmer, if that matters.
    warmer: Option<Model<f64>>,
}

/// The core's parameters in the order of the cell file.
fn core(model: &Model<f64>) -> [f64; 4] {
    match model.core {
        Core::Porous { re, q, d } => [re, q, d, 1.0],
        Core::Relaxation { c, tau, delta, gamma } => [c, tau, delta, gamma],
        Core::Branches(_) | Core::Ladder(_) => [1.0; 4],
    }
}

impl Builder<'_> {
    /// The law of a positive value that is computed from the cell's parameters.
    fn law(&self, value: impl Fn(&Model<f64>) -> f64) -> Law {
        let values: Vec<f64> = self.nodes.iter().map(|(_, model)| value(model).max(1e-30)).collect();
        let (span, middle) = (self.cell.span(), values[values.len() / 2]);
        // The nodes of 2, 3 and 4 terms are among those of 7.
        let at =
            |v: f64| values[self.nodes.partition_point(|node| node.0 < v - 1e-9 * span.high).min(values.len() - 1)];
        let close = |law: &Law| {
            self.nodes.iter().zip(&values).all(|(node, exact)| (law.nominal(node.0) / exact - 1.0).abs() < 1e-3)
        };
        let mut law = [1, 2, 3, 4, NODES]
            .into_iter()
            .map(|terms| Law::interpolating(span, terms, at))
            .find(close)
            .unwrap_or(middle.into());
        let least = |law: &Law| (0..=32).map(|k| law.nominal(span.at(f64::from(k) / 32.0))).fold(f64::MAX, f64::min);
        if law.coefficients.len() == NODES && least(&law) < 0.5 * values.iter().copied().fold(middle, f64::min) {
            law = Law::from_bernstein(span, &values);
        }
        Law { per_kelvin: self.warmer.as_ref().map_or(0.0, |model| (value(model).max(1e-30) / middle).ln()), ..law }
    }

    /// Equations 13 and 14: three links of R/3, with time constants tau/f, tau and tau·f. `arc` gives r, tau and d.
    fn zarc(&mut self, ideal: bool, arc: impl Fn(&Model<f64>) -> [f64; 3]) {
        let powers: &[i32] = if ideal { &[0] } else { &[-1, 0, 1] };
        for &power in powers {
            let r = self.law(|m| arc(m)[0] / powers.len() as f64);
            let tau = self.law(|m| arc(m)[1] * spread(arc(m)[2]).powi(power));
            self.network.links.push(Link { r, tau });
        }
    }

    /// The CPE in series with ZARCs of Rₙ = 2·re/(nπ)² and coefficient q/2, whose tau is (Rₙ·q/2)^(1/d) by
    /// equation 11. All Rₙ sum to re/3, so those left out stand as one resistor.
    fn pore(&mut self, band: Band, re: &Law, ideal: bool, terms: usize) {
        let mut remainder = 1.0 / 3.0;
        for n in (1..=terms).filter(|_| !re.is_zero()) {
            let share = 2.0 / (n as f64 * PI).powi(2);
            remainder -= share;
            self.zarc(ideal, |m| {
                let [re, q, d, _] = core(m);
                [share * re, (share * re * q / 2.0).powf(1.0 / d), d]
            });
        }
        self.network.resistors.push(re.times(remainder));
        if ideal {
            let c = self.law(|m| core(m)[1]);
            self.network.arms.push(vec![Rc { r: 0.0.into(), c }]);
        } else {
            self.constant_phase(band);
        }
    }

    /// q·s^d = ∫ s·g(τ) / (1 + s·τ) d ln τ, with g = q·τ^(1−d)·sin(πd)/π: one branch for each sample of τ.
    fn constant_phase(&mut self, band: Band) {
        let middle = self.cell.small_signal(self.cell.rated_voltage() / 2.0, REFERENCE_TEMPERATURE);
        let [re, q, d, _] = core(&middle);
        // Branches far faster than the cell's own R·C hide behind its resistance, and can be one capacitor.
        let hidden = (0.003 / (1.0 - d).max(0.03) * (middle.rs.unwrap_or(0.0) + re / 3.0) * q).powf(1.0 / d);
        let slowest = 30.0 / (TAU * band.low());
        let count = ((slowest / hidden.max(0.1 / (TAU * band.high()))).ln() / SPACING).ceil().max(1.0) as i32;
        let tau = |k: i32| slowest * (SPACING * f64::from(k - count)).exp();
        let sample = |m: &Model<f64>, k: i32| {
            let [_, q, d, _] = core(m);
            let loss = (1.0 - d).max(1e-9);
            (q * tau(k).powf(loss) * (PI * loss).sin() / PI * SPACING, loss)
        };
        // The samples beyond each end form geometric series: of capacitance at the fast end, conductance at the slow.
        let c = self.law(|m| sample(m, 0).0 / -(-SPACING * sample(m, 0).1).exp_m1());
        let r = self.law(|m| {
            let (first, loss) = sample(m, 0);
            tau(0) * (-SPACING * loss).exp_m1().powi(2) / (first * -(-SPACING * (1.0 + loss)).exp_m1())
        });
        // So small a resistance inside the copy would drown a DC operating point in rounding; in series it does the
        // same.
        self.network.resistors.push(r);
        self.network.arms.push(vec![Rc { r: 0.0.into(), c }]);
        for k in 1..=count {
            let gathered = |m: &Model<f64>| match sample(m, k) {
                (c, loss) if k == count => c / -(-SPACING * (1.0 - loss)).exp_m1(),
                (c, _) => c,
            };
            let branch = Rc { r: self.law(|m| tau(k) / gathered(m)), c: self.law(gathered) };
            self.network.arms.push(vec![branch]);
        }
    }

    /// The paper has no such core, so it gets the same layout: a capacitor in series with a chain of links.
    ///
    /// Z − 1/(s·c) = ∫ ρ(τ) / (1 + s·τ) d ln τ, with ρ = −Im Z(−1/τ + j0) / π.
    fn relaxation(&mut self, band: Band) {
        let middle = self.cell.small_signal(self.cell.rated_voltage() / 2.0, REFERENCE_TEMPERATURE);
        let position = |frequency: f64| -(TAU * frequency * core(&middle)[1]).ln() / SPACING;
        let (first, last) = (position(band.high()).floor() as i32 - 1, position(band.low()).ceil() as i32 + 2);
        // Only the exponents shape ρ, and they are mostly the same at every voltage.
        let exponents = |m: &Model<f64>| [core(m)[2], core(m)[3]];
        let mut shapes: Vec<([f64; 2], Vec<f64>)> = Vec::new();
        for pair in self.nodes.iter().map(|node| &node.1).chain(&self.warmer).map(exponents) {
            if !shapes.iter().any(|shape| shape.0 == pair) {
                shapes.push((pair, (first..=last).map(|k| relaxation_bin(pair, k)).collect()));
            }
        }
        let bin = |m: &Model<f64>, k: i32| {
            let shape = shapes.iter().find(|shape| shape.0 == exponents(m));
            shape.map_or(f64::NAN, |shape| shape.1[(k - first) as usize]) * core(m)[1] / core(m)[0]
        };
        let tau = |m: &Model<f64>, k: i32| core(m)[1] * (SPACING * (f64::from(k) + 0.25)).exp();
        for k in first..=last {
            let link = Link { r: self.law(|m| bin(m, k)), tau: self.law(|m| tau(m, k)) };
            self.network.links.push(link);
        }
        // What is faster than the first link acts as a resistor.
        let resistor = self.law(|m| {
            let omega = 0.1 / tau(m, first);
            let chain: f64 = (first..=last).map(|k| bin(m, k) / (1.0 + (omega * tau(m, k)).powi(2))).sum();
            let exact = m.core.impedance(omega, None).re;
            (exact - chain).max(1e-3 * exact)
        });
        self.network.resistors.push(resistor);
        let c = self.law(|m| core(m)[0]);
        self.network.arms.push(vec![Rc { r: 0.0.into(), c }]);
    }
}

/// The integral of ρ over bin k, in units of tau/c, by Cauchy's theorem along a half circle over the bin. That is
/// smooth even where ρ has a peak or an edge.
fn relaxation_bin([delta, gamma]: [f64; 2], k: i32) -> f64 {
    const SLICES: i32 = 16;
    let slice = |j: i32| {
        let x = (f64::from(j) + 0.5) / f64::from(SLICES);
        let (angle, stretch) = (PI * x - (TAU * x).sin() / 2.0, PI * (1.0 - (TAU * x).cos()));
        let offset = Complex64::from_polar(SPACING / 2.0, angle);
        let log_s_tau = Complex64::new(-SPACING * (f64::from(k) + 0.25), PI) - offset;
        let excess = ((1.0 + (delta * log_s_tau).exp()).powf(gamma) - 1.0) * (-log_s_tau).exp();
        (excess * offset).re * stretch
    };
    ((0..SLICES).map(slice).sum::<f64>() / (PI * f64::from(SLICES))).max(1e-9)
}
