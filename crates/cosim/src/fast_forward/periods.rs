//! From ngspice's time points to means over each switching period.

use crate::signals::Location;

/// A free-running circuit has begun a new cycle once its current is back from an extreme by this share of its range.
const HYSTERESIS: f64 = 0.4;
/// It has stopped once a cycle is overdue by this factor.
const OVERDUE: f64 = 3.0;
/// While no cycles are seen, the range is that of the last one or two of these numbers of points.
const RANGE_MEMORY: u32 = 200;

/// A signal, or the product of two.
#[derive(Clone, Copy)]
pub struct Channel {
    pub signal: Location,
    pub factor: Option<Location>,
}

#[derive(Clone, Copy, Default)]
pub struct Average {
    pub mean: f64,
    pub low: f64,
    pub high: f64,
}

/// One switching period; or one time point, where the circuit does not switch.
#[derive(Default)]
pub struct Period {
    /// The time of its middle, in s from the start of the stretch.
    pub time: f64,
    /// The time that it stands for, in s.
    pub length: f64,
    pub is_a_cycle: bool,
    pub channels: Vec<Average>,
}

/// What tells when a period ends.
#[derive(Clone)]
pub enum Clock {
    /// The sources' period, in s.
    Fixed(f64),
    Free(CycleFinder),
}

/// Finds the cycles of a circuit that has no clock, in the current of its largest inductor.
#[derive(Clone)]
pub struct CycleFinder {
    signal: Location,
    /// Longer cycles are no switching, in s.
    longest: f64,
    /// The length of the last cycle in s, while there are cycles.
    cycle: Option<f64>,
    /// The time since the last cycle began, in s.
    elapsed: f64,
    /// The lowest and highest value in the cycle before, and in this one.
    ranges: [[f64; 2]; 2],
    points: u32,
    /// The extreme since the last turn, and whether it is a maximum.
    extreme: (f64, bool),
}

impl CycleFinder {
    pub fn new(signal: Location, longest: f64) -> Self {
        let ranges = [[f64::MAX, f64::MIN]; 2];
        Self { signal, longest, cycle: None, elapsed: f64::MAX, ranges, points: 0, extreme: (f64::MIN, true) }
    }

    /// Takes a step of `length` s. Returns the share of it at which a period ends, if one does.
    fn push(&mut self, length: f64, before: f64, value: f64) -> Option<f64> {
        let [older, [low, high]] = self.ranges;
        self.ranges[1] = [low.min(value), high.max(value)];
        (self.elapsed, self.points) = (self.elapsed + length, self.points + 1);
        let range = older[1].max(self.ranges[1][1]) - older[0].min(self.ranges[1][0]);
        // Rounding is no cycle.
        let band = (HYSTERESIS * range).max(1e-6 * value.abs()).max(1e-9);
        let (extreme, is_maximum) = self.extreme;
        let retreat = if is_maximum { extreme - value } else { value - extreme };
        if retreat < 0.0 {
            self.extreme.0 = value;
        } else if retreat > band {
            self.extreme = (value, !is_maximum);
            if !is_maximum {
                let share = ((extreme + band - before) / (value - before)).clamp(0.0, 1.0);
                let rest = (1.0 - share) * length;
                self.cycle = Some(self.elapsed - rest).filter(|&cycle| cycle <= self.longest);
                self.elapsed = rest;
                self.forget_older_range(value);
                return Some(share);
            }
        }
        match self.cycle {
            Some(cycle) if self.elapsed > OVERDUE * cycle => self.cycle = None,
            None if self.points >= RANGE_MEMORY => self.forget_older_range(value),
            _ => {}
        }
        None
    }

    fn forget_older_range(&mut self, value: f64) {
        (self.ranges, self.points) = ([self.ranges[1], [value, value]], 0);
    }
}

impl Clock {
    /// The length of a period in s, while the circuit switches.
    pub fn period(&self) -> Option<f64> {
        match self {
            Self::Fixed(period) => Some(*period),
            Self::Free(finder) => finder.cycle,
        }
    }

    /// The same for a circuit whose current has been moved by `shift`.
    pub fn shifted(mut self, shift: f64) -> Self {
        if let Self::Free(finder) = &mut self {
            finder.ranges = finder.ranges.map(|range| range.map(|value| value + shift));
            finder.extreme.0 += shift;
        }
        self
    }
}

