//! The cell file, which is TOML. Its errors point into the text, and writing it loses no digit.

mod model;
mod provenance;
mod reader;
mod service;
mod syntax;

use crate::cell::Cell;
use crate::validity::{NAME, RATED_VOLTAGE};
use reader::{Reader, Table, offset_of};
use scspice_common::units::{Unit, plain};
use scspice_common::{Diagnostic, text};
use syntax::quoted;
use toml_edit::ImDocument;

/// The newest format that this version reads, and the one it writes.
const FORMAT: i64 = 1;

const CELLS: &str = "cells";
const MINIMUM_VOLTAGE: &str = "minimum_voltage";

const TOP_LEVEL_KEYS: &[&str] = &[
    "format",
    NAME,
    RATED_VOLTAGE,
    CELLS,
    MINIMUM_VOLTAGE,
    "source",
    "model",
    "self_discharge",
    "data_sheet",
    "thermal",
    "life",
    "coverage",
    "fit",
];

impl Cell {
    /// Parses the content of a cell file, in any encoding that [`text::decode`] knows. `file_name` is for messages.
    pub fn from_bytes(bytes: &[u8], file_name: &str) -> Result<Self, Diagnostic> {
        let text = text::decode(bytes).map_err(|error| error.about(file_name))?;
        Self::from_toml(&text, file_name)
    }

    /// Parses the text of a cell file. `file_name` is for messages.
    pub fn from_toml(text: &str, file_name: &str) -> Result<Self, Diagnostic> {
        let text = text.trim_start_matches('\u{feff}');
        let mut reader = Reader::new(text, file_name);
        let document = ImDocument::parse(text).map_err(|error| {
            let problem = error.message().trim().replace('\n', "; ");
            let message = format!("not valid TOML: {problem} (a value with a unit needs quotes)");
            reader.error(offset_of(error.span()), message)
        })?;
        let root = Table { entries: document.as_table(), offset: 0 };
        // The format comes first, since a newer one may have keys that are unknown here.
        check_format(&reader, root)?;
        reader.refuse_unknown_keys(root, TOP_LEVEL_KEYS)?;
        let mut cell = read_required_parts(&mut reader, root)?;
        read_optional_parts(&reader, root, &mut cell)?;
        Ok(cell)
    }

    /// The text of the cell file, in ASCII. It reads back as an equal cell.
    pub fn to_toml(&self) -> String {
        let mut lines = vec![
            format!("format = {FORMAT}"),
            format!("name = {}", quoted(self.name())),
            format!("rated_voltage = {}", plain(self.rated_voltage())),
        ];
        lines.extend(self.minimum_voltage.map(|least| format!("{MINIMUM_VOLTAGE} = {}", plain(least))));
        lines.extend(self.cells.map(|cells| format!("{CELLS} = {cells}")));
        if let Some(source) = &self.source {
            lines.push(format!("source = {}", quoted(source)));
        }
        for (table, entries) in [
            ("model", model::model_entries(self.model())),
            ("self_discharge", model::self_discharge_entries(self.model())),
            ("data_sheet", self.rating.map(service::rating_entries).unwrap_or_default()),
            ("thermal", self.thermal.map(service::thermal_entries).unwrap_or_default()),
            ("life", self.life.map(service::life_entries).unwrap_or_default()),
            ("coverage", provenance::coverage_entries(&self.coverage)),
            ("fit", self.fit.as_ref().map(provenance::fit_entries).unwrap_or_default()),
        ] {
            if !entries.is_empty() {
                lines.push(format!("\n[{table}]\n{}", entries.join("\n")));
            }
        }
        lines.join("\n") + "\n"
    }
}

fn check_format(reader: &Reader, root: Table) -> Result<(), Diagnostic> {
    let Some(format) = root.entries.get("format") else {
        return Err(reader.error(0, "a cell file starts with `format = 1`"));
    };
    let problem = match format.as_integer() {
        Some(FORMAT) => return Ok(()),
        Some(newer) if newer > FORMAT => {
            format!("this file has format {newer}, newer than the format {FORMAT} known here; upgrade scspice")
        }
        _ => format!("`format` must be the whole number {FORMAT}"),
    };
    Err(reader.error_at(format, problem))
}

/// Reads the name, the rated voltage and the model, and validates them together.
fn read_required_parts(reader: &mut Reader, root: Table) -> Result<Cell, Diagnostic> {
    let name = reader.required(root, NAME)?;
    let rated_voltage = reader.required(root, RATED_VOLTAGE)?;
    reader.remember_offset(NAME, offset_of(name.span()));
    reader.remember_offset(RATED_VOLTAGE, offset_of(rated_voltage.span()));
    let name = reader.string(name)?;
    let rated_voltage = reader.number(reader.value(rated_voltage)?, Unit::Volt)?;

    let model_table = reader.table(reader.required(root, "model")?)?;
    let mut model = model::read_model(reader, model_table)?;
    if let Some(table) = reader.optional_table(root, "self_discharge")? {
        model::read_self_discharge(reader, table, &mut model)?;
    }
    Cell::checked(name, rated_voltage, model)
        .map_err(|violation| reader.error_about(&violation.key, &violation.problem))
}

fn read_optional_parts(reader: &Reader, root: Table, cell: &mut Cell) -> Result<(), Diagnostic> {
    if let Some(item) = root.entries.get(CELLS) {
        // Anything but a positive whole number becomes 0, which the check refuses.
        cell.cells = Some(item.as_integer().and_then(|count| count.try_into().ok()).unwrap_or(0));
        cell.check_construction().map_err(|error| reader.error_at(item, error.message()))?;
    }
    if let Some(item) = root.entries.get(MINIMUM_VOLTAGE) {
        cell.minimum_voltage = Some(reader.number(reader.value(item)?, Unit::Volt)?);
        cell.check_construction().map_err(|error| reader.error_at(item, error.message()))?;
    }
    if let Some(source) = root.entries.get("source") {
        cell.source = Some(reader.string(source)?.to_owned());
    }
    if let Some(table) = reader.optional_table(root, "data_sheet")? {
        cell.rating = Some(service::read_rating(reader, table)?);
    }
    if let Some(table) = reader.optional_table(root, "thermal")? {
        cell.thermal = Some(service::read_thermal(reader, table)?);
    }
    if let Some(table) = reader.optional_table(root, "life")? {
        cell.life = Some(service::read_life(reader, table)?);
    }
    if let Some(table) = reader.optional_table(root, "coverage")? {
        cell.coverage = provenance::read_coverage(reader, table)?;
    }
    if let Some(table) = reader.optional_table(root, "fit")? {
        cell.fit = Some(provenance::read_fit(reader, table)?);
    }
    Ok(())
}
