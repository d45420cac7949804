//! Capacitance and ESR straight from a log, as a laboratory works them out, with no model.

use crate::record::Record;
use crate::record::step_times::{charge_of_step, sudden_rows};
use scspice_cell::{Cell, Core, Span};
use scspice_common::Line;
use scspice_measure::statistics::{median, range};
use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

/// The rows round a step are widened until noise leaves this relative error in the ESR.
const WANTED_ERROR: f64 = 0.04;
/// The numbers of rows on each side of a step that are tried.
const HALF_WIDTHS: [usize; 8] = [2, 4, 8, 16, 32, 64, 128, 256];
/// The capacitance is taken between these shares of a leg's charge, clear of the transients at its ends.
const MIDDLE_OF_LEG: [f64; 2] = [0.2, 0.8];
/// Cycles lose charge if this share of all that flows does not come back.
const MIN_LOST_SHARE: f64 = 0.002;
/// Leakage of more than this share of the peak current is taken off before a capacitance is read.
const HEAVY_LEAKAGE: f64 = 0.1;
/// A cell's settled capacitance and one leg's charge over voltage agree within this factor.
pub const CAPACITANCE_FACTOR: f64 = 1.25;
/// What may lie anywhere within a known range counts as having this many standard errors across it.
pub const ERRORS_IN_AN_INTERVAL: f64 = 2.5;
/// Rows further apart than this many times the cell's R·C do not show its ESR.
const MAX_INTERVAL_OVER_TIME_CONSTANT: f64 = 1.5;

/// Charge over voltage, along one charge or discharge.
#[derive(Clone, Copy, Debug)]
pub struct DirectCapacitance {
    /// The capacitance, in F.
    pub value: f64,
    /// The standard error that noise in the voltage leaves, in F.
    pub error: f64,
    /// The lowest and the highest voltage that it spans, in V.
    pub voltages: [f64; 2],
    /// How long the charge flowed for, with any rest that is included, in s.
    pub duration: f64,
    /// Whether the voltage was read after the rest that follows, so that slow capacitance is included.
    pub is_after_rest: bool,
}

/// The change of voltage over the change of current, where the current steps or turns.
#[derive(Clone, Copy, Debug)]
pub struct DirectResistance {
    /// The resistance, in Ω. Rows that are too far apart can make it 0 or less.
    pub value: f64,
    /// The standard error that noise leaves, in Ω.
    pub error: f64,
    /// The voltage at the steps, in V.
    pub voltage: f64,
    /// The time between the rows at a step, in s.
    pub interval: f64,
    /// The time that the rows after a step cover, in s.
    pub duration: f64,
    /// The interval over the capacitance, in Ω: a step that came that much later looks like so much less resistance.
    pub hidden_by_timing: f64,
    /// Whether the steps are turns of a smooth sweep, whose times the voltage gives exactly.
    pub is_timed: bool,
    /// The charge that all steps would move in one interval, as a share of all the charge that flows.
    pub charge_in_doubt: f64,
}

/// What one log shows without a model.
#[derive(Clone, Debug, Default)]
pub struct DirectFigures {
    /// Those of the largest discharge, then those of the largest charge. Any with heavy leakage taken off come first.
    pub capacitances: Vec<DirectCapacitance>,
    pub resistance: Option<DirectResistance>,
    /// The resistance across the cell, in Ω, that would take the charge which the log's cycles lose, if they lose any.
    pub leakage: Option<f64>,
}

impl DirectFigures {
    pub fn of(record: &Record) -> Self {
        let charges = record.charges();
        let step = StepRegression::best(record, &charges);
        let resistance = step.as_ref().map_or(0.0, |step| step.resistance.max(0.0));
        let mut capacitances = leg_capacitances(record, &charges, resistance);
        let leakage = leakage(record, &charges, resistance);
        if let Some(leakage) =
            leakage.filter(|leakage| record.voltage_range[1] / leakage > HEAVY_LEAKAGE * record.peak_current)
        {
            let mut stored = record.driven_by_current();
            stored.samples.iter_mut().for_each(|sample| sample.current -= sample.voltage / leakage);
            capacitances.splice(0..0, leg_capacitances(&stored, &stored.charges(), resistance));
        }
        let resistance = step.zip(capacitances.first()).map(|(step, found)| step.figure(record, &charges, found.value));
        Self { capacitances, resistance, leakage }
    }
}

