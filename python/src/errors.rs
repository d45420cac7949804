//! The library's errors as the exceptions of `scspice.errors`.

use crate::convert::json_to_python;
use pyo3::prelude::*;
use scspice::ErrorKind;
use serde_json::{Value, json};

/// Makes an exception of a class in `scspice.errors`. If Python cannot make it, that failure is returned in its place.
fn new_exception(class: &str, message: String, attributes: Value) -> PyErr {
    let result = Python::attach(|py| {
        let exception = py.import("scspice.errors")?.getattr(class)?.call1((message,))?;
        for (name, value) in attributes.as_object().into_iter().flatten() {
            exception.setattr(name, json_to_python(py, value)?)?;
        }
        Ok(PyErr::from_value(exception))
    });
    result.unwrap_or_else(|error| error)
}

/// An `InputError` with this message.
pub fn input_error(message: impl Into<String>) -> PyErr {
    new_exception("InputError", message.into(), Value::Null)
}

/// The exception for an error of the library, with the error's place, cause and remedies as attributes.
pub fn to_exception(error: scspice::Error) -> PyErr {
    let class = match error.kind() {
        ErrorKind::Input if error.cause().is_some() => "InfeasibleError",
        ErrorKind::Input => "InputError",
        ErrorKind::SimulatorMissing => "SimulatorMissingError",
        ErrorKind::Simulator => "SimulatorError",
        _ => "Error",
    };
    let attributes = json!({
        "file": error.place().map(|place| &place.file),
        "line": error.place().map(|place| place.line),
        "cause": error.cause(),
        "options": Vec::from_iter(error.remedies().iter().map(|remedy| remedy.option)),
    });
    new_exception(class, error.to_string(), attributes)
}
