//! Reading, fitting and comparing.

use crate::background;
use crate::cell::Cell;
use crate::convert::floats_from_bytes;
use crate::errors::to_exception;
use crate::kwargs::Kwargs;
use crate::reply::{Reply, Table, spectrum_table, table_from_rows};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use scspice::units::Unit;
use scspice::{Comparison, Complex64, Curves, FitOptions, ParameterLimit, Point, Sample, Score};
use scspice_cli::{choices, json};
use serde_json::json;
use std::path::PathBuf;
use std::sync::Arc;

#[pyclass(frozen, module = "scspice._native")]
#[derive(Clone)]
pub struct Measurement(Arc<scspice::Measurement>);

impl Measurement {
    /// Wraps a measurement that was made from arrays, and sets its temperature in °C if one was given.
    fn with_temperature(mut measurement: scspice::Measurement, temperature: Option<f64>) -> PyResult<Self> {
        if let Some(temperature) = temperature {
            measurement = measurement.at_temperature(temperature).map_err(to_exception)?;
        }
        Ok(Self(measurement.into()))
    }
}

/// Copies the measurements out of their Python objects, because the library takes them as one slice.
pub fn to_library_measurements(measurements: &[Measurement]) -> Vec<scspice::Measurement> {
    measurements.iter().map(|measurement| scspice::Measurement::clone(&measurement.0)).collect()
}

#[pymethods]
impl Measurement {
    #[staticmethod]
    fn read(py: Python, path: PathBuf, keywords: &Bound<PyDict>) -> PyResult<Self> {
        let options = Kwargs::parse(keywords, Kwargs::read_options)?;
        Ok(Self(background::run(py, move || scspice::Measurement::read(path, &options))?.into()))
    }

    #[staticmethod]
    fn parse(py: Python, name: String, content: &[u8], keywords: &Bound<PyDict>) -> PyResult<Self> {
        let options = Kwargs::parse(keywords, Kwargs::read_options)?;
        let content = content.to_vec();
        let parse = move || scspice::Measurement::parse(&name, &content, &options);
        Ok(Self(background::run(py, parse)?.into()))
    }

    #[staticmethod]
    fn spectrum(name: &str, frequency: &[u8], real: &[u8], imag: &[u8], keywords: &Bound<PyDict>) -> PyResult<Self> {
        let (bias, temperature) = Kwargs::parse(keywords, Kwargs::bias_and_temperature)?;
        let impedances = floats_from_bytes(real).zip(floats_from_bytes(imag)).map(|(re, im)| Complex64::new(re, im));
        let points =
            floats_from_bytes(frequency).zip(impedances).map(|(frequency, impedance)| Point { frequency, impedance });
        let spectrum = scspice::Measurement::spectrum(name, points.collect(), bias).map_err(to_exception)?;
        Self::with_temperature(spectrum, temperature)
    }

    #[staticmethod]
    fn log(name: &str, time: &[u8], voltage: &[u8], current: &[u8], keywords: &Bound<PyDict>) -> PyResult<Self> {
        let temperature = Kwargs::parse(keywords, |kwargs| kwargs.number("temperature", Unit::Celsius))?;
        let rows = floats_from_bytes(time).zip(floats_from_bytes(voltage)).zip(floats_from_bytes(current));
        let samples = rows.map(|((time, voltage), current)| Sample { time, voltage, current });
        let log = scspice::Measurement::log(name, samples.collect()).map_err(to_exception)?;
        Self::with_temperature(log, temperature)
    }

    fn about(&self) -> Reply {
        let measurement = self.0.clone();
        let spectra = measurement.spectra().iter().map(|spectrum| spectrum_table(&spectrum.points));
        let logs = measurement.logs().iter().map(|log| {
            let rows = log.samples.iter().map(|sample| [sample.time, sample.voltage, sample.current]);
            table_from_rows(["time", "voltage", "current"], rows)
        });
        let fields = json!({
            "name": measurement.name(),
            "temperature": measurement.temperature(),
            "rated_voltage": measurement.rated_voltage(),
            "biases": Vec::from_iter(measurement.spectra().iter().map(|spectrum| spectrum.bias)),
        });
        Reply::new(fields, measurement.name(), measurement.notes())
            .with_tables(spectra.chain(logs).collect())
            .with_plot(move || measurement.svg())
    }
}

