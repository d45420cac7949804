//! The networks that stand for a cell in a log.

use crate::dataset::{Dataset, PreparedLog};
use crate::record::preconditioning::InitialState;
use crate::record::simulation::{LogSimulation, Precision};
use scspice_cell::{Band, Cell};
use scspice_common::Diagnostic;
use scspice_network::Network;
use scspice_network::synthesis::{Request, synthesise, three_rc};

/// The tolerances that are small beside any measurement's error: for a constant cell, and for one with laws.
const FAITHFUL: (f64, f64) = (5e-5, 1e-3);
/// What a cell that is hard to synthesise falls back to.
const LAST_RESORT: f64 = 0.1;

/// The band that a network needs to follow the logs.
pub fn band(data: &Dataset) -> Band {
    let longest = data.records().map(|record| record.duration()).fold(0.0, f64::max);
    let shortest = data.traces.iter().map(|trace| trace.shortest_time).fold(longest, f64::min);
    Band::new(0.01 / longest, 1.0 / shortest.max(1e-6 * longest)).unwrap_or_default()
}

/// A network that is cheap, and smooth in the cell's parameters. Its error is made up for by corrections.
pub fn sketched(cell: &Cell, band: Band) -> Network {
    three_rc::network(cell, band, 2)
}

/// A cell with a network whose own error is small beside a measurement's.
#[derive(Clone)]
pub struct ReferenceNetwork {
    pub cell: Cell,
    pub network: Network,
    /// The network's error, if it could not be made that small.
    pub shortfall: Option<f64>,
}

impl ReferenceNetwork {
    /// The network need be no better than `enough`.
    pub fn new(cell: Cell, band: Band, enough: f64) -> Result<Self, Diagnostic> {
        let within = |tolerance| synthesise(&cell, &Request { tolerance, band, frugal: false, ..Request::default() });
        let goal = enough.max(if cell.follows_voltage() { FAITHFUL.1 } else { FAITHFUL.0 });
        let found = within(goal).or_else(|_| within(5.0 * goal)).or_else(|_| within(LAST_RESORT))?;
        Ok(Self { shortfall: (found.error > 5.0 * goal).then_some(found.error), network: found.network, cell })
    }

    /// One for each log. Where a log's temperature is steady, the cell is held at it.
    pub fn for_logs(cell: &Cell, data: &Dataset, band: Band, enough: f64) -> Result<Vec<Self>, Diagnostic> {
        let held_at = |trace: &PreparedLog| {
            let [low, high] = trace.record.temperatures();
            (cell.follows_temperature() && low == high).then_some(low)
        };
        let mut all: Vec<Self> = Vec::new();
        for trace in &data.traces {
            let known = data.traces.iter().zip(&all).find(|(other, _)| held_at(other) == held_at(trace));
            let own = || held_at(trace).map_or_else(|| cell.clone(), |temperature| cell.at_temperature(temperature));
            all.push(known.map_or_else(|| Self::new(own(), band, enough), |(_, known)| Ok(known.clone()))?);
        }
        Ok(all)
    }

    pub fn bench<'a>(&'a self, trace: &'a PreparedLog, beginning: &'a InitialState) -> LogSimulation<'a> {
        bench(&self.cell, &self.network, trace, beginning, Precision::Exact)
    }
}

pub fn bench<'a>(
    cell: &'a Cell,
    network: &'a Network,
    trace: &'a PreparedLog,
    beginning: &'a InitialState,
    precision: Precision,
) -> LogSimulation<'a> {
    LogSimulation {
        cell,
        network,
        record: &trace.record,
        beginning,
        cycle: &trace.cycle,
        history: &trace.history,
        precision,
    }
}

impl PreparedLog {
    /// The voltage at each observation; NaN if the solver cannot go on.
    pub fn observed(&self, bench: &LogSimulation) -> Vec<f64> {
        let course = &self.course;
        let legs = if bench.precision == Precision::Sketch { &course.sketch } else { &course.fine };
        let count = course.observations.len();
        let voltages = bench.voltages(legs.iter().copied(), &course.observations[..course.opening], count);
        voltages.unwrap_or_else(|_| vec![f64::NAN; count])
    }
}
