//! What a cell is put through before a log, to bring it into its initial state.

use super::Record;
use super::binning::{split_after_steps, unobserved_segments};
use super::segment::{Excitation, Segment, end_time};

/// The number of whole periods of cycling that are simulated before a log.
const WHOLE_PERIODS: usize = 2;
/// The durations of the pulses that lead to a free initial state, as shares of the log's duration, earliest first.
pub const PULSE_DURATIONS: [f64; 4] = [2.0, 0.3, 0.04, 0.005];

/// A run from a settled cell to the first row of a log.
#[derive(Clone, Debug, Default)]
pub struct Preconditioning {
    /// The voltage at which the cell has settled before the segments, in V.
    pub settled_voltage: f64,
    pub segments: Vec<Segment>,
}

impl Preconditioning {
    /// The first row's current, flowing since the start of the test, when the cell was settled.
    pub fn lead_in(record: &Record) -> Self {
        let first = record.samples[0];
        let mut segments = Vec::new();
        if record.lead_time() > 0.0 {
            let excitation = Excitation::constant_current(first.current);
            let segment =
                |share: f64| Segment::unobserved(share * record.lead_time(), excitation, record.temperature(0));
            segments = [0.3, 1.0].map(segment).into();
        }
        Self { settled_voltage: first.voltage, segments }
    }

    /// Current pulses of the given `strengths`, for a cell whose `capacitance` is given in F.
    ///
    /// A strength of 1 changes the cell's voltage by about the log's swing.
    pub fn pulses(record: &Record, strengths: &[f64], capacitance: f64) -> Self {
        let (first_voltage, log_duration) = (record.samples[0].voltage, record.duration());
        let charge = capacitance * record.swing().max(0.1 * first_voltage.abs());
        let mut settled_voltage = first_voltage;
        let mut segments = Vec::new();
        let mut pulse_start = 0.0;
        for (duration_share, strength) in PULSE_DURATIONS.iter().zip(strengths) {
            let duration = duration_share * log_duration;
            let current = strength * charge / ((duration_share + 0.1) * log_duration);
            let excitation = Excitation::constant_current(current);
            for share in [0.1, 0.3, 0.6, 1.0] {
                segments.push(Segment::unobserved(pulse_start + share * duration, excitation, record.temperature(0)));
            }
            pulse_start += duration;
            settled_voltage -= current * duration / capacitance;
        }
        Self { settled_voltage, segments }
    }

    /// The log's first cycle, repeated.
    pub fn cycling(record: &Record) -> Self {
        let Period { segments: period, rows } = first_period(record);
        // Slow capacitors end up at the cycle's mean, so the settled cell enters the cycle at its mean charge.
        let Some(entry) = segment_nearest_mean_charge(&period) else {
            return Self { settled_voltage: record.samples[0].voltage, segments: Vec::new() };
        };
        let mut segments = Vec::new();
        for repeat in 0..=WHOLE_PERIODS {
            let shift = repeat as f64 * end_time(&period) - period[entry].end_time;
            let first = if repeat == 0 { entry + 1 } else { 0 };
            segments.extend(
                period[first..].iter().map(|segment| Segment { end_time: segment.end_time + shift, ..*segment }),
            );
        }
        let voltage_integral: f64 = (1..rows).map(|row| record.samples[row].voltage * record.interval(row)).sum();
        let mean_voltage = voltage_integral / record.samples[rows - 1].time.max(f64::MIN_POSITIVE);
        Self { settled_voltage: mean_voltage, segments: split_after_steps(&segments, record) }
    }
}

/// The index of the segment at whose end the charge is nearest to its mean over the period.
fn segment_nearest_mean_charge(period: &[Segment]) -> Option<usize> {
    let mut charges = Vec::new();
    let (mut charge, mut charge_integral, mut time) = (0.0, 0.0, 0.0);
    for segment in period {
        let duration = segment.end_time - time;
        let added_charge = match segment.excitation {
            Excitation::CurrentRamp { from, to } => (from + to) / 2.0 * duration,
            Excitation::VoltageRamp { .. } | Excitation::Resistor(_) => 0.0,
        };
        charge_integral += (charge + added_charge / 2.0) * duration;
        charge += added_charge;
        time = segment.end_time;
        charges.push(charge);
    }
    let mean_charge = charge_integral / end_time(period);
    let distance = |index: usize| (charges[index] - mean_charge).abs();
    (0..period.len()).min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
}

/// One period of cycling, from a log's first row to the same point of the next cycle.
struct Period {
    segments: Vec<Segment>,
    /// How many of the log's rows the segments come from.
    rows: usize,
}

fn first_period(record: &Record) -> Period {
    let (samples, count) = (&record.samples, record.samples.len());
    let next_row_with = |direction: f64, from: usize| (from..count).find(|&row| record.direction(row) == direction);
    let first_loaded = record.initial_rest_rows().min(count - 1);
    let direction = record.direction(first_loaded);
    let reversal = next_row_with(-direction, first_loaded);
    if let Some(reversal) = reversal
        && let Some(second_reversal) = next_row_with(direction, reversal)
    {
        // The period ends where the voltage is back at that of the first loaded row.
        let voltage_to_go = |row: usize| direction * (samples[first_loaded].voltage - samples[row].voltage);
        let same_direction = second_reversal..next_row_with(-direction, second_reversal).unwrap_or(count);
        let nearest = same_direction
            .min_by(|&a, &b| voltage_to_go(a).abs().total_cmp(&voltage_to_go(b).abs()))
            .unwrap_or(second_reversal);
        let log_ends_too_early = nearest + 1 == count
            && voltage_to_go(nearest) > 0.5 * (voltage_to_go(nearest - 1) - voltage_to_go(nearest)).abs();
        if !log_ends_too_early {
            let rows = nearest + 1 - first_loaded;
            return Period { segments: unobserved_segments(record, rows), rows };
        }
    }

    let logged = unobserved_segments(record, count);
    let mut segments = logged.clone();
    let mut append = |duration: f64, excitation: Excitation| {
        segments.push(Segment::unobserved(end_time(&segments) + duration, excitation, record.temperature(0)));
    };
    // A row shows the end of its interval, so the interval before the first row is missing from the cycle.
    let lacks_first_interval = first_loaded == 0 && count > 1;
    let first_excitation = Excitation::constant_current(samples[0].current);
    if reversal.is_none() {
        // The log is half a cycle. The other half is the same with the current reversed.
        if lacks_first_interval {
            append(record.interval(1), first_excitation.reversed());
        }
        let mut start_time = 0.0;
        for segment in &logged {
            append(segment.end_time - start_time, segment.excitation.reversed());
            start_time = segment.end_time;
        }
    }
    if lacks_first_interval {
        append(record.interval(1), first_excitation);
    }
    Period { segments, rows: count }
}
