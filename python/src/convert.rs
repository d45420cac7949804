//! Plain values between Python and Rust.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict, PyList};
use serde_json::Value;

/// The numbers of a NumPy array of `float64`, from its bytes.
pub fn floats_from_bytes(bytes: &[u8]) -> impl Iterator<Item = f64> {
    let (chunks, _remainder) = bytes.as_chunks();
    chunks.iter().map(|chunk| f64::from_ne_bytes(*chunk))
}

/// The bytes from which `numpy.frombuffer` makes an array of `float64`.
pub fn floats_to_bytes(py: Python<'_>, values: Vec<f64>) -> Bound<'_, PyByteArray> {
    PyByteArray::new(py, &Vec::from_iter(values.into_iter().flat_map(f64::to_ne_bytes)))
}

/// A JSON value as Python's `None`, `bool`, `int`, `float`, `str`, `list` or `dict`.
pub fn json_to_python<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Null => py.None().into_bound_py_any(py),
        Value::Bool(flag) => flag.into_bound_py_any(py),
        Value::Number(number) if number.is_u64() => number.as_u64().into_bound_py_any(py),
        Value::Number(number) => number.as_f64().into_bound_py_any(py),
        Value::String(text) => text.into_bound_py_any(py),
        Value::Array(elements) => {
            let list = PyList::empty(py);
            for element in elements {
                list.append(json_to_python(py, element)?)?;
            }
            Ok(list.into_any())
        }
        Value::Object(fields) => {
            let dictionary = PyDict::new(py);
            for (name, field) in fields {
                dictionary.set_item(name, json_to_python(py, field)?)?;
            }
            Ok(dictionary.into_any())
        }
    }
}
