//! The native solver under the current that ngspice found, and the figures of that waveform.

use crate::cells::CellUse;
use crate::outcome::Range;
use crate::subject::Starting;
use crate::supply::Setup;
use crate::{Check, Figures};
use scspice_network::solver::{DEFAULT_ACCURACY, Solver, Start, Stuck};

/// How many roundings may add up in one solution of the matrix.
const ROUNDINGS: f64 = 4.0;

/// A cell that warms by less, in K, is judged as if it had warmed by this.
const MIN_WARMING: f64 = 1.0;

#[derive(Clone, Copy, Default)]
struct Point {
    time: f64,
    voltage: f64,
    current: f64,
    /// The native voltage without the inductance's.
    inner: f64,
}

pub struct Replay {
    solver: Solver,
    /// The voltage of a source in series with a cell that starts empty.
    offset: f64,
    /// The last point, and the one before.
    past: [Option<Point>; 2],
    error: f64,
    /// The first voltage and the native one, if they are far apart.
    pub false_start: Option<[f64; 2]>,
    /// How far that is: in V, and in V for each ampere.
    start_allowance: [f64; 2],
    pub voltages: Range,
    /// Without the inductance's, which in a converter would hide a wrong resistance.
    inner_voltages: Range,
    /// In F, if the library may have it between two nodes that are not the ground.
    floating_capacitance: f64,
    first_energy: f64,
    /// ∫ i dt, ∫ i² dt, and ∫ v·i dt in and out.
    integrals: [f64; 4],
    ripple: Option<Ripple>,
    /// The native ones, and the largest differences from those and from the twin's.
    temperatures: Range,
    temperature_errors: [Option<f64>; 2],
}

impl Replay {
    /// With `offset`, the cell starts empty behind a source of its initial voltage.
    pub fn new(cell: &CellUse, setup: &Setup, offset: bool) -> Self {
        let (network, size) = (cell.network(setup.model, setup.temperature), setup.model.nominal());
        let solver = Solver::new(
            &network,
            setup.model.bank(),
            if offset { Start::default() } else { cell.start },
            DEFAULT_ACCURACY,
        );
        let period = setup.deck.period;
        Self {
            false_start: None,
            temperatures: Range::EMPTY,
            temperature_errors: [None; 2],
            inner_voltages: Range::EMPTY,
            floating_capacitance: if setup.starting() == Starting::ByParameter {
                0.0
            } else {
                size.capacitance * cell.scales[0]
            },
            start_allowance: [0.01 * size.rated_voltage, size.resistance * cell.scales[1]],
            first_energy: solver.stored_energy(),
            solver,
            offset: if offset { cell.start.voltage } else { 0.0 },
            past: [None; 2],
            error: 0.0,
            voltages: Range::EMPTY,
            integrals: [0.0; 4],
            ripple: period.map(|period| Ripple {
                period,
                count: 0.0,
                first: [0.0; 2],
                ranges: [Range::EMPTY; 2],
                sums: [0.0; 2],
            }),
        }
    }

    /// Takes ngspice's next point, and returns the native voltage there.
    pub fn take(&mut self, time: f64, voltage: f64, current: f64) -> Result<f64, Stuck> {
        if self.past[0].is_none() {
            // Under UIC the first point lies after time zero, and ngspice has held its current since.
            self.solver.follow(0.0, current)?;
        }
        self.solver.follow(time, current)?;
        let point = Point { time, voltage, current, inner: self.solver.voltage_behind_inductance() + self.offset };
        let native = point.inner + self.inductive_voltage(point);
        // The operating point is held by clamps of 1e10 S, whose rounding shows. It is judged as the start.
        if time > 0.0 {
            self.error = self.error.max((voltage - native).abs() - self.rounding(point));
        }
        self.inner_voltages.take(point.inner);
        self.voltages.take(voltage);
        let allowed = self.start_allowance[0] + self.start_allowance[1] * current.abs() + (native - point.inner).abs();
        if self.past[0].is_none() && (voltage - native).abs() > allowed {
            self.false_start = Some([voltage, native]);
        }
        let last = self.past[0].unwrap_or(Point { time: 0.0, ..point });
        let (length, mean) = (time - last.time, (current + last.current) / 2.0);
        let work = length
            * (mean * (point.inner + last.inner) / 2.0 + (current - last.current) * (point.inner - last.inner) / 12.0);
        let parts = [
            length * mean,
            length * (mean * mean + (current - last.current).powi(2) / 12.0),
            work.max(0.0),
            (-work).max(0.0),
        ];
        self.integrals.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
        self.ripple.iter_mut().for_each(|ripple| ripple.take(time, [voltage, current]));
        self.past = [Some(point), self.past[0]];
        Ok(native)
    }

