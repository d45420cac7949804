//! The plots that several commands share.

use scspice_cell::{Band, Cell, Complex64};
use scspice_common::units::{Unit, engineering};
use scspice_fit::Curves;
use scspice_fit::Score;
use scspice_measure::Measurement;
use scspice_measure::{Point, Sample};
use scspice_plot::{Axis, AxisUnit, Envelope, Plot, Stroke, frequency_axis, shortened};
use std::f64::consts::TAU;

/// One spectrum to draw.
pub struct Trace {
    /// Its entry in the legend; empty for none.
    pub label: String,
    /// How it is drawn.
    pub stroke: Stroke,
    /// An index into the palette.
    pub colour: usize,
    /// Its points, lowest frequency first.
    pub points: Vec<Point>,
}

impl Trace {
    /// The trace of a function at some frequencies.
    pub fn of(
        label: impl Into<String>,
        stroke: Stroke,
        colour: usize,
        frequencies: &[f64],
        impedance: impl Fn(f64) -> Complex64,
    ) -> Self {
        let points =
            frequencies.iter().map(|&frequency| Point { frequency, impedance: impedance(frequency) }).collect();
        Self { label: label.into(), stroke, colour, points }
    }
}

/// Where a trace's point is drawn, if it is.
type Coordinates<'a> = dyn Fn(&Trace, usize) -> Option<(f64, f64)> + 'a;

fn capacitance(point: &Point) -> f64 {
    -1.0 / (TAU * point.frequency * point.impedance.im)
}

/// Nyquist, Bode, and capacitance and ESR against frequency.
pub fn spectra(traces: &[Trace]) -> Vec<Plot> {
    let plot = |title: &str, x: Axis, y: Axis, place: &Coordinates| {
        let mut plot = Plot::new(title, x, y);
        for trace in traces {
            plot.add(&trace.label, trace.stroke, trace.colour, (0..trace.points.len()).filter_map(|k| place(trace, k)));
        }
        plot
    };
    let against_frequency = |title, y, value: fn(&Point) -> f64| {
        plot(title, frequency_axis(), y, &|trace, k| Some((trace.points[k].frequency, value(&trace.points[k]))))
    };
    // Both ends of the curve run off to infinity, so only the knee is shown.
    let first = traces.first().map_or(&[][..], |trace| &trace.points);
    let min_resistance = first.iter().map(|point| point.impedance.re).fold(f64::MAX, f64::min);
    let knee = first.iter().rev().find(|point| {
        -point.impedance.im > 3.0 * (point.impedance.re - min_resistance)
            && -point.impedance.im > 0.7 * point.impedance.re
    });
    let reach = knee.map_or(f64::MAX, |knee| (2.5 * (knee.impedance.re - min_resistance)).max(0.2 * min_resistance));
    let nyquist = plot(
        "Nyquist plot, at the knee",
        Axis::linear("Re Z", Unit::Ohm),
        Axis::linear("−Im Z", Unit::Ohm),
        &|trace, k| {
            let z = trace.points[k].impedance;
            (-z.im <= reach && z.im <= 0.25 * reach && z.re <= min_resistance + 2.0 * reach).then_some((z.re, -z.im))
        },
    );
    // Toward the resonance with the inductance, and where leakage takes over, the apparent capacitance means nothing.
    let apparent_capacitance =
        plot("Capacitance, −1/(ω Im Z)", frequency_axis(), Axis::linear("Capacitance", Unit::Farad), &|trace, k| {
            let (point, points) = (&trace.points[k], &trace.points);
            let resonance =
                points.iter().position(|point| point.impedance.im >= 0.0).map_or(f64::MAX, |k| points[k].frequency);
            let most_capacitive = points.iter().min_by(|a, b| a.impedance.arg().total_cmp(&b.impedance.arg()))?;
            let leaks = point.frequency < most_capacitive.frequency && -point.impedance.im < 4.0 * point.impedance.re;
            (point.frequency < 0.3 * resonance && !leaks && capacitance(point) < 3.0 * capacitance(most_capacitive))
                .then(|| (point.frequency, capacitance(point)))
        });
    vec![
        Plot { equal_axes: true, ..nyquist },
        against_frequency("Bode plot: magnitude", Axis::logarithmic("|Z|", Unit::Ohm), |point| point.impedance.norm()),
        against_frequency("Bode plot: phase", Axis::linear("Phase", AxisUnit::Degrees), |point| {
            point.impedance.arg().to_degrees()
        }),
        apparent_capacitance,
        against_frequency("ESR, Re Z", Axis::logarithmic("ESR", Unit::Ohm), |point| point.impedance.re),
    ]
}

