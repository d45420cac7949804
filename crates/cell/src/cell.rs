//! A named, validated model.

use crate::key::{Key, Role};
use crate::law::{Law, Span};
use crate::life::Life;
use crate::model::Model;
use crate::provenance::{Coverage, FitRecord};
use crate::rating::Rating;
use crate::thermal::Thermal;
use crate::validity::{self, Violation};
use num_complex::Complex64;
use scspice_common::{Diagnostic, refuse};
use std::f64::consts::TAU;

/// No single cell is rated higher than this, in V. Lithium-ion capacitors reach 4.2 V.
pub(crate) const MAX_CELL_VOLTAGE: f64 = 4.25;
/// No maker's rule halves a single cell's life with more than this, in V.
const MAX_CELL_HALVING_VOLTAGE: f64 = 0.35;
const MAX_CELLS_IN_A_MODULE: usize = 100_000_000;

/// A supercapacitor whose every parameter is physical.
#[derive(Clone, Debug, PartialEq)]
pub struct Cell {
    name: String,
    rated_voltage: f64,
    model: Model<Law>,
    span: Span,
    /// Where the parameters come from.
    pub source: Option<String>,
    /// What the data covered, if the cell was fitted.
    pub coverage: Coverage,
    /// The uncertainties and warnings of the fit, if the cell was fitted.
    pub fit: Option<FitRecord>,
    /// What the cell's data sheet guarantees.
    pub rating: Option<Rating>,
    /// The thermal model, with which the cell warms by its own loss.
    pub thermal: Option<Thermal>,
    /// The maker's rule for how long the cell lasts.
    pub life: Option<Life>,
    /// The number of cells in series, if the part is a module and that is known.
    pub cells: Option<usize>,
    /// The voltage below which the part is damaged, in V, as a lithium-ion capacitor has one.
    pub minimum_voltage: Option<f64>,
}

impl Cell {
    /// Makes a cell from a model, or says which parameter is not physical. The rated voltage is in V.
    pub fn new(name: &str, rated_voltage: f64, model: Model<Law>) -> Result<Self, Diagnostic> {
        Self::checked(name, rated_voltage, model)
            .map_err(|Violation { key, problem }| Diagnostic::new(problem).about(key))
    }

    /// Like [`Cell::new`], but keeps the key at fault apart, so that the reader of a file can point at it.
    pub(crate) fn checked(name: &str, rated_voltage: f64, model: Model<Law>) -> Result<Self, Violation> {
        validity::check_cell(name, rated_voltage, &model)?;
        Ok(Self { name: name.to_owned(), ..Self::new_unchecked(rated_voltage, model) })
    }

    /// Makes a cell from a model that is physical by construction, as a fit's trials are. Checking such a model would
    /// cost more than running it.
    pub fn new_unchecked(rated_voltage: f64, model: Model<Law>) -> Self {
        Self {
            name: "cell".to_owned(),
            rated_voltage,
            span: validity::valid_span(&model, rated_voltage),
            model,
            source: None,
            coverage: Coverage::default(),
            fit: None,
            rating: None,
            thermal: None,
            life: None,
            cells: None,
            minimum_voltage: None,
        }
    }

    /// The same part with other parameters.
    pub fn with_model(&self, model: Model<Law>) -> Result<Self, Diagnostic> {
        let Self { model, span, .. } = Self::new(&self.name, self.rated_voltage, model)?;
        Ok(Self { model, span, ..self.clone() })
    }

    /// The cell's name, which is also its subcircuit's.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The rated voltage, in V.
    pub fn rated_voltage(&self) -> f64 {
        self.rated_voltage
    }

    /// The equivalent circuit, with a law for each parameter.
    pub fn model(&self) -> &Model<Law> {
        &self.model
    }

    /// The voltages beyond which laws hold their edge value.
    pub fn span(&self) -> Span {
        self.span
    }

    /// The voltages from 0 V to the rated voltage.
    pub fn rated_span(&self) -> Span {
        Span { low: 0.0, high: self.rated_voltage }
    }

    /// The cell's rule for life, or an error that says what to add to its file.
    pub fn required_life(&self) -> Result<Life, Diagnostic> {
        self.life.ok_or_else(|| {
            Diagnostic::new(format!(
                "{} states no life; add a table [life] to its file, with the data sheet's `time` and `temperature`",
                self.name
            ))
        })
    }

    /// Whether the part is several cells in series, and neither their number nor its rule for life says how many.
    pub fn lacks_cell_count(&self) -> bool {
        let has_rule_of_one_cell = self.life.is_some_and(|life| life.halving_voltage < MAX_CELL_HALVING_VOLTAGE);
        has_rule_of_one_cell && self.cells.is_none() && self.rated_voltage > MAX_CELL_VOLTAGE
    }