fn leg_capacitances(record: &Record, charges: &[f64], resistance: f64) -> Vec<DirectCapacitance> {
    let mut capacitances = Vec::new();
    for rows in [-1.0, 1.0].into_iter().filter_map(|direction| largest_leg(record, charges, direction)) {
        let leg = Leg { record, charges, rows, resistance };
        capacitances.extend(leg.under_load().into_iter().chain(leg.after_rest()));
    }
    capacitances.retain(|capacitance| capacitance.value > 0.0 && capacitance.value.is_finite());
    capacitances
}

/// R = ∫ v dt / Q, from the first time that the voltage behind the ESR passes the middle of its range to the last.
fn leakage(record: &Record, charges: &[f64], resistance: f64) -> Option<f64> {
    let (samples, [low, high]) = (&record.samples, record.voltage_range);
    let is_above = |row: usize| samples[row].voltage - resistance * samples[row].current > (low + high) / 2.0;
    let mut passes = (1..samples.len()).filter(|&row| is_above(row) != is_above(row - 1));
    let (first, last) = (passes.next()?, passes.next_back()?);
    if (first..=last).any(|row| record.is_held(row)) {
        return None;
    }
    let lost = charges[last] - charges[first];
    let throughput: f64 = charges[first..=last].windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum();
    let row_charge = record.peak_current * record.interval(first).max(record.interval(last));
    let voltage_integral: f64 = (first + 1..=last).map(|row| samples[row].voltage * record.interval(row)).sum();
    (lost > (MIN_LOST_SHARE * throughput).max(row_charge) && voltage_integral > 0.0).then(|| voltage_integral / lost)
}

impl DirectCapacitance {
    /// A cell's settled capacitance over the same voltages, in F, at a temperature in °C.
    ///
    /// A constant-phase element never settles, so it is taken at this leg's speed: C = q·T^(1 − d) / sin(d·π/2).
    pub fn of_cell(&self, cell: &Cell, temperature: f64) -> f64 {
        let at = |voltage: f64| match cell.small_signal(voltage, temperature).core {
            Core::Porous { q, d, .. } => q * self.duration.powf(1.0 - d) / (d * FRAC_PI_2).sin(),
            Core::Branches(_) | Core::Ladder(_) | Core::Relaxation { .. } => cell.capacitance(voltage, temperature),
        };
        let [low, high] = self.voltages;
        [0.125, 0.375, 0.625, 0.875].map(|share| at(Span { low, high }.at(share))).iter().sum::<f64>() / 4.0
    }
}

impl DirectResistance {
    /// Whether the rows are close enough to tell the ESR's drop from the capacitor's.
    pub fn is_resolved(&self) -> bool {
        self.resolves(self.value + 2.0 * self.error)
    }

    /// Whether the rows are close enough for an ESR of `resistance` Ω.
    pub fn resolves(&self, resistance: f64) -> bool {
        self.hidden_by_timing < MAX_INTERVAL_OVER_TIME_CONSTANT * resistance
    }

    /// The standard error, in Ω, of an ESR of `resistance` Ω for not knowing when between two rows a step came.
    pub fn timing_error(&self, resistance: f64) -> f64 {
        let share = if self.is_timed { (self.hidden_by_timing / resistance).min(1.0) } else { 1.0 };
        share * self.hidden_by_timing / ERRORS_IN_AN_INTERVAL
    }
}

/// The least-squares fit of v = v₀ + R·i + q/C to the rows round every step, each step with a v₀ of its own.
struct StepRegression {
    /// R, in Ω.
    resistance: f64,
    /// The standard error of R, in Ω.
    error: f64,
    /// 1/C, in 1/F.
    elastance: f64,
    /// The first row after each step, and the rows round it.
    windows: Vec<(usize, Range<usize>)>,
}

