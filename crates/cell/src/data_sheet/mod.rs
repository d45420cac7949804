//! From a data sheet to a cell.

mod typical;

pub use typical::Shape;

use crate::{Cell, Core, Law, Life, Model, REFERENCE_TEMPERATURE, Rc, Span, Thermal};
use scspice_common::roots::{Bracket, Scale};
use scspice_common::units::{engineering, round_to_digits};
use scspice_common::{Diagnostic, Note, refuse};
use std::f64::consts::TAU;

/// The top of most cells' range, in °C.
const HOT: f64 = 65.0;

/// What a data sheet guarantees, as a cell file keeps it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rating {
    /// In F.
    pub capacitance: f64,
    /// The least and greatest share by which it may differ.
    pub capacitance_tolerance: Option<[f64; 2]>,
    /// At DC, in Ω.
    pub esr: f64,
}

impl Rating {
    pub(crate) fn checked(self) -> Result<Self, Diagnostic> {
        if ![self.capacitance, self.esr].iter().all(|value| (1e-15..=1e18).contains(value)) {
            refuse!("a data sheet's capacitance and ESR lie between 1e-15 and 1e18");
        }
        if self
            .capacitance_tolerance
            .is_some_and(|[low, high]| !((-0.9..=0.0).contains(&low) && (0.0..=3.0).contains(&high)))
        {
            refuse!("a tolerance runs from between -90 % and 0 to between 0 and 300 %, such as -10%..30%");
        }
        Ok(self)
    }
}

/// The figures of a data sheet. Start from [`DataSheet::new`] and set what else it states.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DataSheet {
    /// Rated, in F.
    pub capacitance: f64,
    /// At DC, in Ω.
    pub esr: f64,
    /// Rated, in V.
    pub voltage: f64,
    /// At the rated voltage after 72 h, in A.
    pub leakage: Option<f64>,
    /// In series, in H.
    pub inductance: Option<f64>,
    /// At 1 kHz, in Ω. Only a typical cell can have it.
    pub esr_ac: Option<f64>,
    /// The least and greatest share by which the capacitance may differ, such as −0.1 and 0.3.
    pub capacitance_tolerance: Option<(f64, f64)>,
    /// The DC ESR in Ω at a temperature in °C below 25.
    pub cold_esr: Option<(f64, f64)>,
    /// The thermal resistance in K/W and capacitance in J/K.
    pub thermal: Option<(f64, f64)>,
    /// The life in s at the rated voltage and a temperature in °C.
    pub life: Option<(f64, f64)>,
    /// Whether to make the cell that such a data sheet usually describes, and not the plain R and C.
    pub typical: bool,
}

impl DataSheet {
    /// The rated capacitance in F, the DC ESR in Ω and the rated voltage in V.
    pub fn new(capacitance: f64, esr: f64, voltage: f64) -> Self {
        let (leakage, inductance, esr_ac, capacitance_tolerance, cold_esr, thermal, life) = Default::default();
        Self {
            capacitance,
            esr,
            voltage,
            leakage,
            inductance,
            esr_ac,
            capacitance_tolerance,
            cold_esr,
            thermal,
            life,
            typical: false,
        }
    }

    #[doc(hidden)]
    pub fn cell(&self, name: &str, shape: &Shape, notes: &mut Vec<Note>) -> Result<Cell, Diagnostic> {
        let tolerance = self.capacitance_tolerance.map(Into::into);
        let rating =
            Rating { capacitance: self.capacitance, capacitance_tolerance: tolerance, esr: self.esr }.checked()?;
        if self
            .cold_esr
            .is_some_and(|(esr, at)| !((-100.0..=20.0).contains(&at) && (1.0..=100.0).contains(&(esr / self.esr))))
        {
            refuse!("a cold ESR is 1 to 100 times the ESR, at a temperature from -100 to 20 C");
        }
        let mut model = if self.typical { shape.model(self, notes)? } else { self.plain(notes)? };
        model.ls = self.inductance.map(Into::into);
        (model.leakage, model.redox) = match self.leakage {
            Some(current) if self.typical => Some(typical::self_discharge(self, current)).unzip(),
            stated => (stated.map(|current| round_to_digits(self.voltage / current, 12).into()), None),
        };
        if self.cold_esr.is_some() {
            notes.push(Note::new("the ESR is a smooth curve through its two stated values; nothing is known of it above 25 C, so it stays about level there"));
        }
        let mut cell = Cell::new(name, self.voltage, model)?;
        cell.source = Some(if self.typical { typical::SOURCE } else { "Data-sheet values." }.into());
        cell.rating = Some(rating);
        let thermal = |(resistance, capacitance)| Thermal { resistance, capacitance, ambient: None }.checked();
        cell.thermal = self.thermal.map(thermal).transpose()?;
        cell.life = self.life.map(|(time, temperature)| Life::usual(time, temperature).checked()).transpose()?;
        if let Some(life) = &cell.life {
            // The rule is for one cell, and a module's cells share its voltage.
            let cells = (self.voltage / typical::HIGHEST_CELL_VOLTAGE).ceil();
            notes.extend((cells > 1.0).then(|| {
                let voltage = engineering(cells * life.halving_voltage, "V");
                Note::warning(format!("life is taken to halve with each 200 mV; if this is a module of {cells} cells, set `halving_voltage` to {voltage}"))
            }));
        }
        Ok(cell)
    }

