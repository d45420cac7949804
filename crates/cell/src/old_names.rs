// OLD NAME: all of this file.
#![allow(missing_docs)]

use crate::{Cell, Key, Law, Life, Model, Role, Span, Thermal, builtin};
use scspice_common::{Diagnostic, refuse, text};
use std::path::Path;

impl Cell {
    pub fn load(file_or_name: &Path) -> Result<Self, Diagnostic> {
        const MAX_FILE_BYTES: u64 = 1 << 20;
        let name = file_or_name.to_string_lossy();
        if file_or_name.exists() && !file_or_name.is_dir() {
            return Self::from_bytes(&text::read_bytes(file_or_name, MAX_FILE_BYTES)?, &name);
        }
        if let Some(cell) = builtin::find(&name) {
            return Ok(cell);
        }
        let nearest = text::nearest(&name, builtin::names()).unwrap_or_default();
        refuse!(
            "`{name}` is neither a file nor a built-in cell; the nearest is `{nearest}`, and `scspice cells` lists them"
        )
    }

    pub fn trusted(rated_voltage: f64, model: Model<Law>) -> Self {
        Self::new_unchecked(rated_voltage, model)
    }

    pub fn stated_life(&self) -> Result<Life, Diagnostic> {
        self.required_life()
    }

    pub fn stated_heat(&self) -> Result<Thermal, Diagnostic> {
        self.required_thermal()
    }
}

impl Key {
    pub fn plain(name: &'static str) -> Self {
        match name {
            "leakage" => Self::LEAKAGE,
            "r" => Self::new("r", Role::Resistance),
            "c" => Self::new("c", Role::Capacitance),
            _ => panic!("`{name}` has no declared role; use `Key::new`"),
        }
    }

    pub fn is_of_a_zarc(self) -> bool {
        self.is_in_zarc()
    }

    pub fn is_of_redox(self) -> bool {
        self.is_in_redox()
    }
}

impl Law {
    pub fn warming(&self, temperature: f64) -> f64 {
        self.temperature_factor(temperature)
    }

    pub fn heat(&self) -> Self {
        self.temperature_law()
    }

    pub fn differential(&self, span: Span, voltage: f64, temperature: f64) -> f64 {
        self.differential_resistance(span, voltage, temperature)
    }

    pub fn least(&self, span: Span) -> f64 {
        self.minimum(span)
    }
}
