//! Models: their libraries, runs and reports, and sizing.

use crate::cell::Cell;
use crate::errors::{bad_input, raise};
use crate::given::{Given, number};
use crate::measurement::{Measurement, unwrapped};
use crate::reply::Reply;
use crate::work;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};
use scspice::units::Unit;
use scspice::{Dialect, Duty, Library, LibraryOptions, Options, Profile, Progress, SizeOptions, Verdict};
use scspice_cli::choices::DIALECTS;
use serde_json::json;
use std::path::PathBuf;
use std::sync::Arc;

#[pyclass(frozen, module = "scspice._native")]
#[derive(Clone)]
pub struct Model(pub Arc<scspice::Model>);

impl Model {
    pub fn lowered(py: Python, cell: &Cell, keywords: &Bound<PyDict>, usual: Options) -> PyResult<Self> {
        let (cell, options) = (cell.0.clone(), Given::read(keywords, |given| given.network(usual))?);
        Ok(Self(work::run(py, &Progress::default(), move || scspice::Model::new(&cell, &options))?.into()))
    }
}

/// A profile is a path, or the bytes of a table.
fn duty(given: &Given) -> PyResult<Duty> {
    let (steps, table) = (Duty::new(given.texts("steps")?).map_err(raise)?, given.table()?);
    let profile = given.take("profile", |own| match own.cast::<PyBytes>() {
        Ok(content) => Profile::parse(content.as_bytes(), &table).map_err(raise),
        Err(_) => Ok(Profile::file(own.extract::<PathBuf>()?, &table)),
    })?;
    Ok(match (profile, given.flag("hold")?) {
        (Some(profile), true) => steps.then(profile.held()),
        (Some(profile), false) => steps.then(profile),
        (None, _) => steps,
    })
}

#[pymethods]
impl Model {
    #[new]
    fn new(py: Python, cell: &Cell, keywords: &Bound<PyDict>) -> PyResult<Self> {
        Self::lowered(py, cell, keywords, Options::default())
    }

    fn about(&self) -> Reply {
        Reply::new(json!({ "error": self.0.error() }), &self.0, self.0.notes())
    }

    fn simulate(&self, py: Python, keywords: &Bound<PyDict>) -> PyResult<Reply> {
        let (duty, options) = Given::read(keywords, |given| {
            let mut options = given.run()?;
            (options.at, options.every) = (given.numbers("at", Unit::Second)?, given.number("every", Unit::Second)?);
            options.cells = given.flag("cells")?;
            Ok((duty(given)?, options))
        })?;
        let model = self.0.clone();
        let run = work::run(py, &options.progress.clone(), move || model.simulate(&duty, &options))?;
        let (summary, columns) = (run.summary, run.columns);
        Ok(Reply::new(json!(summary), &summary, &summary.notes)
            .with_tables(vec![columns])
            .drawn_by(move || summary.svg()))
    }

    fn verilog_a(&self) -> PyResult<String> {
        self.0.verilog_a().map_err(raise)
    }

    fn fmu(&self, py: Python) -> PyResult<(Vec<u8>, Reply)> {
        let model = self.0.clone();
        let fmu = work::run(py, &Progress::default(), move || model.fmu())?;
        Ok((fmu.bytes, Reply::of_notes(&fmu.notes)))
    }

    fn simulator(&self, voltage: &Bound<PyAny>) -> PyResult<Simulator> {
        self.0.simulator(number(voltage, Unit::Volt)?).map(Simulator).map_err(raise)
    }

    fn report(&self, py: Python, measurements: Vec<Measurement>, keywords: &Bound<PyDict>) -> PyResult<Reply> {
        let (model, treatment) = (self.0.clone(), Given::read(keywords, Given::treatment)?);
        let report = work::run(py, &Progress::default(), move || model.report(&unwrapped(&measurements), &treatment))?;
        let verdict = match report.verdict {
            Verdict::Pass => "pass",
            Verdict::Fail => "fail",
            _ => "caution",
        };
        Ok(Reply::new(json!({ "html": report.html, "verdict": verdict }), verdict, &report.notes))
    }
}

#[pyclass(module = "scspice._native")]
#[derive(Clone)]
pub struct Simulator(scspice::Simulator);

#[pymethods]
impl Simulator {
    /// Time, voltage, current, stored energy and temperature.
    fn state(&self) -> (f64, f64, f64, f64, Option<f64>) {
        (self.0.time(), self.0.voltage(), self.0.current(), self.0.stored_energy(), self.0.temperature())
    }

    fn copy(&self) -> Self {
        self.clone()
    }

    fn apply_current(&mut self, py: Python, current: f64, duration: f64) -> PyResult<()> {
        py.detach(|| self.0.apply_current(current, duration)).map_err(raise)
    }

    fn apply_power(&mut self, py: Python, power: f64, duration: f64) -> PyResult<()> {
        py.detach(|| self.0.apply_power(power, duration)).map_err(raise)
    }

    fn apply_source(&mut self, py: Python, voltage: f64, resistance: f64, duration: f64) -> PyResult<()> {
        py.detach(|| self.0.apply_source(voltage, resistance, duration)).map_err(raise)
    }

    fn run(&mut self, py: Python, step: &str) -> PyResult<()> {
        py.detach(|| self.0.run(step)).map_err(raise)
    }
}

/// One `file` of a library at `path`.
#[pyfunction]
pub fn library(models: Vec<Model>, keywords: &Bound<PyDict>, file: &str, path: &str) -> PyResult<String> {
    let options = Given::read(keywords, |given| {
        let mut options = LibraryOptions::new(given.choice("dialect", DIALECTS)?.unwrap_or(Dialect::Ngspice));
        (options.initial, options.thermal_pin) = (given.flag("initial")?, given.flag("thermal_pin")?);
        Ok(options)
    })?;
    let models = Vec::from_iter(models.iter().map(|own| scspice::Model::clone(&own.0)));
    let library = Library::new(&models, options);
    match file {
        "symbol" => library.ltspice_symbol(path),
        "kicad" => library.kicad_symbols(path),
        "bench" => library.bench(path),
        _ => library.text(),
    }
    .map_err(raise)
}

#[pyfunction]
pub fn size(py: Python, cell: &Cell, keywords: &Bound<PyDict>) -> PyResult<Reply> {
    if keywords.contains("parallel")? {
        return Err(bad_input("`size` finds the number of strings itself; a `Model` tries a given bank"));
    }
    let (duty, options) = Given::read(keywords, |given| {
        let mut own = SizeOptions::default();
        (own.series, own.life) = (given.plain("series")?, given.number("life", Unit::Second)?);
        (own.run, own.model, own.condition) = (given.run()?, given.network(Options::default())?, given.condition()?);
        Ok((duty(given)?, own))
    })?;
    let cell = cell.0.clone();
    let sizing = work::run(py, &options.run.progress.clone(), move || scspice::size(&cell, &duty, &options))?;
    Ok(Reply::new(json!(sizing), &sizing, &sizing.notes).drawn_by(move || sizing.run.svg()))
}
