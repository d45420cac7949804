//! The networks that stand for a cell when a log is simulated.
//!
//! The optimiser works on a cheap surrogate network. From time to time the cell's physical network is simulated too,
//! and the difference between the two corrects the surrogate.

use crate::dataset::{Dataset, PreparedLog};
use crate::record::initial_state::InitialState;
use crate::simulation::{Fidelity, LogSimulation};
use scspice_cell::{Band, Cell};
use scspice_common::{Diagnostic, refuse};
use scspice_network::Network;
use scspice_network::synthesis::{self, Synthesis, three_rc};

/// This error of a network is small beside that of any measurement.
const FINEST_TOLERANCE: f64 = 1e-4;
/// A network with more error than this is worth a warning.
const MAX_QUIET_ERROR: f64 = 5e-3;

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
    /// The cell's physical network. Its relative error need not be smaller than `sufficient_error`.
    pub fn new(cell: Cell, band: Band, sufficient_error: f64) -> Result<Self, Diagnostic> {
        let Synthesis { network, error } = synthesis::physical(&cell, band, sufficient_error.max(FINEST_TOLERANCE));
        if !error.is_finite() {
            refuse!("no network follows the cell over {band}");
        }
        Ok(Self { excess_error: (error > MAX_QUIET_ERROR).then_some(error), network, cell })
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
