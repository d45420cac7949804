//! A log as legs of current for the solver, with the voltages to be met at their ends.

use crate::Between;
use scspice_cell::{Diagnostic, refuse};
use scspice_measure::{Log, Sample};
use scspice_network::solver::{Drive, Solver, Start};
use scspice_network::{Bank, Network};

/// A load needs some rows to reach its current: this many, or this long in s if that is shorter.
const RISE: (usize, f64) = (10, 0.1);
/// About how many averages stand for a smooth record.
const BINS: usize = 200;
/// A record of more legs than these windows hold is followed in detail only within them.
const WINDOWS: usize = 20;
const WINDOW_LEGS: usize = 50;

/// A straight line of current up to a time.
#[derive(Clone, Copy, Debug)]
pub struct Leg {
    pub time: f64,
    pub from: f64,
    pub to: f64,
    /// The mean voltage measured about the leg's end, and of how many rows.
    pub seen: Option<(f64, usize)>,
}

/// The usable part of a log, from time zero.
#[derive(Clone, Debug)]
pub struct Record {
    /// With the current that really flowed.
    pub samples: Vec<Sample>,
    /// The time of the first sample in the file.
    pub origin: f64,
    /// The samples before this one are left out of the error.
    pub first_scored: usize,
    /// The current, if it is one constant load switched on at the start.
    pub constant: Option<f64>,
    between: Between,
}

impl Record {
    pub fn new(log: &Log, between: Between) -> Result<Self, Diagnostic> {
        if log.samples.iter().any(|sample| sample.current.is_nan()) {
            refuse!("the log has no current; state it with --current, 0 for an open circuit");
        }
        let rows = &log.samples[log.load.clone().unwrap_or(0..log.samples.len())];
        let origin = rows[0].time;
        let mut samples: Vec<Sample> =
            rows.iter().map(|sample| Sample { time: sample.time - origin, ..*sample }).collect();
        let mut record = Self { samples: Vec::new(), origin, first_scored: 0, constant: None, between };
        if log.load.is_some() {
            (record.constant, record.between) = (Some(samples[0].current), Between::Backward);
            if log.starts_at_rest {
                samples[0].current = 0.0;
                record.first_scored = samples
                    .iter()
                    .take(RISE.0)
                    .take_while(|sample| sample.time < RISE.1 - 1e-9)
                    .count()
                    .min(samples.len() / 4);
            }
        }
        Ok(Self { samples, ..record })
    }

    pub fn duration(&self) -> f64 {
        self.samples.last().map_or(0.0, |last| last.time)
    }

    pub fn largest_current(&self) -> f64 {
        self.samples.iter().map(|sample| sample.current.abs()).fold(0.0, f64::max)
    }

    /// The lowest and highest voltage.
    pub fn voltages(&self) -> [f64; 2] {
        self.samples.iter().fold([f64::MAX, f64::MIN], |[low, high], s| [low.min(s.voltage), high.max(s.voltage)])
    }

    /// The leg that ends at a sample.
    pub fn leg(&self, k: usize) -> Leg {
        let (before, now) = (self.samples[k.saturating_sub(1)], self.samples[k]);
        let slope = |k: usize| {
            Some(
                (self.samples.get(k)?.current - self.samples.get(k.checked_sub(1)?)?.current)
                    / (self.samples[k].time - self.samples[k - 1].time),
            )
        };
        let is_steady = || {
            [slope(k.saturating_sub(1)), slope(k + 1)]
                .into_iter()
                .flatten()
                .any(|other| slope(k).is_some_and(|own| (0.3..3.0).contains(&(other / own))))
        };
        let (from, to) = match self.between {
            Between::Linear => (before.current, now.current),
            Between::Auto if before.current != now.current && is_steady() => (before.current, now.current),
            Between::Auto | Between::Backward => (now.current, now.current),
            Between::Forward => (before.current, before.current),
        };
        Leg { time: now.time, from, to, seen: None }
    }

    /// How many rows set the start: up to 20 of an opening rest, or else the first 2 % of the time, since a cell under
    /// load does not show its settled voltage in any one row.
    pub fn opening_rows(&self) -> usize {
        let early = self.samples.iter().take_while(|sample| sample.time <= 0.02 * self.duration());
        let is_resting = |sample: &&Sample| sample.current.abs() <= 0.01 * self.largest_current();
        if is_resting(&&self.samples[0]) { early.take(20).take_while(is_resting).count() } else { early.count() }
    }

    /// The legs of the first rows, each row seen once.
    pub fn legs_up_to(&self, rows: usize) -> impl Iterator<Item = Leg> {
        (0..rows).flat_map(|k| self.legs_of(k, true))
    }

    fn legs_of(&self, k: usize, scored: bool) -> impl Iterator<Item = Leg> + use<> {
        let (leg, Sample { voltage, current, .. }) = (self.leg(k), self.samples[k]);
        let seen = scored.then_some((voltage, 1));
        let jump = (leg.to != current).then_some(Leg { from: current, to: current, seen, ..leg });
        [Leg { seen: seen.filter(|_| jump.is_none()), ..leg }].into_iter().chain(jump)
    }

