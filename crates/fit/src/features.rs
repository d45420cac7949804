//! What the measurements can show of a cell, and rough estimates of its size that scale initial guesses and priors.

use crate::dataset::{Dataset, MIN_TEMPERATURE_SPREAD, PreparedLog, PreparedSpectrum};
use crate::record::Record;
use scspice_measure::Point;
use scspice_measure::statistics::range;
use std::f64::consts::TAU;

/// Leakage is fitted only if it could show for longer than this, in s. Otherwise it would mimic some other effect.
pub const MIN_LEAKAGE_TIME: f64 = 300.0;
/// The R·C of a typical cell, in s, which is assumed where the data shows no resistance.
const TYPICAL_TIME_CONSTANT: f64 = 1.0;
/// Biases that differ by less than this share of the rating count as the same.
const MIN_BIAS_SPACING: f64 = 0.04;
/// The shares of their highest voltage that logs must cover for each further term of C(v).
const SWING_FOR_EACH_TERM: [f64; 3] = [0.05, 0.3, 0.6];

/// Rough estimates of a cell's values, read directly from the data.
#[derive(Clone, Copy, Debug)]
pub struct Scales {
    /// The series inductance, in H.
    pub inductance: f64,
    /// The resistance at the fast end of the data, in Ω.
    pub resistance: f64,
    /// The resistance that is added toward the slow end of the data, in Ω.
    pub added_resistance: f64,
    /// The cell's capacitance, in F.
    pub capacitance: f64,
    /// A capacitance, in F, that no single capacitor of the model plausibly exceeds.
    pub max_capacitance: f64,
    /// The shortest time that the data resolves, in s.
    pub shortest_time: f64,
    /// The longest time that the data resolves, in s.
    pub longest_time: f64,
}

/// What a dataset can show of a cell.
#[derive(Clone, Copy, Debug)]
pub struct DataFeatures {
    pub scales: Scales,
    pub has_spectra: bool,
    pub has_logs: bool,
    /// Whether the data is only constant loads of about one size, which cannot tell slow resistance from capacitance.
    pub is_single_load: bool,
    /// Whether a spectrum, or a change of current in rows that are close enough, shows the series resistance.
    pub shows_resistance: bool,
    /// Whether the current of some log jumps from one row to the next.
    pub has_current_steps: bool,
    /// Whether charge that is lost can be told from charge that is stored: in a cycle, at a long rest, or by charging
    /// in one log and not in another, or at another current.
    pub separates_loss_from_storage: bool,
    /// Whether some log charges the cell.
    pub has_charging: bool,
    /// The longest time, in s, for which self-discharge could show: at rest, in cycles, or at a spectrum's slow end.
    pub leakage_time: f64,
    /// The leakage resistance, in Ω, that would explain the charge which cycles lose, if they lose any.
    pub cycle_leakage: Option<f64>,
    /// How many terms of a polynomial in voltage the spectra can determine.
    pub terms_from_spectra: usize,
    /// How many terms of the main capacitance's polynomial in voltage the logs can determine.
    pub terms_from_logs: usize,
    /// Whether the measurements were taken at different temperatures.
    pub has_several_temperatures: bool,
    /// Whether the temperature changes within a log that shows a resistance more than once.
    pub has_temperature_drift: bool,
    /// The highest measured voltage, as a share of the rating.
    pub top_voltage_share: f64,
}

