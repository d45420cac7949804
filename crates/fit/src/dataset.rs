//! The measurements of one fit or comparison.

use crate::options::{Start, Treatment};
use crate::record::Record;
use crate::record::binning::BinnedLog;
use crate::record::preconditioning::{self, Opening, Preconditioning};
use scspice_cell::provenance::{Extent, Measured, hull};
use scspice_cell::{Band, Complex64, REFERENCE_TEMPERATURE, Span};
use scspice_common::units::round_to_digits;
use scspice_common::{Diagnostic, refuse};
use scspice_measure::statistics::range;
use scspice_measure::{Log, Measurement, Point, Spectrum};
use scspice_network::solver::Sequence;
use std::f64::consts::TAU;
use std::sync::Arc;

/// A longer spectrum is fitted as this many averages.
const MOST_POINTS: usize = 160;
/// Measurements show laws in temperature if they lie this far apart, in K.
pub const DISTINCT_TEMPERATURES: f64 = 5.0;

#[derive(Clone, Debug)]
pub struct PreparedSpectrum {
    pub name: String,
    digest: String,
    /// All that lie in the band, in the file's order.
    pub measured: Vec<Point>,
    /// What is fitted, lowest frequency first.
    pub points: Vec<Point>,
    /// In V, if stated.
    pub stated_bias: Option<f64>,
    pub bias: f64,
    pub stated_temperature: Option<f64>,
}

#[derive(Debug)]
pub struct PreparedLog {
    pub name: String,
    digest: String,
    pub record: Record,
    pub course: BinnedLog,
    /// The one to assume, then any that the log shows signs of.
    pub openings: Vec<Opening>,
    pub cycle: Preconditioning,
    pub history: Sequence,
    pub has_temperature: bool,
    /// The shortest time that it resolves, in s.
    pub shortest_time: f64,
}

#[derive(Clone, Debug)]
pub struct Dataset {
    pub sweeps: Vec<PreparedSpectrum>,
    pub traces: Vec<Arc<PreparedLog>>,
    /// From 0 V to the rated voltage.
    pub span: Span,
}

/// FNV-1a of some numbers. It must never change, since cell files keep it.
fn digest(numbers: impl Iterator<Item = f64>) -> String {
    let mixed = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    // Single precision, so that the same file in other units or through `read` is still known.
    let bytes = numbers.flat_map(|number| (number.abs() as f32).to_le_bytes());
    format!("{:016x}", bytes.fold(0xcbf2_9ce4_8422_2325, mixed))
}

/// Lowest frequency first.
pub fn sorted(points: &[Point]) -> Vec<Point> {
    let mut points = points.to_vec();
    points.sort_by(|a, b| a.frequency.total_cmp(&b.frequency));
    points
}

impl PreparedSpectrum {
    fn new(name: String, spectrum: &Spectrum, temperature: Option<f64>, band: Option<Band>) -> Self {
        let is_inside = |point: &&Point| {
            band.is_none_or(|band| (band.low() * (1.0 - 1e-6)..=band.high() * (1.0 + 1e-6)).contains(&point.frequency))
        };
        let measured: Vec<Point> = spectrum.points.iter().filter(is_inside).copied().collect();
        Self {
            name,
            digest: digest(spectrum.points.iter().flat_map(|point| [point.impedance.re, point.impedance.im])),
            points: thinned(&measured),
            measured,
            stated_bias: spectrum.bias,
            bias: spectrum.bias.unwrap_or(0.0),
            stated_temperature: temperature,
        }
    }

    /// Adds the points of another sweep at the same condition.
    pub fn absorb(&mut self, other: &Self) {
        self.measured.extend(&other.measured);
        self.points = thinned(&self.measured);
    }

    /// In °C.
    pub fn temperature(&self) -> f64 {
        self.stated_temperature.unwrap_or(REFERENCE_TEMPERATURE)
    }

    pub fn coverage(&self) -> Measured {
        let extent = Extent {
            band: range(self.measured.iter().map(|point| point.frequency)),
            voltage: self.stated_bias.map(|bias| [bias; 2]),
            temperature: self.stated_temperature.map(|temperature| [temperature; 2]),
        };
        Measured { file: self.name.clone(), digest: self.digest.clone(), extent }
    }
}

/// Sorted, and with close neighbours averaged. Over a narrow stretch ln Z is straight in ln f.
fn thinned(points: &[Point]) -> Vec<Point> {
    let points = sorted(points);
    let [first, .., last] = points[..] else { return points };
    if points.len() <= MOST_POINTS {
        return points;
    }
    let width = (last.frequency / first.frequency).ln() / MOST_POINTS as f64;
    let bin = |point: &Point| ((point.frequency / first.frequency).ln() / width).min(MOST_POINTS as f64 - 0.5) as usize;
    let mean = |some: &[Point]| {
        let (middle, count) = (some[some.len() / 2].impedance, some.len() as f64);
        let logs: Complex64 = some.iter().map(|point| (point.impedance / middle).ln()).sum();
        let frequency = (some.iter().map(|point| point.frequency.ln()).sum::<f64>() / count).exp();
        Point { frequency, impedance: middle * (logs / count).exp() }
    };
    points.chunk_by(|a, b| bin(a) == bin(b)).map(mean).collect()
}

