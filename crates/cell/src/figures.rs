//! The figures an engineer asks of a cell.

use crate::cell::Cell;
use crate::key::{Key, REDOX, ZARCS};
use crate::kinds::rc::Rc;
use crate::kinds::{branches, ladder};
use crate::law::{REFERENCE_TEMPERATURE, Span};
use crate::model::Core;
use std::f64::consts::{PI, TAU};

/// The frequency, in Hz, at which low-frequency ESR and a constant-phase element's capacitance are quoted.
pub const LOW_FREQUENCY: f64 = 0.01;
/// The frequency, in Hz, at which ESR is quoted.
pub const ESR_FREQUENCY: f64 = 1e3;

/// A cell's figures at one voltage and temperature. Self-discharge paths are left out.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct CellFigures {
    /// The differential capacitance dQ/dv once settled, in F. A constant-phase element never settles, so its value at
    /// 10 mHz stands in.
    pub capacitance: f64,
    /// The ESR, Re Z, at 1 kHz, in Ω.
    pub esr: f64,
    /// The ESR, Re Z, at 10 mHz, in Ω.
    pub esr_low_frequency: f64,
    /// The stored charge Q = ∫ C dv, in C.
    pub charge: f64,
    /// The stored energy E = ∫ C·v dv, in J.
    pub energy: f64,
    /// The constant capacitance that holds the same charge: Q / v, in F (Islam et al., equation 6).
    pub charge_equivalent_capacitance: f64,
    /// The constant capacitance that holds the same energy: 2·E / v², in F (Islam et al., equation 7).
    pub energy_equivalent_capacitance: f64,
    /// The amplitude of current that moves 2 % of the charge at 10 mHz: 0.02·π·f·C·V_rated, in A (Kim et al.,
    /// equation 4).
    pub safe_test_current: f64,
}

/// A fractional-order transfer function Z(s) = Σ b·s^nb / Σ a·s^na, as the four vectors of a FOTF object.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct TransferFunction {
    /// The denominator's coefficients.
    pub a: Vec<f64>,
    /// The power of s of each of the denominator's coefficients.
    pub na: Vec<f64>,
    /// The numerator's coefficients.
    pub b: Vec<f64>,
    /// The power of s of each of the numerator's coefficients.
    pub nb: Vec<f64>,
}

impl Cell {
    /// The differential capacitance dQ/dv in F at a voltage and temperature, as in [`CellFigures::capacitance`].
    pub fn capacitance(&self, voltage: f64, temperature: f64) -> f64 {
        match self.small_signal(voltage, temperature).core {
            Core::Branches(pairs) | Core::Ladder(pairs) => pairs.iter().map(|pair| pair.c).sum(),
            // C = −1 / (ω·Im Z), where Z = 1 / (q·s^d).
            Core::Porous { q, d, .. } => q * (TAU * LOW_FREQUENCY).powf(d - 1.0) / (d * PI / 2.0).sin(),
            Core::Relaxation { c, .. } => c,
        }
    }

    /// The capacitance in F that the cell's data sheet states, or else what a data sheet's test would find.
    pub fn rated_capacitance(&self) -> f64 {
        self.rating.map_or_else(|| self.measured_capacitance(), |rating| rating.capacitance)
    }

    /// The capacitance in F that a data sheet's test would find.
    pub fn measured_capacitance(&self) -> f64 {
        iec_capacitance(self.rated_voltage(), |voltage| self.capacitance(voltage, REFERENCE_TEMPERATURE))
    }

    /// The figures at a voltage and temperature.
    pub fn figures(&self, voltage: f64, temperature: f64) -> CellFigures {
        const INTERVALS: u32 = 128;
        // Simpson's rule gives mean = ∫ C dx and moment = ∫ C·x dx, both in F, over x = v / voltage from 0 to 1.
        let (mut mean, mut moment) = (0.0, 0.0);
        for k in 0..=INTERVALS {
            let x = f64::from(k) / f64::from(INTERVALS);
            let weight = if k % INTERVALS == 0 { 1.0 } else { f64::from(2 + 2 * (k % 2)) } / f64::from(3 * INTERVALS);
            let term = weight * self.capacitance(Span { low: 0.0, high: voltage }.at(x), temperature);
            mean += term;
            moment += term * x;
        }
        let model = self.small_signal(voltage, temperature).without_self_discharge();
        CellFigures {
            capacitance: self.capacitance(voltage, temperature),
            esr: model.impedance(TAU * ESR_FREQUENCY).re,
            esr_low_frequency: model.impedance(TAU * LOW_FREQUENCY).re,
            charge: mean * voltage,
            energy: moment * voltage * voltage,
            charge_equivalent_capacitance: mean,
            energy_equivalent_capacitance: 2.0 * moment,
            safe_test_current: 0.02 * PI * LOW_FREQUENCY * mean * self.rated_voltage(),
        }
    }

