//! A cell in service: its heat, its life, and what wear and tolerance do to it.

use crate::{Cell, Role};
use scspice_common::units::{engineering, percent, round_to_digits};
use scspice_common::{Diagnostic, Note, refuse};
use serde::{Deserialize, Serialize};

/// One temperature for the cell: capacitance·dT/dt = loss − (T − ambient)/resistance
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Thermal {
    /// In K/W.
    pub resistance: f64,
    /// In J/K.
    pub capacitance: f64,
    /// In °C, if it is not the circuit's.
    pub ambient: Option<f64>,
}

impl Thermal {
    /// Of `count` such cells taken as one.
    pub fn times(self, count: f64) -> Self {
        Self { resistance: self.resistance / count, capacitance: self.capacitance * count, ..self }
    }

    pub(crate) fn checked(self) -> Result<Self, Diagnostic> {
        if ![self.resistance, self.capacitance].iter().all(|value| (1e-9..=1e12).contains(value)) {
            refuse!("a thermal resistance and capacitance lie between 1e-9 and 1e12");
        } else if self.ambient.is_some_and(|ambient| !(-100.0..=200.0).contains(&ambient)) {
            refuse!("a temperature lies between -100 and 200 C");
        }
        Ok(self)
    }
}

/// A maker's rule of thumb for how long a cell lasts.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Life {
    /// At the rated voltage and `temperature`, in s.
    pub time: f64,
    /// In °C.
    pub temperature: f64,
    /// This much warmer halves it, in K.
    pub halving_temperature: f64,
    /// This much more voltage halves it, in V.
    pub halving_voltage: f64,
    /// The factor on capacitance at the end of life.
    pub capacitance: f64,
    /// The factor on resistance at the end of life.
    pub resistance: f64,
}

impl Life {
    /// With the factors that most makers give.
    pub fn usual(time: f64, temperature: f64) -> Self {
        Self { time, temperature, halving_temperature: 10.0, halving_voltage: 0.2, capacitance: 0.8, resistance: 2.0 }
    }

    /// The share of life used each second, at `excess` V above the rating and `temperature` °C:
    /// 2^((T − temperature)/halving_temperature + excess/halving_voltage) / time
    pub fn wear_rate(&self, excess: f64, temperature: f64) -> f64 {
        let halvings = (temperature - self.temperature) / self.halving_temperature + excess / self.halving_voltage;
        halvings.min(200.0).exp2() / self.time
    }

    /// The rule in words.
    pub fn rule(&self) -> String {
        format!(
            "{} h at the rated voltage and {} C, halved by each {} K and each {}; at its end capacitance is {} and \
             resistance {} of new. These are makers' rules of thumb, which disagree by a factor of two",
            round_to_digits(self.time / 3600.0, 4),
            self.temperature,
            self.halving_temperature,
            engineering(self.halving_voltage, "V"),
            percent(self.capacitance),
            percent(self.resistance)
        )
    }

    pub(crate) fn checked(self) -> Result<Self, Diagnostic> {
        if !(1.0..=1e12).contains(&self.time) || !(-100.0..=200.0).contains(&self.temperature) {
            refuse!("a life takes a time from 1 s to 1e12 s, and a temperature from -100 to 200 C");
        } else if !(self.halving_temperature >= 0.1 && self.halving_voltage >= 1e-3) {
            refuse!("`halving_temperature` is at least 0.1 K, and `halving_voltage` at least 1 mV");
        } else if !((0.01..=1.0).contains(&self.capacitance) && (1.0..=100.0).contains(&self.resistance)) {
            refuse!("at the end of life, `capacitance` is a factor from 0.01 to 1, and `resistance` one from 1 to 100");
        }
        Ok(self)
    }
}

/// Which of the parts that meet a data sheet.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Corner {
    /// The cell as its file has it.
    #[default]
    Typical,
    /// No more capacitance and no less resistance than the data sheet guarantees.
    Worst,
}

/// The state that a cell is in. Start from the default, which changes nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Condition {
    /// The worst needs a cell with `[data_sheet]`.
    pub corner: Corner,
    /// The share of life used, from 0 to 1. It needs a cell with `[life]`.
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

impl Cell {
    /// Its rule for life, or an error that says what to add.
    pub fn stated_life(&self) -> Result<Life, Diagnostic> {
        self.life.ok_or_else(|| {
            Diagnostic::new(format!(
                "{} states no life; add a table [life] to its file, with the data sheet's `time` and `temperature`",
                self.name()
            ))
        })
    }

    /// Its heat, or an error that says what to add.
    pub fn stated_heat(&self) -> Result<Thermal, Diagnostic> {
        self.thermal.ok_or_else(|| {
            Diagnostic::new(format!(
                "{} has no temperature of its own; add a table [thermal] to its file, with the data sheet's \
                 `resistance` and `capacitance`",
                self.name()
            ))
        })
    }

    /// The cell in a condition. What that did goes to `notes`, and into its `source`.
    pub fn under(&self, condition: &Condition, notes: &mut Vec<Note>) -> Result<Self, Diagnostic> {
        let Condition { corner, wear, capacitance_scale, resistance_scale, leakage_scale } = *condition;
        let is_a_scale = |scale: f64| (1e-6..=1e6).contains(&scale);
        if !(0.0..=1.0).contains(&wear) {
            refuse!("wear is the share of life used, from 0 to 1");
        } else if ![capacitance_scale, resistance_scale].into_iter().all(is_a_scale)
            || !(leakage_scale == 0.0 || is_a_scale(leakage_scale))
        {
            refuse!("a scale lies between 1e-6 and 1e6; that of the leakage may be 0");
        } else if *condition == Condition::default() {
            return Ok(self.clone());
        }
        let (mut capacitance, mut resistance, mut state) =
            (capacitance_scale, resistance_scale, String::from("Scaled"));
        if corner == Corner::Worst {
            let [least, greatest] = self.guaranteed(notes)?;
            (capacitance, resistance, state) =
                (capacitance * least, resistance * greatest, "At the worst corner".into());
        }
        if wear > 0.0 {
            let life = self.stated_life()?;
            capacitance *= 1.0 + wear * (life.capacitance - 1.0);
            resistance *= 1.0 + wear * (life.resistance - 1.0);
            state = format!(
                "{} {} of its life",
                if corner == Corner::Worst { "At the worst corner, after" } else { "After" },
                percent(wear)
            );
        }
        if leakage_scale != 1.0 && self.model().leakage.is_none() {
            notes.push(Note::warning(format!("{} has no leakage to scale", self.name())));
        }
        let mut model = self.model().map(|key, law| {
            law.times(match key.role() {
                Role::Resistance if key.name == "leakage" => 1.0 / leakage_scale,
                Role::Resistance => resistance,
                Role::Capacitance => capacitance,
                Role::Time => resistance * capacitance,
                Role::Inductance | Role::Exponent => 1.0,
            })
        });
        model.leakage = model.leakage.filter(|_| leakage_scale > 0.0);
        let [c, r, leak] = [capacitance, resistance, leakage_scale].map(percent);
        let said = format!("{state}: capacitance {c}, resistance {r}, leakage {leak}");
        notes.push(Note::new(format!("{}: {}", self.name(), said.to_lowercase())));
        let mut cell = self.with_model(model)?;
        cell.source = Some(format!("{} {said}.", self.source.as_deref().unwrap_or("")).trim_start().to_owned());
        // The standard errors were those of other values.
        cell.fit = None;
        Ok(cell)
    }
}