/// Adds up time points, with straight lines between them.
pub struct Averager<'a> {
    channels: &'a [Channel],
    pub clock: Clock,
    /// The time of the last point, and each channel's signal and factor there.
    time: f64,
    values: Vec<[f64; 2]>,
    next_values: Vec<[f64; 2]>,
    clock_value: f64,
    /// When the present period began, and its integrals and extremes so far.
    start: f64,
    sums: Vec<Average>,
    periods_ended: f64,
    pub period: Period,
}

impl<'a> Averager<'a> {
    pub fn new(channels: &'a [Channel], clock: Clock) -> Self {
        let (values, next_values, sums) = (Vec::new(), Vec::new(), Vec::new());
        let period = Period::default();
        Self {
            channels,
            clock,
            time: 0.0,
            values,
            next_values,
            clock_value: 0.0,
            start: 0.0,
            sums,
            periods_ended: 0.0,
            period,
        }
    }

    /// Takes one of ngspice's rows. Returns whether a period has ended with it.
    pub fn push(&mut self, row: &[f64]) -> bool {
        let read =
            |channel: &Channel| [channel.signal.value(row), channel.factor.map_or(1.0, |factor| factor.value(row))];
        self.next_values.clear();
        self.next_values.extend(self.channels.iter().map(read));
        let is_first = self.values.is_empty();
        if is_first {
            self.values.clone_from(&self.next_values);
            self.begin_period();
        }
        let (time, length, was_switching) = (row[0], row[0] - self.time, self.clock.period().is_some());
        let ends_at = match &mut self.clock {
            Clock::Fixed(period) => {
                let end = (self.periods_ended + 1.0) * *period;
                (time >= end * (1.0 - 1e-12)).then(|| ((end - self.time) / length).clamp(0.0, 1.0))
            }
            Clock::Free(finder) => {
                let value = finder.signal.value(row);
                let before = std::mem::replace(&mut self.clock_value, value);
                finder.push(length, if is_first { value } else { before }, value)
            }
        };
        let is_switching = self.clock.period().is_some();
        if !was_switching {
            self.advance(time, 1.0);
            self.take_point(length);
        } else if let Some(share) = ends_at.or((!is_switching).then_some(1.0)) {
            self.advance(time, share);
            self.end_period();
            self.advance(time, 1.0);
        } else {
            self.advance(time, 1.0);
            return false;
        }
        true
    }

    /// Goes on by a share of the way to the next point, which lies at `time`.
    fn advance(&mut self, time: f64, share: f64) {
        let length = share * (time - self.time);
        for ((value, next), sum) in self.values.iter_mut().zip(&self.next_values).zip(&mut self.sums) {
            let [a0, b0] = *value;
            let [a1, b1] = [a0 + share * (next[0] - a0), b0 + share * (next[1] - b0)];
            // ∫ a·b dt = h·(2·a₀·b₀ + a₀·b₁ + a₁·b₀ + 2·a₁·b₁)/6
            sum.mean += length * (a0 * (2.0 * b0 + b1) + a1 * (b0 + 2.0 * b1)) / 6.0;
            (sum.low, sum.high, *value) = (sum.low.min(a1), sum.high.max(a1), [a1, b1]);
        }
        self.time += length;
    }

    fn begin_period(&mut self) {
        self.start = self.time;
        self.sums.clear();
        self.sums.extend(self.values.iter().map(|&[value, _]| Average { mean: 0.0, low: value, high: value }));
    }

    fn end_period(&mut self) {
        let length = (self.time - self.start).max(f64::MIN_POSITIVE);
        (self.period.time, self.period.length, self.period.is_a_cycle) = (self.start + length / 2.0, length, true);
        self.period.channels.clear();
        self.period.channels.extend(self.sums.iter().map(|&sum| Average { mean: sum.mean / length, ..sum }));
        self.periods_ended += 1.0;
        self.begin_period();
    }

    fn take_point(&mut self, length: f64) {
        (self.period.time, self.period.length, self.period.is_a_cycle) = (self.time, length, false);
        self.period.channels.clear();
        self.period.channels.extend(self.values.iter().map(|&[a, b]| Average { mean: a * b, low: a, high: a }));
        self.begin_period();
    }
}
