//! What wear, tolerance and scale factors do to a cell.

use crate::cell::Cell;
use crate::key::{Key, Role};
use crate::law::REFERENCE_TEMPERATURE;
use crate::model::Core;
use scspice_common::units::{engineering, percent, round_to_digits};
use scspice_common::{Diagnostic, Note, refuse};
use std::f64::consts::TAU;

/// Which part to model, of all those that meet a data sheet.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Corner {
    /// The cell as its file has it.
    #[default]
    Typical,
    /// The cell with the lowest capacitance and the highest ESR that its data sheet allows.
    Worst,
}

/// The state that a cell is in. Start from the default, which changes nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Condition {
    /// The tolerance corner. [`Corner::Worst`] needs a cell with `[data_sheet]`.
    pub corner: Corner,
    /// The fraction of life used, from 0 to 1. It needs a cell with `[life]`.
    pub wear: f64,
    /// A factor on every capacitance.
    pub capacitance_scale: f64,
    /// A factor on every resistance but the leakage.
    pub resistance_scale: f64,
    /// A factor on the leakage current; 0 for none.
    pub leakage_scale: f64,
}

impl Default for Condition {
    fn default() -> Self {
        Self { corner: Corner::Typical, wear: 0.0, capacitance_scale: 1.0, resistance_scale: 1.0, leakage_scale: 1.0 }
    }
}

impl Condition {
    fn check(&self) -> Result<(), Diagnostic> {
        if !(0.0..=1.0).contains(&self.wear) {
            refuse!("wear is the share of life used, from 0 to 1");
        }
        let is_valid = |scale: f64| (1e-6..=1e6).contains(&scale);
        let is_leakage_valid = self.leakage_scale == 0.0 || is_valid(self.leakage_scale);
        if !(is_valid(self.capacitance_scale) && is_valid(self.resistance_scale) && is_leakage_valid) {
            refuse!("a scale lies between 1e-6 and 1e6; that of the leakage may be 0");
        }
        Ok(())
    }

    /// The words that open the note on a cell in this condition.
    fn heading(&self) -> String {
        match self.corner {
            Corner::Worst if self.wear > 0.0 => {
                format!("At the worst corner, after {} of its life", percent(self.wear))
            }
            Corner::Worst => "At the worst corner".into(),
            Corner::Typical if self.wear > 0.0 => format!("After {} of its life", percent(self.wear)),
            Corner::Typical => "Scaled".into(),
        }
    }
}

/// The factors by which a cell's capacitances and resistances are multiplied.
struct ScaleFactors {
    capacitance: f64,
    resistance: f64,
}

impl Cell {
    /// The cell in a condition. What that changed goes to `notes`, and into the cell's `source`.
    pub fn under(&self, condition: &Condition, notes: &mut Vec<Note>) -> Result<Self, Diagnostic> {
        condition.check()?;
        if *condition == Condition::default() {
            return Ok(self.clone());
        }
        let ScaleFactors { capacitance, resistance } = self.scale_factors(condition, notes)?;
        let leakage_scale = condition.leakage_scale;
        if leakage_scale != 1.0 && self.model().leakage.is_none() {
            notes.push(Note::warning(format!("{} has no leakage to scale", self.name())));
        }
        let mut model = self.model().map(|key, law| {
            law.times(match key.role() {
                Role::Resistance if key == Key::LEAKAGE => 1.0 / leakage_scale,
                Role::Resistance => resistance,
                Role::Capacitance => capacitance,
                Role::Time => resistance * capacitance,
                Role::Inductance | Role::Exponent => 1.0,
            })
        });
        if leakage_scale == 0.0 {
            model.leakage = None;
        }
        let summary = format!(
            "{}: capacitance {}, resistance {}, leakage {}",
            condition.heading(),
            percent(capacitance),
            percent(resistance),
            percent(leakage_scale)
        );
        notes.push(Note::new(format!("{}: {}", self.name(), summary.to_lowercase())));
        let mut cell = self.with_model(model)?;
        cell.source = Some(format!("{} {summary}.", self.source.as_deref().unwrap_or("")).trim_start().to_owned());
        // The fit's standard errors do not apply to the scaled values.
        cell.fit = None;
        Ok(cell)
    }

    /// The product of a condition's scales, its corner and its wear.
    fn scale_factors(&self, condition: &Condition, notes: &mut Vec<Note>) -> Result<ScaleFactors, Diagnostic> {
        let mut factors =
            ScaleFactors { capacitance: condition.capacitance_scale, resistance: condition.resistance_scale };
        if condition.corner == Corner::Worst {
            let worst = self.worst_corner_factors(notes)?;
            factors.capacitance *= worst.capacitance;
            factors.resistance *= worst.resistance;
        }
        if condition.wear > 0.0 {
            let life = self.required_life()?;
            factors.capacitance *= 1.0 + condition.wear * (life.capacitance - 1.0);
            factors.resistance *= 1.0 + condition.wear * (life.resistance - 1.0);
        }
        Ok(factors)
    }

    /// The factors that give the lowest capacitance and the highest ESR that the data sheet allows.
    fn worst_corner_factors(&self, notes: &mut Vec<Note>) -> Result<ScaleFactors, Diagnostic> {
        let Some(rating) = self.rating else {
            refuse!(
                "{} does not say what its data sheet guarantees; add a table [data_sheet] to its file, with \
                 `capacitance`, `capacitance_tolerance` and `esr`",
                self.name() => "capacitance_scale", "", "lowers its capacitance without one"
            )
        };
        let lower_tolerance = rating.capacitance_tolerance.map_or(0.0, |[low, _]| low);
        if rating.capacitance_tolerance.is_none() {
            let text = format!(
                "no tolerance is stated, so the rated {} is taken as the least; most data sheets allow 10 % less",
                engineering(rating.capacitance, "F")
            );
            notes.push(Note::warning(text));
        }
        // A cell that is already worse than its data sheet is not improved.
        let capacitance = (rating.capacitance * (1.0 + lower_tolerance) / self.measured_capacitance()).min(1.0);
        let resistance = (rating.esr / self.dc_esr()).max(1.0);
        Ok(ScaleFactors { capacitance: round_to_digits(capacitance, 5), resistance: round_to_digits(resistance, 5) })
    }

    /// The ESR in Ω that a data sheet's DC test would find, from the drop in voltage within about a second.
    fn dc_esr(&self) -> f64 {
        let model = self.small_signal(0.6 * self.rated_voltage(), REFERENCE_TEMPERATURE).without_self_discharge();
        match model.core {
            // A pore's resistance tends to re/3 at low frequency.
            Core::Porous { re, .. } => {
                model.rs.unwrap_or(0.0) + re / 3.0 + model.zarcs.iter().map(|arc| arc.r).sum::<f64>()
            }
            Core::Branches(_) | Core::Ladder(_) | Core::Relaxation { .. } => model.impedance(TAU).re,
        }
    }
}
