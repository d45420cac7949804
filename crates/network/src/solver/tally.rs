//! What a run adds up to, and its extremes, whichever rows are reported.

use super::Stop;
use super::integrator::Port;
use super::plant::Plant;
use super::tableau::{EMBEDDED, IN_TIME, NODES, STAGES, WEIGHTS};
use scspice_cell::Life;

/// The share of the drop across the cell's resistance by which a step's mean voltage may be off.
const OF_THE_DROP: f64 = 1e-3;

/// One cell's voltage at one time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Excess {
    /// In s.
    pub time: f64,
    /// Counted from 0, string by string from the plus end.
    pub cell: usize,
    /// In V.
    pub voltage: f64,
}

/// How cells wear.
#[derive(Clone, Copy, Debug)]
pub struct Ageing {
    /// The rule of one cell, or of a bank that is solved as one.
    pub life: Life,
    /// Of cells that have no temperature of their own, in °C.
    pub temperature: f64,
}

/// The sums and extremes so far.
#[derive(Clone, Debug)]
pub struct Tally {
    /// In J.
    pub energy_in: f64,
    /// In J.
    pub energy_out: f64,
    /// ∫ i² dt
    pub squares: f64,
    /// Of the pins, in V.
    pub lowest: f64,
    /// Of the pins, in V.
    pub highest: f64,
    /// The highest voltage of any cell.
    pub peak: Excess,
    /// In °C, if the cells have a temperature.
    pub hottest: f64,
    /// The share of its life that each cell has used.
    pub wear: Vec<f64>,
    ageing: Option<Ageing>,
    /// Each cell's rate of wear at each stage of the last attempt.
    rates: [Vec<f64>; STAGES],
    /// The pins at each of those.
    stages: [Port; STAGES],
}

impl Tally {
    pub(super) fn new(port: Port, cells: usize, ageing: Option<Ageing>) -> Self {
        let wear = vec![0.0; if ageing.is_some() { cells } else { 0 }];
        Self {
            energy_in: 0.0,
            energy_out: 0.0,
            squares: 0.0,
            lowest: port.voltage,
            highest: port.voltage,
            peak: Excess { time: 0.0, cell: port.highest.0, voltage: port.highest.1 },
            hottest: port.hottest,
            rates: std::array::from_fn(|_| wear.clone()),
            stages: [port; STAGES],
            wear,
            ageing,
        }
    }

    pub(super) fn follows_wear(&self) -> bool {
        self.ageing.is_some()
    }

    /// Takes the plant's last solution as a stage of an attempt; stage 0 is the present.
    pub(super) fn observe(&mut self, stage: usize, port: Port, plant: &Plant) {
        self.stages[stage] = port;
        let Some(Ageing { life, temperature }) = self.ageing else { return };
        for (rate, cell) in self.rates[stage].iter_mut().zip(&plant.cells) {
            *rate =
                life.wear_rate(cell.voltage - plant.cell_rating, cell.temperatures().map_or(temperature, |own| own[0]));
        }
    }

    /// Adds the step last attempted.
    pub(super) fn add_step(&mut self, length: f64) {
        let sum = |of: fn(&Port) -> f64| {
            length * WEIGHTS.iter().zip(&self.stages).map(|(weight, port)| weight * of(port)).sum::<f64>()
        };
        self.add(sum(|port| port.voltage * port.current), sum(|port| port.current * port.current));
        for (weight, rates) in WEIGHTS.iter().zip(&self.rates) {
            self.wear.iter_mut().zip(rates).for_each(|(wear, rate)| *wear += length * weight * rate);
        }
        self.rates.swap(0, STAGES - 1);
    }

    pub(super) fn add(&mut self, work: f64, squares: f64) {
        self.energy_in += work.max(0.0);
        self.energy_out += (-work).max(0.0);
        self.squares += squares;
    }

