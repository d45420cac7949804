//! Reading, fitting and comparing.

use crate::cell::Cell;
use crate::errors::raise;
use crate::given::Given;
use crate::reply::{Reply, Table, numbers, table};
use crate::work;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use scspice::units::Unit;
use scspice::{Comparison, Complex64, Curves, FitOptions, Limit, Point, Progress, Sample, Score};
use scspice_cli::{choices, json};
use serde_json::json;
use std::path::PathBuf;
use std::sync::Arc;

#[pyclass(frozen, module = "scspice._native")]
#[derive(Clone)]
pub struct Measurement(Arc<scspice::Measurement>);

impl Measurement {
    fn made(made: Result<scspice::Measurement, scspice::Error>, temperature: Option<f64>) -> PyResult<Self> {
        let warmed = made.and_then(|own| temperature.into_iter().try_fold(own, scspice::Measurement::at_temperature));
        Ok(Self(warmed.map_err(raise)?.into()))
    }
}

pub fn unwrapped(measurements: &[Measurement]) -> Vec<scspice::Measurement> {
    measurements.iter().map(|own| scspice::Measurement::clone(&own.0)).collect()
}

#[pymethods]
impl Measurement {
    #[staticmethod]
    fn read(py: Python, path: PathBuf, keywords: &Bound<PyDict>) -> PyResult<Self> {
        let options = Given::read(keywords, Given::reading)?;
        Ok(Self(work::run(py, &Progress::default(), move || scspice::Measurement::read(path, &options))?.into()))
    }

    #[staticmethod]
    fn parse(py: Python, name: String, content: &[u8], keywords: &Bound<PyDict>) -> PyResult<Self> {
        let (options, content) = (Given::read(keywords, Given::reading)?, content.to_vec());
        let parse = move || scspice::Measurement::parse(&name, &content, &options);
        Ok(Self(work::run(py, &Progress::default(), parse)?.into()))
    }

    #[staticmethod]
    fn spectrum(name: &str, frequency: &[u8], real: &[u8], imag: &[u8], keywords: &Bound<PyDict>) -> PyResult<Self> {
        let (bias, temperature) = Given::read(keywords, |given| {
            Ok((given.number("bias", Unit::Volt)?, given.number("temperature", Unit::Celsius)?))
        })?;
        let impedances = numbers(real).zip(numbers(imag)).map(|(re, im)| Complex64::new(re, im));
        let points = numbers(frequency).zip(impedances).map(|(frequency, impedance)| Point { frequency, impedance });
        Self::made(scspice::Measurement::spectrum(name, points.collect(), bias), temperature)
    }

    #[staticmethod]
    fn log(name: &str, time: &[u8], voltage: &[u8], current: &[u8], keywords: &Bound<PyDict>) -> PyResult<Self> {
        let temperature = Given::read(keywords, |given| given.number("temperature", Unit::Celsius))?;
        let rows = numbers(time).zip(numbers(voltage)).zip(numbers(current));
        let samples = rows.map(|((time, voltage), current)| Sample { time, voltage, current });
        Self::made(scspice::Measurement::log(name, samples.collect()), temperature)
    }

    fn about(&self) -> Reply {
        let own = self.0.clone();
        let spectra = own.spectra().iter().map(|spectrum| {
            let rows = spectrum.points.iter().map(|point| [point.frequency, point.impedance.re, point.impedance.im]);
            table(["frequency", "real", "imag"], rows)
        });
        let logs = own.logs().iter().map(|log| {
            table(["time", "voltage", "current"], log.samples.iter().map(|row| [row.time, row.voltage, row.current]))
        });
        let fields = json!({
            "name": own.name(),
            "temperature": own.temperature(),
            "rated_voltage": own.rated_voltage(),
            "biases": Vec::from_iter(own.spectra().iter().map(|spectrum| spectrum.bias)),
        });
        Reply::new(fields, own.name(), own.notes())
            .with_tables(spectra.chain(logs).collect())
            .drawn_by(move || own.svg())
    }
}

fn fit_options(given: &Given) -> PyResult<FitOptions> {
    let mut own = FitOptions::default();
    (own.name, own.rated_voltage) = (given.plain("name")?, given.number("rated_voltage", Unit::Volt)?);
    (own.kind, own.treatment) = (given.choice("kind", choices::KINDS)?, given.treatment()?);
    (own.zarcs, own.branches, own.degree) = (given.plain("zarcs")?, given.plain("branches")?, given.plain("degree")?);
    own.objective = given.choice("objective", choices::OBJECTIVES)?.unwrap_or_default();
    own.limits = given.entries("fix", |name, value| Ok(Limit::fixed(name, value)))?;
    own.limits.extend(given.entries("bound", |name, ends| {
        let (low, high): (Option<Bound<PyAny>>, Option<Bound<PyAny>>) = ends.extract()?;
        Ok(Limit::between(name, low, high))
    })?);
    (own.procedure, own.refine) = (given.choice("procedure", choices::PROCEDURES)?, given.flag("refine")?);
    own.cell = given.take("cell", |cell| Ok(cell.cast::<Cell>()?.get().0.clone()))?;
    own.capacitance = given.number("capacitance", Unit::Farad)?;
    Ok(own)
}

/// The cell, the fit and its residuals.
#[pyfunction]
pub fn fit(py: Python, measurements: Vec<Measurement>, keywords: &Bound<PyDict>) -> PyResult<(Cell, Reply, Reply)> {
    let options = Given::read(keywords, fit_options)?;
    let fit = work::run(py, &options.progress.clone(), move || scspice::fit(&unwrapped(&measurements), &options))?;
    let reply = Reply::new(json::fit(&fit), &fit, &fit.notes);
    Ok((Cell(fit.cell), reply, compared(fit.residuals)))
}

#[pyfunction]
pub fn compare(py: Python, cell: &Cell, measurements: Vec<Measurement>, keywords: &Bound<PyDict>) -> PyResult<Reply> {
    let (cell, treatment) = (cell.0.clone(), Given::read(keywords, Given::treatment)?);
    work::run(py, &Progress::default(), move || cell.compare(&unwrapped(&measurements), &treatment)).map(compared)
}

fn compared(comparison: Comparison) -> Reply {
    let entry = |score: &Score| {
        let mut entry = json::score(score);
        (entry["standard"], entry["model_standard"]) = (json!(score.standard), json!(score.model_standard));
        entry
    };
    let scores = Vec::from_iter(comparison.scores.iter().map(entry));
    let fields = json!({ "rms": comparison.rms(), "largest": comparison.largest(), "scores": scores });
    let tables = comparison.scores.iter().map(curves).collect();
    Reply::new(fields, &comparison, &comparison.notes).with_tables(tables).drawn_by(move || comparison.svg())
}

fn curves(score: &Score) -> Table {
    match &score.curves {
        Curves::Log { measured, model, .. } => {
            let rows = measured.iter().zip(model).map(|(row, &model)| [row.time, row.voltage, row.current, model]);
            table(["time", "voltage", "current", "model_voltage"], rows)
        }
        Curves::Spectrum { measured, model, .. } => {
            let row = |(own, z): (&Point, &Complex64)| [own.frequency, own.impedance.re, own.impedance.im, z.re, z.im];
            table(["frequency", "real", "imag", "model_real", "model_imag"], measured.iter().zip(model).map(row))
        }
    }
}
