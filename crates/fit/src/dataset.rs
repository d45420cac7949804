//! The measurements of one fit or comparison, prepared for repeated evaluation.

use crate::direct::{DirectFigures, DirectResistance};
use crate::options::{InitialStateOption, Interpolation, Treatment};
use crate::record::Record;
use crate::record::binning::BinnedLog;
use crate::record::current_offset::CurrentOffset;
use crate::record::initial_state::{InitialStateKind, InitialStateKinds};
use crate::record::preconditioning::Preconditioning;
use crate::record::step_times::uncertain_steps;
use scspice_cell::provenance::{Extent, MeasurementRecord, enclosing_range};
use scspice_cell::{Band, Complex64, REFERENCE_TEMPERATURE, Span};
use scspice_common::units::round_to_digits;
use scspice_common::{Diagnostic, refuse};
use scspice_measure::statistics::range;
use scspice_measure::{Log, Measurement, Point, Spectrum};
use scspice_network::solver::Sequence;
use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

/// A spectrum with more points than this is averaged down to this many for fitting.
const MAX_POINTS: usize = 160;
/// Measurements show a dependence on temperature only if they lie further apart than this, in K.
pub const MIN_TEMPERATURE_SPREAD: f64 = 5.0;

/// One impedance spectrum, cut to the band of the fit.
#[derive(Clone, Debug)]
pub struct PreparedSpectrum {
    pub name: String,
    digest: String,
    /// All points that lie in the band, in the file's order.
    pub measured: Vec<Point>,
    /// The points that are fitted, lowest frequency first.
    pub points: Vec<Point>,
    /// The DC bias that the measurement states, in V.
    pub stated_bias: Option<f64>,
    /// The stated or assumed DC bias, in V.
    pub bias: f64,
    /// The temperature that the measurement states, in °C.
    pub stated_temperature: Option<f64>,
}

/// One log of current and voltage, with what a simulation of it needs.
#[derive(Clone, Debug)]
pub struct PreparedLog {
    pub name: String,
    digest: String,
    pub record: Record,
    pub binned: BinnedLog,
    pub direct: DirectFigures,
    /// Whether what is left of the current's offset is one more unknown of the log's initial state.
    pub fits_offset: bool,
    /// The intervals, in s, within which the time of a step is fitted.
    pub uncertain_steps: Vec<Range<f64>>,
    pub initial_kinds: InitialStateKinds,
    /// The cycles that lead to [`InitialStateKind::Cycling`]. It is empty if the log cannot start that way.
    pub cycling: Preconditioning,
    /// The steps that lead to [`InitialStateKind::History`].
    pub history: Sequence,
    pub has_temperature: bool,
    /// The shortest time that the log resolves, in s.
    pub shortest_time: f64,
}

/// All spectra and logs of one fit or comparison.
#[derive(Clone, Debug)]
pub struct Dataset {
    pub spectra: Vec<PreparedSpectrum>,
    pub logs: Vec<Arc<PreparedLog>>,
    /// The voltages from 0 V to the rated voltage.
    pub span: Span,
}

