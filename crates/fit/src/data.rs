//! The measurements of one fit, and the rough sizes that starts and priors are scaled by.

use crate::Options;
use crate::record::{self, Leg, Record};
use scspice_cell::units::engineering;
use scspice_cell::{Coverage, Diagnostic, REFERENCE_TEMPERATURE, Span, refuse};
use scspice_measure::{Measurement, Point};
use std::f64::consts::TAU;

const FEWEST_POINTS: usize = 5;
const FEWEST_SAMPLES: usize = 8;

#[derive(Clone, Debug)]
pub struct Sweep {
    pub name: String,
    /// Lowest frequency first.
    pub points: Vec<Point>,
    pub bias: f64,
    pub temperature: f64,
}

#[derive(Clone, Debug)]
pub struct Trace {
    pub name: String,
    pub temperature: f64,
    pub record: Record,
    pub legs: Vec<Leg>,
    /// Seen at the same times as `legs`, and never long.
    pub sketch: Vec<Leg>,
}

#[derive(Clone, Debug)]
pub struct Data {
    pub sweeps: Vec<Sweep>,
    pub traces: Vec<Trace>,
    /// From 0 V to the rated voltage.
    pub span: Span,
    pub coverage: Coverage,
    /// Whether all there is are constant loads of about one size. They cannot tell slow resistance from capacitance.
    pub is_one_load: bool,
}

/// A cell's proportions as the data shows them at a glance.
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    pub inductance: f64,
    /// At the fast end.
    pub resistance: f64,
    /// What is added to it toward the slow end.
    pub added_resistance: f64,
    pub capacitance: f64,
    /// More than any one capacitor can plausibly have.
    pub most_capacitance: f64,
    /// The shortest and longest time that the data resolves.
    pub times: [f64; 2],
}

fn range(values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    values.fold(None, |range, x| Some(range.map_or([x, x], |[low, high]: [f64; 2]| [low.min(x), high.max(x)])))
}

impl Data {
    pub fn new(measurements: &[Measurement], options: &Options, notes: &mut Vec<String>) -> Result<Self, Diagnostic> {
        let (mut sweeps, mut traces) = (Vec::new(), Vec::new());
        for measurement in measurements {
            let (name, temperature) =
                (measurement.name.clone(), measurement.temperature.unwrap_or(REFERENCE_TEMPERATURE));
            if measurement.temperature.is_none() && measurements.iter().any(|other| other.temperature.is_some()) {
                notes.push(format!("{name} states no temperature, so 25 C is assumed; --temperature gives it"));
            }
            match &measurement.data {
                scspice_measure::Data::Spectra(spectra) => {
                    for (k, spectrum) in spectra.iter().enumerate() {
                        let name = if spectra.len() > 1 { format!("{name}, sweep {}", k + 1) } else { name.clone() };
                        let points = within(&spectrum.points, options.band);
                        sweeps.push(Sweep { name, points, bias: spectrum.bias.unwrap_or(f64::NAN), temperature });
                    }
                }
                scspice_measure::Data::Log(log) => {
                    let record = Record::new(log, options.between).map_err(|error| error.about(&name))?;
                    let [low, high] = record.voltages();
                    if record.samples.len() < FEWEST_SAMPLES || record.duration() <= 0.0 || low == high {
                        refuse!(
                            "{name} is too short to fit: a log needs {FEWEST_SAMPLES} rows in which the voltage moves"
                        );
                    }
                    let mut legs = record.binned();
                    let sketch = record::sketch(&mut legs);
                    if sketch.len() < legs.len() {
                        notes.push(format!(
                            "{name} is long and busy: all of its current drives the model, and its voltage is fitted \
                             in windows"
                        ));
                    }
                    traces.push(Trace { name, temperature, record, legs, sketch });
                }
            }
        }
        Self::pool_short_sweeps(&mut sweeps);
        if let Some(short) = sweeps.iter().find(|sweep| sweep.points.len() < FEWEST_POINTS) {
            refuse!(
                "{} is too short to fit: {} points lie in the band, and a spectrum needs {FEWEST_POINTS}",
                short.name,
                short.points.len()
            );
        }
        let voltages = sweeps
            .iter()
            .map(|sweep| sweep.bias)
            .filter(|bias| !bias.is_nan())
            .chain(traces.iter().flat_map(|trace| trace.record.voltages()));
        let coverage = Coverage {
            band: range(
                sweeps
                    .iter()
                    .flat_map(|sweep| &sweep.points)
                    .map(|point| point.frequency)
                    .chain(traces.iter().flat_map(Trace::band)),
            ),
            voltage: range(voltages),
            temperature: range(measurements.iter().filter_map(|measurement| measurement.temperature)),
        };
        let span = Span {
            low: 0.0,
            high: rated_voltage(measurements, options, coverage.voltage.map_or(0.0, |range| range[1]), notes),
        };
        for sweep in sweeps.iter_mut().filter(|sweep| sweep.bias.is_nan()) {
            sweep.bias = span.at(0.5);
            if measurements.len() > 1 {
                notes.push(format!(
                    "{} states no bias, so half the rated voltage is assumed; --bias gives it",
                    sweep.name
                ));
            }
        }
        Ok(Self { sweeps, traces, span, coverage, is_one_load: false })
    }

