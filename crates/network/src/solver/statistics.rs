//! What a run adds up to, and its extremes, whichever rows are reported.

use super::bank_circuit::BankCircuit;
use super::port::Port;
use super::stop::Stop;
use super::tableau::{EMBEDDED_WEIGHTS, NODES, STAGES, STAGES_BY_TIME, WEIGHTS};
use scspice_cell::Life;

/// The share of the drop across the cell's resistance by which a step's mean voltage may be off.
const MEAN_VOLTAGE_TOLERANCE: f64 = 5e-3;
/// The share by which the supplies' mean current in a step may be off.
const SUPPLY_TOLERANCE: f64 = 1e-4;
/// A peak of temperature within a step is located if it stands out by more than this, in K.
const TEMPERATURE_MARGIN: f64 = 1e-3;

/// One cell's voltage at one time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CellVoltageSample {
    /// The time, in s.
    pub time: f64,
    /// The cell's position, counted from 0, string by string from the plus end.
    pub cell: usize,
    /// The voltage across the cell, in V.
    pub voltage: f64,
}

impl CellVoltageSample {
    pub(super) fn of_highest_cell(time: f64, port: &Port) -> Self {
        Self { time, cell: port.highest_cell.index, voltage: port.highest_cell.voltage }
    }
}

/// How cells wear.
#[derive(Clone, Copy, Debug)]
pub struct Ageing {
    /// The rule of one cell, or of a bank that is solved as one.
    pub life: Life,
    /// The temperature of cells that have no thermal model, in °C.
    pub temperature: f64,
}

/// The sums and extremes of a run so far.
#[derive(Clone, Debug)]
pub struct RunStatistics {
    /// The energy that has flowed into the pins, in J.
    pub energy_in: f64,
    /// The energy that has flowed out of the pins, in J.
    pub energy_out: f64,
    /// ∫ i² dt, in A²·s.
    pub joule_integral: f64,
    /// ∫ v dt, in V·s.
    pub voltage_integral: f64,
    /// The energy that the supplies have given at the pins, in J.
    pub supply_energy: f64,
    /// The charge that the supplies have given, in C.
    pub supply_charge: f64,
    /// The supplies' current that was greatest in size, in A.
    pub peak_supply_current: f64,
    /// The lowest voltage across the pins, in V.
    pub min_voltage: f64,
    /// The lowest voltage across the pins while no current flowed in, in V; infinite if some always did.
    pub min_unfed_voltage: f64,
    /// The lowest voltage of any cell, in V.
    pub min_cell_voltage: f64,
    /// The highest voltage across the pins, in V.
    pub max_voltage: f64,
    /// The highest voltage of any cell.
    pub peak_cell: CellVoltageSample,
    /// The highest temperature of any cell, in °C, if the cells heat.
    pub max_temperature: f64,
    /// The share of its life that each cell has used.
    pub wear: Vec<f64>,
    ageing: Option<Ageing>,
    /// Each cell's rate of wear at each stage of the last attempt, in 1/s.
    stage_wear_rates: [Vec<f64>; STAGES],
    /// The pins at each stage of the last attempt.
    stage_ports: [Port; STAGES],
}

impl RunStatistics {
    pub(super) fn new(port: Port, cell_count: usize, ageing: Option<Ageing>) -> Self {
        let wear = vec![0.0; if ageing.is_some() { cell_count } else { 0 }];
        Self {
            energy_in: 0.0,
            energy_out: 0.0,
            joule_integral: 0.0,
            voltage_integral: 0.0,
            supply_energy: 0.0,
            supply_charge: 0.0,
            peak_supply_current: 0.0,
            min_voltage: port.voltage,
            min_unfed_voltage: f64::INFINITY,
            min_cell_voltage: port.lowest_cell_voltage,
            max_voltage: port.voltage,
            peak_cell: CellVoltageSample::of_highest_cell(0.0, &port),
            max_temperature: port.max_temperature,
            stage_wear_rates: std::array::from_fn(|_| wear.clone()),
            stage_ports: [port; STAGES],
            wear,
            ageing,
        }
    }

    pub(super) fn tracks_wear(&self) -> bool {
        self.ageing.is_some()
    }

    /// Makes cells that have no thermal model wear at `ambient` °C from now on.
    pub(super) fn set_ambient(&mut self, ambient: f64) {
        if let Some(ageing) = &mut self.ageing {
            ageing.temperature = ambient;
        }
    }

