//! The `[coverage]` and `[fit]` tables.

use super::read::{Reader, Result, Table, start};
use super::write::{array, list, quoted};
use crate::provenance::{Coverage, Extent, FitRecord, Measured, Uncertainty};
use scspice_common::units::{Unit, plain};

impl Reader<'_> {
    pub(super) fn coverage(&self, table: Table) -> Result<Coverage> {
        self.only(table, &["band", "voltage", "temperature", "measurements"])?;
        let measured = |entry: Table| {
            self.only(entry, &["file", "digest", "band", "voltage", "temperature"])?;
            let digest = entry.entries.get("digest").map(|item| self.string(item)).transpose()?;
            let file = self.string(self.required(entry, "file")?)?.to_owned();
            Ok(Measured { file, digest: digest.unwrap_or("").to_owned(), extent: self.extent(entry)? })
        };
        let measurements = self.optional_tables(table, "measurements")?.into_iter().map(measured);
        Ok(Coverage { whole: self.extent(table)?, measurements: measurements.collect::<Result<_>>()? })
    }

    fn extent(&self, table: Table) -> Result<Extent> {
        let range = |name, unit| {
            let Some(item) = table.entries.get(name) else { return Ok(None) };
            let ends = item.as_array().into_iter().flatten().map(|end| self.number(end, unit));
            match ends.collect::<Result<Vec<_>>>()?[..] {
                [low, high] if low <= high => Ok(Some([low, high])),
                _ => Err(self.error(start(item.span()), "expected [lowest, highest]")),
            }
        };
        Ok(Extent {
            band: range("band", Unit::Hertz)?,
            voltage: range("voltage", Unit::Volt)?,
            temperature: range("temperature", Unit::Celsius)?,
        })
    }

    pub(super) fn fit_record(&self, table: Table) -> Result<FitRecord> {
        self.only(table, &["voltage", "parameters", "warnings"])?;
        let number = |table: Table, name, unit| self.number(self.value(self.required(table, name)?)?, unit);
        let uncertainty = |entry: Table| {
            self.only(entry, &["name", "value", "standard_error", "undetermined"])?;
            let flag = entry.entries.get("undetermined");
            let undetermined =
                flag.map(|item| item.as_bool().ok_or_else(|| self.error(start(item.span()), "expected true or false")));
            Ok(Uncertainty {
                name: self.string(self.required(entry, "name")?)?.to_owned(),
                value: number(entry, "value", Unit::Ratio)?,
                standard_error: number(entry, "standard_error", Unit::Ratio)?,
                undetermined: undetermined.transpose()?.unwrap_or(false),
            })
        };
        let texts = |item: &toml_edit::Item| {
            let all = item.as_array().and_then(|all| all.iter().map(|text| text.as_str().map(str::to_owned)).collect());
            all.ok_or_else(|| self.error(start(item.span()), "expected a list of texts in quotes"))
        };
        Ok(FitRecord {
            voltage: number(table, "voltage", Unit::Volt)?,
            parameters: self
                .optional_tables(table, "parameters")?
                .into_iter()
                .map(uncertainty)
                .collect::<Result<_>>()?,
            warnings: table.entries.get("warnings").map(texts).transpose()?.unwrap_or_default(),
        })
    }
}

fn extent_entries(extent: &Extent) -> impl Iterator<Item = String> {
    let ranges = [("band", extent.band), ("voltage", extent.voltage), ("temperature", extent.temperature)];
    ranges.into_iter().filter_map(|(key, ends)| Some(format!("{key} = {}", array(&ends?))))
}

pub(super) fn coverage_entries(coverage: &Coverage) -> Vec<String> {
    let measured = |own: &Measured| {
        let ranges: String = extent_entries(&own.extent).map(|entry| format!(", {entry}")).collect();
        format!("{{ file = {}, digest = {}{ranges} }}", quoted(&own.file), quoted(&own.digest))
    };
    extent_entries(&coverage.whole).chain(list("measurements", coverage.measurements.iter().map(measured))).collect()
}

pub(super) fn fit_entries(record: &FitRecord) -> Vec<String> {
    let uncertainty = |own: &Uncertainty| {
        let (name, value, error) = (quoted(&own.name), plain(own.value), plain(own.standard_error));
        let flag = if own.undetermined { ", undetermined = true" } else { "" };
        format!("{{ name = {name}, value = {value}, standard_error = {error}{flag} }}")
    };
    let parameters = list("parameters", record.parameters.iter().map(uncertainty));
    let warnings = list("warnings", record.warnings.iter().map(|warning| quoted(warning)));
    [Some(format!("voltage = {}", plain(record.voltage))), parameters, warnings].into_iter().flatten().collect()
}