    /// Sine records of one frequency each, at one bias, are one spectrum.
    fn pool_short_sweeps(sweeps: &mut Vec<Sweep>) {
        let mut short =
            sweeps.iter().map(|sweep| sweep.points.len() < FEWEST_POINTS).collect::<Vec<_>>().into_iter().skip(1);
        sweeps.dedup_by(|later, kept| {
            let pooled = short.next() == Some(true)
                && later.temperature == kept.temperature
                && !matches!(
                    (later.bias - kept.bias).abs().partial_cmp(&(0.02 * kept.bias.abs() + 0.01)),
                    Some(std::cmp::Ordering::Greater)
                );
            if pooled {
                kept.points = within(&[&kept.points[..], &later.points].concat(), None);
            }
            pooled
        });
    }

    /// The sweep nearest the middle of all, alone.
    pub fn central(&self) -> Self {
        let (voltage, warmth) = (self.middle_voltage(), REFERENCE_TEMPERATURE);
        let distance = |sweep: &&Sweep| {
            (sweep.bias - voltage).abs() / self.span.high + (sweep.temperature - warmth).abs() / 50.0
                - 0.01 * sweep.points.len() as f64
        };
        let sweeps =
            self.sweeps.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).cloned().into_iter().collect();
        self.part(sweeps, Vec::new())
    }

    pub fn middle_voltage(&self) -> f64 {
        self.span.clamp(self.coverage.voltage.map_or(self.span.at(0.5), |[low, high]| (low + high) / 2.0))
    }

    /// How many terms in voltage the spectra can pin down.
    pub fn sweep_terms(&self) -> usize {
        let mut biases: Vec<f64> = self.sweeps.iter().map(|sweep| self.span.clamp(sweep.bias)).collect();
        biases.sort_by(f64::total_cmp);
        biases.dedup_by(|a, b| *a - *b < 0.04 * self.span.high);
        biases.len().clamp(1, 3)
    }

    /// How many terms of the main capacitance the logs can pin down.
    pub fn trace_terms(&self) -> usize {
        let swept =
            range(self.traces.iter().flat_map(|trace| trace.record.voltages())).map_or(0.0, |[low, high]| high - low);
        1 + [0.05, 0.3, 0.6].iter().filter(|&&part| swept > part * self.span.high).count()
    }

    pub fn has_temperatures(&self) -> bool {
        let all =
            self.sweeps.iter().map(|sweep| sweep.temperature).chain(self.traces.iter().map(|trace| trace.temperature));
        range(all).is_some_and(|[low, high]| high - low > 5.0)
    }

    /// Some of the measurements, within the range of all.
    pub fn part(&self, sweeps: Vec<Sweep>, traces: Vec<Trace>) -> Self {
        let part = Self { sweeps, traces, ..*self };
        Self { is_one_load: part.has_one_load(), ..part }
    }

    /// The longest time, in s, for which self-discharge could show: at rest, in cycles that lose charge, or at a
    /// spectrum's slow end.
    pub fn longest_watch(&self) -> f64 {
        let resting = |trace: &Trace| {
            let limit = 1e-3 * trace.record.largest_current();
            let flows = |sign: f64| {
                trace.record.samples.iter().filter(|sample| sign * sample.current > limit).count() * 10
                    > trace.record.samples.len()
            };
            if flows(1.0) && flows(-1.0) {
                return trace.record.duration();
            }
            trace
                .record
                .samples
                .windows(2)
                .filter(|pair| pair[1].current.abs() <= limit)
                .map(|pair| pair[1].time - pair[0].time)
                .sum()
        };
        self.sweeps
            .iter()
            .map(|sweep| 1.0 / (TAU * sweep.points[0].frequency))
            .chain(self.traces.iter().map(resting))
            .fold(0.0, f64::max)
    }

    fn has_one_load(&self) -> bool {
        let levels = range(self.traces.iter().map(|trace| trace.record.largest_current()));
        let is_steady = |trace: &Trace| {
            let (largest, samples) = (trace.record.largest_current(), &trace.record.samples);
            let mut loaded = samples.iter().skip_while(|sample| sample.current.abs() < 0.9 * largest);
            let first = loaded.clone().next().map_or(0.0, |sample| sample.current);
            loaded.by_ref().filter(|sample| (sample.current - first).abs() > 0.15 * largest).count() * 50
                < samples.len()
        };
        self.sweeps.is_empty()
            && self.traces.iter().all(is_steady)
            && levels.is_some_and(|[low, high]| high < 1.5 * low)
    }

    pub fn sizes(&self) -> Sizes {
        let logged = self.traces.iter().map(Trace::sizes).reduce(|a, b| Sizes {
            times: [a.times[0].min(b.times[0]), a.times[1].max(b.times[1])],
            ..if a.times[1] < b.times[1] { a } else { b }
        });
        let central = self.central();
        let Some(sweep) = central.sweeps.first() else {
            return logged.unwrap_or(Sizes {
                inductance: 0.0,
                resistance: 1.0,
                added_resistance: 1.0,
                capacitance: 1.0,
                most_capacitance: 1.0,
                times: [1.0; 2],
            });
        };
        let (lowest, highest) = (sweep.points[0], sweep.points[sweep.points.len() - 1]);
        let least = sweep.points.iter().map(|point| point.impedance.norm()).fold(f64::MAX, f64::min);
        let resistance = sweep.points.iter().map(|point| point.impedance.re).fold(least, f64::min).max(0.2 * least);
        // Re Z where the cell turns capacitive, since leakage or a CPE makes it grow without end below that.
        let knee =
            sweep.points.iter().rev().find(|point| -point.impedance.im > 3.0 * point.impedance.re).unwrap_or(&lowest);
        let times = [highest, lowest].map(|point| 1.0 / (TAU * point.frequency));
        Sizes {
            inductance: highest.impedance.im.max(0.01 * least) * times[0],
            resistance,
            added_resistance: (knee.impedance.re - resistance).max(0.05 * resistance),
            capacitance: 1.0 / (TAU * knee.frequency * knee.impedance.im.abs().max(0.1 * knee.impedance.norm())),
            most_capacitance: (4.0 * times[1] / lowest.impedance.im.abs().max(0.1 * lowest.impedance.norm()))
                .max(logged.map_or(0.0, |logged| logged.most_capacitance)),
            times: [times[0], times[1].max(logged.map_or(0.0, |logged| logged.times[1]))],
        }
    }
}

