//! The native solver under the current that ngspice found, and the figures of that waveform.

use crate::cells::CellInstance;
use crate::library::StartMethod;
use crate::range::Range;
use crate::ripple::Ripple;
use crate::row::Port;
use crate::setup::Setup;
use crate::{Check, Figures};
use scspice_network::solver::{DEFAULT_ACCURACY, InitialState, Solver, SolverError};

/// How many roundings may add up in one solution of the matrix.
const ROUNDINGS: f64 = 4.0;

/// ngspice knows a spike of L·di/dt to this share of itself. At an ideal switch it may be a million times the swing.
const SPIKE_ACCURACY: f64 = 1e-5;

/// ngspice knows a current to this share of itself, which L·di/dt magnifies in a step of a picosecond.
const CURRENT_ACCURACY: f64 = 1e-7;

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

/// Integrals over the run so far.
#[derive(Default)]
struct Integrals {
    /// ∫ i dt, in C.
    charge: f64,
    /// ∫ i² dt, in A²·s.
    squared_current: f64,
    /// ∫ v·i dt over the steps in which it is positive, in J.
    energy_in: f64,
    /// −∫ v·i dt over the other steps, in J.
    energy_out: f64,
}

impl Integrals {
    /// Adds a step over which the current and the voltage are straight lines.
    fn add(&mut self, from: Point, to: Point) {
        let (length, mean, rise) = (to.time - from.time, (to.current + from.current) / 2.0, to.current - from.current);
        let work = length * (mean * (to.inner + from.inner) / 2.0 + rise * (to.inner - from.inner) / 12.0);
        self.charge += length * mean;
        self.squared_current += length * (mean * mean + rise.powi(2) / 12.0);
        self.energy_in += work.max(0.0);
        self.energy_out += (-work).max(0.0);
    }
}

/// A first voltage that is far from the native solver's. Both are in V.
#[derive(Clone, Copy)]
pub struct FalseStart {
    pub found: f64,
    pub expected: f64,
}

/// The cell's physical network under the same current, for the loss that a library's network would get wrong.
struct PhysicalReplay {
    solver: Solver,
    first_energy: f64,
    last: Option<Point>,
    integrals: Integrals,
}

impl PhysicalReplay {
    fn push(&mut self, time: f64, current: f64) -> Result<(), SolverError> {
        if self.last.is_none() {
            self.solver.ramp_current_to(0.0, current)?;
        }
        self.solver.ramp_current_to(time, current)?;
        let point = Point { time, current, inner: self.solver.voltage_behind_inductance(), voltage: 0.0 };
        self.integrals.add(self.last.unwrap_or(Point { time: 0.0, ..point }), point);
        self.last = Some(point);
        Ok(())
    }

    fn loss(&self) -> f64 {
        self.integrals.energy_in - self.integrals.energy_out - (self.solver.stored_energy() - self.first_energy)
    }
}

pub struct Replay {
    solver: Solver,
    physical: Option<PhysicalReplay>,
    /// The voltage of a source in series with a cell that starts empty.
    offset: f64,
    last: Option<Point>,
    before_last: Option<Point>,
    /// The largest difference between ngspice's voltage and the native one, in V.
    error: f64,
    pub false_start: Option<FalseStart>,
    rated_voltage: f64,
    /// The instance's ESR, in Ω.
    resistance: f64,
    /// The part of that which a sudden current meets.
    instant_resistance: f64,
    pub voltages: Range,
    /// The range without the inductance's voltage, which in a converter would hide a wrong resistance.
    inner_voltages: Range,
    /// The range behind the ESR too, which moves even where a source or another cell holds the pins still.
    stored_voltages: Range,
    /// The capacitance in F, if the library may have it between two nodes that are not the ground.
    floating_capacitance: f64,
    first_energy: f64,
    integrals: Integrals,
    ripple: Option<Port<Ripple>>,
    native_temperatures: Range,
    /// The largest difference between ngspice's temperature and the native one, in K.
    temperature_error: Option<f64>,
    /// The largest difference between ngspice's temperature and that of the live twin, in K.
    twin_temperature_error: Option<f64>,
}

