//! How long a step may be, and where it must end.

use super::{ErrorControl, Solver};
use crate::solver::drive::Drive;
use crate::solver::error::SolverError;
use crate::solver::implicit::SMALL_SIGNAL;
use crate::solver::port::{HighestCell, Port};
use crate::solver::statistics::RunStatistics;
use crate::solver::stop::Stop;
use crate::solver::tableau::{EMBEDDED_WEIGHTS, WEIGHTS};
use scspice_common::roots::{self, Evaluation};

/// A mode that is too fast for a step shows in the error estimate with only a seventh of its amplitude, so this many
/// times the estimate bounds that amplitude.
const FAST_MODE_FACTOR: f64 = 10.0;

/// The most steps that are attempted to locate a stop.
const MAX_ROOT_ITERATIONS: usize = 60;

/// What came of trying a step in closed form.
enum ClosedFormOutcome {
    Taken,
    /// The step may hold an extreme, which only steps that follow every transient will find.
    NearAnExtreme,
    NotApplicable,
}

impl Solver {
    /// Takes one step toward `target` s, or to where one of `stops` is met. Returns the position of that stop.
    pub(in crate::solver) fn step_adaptive(
        &mut self,
        target: f64,
        control: ErrorControl,
        stops: &[Stop],
    ) -> Result<Option<usize>, SolverError> {
        let charger = self.drive;
        let Drive::Limited { current, power, voltage } = charger else {
            return self.step_under_smooth_drive(target, control, stops);
        };
        if self.port.voltage >= voltage || charger.source_resistance(self.port.voltage).is_some() {
            return self.step_under_smooth_drive(target, control, stops);
        }
        // The error estimate can miss the corner where a charger meets its voltage, so the step ends there.
        self.drive = Drive::Limited { current, power, voltage: f64::MAX };
        let met_index = self.step_under_smooth_drive(target, control, &[&[Stop::Above(voltage)], stops].concat());
        self.drive = charger;
        // The corner stands before the caller's stops, and is none of them.
        Ok(met_index?.and_then(|index| index.checked_sub(1)))
    }

    /// Does what [`Self::step_adaptive`] does, for a drive that has no corner within the step.
    fn step_under_smooth_drive(
        &mut self,
        target: f64,
        control: ErrorControl,
        stops: &[Stop],
    ) -> Result<Option<usize>, SolverError> {
        // An error dies away only as far as the circuit stays linear, which a diode or a threshold denies.
        let has_corners = self.supplies != [None; 2] || self.circuit.has_thresholds();
        let mut follows_transients = control == ErrorControl::AtEveryStep || self.has_thermal_model || has_corners;
        if !follows_transients {
            match self.step_closed_form(target, stops) {
                ClosedFormOutcome::Taken => return Ok(None),
                ClosedFormOutcome::NearAnExtreme => follows_transients = true,
                ClosedFormOutcome::NotApplicable => {}
            }
        }
        let mut length_to_turning_point = None;
        let remaining = target - self.time;
        let min_length = (4.0 * f64::EPSILON * self.time).max(1e-18);
        loop {
            let steps_left = (remaining / self.next_length.max(min_length) - 0.05).ceil().max(1.0);
            let even_length = if steps_left < 1e6 { remaining / steps_left } else { self.next_length.max(min_length) };
            let length = length_to_turning_point.take().unwrap_or(even_length);
            let Some(port) = self.attempt(length) else {
                if length <= min_length.max(1e-10 * self.time) {
                    return Err(self.diagnose_failure(self.drive));
                }
                self.next_length = 0.25 * length;
                continue;
            };
            // An error has until the target or the nearest stop to die away.
            let mut decay_time = if follows_transients { 0.0 } else { remaining - length };
            for stop in stops {
                let (before, after) = (stop.distance(&self.port), stop.distance(&port));
                decay_time = decay_time.min(0.3 * length * after.max(0.0) / (before - after).abs().max(1e-300));
            }
            let tolerance = self.tolerance(&port);
            let error_ratio = self.error_ratio(length, decay_time, tolerance);
            let growth = (0.9 / error_ratio.sqrt().sqrt()).clamp(0.1, 6.0);
            if error_ratio > 1.0 && length > 2.0 * min_length {
                self.next_length = length * growth;
                continue;
            }
            if let Some(statistics) = &self.statistics
                && let Some(fraction) = statistics.turning_point(stops, 2.0 * tolerance)
                && length > 1e3 * min_length
            {
                length_to_turning_point = Some(fraction * length);
                continue;
            }
            // A step that the target cut short says nothing against a longer one.
            let was_cut_short = growth > 1.0 && steps_left == 1.0;
            self.next_length = (length * growth).max(if was_cut_short { self.next_length } else { 0.0 });
            return self.commit_up_to_stop(target, length, port, stops);
        }
    }