    /// Records the circuit's last solution as a stage of an attempt. Stage 0 is the start of the step.
    pub(super) fn record_stage(&mut self, stage: usize, port: Port, circuit: &BankCircuit) {
        self.stage_ports[stage] = port;
        let Some(ageing) = self.ageing else { return };
        let cells = circuit.cells.iter().zip(circuit.solved_voltages());
        for (rate, (cell, voltage)) in self.stage_wear_rates[stage].iter_mut().zip(cells) {
            let temperature = cell.solved_temperature().unwrap_or(ageing.temperature);
            *rate = ageing.life.wear_rate(voltage - circuit.cell_rating, temperature);
        }
    }

    /// Adds the step last attempted, which lasted `length` s.
    pub(super) fn add_step(&mut self, length: f64) {
        let integrate = |integrand: fn(&Port) -> f64| {
            length * WEIGHTS.iter().zip(&self.stage_ports).map(|(weight, port)| weight * integrand(port)).sum::<f64>()
        };
        let (work, joule_integral) =
            (integrate(|port| port.voltage * port.current), integrate(|port| port.current.powi(2)));
        self.voltage_integral += integrate(|port| port.voltage);
        self.supply_energy += integrate(|port| port.voltage * port.supply_current);
        self.supply_charge += integrate(|port| port.supply_current);
        self.add_integrals(work, joule_integral);
        for (weight, rates) in WEIGHTS.iter().zip(&self.stage_wear_rates) {
            for (wear, rate) in self.wear.iter_mut().zip(rates) {
                *wear += length * weight * rate;
            }
        }
        self.stage_wear_rates.swap(0, STAGES - 1);
    }

    /// Adds a step's ∫ v·i dt in J, and its ∫ i² dt in A²·s.
    pub(super) fn add_integrals(&mut self, work: f64, joule_integral: f64) {
        self.energy_in += work.max(0.0);
        self.energy_out += (-work).max(0.0);
        self.joule_integral += joule_integral;
    }

    /// Updates the extremes with the pins at `time`, where the next step starts.
    pub(super) fn record_extremes(&mut self, time: f64, port: Port) {
        self.min_voltage = self.min_voltage.min(port.voltage);
        self.max_voltage = self.max_voltage.max(port.voltage);
        self.min_cell_voltage = self.min_cell_voltage.min(port.lowest_cell_voltage);
        if port.current <= 0.0 {
            self.min_unfed_voltage = self.min_unfed_voltage.min(port.voltage);
        }
        if port.supply_current.abs() > self.peak_supply_current.abs() {
            self.peak_supply_current = port.supply_current;
        }
        self.max_temperature = self.max_temperature.max(port.max_temperature);
        self.stage_ports[0] = port;
        if port.highest_cell.voltage > self.peak_cell.voltage {
            self.peak_cell = CellVoltageSample::of_highest_cell(time, &port);
        }
    }

    /// The error of the last attempt's integrals, over what is allowed. `tolerance` is in V, and `resistance` in Ω.
    pub(super) fn error_ratio(&self, tolerance: f64, resistance: f64) -> f64 {
        let [first, .., last] = &self.stage_ports;
        let current = self.stage_ports.iter().map(|port| port.current.abs()).fold(0.0, f64::max);
        let error_weights = WEIGHTS.iter().zip(EMBEDDED_WEIGHTS).map(|(weight, embedded)| weight - embedded);
        // The first voltage's part of the work is that voltage times the charge, whose error is controlled already.
        let extra_power = |port: &Port| (port.voltage - first.voltage) * port.current;
        let power_error: f64 =
            error_weights.zip(&self.stage_ports).map(|(weight, port)| weight * extra_power(port)).sum();
        let allowed = current * (tolerance + MEAN_VOLTAGE_TOLERANCE * current * resistance);
        let work_ratio =
            (power_error.abs() / allowed.max(f64::MIN_POSITIVE)).max(self.supply_ratio(current, resistance));
        let Some(ageing) = &self.ageing else { return work_ratio };
        // Wear is exponential in voltage, so a step spans no more than one halving of life.
        let cell_swing = (last.highest_cell.voltage - first.highest_cell.voltage).abs();
        work_ratio.max((cell_swing / ageing.life.halving_voltage).powi(4))
    }

