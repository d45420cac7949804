//! Reading, checking and importing SPICE libraries and decks.

use crate::background;
use crate::cell::Cell;
use crate::errors::{input_error, to_exception};
use crate::kwargs::Kwargs;
use crate::model::Model;
use crate::reply::Reply;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use scspice::ImportOptions;
use scspice::units::Unit;
use scspice_cli::choices::DIALECTS;
use scspice_cli::json;
use std::path::PathBuf;
use std::sync::Arc;

#[pyclass(frozen, module = "scspice._native")]
#[derive(Clone)]
pub struct Netlist(pub Arc<scspice::Netlist>);

#[pymethods]
impl Netlist {
    #[staticmethod]
    fn read(py: Python, path: PathBuf) -> PyResult<Self> {
        Ok(Self(background::run(py, move || scspice::Netlist::read(path))?.into()))
    }

    #[staticmethod]
    fn parse(py: Python, text: String) -> PyResult<Self> {
        Ok(Self(background::run(py, move || scspice::Netlist::parse(&text))?.into()))
    }

    fn check(&self, py: Python, keywords: &Bound<PyDict>) -> PyResult<Reply> {
        let (dialect, allowed) =
            Kwargs::parse(keywords, |kwargs| Ok((kwargs.choice("dialect", DIALECTS)?, kwargs.texts("allow")?)))?;
        let netlist = self.0.clone();
        let dialect = dialect.ok_or_else(|| input_error("a check needs a dialect"))?;
        let check = move || netlist.check(dialect, &Vec::from_iter(allowed.iter().map(String::as_str)));
        let findings = background::run(py, check)?;
        Ok(Reply::new(findings.iter().map(json::finding).collect(), "", &[]))
    }

    fn import_cell(&self, py: Python, keywords: &Bound<PyDict>) -> PyResult<(Cell, Reply)> {
        let options = Kwargs::parse(keywords, |kwargs| {
            let mut options = ImportOptions::default();
            options.subcircuit = kwargs.extract("subcircuit")?;
            options.dialect = kwargs.choice("dialect", DIALECTS)?;
            options.rated_voltage = kwargs.number("rated_voltage", Unit::Volt)?;
            options.name = kwargs.extract("name")?;
            Ok(options)
        })?;
        let netlist = self.0.clone();
        let (cell, notes) = background::run(py, move || netlist.import(&options))?;
        Ok((Cell(cell), Reply::from_notes(&notes)))
    }

    /// A model of `cell` whose options default to those that this library was made with.
    fn model(&self, py: Python, cell: &Cell, keywords: &Bound<PyDict>) -> PyResult<Model> {
        let defaults = self.0.options(None, &cell.0).map_err(to_exception)?;
        Model::synthesise(py, cell, keywords, defaults)
    }
}
