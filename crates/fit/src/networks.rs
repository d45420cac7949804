//! The networks that stand for a cell when a log is simulated.
//!
//! The optimiser works on a cheap surrogate network. From time to time an accurate reference network is simulated too,
//! and the difference between the two corrects the surrogate.

use crate::dataset::{Dataset, PreparedLog};
use crate::record::initial_state::InitialState;
use crate::simulation::{Fidelity, LogSimulation};
use scspice_cell::{Band, Cell};
use scspice_common::Diagnostic;
use scspice_network::Network;
use scspice_network::synthesis::{Request, synthesise, three_rc};

/// For a cell with constant parameters, this error of the network is small beside that of any measurement.
const LINEAR_CELL_TOLERANCE: f64 = 5e-5;
/// For a cell whose parameters follow the voltage, this error of the network is small beside that of any measurement.
const NONLINEAR_CELL_TOLERANCE: f64 = 1e-3;
/// A cell that is hard to synthesise falls back to this tolerance.
const FALLBACK_TOLERANCE: f64 = 0.1;

/// The band over which a network must be accurate to follow the logs.
pub fn band_of_logs(dataset: &Dataset) -> Band {
    let longest = dataset.records().map(|record| record.duration()).fold(0.0, f64::max);
    let shortest = dataset.logs.iter().map(|log| log.shortest_time).fold(longest, f64::min);
    Band::new(0.01 / longest, 1.0 / shortest.max(1e-6 * longest)).unwrap_or_default()
}

/// A cell with a network that is cheap to simulate, and smooth in the cell's parameters.
pub struct SurrogateNetwork {
    cell: Cell,
    network: Network,
}

impl SurrogateNetwork {
    pub fn new(cell: Cell, band: Band) -> Self {
        Self { network: three_rc::network(&cell, band, 2), cell }
    }

    pub fn simulation<'a>(&'a self, log: &'a PreparedLog, initial_state: &'a InitialState) -> LogSimulation<'a> {
        LogSimulation { cell: &self.cell, network: &self.network, log, initial_state, fidelity: Fidelity::Surrogate }
    }
}

/// A cell with a network whose error is small beside that of a measurement.
#[derive(Clone)]
pub struct ReferenceNetwork {
    pub cell: Cell,
    pub network: Network,
    /// The network's relative error, if synthesis could not make it small enough.
    pub excess_error: Option<f64>,
}

impl ReferenceNetwork {
    /// Synthesises the network. Its relative error need not be smaller than `sufficient_error`.
    pub fn new(cell: Cell, band: Band, sufficient_error: f64) -> Result<Self, Diagnostic> {
        let within =
            |tolerance| synthesise(&cell, &Request { tolerance, band, minimise_sources: false, ..Request::default() });
        let tightest = if cell.follows_voltage() { NONLINEAR_CELL_TOLERANCE } else { LINEAR_CELL_TOLERANCE };
        let tolerance = sufficient_error.max(tightest);
        let relaxed_tolerance = 5.0 * tolerance;
        let synthesis =
            within(tolerance).or_else(|_| within(relaxed_tolerance)).or_else(|_| within(FALLBACK_TOLERANCE))?;
        let excess_error = (synthesis.error > relaxed_tolerance).then_some(synthesis.error);
        Ok(Self { excess_error, network: synthesis.network, cell })
    }

    /// One network for each log. Where a log's temperature is constant, the cell is fixed at that temperature.
    pub fn for_logs(
        cell: &Cell,
        dataset: &Dataset,
        band: Band,
        sufficient_error: f64,
    ) -> Result<Vec<Self>, Diagnostic> {
        let fixed_temperature = |log: &PreparedLog| {
            let [low, high] = log.record.temperature_range();
            (cell.follows_temperature() && low == high).then_some(low)
        };
        let mut networks: Vec<Self> = Vec::new();
        for log in &dataset.logs {
            let temperature = fixed_temperature(log);
            let earlier = dataset.logs.iter().zip(&networks).find(|(other, _)| fixed_temperature(other) == temperature);
            let network = match (earlier, temperature) {
                (Some((_, network)), _) => network.clone(),
                (None, Some(temperature)) => Self::new(cell.at_temperature(temperature), band, sufficient_error)?,
                (None, None) => Self::new(cell.clone(), band, sufficient_error)?,
            };
            networks.push(network);
        }
        Ok(networks)
    }

    pub fn simulation<'a>(&'a self, log: &'a PreparedLog, initial_state: &'a InitialState) -> LogSimulation<'a> {
        LogSimulation { cell: &self.cell, network: &self.network, log, initial_state, fidelity: Fidelity::Reference }
    }
}
