//! A cell: its file, its figures and its exact impedance.

use crate::convert::floats_from_bytes;
use crate::errors::to_exception;
use crate::kwargs::Kwargs;
use crate::reply::{Reply, spectrum_table};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use scspice::DataSheet;
use scspice::units::Unit;
use serde_json::json;
use std::path::PathBuf;

#[pyclass(frozen, module = "scspice._native")]
pub struct Cell(pub scspice::Cell);

fn data_sheet(kwargs: &Kwargs) -> PyResult<DataSheet> {
    let required =
        |name, unit| kwargs.number(name, unit)?.ok_or_else(|| PyTypeError::new_err(format!("{name} is needed")));
    let mut sheet = DataSheet::new(
        required("capacitance", Unit::Farad)?,
        required("esr", Unit::Ohm)?,
        required("voltage", Unit::Volt)?,
    );
    sheet.typical = kwargs.flag("typical")?;
    sheet.leakage = kwargs.number("leakage", Unit::Ampere)?;
    sheet.inductance = kwargs.number("inductance", Unit::Henry)?;
    sheet.esr_ac = kwargs.number("esr_ac", Unit::Ohm)?;
    sheet.capacitance_tolerance = kwargs.pair("capacitance_tolerance", [Unit::Ratio; 2])?;
    sheet.cold_esr = kwargs.pair("cold_esr", [Unit::Ohm, Unit::Celsius])?;
    sheet.thermal = kwargs.pair("thermal", [Unit::KelvinPerWatt, Unit::JoulePerKelvin])?;
    sheet.life = kwargs.pair("life", [Unit::Second, Unit::Celsius])?;
    sheet.cells = kwargs.extract("cells")?;
    sheet.minimum_voltage = kwargs.number("minimum_voltage", Unit::Volt)?;
    Ok(sheet)
}

#[pymethods]
impl Cell {
    #[staticmethod]
    fn load(file_or_name: PathBuf) -> PyResult<Self> {
        scspice::Cell::load(file_or_name).map(Self).map_err(to_exception)
    }

    #[staticmethod]
    fn from_toml(text: &str) -> PyResult<Self> {
        scspice::Cell::from_toml(text).map(Self).map_err(to_exception)
    }

    #[staticmethod]
    fn built_in() -> Vec<Self> {
        scspice::Cell::built_in().map(Self).collect()
    }

    #[staticmethod]
    fn from_data_sheet(name: &str, keywords: &Bound<PyDict>) -> PyResult<(Self, Reply)> {
        let sheet = Kwargs::parse(keywords, data_sheet)?;
        let (cell, notes) = scspice::Cell::from_data_sheet(name, &sheet).map_err(to_exception)?;
        Ok((Self(cell), Reply::from_notes(&notes)))
    }

    fn under(&self, keywords: &Bound<PyDict>) -> PyResult<(Self, Reply)> {
        let condition = Kwargs::parse(keywords, Kwargs::condition)?;
        let (cell, notes) = self.0.under(&condition).map_err(to_exception)?;
        Ok((Self(cell), Reply::from_notes(&notes)))
    }

    fn renamed(&self, name: &str) -> PyResult<Self> {
        self.0.renamed(name).map(Self).map_err(to_exception)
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
        let (bias, temperature) = Kwargs::parse(keywords, Kwargs::bias_and_temperature)?;
        let description = self.0.describe(bias, temperature).map_err(to_exception)?;
        Ok(Reply::new(json!(description), &description, &description.notes))
    }

    fn sweep(&self, py: Python, frequencies: &[u8], keywords: &Bound<PyDict>) -> PyResult<Reply> {
        let (bias, temperature) = Kwargs::parse(keywords, Kwargs::bias_and_temperature)?;
        let frequencies = Vec::from_iter(floats_from_bytes(frequencies));
        let sweep = py.detach(|| self.0.sweep(&frequencies, bias, temperature)).map_err(to_exception)?;
        let reply = Reply::new(json!({ "bias": sweep.bias, "temperature": sweep.temperature }), "", &sweep.notes);
        Ok(reply.with_tables(vec![spectrum_table(&sweep.points)]).with_plot(move || sweep.svg()))
    }
}