    fn plain(&self, notes: &mut Vec<Note>) -> Result<Model<Law>, Diagnostic> {
        if self.esr_ac.is_some() {
            refuse!("a plain R and C has one ESR at all frequencies" => "typical", "", "makes a cell that has both");
        }
        let text = "a data sheet gives a plain R and C, which can miss a real discharge by 100 mV or more";
        notes.push(Note::new(text).remedy("typical", "", "does better, and a fit to a measurement best"));
        Ok(Model::of(Core::Branches(vec![Rc { r: self.levelling_off(self.esr), c: self.capacitance.into() }])))
    }

    /// r·exp(k·ΔT), through the cold ESR's ratio.
    fn exponential(&self, resistance: f64) -> Law {
        let rate = |(cold, at): (f64, f64)| (cold / self.esr).ln() / (at - REFERENCE_TEMPERATURE);
        Law { per_kelvin: self.cold_esr.map_or(0.0, |own| round_to_digits(rate(own), 6)), ..resistance.into() }
    }

    /// r·exp(k·ΔT)·(1 + tc2·ΔT²), through the cold ESR's ratio and back at r when hot. An exponential alone would
    /// promise a hot cell less loss than anyone has measured.
    fn levelling_off(&self, resistance: f64) -> Law {
        let Some((cold, at)) = self.cold_esr.filter(|own| own.0 > self.esr) else { return resistance.into() };
        let hot = HOT - REFERENCE_TEMPERATURE;
        let law = |tc2: f64| Law {
            per_kelvin: round_to_digits(-(tc2 * hot * hot).ln_1p() / hot, 6),
            tc: [0.0, round_to_digits(tc2, 6)],
            ..resistance.into()
        };
        let exceeds_cold_esr = |tc2: f64| law(tc2).warming(at) > cold / self.esr;
        law(Bracket { low: 1e-12, high: 0.2 }.bisect(Scale::Logarithmic, 40, exceeds_cold_esr).low)
    }
}

/// The mean of a capacitance from 40 to 80 % of the rated voltage, which is what IEC 62391-1 measures.
fn as_measured(rated_voltage: f64, capacitance: impl Fn(f64) -> f64) -> f64 {
    let span = Span { low: 0.4 * rated_voltage, high: 0.8 * rated_voltage };
    (0..32).map(|k| capacitance(span.at((f64::from(k) + 0.5) / 32.0))).sum::<f64>() / 32.0
}

impl Cell {
    /// The data sheet's, or else what its test would find; in F.
    pub fn rated_capacitance(&self) -> f64 {
        self.rating.map_or_else(|| self.measured_capacitance(), |rating| rating.capacitance)
    }

    fn measured_capacitance(&self) -> f64 {
        as_measured(self.rated_voltage(), |voltage| self.capacitance(voltage, REFERENCE_TEMPERATURE))
    }

    /// The factors on capacitance and resistance that leave no more than the data sheet guarantees.
    pub(crate) fn guaranteed(&self, notes: &mut Vec<Note>) -> Result<[f64; 2], Diagnostic> {
        let Some(rating) = self.rating else {
            refuse!(
                "{} does not say what its data sheet guarantees; add a table [data_sheet] to its file, with \
                 `capacitance`, `capacitance_tolerance` and `esr`",
                self.name() => "capacitance_scale", "", "lowers its capacitance without one"
            )
        };
        let least = rating.capacitance_tolerance.map_or(0.0, |[low, _]| low);
        if rating.capacitance_tolerance.is_none() {
            let text = format!(
                "no tolerance is stated, so the rated {} is taken as the least; most data sheets allow 10 % less",
                engineering(rating.capacitance, "F")
            );
            notes.push(Note::warning(text));
        }
        let model = Model {
            leakage: None,
            redox: None,
            ..self.small_signal(0.6 * self.rated_voltage(), REFERENCE_TEMPERATURE)
        };
        // A data sheet's DC ESR is the drop within about a second, which for a pore tends to re/3.
        let esr = match model.core {
            Core::Porous { re, .. } => {
                model.rs.unwrap_or(0.0) + re / 3.0 + model.zarcs.iter().map(|arc| arc.r).sum::<f64>()
            }
            _ => model.impedance(TAU).re,
        };
        let factors =
            [(rating.capacitance * (1.0 + least) / self.measured_capacitance()).min(1.0), (rating.esr / esr).max(1.0)];
        Ok(factors.map(|factor| round_to_digits(factor, 5)))
    }
}
