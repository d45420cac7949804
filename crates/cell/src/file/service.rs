//! The tables `[data_sheet]`, `[thermal]` and `[life]`.

use super::read::{Reader, Result, Table, start};
use super::write::array;
use crate::data_sheet::Rating;
use crate::{Life, Thermal};
use scspice_common::units::{Unit, plain};

impl Reader<'_> {
    fn quantity(&self, table: Table, name: &str, unit: Unit) -> Result<f64> {
        self.number(self.value(self.required(table, name)?)?, unit)
    }

    fn optional(&self, table: Table, name: &str, unit: Unit) -> Result<Option<f64>> {
        table.entries.contains_key(name).then(|| self.quantity(table, name, unit)).transpose()
    }

    pub(super) fn rating(&self, table: Table) -> Result<Rating> {
        self.only(table, &["capacitance", "capacitance_tolerance", "esr"])?;
        let pair = |item: &toml_edit::Item| match Vec::from_iter(item.as_array().into_iter().flatten())[..] {
            [low, high] => Ok([self.number(low, Unit::Ratio)?, self.number(high, Unit::Ratio)?]),
            _ => Err(self.error(start(item.span()), r#"expected the least and the greatest, such as ["-10%", "30%"]"#)),
        };
        let rating = Rating {
            capacitance: self.quantity(table, "capacitance", Unit::Farad)?,
            capacitance_tolerance: table.entries.get("capacitance_tolerance").map(pair).transpose()?,
            esr: self.quantity(table, "esr", Unit::Ohm)?,
        };
        rating.checked().map_err(|error| self.error(table.start, error.message()))
    }

    pub(super) fn thermal(&self, table: Table) -> Result<Thermal> {
        self.only(table, &["resistance", "capacitance", "ambient"])?;
        let thermal = Thermal {
            resistance: self.quantity(table, "resistance", Unit::KelvinPerWatt)?,
            capacitance: self.quantity(table, "capacitance", Unit::JoulePerKelvin)?,
            ambient: self.optional(table, "ambient", Unit::Celsius)?,
        };
        thermal.checked().map_err(|error| self.error(table.start, error.message()))
    }

    pub(super) fn life(&self, table: Table) -> Result<Life> {
        self.only(
            table,
            &["time", "temperature", "halving_temperature", "halving_voltage", "capacitance", "resistance"],
        )?;
        let usual = Life::usual(
            self.quantity(table, "time", Unit::Second)?,
            self.quantity(table, "temperature", Unit::Celsius)?,
        );
        let life = Life {
            halving_temperature: self
                .optional(table, "halving_temperature", Unit::Kelvin)?
                .unwrap_or(usual.halving_temperature),
            halving_voltage: self.optional(table, "halving_voltage", Unit::Volt)?.unwrap_or(usual.halving_voltage),
            capacitance: self.optional(table, "capacitance", Unit::Ratio)?.unwrap_or(usual.capacitance),
            resistance: self.optional(table, "resistance", Unit::Ratio)?.unwrap_or(usual.resistance),
            ..usual
        };
        life.checked().map_err(|error| self.error(table.start, error.message()))
    }
}

fn entries<const N: usize>(values: [(&str, Option<f64>); N]) -> Vec<String> {
    values.into_iter().filter_map(|(key, value)| Some(format!("{key} = {}", plain(value?)))).collect()
}

pub(super) fn rating_entries(rating: Rating) -> Vec<String> {
    let mut all = entries([("capacitance", Some(rating.capacitance)), ("esr", Some(rating.esr))]);
    all.extend(rating.capacitance_tolerance.map(|pair| format!("capacitance_tolerance = {}", array(&pair))));
    all
}

pub(super) fn thermal_entries(thermal: Thermal) -> Vec<String> {
    entries([
        ("resistance", Some(thermal.resistance)),
        ("capacitance", Some(thermal.capacitance)),
        ("ambient", thermal.ambient),
    ])
}

pub(super) fn life_entries(life: Life) -> Vec<String> {
    let values = [
        ("time", life.time),
        ("temperature", life.temperature),
        ("halving_temperature", life.halving_temperature),
        ("halving_voltage", life.halving_voltage),
        ("capacitance", life.capacitance),
        ("resistance", life.resistance),
    ];
    entries(values.map(|(key, value)| (key, Some(value))))
}
