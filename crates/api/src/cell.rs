//! The public face of a cell.

use crate::disk::read_bytes;
use crate::{Condition, DataSheet, Measurement, Note};
use scspice_cell::data_sheet::Shape;
use scspice_cell::{builtin, caveats};
use scspice_common::Result;
use scspice_common::{refuse, text};
use scspice_spice::hierarchy::leading_number;
use std::fmt;
use std::path::Path;

const MAX_FILE_BYTES: u64 = 1 << 20;

/// A supercapacitor's parameters, as in a cell file. It displays as its rated voltage, capacitance and ESR.
#[derive(Clone, Debug, PartialEq)]
pub struct Cell(pub(crate) scspice_cell::Cell);

impl Cell {
    /// Reads a cell file or, if there is no such file, finds a built-in cell.
    pub fn load(file_or_name: impl AsRef<Path>) -> Result<Self> {
        let path = file_or_name.as_ref();
        let name = path.to_string_lossy();
        if path.exists() && !path.is_dir() {
            return Ok(Self(scspice_cell::Cell::from_bytes(&read_bytes(path, MAX_FILE_BYTES)?, &name)?));
        }
        if let Some(cell) = builtin::find(&name) {
            return Ok(Self(cell));
        }
        let nearest = text::nearest(&name, builtin::names()).unwrap_or_default();
        refuse!(
            "`{name}` is neither a file nor a built-in cell; the nearest is `{nearest}`, and `scspice cells` lists them"
        )
    }

    /// The cells that come with the program.
    pub fn built_in() -> impl Iterator<Item = Self> {
        builtin::all().map(Self)
    }

    /// A valid name for a cell, made from any text.
    pub fn name_from(text: &str) -> String {
        text::safe_name(text)
    }

    /// Parses the text of a cell file.
    pub fn from_toml(text: &str) -> Result<Self> {
        Ok(Self(scspice_cell::Cell::from_toml(text, "cell file")?))
    }

    /// Like [`Cell::load`], of a file's content. Errors name the file as `name`.
    pub fn parse(name: &str, content: &[u8]) -> Result<Self> {
        if content.len() as u64 > MAX_FILE_BYTES {
            refuse!("{name} is larger than the limit of {} MiB", MAX_FILE_BYTES >> 20);
        }
        Ok(Self(scspice_cell::Cell::from_bytes(content, name)?))
    }

    /// The cell that a data sheet describes, and what it rests on.
    pub fn from_data_sheet(name: &str, sheet: &DataSheet) -> Result<(Self, Vec<Note>)> {
        if name.contains('.') && leading_number(name).is_some() {
            let better = text::excerpt(&name.replace('.', "_"));
            refuse!("ngspice cannot find a subcircuit whose name starts with a decimal number; try `{better}`");
        }
        let mut notes = Vec::new();
        Ok((Self(sheet.cell(name, &Shape::POPULATION, &mut notes)?), notes))
    }

    /// The cell at a corner, after wear, or scaled; and what that did to it.
    pub fn under(&self, condition: &Condition) -> Result<(Self, Vec<Note>)> {
        let mut notes = Vec::new();
        Ok((Self(self.0.under(condition, &mut notes)?), notes))
    }

    /// Fits a cell to files, as [`fit`](crate::fit) does with no options. Also returns the notes, as text.
    pub fn fit(files: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<(Self, Vec<String>)> {
        let read = files.into_iter().map(|file| Measurement::read(file, &Default::default()));
        let measurements = read.collect::<Result<Vec<_>>>()?;
        let fit = crate::fit(&measurements, &Default::default())?;
        let notes = measurements
            .iter()
            .flat_map(|measurement| measurement.notes().iter().map(|note| note.clone().about(measurement.name())));
        Ok((fit.cell, notes.chain(fit.notes).map(|note| note.to_string()).collect()))
    }

    /// The text of the cell file.
    pub fn to_toml(&self) -> String {
        self.0.to_toml()
    }

    /// The cell's name, which is also its subcircuit's.
    pub fn name(&self) -> &str {
        self.0.name()
    }

    /// The same cell under another name, such as for a bank that stands beside it.
    pub fn renamed(&self, name: &str) -> Result<Self> {
        Ok(Self(self.0.renamed(name)?))
    }

    /// The model's kind, as the cell file names it.
    pub fn kind(&self) -> &'static str {
        self.0.model().core.kind()
    }

    /// Where its parameters come from.
    pub fn source(&self) -> Option<&str> {
        self.0.source.as_deref()
    }

    /// What its model leaves out or extrapolates, each as a sentence.
    pub fn caveats(&self) -> Vec<String> {
        let leakage = caveats::lack_of_leakage(&self.0).map(String::from);
        [caveats::coverage(&self.0), caveats::not_measured(&self.0), leakage].into_iter().flatten().collect()
    }

    /// The rated voltage, in V.
    pub fn rated_voltage(&self) -> f64 {
        self.0.rated_voltage()
    }

    /// The real and imaginary part of the exact impedance in Ω, at `frequency` Hz, `bias` V and `temperature` °C.
    pub fn impedance(&self, frequency: f64, bias: f64, temperature: f64) -> (f64, f64) {
        let impedance = self.0.impedance(frequency, bias, temperature);
        (impedance.re, impedance.im)
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&caveats::rating(&self.0))
    }
}
