//! One shape for every result.

use crate::errors::raise;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict, PyList};
use scspice::Note;
use serde_json::Value;

type Picture = Box<dyn Fn() -> Result<String, scspice::Error> + Send + Sync>;
/// Named columns of one length.
pub type Table = Vec<(String, Vec<f64>)>;

#[pyclass(module = "scspice._native")]
#[derive(Default)]
pub struct Reply {
    fields: Value,
    tables: Vec<Table>,
    #[pyo3(get)]
    text: String,
    /// Each with whether it is a warning.
    #[pyo3(get)]
    notes: Vec<(String, bool)>,
    picture: Option<Picture>,
}

impl Reply {
    pub fn new(fields: Value, text: impl ToString, notes: &[Note]) -> Self {
        let notes = notes.iter().map(|note| (note.to_string(), note.is_warning())).collect();
        Self { fields, text: text.to_string(), notes, ..Self::default() }
    }

    pub fn of_notes(notes: &[Note]) -> Self {
        Self::new(Value::Null, "", notes)
    }

    pub fn with_tables(self, tables: Vec<Table>) -> Self {
        Self { tables, ..self }
    }

    /// The picture is drawn only if it is asked for.
    pub fn drawn_by(self, draw: impl Fn() -> Result<String, scspice::Error> + Send + Sync + 'static) -> Self {
        Self { picture: Some(Box::new(draw)), ..self }
    }
}

#[pymethods]
impl Reply {
    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        to_python(py, &self.fields)
    }

    /// Hands the tables over, so that they stand in memory once.
    fn take_tables<'py>(&mut self, py: Python<'py>) -> Vec<Vec<(String, Bound<'py, PyByteArray>)>> {
        let column = |(name, values): (String, Vec<f64>)| {
            (name, PyByteArray::new(py, &Vec::from_iter(values.into_iter().flat_map(f64::to_ne_bytes))))
        };
        self.tables.drain(..).map(|table| table.into_iter().map(column).collect()).collect()
    }

    fn svg(&self) -> PyResult<Option<String>> {
        self.picture.as_ref().map(|draw| draw()).transpose().map_err(raise)
    }
}

pub fn table<const N: usize>(names: [&str; N], rows: impl Iterator<Item = [f64; N]> + Clone) -> Table {
    names.iter().enumerate().map(|(k, &name)| (name.into(), rows.clone().map(|row| row[k]).collect())).collect()
}

/// The numbers of an array's bytes.
pub fn numbers(bytes: &[u8]) -> impl Iterator<Item = f64> {
    bytes.as_chunks().0.iter().map(|own| f64::from_ne_bytes(*own))
}

pub fn to_python<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Null => py.None().into_bound_py_any(py),
        Value::Bool(own) => own.into_bound_py_any(py),
        Value::Number(own) if own.is_u64() => own.as_u64().into_bound_py_any(py),
        Value::Number(own) => own.as_f64().into_bound_py_any(py),
        Value::String(own) => own.into_bound_py_any(py),
        Value::Array(items) => {
            let items = items.iter().map(|own| to_python(py, own)).collect::<PyResult<Vec<_>>>()?;
            Ok(PyList::new(py, items)?.into_any())
        }
        Value::Object(entries) => {
            let dictionary = PyDict::new(py);
            entries.iter().try_for_each(|(name, own)| dictionary.set_item(name, to_python(py, own)?))?;
            Ok(dictionary.into_any())
        }
    }
}