impl Trace {
    fn shortest_time(&self) -> f64 {
        let samples = &self.record.samples;
        let mut intervals: Vec<f64> =
            samples.windows(2).map(|pair| pair[1].time - pair[0].time).filter(|&dt| dt > 0.0).collect();
        let tenth = intervals.len() / 10;
        intervals
            .select_nth_unstable_by(tenth, f64::total_cmp)
            .1
            .max(samples[self.record.first_scored].time)
            .max(1e-7 * self.record.duration())
    }

    fn band(&self) -> [f64; 2] {
        [self.record.duration(), self.shortest_time()]
            .map(|time| scspice_cell::units::round_to_digits(1.0 / (TAU * time), 3))
    }

    /// Fits Δv = R·Δi + Δq/C: R over single rows, and C over long strides.
    fn sizes(&self) -> Sizes {
        let samples = &self.record.samples;
        let mut charges = vec![0.0];
        samples.windows(2).for_each(|pair| {
            charges.push(charges[charges.len() - 1] + pair[1].current * (pair[1].time - pair[0].time))
        });
        let regress = |stride: usize| {
            let mut sums = [0.0; 5];
            for k in 1..samples.len() {
                let j = k.saturating_sub(stride);
                let (i, q, v) = (
                    samples[k].current - samples[j].current,
                    charges[k] - charges[j],
                    samples[k].voltage - samples[j].voltage,
                );
                sums.iter_mut().zip([i * i, i * q, q * q, i * v, q * v]).for_each(|(sum, term)| *sum += term);
            }
            let [ii, iq, qq, iv, qv] = sums;
            if ii == 0.0 {
                (0.0, qv / qq)
            } else {
                ((iv * qq - qv * iq) / (ii * qq - iq * iq), (qv * ii - iv * iq) / (ii * qq - iq * iq))
            }
        };
        let [low, high] = self.record.voltages();
        let (quick, slow) = (regress(self.record.first_scored.max(1)), regress(samples.len().div_ceil(50)));
        let ceiling = (high - low) / self.record.largest_current().max(1e-12);
        // `max` also replaces NaN, from a record that has no current.
        let elastance = slow.1.max(0.01 * ceiling / self.record.duration());
        let resistance =
            if quick.0 > 0.0 { quick.0.min(ceiling) } else { (1.0 / elastance).recip().min(0.02 * ceiling) };
        Sizes {
            inductance: 0.0,
            resistance,
            added_resistance: 0.5 * resistance,
            capacitance: 1.0 / elastance,
            most_capacitance: 10.0 / elastance,
            times: [self.shortest_time(), self.record.duration()],
        }
    }
}