    /// The error of the supplies' mean current in the last attempt, over what is allowed. It shows where a diode or a
    /// charger's limit sets in within a step. `cell_current` is in A, and `resistance` in Ω.
    fn supply_ratio(&self, cell_current: f64, resistance: f64) -> f64 {
        let greatest = self.stage_ports.iter().map(|port| port.supply_current.abs()).fold(0.0, f64::max);
        if greatest == 0.0 {
            return 0.0;
        }
        let error_weights = WEIGHTS.iter().zip(EMBEDDED_WEIGHTS).map(|(weight, embedded)| weight - embedded);
        let error: f64 = error_weights.zip(&self.stage_ports).map(|(weight, port)| weight * port.supply_current).sum();
        let rounding = 1e-13 * self.stage_ports[0].voltage.abs() / resistance;
        let scale = greatest + 0.01 * (self.peak_supply_current.abs() + cell_current);
        error.abs() / (SUPPLY_TOLERANCE * scale + rounding)
    }

    /// Whether transients of `amplitude` V that the last attempt stepped over could hold a new extreme. Only a charge
    /// can lift a passive network above its past, and only a discharge take it below.
    pub(super) fn may_hide_an_extreme(&self, amplitude: f64) -> bool {
        let [earlier @ .., last] = &self.stage_ports;
        earlier.iter().any(|port| {
            (port.current > 0.0 && port.voltage + amplitude > self.max_voltage.max(last.voltage))
                || (port.current < 0.0 && port.voltage - amplitude < self.min_voltage.min(last.voltage))
        })
    }

    /// The earliest fraction of the last attempt at which it turns back after passing an extreme or a stop by more than
    /// `margin` V.
    pub(super) fn turning_point(&self, stops: &[Stop], margin: f64) -> Option<f64> {
        let extremes =
            [Stop::Above(self.max_voltage), Stop::Below(self.min_voltage), Stop::CellAbove(self.peak_cell.voltage)];
        let voltage_levels = extremes.iter().chain(stops).filter(|stop| !matches!(stop, Stop::CurrentFalls(_)));
        let of_voltages = voltage_levels.filter_map(|&level| self.turning_point_past(level, margin));
        let of_temperature = self.turning_point_past(Stop::TemperatureAbove(self.max_temperature), TEMPERATURE_MARGIN);
        of_voltages.chain(of_temperature).reduce(f64::min)
    }

    /// The fraction of the last attempt at which it is furthest past `level`, if that beats both ends by `margin`.
    #[inline]
    fn turning_point_past(&self, level: Stop, margin: f64) -> Option<f64> {
        let approach =
            |stage: usize| Approach { fraction: NODES[stage], distance: level.distance(&self.stage_ports[stage]) };
        let approaches = STAGES_BY_TIME.map(approach);
        let vertex = parabolic_minimum(&approaches)?;
        let [first, .., last] = approaches;
        let stands_out = vertex.distance < first.distance.min(last.distance).min(0.0) - margin;
        stands_out.then_some(vertex.fraction.clamp(0.02, 0.98))
    }
}

/// The distance to a level at a fraction of a step.
#[derive(Clone, Copy)]
struct Approach {
    fraction: f64,
    distance: f64,
}

/// The vertex of the parabola through the least distance and its neighbours, if it lies between them.
fn parabolic_minimum(approaches: &[Approach; STAGES]) -> Option<Approach> {
    let mut nearest = 0;
    for (index, approach) in approaches.iter().enumerate().skip(1) {
        if approach.distance < approaches[nearest].distance {
            nearest = index;
        }
    }
    let centre = nearest.clamp(1, STAGES - 2);
    let (left, middle, right) = (approaches[centre - 1], approaches[centre], approaches[centre + 1]);
    let slope = (middle.distance - left.distance) / (middle.fraction - left.fraction);
    let right_slope = (right.distance - middle.distance) / (right.fraction - middle.fraction);
    let curvature = (right_slope - slope) / (right.fraction - left.fraction);
    let fraction = 0.5 * (left.fraction + middle.fraction - slope / curvature);
    let distance = left.distance + (fraction - left.fraction) * (slope + curvature * (fraction - middle.fraction));
    let is_between = left.fraction < fraction && fraction < right.fraction;
    (curvature > 0.0 && is_between).then_some(Approach { fraction, distance })
}