    /// Fewer legs with the same charge: rows of equal current are averaged, the more the longer ago it changed.
    pub fn binned(&self) -> Vec<Leg> {
        let samples = &self.samples;
        let mut changes: Vec<f64> = samples.windows(2).map(|pair| (pair[1].current - pair[0].current).abs()).collect();
        let middle = changes.len() / 2;
        let noise = *changes.select_nth_unstable_by(middle, f64::total_cmp).1;
        let same = (6.0 * noise).clamp(0.002 * self.largest_current(), 0.02 * self.largest_current());
        let (mut legs, mut k, mut steady_since) = (Vec::new(), 0, 0);
        while k < samples.len() {
            if k > 0 && (samples[k].current - samples[k - 1].current).abs() > same {
                steady_since = k;
            }
            let most = ((k - steady_since) / 6).min(samples.len() / BINS);
            let time_allows =
                |s: &Sample| s.time - samples[k].time <= (samples[k].time - samples[steady_since].time) / 6.0;
            let count = samples[k..]
                .iter()
                .take(most)
                .take_while(|s| (s.current - samples[k].current).abs() <= same && time_allows(s))
                .count();
            let length = samples[k + count.max(1) - 1].time - samples[k.saturating_sub(1)].time;
            if count < 2 || k < self.first_scored || length <= 0.0 {
                legs.extend(self.legs_of(k, k >= self.first_scored));
                k += 1;
                continue;
            }
            let (bin, mean) = (&samples[k..k + count], |sum: f64| sum / count as f64);
            let charge = |j: usize| (self.leg(j).from + self.leg(j).to) / 2.0 * (samples[j].time - samples[j - 1].time);
            let current = if self.constant.is_some() {
                samples[k].current
            } else {
                (k..k + count).map(charge).sum::<f64>() / length
            };
            let seen = Some((mean(bin.iter().map(|s| s.voltage).sum()), count));
            if legs.last().is_some_and(|last: &Leg| last.seen.is_none() && last.from == current && last.to == current) {
                legs.pop();
            }
            legs.push(Leg { time: mean(bin.iter().map(|s| s.time).sum()), from: current, to: current, seen });
            legs.push(Leg { time: bin[count - 1].time, from: current, to: current, seen: None });
            k += count;
        }
        legs
    }

    /// A solver settled so that it shows the first voltage, plus `offset`, at the first current.
    pub fn solver(&self, network: &Network, offset: f64, accuracy: f64) -> Solver {
        let first = self.samples[0];
        let voltage = first.voltage - first.current * network.instant_resistance(first.voltage);
        Solver::new(network, &Bank::default(), Start { voltage: voltage + offset, redox_voltage: 0.0 }, accuracy)
    }
}

/// The voltage at each seen leg, with error control if `exact`. NaN once the solver cannot go on.
pub fn run(mut solver: Solver, legs: impl Iterator<Item = Leg>, exact: bool) -> Vec<f64> {
    let advance = if exact { Solver::follow } else { Solver::stride };
    let mut alive = true;
    let voltage = |leg: Leg| {
        alive = alive
            && solver
                .apply(Drive::Current(leg.from), 0.0)
                .and_then(|()| advance(&mut solver, leg.time, leg.to))
                .is_ok();
        leg.seen.map(|_| if alive { solver.voltage_behind_inductance() } else { f64::NAN })
    };
    legs.filter_map(voltage).collect()
}

/// Bounds the work of one trial on a long record.
///
/// Returns legs that keep the detail of a few windows and only the charge between them, and unmarks the legs outside
/// the windows in `legs`, so that both lists are seen at the same times.
pub fn sketch(legs: &mut [Leg]) -> Vec<Leg> {
    if legs.len() <= 2 * WINDOWS * WINDOW_LEGS {
        return legs.to_vec();
    }
    let (mut sketch, mut k) = (Vec::new(), 0);
    for window in 0..WINDOWS {
        // Closer together at the start, where the cell is furthest from a steady cycle.
        let position = (window as f64 / (WINDOWS - 1) as f64).powi(2);
        let start = ((position * (legs.len() - WINDOW_LEGS) as f64) as usize).max(k);
        while k < start {
            // Ever shorter toward the window, where the recent past matters.
            let end = k + (start - k).div_ceil(2);
            sketch.push(merged(legs[k - 1].time, &legs[k..end]));
            legs[k..end].iter_mut().for_each(|leg| leg.seen = None);
            k = end;
        }
        sketch.extend(&legs[start..start + WINDOW_LEGS]);
        k = start + WINDOW_LEGS;
    }
    sketch
}

/// The one ramp that moves the same charge Q as some legs, and keeps the same ∫ q dt, which slow branches feel.
fn merged(start: f64, legs: &[Leg]) -> Leg {
    let (mut time, mut charge, mut moment) = (start, 0.0, 0.0);
    for leg in legs {
        let length = leg.time - std::mem::replace(&mut time, leg.time);
        moment += length * (charge + length * (2.0 * leg.from + leg.to) / 6.0);
        charge += length * (leg.from + leg.to) / 2.0;
    }
    let length = (time - start).max(1e-100);
    let from = 6.0 * moment / (length * length) - 2.0 * charge / length;
    Leg { time, from, to: 2.0 * charge / length - from, seen: None }
}