impl Replay {
    pub fn new(cell: &CellInstance, setup: &Setup) -> Self {
        let (network, nominal) = (cell.network(setup.model, setup.temperature), setup.model.nominal());
        let (start, offset) = match setup.start_method() {
            StartMethod::BehindASource => (InitialState::default(), cell.start.voltage),
            StartMethod::ByParameter | StartMethod::ByNodes => (cell.start, 0.0),
        };
        let solver = Solver::new(&network, setup.model.bank(), start, DEFAULT_ACCURACY);
        let is_grounded = !setup.has_real_capacitors();
        let physical = setup.model.other_physical_network().map(|network| {
            let network = cell.scaled(network, setup.temperature);
            let solver = Solver::new(&network, setup.model.bank(), cell.start, DEFAULT_ACCURACY);
            PhysicalReplay { first_energy: solver.stored_energy(), solver, last: None, integrals: Integrals::default() }
        });
        Self {
            physical,
            instant_resistance: solver.instant_resistance(),
            first_energy: solver.stored_energy(),
            solver,
            offset,
            last: None,
            before_last: None,
            error: 0.0,
            false_start: None,
            rated_voltage: nominal.rated_voltage,
            resistance: nominal.resistance * cell.scales.resistance,
            voltages: Range::EMPTY,
            inner_voltages: Range::EMPTY,
            stored_voltages: Range::EMPTY,
            floating_capacitance: if is_grounded { 0.0 } else { nominal.capacitance * cell.scales.capacitance },
            integrals: Integrals::default(),
            ripple: setup.deck.period.map(|period| Port { voltage: Ripple::new(period), current: Ripple::new(period) }),
            native_temperatures: Range::EMPTY,
            temperature_error: None,
            twin_temperature_error: None,
        }
    }

    /// Takes ngspice's next point, and returns the native voltage there.
    pub fn push(&mut self, time: f64, Port { voltage, current }: Port<f64>) -> Result<f64, SolverError> {
        if self.last.is_none() {
            // Under UIC the first point lies after time zero, and ngspice has held its current since.
            self.solver.ramp_current_to(0.0, current)?;
        }
        self.solver.ramp_current_to(time, current)?;
        if let Some(physical) = &mut self.physical {
            physical.push(time, current)?;
        }
        let point = Point { time, voltage, current, inner: self.solver.voltage_behind_inductance() + self.offset };
        let native = point.inner + self.inductive_voltage(point);
        // The operating point is held by clamps of 1e10 S, whose rounding shows. It is judged as the start.
        if time > 0.0 {
            self.error = self.error.max((voltage - native).abs() - self.rounding(point));
        }
        let allowed = 0.01 * self.rated_voltage + self.resistance * current.abs() + (native - point.inner).abs();
        if self.last.is_none() && (voltage - native).abs() > allowed {
            self.false_start = Some(FalseStart { found: voltage, expected: native });
        }
        self.inner_voltages.include(point.inner);
        self.stored_voltages.include(point.inner - self.instant_resistance * current);
        self.voltages.include(voltage);
        self.integrals.add(self.last.unwrap_or(Point { time: 0.0, ..point }), point);
        if let Some(ripple) = &mut self.ripple {
            ripple.voltage.push(time, voltage);
            ripple.current.push(time, current);
        }
        self.before_last = self.last.replace(point);
        Ok(native)
    }

    /// ngspice's rounding error in V, which matters only in steps of picoseconds.
    ///
    /// Over a step h, ngspice loses ε·v·2C/h of the current in a floating
    /// capacitor, of which the inductance makes 2L/h. And h itself is known to ε·t, which shows in a spike of L·di/dt.
    fn rounding(&self, now: Point) -> f64 {
        let [last, older] = [self.last, self.before_last].map(Option::unwrap_or_default);
        let step = (now.time - last.time).min(if last.time > 0.0 { last.time - older.time } else { f64::MAX });
        let within = (now.voltage - self.offset).abs().max((last.voltage - self.offset).abs());
        let impedance = 2.0 * self.solver.inductance() / step + self.resistance;
        let spike = (now.voltage - now.inner).abs() + (last.voltage - last.inner).abs();
        let lost = within * 2.0 * self.floating_capacitance * impedance + spike * now.time;
        let lost_flux = CURRENT_ACCURACY * now.current.abs() * 2.0 * self.solver.inductance();
        if step > 0.0 { (ROUNDINGS * f64::EPSILON * lost + lost_flux) / step + SPIKE_ACCURACY * spike } else { 0.0 }
    }