impl DataFeatures {
    pub fn of(dataset: &Dataset) -> Self {
        let Dataset { spectra, logs, span } = dataset;
        let mut biases: Vec<f64> = spectra.iter().map(|spectrum| span.clamp(spectrum.bias)).collect();
        biases.sort_by(f64::total_cmp);
        biases.dedup_by(|later, earlier| *later - *earlier < MIN_BIAS_SPACING * span.high);
        let width = |[low, high]: [f64; 2]| high - low;
        let logged_voltages = range(dataset.records().flat_map(|record| record.voltage_range));
        let swing_share = logged_voltages.map_or(0.0, |[low, high]| (high - low) / high.max(high - low).min(span.high));
        let temperatures =
            spectra.iter().map(PreparedSpectrum::temperature).chain(logs.iter().map(|log| log.temperature()));
        let temperature_drifts =
            |record: &Record| width(record.temperature_range()) > MIN_TEMPERATURE_SPREAD && !is_constant_load(record);
        let peak_currents = range(dataset.records().map(|record| record.peak_current));
        let is_single_load = spectra.is_empty()
            && dataset.records().all(is_constant_load)
            && peak_currents.is_some_and(|[low, high]| high < 1.5 * low);
        let charges = |record: &Record| {
            // A reading that may be an offset is no charge.
            let doubtful = 2.0 * record.current_offset.unproven().unwrap_or(0.0);
            (0..record.samples.len()).any(|row| record.direction(row) > 0.0 && record.samples[row].current > doubtful)
        };
        let has_charging = dataset.records().any(charges);
        let spectrum_times = spectra.iter().map(|spectrum| 1.0 / (TAU * spectrum.points[0].frequency));
        let leakage_time = spectrum_times.chain(dataset.records().map(leakage_time)).fold(0.0, f64::max);
        Self {
            scales: Scales::of(dataset),
            has_spectra: !spectra.is_empty(),
            has_logs: !logs.is_empty(),
            is_single_load,
            shows_resistance: !spectra.is_empty() || logs.iter().any(|log| shows_resistance(log)),
            has_current_steps: dataset.records().any(has_current_step),
            separates_loss_from_storage: dataset.records().any(Record::flows_both_ways)
                || leakage_time > MIN_LEAKAGE_TIME
                || (has_charging && logs.len() > 1 && !is_single_load),
            has_charging,
            leakage_time,
            cycle_leakage: logs.iter().filter_map(|log| log.direct.leakage).reduce(f64::min),
            terms_from_spectra: biases.len().clamp(1, 3),
            terms_from_logs: 1 + SWING_FOR_EACH_TERM.iter().filter(|&&needed| swing_share > needed).count(),
            has_several_temperatures: range(temperatures).map_or(0.0, width) > MIN_TEMPERATURE_SPREAD,
            has_temperature_drift: dataset.records().any(temperature_drifts),
            top_voltage_share: dataset.voltage_range().map_or(1.0, |[_, high]| span.clamp(high) / span.high),
        }
    }
}

/// The time for which a log could show self-discharge, in s.
pub fn leakage_time(record: &Record) -> f64 {
    if record.flows_both_ways() {
        return record.duration();
    }
    let is_idle = |&row: &usize| {
        let most = if record.is_voltage_driven(row) { 0.05 } else { 1e-3 };
        record.samples[row].current.abs() <= most * record.peak_current && !record.is_held(row)
    };
    (1..record.samples.len()).filter(is_idle).map(|row| record.interval(row)).sum()
}

/// Whether the current changes, and the rows are close enough to tell the drop from the capacitor's own change.
pub fn shows_resistance(log: &PreparedLog) -> bool {
    log.record.has_current_change() && log.direct.resistance.is_none_or(|step| step.is_resolved())
}

fn has_current_step(record: &Record) -> bool {
    let change = |row: usize| (record.samples[row].current - record.samples[row - 1].current).abs();
    (2..record.samples.len()).any(|row| (change(row) - change(row - 1)).abs() > 0.7 * record.peak_current)
}

/// Whether one current or one resistor loads the cell from the moment it is switched on, in all but 2 % of the rows.
fn is_constant_load(record: &Record) -> bool {
    if record.load_resistance.is_some() {
        let loaded = record.samples.iter().skip_while(|sample| sample.current == 0.0);
        return loaded.filter(|sample| sample.current == 0.0).count() * 50 < record.samples.len();
    }
    let peak_current = record.peak_current;
    let loaded = record.samples.iter().skip_while(|sample| sample.current.abs() < 0.8 * peak_current);
    let first_current = loaded.clone().next().map_or(0.0, |sample| sample.current);
    let deviating_rows = loaded.filter(|sample| (sample.current - first_current).abs() > 0.2 * peak_current).count();
    deviating_rows * 50 < record.samples.len()
}

impl Scales {
    fn of(dataset: &Dataset) -> Self {
        let from_spectrum = dataset.central_spectrum().spectra.first().map(Self::of_spectrum);
        match (from_spectrum, Self::of_logs(dataset)) {
            (Some(from_spectrum), Some(from_logs)) => Self {
                max_capacitance: from_spectrum.max_capacitance.max(from_logs.max_capacitance),
                longest_time: from_spectrum.longest_time.max(from_logs.longest_time),
                ..from_spectrum
            },
            (Some(scales), None) | (None, Some(scales)) => scales,
            (None, None) => Self {
                inductance: 0.0,
                resistance: 1.0,
                added_resistance: 1.0,
                capacitance: 1.0,
                max_capacitance: 1.0,
                shortest_time: 1.0,
                longest_time: 1.0,
            },
        }
    }

