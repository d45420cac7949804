//! The one type in which every result is returned to Python.

use crate::convert::{floats_to_bytes, json_to_python};
use crate::errors::to_exception;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use scspice::{Note, Point};
use serde_json::Value;

/// Draws a result as SVG.
type DrawPlot = Box<dyn Fn() -> Result<String, scspice::Error> + Send + Sync>;
/// Named columns of one length.
pub type Table = Vec<(String, Vec<f64>)>;

/// A result, from which the Python package makes an object with attributes.
#[pyclass(module = "scspice._native")]
#[derive(Default)]
pub struct Reply {
    /// The values that become attributes.
    fields: Value,
    tables: Vec<Table>,
    /// What the result prints as.
    #[pyo3(get)]
    text: String,
    /// The text of each note, and whether it is a warning.
    #[pyo3(get)]
    notes: Vec<(String, bool)>,
    draw_plot: Option<DrawPlot>,
}

impl Reply {
    pub fn new(fields: Value, text: impl ToString, notes: &[Note]) -> Self {
        let notes = notes.iter().map(|note| (note.to_string(), note.is_warning())).collect();
        Self { fields, text: text.to_string(), notes, ..Self::default() }
    }

    pub fn from_notes(notes: &[Note]) -> Self {
        Self::new(Value::Null, "", notes)
    }

    pub fn with_tables(self, tables: Vec<Table>) -> Self {
        Self { tables, ..self }
    }

    /// Adds a plot, which is drawn only when Python asks for it.
    pub fn with_plot(self, draw: impl Fn() -> Result<String, scspice::Error> + Send + Sync + 'static) -> Self {
        Self { draw_plot: Some(Box::new(draw)), ..self }
    }
}

#[pymethods]
impl Reply {
    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        json_to_python(py, &self.fields)
    }

    /// Moves the tables to Python, so that they are not held in memory twice. A second call returns none.
    fn take_tables<'py>(&mut self, py: Python<'py>) -> Vec<Vec<(String, Bound<'py, PyByteArray>)>> {
        let convert_column = |(name, values)| (name, floats_to_bytes(py, values));
        self.tables.drain(..).map(|table| table.into_iter().map(convert_column).collect()).collect()
    }

    fn svg(&self) -> PyResult<Option<String>> {
        let Some(draw) = &self.draw_plot else { return Ok(None) };
        draw().map(Some).map_err(to_exception)
    }
}

/// Transposes rows into named columns.
pub fn table_from_rows<const N: usize>(names: [&str; N], rows: impl Iterator<Item = [f64; N]> + Clone) -> Table {
    let column = |index: usize| rows.clone().map(|row| row[index]).collect();
    names.iter().enumerate().map(|(index, &name)| (name.into(), column(index))).collect()
}

/// A spectrum as the columns `frequency`, `real` and `imag`.
pub fn spectrum_table(points: &[Point]) -> Table {
    let rows = points.iter().map(|point| [point.frequency, point.impedance.re, point.impedance.im]);
    table_from_rows(["frequency", "real", "imag"], rows)
}
