//! Other people's libraries and decks.

use crate::cell::Cell;
use crate::errors::{bad_input, raise};
use crate::given::Given;
use crate::model::Model;
use crate::reply::Reply;
use crate::work;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use scspice::units::Unit;
use scspice::{ImportOptions, Progress};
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
        Ok(Self(work::run(py, &Progress::default(), move || scspice::Netlist::read(path))?.into()))
    }

    #[staticmethod]
    fn parse(py: Python, text: String) -> PyResult<Self> {
        Ok(Self(work::run(py, &Progress::default(), move || scspice::Netlist::parse(&text))?.into()))
    }

    fn check(&self, py: Python, keywords: &Bound<PyDict>) -> PyResult<Reply> {
        let (dialect, allowed) =
            Given::read(keywords, |given| Ok((given.choice("dialect", DIALECTS)?, given.texts("allow")?)))?;
        let (netlist, dialect) = (self.0.clone(), dialect.ok_or_else(|| bad_input("a check needs a dialect"))?);
        let check = move || netlist.check(dialect, &Vec::from_iter(allowed.iter().map(String::as_str)));
        Ok(Reply::new(work::run(py, &Progress::default(), check)?.iter().map(json::finding).collect(), "", &[]))
    }

    fn import_cell(&self, py: Python, keywords: &Bound<PyDict>) -> PyResult<(Cell, Reply)> {
        let options = Given::read(keywords, |given| {
            let mut own = ImportOptions::default();
            (own.subcircuit, own.dialect) = (given.plain("subcircuit")?, given.choice("dialect", DIALECTS)?);
            (own.rated_voltage, own.name) = (given.number("rated_voltage", Unit::Volt)?, given.plain("name")?);
            Ok(own)
        })?;
        let netlist = self.0.clone();
        let (cell, notes) = work::run(py, &Progress::default(), move || netlist.import(&options))?;
        Ok((Cell(cell), Reply::of_notes(&notes)))
    }

    fn model(&self, py: Python, cell: &Cell, keywords: &Bound<PyDict>) -> PyResult<Model> {
        Model::lowered(py, cell, keywords, self.0.options(None, &cell.0).map_err(raise)?)
    }
}