    /// Takes the present.
    pub(super) fn reach(&mut self, time: f64, port: Port) {
        (self.lowest, self.highest) = (self.lowest.min(port.voltage), self.highest.max(port.voltage));
        (self.hottest, self.stages[0]) = (self.hottest.max(port.hottest), port);
        if port.highest.1 > self.peak.voltage {
            self.peak = Excess { time, cell: port.highest.0, voltage: port.highest.1 };
        }
    }

    /// The error of the last attempt's sums, over what is allowed. `tolerance` is in V, and `resistance` in Ω.
    pub(super) fn error(&self, tolerance: f64, resistance: f64) -> f64 {
        let current = self.stages.iter().map(|port| port.current.abs()).fold(0.0, f64::max);
        let weights = WEIGHTS.iter().zip(EMBEDDED).map(|(exact, embedded)| exact - embedded);
        // The work of the first voltage is that times the charge, whose error is controlled already.
        let beyond = |port: &Port| (port.voltage - self.stages[0].voltage) * port.current;
        let power: f64 = weights.zip(&self.stages).map(|(weight, port)| weight * beyond(port)).sum();
        let of_work = power.abs() / (current * (tolerance + OF_THE_DROP * current * resistance)).max(f64::MIN_POSITIVE);
        // Wear is exponential in voltage, so a step spans no more than one halving.
        let moved = (self.stages[STAGES - 1].highest.1 - self.stages[0].highest.1).abs();
        self.ageing.map_or(of_work, |own| of_work.max((moved / own.life.halving_voltage).powi(4)))
    }

    /// Whether transients of `size` V that the last attempt stepped over could hold a new extreme. Only a charge can
    /// lift a passive network above its past, and only a discharge take it below.
    pub(super) fn may_hide_an_extreme(&self, size: f64) -> bool {
        let [before @ .., last] = &self.stages;
        before.iter().any(|port| {
            (port.current > 0.0 && port.voltage + size > self.highest.max(last.voltage))
                || (port.current < 0.0 && port.voltage - size < self.lowest.min(last.voltage))
        })
    }

    /// The share of the last attempt at which it passes a record or a stop and turns back, if it does so by more than
    /// `margin` V.
    pub(super) fn turning_point(&self, stops: &[Stop], margin: f64) -> Option<f64> {
        const IN_KELVIN: f64 = 1e-3;
        let records = [Stop::Above(self.highest), Stop::Below(self.lowest), Stop::CellAbove(self.peak.voltage)];
        let watched = records
            .iter()
            .chain(stops)
            .filter(|stop| !matches!(stop, Stop::CurrentFalls(_)))
            .map(|&stop| (stop, margin));
        let turn = |(stop, margin): (Stop, f64)| {
            let points = IN_TIME.map(|stage| (NODES[stage], stop.gap(&self.stages[stage])));
            let (share, least) = lowest_between(&points)?;
            (least < points[0].1.min(points[STAGES - 1].1).min(0.0) - margin).then_some(share.clamp(0.02, 0.98))
        };
        watched.chain([(Stop::Hotter(self.hottest), IN_KELVIN)]).filter_map(turn).reduce(f64::min)
    }
}

/// The vertex of the parabola through the lowest point and its neighbours, if it lies between them.
fn lowest_between(points: &[(f64, f64); STAGES]) -> Option<(f64, f64)> {
    let lowest = (1..STAGES).fold(0, |best, k| if points[k].1 < points[best].1 { k } else { best });
    let [a, b, c] = [0, 1, 2].map(|k| points[lowest.clamp(1, STAGES - 2) - 1 + k]);
    let slope = (b.1 - a.1) / (b.0 - a.0);
    let curvature = ((c.1 - b.1) / (c.0 - b.0) - slope) / (c.0 - a.0);
    let at = 0.5 * (a.0 + b.0 - slope / curvature);
    (curvature > 0.0 && a.0 < at && at < c.0).then_some((at, a.1 + (at - a.0) * (slope + curvature * (at - b.0))))
}