/// The points in a band, in their own order.
pub fn in_band(points: &[Point], band: Option<scspice_cell::Band>) -> Vec<Point> {
    let inside = |point: &&Point| {
        band.is_none_or(|band| (band.low() * (1.0 - 1e-6)..=band.high() * (1.0 + 1e-6)).contains(&point.frequency))
    };
    points.iter().filter(inside).copied().collect()
}

/// The points in a band, lowest frequency first.
pub fn within(points: &[Point], band: Option<scspice_cell::Band>) -> Vec<Point> {
    let mut points = in_band(points, band);
    points.sort_by(|a, b| a.frequency.total_cmp(&b.frequency));
    points
}

fn rated_voltage(measurements: &[Measurement], options: &Options, highest: f64, notes: &mut Vec<String>) -> f64 {
    let stated = measurements.iter().find_map(|measurement| measurement.rated_voltage).filter(|&voltage| voltage > 0.0);
    if let Some(rated) = options.rated_voltage.or(options.base.as_ref().map(|cell| cell.rated_voltage())).or(stated) {
        if highest > 1.1 * rated {
            notes.push(format!(
                "the data reaches {}, well past the rated {}",
                engineering(highest, "V"),
                engineering(rated, "V")
            ));
        }
        return rated;
    }
    let assumed = [2.7, 3.0, 3.8, 5.5].into_iter().find(|&usual| usual * 1.01 >= highest).unwrap_or(highest.ceil());
    notes.push(format!("no rated voltage is stated, so {assumed} V is assumed; --voltage gives it"));
    assumed
}
