//! Models: their libraries, runs and reports, and sizing.

use crate::background;
use crate::cell::Cell;
use crate::errors::{input_error, to_exception};
use crate::kwargs::{Kwargs, to_number};
use crate::measurement::{Measurement, to_library_measurements};
use crate::reply::Reply;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};
use scspice::units::Unit;
use scspice::{Dialect, Duty, Library, LibraryOptions, Options, Profile, SizeOptions, Verdict};
use scspice_cli::choices::{DIALECTS, FORMS, SIGNS, TARGETS};
use serde_json::json;
use std::path::PathBuf;
use std::sync::Arc;

#[pyclass(frozen, module = "scspice._native")]
#[derive(Clone)]
pub struct Model(pub Arc<scspice::Model>);

impl Model {
    /// Synthesises a cell's network. Options that the keywords leave out come from `defaults`.
    pub fn synthesise(py: Python, cell: &Cell, keywords: &Bound<PyDict>, defaults: Options) -> PyResult<Self> {
        let cell = cell.0.clone();
        let options = Kwargs::parse(keywords, |kwargs| kwargs.model_options(defaults))?;
        Ok(Self(background::run(py, move || scspice::Model::new(&cell, &options))?.into()))
    }
}

/// Takes the steps and the profile that follows them. The profile is a path, or the bytes of a table.
fn duty(kwargs: &Kwargs) -> PyResult<Duty> {
    let steps = Duty::new(kwargs.texts("steps")?).map_err(to_exception)?;
    let mut table_options = kwargs.table_options()?;
    table_options.current_sign = kwargs.choice("current_sign", SIGNS)?;
    let profile = kwargs.take("profile", |source| match source.cast::<PyBytes>() {
        Ok(content) => Profile::parse(content.as_bytes(), &table_options).map_err(to_exception),
        Err(_) => Ok(Profile::file(source.extract::<PathBuf>()?, &table_options)),
    })?;
    // `hold` is taken even without a profile, so that it is not refused as an unknown keyword.
    let hold = kwargs.flag("hold")?;
    let Some(profile) = profile else { return Ok(steps) };
    Ok(steps.then(if hold { profile.held() } else { profile }))
}

#[pymethods]
impl Model {
    #[new]
    fn new(py: Python, cell: &Cell, keywords: &Bound<PyDict>) -> PyResult<Self> {
        Self::synthesise(py, cell, keywords, Options::default())
    }

    fn about(&self) -> Reply {
        Reply::new(json!({ "error": self.0.error() }), &self.0, self.0.notes())
    }

    fn simulate(&self, py: Python, keywords: &Bound<PyDict>) -> PyResult<Reply> {
        let (duty, options) = Kwargs::parse(keywords, |kwargs| {
            let mut options = kwargs.run_options()?;
            options.at = kwargs.numbers("at", Unit::Second)?;
            options.every = kwargs.number("every", Unit::Second)?;
            options.cells = kwargs.flag("cells")?;
            Ok((duty(kwargs)?, options))
        })?;
        let model = self.0.clone();
        let run = background::run_cancellable(py, &options.progress.clone(), move || model.simulate(&duty, &options))?;
        let summary = run.summary;
        let columns = run.columns;
        Ok(Reply::new(json!(summary), &summary, &summary.notes)
            .with_tables(vec![columns])
            .with_plot(move || summary.svg()))
    }

    fn verilog_a(&self) -> PyResult<String> {
        self.0.verilog_a().map_err(to_exception)
    }

    fn fmu(&self, py: Python, keywords: &Bound<PyDict>) -> PyResult<(Vec<u8>, Reply)> {
        let targets = Kwargs::parse(keywords, |kwargs| kwargs.choices("target", TARGETS))?;
        let model = self.0.clone();
        let fmu = background::run(py, move || model.fmu_for(&targets))?;
        Ok((fmu.bytes, Reply::from_notes(&fmu.notes)))
    }

    fn simulator(&self, voltage: &Bound<PyAny>) -> PyResult<Simulator> {
        self.0.simulator(to_number(voltage, Unit::Volt)?).map(Simulator).map_err(to_exception)
    }