fn fit_options(kwargs: &Kwargs) -> PyResult<FitOptions> {
    let mut options = FitOptions::default();
    options.name = kwargs.extract("name")?;
    options.rated_voltage = kwargs.number("rated_voltage", Unit::Volt)?;
    options.kind = kwargs.choice("kind", choices::MODEL_KINDS)?;
    options.treatment = kwargs.treatment()?;
    options.zarcs = kwargs.extract("zarcs")?;
    options.branches = kwargs.extract("branches")?;
    options.degree = kwargs.extract("degree")?;
    options.objective = kwargs.choice("objective", choices::OBJECTIVES)?.unwrap_or_default();
    options.limits = kwargs.entries("fix", |name, value| Ok(ParameterLimit::fixed(name, value)))?;
    options.limits.extend(kwargs.entries("bound", |name, ends| {
        let (low, high): (Option<Bound<PyAny>>, Option<Bound<PyAny>>) = ends.extract()?;
        Ok(ParameterLimit::between(name, low, high))
    })?);
    options.procedure = kwargs.choice("procedure", choices::PROCEDURES)?;
    options.refine = kwargs.flag("refine")?;
    options.cell = kwargs.take("cell", |cell| Ok(cell.cast::<Cell>()?.get().0.clone()))?;
    options.capacitance = kwargs.number("capacitance", Unit::Farad)?;
    Ok(options)
}

/// Fits a cell to measurements. Returns the cell, the fit's summary and its residuals.
#[pyfunction]
pub fn fit(py: Python, measurements: Vec<Measurement>, keywords: &Bound<PyDict>) -> PyResult<(Cell, Reply, Reply)> {
    let options = Kwargs::parse(keywords, fit_options)?;
    let progress = options.progress.clone();
    let work = move || scspice::fit(&to_library_measurements(&measurements), &options);
    let fit = background::run_cancellable(py, &progress, work)?;
    let reply = Reply::new(json::fit(&fit), &fit, &fit.notes);
    Ok((Cell(fit.cell), reply, comparison_reply(fit.residuals)))
}

/// Scores a cell against measurements.
#[pyfunction]
pub fn compare(py: Python, cell: &Cell, measurements: Vec<Measurement>, keywords: &Bound<PyDict>) -> PyResult<Reply> {
    let cell = cell.0.clone();
    let treatment = Kwargs::parse(keywords, Kwargs::treatment)?;
    let comparison = background::run(py, move || cell.compare(&to_library_measurements(&measurements), &treatment))?;
    Ok(comparison_reply(comparison))
}

fn comparison_reply(comparison: Comparison) -> Reply {
    let entry = |score: &Score| {
        let mut entry = json::score(score);
        entry["standard"] = json!(score.standard);
        entry["model_standard"] = json!(score.model_standard);
        entry
    };
    let scores = Vec::from_iter(comparison.scores.iter().map(entry));
    let fields = json!({ "rms": comparison.rms(), "largest": comparison.largest(), "scores": scores });
    let tables = comparison.scores.iter().map(curves_table).collect();
    Reply::new(fields, &comparison, &comparison.notes).with_tables(tables).with_plot(move || comparison.svg())
}

/// The measured columns of a score, with the model's beside them.
fn curves_table(score: &Score) -> Table {
    match &score.curves {
        Curves::Log { measured, model, model_current, .. } if !model_current.is_empty() => {
            let row =
                |k: usize| [measured[k].time, measured[k].voltage, measured[k].current, model[k], model_current[k]];
            table_from_rows(
                ["time", "voltage", "current", "model_voltage", "model_current"],
                (0..measured.len()).map(row),
            )
        }
        Curves::Log { measured, model, .. } => {
            let rows = measured
                .iter()
                .zip(model)
                .map(|(sample, &model_voltage)| [sample.time, sample.voltage, sample.current, model_voltage]);
            table_from_rows(["time", "voltage", "current", "model_voltage"], rows)
        }
        Curves::Spectrum { measured, model, .. } => {
            let rows = measured.iter().zip(model).map(|(point, model_z)| {
                [point.frequency, point.impedance.re, point.impedance.im, model_z.re, model_z.im]
            });
            table_from_rows(["frequency", "real", "imag", "model_real", "model_imag"], rows)
        }
    }
}
