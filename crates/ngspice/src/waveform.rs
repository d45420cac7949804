//! The value of an independent source over time.

use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;

/// A source's value as a function of time. Times are in s.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Waveform {
    /// Straight lines between points, and flat beyond them: a PULSE or a PWL.
    Lines {
        /// The time and the value of each point, in order of time. There is at least one.
        points: Vec<[f64; 2]>,
        /// How the last of the points repeat, if they do.
        repeat: Option<Repeat>,
    },
    /// offset + amplitude·exp(−damping·τ)·sin(2π·frequency·τ + phase), with τ the time since `delay`.
    Sine {
        /// The value about which it swings.
        offset: f64,
        /// How far it swings.
        amplitude: f64,
        /// In Hz.
        frequency: f64,
        /// The time at which it starts to move.
        delay: f64,
        /// In 1/s.
        damping: f64,
        /// In rad.
        phase: f64,
    },
    /// An exponential step from `low` towards `high`, and another back.
    Exponential {
        /// The value at the start and in the end.
        low: f64,
        /// The value that the first step heads for.
        high: f64,
        /// When each step starts, and its time constant.
        steps: [[f64; 2]; 2],
    },
}

/// The part of a waveform that repeats.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Repeat {
    /// When the first cycle starts.
    pub start: f64,
    /// The length of a cycle.
    pub period: f64,
    /// When the last cycle ends; `f64::MAX` if there is no last.
    pub end: f64,
}

/// A waveform as a run sees it that starts in its middle.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DrivenSource {
    /// The instance's name in ngspice, such as `v.x1.v2`.
    pub name: String,
    /// What it follows.
    pub waveform: Waveform,
    /// The waveform's time at the start of the run.
    pub offset: f64,
    /// The waveform's time from which its value stays as it is; `f64::MAX` for none.
    pub held_from: f64,
}

impl DrivenSource {
    pub(crate) fn value(&self, time: f64) -> f64 {
        self.waveform.value((time + self.offset).min(self.held_from))
    }

    pub(crate) fn next_corner(&self, time: f64) -> Option<f64> {
        // A corner may come out a few roundings later when it is counted from another cycle.
        let passed = (time + self.offset) * (1.0 + 8.0 * f64::EPSILON);
        Some(self.waveform.next_corner(passed).filter(|&corner| corner < self.held_from)? - self.offset)
    }
}

impl From<Waveform> for DrivenSource {
    fn from(waveform: Waveform) -> Self {
        Self { name: String::new(), waveform, offset: 0.0, held_from: f64::MAX }
    }
}

impl Repeat {
    /// How much later than the first the cycle starts that holds `time`.
    fn shift(self, time: f64) -> f64 {
        if time <= self.start || time >= self.end {
            0.0
        } else {
            ((time - self.start) / self.period).floor() * self.period
        }
    }
}

impl Waveform {
    /// The value at a time.
    pub fn value(&self, time: f64) -> f64 {
        match self {
            Self::Lines { points, repeat } => {
                let time = time - repeat.map_or(0.0, |repeat| repeat.shift(time));
                let after = points.partition_point(|point| point[0] <= time);
                match (after.checked_sub(1).map(|before| points[before]), points.get(after)) {
                    (Some([t0, y0]), Some([t1, y1])) => y0 + (y1 - y0) * (time - t0) / (t1 - t0),
                    (Some([_, value]), None) | (None, Some(&[_, value])) => value,
                    (None, None) => 0.0,
                }
            }
            Self::Sine { offset, amplitude, frequency, delay, damping, phase } => {
                let elapsed = (time - delay).max(0.0);
                offset + amplitude * (-damping * elapsed).exp() * (TAU * (frequency * elapsed).fract() + phase).sin()
            }
            Self::Exponential { low, high, steps } => {
                let [up, down] = steps.map(|[start, constant]| -(-(time - start).max(0.0) / constant).exp_m1());
                low + (high - low) * (up - down)
            }
        }
    }

    /// The first time after `time` at which the slope jumps.
    pub fn next_corner(&self, time: f64) -> Option<f64> {
        match self {
            Self::Lines { points, repeat } => {
                let shift = repeat.map_or(0.0, |repeat| repeat.shift(time));
                let first_after = |shift: f64| {
                    let corner = points.get(points.partition_point(|point| point[0] + shift <= time))?[0];
                    Some(corner.max(if shift > 0.0 { (*repeat)?.start } else { corner }) + shift)
                };
                let in_next_cycle = |repeat: Repeat| first_after(shift + repeat.period).filter(|&at| at < repeat.end);
                let candidates = [first_after(shift), repeat.and_then(in_next_cycle)];
                candidates.into_iter().flatten().filter(|&corner| corner > time).reduce(f64::min)
            }
            Self::Sine { delay, .. } => Some(*delay).filter(|&delay| delay > time),
            Self::Exponential { steps, .. } => steps.iter().map(|step| step[0]).find(|&start| start > time),
        }
    }

    /// The period, if it repeats.
    pub fn period(&self) -> Option<f64> {
        match self {
            Self::Lines { repeat, .. } => repeat.map(|repeat| repeat.period),
            Self::Sine { frequency, amplitude, .. } => (*amplitude != 0.0).then(|| 1.0 / frequency.abs()),
            Self::Exponential { .. } => None,
        }
    }
}
