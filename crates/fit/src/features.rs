//! What measurements can show of a cell, and its proportions at a glance. Starts and priors are scaled by these.

use crate::dataset::{DISTINCT_TEMPERATURES, Dataset, PreparedLog, PreparedSpectrum};
use crate::record::Record;
use scspice_measure::statistics::range;
use std::f64::consts::TAU;

/// Over less time than this, in s, a slow leakage would only stand in for something else.
pub const LEAKAGE_WATCH: f64 = 300.0;
/// R·C of a usual cell, in s. It stands in where the data shows no resistance.
const USUAL_TIME_CONSTANT: f64 = 1.0;
/// Biases closer than this share of the rating are one.
const DISTINCT_BIASES: f64 = 0.04;
/// The shares of the rating that logs must sweep for each further term of C(v).
const SWEEP_FOR_A_TERM: [f64; 3] = [0.05, 0.3, 0.6];

#[derive(Clone, Copy, Debug)]
pub struct Scales {
    pub inductance: f64,
    /// At the fast end.
    pub resistance: f64,
    /// What is added to it toward the slow end.
    pub added_resistance: f64,
    pub capacitance: f64,
    /// More than any one capacitor can plausibly have.
    pub most_capacitance: f64,
    /// The shortest and longest time that the data resolves.
    pub fastest: f64,
    pub slowest: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct DataFeatures {
    pub sizes: Scales,
    pub has_sweeps: bool,
    pub has_traces: bool,
    /// Whether all there is are constant loads of about one size. They cannot tell slow resistance from capacitance.
    pub is_one_load: bool,
    /// Whether a spectrum or a change of current shows the series resistance.
    pub shows_resistance: bool,
    /// Whether the current of some log jumps from one row to the next.
    pub has_steps: bool,
    /// Whether charge that is lost can be told from charge that is stored: in a cycle, at a long rest, or by charging
    /// in one log and not in another, or at another current.
    pub tells_loss_from_storage: bool,
    /// Whether some log charges.
    pub has_charging: bool,
    /// The longest time, in s, for which self-discharge could show: at rest, in cycles, or at a spectrum's slow end.
    pub longest_watch: f64,
    /// How many terms in voltage the spectra can pin down.
    pub sweep_terms: usize,
    /// How many terms of the main capacitance the logs can pin down.
    pub trace_terms: usize,
    /// Whether measurements were taken at different temperatures.
    pub has_temperatures: bool,
    /// Whether the temperature moves within a log that shows a resistance more than once.
    pub has_warming: bool,
    /// The highest voltage, as a share of the rating.
    pub top: f64,
}

impl DataFeatures {
    pub fn of(data: &Dataset) -> Self {
        let mut biases: Vec<f64> = data.sweeps.iter().map(|sweep| data.span.clamp(sweep.bias)).collect();
        biases.sort_by(f64::total_cmp);
        biases.dedup_by(|a, b| *a - *b < DISTINCT_BIASES * data.span.high);
        let width = |ends: Option<[f64; 2]>| ends.map_or(0.0, |[low, high]| high - low);
        let swept = width(range(data.records().flat_map(|record| record.voltages))) / data.span.high;
        let temperatures = data
            .sweeps
            .iter()
            .map(PreparedSpectrum::temperature)
            .chain(data.traces.iter().map(|own| own.temperature()));
        let levels = range(data.records().map(|record| record.largest_current));
        let sweep_times = data.sweeps.iter().map(|sweep| 1.0 / (TAU * sweep.points[0].frequency));
        let warms = |record: &Record| width(Some(record.temperatures())) > DISTINCT_TEMPERATURES && !is_steady(record);
        let is_one_load = data.sweeps.is_empty()
            && data.records().all(is_steady)
            && levels.is_some_and(|[low, high]| high < 1.5 * low);
        let has_charging =
            data.records().any(|record| (0..record.samples.len()).any(|row| record.direction(row) > 0.0));
        let longest_watch = sweep_times.chain(data.records().map(watch)).fold(0.0, f64::max);
        Self {
            sizes: sizes(data),
            has_sweeps: !data.sweeps.is_empty(),
            has_traces: !data.traces.is_empty(),
            is_one_load,
            shows_resistance: !data.sweeps.is_empty() || data.records().any(Record::has_a_change_of_current),
            has_steps: data.records().any(steps),
            tells_loss_from_storage: data.records().any(Record::flows_both_ways)
                || longest_watch > LEAKAGE_WATCH
                || (has_charging && data.traces.len() > 1 && !is_one_load),
            has_charging,
            longest_watch,
            sweep_terms: biases.len().clamp(1, 3),
            trace_terms: 1 + SWEEP_FOR_A_TERM.iter().filter(|&&share| swept > share).count(),
            has_temperatures: width(range(temperatures)) > DISTINCT_TEMPERATURES,
            has_warming: data.records().any(warms),
            top: data.voltages().map_or(1.0, |[_, high]| data.span.clamp(high) / data.span.high),
        }
    }
}

/// The time in s for which a log could show self-discharge.
pub fn watch(record: &Record) -> f64 {
    if record.flows_both_ways() {
        return record.duration();
    }
    let is_open =
        |row: &usize| record.samples[*row].current.abs() <= 1e-3 * record.largest_current && !record.is_held(*row);
    (1..record.samples.len()).filter(is_open).map(|row| record.interval(row)).sum()
}

fn steps(record: &Record) -> bool {
    let change = |row: usize| (record.samples[row].current - record.samples[row - 1].current).abs();
    (2..record.samples.len()).any(|row| (change(row) - change(row - 1)).abs() > 0.7 * record.largest_current)
}

/// Whether one current flows from when it is switched on, in all but a few rows.
fn is_steady(record: &Record) -> bool {
    let largest = record.largest_current;
    let loaded = record.samples.iter().skip_while(|sample| sample.current.abs() < 0.8 * largest);
    let first = loaded.clone().next().map_or(0.0, |sample| sample.current);
    loaded.filter(|sample| (sample.current - first).abs() > 0.2 * largest).count() * 50 < record.samples.len()
}

fn sizes(data: &Dataset) -> Scales {
    // The shortest log with a change of current has the largest one, and shows the resistance best.
    let merit = |trace: &&PreparedLog| (trace.record.has_a_change_of_current(), -trace.record.duration());
    let traces = || data.traces.iter().map(|trace| &**trace);
    let clearest = traces().reduce(|a, b| if merit(&b) > merit(&a) { b } else { a });
    let logged = clearest.map(|trace| Scales {
        fastest: traces().map(|trace| trace.shortest_time).fold(f64::MAX, f64::min),
        slowest: traces().map(|trace| trace.record.duration()).fold(0.0, f64::max),
        ..of_log(trace)
    });
    match (data.central().sweeps.first().map(of_sweep), logged) {
        (Some(swept), Some(logged)) => Scales {
            most_capacitance: swept.most_capacitance.max(logged.most_capacitance),
            slowest: swept.slowest.max(logged.slowest),
            ..swept
        },
        (Some(sizes), None) | (None, Some(sizes)) => sizes,
        (None, None) => Scales {
            inductance: 0.0,
            resistance: 1.0,
            added_resistance: 1.0,
            capacitance: 1.0,
            most_capacitance: 1.0,
            fastest: 1.0,
            slowest: 1.0,
        },
    }
}

fn of_sweep(sweep: &PreparedSpectrum) -> Scales {
    let (lowest, highest) = (sweep.points[0], sweep.points[sweep.points.len() - 1]);
    let least = sweep.points.iter().map(|point| point.impedance.norm()).fold(f64::MAX, f64::min);
    let resistance = sweep.points.iter().map(|point| point.impedance.re).fold(least, f64::min).max(0.2 * least);
    // Re Z where the cell turns capacitive, since leakage or a CPE makes it grow without end below that.
    let knee =
        sweep.points.iter().rev().find(|point| -point.impedance.im > 3.0 * point.impedance.re).unwrap_or(&lowest);
    // C = 1 / (ω·|Im Z|), also for a point that is hardly capacitive.
    let capacitance = |point: &scspice_measure::Point| {
        1.0 / (TAU * point.frequency * point.impedance.im.abs().max(0.1 * point.impedance.norm()))
    };
    Scales {
        inductance: highest.impedance.im.max(0.01 * least) / (TAU * highest.frequency),
        resistance,
        added_resistance: (knee.impedance.re - resistance).max(0.05 * resistance),
        capacitance: capacitance(knee),
        most_capacitance: 4.0 * capacitance(&lowest),
        fastest: 1.0 / (TAU * highest.frequency),
        slowest: 1.0 / (TAU * lowest.frequency),
    }
}

/// Fits Δv = R·Δi + Δq/C: R over single rows, and C over long strides.
fn of_log(trace: &PreparedLog) -> Scales {
    let (record, samples) = (&trace.record, &trace.record.samples);
    let mut charges = vec![0.0];
    (1..samples.len()).for_each(|row| charges.push(charges[row - 1] + samples[row].current * record.interval(row)));
    let shows_resistance = record.has_a_change_of_current();
    let regress = |stride: usize| {
        let mut sums = [0.0; 5];
        for (now, before) in (1..samples.len()).map(|row| (row, row.saturating_sub(stride))) {
            let (i, q) = (samples[now].current - samples[before].current, charges[now] - charges[before]);
            let v = samples[now].voltage - samples[before].voltage;
            // Where a voltage is held, its current is not known.
            if !record.is_held(now) && !record.is_held(before) {
                sums.iter_mut().zip([i * i, i * q, q * q, i * v, q * v]).for_each(|(sum, term)| *sum += term);
            }
        }
        let [ii, iq, qq, iv, qv] = sums;
        match shows_resistance {
            true => ((iv * qq - qv * iq) / (ii * qq - iq * iq), (qv * ii - iv * iq) / (ii * qq - iq * iq)),
            false => (0.0, qv / qq),
        }
    };
    let ((quick, _), (_, elastance)) = (regress(record.first_scored.max(1)), regress(samples.len().div_ceil(50)));
    // The resistance that would take the whole swing. `max` also replaces NaN, from a record that has no current.
    let ceiling = record.swing() / record.largest_current.max(1e-12);
    let elastance = elastance.max(0.01 * ceiling / record.duration());
    // A charge that starts just above 0 V started from an empty cell, perhaps a row before the first.
    let rows_before = record.lead() / record.interval(1).max(f64::MIN_POSITIVE);
    let from_empty =
        (samples[0].voltage - rows_before * (samples[1].voltage - samples[0].voltage)) / samples[0].current;
    let resistance = match quick {
        _ if quick > 0.0 => quick.min(ceiling),
        _ if from_empty > 0.0 && from_empty < 0.1 * ceiling => from_empty,
        _ => (USUAL_TIME_CONSTANT * elastance).min(0.02 * ceiling),
    };
    Scales {
        inductance: 0.0,
        resistance,
        added_resistance: 0.5 * resistance,
        capacitance: 1.0 / elastance,
        most_capacitance: 30.0 / elastance,
        fastest: trace.shortest_time,
        slowest: record.duration(),
    }
}