    /// In V; it matters only in steps of picoseconds. Over a step h, ngspice loses ε·v·2C/h of the current in a floating
    /// capacitor, of which the inductance makes 2L/h. And h itself is known to ε·t, which shows in a spike of L·di/dt.
    fn rounding(&self, now: Point) -> f64 {
        let [last, older] = self.past.map(Option::unwrap_or_default);
        let step = (now.time - last.time).min(if last.time > 0.0 { last.time - older.time } else { f64::MAX });
        let within = (now.voltage - self.offset).abs().max((last.voltage - self.offset).abs());
        let impedance = 2.0 * self.solver.inductance() / step + self.start_allowance[1];
        let spike = (now.voltage - now.inner).abs() + (last.voltage - last.inner).abs();
        let lost = within * 2.0 * self.floating_capacitance * impedance + spike * now.time;
        if step > 0.0 { ROUNDINGS * f64::EPSILON * lost / step } else { 0.0 }
    }

    /// L·di/dt, which samples alone do not fix at a corner of the current.
    ///
    /// ngspice picks backward Euler, the trapezoidal rule or Gear's second order step by step, and does not say which.
    /// So all three are formed and the nearest is taken. A wrong inductance or resistance meets none of them.
    fn inductive_voltage(&self, now: Point) -> f64 {
        let (inductance, last) = (self.solver.inductance(), self.past[0].unwrap_or_default());
        let slope = |from: Point, to: Point| inductance * (to.current - from.current) / (to.time - from.time);
        if inductance == 0.0 || now.time <= last.time {
            return 0.0;
        }
        let euler = slope(last, now);
        let trapezoidal = 2.0 * euler - (last.voltage - last.inner);
        let gear = self.past[1].map_or(euler, |older| {
            euler + (euler - slope(older, last)) * (now.time - last.time) / (now.time - older.time)
        });
        let miss = |candidate: &f64| (now.voltage - now.inner - candidate).abs();
        [euler, trapezoidal, gear].into_iter().min_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap_or(euler)
    }

    /// Takes ngspice's temperature at the last point, and its twin's if there is one. Returns the native one.
    pub fn take_temperature(&mut self, found: f64, twin: Option<f64>) -> f64 {
        let native = self.solver.temperatures().next().unwrap_or(found);
        self.temperatures.take(native);
        for (error, other) in self.temperature_errors.iter_mut().zip([Some(native), twin]) {
            *error = other.map(|other| (found - other).abs().max(error.unwrap_or(0.0)));
        }
        native
    }

    /// Against the native solver and against the twin, as far as they were compared.
    pub fn temperature_checks(&self, instance: &str) -> impl Iterator<Item = Check> {
        let swing = self.temperatures.swing().max(MIN_WARMING);
        let check = move |(error, against): (Option<f64>, _)| {
            Some(Check::new(format!("{instance} temperature"), against, "K", error?, swing))
        };
        self.temperature_errors.into_iter().zip(["native", "live"]).filter_map(check)
    }

    pub fn check(&self, instance: &str) -> Check {
        Check::new(format!("{instance} voltage"), "native", "V", self.error, self.inner_voltages.swing())
    }

    pub fn figures(&self, instance: &str) -> Figures {
        let ([charge, squares, energy_in, energy_out], last) = (self.integrals, self.past[0].unwrap_or_default());
        let ripple = |k: usize| {
            self.ripple.as_ref().filter(|ripple| ripple.count >= 2.0).map(|ripple| ripple.sums[k] / ripple.count)
        };
        Figures {
            instance: instance.into(),
            final_voltage: last.voltage,
            lowest_voltage: self.voltages.0,
            highest_voltage: self.voltages.1,
            voltage_ripple: ripple(0),
            current_ripple: ripple(1),
            mean_current: charge / last.time,
            rms_current: (squares / last.time).sqrt(),
            highest_temperature: self.temperature_errors[0].map(|_| self.temperatures.1),
            energy_in,
            energy_out,
            loss: energy_in - energy_out - (self.solver.stored_energy() - self.first_energy + self.offset * charge),
        }
    }
}

/// Of the voltage and the current, period by period.
struct Ripple {
    period: f64,
    count: f64,
    first: [f64; 2],
    ranges: [Range; 2],
    sums: [f64; 2],
}

impl Ripple {
    fn take(&mut self, time: f64, values: [f64; 2]) {
        let ends = time >= (self.count + 1.0) * self.period * (1.0 - 1e-9);
        for (k, value) in values.into_iter().enumerate() {
            if self.ranges[k].0.is_infinite() {
                self.first[k] = value;
            }
            self.ranges[k].take(value);
            if ends {
                // A triangle that drifts by d over its period spans d/2 more.
                self.sums[k] += (self.ranges[k].1 - self.ranges[k].0 - 0.5 * (value - self.first[k]).abs()).max(0.0);
                (self.first[k], self.ranges[k]) = (value, Range(value, value));
            }
        }
        self.count += f64::from(ends);
    }
}