    fn of_spectrum(spectrum: &PreparedSpectrum) -> Self {
        let points = &spectrum.points;
        let (lowest, highest) = (points[0], points[points.len() - 1]);
        let min_magnitude = points.iter().map(|point| point.impedance.norm()).fold(f64::MAX, f64::min);
        let resistance =
            points.iter().map(|point| point.impedance.re).fold(min_magnitude, f64::min).max(0.2 * min_magnitude);
        // Re Z is read where the cell turns capacitive, since leakage or a CPE makes it grow without end below that.
        let knee = points.iter().rev().find(|point| -point.impedance.im > 3.0 * point.impedance.re).unwrap_or(&lowest);
        // C = 1 / (ω·|Im Z|), with a lower limit on |Im Z| for a point that is hardly capacitive.
        let capacitance =
            |point: &Point| 1.0 / (TAU * point.frequency * point.impedance.im.abs().max(0.1 * point.impedance.norm()));
        Self {
            inductance: highest.impedance.im.max(0.01 * min_magnitude) / (TAU * highest.frequency),
            resistance,
            added_resistance: (knee.impedance.re - resistance).max(0.05 * resistance),
            capacitance: capacitance(knee),
            max_capacitance: 4.0 * capacitance(&lowest),
            shortest_time: 1.0 / (TAU * highest.frequency),
            longest_time: 1.0 / (TAU * lowest.frequency),
        }
    }

    fn of_logs(dataset: &Dataset) -> Option<Self> {
        // The shortest log with a change of current has the largest change, so it shows the resistance best.
        let clarity = |log: &PreparedLog| (shows_resistance(log), -log.record.duration());
        let clearest = dataset.logs.iter().reduce(|best, log| if clarity(log) > clarity(best) { log } else { best })?;
        Some(Self {
            shortest_time: dataset.logs.iter().map(|log| log.shortest_time).fold(f64::MAX, f64::min),
            longest_time: dataset.records().map(Record::duration).fold(0.0, f64::max),
            ..Self::of_log(clearest)
        })
    }

    /// Estimates R from differences between close rows, and C from differences between distant rows.
    fn of_log(log: &PreparedLog) -> Self {
        let (record, samples) = (&log.record, &log.record.samples);
        let charges = record.charges();
        let step_resistance = SeriesRc::regress(
            record,
            &charges,
            if record.starts_before_the_load { record.first_scored.max(1) } else { 1 },
        )
        .resistance;
        let elastance = SeriesRc::regress(record, &charges, samples.len().div_ceil(50)).elastance;
        // This resistance would account for the whole voltage swing.
        let max_resistance = record.swing() / record.peak_current.max(1e-12);
        // `max` also replaces the NaN that a record without any current gives.
        let elastance = elastance.max(0.01 * max_resistance / record.duration());
        // A charge that starts just above 0 V started from an empty cell, perhaps one row before the first.
        let rows_before = record.lead_time() / record.interval(1).max(f64::MIN_POSITIVE);
        let resistance_if_empty =
            (samples[0].voltage - rows_before * (samples[1].voltage - samples[0].voltage)) / samples[0].current;
        let typical = (TYPICAL_TIME_CONSTANT * elastance).min(0.02 * max_resistance);
        let unresolved = log.direct.resistance.filter(|step| !step.is_resolved());
        let resistance = if let Some(step) = unresolved {
            // What the step gives is right only if it came just after a row.
            let typical = typical.min(step.hidden_by_timing / 2.0);
            if record.is_voltage_driven_throughout() { typical } else { step.value.max(0.3 * typical) }
        } else if step_resistance > 0.0 {
            step_resistance.min(max_resistance)
        } else if resistance_if_empty > 0.0 && resistance_if_empty < 0.1 * max_resistance {
            resistance_if_empty
        } else {
            typical
        };
        Self {
            inductance: 0.0,
            resistance,
            added_resistance: 0.5 * resistance,
            capacitance: 1.0 / elastance,
            max_capacitance: 30.0 / elastance,
            shortest_time: log.shortest_time,
            longest_time: record.duration(),
        }
    }
}

/// A resistor in series with a capacitor.
struct SeriesRc {
    /// The resistance R, in Ω.
    resistance: f64,
    /// The elastance 1/C, in 1/F.
    elastance: f64,
}

impl SeriesRc {
    /// Fits Δv = R·Δi + Δq/C to the differences between rows that lie `lag` apart. R is 0 if the log cannot show it.
    fn regress(record: &Record, charges: &[f64], lag: usize) -> Self {
        let samples = &record.samples;
        // Each of these sums the product of two differences, in current (i), charge (q) or voltage (v).
        let [mut ii, mut iq, mut qq, mut iv, mut qv] = [0.0; 5];
        for row in 1..samples.len() {
            let earlier = row.saturating_sub(lag);
            // The current is not known where a voltage is held.
            if record.is_held(row) || record.is_held(earlier) {
                continue;
            }
            let i = samples[row].current - samples[earlier].current;
            let q = charges[row] - charges[earlier];
            let v = samples[row].voltage - samples[earlier].voltage;
            ii += i * i;
            iq += i * q;
            qq += q * q;
            iv += i * v;
            qv += q * v;
        }
        if !record.has_current_change() {
            return Self { resistance: 0.0, elastance: qv / qq };
        }
        let determinant = ii * qq - iq * iq;
        Self { resistance: (iv * qq - qv * iq) / determinant, elastance: (qv * ii - iv * iq) / determinant }
    }
}
