//! The figures an engineer asks of a cell.

use crate::{Cell, Core, Model, Span};
use std::f64::consts::{PI, TAU};

/// The frequency, in Hz, at which low-frequency ESR and a constant-phase element's capacitance are quoted.
pub const SLOW: f64 = 0.01;
/// The frequency, in Hz, at which ESR is quoted.
pub const FAST: f64 = 1e3;

/// A cell's figures at one voltage and temperature. Self-discharge paths are left out.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Figures {
    /// dQ/dv once settled, in F. A constant-phase element never settles, so its value at 10 mHz stands in.
    pub capacitance: f64,
    /// Re Z at 1 kHz, in Ω.
    pub esr: f64,
    /// Re Z at 10 mHz, in Ω.
    pub esr_low_frequency: f64,
    /// Q = ∫ C dv, in C.
    pub charge: f64,
    /// E = ∫ C·v dv, in J.
    pub energy: f64,
    /// Q / v, in F (Islam et al., equation 6).
    pub charge_equivalent_capacitance: f64,
    /// 2·E / v², in F (Islam et al., equation 7).
    pub energy_equivalent_capacitance: f64,
    /// 0.02·π·f·C·V_rated at 10 mHz, in A: the amplitude that moves 2 % of the charge (Kim et al., equation 4).
    pub safe_test_current: f64,
}

/// Z(s) = Σ b·s^nb / Σ a·s^na, as the four vectors of a FOTF object.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct TransferFunction {
    /// The denominator's coefficients.
    pub a: Vec<f64>,
    /// Their powers of s.
    pub na: Vec<f64>,
    /// The numerator's coefficients.
    pub b: Vec<f64>,
    /// Their powers of s.
    pub nb: Vec<f64>,
}

impl Cell {
    /// dQ/dv at a voltage and temperature, as in [`Figures::capacitance`].
    pub fn capacitance(&self, voltage: f64, temperature: f64) -> f64 {
        match self.small_signal(voltage, temperature).core {
            Core::Branches(list) | Core::Ladder(list) => list.iter().map(|rc| rc.c).sum(),
            // C = −1 / (ω·Im Z) of Z = 1 / (q·s^d)
            Core::Porous { q, d, .. } => q * (TAU * SLOW).powf(d - 1.0) / (d * PI / 2.0).sin(),
            Core::Relaxation { c, .. } => c,
        }
    }

    /// The figures at a voltage and temperature.
    pub fn figures(&self, voltage: f64, temperature: f64) -> Figures {
        const INTERVALS: u32 = 128;
        // Simpson's rule over x = v / voltage.
        let (mut mean, mut moment) = (0.0, 0.0);
        for k in 0..=INTERVALS {
            let x = f64::from(k) / f64::from(INTERVALS);
            let weight = if k % INTERVALS == 0 { 1.0 } else { f64::from(2 + 2 * (k % 2)) } / f64::from(3 * INTERVALS);
            let part = weight * self.capacitance(Span { low: 0.0, high: voltage }.at(x), temperature);
            mean += part;
            moment += part * x;
        }
        let sealed = Model { leakage: None, redox: None, ..self.small_signal(voltage, temperature) };
        Figures {
            capacitance: self.capacitance(voltage, temperature),
            esr: sealed.impedance(TAU * FAST).re,
            esr_low_frequency: sealed.impedance(TAU * SLOW).re,
            charge: mean * voltage,
            energy: moment * voltage * voltage,
            charge_equivalent_capacitance: mean,
            energy_equivalent_capacitance: 2.0 * moment,
            safe_test_current: 0.02 * PI * SLOW * mean * self.rated_voltage(),
        }
    }

    /// Named time constants at a voltage and temperature, in s.
    pub fn time_constants(&self, voltage: f64, temperature: f64) -> Vec<(String, f64)> {
        let model = self.small_signal(voltage, temperature);
        let mut all: Vec<_> = model.zarcs.iter().enumerate().map(|(k, arc)| (format!("zarcs[{k}]"), arc.tau)).collect();
        match &model.core {
            Core::Branches(list) | Core::Ladder(list) => {
                let group = if matches!(model.core, Core::Ladder(_)) { "stages" } else { "branches" };
                all.extend(list.iter().enumerate().map(|(k, rc)| (format!("{group}[{k}]"), rc.r * rc.c)));
            }
            Core::Porous { re, q, d } => all.push(("pore".into(), (re * q).powf(1.0 / d))),
            Core::Relaxation { tau, .. } => all.push(("relaxation".into(), *tau)),
        }
        all.extend(model.redox.map(|rc| ("redox".into(), rc.r * rc.c)));
        let leakage = self.model().leakage.as_ref().map(|law| law.at(self.span().clamp(voltage), temperature));
        all.extend(leakage.map(|r| ("leakage".into(), r * self.capacitance(voltage, temperature))));
        all.retain(|(_, tau)| *tau > 0.0);
        all
    }

    /// The fractional transfer function of a Cole-Cole cell without ZARCs or a redox branch.
    ///
    /// Z = s·ls + rs + N / (N/leakage + s·c), with N = 1 + (s·tau)^delta (Orzyłowski and Lewandowski).
    pub fn transfer_function(&self, voltage: f64, temperature: f64) -> Option<TransferFunction> {
        let model = self.small_signal(voltage, temperature);
        let Core::Relaxation { c, tau, delta, gamma: 1.0 } = model.core else { return None };
        if !model.zarcs.is_empty() || model.redox.is_some() {
            return None;
        }
        let leak = model.leakage.map_or(0.0, f64::recip);
        let denominator = [(c, 1.0), (leak * tau.powf(delta), delta), (leak, 0.0)];
        let mut numerator = vec![(tau.powf(delta), delta), (1.0, 0.0)];
        for (factor, power) in [(model.rs, 0.0), (model.ls, 1.0)] {
            numerator.extend(denominator.map(|(a, n)| (a * factor.unwrap_or(0.0), n + power)));
        }
        let ((a, na), (b, nb)) = (collect_terms(denominator.to_vec()), collect_terms(numerator));
        Some(TransferFunction { a, na, b, nb })
    }
}

/// Adds terms of equal power, highest power first.
fn collect_terms(mut terms: Vec<(f64, f64)>) -> (Vec<f64>, Vec<f64>) {
    terms.retain(|term| term.0 != 0.0);
    terms.sort_by(|x, y| y.1.total_cmp(&x.1));
    terms.chunk_by(|x, y| x.1 == y.1).map(|like| (like.iter().map(|term| term.0).sum::<f64>(), like[0].1)).unzip()
}