    fn report(&self, py: Python, measurements: Vec<Measurement>, keywords: &Bound<PyDict>) -> PyResult<Reply> {
        let model = self.0.clone();
        let treatment = Kwargs::parse(keywords, Kwargs::treatment)?;
        let report = background::run(py, move || model.report(&to_library_measurements(&measurements), &treatment))?;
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
    #[getter]
    fn time(&self) -> f64 {
        self.0.time()
    }

    #[getter]
    fn voltage(&self) -> f64 {
        self.0.voltage()
    }

    #[getter]
    fn current(&self) -> f64 {
        self.0.current()
    }

    #[getter]
    fn stored_energy(&self) -> f64 {
        self.0.stored_energy()
    }

    #[getter]
    fn temperature(&self) -> Option<f64> {
        self.0.temperature()
    }

    fn copy(&self) -> Self {
        self.clone()
    }

    fn apply_current(&mut self, py: Python, current: f64, duration: f64) -> PyResult<()> {
        py.detach(|| self.0.apply_current(current, duration)).map_err(to_exception)
    }

    fn apply_power(&mut self, py: Python, power: f64, duration: f64) -> PyResult<()> {
        py.detach(|| self.0.apply_power(power, duration)).map_err(to_exception)
    }

    fn apply_source(&mut self, py: Python, voltage: f64, resistance: f64, duration: f64) -> PyResult<()> {
        py.detach(|| self.0.apply_source(voltage, resistance, duration)).map_err(to_exception)
    }

    fn run(&mut self, py: Python, step: &str) -> PyResult<()> {
        py.detach(|| self.0.run(step)).map_err(to_exception)
    }
}

/// The text of a library, or of a file that goes with it.
///
/// `file` is "library", "symbol", "kicad" or "bench". The last three refer to the library by `path`.
#[pyfunction]
pub fn library(models: Vec<Model>, keywords: &Bound<PyDict>, file: &str, path: &str) -> PyResult<String> {
    let options = Kwargs::parse(keywords, |kwargs| {
        let mut options = LibraryOptions::new(kwargs.choice("dialect", DIALECTS)?.unwrap_or(Dialect::Ngspice));
        options.initial = kwargs.flag("initial")?;
        options.thermal_pin = kwargs.flag("thermal_pin")?;
        options.form = kwargs.choice("form", FORMS)?.unwrap_or_default();
        Ok(options)
    })?;
    let models = Vec::from_iter(models.iter().map(|model| scspice::Model::clone(&model.0)));
    let library = Library::new(&models, options);
    let text = match file {
        "symbol" => library.ltspice_symbol(path),
        "kicad" => library.kicad_symbols(path),
        "bench" => library.bench(path),
        _ => library.text(),
    };
    text.map_err(to_exception)
}

/// Finds the smallest bank of some parts that finishes a duty, or with no parts its capacitance.
#[pyfunction]
pub fn size(py: Python, cells: Vec<PyRef<Cell>>, keywords: &Bound<PyDict>) -> PyResult<Reply> {
    if keywords.contains("parallel")? {
        return Err(input_error("`size` finds the number of strings itself; a `Model` tries a given bank"));
    }
    let (duty, options, esr) = Kwargs::parse(keywords, |kwargs| {
        let mut options = SizeOptions::default();
        options.series = kwargs.extract("series")?;
        options.life = kwargs.number("life", Unit::Second)?;
        options.run = kwargs.run_options()?;
        options.model = kwargs.model_options(Options::default())?;
        options.condition = kwargs.condition()?;
        Ok((duty(kwargs)?, options, kwargs.number("esr", Unit::Ohm)?))
    })?;
    if esr.is_some() && !cells.is_empty() {
        return Err(input_error("`esr` is for a size with no cell, since a cell has its own"));
    }
    let cells = Vec::from_iter(cells.iter().map(|cell| cell.0.clone()));
    let sizing = background::run_cancellable(py, &options.run.progress.clone(), move || {
        if cells.is_empty() {
            scspice::size_capacitance(esr.unwrap_or(0.0), &duty, &options)
        } else {
            scspice::size_among(&cells, &duty, &options)
        }
    })?;
    Ok(Reply::new(json!(sizing), &sizing, &sizing.notes).with_plot(move || sizing.run.svg()))
}
