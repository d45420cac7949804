//! The tables `[data_sheet]`, `[thermal]` and `[life]`.

use super::reader::{Reader, Result, Table};
use super::syntax::array;
use crate::life::Life;
use crate::rating::Rating;
use crate::thermal::Thermal;
use scspice_common::units::{Unit, plain};

pub fn read_rating(reader: &Reader, table: Table) -> Result<Rating> {
    reader.refuse_unknown_keys(table, &["capacitance", "capacitance_tolerance", "esr"])?;
    let rating = Rating {
        capacitance: reader.required_number(table, "capacitance", Unit::Farad)?,
        capacitance_tolerance: read_tolerance(reader, table)?,
        esr: reader.required_number(table, "esr", Unit::Ohm)?,
    };
    rating.checked().map_err(|error| reader.error(table.offset, error.message()))
}

fn read_tolerance(reader: &Reader, table: Table) -> Result<Option<[f64; 2]>> {
    let Some(item) = table.entries.get("capacitance_tolerance") else { return Ok(None) };
    let ends: Vec<_> = item.as_array().map(|ends| ends.iter().collect()).unwrap_or_default();
    let [low, high] = ends[..] else {
        return Err(reader.error_at(item, r#"expected the least and the greatest, such as ["-10%", "30%"]"#));
    };
    Ok(Some([reader.number(low, Unit::Ratio)?, reader.number(high, Unit::Ratio)?]))
}

pub fn read_thermal(reader: &Reader, table: Table) -> Result<Thermal> {
    reader.refuse_unknown_keys(table, &["resistance", "capacitance", "ambient"])?;
    let thermal = Thermal {
        resistance: reader.required_number(table, "resistance", Unit::KelvinPerWatt)?,
        capacitance: reader.required_number(table, "capacitance", Unit::JoulePerKelvin)?,
        ambient: reader.optional_number(table, "ambient", Unit::Celsius)?,
    };
    thermal.checked().map_err(|error| reader.error(table.offset, error.message()))
}

pub fn read_life(reader: &Reader, table: Table) -> Result<Life> {
    let known = ["time", "temperature", "halving_temperature", "halving_voltage", "capacitance", "resistance"];
    reader.refuse_unknown_keys(table, &known)?;
    let usual = Life::usual(
        reader.required_number(table, "time", Unit::Second)?,
        reader.required_number(table, "temperature", Unit::Celsius)?,
    );
    let optional = |name, unit| reader.optional_number(table, name, unit);
    let life = Life {
        halving_temperature: optional("halving_temperature", Unit::Kelvin)?.unwrap_or(usual.halving_temperature),
        halving_voltage: optional("halving_voltage", Unit::Volt)?.unwrap_or(usual.halving_voltage),
        capacitance: optional("capacitance", Unit::Ratio)?.unwrap_or(usual.capacitance),
        resistance: optional("resistance", Unit::Ratio)?.unwrap_or(usual.resistance),
        ..usual
    };
    life.checked().map_err(|error| reader.error(table.offset, error.message()))
}

fn number_entry(name: &str, number: f64) -> String {
    format!("{name} = {}", plain(number))
}

pub fn rating_entries(rating: Rating) -> Vec<String> {
    let mut entries = vec![number_entry("capacitance", rating.capacitance), number_entry("esr", rating.esr)];
    if let Some(tolerance) = rating.capacitance_tolerance {
        entries.push(format!("capacitance_tolerance = {}", array(&tolerance)));
    }
    entries
}

pub fn thermal_entries(thermal: Thermal) -> Vec<String> {
    let mut entries =
        vec![number_entry("resistance", thermal.resistance), number_entry("capacitance", thermal.capacitance)];
    if let Some(ambient) = thermal.ambient {
        entries.push(number_entry("ambient", ambient));
    }
    entries
}

pub fn life_entries(life: Life) -> Vec<String> {
    vec![
        number_entry("time", life.time),
        number_entry("temperature", life.temperature),
        number_entry("halving_temperature", life.halving_temperature),
        number_entry("halving_voltage", life.halving_voltage),
        number_entry("capacitance", life.capacitance),
        number_entry("resistance", life.resistance),
    ]
}