    /// Takes the step last attempted, shortened to the first of `stops` that it meets. Returns that stop's position.
    #[inline]
    fn commit_up_to_stop(
        &mut self,
        target: f64,
        mut length: f64,
        mut port: Port,
        stops: &[Stop],
    ) -> Result<Option<usize>, SolverError> {
        let mut met_index = None;
        for (index, stop) in stops.iter().enumerate() {
            if stop.is_met(&port) {
                (length, port) = self.locate_stop(stop, length, port)?;
                met_index = Some(index);
            }
        }
        let reaches_target = length == target - self.time;
        self.commit(length, port);
        if reaches_target {
            self.time = target;
        }
        Ok(met_index)
    }

    /// Goes to `target` s at once, if the states have a closed form and no stop or extreme lies on the way.
    fn step_closed_form(&mut self, target: f64, stops: &[Stop]) -> ClosedFormOutcome {
        let (Drive::Current(current), [cell]) = (self.drive, &mut self.circuit.cells[..]) else {
            return ClosedFormOutcome::NotApplicable;
        };
        let Some(sections) = cell.closed_form_sections() else { return ClosedFormOutcome::NotApplicable };
        if self.statistics.as_deref().is_some_and(RunStatistics::tracks_wear) {
            return ClosedFormOutcome::NotApplicable;
        }
        let length = target - self.time;
        let (start_voltage, end_current) = (self.port.voltage, current + self.ramp * length);
        self.history.copy_from_slice(&self.states);
        let step = sections.step_closed_form(
            length,
            current,
            self.ramp,
            start_voltage,
            &mut self.history,
            &mut self.deviation,
        );
        let port_at = |voltage: f64| Port {
            voltage,
            current: end_current,
            highest_cell: HighestCell { index: 0, voltage },
            lowest_cell_voltage: voltage,
            ..self.port
        };
        let meets_a_stop = |voltage: f64| stops.iter().any(|stop| stop.is_met(&port_at(voltage)));
        if !(step.voltage + step.work).is_finite() || meets_a_stop(step.voltage) {
            return ClosedFormOutcome::NotApplicable;
        }
        let upper_bound = start_voltage + if current.max(end_current) > 0.0 { step.overshoot } else { 0.0 };
        let lower_bound = start_voltage - if current.min(end_current) < 0.0 { step.undershoot } else { 0.0 };
        let margin = self.accuracy * (self.voltage_range.high - self.voltage_range.low);
        let passes_an_extreme = |statistics: &RunStatistics| {
            upper_bound > statistics.max_voltage.max(step.voltage) + margin
                || lower_bound < statistics.min_voltage.min(step.voltage) - margin
        };
        if meets_a_stop(upper_bound)
            || meets_a_stop(lower_bound)
            || self.statistics.as_deref().is_some_and(passes_an_extreme)
        {
            return ClosedFormOutcome::NearAnExtreme;
        }
        sections.accept_closed_form();
        std::mem::swap(&mut self.states, &mut self.history);
        self.port = port_at(step.voltage);
        self.time = target;
        self.drive = Drive::Current(end_current);
        self.attempted_steps += 1;
        self.has_stale_slopes = true;
        if let Some(statistics) = &mut self.statistics {
            statistics.add_integrals(step.work, step.joule_integral);
        }
        self.record_extremes();
        ClosedFormOutcome::Taken
    }