/// The FNV-1a hash of some numbers. It must never change, since cell files keep it.
fn digest(numbers: impl Iterator<Item = f64>) -> String {
    let mut hash: u64 = 0xcbf2_9ce4_8422_2325;
    for number in numbers {
        // Single precision lets the same file be recognised in other units, or after it went through `read`.
        for byte in (number.abs() as f32).to_le_bytes() {
            hash = (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
        }
    }
    format!("{hash:016x}")
}

/// The points of a spectrum, lowest frequency first.
pub fn sorted_by_frequency(points: &[Point]) -> Vec<Point> {
    let mut points = points.to_vec();
    points.sort_by(|a, b| a.frequency.total_cmp(&b.frequency));
    points
}

impl PreparedSpectrum {
    fn new(name: String, spectrum: &Spectrum, temperature: Option<f64>, band: Option<Band>) -> Self {
        let is_in_band = |point: &&Point| {
            band.is_none_or(|band| (band.low() * (1.0 - 1e-6)..=band.high() * (1.0 + 1e-6)).contains(&point.frequency))
        };
        let measured: Vec<Point> = spectrum.points.iter().filter(is_in_band).copied().collect();
        Self {
            name,
            digest: digest(spectrum.points.iter().flat_map(|point| [point.impedance.re, point.impedance.im])),
            points: decimated(&measured),
            measured,
            stated_bias: spectrum.bias,
            bias: spectrum.bias.unwrap_or(0.0),
            stated_temperature: temperature,
        }
    }

    /// Adds the points of another spectrum that was measured at the same bias and temperature.
    pub fn merge(&mut self, other: &Self) {
        self.measured.extend(&other.measured);
        self.points = decimated(&self.measured);
    }

    /// The stated or assumed temperature, in °C.
    pub fn temperature(&self) -> f64 {
        self.stated_temperature.unwrap_or(REFERENCE_TEMPERATURE)
    }

    /// What the cell file records of this spectrum.
    pub fn coverage(&self) -> MeasurementRecord {
        let extent = Extent {
            band: range(self.measured.iter().map(|point| point.frequency)),
            voltage: self.stated_bias.map(|bias| [bias; 2]),
            temperature: self.stated_temperature.map(|temperature| [temperature; 2]),
        };
        MeasurementRecord { file: self.name.clone(), digest: self.digest.clone(), extent }
    }
}

/// Sorts the points, and averages close neighbours if there are more than [`MAX_POINTS`].
///
/// The means are geometric, because ln Z is a straight line in ln f over a narrow band.
fn decimated(points: &[Point]) -> Vec<Point> {
    let points = sorted_by_frequency(points);
    let [first, .., last] = points[..] else { return points };
    if points.len() <= MAX_POINTS {
        return points;
    }
    let bin_width = (last.frequency / first.frequency).ln() / MAX_POINTS as f64;
    let bin_of =
        |point: &Point| ((point.frequency / first.frequency).ln() / bin_width).min(MAX_POINTS as f64 - 0.5) as usize;
    let geometric_mean = |bin: &[Point]| {
        let (middle, count) = (bin[bin.len() / 2].impedance, bin.len() as f64);
        let log_sum: Complex64 = bin.iter().map(|point| (point.impedance / middle).ln()).sum();
        let frequency = (bin.iter().map(|point| point.frequency.ln()).sum::<f64>() / count).exp();
        Point { frequency, impedance: middle * (log_sum / count).exp() }
    };
    points.chunk_by(|a, b| bin_of(a) == bin_of(b)).map(geometric_mean).collect()
}

impl PreparedLog {
    fn new(
        name: String,
        log: &Log,
        temperature: Option<f64>,
        treatment: &Treatment,
        offset: CurrentOffset,
    ) -> Result<Self, Diagnostic> {
        let record = Record::new(log, temperature.unwrap_or(REFERENCE_TEMPERATURE), treatment, offset)
            .map_err(|error| error.about(&name))?;
        let mut intervals: Vec<f64> = (1..record.samples.len()).map(|row| record.interval(row)).collect();
        intervals.retain(|&interval| interval > 0.0);
        if intervals.is_empty() {
            refuse!("{name}: the time does not advance");
        }
        let first_decile = intervals.len() / 10;
        let (_, &mut short_interval, _) = intervals.select_nth_unstable_by(first_decile, f64::total_cmp);
        let initial_kinds = InitialStateKinds::of(&record, treatment);
        let cycling = if initial_kinds.contains(InitialStateKind::Cycling) {
            Preconditioning::cycling(&record.driven_by_current())
        } else {
            Preconditioning::default()
        };
        let direct = DirectFigures::of(&record);
        let uncertain_steps = match (treatment.between, direct.capacitances.first()) {
            (Interpolation::Auto, Some(capacitance)) => uncertain_steps(&record, capacitance.value),
            _ => Vec::new(),
        };
        Ok(Self {
            name,
            digest: digest(log.samples.iter().map(|sample| sample.voltage)),
            binned: BinnedLog::new(&record),
            direct,
            uncertain_steps,
            fits_offset: matches!(offset, CurrentOffset::Fitted(_)),
            cycling,
            initial_kinds,
            history: treatment.history.clone(),
            has_temperature: temperature.is_some(),
            shortest_time: short_interval.max(record.rise_time()).max(1e-7 * record.duration()),
            record,
        })
    }

    /// The same log, replayed by its current wherever that is known.
    pub fn driven_by_current(&self) -> Self {
        Self { record: self.record.driven_by_current(), ..self.clone() }
    }

    /// What the cell file records of this log.
    pub fn coverage(&self) -> MeasurementRecord {
        let times = [self.record.duration(), self.shortest_time];
        let extent = Extent {
            band: Some(times.map(|time| round_to_digits(1.0 / (TAU * time), 3))),
            voltage: Some(self.record.voltage_range),
            temperature: self.has_temperature.then(|| self.record.temperature_range()),
        };
        MeasurementRecord { file: self.name.clone(), digest: self.digest.clone(), extent }
    }

    /// The middle of the log's range of temperatures, in °C.
    pub fn temperature(&self) -> f64 {
        let [low, high] = self.record.temperature_range();
        (low + high) / 2.0
    }
}

impl Dataset {
    /// Prepares the measurements. The span, and any bias that is not stated, are set by [`Dataset::with_rating`].
    ///
    /// Unless the treatment states the offset of the current, `find_offset` is asked for that of each log.
    pub fn new(
        measurements: &[&Measurement],
        treatment: &Treatment,
        find_offset: impl Fn(&PreparedLog) -> CurrentOffset,
    ) -> Result<Self, Diagnostic> {
        if !treatment.history.is_empty()
            && matches!(treatment.start, InitialStateOption::Cycling | InitialStateOption::Free)
        {
            refuse!("a history says what came before a log, so the start cannot also be cycling or free");
        }
        let (mut spectra, mut logs) = (Vec::new(), Vec::new());
        for measurement in measurements {
            let temperature = measurement.temperature;
            for (index, spectrum) in measurement.spectra().iter().enumerate() {
                spectra.push(PreparedSpectrum::new(measurement.name_of(index), spectrum, temperature, treatment.band));
            }
            for (index, log) in measurement.logs().iter().enumerate() {
                let prepare =
                    |offset| PreparedLog::new(measurement.name_of(index), log, temperature, treatment, offset);
                let as_read = prepare(CurrentOffset::Absent)?;
                let offset = match treatment.current_offset {
                    Some(offset) if as_read.record.has_measured_current => CurrentOffset::Stated(offset),
                    Some(_) => CurrentOffset::Absent,
                    None => find_offset(&as_read),
                };
                logs.push(Arc::new(if offset == CurrentOffset::Absent { as_read } else { prepare(offset)? }));
            }
        }
        let has_sensor = logs.iter().any(|log| log.record.has_measured_current);
        if treatment.current_offset.is_some_and(|offset| offset != 0.0) && !has_sensor {
            refuse!("an offset belongs to a current that was measured, and no log has one");
        }
        Ok(Self { spectra, logs, span: Span { low: 0.0, high: 1.0 } })
    }

    /// One log alone, with its highest voltage for the rating.
    pub fn of_log(log: PreparedLog) -> Self {
        let high = log.record.voltage_range[1].max(log.record.swing());
        Self { spectra: Vec::new(), logs: vec![Arc::new(log)], span: Span { low: 0.0, high } }
    }

    /// Sets the cell's rated voltage, and the bias of each spectrum that states none, both in V.
    pub fn with_rating(mut self, rated_voltage: f64, default_bias: f64) -> Self {
        for spectrum in &mut self.spectra {
            spectrum.bias = spectrum.stated_bias.unwrap_or(default_bias);
        }
        Self { span: Span { low: 0.0, high: rated_voltage }, ..self }
    }

    /// A dataset of some of the measurements, with the same rating.
    pub fn subset(&self, spectra: Vec<PreparedSpectrum>, logs: Vec<Arc<PreparedLog>>) -> Self {
        Self { spectra, logs, span: self.span }
    }

    pub fn records(&self) -> impl Iterator<Item = &Record> + Clone {
        self.logs.iter().map(|log| &log.record)
    }

    /// The log whose steps show the ESR best, with what they show.
    pub fn sharpest_step(&self) -> Option<(&PreparedLog, DirectResistance)> {
        let steps = self.logs.iter().filter_map(|log| Some((&**log, log.direct.resistance?)));
        let doubt = |step: &DirectResistance| step.error.hypot(step.hidden_by_timing);
        steps.min_by(|(_, a), (_, b)| doubt(a).total_cmp(&doubt(b)))
    }

    /// The lowest and the highest voltage that is stated or logged, in V.
    pub fn voltage_range(&self) -> Option<[f64; 2]> {
        let biases = self.spectra.iter().filter_map(|spectrum| Some([spectrum.stated_bias?; 2]));
        enclosing_range(biases.chain(self.records().map(|record| record.voltage_range)))
    }

    /// The middle of the measured voltages, or of the rating if none is known, in V.
    pub fn middle_voltage(&self) -> f64 {
        self.span.clamp(self.voltage_range().map_or(self.span.at(0.5), |[low, high]| (low + high) / 2.0))
    }

    /// A dataset of only the spectrum that is nearest to the middle voltage and the reference temperature.
    pub fn central_spectrum(&self) -> Self {
        let middle_voltage = self.middle_voltage();
        // A bias that is off by the whole rating counts as much as 50 K, or as a hundred points fewer.
        let distance = |spectrum: &PreparedSpectrum| {
            (spectrum.bias - middle_voltage).abs() / self.span.high
                + (spectrum.temperature() - REFERENCE_TEMPERATURE).abs() / 50.0
                - 0.01 * spectrum.points.len() as f64
        };
        let nearest = self.spectra.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        self.subset(Vec::from_iter(nearest.cloned()), Vec::new())
    }
}
