//! Cells.

use crate::errors::raise;
use crate::given::Given;
use crate::reply::{Reply, numbers, table};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use scspice::DataSheet;
use scspice::units::Unit;
use serde_json::json;
use std::path::PathBuf;

#[pyclass(frozen, module = "scspice._native")]
pub struct Cell(pub scspice::Cell);

fn point(given: &Given) -> PyResult<(Option<f64>, Option<f64>)> {
    Ok((given.number("bias", Unit::Volt)?, given.number("temperature", Unit::Celsius)?))
}

fn data_sheet(given: &Given) -> PyResult<DataSheet> {
    let needed =
        |name, unit| given.number(name, unit)?.ok_or_else(|| PyTypeError::new_err(format!("{name} is needed")));
    let mut sheet =
        DataSheet::new(needed("capacitance", Unit::Farad)?, needed("esr", Unit::Ohm)?, needed("voltage", Unit::Volt)?);
    (sheet.typical, sheet.leakage) = (given.flag("typical")?, given.number("leakage", Unit::Ampere)?);
    (sheet.inductance, sheet.esr_ac) = (given.number("inductance", Unit::Henry)?, given.number("esr_ac", Unit::Ohm)?);
    sheet.capacitance_tolerance = given.pair("capacitance_tolerance", [Unit::Ratio; 2])?;
    sheet.cold_esr = given.pair("cold_esr", [Unit::Ohm, Unit::Celsius])?;
    sheet.thermal = given.pair("thermal", [Unit::KelvinPerWatt, Unit::JoulePerKelvin])?;
    sheet.life = given.pair("life", [Unit::Second, Unit::Celsius])?;
    Ok(sheet)
}

#[pymethods]
impl Cell {
    #[staticmethod]
    fn load(file_or_name: PathBuf) -> PyResult<Self> {
        scspice::Cell::load(file_or_name).map(Self).map_err(raise)
    }

    #[staticmethod]
    fn from_toml(text: &str) -> PyResult<Self> {
        scspice::Cell::from_toml(text).map(Self).map_err(raise)
    }

    #[staticmethod]
    fn built_in() -> Vec<Self> {
        scspice::Cell::built_in().map(Self).collect()
    }

    #[staticmethod]
    fn from_data_sheet(name: &str, keywords: &Bound<PyDict>) -> PyResult<(Self, Reply)> {
        let (cell, notes) = scspice::Cell::from_data_sheet(name, &Given::read(keywords, data_sheet)?).map_err(raise)?;
        Ok((Self(cell), Reply::of_notes(&notes)))
    }

    fn under(&self, keywords: &Bound<PyDict>) -> PyResult<(Self, Reply)> {
        let (cell, notes) = self.0.under(&Given::read(keywords, Given::condition)?).map_err(raise)?;
        Ok((Self(cell), Reply::of_notes(&notes)))
    }

    fn renamed(&self, name: &str) -> PyResult<Self> {
        self.0.renamed(name).map(Self).map_err(raise)
    }

    fn to_toml(&self) -> String {
        self.0.to_toml()
    }

    fn about(&self) -> Reply {
        let cell = &self.0;
        let fields = json!({
            "name": cell.name(), "kind": cell.kind(), "rated_voltage": cell.rated_voltage(), "source": cell.source(),
        });
        Reply::new(fields, cell, &[])
    }

    fn describe(&self, keywords: &Bound<PyDict>) -> PyResult<Reply> {
        let (bias, temperature) = Given::read(keywords, point)?;
        let description = self.0.describe(bias, temperature).map_err(raise)?;
        Ok(Reply::new(json!(description), &description, &description.notes))
    }

    fn sweep(&self, py: Python, frequencies: &[u8], keywords: &Bound<PyDict>) -> PyResult<Reply> {
        let ((bias, temperature), frequencies) = (Given::read(keywords, point)?, Vec::from_iter(numbers(frequencies)));
        let sweep = py.detach(|| self.0.sweep(&frequencies, bias, temperature)).map_err(raise)?;
        let rows = sweep.points.iter().map(|own| [own.frequency, own.impedance.re, own.impedance.im]);
        let reply = Reply::new(json!({ "bias": sweep.bias, "temperature": sweep.temperature }), "", &sweep.notes);
        Ok(reply.with_tables(vec![table(["frequency", "real", "imag"], rows)]).drawn_by(move || sweep.svg()))
    }
}