    /// Named time constants at a voltage and temperature, in s.
    pub fn time_constants(&self, voltage: f64, temperature: f64) -> Vec<(String, f64)> {
        let model = self.small_signal(voltage, temperature);
        let mut constants = Vec::new();
        for (index, arc) in model.zarcs.iter().enumerate() {
            constants.push((format!("{ZARCS}[{index}]"), arc.tau));
        }
        match &model.core {
            Core::Branches(pairs) => constants.extend(pair_time_constants(branches::LIST, pairs)),
            Core::Ladder(stages) => constants.extend(pair_time_constants(ladder::LIST, stages)),
            Core::Porous { re, q, d } => constants.push(("pore".into(), (re * q).powf(1.0 / d))),
            Core::Relaxation { tau, .. } => constants.push(("relaxation".into(), *tau)),
        }
        if let Some(redox) = model.redox {
            constants.push((REDOX.into(), redox.r * redox.c));
        }
        if let Some(leakage) = &self.model().leakage {
            let resistance = leakage.at(self.span().clamp(voltage), temperature);
            constants.push((Key::LEAKAGE.name.into(), resistance * self.capacitance(voltage, temperature)));
        }
        constants.retain(|(_, tau)| *tau > 0.0);
        constants
    }

    /// The fractional transfer function of a Cole-Cole cell without ZARCs or a redox branch.
    ///
    /// Z = s·ls + rs + N / (N/leakage + s·c), with N = 1 + (s·tau)^delta (Orzyłowski and Lewandowski).
    pub fn transfer_function(&self, voltage: f64, temperature: f64) -> Option<TransferFunction> {
        let model = self.small_signal(voltage, temperature);
        let (c, tau, delta) = match model.core {
            Core::Relaxation { c, tau, delta, gamma: 1.0 } => (c, tau, delta),
            Core::Relaxation { .. } | Core::Branches(_) | Core::Ladder(_) | Core::Porous { .. } => return None,
        };
        if !model.zarcs.is_empty() || model.redox.is_some() {
            return None;
        }
        let term = |coefficient, power| Term { coefficient, power };
        let conductance = model.leakage.map_or(0.0, f64::recip);
        let denominator = [term(c, 1.0), term(conductance * tau.powf(delta), delta), term(conductance, 0.0)];
        let mut numerator = vec![term(tau.powf(delta), delta), term(1.0, 0.0)];
        for series in [term(model.rs.unwrap_or(0.0), 0.0), term(model.ls.unwrap_or(0.0), 1.0)] {
            for Term { coefficient, power } in denominator {
                numerator.push(term(coefficient * series.coefficient, power + series.power));
            }
        }
        let (a, na) = collect_terms(denominator.to_vec());
        let (b, nb) = collect_terms(numerator);
        Some(TransferFunction { a, na, b, nb })
    }
}

/// The mean of a capacitance from 40 to 80 % of the rated voltage, which is what IEC 62391-1 measures.
pub(crate) fn iec_capacitance(rated_voltage: f64, capacitance_at: impl Fn(f64) -> f64) -> f64 {
    let span = Span { low: 0.4 * rated_voltage, high: 0.8 * rated_voltage };
    (0..32).map(|k| capacitance_at(span.at((f64::from(k) + 0.5) / 32.0))).sum::<f64>() / 32.0
}

/// The name and the time constant r·c of each pair in a list.
fn pair_time_constants(list: &str, pairs: &[Rc<f64>]) -> Vec<(String, f64)> {
    pairs.iter().enumerate().map(|(index, pair)| (format!("{list}[{index}]"), pair.r * pair.c)).collect()
}

/// The term coefficient·s^power of a fractional polynomial.
#[derive(Clone, Copy)]
struct Term {
    coefficient: f64,
    power: f64,
}

/// Adds terms of equal power. Returns the coefficients and their powers, the highest power first.
fn collect_terms(mut terms: Vec<Term>) -> (Vec<f64>, Vec<f64>) {
    terms.retain(|term| term.coefficient != 0.0);
    terms.sort_by(|a, b| b.power.total_cmp(&a.power));
    let like_terms = terms.chunk_by(|a, b| a.power == b.power);
    like_terms.map(|like| (like.iter().map(|term| term.coefficient).sum::<f64>(), like[0].power)).unzip()
}
