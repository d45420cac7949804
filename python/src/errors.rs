//! The library's errors as the exceptions of `scspice.errors`.

use crate::reply::to_python;
use pyo3::prelude::*;
use scspice::ErrorKind;
use serde_json::{Value, json};

fn exception(class: &str, message: String, attributes: Value) -> PyErr {
    let made = Python::attach(|py| {
        let exception = py.import("scspice.errors")?.getattr(class)?.call1((message,))?;
        for (name, value) in attributes.as_object().into_iter().flatten() {
            exception.setattr(name, to_python(py, value)?)?;
        }
        Ok(PyErr::from_value(exception))
    });
    made.unwrap_or_else(|error| error)
}

pub fn bad_input(message: impl Into<String>) -> PyErr {
    exception("InputError", message.into(), Value::Null)
}

pub fn raise(error: scspice::Error) -> PyErr {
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
    exception(class, error.to_string(), attributes)
}
