//! Time points that ngspice must not step over, and would not set itself.

use crate::DrivenSource;
use serde::{Deserialize, Serialize};

/// An edge is worth a breakpoint if it would be late by this share of the shorter of the last two intervals.
const WORTHWHILE_DELAY: f64 = 2e-3;
/// From this share on it is worth a second one, just after it.
const LONG_DELAY: f64 = 0.02;
/// After this many time points with no edge, breakpoints cost nothing to speak of.
const RARE_EDGE: u32 = 300;
/// How far before and after an edge its breakpoints lie, as a share of the time that is left until it.
const MARGIN: f64 = 2e-3;
/// ngspice cuts its step to a tenth after a breakpoint. These two bound how often, so that chatter cannot stall it.
const POINTS_AFTER_AN_EDGE: u32 = 3;
const MAX_TRIES: u32 = 5;
/// No breakpoint is set for an edge once the step is this share of the largest.
const SHORTEST_STEP: f64 = 1e-7;
/// Two times that differ by less than this share are the same to ngspice.
const TIME_ROUNDING: f64 = 1e-13;

/// Where a job needs breakpoints.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct BreakpointPlan {
    /// Waveforms each of whose corners is one.
    pub corners_of: Vec<DrivenSource>,
    /// The quantities at whose thresholds the circuit jumps.
    pub thresholds: Vec<Threshold>,
    /// The analysis's largest step, in s.
    pub largest_step: f64,
}

/// A quantity in the rows, and the levels at which a switch or a comparison turns.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Threshold {
    /// The quantity is the first of these columns less the second.
    pub columns: [Option<usize>; 2],
    /// The level that turns it on.
    pub on_above: f64,
    /// The level that turns it off, which is no higher.
    pub off_below: f64,
    /// How near to a level ngspice steps by itself.
    pub approached_to: f64,
}

impl Threshold {
    /// Whether it is on, at a value and given whether it was.
    pub fn is_on(&self, value: f64, was_on: bool) -> bool {
        value > self.on_above || (was_on && value > self.off_below)
    }

    /// How far a value is from the level that would turn it.
    pub fn margin(&self, value: f64, is_on: bool) -> f64 {
        if is_on { value - self.off_below } else { self.on_above - value }
    }
}

/// Follows a run, and says which breakpoints to set next.
pub struct Breakpoints {
    plan: BreakpointPlan,
    /// For each waveform, the latest corner that has been set.
    latest_corners: Vec<f64>,
    edges: Vec<Edge>,
    last_time: Option<f64>,
}

#[derive(Clone, Copy, Default)]
struct Edge {
    /// The value at the point before.
    value: f64,
    is_on: bool,
    /// When it last turned, and how long it had then been as it was.
    turned_at: f64,
    interval: Option<f64>,
    points_since: u32,
    /// How many times breakpoints were set since it began to near its level.
    tries: u32,
    /// When it was last expected to get there.
    expected_at: f64,
}

impl Breakpoints {
    pub fn new(plan: BreakpointPlan) -> Self {
        let (latest_corners, edges) = (vec![0.0; plan.corners_of.len()], vec![Edge::default(); plan.thresholds.len()]);
        Self { plan, latest_corners, edges, last_time: None }
    }

    /// Takes an accepted row, which starts with its time, and adds the breakpoints that are now due.
    pub fn after(&mut self, row: &[f64], breakpoints: &mut Vec<f64>) {
        let (time, largest_step) = (row[0], self.plan.largest_step);
        for (waveform, latest) in self.plan.corners_of.iter().zip(&mut self.latest_corners) {
            // ngspice merges breakpoints that are nearer than this.
            let least_gap = (4.0 * TIME_ROUNDING * time).max(1e-9 * largest_step);
            if *latest < time + least_gap {
                *latest = waveform.next_corner(time.max(*latest)).map_or(f64::MAX, |at| at.max(time + 2.0 * least_gap));
                breakpoints.push(*latest);
            }
        }
        let step = time - self.last_time.replace(time).unwrap_or(time);
        for (edge, threshold) in self.edges.iter_mut().zip(&self.plan.thresholds) {
            let [plus, minus] = threshold.columns.map(|column| column.map_or(0.0, |k| row[k]));
            let Some(speed) = edge.follow(threshold, time, plus - minus, step) else { continue };
            let time_left = threshold.margin(edge.value, edge.is_on) / speed;
            let is_due = (MARGIN * step..(2.0 * step).min(largest_step)).contains(&time_left);
            // Without a breakpoint the edge would be late by about this.
            let delay = if threshold.approached_to > 0.0 { step.min(threshold.approached_to / speed) } else { step };
            let interval = edge.interval.map_or(0.0, |interval| interval.min(time - edge.turned_at));
            let is_worthwhile = delay > WORTHWHILE_DELAY * interval || edge.points_since > RARE_EDGE;
            if !(is_due && is_worthwhile && step > SHORTEST_STEP * largest_step && edge.may_try(time)) {
                continue;
            }
            (edge.tries, edge.expected_at) = (edge.tries + 1, time + time_left);
            // The step after a breakpoint is backward Euler, which applies the circuit's new state from the step's
            // start. So one breakpoint puts the edge in its place, and a second only sharpens the waveform.
            breakpoints.push(time + (1.0 - MARGIN) * time_left);
            if delay > LONG_DELAY * interval || edge.points_since > RARE_EDGE {
                breakpoints.push(time + time_left + MARGIN * step);
            }
        }
    }
}

impl Edge {
    /// Takes the value after a step. Returns how fast it nears the level that would turn it, if it does.
    fn follow(&mut self, threshold: &Threshold, time: f64, value: f64, step: f64) -> Option<f64> {
        let (before, is_on) = (std::mem::replace(&mut self.value, value), threshold.is_on(value, self.is_on));
        if is_on != self.is_on {
            let interval = (step > 0.0).then_some(time - self.turned_at);
            *self = Self { value, is_on, turned_at: time, interval, ..Self::default() };
            return None;
        }
        self.points_since = self.points_since.saturating_add(1);
        let speed = (threshold.margin(before, is_on) - threshold.margin(value, is_on)) / step;
        if step > 0.0 && speed > 0.0 {
            return Some(speed);
        }
        self.tries = 0;
        None
    }

    fn may_try(&self, time: f64) -> bool {
        self.tries < MAX_TRIES && self.points_since >= POINTS_AFTER_AN_EDGE && time >= self.expected_at
    }
}