    /// The step length at which `stop` is met, and the pins there. A step of `length` s has passed it and gave `port`.
    fn locate_stop(&mut self, stop: &Stop, length: f64, mut port: Port) -> Result<(f64, Port), SolverError> {
        let before = Evaluation { argument: 0.0, value: stop.distance(&self.port) };
        let after = Evaluation { argument: length, value: stop.distance(&port) };
        let tolerance = 1e-10 * (before.value - after.value);
        let length = roots::illinois::<SolverError>(before, after, tolerance, MAX_ROOT_ITERATIONS, |length| {
            port = self.attempt(length).ok_or_else(|| self.diagnose_failure(self.drive))?;
            Ok(stop.distance(&port))
        })?;
        Ok((length, stop.snap_to_level(port)))
    }

    /// The last attempt's error over the tolerance. Statistics need what happens within the step too.
    fn error_ratio(&mut self, length: f64, decay_time: f64, tolerance: f64) -> f64 {
        let is_voltage_driven = self.drive.source_resistance(self.port.voltage).is_some();
        if self.statistics.is_none() {
            let is_at_voltage_limit = is_voltage_driven && matches!(self.drive, Drive::Limited { .. });
            let decay_time = if is_at_voltage_limit { 0.0 } else { decay_time };
            return self.estimate_error(length, decay_time, tolerance) / tolerance;
        }
        let mut error = self.estimate_error(length, 0.0, tolerance);
        let needs_transients =
            |statistics: &RunStatistics| is_voltage_driven || statistics.may_hide_an_extreme(FAST_MODE_FACTOR * error);
        if decay_time > 0.0 && error > 0.01 * tolerance && !self.statistics().is_some_and(needs_transients) {
            error = self.estimate_error(length, decay_time, tolerance);
        }
        let of_integrals =
            self.statistics().map_or(0.0, |statistics| statistics.error_ratio(tolerance, self.instant_resistance));
        let audit = self.audit.as_ref().filter(|audit| audit.steps_left > 0);
        let of_heat = audit.map_or(0.0, |audit| audit.error_ratio(length, tolerance.powi(2) / self.instant_resistance));
        of_integrals.max(of_heat).max(error / tolerance)
    }

    /// The part, in V, of the last attempt's error that is left after `decay_time` s.
    fn estimate_error(&mut self, length: f64, decay_time: f64, tolerance: f64) -> f64 {
        let (deviation, deviation_slopes) = (&mut self.deviation, &mut self.deviation_slopes);
        deviation.fill(0.0);
        for ((weight, embedded), stage_slopes) in WEIGHTS.iter().zip(EMBEDDED_WEIGHTS).zip(&self.slopes) {
            for (sum, slope) in deviation.iter_mut().zip(stage_slopes) {
                *sum += length * (weight - embedded) * slope;
            }
        }
        let small_signal_drive = match self.drive {
            Drive::Source { resistance, .. } => Drive::Source { voltage: 0.0, resistance },
            Drive::Current(_) | Drive::Power(_) | Drive::Limited { .. } => Drive::Current(0.0),
        };
        let mut error = self.circuit.voltage_norm(deviation);
        // Two steps of backward Euler damp the error less than the network does, which errs on the safe side.
        for _ in 0..2 {
            if decay_time <= 0.0 || error < 1e-3 * tolerance {
                break;
            }
            let equivalent = self.circuit.reduce(0.5 * decay_time, deviation, SMALL_SIGNAL);
            let current = small_signal_drive.current_into(equivalent).unwrap_or(0.0);
            self.circuit.back_substitute(equivalent.voltage(current), current, deviation, deviation_slopes);
            for (state, slope) in deviation.iter_mut().zip(&*deviation_slopes) {
                *state += 0.5 * decay_time * slope;
            }
            error = self.circuit.voltage_norm(deviation);
        }
        if error.is_nan() { f64::INFINITY } else { error }
    }
}
