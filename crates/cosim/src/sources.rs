//! A deck's independent sources, and the time steps that they call for.

use crate::timing::Timing;
use scspice_ngspice::{Repeat, Waveform};
use scspice_spice::Card;
use scspice_spice::hierarchy::Instance;

/// The first run takes at least this many steps in each period of a sine.
pub const STEPS_PER_PERIOD: f64 = 20.0;
/// ngspice's shortest step is 1e-11 of its largest, and it needs some hundreds of those for an edge.
const MAX_STEP_PER_EDGE: f64 = 1e8;

/// An instance of a voltage or current source whose value moves.
#[derive(Clone)]
pub struct Source {
    /// Its name in ngspice.
    pub name: String,
    pub shape: Shape,
}

#[derive(Clone)]
pub enum Shape {
    Pulse(Waveform),
    /// Any other waveform whose value is known here.
    Known(Waveform),
    /// A modulated sine, with the highest frequency in it, in Hz.
    Modulated(f64),
}

impl Source {
    /// The source that a card is, unless it is none, is steady, or is written in a way that is not understood.
    pub fn new(card: &Card, instance: &Instance, timing: Timing) -> Option<Self> {
        let text = card.words.get(2..).filter(|_| "vi".contains(card.letter()))?.join(" ");
        let fields = card.split_list(&text);
        let start = fields.iter().position(|field| is_a_waveform(field))?;
        let is_value = |field: &&String| !["ac", "dc"].contains(&&*field.to_lowercase());
        let values = fields[start + 1..].iter().take_while(is_value).map(|field| instance.scope.number(field).ok());
        let values: Vec<f64> = values.collect::<Option<_>>()?;
        // ngspice takes a default both for a value that is missing and for one that is 0.
        let at = |k: usize, default: f64| values.get(k).copied().filter(|&value| value != 0.0).unwrap_or(default);
        let stop = timing.stop?;
        let shape = match fields[start].to_lowercase().as_str() {
            "pulse" => Shape::Pulse(pulse(&at, timing.step, stop)),
            "pwl" => {
                let option = |key| card.get(key).and_then(|text| instance.scope.number(text).ok());
                Shape::Known(pwl(values.as_chunks().0, option("td").unwrap_or(0.0), option("r"))?)
            }
            "sin" => Shape::Known(Waveform::Sine {
                offset: at(0, 0.0),
                amplitude: at(1, 0.0),
                frequency: at(2, 1.0 / stop),
                delay: at(3, 0.0),
                damping: at(4, 0.0),
                phase: at(5, 0.0).to_radians(),
            }),
            "exp" => {
                let up = [at(2, timing.step), at(3, timing.step)];
                let down = [at(4, up[0] + timing.step), at(5, timing.step)];
                Shape::Known(Waveform::Exponential { low: at(0, 0.0), high: at(1, 0.0), steps: [up, down] })
            }
            "trnoise" | "trrandom" => return None,
            // The versions of ngspice order these fields differently, so each reading is allowed for.
            _ => Shape::Modulated(at(2, 0.0).abs() + at(3, 0.0).abs().max(1.0) * at(4, 1.0).abs().max(1.0)),
        };
        Some(Self { name: instance_name(card, instance), shape })
    }

    pub fn waveform(&self) -> Option<&Waveform> {
        match &self.shape {
            Shape::Pulse(waveform) | Shape::Known(waveform) => Some(waveform),
            Shape::Modulated(_) => None,
        }
    }

    /// The longest step in s that can resolve it, in a run that ends at `stop`.
    pub fn largest_step(&self, stop: f64) -> Option<f64> {
        if let Shape::Modulated(frequency) = self.shape {
            return Some(1.0 / (frequency * STEPS_PER_PERIOD));
        }
        match self.waveform()? {
            sine @ Waveform::Sine { delay, .. } if *delay < stop => Some(sine.period()? / STEPS_PER_PERIOD),
            // An edge that is shorter still is one corner to ngspice, at any step that a run can afford.
            Waveform::Lines { points, .. } => {
                Some(MAX_STEP_PER_EDGE * shortest_edge(points)).filter(|&step| step >= 1e-5 * stop)
            }
            Waveform::Sine { .. } | Waveform::Exponential { .. } => None,
        }
    }

