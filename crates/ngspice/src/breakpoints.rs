//! Time points that ngspice must not step over, and would not set itself.

use crate::Waveform;
use serde::{Deserialize, Serialize};

/// An edge is worth a breakpoint if a step is this share of the time since the edge before it.
const WORTHWHILE_STEP: f64 = 2e-3;
/// From this share on it is worth a second one, just after it.
const LONG_STEP: f64 = 0.02;
/// How far before and after an edge its breakpoints lie, as a share of the time that is left until it.
const MARGIN: f64 = 2e-3;
/// ngspice cuts its step to a tenth after a breakpoint. These two bound how often, so that chatter cannot stall it.
const POINTS_AFTER_AN_EDGE: u32 = 3;
const MAX_TRIES: u32 = 3;
/// No breakpoint is set for an edge once the step is this share of the largest.
const SHORTEST_STEP: f64 = 1e-7;
/// Two times that differ by less than this share are the same to ngspice.
const TIME_ROUNDING: f64 = 1e-13;

/// Where a job needs breakpoints.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct BreakpointPlan {
    /// Waveforms each of whose corners is one.
    pub corners_of: Vec<Waveform>,
    /// The columns of the rows whose values pass 0 where the circuit jumps.
    pub edge_columns: Vec<usize>,
    /// The analysis's largest step, in s.
    pub largest_step: f64,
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
    /// When it last passed 0.
    passed_at: f64,
    points_since: u32,
    /// How many times breakpoints were set since it began to approach 0.
    tries: u32,
    /// When it was last expected to get there.
    expected_at: f64,
}

impl Breakpoints {
    pub fn new(plan: BreakpointPlan) -> Self {
        let (latest_corners, edges) =
            (vec![0.0; plan.corners_of.len()], vec![Edge::default(); plan.edge_columns.len()]);
        Self { plan, latest_corners, edges, last_time: None }
    }

    /// Takes an accepted row, which starts with its time, and adds the breakpoints that are now due.
    pub fn after(&mut self, row: &[f64], breakpoints: &mut Vec<f64>) {
        let (time, largest_step) = (row[0], self.plan.largest_step);
        for (waveform, latest) in self.plan.corners_of.iter().zip(&mut self.latest_corners) {
            // ngspice merges breakpoints that are nearer than this.
            let least_gap = (4.0 * TIME_ROUNDING * time).max(1e-9 * largest_step);
            if *latest < time + least_gap {
                // A corner may come out a few roundings later when it is counted from another cycle.
                let passed = time.max(*latest) * (1.0 + 8.0 * f64::EPSILON);
                *latest = waveform.next_corner(passed).map_or(f64::MAX, |at| at.max(time + 2.0 * least_gap));
                breakpoints.push(*latest);
            }
        }
        let step = time - self.last_time.replace(time).unwrap_or(time);
        for (edge, &column) in self.edges.iter_mut().zip(&self.plan.edge_columns) {
            let Some(time_left) = edge.approach(time, row[column], step, largest_step) else { continue };
            // The step after a breakpoint is backward Euler, which applies the circuit's new state from the step's
            // start. So one breakpoint puts the edge in its place, and a second only sharpens the waveform.
            breakpoints.push(time + (1.0 - MARGIN) * time_left);
            if step > LONG_STEP * (time - edge.passed_at) {
                breakpoints.push(time + time_left + MARGIN * step);
            }
        }
    }
}

impl Edge {
    /// The time that is left until the value passes 0, if the next step would hold that.
    fn approach(&mut self, time: f64, value: f64, step: f64, largest_step: f64) -> Option<f64> {
        let before = std::mem::replace(&mut self.value, value);
        if (before > 0.0) != (value > 0.0) {
            *self = Self { value, passed_at: time, ..Self::default() };
            return None;
        }
        self.points_since += 1;
        if value.abs() >= before.abs() {
            self.tries = 0;
            return None;
        }
        let time_left = step * value / (before - value);
        let is_due = (0.02 * step..(2.0 * step).min(largest_step)).contains(&time_left);
        let is_worthwhile = step > (WORTHWHILE_STEP * (time - self.passed_at)).max(SHORTEST_STEP * largest_step);
        let may_try = self.tries < MAX_TRIES && self.points_since >= POINTS_AFTER_AN_EDGE && time >= self.expected_at;
        if !(is_due && is_worthwhile && may_try) {
            return None;
        }
        self.tries += 1;
        self.expected_at = time + time_left;
        Some(time_left)
    }
}