/// |Z − Z_measured| / |Z_measured| of each spectrum.
pub fn spectrum_residuals<'a>(scores: impl IntoIterator<Item = (&'a str, usize, &'a Score)>) -> Plot {
    let mut plot = Plot::new(
        "Model against measured impedance",
        frequency_axis(),
        Axis::linear("Relative error", AxisUnit::Percent),
    );
    for (label, colour, score) in scores {
        let Curves::Spectrum { measured, model, .. } = &score.curves else { continue };
        let error = |(point, z): (&Point, &Complex64)| (point.frequency, 100.0 * (z / point.impedance - 1.0).norm());
        plot.add(label, Stroke::Markers, colour, measured.iter().zip(model).map(error));
    }
    plot
}

/// The plots of a measurement alone.
pub fn measurement(measurement: &Measurement) -> Vec<Plot> {
    if measurement.logs().is_empty() {
        let traces = measurement.spectra().iter().enumerate().map(|(colour, spectrum)| Trace {
            label: spectrum.bias.map_or(String::new(), |bias| engineering(bias, "V")),
            stroke: Stroke::Markers,
            points: scspice_fit::sorted_by_frequency(&spectrum.points),
            colour,
        });
        return spectra(&Vec::from_iter(traces));
    }
    let plot = |axis, value: fn(&Sample) -> f64| {
        let mut plot = Plot::new(shortened(&measurement.name, 48), Axis::linear("Time", Unit::Second), axis);
        for (colour, log) in measurement.logs().iter().enumerate() {
            let points = log.samples.iter().map(|row| (row.time - log.samples[0].time, value(row)));
            plot.add("", Stroke::Solid, colour, points.collect::<Envelope>().points());
        }
        plot
    };
    vec![
        plot(Axis::linear("Voltage", Unit::Volt), |row| row.voltage),
        plot(Axis::linear("Current", Unit::Ampere), |row| row.current),
    ]
}

/// One measurement with the model, and their difference.
pub fn score(cell: &Cell, score: &Score) -> Vec<Plot> {
    let Curves::Spectrum { bias, measured, .. } = &score.curves else { return log(score) };
    let points = scspice_fit::sorted_by_frequency(measured);
    let band = points.first().zip(points.last()).and_then(|(low, high)| Band::new(low.frequency, high.frequency).ok());
    let impedance = |frequency| cell.impedance(frequency, *bias, score.temperature);
    let mut plots = spectra(&[
        Trace::of("model", Stroke::Solid, 1, &band.unwrap_or_default().frequencies(24), impedance),
        Trace { label: shortened(&score.name, 40), stroke: Stroke::Markers, colour: 0, points },
    ]);
    plots.push(spectrum_residuals([("", 0, score)]));
    plots
}

/// A log with the model's voltage, or with its current if that is what is scored, and their difference. A spectrum
/// gives nothing.
pub fn log(score: &Score) -> Vec<Plot> {
    let Curves::Log { measured, model, model_current, scored_from, .. } = &score.curves else { return Vec::new() };
    let (name, unit, model, logged): (_, _, _, fn(&Sample) -> f64) = if model_current.is_empty() {
        ("Voltage", Unit::Volt, model, |sample| sample.voltage)
    } else {
        ("Current", Unit::Ampere, model_current, |sample| sample.current)
    };
    let origin = measured.first().map_or(0.0, |first| first.time);
    let curve = |value: fn(f64, f64) -> f64| {
        let points =
            measured.iter().zip(model).map(|(sample, &model)| (sample.time - origin, value(logged(sample), model)));
        points.collect::<Envelope>().points()
    };
    let mut both = Plot::new(shortened(&score.name, 48), Axis::linear("Time", Unit::Second), Axis::linear(name, unit));
    both.add("measured", Stroke::Solid, 0, curve(|logged, _| logged));
    both.add("model", Stroke::Dashed, 1, curve(|_, model| model));
    let mut residual =
        Plot::new("Model less measurement", Axis::linear("Time", Unit::Second), Axis::linear("Difference", unit));
    residual.add(
        "",
        Stroke::Solid,
        2,
        curve(|logged, model| model - logged).into_iter().filter(|point| point.0 >= *scored_from),
    );
    vec![both, residual]
}