    /// A waveform with a corner wherever this source needs a time point that ngspice may not set.
    ///
    /// `fineness` is 1 for the first run, and grows as the steps are refined.
    pub fn corners(&self, largest_step: f64, fineness: f64) -> Option<Waveform> {
        match self.waveform()? {
            // ngspice sets each corner from the one before, so one that it takes for another loses all that follow.
            waveform @ (Waveform::Lines { .. } | Waveform::Sine { .. }) => Some(waveform.clone()),
            Waveform::Exponential { steps, .. } => {
                // Each step is followed for ten time constants.
                let per_constant = (4.0 * fineness).min(1000.0);
                let after = |[start, constant]: [f64; 2]| {
                    (0..(10.0 * per_constant) as u32)
                        .map(move |k| [start + constant * f64::from(k) / per_constant, 0.0])
                };
                let is_fast = |step: &[f64; 2]| step[1] / per_constant < largest_step;
                let mut points = Vec::from_iter(steps.iter().copied().filter(is_fast).flat_map(after));
                points.sort_by(|a, b| a[0].total_cmp(&b[0]));
                Some(Waveform::Lines { points, repeat: None })
            }
        }
    }
}

/// What ngspice calls an element of an instance: `c1` at the top level, and `c.x1.c1` below it.
pub fn instance_name(card: &Card, instance: &Instance) -> String {
    if instance.path.is_empty() {
        card.name.clone()
    } else {
        format!("{}.{}{}", card.letter(), instance.path, card.name)
    }
}

/// Whether a card is an independent source whose value moves.
pub fn has_waveform(card: &Card) -> bool {
    let value = card.words.get(2..).filter(|_| "vi".contains(card.letter())).unwrap_or_default().join(" ");
    card.split_list(&value).iter().any(|field| is_a_waveform(field))
}

fn is_a_waveform(field: &str) -> bool {
    ["pulse", "sin", "pwl", "exp", "sffm", "am", "trnoise", "trrandom"].contains(&&*field.to_lowercase())
}

fn shortest_edge(points: &[[f64; 2]]) -> f64 {
    let slopes = points.windows(2).filter(|pair| pair[1][0] > pair[0][0] && pair[1][1] != pair[0][1]);
    slopes.map(|pair| pair[1][0] - pair[0][0]).fold(f64::MAX, f64::min)
}

/// PULSE(low high delay rise fall width period count), whose fields `at` gives by position, or else a default.
fn pulse(at: &dyn Fn(usize, f64) -> f64, step: f64, stop: f64) -> Waveform {
    let (low, high, start) = (at(0, 0.0), at(1, 0.0), at(2, 0.0));
    let (top, period) = (start + at(3, step), at(6, stop));
    let drop = top + at(5, stop);
    let points = vec![[start, low], [top, high], [drop, high], [drop + at(4, step), low]];
    let end = (start + period * at(7, f64::INFINITY)).min(f64::MAX);
    Waveform::Lines { points, repeat: (period > 0.0 && start + period < stop).then_some(Repeat { start, period, end }) }
}

fn pwl(points: &[[f64; 2]], delay: f64, repeats_from: Option<f64>) -> Option<Waveform> {
    let last_time = points.last()?[0];
    let repeat = repeats_from.filter(|&start| (0.0..last_time).contains(&start));
    Some(Waveform::Lines {
        points: points.iter().map(|&[time, value]| [time + delay, value]).collect(),
        repeat: repeat.map(|start| Repeat { start: start + delay, period: last_time - start, end: f64::MAX }),
    })
}