impl StepRegression {
    /// The narrowest regression that noise allows, since a wider one takes in slow resistance.
    fn best(record: &Record, charges: &[f64]) -> Option<Self> {
        let steps = steps(record);
        let mut all = Vec::new();
        for half_width in HALF_WIDTHS {
            let Some(found) = Self::over(record, charges, &steps, half_width) else { continue };
            let hidden = record.interval(steps[0]) * found.elastance;
            if found.error < WANTED_ERROR * found.resistance.max(hidden) {
                return Some(found);
            }
            all.push(found);
        }
        let least_error = all.iter().map(|found| found.error).fold(f64::INFINITY, f64::min);
        all.into_iter().find(|found| found.error <= 1.5 * least_error)
    }

    fn over(record: &Record, charges: &[f64], steps: &[usize], half_width: usize) -> Option<Self> {
        let (samples, mut windows) = (&record.samples, Vec::<(usize, Range<usize>)>::new());
        // Each of these sums the product of two deviations from a window's mean, in current (i), charge (q) or
        // voltage (v).
        let [mut ii, mut iq, mut qq, mut iv, mut qv, mut count] = [0.0; 6];
        for &step in steps {
            let taken = windows.last().map_or(0, |(_, window)| window.end);
            if step <= taken {
                continue;
            }
            let end = (step.max(record.first_scored) + half_width).min(samples.len());
            let window = step.saturating_sub(half_width).max(taken)..end;
            let rows = Vec::from_iter(
                window.clone().filter(|&row| (row == 0 && record.starts_before_the_load) || record.is_scored(row)),
            );
            let mean = |of: &dyn Fn(usize) -> f64| rows.iter().map(|&row| of(row)).sum::<f64>() / rows.len() as f64;
            let means =
                [mean(&|row| samples[row].current), mean(&|row| charges[row]), mean(&|row| samples[row].voltage)];
            for &row in &rows {
                let (i, q, v) =
                    (samples[row].current - means[0], charges[row] - means[1], samples[row].voltage - means[2]);
                ii += i * i;
                iq += i * q;
                qq += q * q;
                iv += i * v;
                qv += q * v;
                count += 1.0;
            }
            windows.push((step, window));
        }
        // This is the part of the current's variation that the charge does not share.
        let leverage = ii - iq * iq / qq;
        if leverage.is_nan() || leverage <= 1e-9 * ii {
            return None;
        }
        let resistance = (iv - qv * iq / qq) / leverage;
        let scatter = record.voltage_noise.hypot(resistance * record.current_noise) / leverage.sqrt();
        // Noise in the current also draws the estimate toward 0.
        let bias = resistance * count * record.current_noise.powi(2) / leverage;
        Some(Self { resistance, error: scatter.hypot(bias), elastance: (qv - resistance * iq) / qq, windows })
    }

    fn figure(&self, record: &Record, charges: &[f64], capacitance: f64) -> DirectResistance {
        let samples = &record.samples;
        let typical = |of: &dyn Fn(usize, usize) -> f64| {
            median(self.windows.iter().map(|(step, window)| of(*step, window.end - 1))).unwrap_or(0.0)
        };
        let interval = typical(&|step, _| record.interval(step));
        let throughput: f64 = charges.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum();
        DirectResistance {
            value: self.resistance,
            error: self.error,
            voltage: typical(&|step, _| samples[step].voltage),
            duration: typical(&|step, last| samples[last].time - samples[step - 1].time),
            hidden_by_timing: interval / capacitance,
            is_timed: record.is_smooth_sweep(),
            charge_in_doubt: sudden_rows(record).map(|row| charge_of_step(record, row)).sum::<f64>() / throughput,
            interval,
        }
    }
}

/// The rows at which the current has stepped, or has passed from one direction to the other.
fn steps(record: &Record) -> Vec<usize> {
    let (mut steps, mut direction) = (Vec::from_iter(sudden_rows(record)), record.direction(0));
    for row in (1..record.samples.len()).filter(|&row| record.direction(row) != 0.0) {
        let is_clear_of_noise = record.samples[row].current.abs() > 5.0 * record.current_noise;
        if is_clear_of_noise && std::mem::replace(&mut direction, record.direction(row)) == -record.direction(row) {
            steps.push(row);
        }
    }
    steps.retain(|&row| record.starts_before_the_load || row > record.first_scored);
    steps.sort_unstable();
    steps.dedup();
    steps
}