    /// L·di/dt, which samples alone do not fix at a corner of the current.
    ///
    /// ngspice picks backward Euler, the trapezoidal rule or Gear's second order step by step, and does not say which.
    /// So all three are formed and the nearest is taken. A wrong inductance or resistance meets none of them.
    fn inductive_voltage(&self, now: Point) -> f64 {
        let (inductance, last) = (self.solver.inductance(), self.last.unwrap_or_default());
        let slope = |from: Point, to: Point| inductance * (to.current - from.current) / (to.time - from.time);
        if inductance == 0.0 || now.time <= last.time {
            return 0.0;
        }
        let euler = slope(last, now);
        let trapezoidal = 2.0 * euler - (last.voltage - last.inner);
        let gear = self.before_last.map_or(euler, |older| {
            euler + (euler - slope(older, last)) * (now.time - last.time) / (now.time - older.time)
        });
        let miss = |candidate: &f64| (now.voltage - now.inner - candidate).abs();
        [euler, trapezoidal, gear].into_iter().min_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap_or(euler)
    }

    /// Takes ngspice's temperature at the last point, and its twin's if there is one. Returns the native one.
    pub fn push_temperature(&mut self, found: f64, twin: Option<f64>) -> f64 {
        let native = self.solver.temperatures().next().unwrap_or(found);
        self.native_temperatures.include(native);
        let largest = |so_far: Option<f64>, other: f64| (found - other).abs().max(so_far.unwrap_or(0.0));
        self.temperature_error = Some(largest(self.temperature_error, native));
        self.twin_temperature_error = twin.map(|twin| largest(self.twin_temperature_error, twin));
        native
    }

    /// How far the cell's voltage moved, at its pins or behind its ESR, in V.
    pub fn swing(&self) -> f64 {
        self.inner_voltages.swing().max(self.stored_voltages.width())
    }

    /// A current in A that is nothing to this cell: it drops a hundred-millionth of the rating across the ESR.
    pub fn least_current(&self) -> f64 {
        1e-8 * self.rated_voltage / self.resistance
    }

    /// The voltage against the native solver's, and the temperature as far as it was compared.
    pub fn checks(&self, instance: &str) -> Vec<Check> {
        let mut checks = vec![Check::new(format!("{instance} voltage"), "native", "V", self.error, self.swing())];
        let warming = self.native_temperatures.swing().max(MIN_WARMING);
        for (error, against) in [(self.temperature_error, "native"), (self.twin_temperature_error, Check::LIVE)] {
            if let Some(error) = error {
                checks.push(Check::new(format!("{instance} temperature"), against, "K", error, warming));
            }
        }
        checks
    }

    pub fn figures(&self, instance: &str) -> Figures {
        let Integrals { charge, squared_current, energy_in, energy_out } = self.integrals;
        let last = self.last.unwrap_or_default();
        let energy_stored = self.solver.stored_energy() - self.first_energy + self.offset * charge;
        Figures {
            instance: instance.into(),
            final_voltage: last.voltage,
            lowest_voltage: self.voltages.min,
            highest_voltage: self.voltages.max,
            voltage_ripple: self.ripple.as_ref().and_then(|ripple| ripple.voltage.mean()),
            current_ripple: self.ripple.as_ref().and_then(|ripple| ripple.current.mean()),
            mean_current: charge / last.time,
            rms_current: (squared_current / last.time).sqrt(),
            highest_temperature: self.temperature_error.map(|_| self.native_temperatures.max),
            energy_in,
            energy_out,
            loss: self.physical.as_ref().map_or(energy_in - energy_out - energy_stored, PhysicalReplay::loss),
        }
    }
}
