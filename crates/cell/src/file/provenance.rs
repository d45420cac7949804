//! The tables `[coverage]` and `[fit]`.

use super::reader::{Reader, Result, Table};
use super::syntax::{array, list, quoted};
use crate::provenance::{Coverage, Extent, FitRecord, MeasurementRecord, NotMeasured, Uncertainty};
use scspice_common::units::{Unit, plain};

pub fn read_coverage(reader: &Reader, table: Table) -> Result<Coverage> {
    reader.refuse_unknown_keys(table, &["band", "voltage", "temperature", "not_measured", "measurements"])?;
    let entries = reader.optional_tables(table, "measurements")?;
    Ok(Coverage {
        overall: read_extent(reader, table)?,
        measurements: entries.into_iter().map(|entry| read_measurement(reader, entry)).collect::<Result<_>>()?,
        not_measured: read_not_measured(reader, table)?,
    })
}

fn read_not_measured(reader: &Reader, table: Table) -> Result<NotMeasured> {
    let mut not_measured = NotMeasured::default();
    let Some(item) = table.entries.get("not_measured") else { return Ok(not_measured) };
    let error = || reader.error_at(item, r#"expected a list of "capacitance", "esr" or both"#);
    for name in item.as_array().ok_or_else(error)? {
        match name.as_str() {
            Some("capacitance") => not_measured.capacitance = true,
            Some("esr") => not_measured.esr = true,
            _ => return Err(error()),
        }
    }
    Ok(not_measured)
}

fn read_measurement(reader: &Reader, table: Table) -> Result<MeasurementRecord> {
    reader.refuse_unknown_keys(table, &["file", "digest", "band", "voltage", "temperature"])?;
    let digest = match table.entries.get("digest") {
        Some(digest) => reader.string(digest)?,
        None => "",
    };
    let file = reader.string(reader.required(table, "file")?)?;
    Ok(MeasurementRecord { file: file.to_owned(), digest: digest.to_owned(), extent: read_extent(reader, table)? })
}

fn read_extent(reader: &Reader, table: Table) -> Result<Extent> {
    Ok(Extent {
        band: read_range(reader, table, "band", Unit::Hertz)?,
        voltage: read_range(reader, table, "voltage", Unit::Volt)?,
        temperature: read_range(reader, table, "temperature", Unit::Celsius)?,
    })
}

fn read_range(reader: &Reader, table: Table, name: &str, unit: Unit) -> Result<Option<[f64; 2]>> {
    let Some(item) = table.entries.get(name) else { return Ok(None) };
    if let Some(ends) = item.as_array() {
        let ends = ends.iter().map(|end| reader.number(end, unit)).collect::<Result<Vec<_>>>()?;
        if let [low, high] = ends[..]
            && low <= high
        {
            return Ok(Some([low, high]));
        }
    }
    Err(reader.error_at(item, "expected [lowest, highest]"))
}

pub fn read_fit(reader: &Reader, table: Table) -> Result<FitRecord> {
    reader.refuse_unknown_keys(table, &["voltage", "parameters", "warnings"])?;
    let voltage = reader.required_number(table, "voltage", Unit::Volt)?;
    let entries = reader.optional_tables(table, "parameters")?;
    let parameters = entries.into_iter().map(|entry| read_uncertainty(reader, entry)).collect::<Result<_>>()?;
    Ok(FitRecord { voltage, parameters, warnings: read_warnings(reader, table)? })
}

fn read_uncertainty(reader: &Reader, table: Table) -> Result<Uncertainty> {
    reader.refuse_unknown_keys(table, &["name", "value", "standard_error", "undetermined"])?;
    Ok(Uncertainty {
        name: reader.string(reader.required(table, "name")?)?.to_owned(),
        value: reader.required_number(table, "value", Unit::Ratio)?,
        standard_error: reader.required_number(table, "standard_error", Unit::Ratio)?,
        undetermined: match table.entries.get("undetermined") {
            Some(flag) => flag.as_bool().ok_or_else(|| reader.error_at(flag, "expected true or false"))?,
            None => false,
        },
    })
}

fn read_warnings(reader: &Reader, table: Table) -> Result<Vec<String>> {
    let Some(item) = table.entries.get("warnings") else { return Ok(Vec::new()) };
    let error = || reader.error_at(item, "expected a list of texts in quotes");
    let mut warnings = Vec::new();
    for warning in item.as_array().ok_or_else(error)? {
        warnings.push(warning.as_str().ok_or_else(error)?.to_owned());
    }
    Ok(warnings)
}

pub fn coverage_entries(coverage: &Coverage) -> Vec<String> {
    let mut entries = extent_entries(&coverage.overall);
    let not_measured = Vec::from_iter(coverage.not_measured.names().into_iter().map(quoted));
    if !not_measured.is_empty() {
        entries.push(format!("not_measured = [{}]", not_measured.join(", ")));
    }
    entries.extend(list("measurements", coverage.measurements.iter().map(measurement_text)));
    entries
}

fn extent_entries(extent: &Extent) -> Vec<String> {
    let mut entries = Vec::new();
    for (name, range) in [("band", extent.band), ("voltage", extent.voltage), ("temperature", extent.temperature)] {
        if let Some(ends) = range {
            entries.push(format!("{name} = {}", array(&ends)));
        }
    }
    entries
}

fn measurement_text(measurement: &MeasurementRecord) -> String {
    let ranges: String = extent_entries(&measurement.extent).iter().map(|entry| format!(", {entry}")).collect();
    format!("{{ file = {}, digest = {}{ranges} }}", quoted(&measurement.file), quoted(&measurement.digest))
}

pub fn fit_entries(record: &FitRecord) -> Vec<String> {
    let mut entries = vec![format!("voltage = {}", plain(record.voltage))];
    entries.extend(list("parameters", record.parameters.iter().map(uncertainty_text)));
    entries.extend(list("warnings", record.warnings.iter().map(|warning| quoted(warning))));
    entries
}

fn uncertainty_text(parameter: &Uncertainty) -> String {
    let (name, value, error) = (quoted(&parameter.name), plain(parameter.value), plain(parameter.standard_error));
    let flag = if parameter.undetermined { ", undetermined = true" } else { "" };
    format!("{{ name = {name}, value = {value}, standard_error = {error}{flag} }}")
}