    /// The rule for life in terms of the voltage at the pins, which a module's cells share. A module whose number of
    /// cells is unknown has none.
    pub fn life_at_the_pins(&self) -> Option<Life> {
        let life = self.life.filter(|_| !self.lacks_cell_count())?;
        Some(Life { halving_voltage: life.halving_voltage * self.cells.unwrap_or(1) as f64, ..life })
    }

    /// Refuses a number of cells or a least voltage that cannot be.
    pub(crate) fn check_construction(&self) -> Result<(), Diagnostic> {
        if self.cells.is_some_and(|cells| !(1..=MAX_CELLS_IN_A_MODULE).contains(&cells)) {
            refuse!("a module has 1 to {MAX_CELLS_IN_A_MODULE} cells in series");
        }
        if self.minimum_voltage.is_some_and(|least| !(0.0..self.rated_voltage).contains(&least)) {
            refuse!("the least voltage lies between 0 V and the rated voltage");
        }
        Ok(())
    }

    /// The cell's thermal model, or an error that says what to add to its file.
    pub fn required_thermal(&self) -> Result<Thermal, Diagnostic> {
        self.thermal.ok_or_else(|| {
            Diagnostic::new(format!(
                "{} has no temperature of its own; add a table [thermal] to its file, with the data sheet's \
                 `resistance` and `capacitance`",
                self.name
            ))
        })
    }

    /// Whether any parameter changes with voltage.
    pub fn follows_voltage(&self) -> bool {
        self.model.parameters().iter().any(|(_, law)| law.follows_voltage())
    }

    /// Whether any parameter changes with temperature.
    pub fn follows_temperature(&self) -> bool {
        self.model.parameters().iter().any(|(_, law)| law.follows_temperature())
    }

    /// Whether the impedance at `frequency` Hz and `voltage` V lies beyond what the cell was fitted to.
    pub fn is_extrapolated(&self, frequency: f64, voltage: f64) -> bool {
        self.coverage.is_extrapolated(frequency, voltage, self.rated_voltage)
    }

    /// The same cell held at one temperature, in °C.
    pub fn at_temperature(&self, temperature: f64) -> Self {
        Self { model: self.model.map(|_, law| law.at_temperature(temperature)), ..self.clone() }
    }

    /// The same cell under another name.
    pub fn renamed(&self, name: &str) -> Result<Self, Diagnostic> {
        validity::check_name(name).map_err(Diagnostic::new)?;
        Ok(Self { name: name.to_owned(), ..self.clone() })
    }

    /// The cell that behaves like a bank of identical ones.
    pub fn bank(&self, series: usize, parallel: usize) -> Self {
        let voltage_ratio = series as f64;
        let impedance_ratio = series as f64 / parallel as f64;
        // A module's rule stays that of one cell.
        let halving_ratio = if self.cells.is_some() || self.lacks_cell_count() { 1.0 } else { voltage_ratio };
        let model = self.model.map(|key, law| {
            law.stretched(voltage_ratio).times(match key.role() {
                Role::Inductance | Role::Resistance => impedance_ratio,
                Role::Capacitance => 1.0 / impedance_ratio,
                Role::Time | Role::Exponent => 1.0,
            })
        });
        Self {
            rated_voltage: self.rated_voltage * voltage_ratio,
            model,
            span: Span { low: self.span.low * voltage_ratio, high: self.span.high * voltage_ratio },
            coverage: self.coverage.stacked(voltage_ratio),
            rating: self.rating.map(|rating| Rating {
                capacitance: rating.capacitance / impedance_ratio,
                esr: rating.esr * impedance_ratio,
                ..rating
            }),
            thermal: self.thermal.map(|thermal| thermal.times(series as f64 * parallel as f64)),
            life: self.life.map(|life| Life { halving_voltage: life.halving_voltage * halving_ratio, ..life }),
            cells: self.cells.map(|cells| cells.saturating_mul(series)),
            minimum_voltage: self.minimum_voltage.map(|least| least * voltage_ratio),
            ..self.clone()
        }
    }

    /// The small-signal parameters of the cell settled at `bias` V and `temperature` °C.
    pub fn small_signal(&self, bias: f64, temperature: f64) -> Model<f64> {
        self.model.map(|key, law| {
            if key == Key::LEAKAGE {
                law.differential_resistance(self.span, bias, temperature)
            } else {
                law.at(self.span.clamp(bias), temperature)
            }
        })
    }

    /// The exact impedance in Ω at `frequency` Hz, `bias` V and `temperature` °C.
    pub fn impedance(&self, frequency: f64, bias: f64, temperature: f64) -> Complex64 {
        self.small_signal(bias, temperature).impedance(TAU * frequency)
    }
}
