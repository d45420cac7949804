//! Impedance from sampled sine waves, by a DFT over whole periods (Funaki and Hikihara 2008).

use crate::measurement::{Point, Sample, Spectrum};
use crate::options::{Options, Sign};
use crate::quantity::Quantity;
use crate::statistics::median;
use crate::table::Table;
use nalgebra::{Matrix4, Vector4};
use scspice_cell::Complex64;
use scspice_common::{Diagnostic, Note, refuse};
use std::f64::consts::TAU;

pub(crate) fn spectrum(
    table: &Table,
    options: &Options,
    columns: &mut Vec<String>,
    notes: &mut Vec<Note>,
) -> Result<Spectrum, Diagnostic> {
    let [times, voltages, currents] =
        [Quantity::Time, Quantity::Voltage, Quantity::Current].map(|quantity| table.required(quantity, columns));
    let (times, voltages, currents) = (times?, voltages?, currents?);
    if let Some(doubt) = table.layout.factor_warning(Quantity::Frequency).filter(|_| options.frequency.is_none()) {
        return Err(doubt.into());
    }
    let stated =
        |row: usize| options.frequency.or(table.optional(Quantity::Frequency).map(|frequencies| frequencies[row]));
    let rows = (0..table.row_count())
        .map(|row| (Sample { time: times[row], voltage: voltages[row], current: currents[row] }, stated(row)));
    let rows: Vec<_> = rows
        .filter(|(s, frequency)| (s.time + s.voltage + s.current).is_finite() && frequency.is_none_or(|f| f > 0.0))
        .collect();
    let mut points = Vec::new();
    for record in rows.chunk_by(|a, b| a.1 == b.1 && b.0.time >= a.0.time) {
        let samples: Vec<Sample> = record.iter().map(|row| row.0).collect();
        for (part, frequency) in
            record[0].1.map_or_else(|| tones(&samples), |frequency| vec![(&samples[..], frequency)])
        {
            match impedance(part, frequency) {
                Some(impedance) => points.push(Point { frequency, impedance }),
                None => notes.push(Note::new(format!(
                    "skipped the record at {frequency} Hz: it is not a sine wave of a whole period with 4 samples in \
                     each"
                ))),
            }
        }
    }
    if points.is_empty() {
        refuse!("found no whole period of a sine wave in the current" => "frequency", "", "states the one to look for");
    }
    let reversed =
        points.iter().map(|point| (point.impedance.re - point.impedance.im) / point.impedance.norm()).sum::<f64>()
            < 0.0;
    if options.current_sign.map_or(reversed, |sign| sign == Sign::Flip) {
        points.iter_mut().for_each(|point| point.impedance = -point.impedance);
        notes.push(Note::new("the current's sign was flipped").remedy("current_sign", "keep", "undoes that"));
    }
    notes.push(Note::new(format!(
        "took the impedance at {} frequencies from sine waves, by a DFT over whole periods",
        points.len()
    )));
    Ok(Spectrum { points, bias: options.bias.or(median(rows.iter().map(|row| row.0.voltage))) })
}

/// The stretches of steady period, each with its frequency, from the current's rising crossings of its middle.
fn tones(samples: &[Sample]) -> Vec<(&[Sample], f64)> {
    let (low, high) =
        samples.iter().fold((f64::MAX, f64::MIN), |(low, high), s| (low.min(s.current), high.max(s.current)));
    let (middle, margin) = ((low + high) / 2.0, 0.15 * (high - low));
    let (mut crossings, mut armed) = (Vec::new(), samples[0].current < middle);
    for (k, pair) in samples.windows(2).enumerate() {
        armed |= pair[0].current < middle - margin;
        if armed && pair[0].current < middle && pair[1].current >= middle {
            let fraction = (middle - pair[0].current) / (pair[1].current - pair[0].current);
            crossings.push((k, pair[0].time + fraction * (pair[1].time - pair[0].time)));
            armed = false;
        }
    }
    let periods: Vec<_> = crossings.windows(2).map(|pair| (pair[0].0, pair[1].0, pair[1].1 - pair[0].1)).collect();
    let steady =
        periods.chunk_by(|a, b| (a.2 / b.2 - 1.0).abs() < 0.05).filter(|run| run.len() > 1 || periods.len() == 1);
    let tone = |run: &[(usize, usize, f64)]| {
        let part = if run.len() == periods.len() { samples } else { &samples[run[0].0..run[run.len() - 1].1 + 2] };
        (part, refined(part, run.len() as f64 / run.iter().map(|period| period.2).sum::<f64>()))
    };
    steady.map(tone).collect()
}

/// Corrects a frequency by how far the current's phase slips between the two ends of the record.
fn refined(samples: &[Sample], mut frequency: f64) -> f64 {
    let part = samples.len() * 2 / 3;
    let (early, late) = (&samples[..part], &samples[samples.len() - part..]);
    for _ in 0..4 {
        let phasors = [early, late].map(|part| phasor(part, samples[0].time, frequency, |sample| sample.current));
        if let [Some((early_phasor, _)), Some((late_phasor, _))] = phasors {
            frequency += (late_phasor / early_phasor).arg() / (TAU * (late[0].time - early[0].time));
        }
    }
    frequency
}

fn impedance(samples: &[Sample], frequency: f64) -> Option<Complex64> {
    let (first, last) = (samples.first()?.time, samples.last()?.time);
    let interval = (last - first) / (samples.len() as f64 - 1.0);
    let periods = ((last - first + interval) * frequency + 1e-3).floor();
    // The first period carries the transient of switching on.
    let kept = if periods >= 3.0 { periods - 1.0 } else { periods };
    let whole = &samples[samples.partition_point(|sample| sample.time < last + 0.5 * interval - kept / frequency)..];
    if !(kept >= 1.0 && interval * frequency <= 0.2501) {
        return None;
    }
    let (voltage, _) = phasor(whole, first, frequency, |sample| sample.voltage)?;
    let (current, purity) = phasor(whole, first, frequency, |sample| sample.current)?;
    Some(voltage / current).filter(|z| z.is_finite() && purity > 0.5)
}

/// The DFT at one frequency, as least squares with an offset and a drift, which a charging cell would otherwise leak
/// into it. Also the sine's share of the signal's variance.
fn phasor(
    samples: &[Sample],
    origin: f64,
    frequency: f64,
    signal: impl Fn(&Sample) -> f64,
) -> Option<(Complex64, f64)> {
    let (start, length, offset) =
        (samples.first()?.time, samples.last()?.time - samples.first()?.time, signal(samples.first()?));
    let (mut curvature, mut gradient, mut squares) = (Matrix4::zeros(), Vector4::zeros(), 0.0);
    for sample in samples {
        let (sine, cosine) = (TAU * frequency * (sample.time - origin)).sin_cos();
        let (basis, value) =
            (Vector4::new(cosine, -sine, 1.0, (sample.time - start) / length), signal(sample) - offset);
        curvature += basis * basis.transpose();
        gradient += basis * value;
        squares += value * value;
    }
    let (solution, count) = (curvature.cholesky()?.solve(&gradient), samples.len() as f64);
    let amplitude = Complex64::new(solution[0], solution[1]);
    Some((amplitude, 0.5 * amplitude.norm_sqr() / (squares / count - (gradient[2] / count).powi(2))))
}
