//! A cell against a measurement.

use crate::Between;
use crate::record::{self, Record};
use scspice_cell::{Band, Cell, Complex64, Diagnostic, refuse};
use scspice_measure::{Log, Point, Sample};
use scspice_network::Network;
use scspice_network::solver::DEFAULT_ACCURACY;
use scspice_network::synthesis::{Request, synthesise};
use serde::Serialize;

pub use crate::data::{in_band, within};

/// Measured values, the model's beside them, and the error.
#[derive(Clone, Debug)]
pub struct Comparison<M, T> {
    /// What was measured.
    pub measured: Vec<M>,
    /// One for each of those.
    pub model: Vec<T>,
    /// Root mean square: relative for a spectrum, in V for a log.
    pub rms: f64,
    /// The largest error, in the same measure.
    pub largest: f64,
    /// How long after a log's start the errors begin to count, in s: a load needs a moment to reach its current.
    pub scored_from: f64,
}

fn score(errors: impl Iterator<Item = f64>) -> (f64, f64) {
    let (sum, count, largest) =
        errors.fold((0.0, 0.0, 0f64), |(sum, count, largest), e| (sum + e * e, count + 1.0, largest.max(e.abs())));
    ((sum / count).sqrt(), largest)
}

/// The exact impedance at each point.
pub fn spectrum(cell: &Cell, points: &[Point], bias: f64, temperature: f64) -> Comparison<Point, Complex64> {
    let model: Vec<_> = points.iter().map(|point| cell.impedance(point.frequency, bias, temperature)).collect();
    let (rms, largest) = score(model.iter().zip(points).map(|(z, point)| (z / point.impedance - 1.0).norm()));
    Comparison { measured: points.to_vec(), model, rms, largest, scored_from: 0.0 }
}

/// The voltage under the log's current, from a cell settled at its first voltage.
pub fn log(cell: &Cell, log: &Log, temperature: f64, between: Between) -> Result<Comparison<Sample, f64>, Diagnostic> {
    record(cell, &Record::new(log, between)?, temperature)
}

pub(crate) fn record(cell: &Cell, record: &Record, temperature: f64) -> Result<Comparison<Sample, f64>, Diagnostic> {
    let (cell, usual) = (cell.at_temperature(temperature), Band::default());
    let band = Band::new(usual.low().min(0.03 / record.duration()), usual.high()).unwrap_or(usual);
    let network = faithful_network(&cell, band, 0.0)?;
    let voltages =
        |offset, rows| record::run(record.solver(&network, offset, DEFAULT_ACCURACY), record.legs_up_to(rows), true);
    // One noisy first row would shift the whole curve, so the start is set by the mean of the opening rows.
    let opening = &record.samples[..record.opening_rows()];
    let offset =
        opening.iter().zip(voltages(0.0, opening.len())).map(|(sample, model)| sample.voltage - model).sum::<f64>()
            / opening.len() as f64;
    let model = voltages(offset, record.samples.len());
    let (rms, largest) = score(
        model.iter().zip(&record.samples).skip(record.first_scored).map(|(model, sample)| model - sample.voltage),
    );
    if !rms.is_finite() {
        refuse!("the log's current drives the cell's voltage beyond what can be computed");
    }
    let measured =
        record.samples.iter().map(|sample| Sample { time: sample.time + record.origin, ..*sample }).collect();
    Ok(Comparison { measured, model, rms, largest, scored_from: record.samples[record.first_scored].time })
}

/// A network whose own error is small beside a measurement's, but need be no smaller than `enough`.
pub(crate) fn faithful_network(cell: &Cell, band: Band, enough: f64) -> Result<Network, Diagnostic> {
    let within = |tolerance| synthesise(cell, &Request { tolerance, band, frugal: false, ..Request::default() });
    let tolerance = enough.max(if cell.follows_voltage() { 1e-3 } else { 2e-4 });
    Ok(within(tolerance).or_else(|_| within(5.0 * tolerance)).or_else(|_| within(0.1))?.network)
}

/// What IEC 62391-1 reads from a constant-current discharge.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Iec {
    /// I·Δt/ΔU between 80 % and 40 % of the rated voltage, in F.
    pub capacitance: f64,
    /// ΔU₃/I, in Ω: the drop at the start to the straight line fitted between 90 % and 70 %.
    pub esr: Option<f64>,
}

/// The figures of the first discharge in the samples that passes 80 % and 40 % at a constant current.
pub fn iec(samples: &[Sample], rated_voltage: f64) -> Option<Iec> {
    let crossing = |from: usize, fraction: f64| {
        let level = fraction * rated_voltage;
        let k = from
            + samples[from..]
                .windows(2)
                .position(|pair| pair[0].voltage > level && pair[1].voltage <= level && pair[1].current < 0.0)?;
        let (a, b) = (samples[k], samples[k + 1]);
        Some((k + 1, a.time + (b.time - a.time) * (a.voltage - level) / (a.voltage - b.voltage)))
    };
    let upper = crossing(0, 0.8)?;
    let lower = crossing(upper.0 - 1, 0.4)?;
    let between = &samples[upper.0..=lower.0];
    let current = between.iter().map(|sample| sample.current).sum::<f64>() / between.len() as f64;
    let is_loaded = |sample: &Sample| (sample.current / current - 1.0).abs() < 0.05;
    if !between.iter().all(is_loaded) {
        return None;
    }
    let esr = samples[..upper.0].iter().rposition(|sample| !is_loaded(sample)).and_then(|rest| {
        let (start, loaded) = (samples[rest], &samples[rest + 1..=lower.0]);
        let line: Vec<_> =
            loaded.iter().filter(|sample| (0.7..=0.9).contains(&(sample.voltage / rated_voltage))).collect();
        let mean = |of: &dyn Fn(f64, f64) -> f64| {
            line.iter().map(|s| of(s.time - start.time, s.voltage)).sum::<f64>() / line.len() as f64
        };
        let (time, voltage) = (mean(&|t, _| t), mean(&|_, v| v));
        let slope = mean(&|t, v| (t - time) * v) / mean(&|t, _| (t - time).powi(2));
        Some((voltage - slope * time - start.voltage) / (current - start.current)).filter(|esr| esr.is_finite())
    });
    Some(Iec { capacitance: -current * (lower.1 - upper.1) / (0.4 * rated_voltage), esr })
}

/// Whether a root mean square error is more than 5 % for a spectrum, or 1 % of the rating for a log.
pub fn is_poor(rms: f64, is_log: bool, rated_voltage: f64) -> bool {
    rms > if is_log { 0.01 * rated_voltage } else { 0.05 }
}
