//! A named, validated model.

use crate::data_sheet::Rating;
use crate::provenance::{Coverage, FitRecord};
use crate::{Key, Law, Life, Model, Role, Span, Thermal, builtin, file, validity};
use num_complex::Complex64;
use scspice_common::{Diagnostic, refuse, text};
use std::{f64::consts::TAU, path::Path};

const LARGEST_FILE: u64 = 1 << 20;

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
    /// What the fit said of it.
    pub fit: Option<FitRecord>,
    /// What its data sheet guarantees.
    pub rating: Option<Rating>,
    /// With this it warms by its own loss.
    pub thermal: Option<Thermal>,
    /// How long it lasts.
    pub life: Option<Life>,
}

impl Cell {
    /// Validates a model.
    pub fn new(name: &str, rated_voltage: f64, model: Model<Law>) -> Result<Self, Diagnostic> {
        Self::checked(name, rated_voltage, model).map_err(|(key, problem)| Diagnostic::new(problem).about(key))
    }

    pub(crate) fn checked(name: &str, rated_voltage: f64, model: Model<Law>) -> Result<Self, (Key, String)> {
        validity::check_name(name).map_err(|problem| (Key::plain("name"), problem))?;
        if !(1e-3..=1e6).contains(&rated_voltage) {
            return Err((Key::plain("rated_voltage"), "must lie between 1 mV and 1 MV".into()));
        }
        validity::check(&model, rated_voltage)?;
        Ok(Self { name: name.to_owned(), ..Self::trusted(rated_voltage, model) })
    }

    /// A model that is physical by construction, as a fit's trials are. Checking it would cost more than running it.
    pub fn trusted(rated_voltage: f64, model: Model<Law>) -> Self {
        let (name, span) = ("cell".to_owned(), validity::span(&model, rated_voltage));
        let (source, coverage, fit, rating, thermal, life) = Default::default();
        Self { name, rated_voltage, model, span, source, coverage, fit, rating, thermal, life }
    }

    /// The same part with other parameters.
    pub fn with_model(&self, model: Model<Law>) -> Result<Self, Diagnostic> {
        let Self { model, span, .. } = Self::new(&self.name, self.rated_voltage, model)?;
        Ok(Self { model, span, ..self.clone() })
    }

    /// Reads a cell file or, if there is no such file, finds a built-in cell.
    pub fn load(file_or_name: &Path) -> Result<Self, Diagnostic> {
        let shown = file_or_name.to_string_lossy();
        if !file_or_name.exists() || file_or_name.is_dir() {
            if let Some(cell) = builtin::find(&shown) {
                return Ok(cell);
            }
            let nearest = text::nearest(&shown, builtin::names()).unwrap_or_default();
            refuse!(
                "`{shown}` is neither a file nor a built-in cell; the nearest is `{nearest}`, and `scspice cells` \
                 lists them"
            );
        }
        let bytes = text::read_bytes(file_or_name, LARGEST_FILE)?;
        Self::from_toml(&text::decode(&bytes).map_err(|error| error.about(&shown))?, &shown)
    }

    /// Parses a cell file. `file_name` is for messages.
    pub fn from_toml(text: &str, file_name: &str) -> Result<Self, Diagnostic> {
        file::read::cell(text.trim_start_matches('\u{feff}'), file_name)
    }

    /// The cell file, in ASCII. It reads back as an equal cell.
    pub fn to_toml(&self) -> String {
        file::write::cell(self)
    }

    /// The cell's name, which is also its subcircuit's.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// In V.
    pub fn rated_voltage(&self) -> f64 {
        self.rated_voltage
    }

    /// The parameters.
    pub fn model(&self) -> &Model<Law> {
        &self.model
    }

    /// The voltages beyond which laws hold their edge value.
    pub fn span(&self) -> Span {
        self.span
    }

    /// From 0 V to the rated voltage.
    pub fn rated_span(&self) -> Span {
        Span { low: 0.0, high: self.rated_voltage }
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
        let (ratio, impedance) = (series as f64, series as f64 / parallel as f64);
        let model = self.model.map(|key, law| {
            law.stretched(ratio).times(match key.role() {
                Role::Inductance | Role::Resistance => impedance,
                Role::Capacitance => 1.0 / impedance,
                Role::Time | Role::Exponent => 1.0,
            })
        });
        Self {
            rated_voltage: self.rated_voltage * ratio,
            model,
            span: Span { low: self.span.low * ratio, high: self.span.high * ratio },
            coverage: self.coverage.stacked(ratio),
            rating: self.rating.map(|own| Rating {
                capacitance: own.capacitance / impedance,
                esr: own.esr * impedance,
                ..own
            }),
            thermal: self.thermal.map(|own| own.times(ratio * parallel as f64)),
            life: self.life.map(|own| Life { halving_voltage: own.halving_voltage * ratio, ..own }),
            ..self.clone()
        }
    }

    /// The small-signal parameters of the cell settled at `bias` V and `temperature` °C.
    pub fn small_signal(&self, bias: f64, temperature: f64) -> Model<f64> {
        self.model.map(|key, law| match key.name {
            "leakage" => law.differential(self.span, bias, temperature),
            _ => law.at(self.span.clamp(bias), temperature),
        })
    }

    /// The exact impedance in Ω at `frequency` Hz, `bias` V and `temperature` °C.
    pub fn impedance(&self, frequency: f64, bias: f64, temperature: f64) -> Complex64 {
        self.small_signal(bias, temperature).impedance(TAU * frequency)
    }
}