impl PreparedLog {
    fn new(name: String, log: &Log, temperature: Option<f64>, treatment: &Treatment) -> Result<Self, Diagnostic> {
        let record = Record::new(log, temperature.unwrap_or(REFERENCE_TEMPERATURE), treatment.between)
            .map_err(|error| error.about(&name))?;
        let mut intervals: Vec<f64> = (1..record.samples.len()).map(|row| record.interval(row)).collect();
        intervals.retain(|&interval| interval > 0.0);
        if intervals.is_empty() {
            refuse!("{name}: the time does not advance");
        }
        let tenth = intervals.len() / 10;
        let usual = *intervals.select_nth_unstable_by(tenth, f64::total_cmp).1;
        let openings = preconditioning::openings(&record, treatment.start, !treatment.history.is_empty());
        Ok(Self {
            name,
            digest: digest(log.samples.iter().map(|sample| sample.voltage)),
            course: BinnedLog::new(&record),
            cycle: if openings.contains(&Opening::Cycling) {
                preconditioning::cycled(&record)
            } else {
                Preconditioning::default()
            },
            openings,
            history: treatment.history.clone(),
            has_temperature: temperature.is_some(),
            shortest_time: usual.max(record.samples[record.first_scored].time).max(1e-7 * record.duration()),
            record,
        })
    }

    pub fn coverage(&self) -> Measured {
        let times = [self.record.duration(), self.shortest_time];
        let extent = Extent {
            band: Some(times.map(|time| round_to_digits(1.0 / (TAU * time), 3))),
            voltage: Some(self.record.voltages),
            temperature: self.has_temperature.then(|| self.record.temperatures()),
        };
        Measured { file: self.name.clone(), digest: self.digest.clone(), extent }
    }

    /// The middle of its temperatures, in °C.
    pub fn temperature(&self) -> f64 {
        let [low, high] = self.record.temperatures();
        (low + high) / 2.0
    }
}

impl Dataset {
    /// The span and the biases that are not stated are left for [`Dataset::rated`].
    pub fn new(measurements: &[&Measurement], treatment: &Treatment) -> Result<Self, Diagnostic> {
        if !treatment.history.is_empty() && matches!(treatment.start, Start::Cycling | Start::Free) {
            refuse!("a history says what came before a log, so the start cannot also be cycling or free");
        }
        let (mut sweeps, mut traces) = (Vec::new(), Vec::new());
        for measurement in measurements {
            for (k, spectrum) in measurement.spectra().iter().enumerate() {
                sweeps.push(PreparedSpectrum::new(
                    measurement.name_of(k),
                    spectrum,
                    measurement.temperature,
                    treatment.band,
                ));
            }
            for (k, log) in measurement.logs().iter().enumerate() {
                traces.push(Arc::new(PreparedLog::new(
                    measurement.name_of(k),
                    log,
                    measurement.temperature,
                    treatment,
                )?));
            }
        }
        Ok(Self { sweeps, traces, span: Span { low: 0.0, high: 1.0 } })
    }

    /// For a cell of this rating, with `usual_bias` for a spectrum that states none.
    pub fn rated(mut self, rated_voltage: f64, usual_bias: f64) -> Self {
        self.sweeps.iter_mut().for_each(|sweep| sweep.bias = sweep.stated_bias.unwrap_or(usual_bias));
        Self { span: Span { low: 0.0, high: rated_voltage }, ..self }
    }

    /// Some of the measurements.
    pub fn part(&self, sweeps: Vec<PreparedSpectrum>, traces: Vec<Arc<PreparedLog>>) -> Self {
        Self { sweeps, traces, span: self.span }
    }

    pub fn records(&self) -> impl Iterator<Item = &Record> + Clone {
        self.traces.iter().map(|trace| &trace.record)
    }

    /// The lowest and highest voltage that is stated or logged.
    pub fn voltages(&self) -> Option<[f64; 2]> {
        let biases = self.sweeps.iter().filter_map(|sweep| Some([sweep.stated_bias?; 2]));
        hull(biases.chain(self.records().map(|record| record.voltages)))
    }

    pub fn middle_voltage(&self) -> f64 {
        self.span.clamp(self.voltages().map_or(self.span.at(0.5), |[low, high]| (low + high) / 2.0))
    }

    /// The sweep nearest the middle of all, alone.
    pub fn central(&self) -> Self {
        let voltage = self.middle_voltage();
        // The whole rating counts as much as 50 K, or as a hundred points fewer.
        let distance = |sweep: &&PreparedSpectrum| {
            (sweep.bias - voltage).abs() / self.span.high + (sweep.temperature() - REFERENCE_TEMPERATURE).abs() / 50.0
                - 0.01 * sweep.points.len() as f64
        };
        let nearest = self.sweeps.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        self.part(nearest.cloned().into_iter().collect(), Vec::new())
    }
}