/// The stretch that moves the most charge in one direction, from the row before its load to the last row of it. It may
/// have rests within it.
fn largest_leg(record: &Record, charges: &[f64], direction: f64) -> Option<Range<usize>> {
    let rows = Vec::from_iter(1..record.samples.len());
    let stretches = rows.split(|&row| record.direction(row) == -direction || record.is_held(row));
    let loaded = |stretch: &[usize]| {
        let is_loaded = |row: &&usize| record.direction(**row) == direction;
        Some(stretch.iter().find(is_loaded)? - 1..stretch.iter().rfind(is_loaded)? + 1)
    };
    let charge = |leg: &Range<usize>| (charges[leg.end - 1] - charges[leg.start]).abs();
    let largest = stretches.filter_map(loaded).max_by(|a, b| charge(a).total_cmp(&charge(b)))?;
    let [least, most] = range(charges.iter().copied())?;
    (charge(&largest) > 0.1 * (most - least)).then_some(largest)
}

/// One charge or discharge.
struct Leg<'a> {
    record: &'a Record,
    charges: &'a [f64],
    rows: Range<usize>,
    /// The ESR, in Ω, or 0 if it is not known.
    resistance: f64,
}

impl Leg<'_> {
    /// The voltage behind the ESR, in V.
    fn inner_voltage(&self, row: usize) -> f64 {
        self.record.samples[row].voltage - self.resistance * self.record.samples[row].current
    }

    /// The slope of the voltage against the charge over the middle of the leg. After a step of the voltage that middle
    /// is flat, and the whole leg is taken.
    fn under_load(&self) -> Option<DirectCapacitance> {
        let (samples, charges, first, last) = (&self.record.samples, self.charges, self.rows.start, self.rows.end - 1);
        let share = |row: usize| (charges[row] - charges[first]) / (charges[last] - charges[first]);
        let [from, to] = MIDDLE_OF_LEG;
        let middle = Vec::from_iter(self.rows.clone().filter(|&row| (from..=to).contains(&share(row))));
        let [early, .., late] = middle[..] else { return self.between(first, last, false) };
        let travel = |from: usize, to: usize| (samples[to].voltage - samples[from].voltage).abs();
        let is_fading = samples[late].current.abs() < 0.5 * samples[early].current.abs();
        if is_fading && travel(early, late) < 0.2 * travel(first, last) {
            return self.between(first, last, false);
        }
        let line = Line::through(middle.iter().map(|&row| (charges[row], self.inner_voltage(row))));
        Some(DirectCapacitance {
            value: 1.0 / line.slope,
            error: line.slope_error(self.record.voltage_noise) / line.slope.powi(2),
            voltages: range([early, late].map(|row| line.at(charges[row])))?,
            duration: samples[last].time - samples[first].time,
            is_after_rest: false,
        })
    }

    /// From the start of the leg to the end of the rest after it, if that lasts at least half as long as the leg.
    fn after_rest(&self) -> Option<DirectCapacitance> {
        let (record, first, last) = (self.record, self.rows.start, self.rows.end - 1);
        let is_at_rest = |&row: &usize| record.direction(row) == 0.0 && !record.is_held(row);
        let rested = (self.rows.end..record.samples.len()).take_while(is_at_rest).last()?;
        let time = |row: usize| record.samples[row].time;
        (time(rested) - time(last) >= 0.5 * (time(last) - time(first))).then(|| self.between(first, rested, true))?
    }

    fn between(&self, first: usize, last: usize, is_after_rest: bool) -> Option<DirectCapacitance> {
        let travel = self.inner_voltage(last) - self.inner_voltage(first);
        let value = (self.charges[last] - self.charges[first]) / travel;
        Some(DirectCapacitance {
            value,
            error: (value * std::f64::consts::SQRT_2 * self.record.voltage_noise / travel).abs(),
            voltages: range([first, last].map(|row| self.inner_voltage(row)))?,
            duration: self.record.samples[last].time - self.record.samples[first].time,
            is_after_rest,
        })
    }
}
