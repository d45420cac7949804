//! Parallel strings of cells, as one circuit for an implicit stage.

use super::balancing::Balancing;
use super::cell_circuit::CellCircuit;
use super::implicit::Thevenin;
use super::initial_state::InitialState;
use super::port::{HighestCell, Port};
use crate::{Bank, CellGroup, Network};

/// A bank's circuit. A bank of identical cells is solved as one large cell.
#[derive(Clone, Debug)]
pub struct BankCircuit {
    /// The distinct cells, string by string from the plus end.
    pub cells: Vec<CellCircuit>,
    cells_per_string: usize,
    /// Each string's equivalent from the last [`Self::reduce`].
    strings: Vec<Thevenin>,
    states_per_cell: usize,
    /// Each cell's share of the resistance of all.
    resistance_shares: Vec<f64>,
    /// The share of each entry's voltage that one cell has, which is less than 1 for a group.
    voltage_shares: Vec<f64>,
    /// The series inductance of the whole bank, in H.
    pub inductance: f64,
    /// The rating that [`Self::solved_voltages`] are held to, in V.
    pub cell_rating: f64,
}

impl BankCircuit {
    /// Builds the circuit, and pushes its initial states.
    pub fn new(network: &Network, bank: &Bank, initial: InitialState, states: &mut Vec<f64>) -> Self {
        if !bank.has_distinct_cells() {
            let whole = network.bank(bank.series, bank.parallel);
            let cell = CellCircuit::new(&whole, None, initial, states);
            return Self::of_cells(vec![cell], 1, whole.inductance, whole.rated_voltage);
        }
        let voltage = initial.voltage / bank.series as f64;
        let single = |deviation| CellGroup { deviation, series: 1.0, parallel: 1.0, voltage };
        let groups = Vec::from_iter(bank.deviations().into_iter().map(single));
        Self::of_groups(network, bank, &Vec::from_iter(groups.chunks(bank.series).map(Vec::from)), initial, states)
    }

    /// Like [`Self::new`], for strings of equally many groups, which stand for the bank's cells.
    pub fn of_groups(
        network: &Network,
        bank: &Bank,
        strings: &[Vec<CellGroup>],
        initial: InitialState,
        states: &mut Vec<f64>,
    ) -> Self {
        let (groups, mut cells) = (|| strings.iter().flatten(), Vec::new());
        for &CellGroup { deviation, series, parallel, voltage } in groups() {
            let single = network.scaled(deviation.capacitance, deviation.resistance, deviation.leakage);
            let balancer = bank.balancer().map(|balancer| balancer.stacked(series, parallel));
            let redox_voltage = initial.redox_voltage / bank.series as f64 * series;
            let start = InitialState { voltage: voltage * series, redox_voltage };
            cells.push(CellCircuit::new(&single.stacked(series, parallel), balancer, start, states));
        }
        let total_resistance: f64 = groups().map(|group| group.deviation.resistance).sum();
        let inductance = network.inductance * (bank.series as f64 / bank.parallel as f64);
        Self {
            resistance_shares: groups().map(|group| group.deviation.resistance / total_resistance).collect(),
            voltage_shares: groups().map(|group| 1.0 / group.series).collect(),
            ..Self::of_cells(cells, strings[0].len(), inductance, network.rated_voltage)
        }
    }

    fn of_cells(cells: Vec<CellCircuit>, cells_per_string: usize, inductance: f64, cell_rating: f64) -> Self {
        Self {
            resistance_shares: vec![1.0; cells.len()],
            voltage_shares: vec![1.0; cells.len()],
            strings: vec![Thevenin::default(); cells.len() / cells_per_string],
            states_per_cell: cells[0].state_count(),
            cells,
            cells_per_string,
            inductance,
            cell_rating,
        }
    }

    /// The voltage of one cell of each entry of `cells` in the last solution, in V.
    #[inline]
    pub fn solved_voltages(&self) -> impl Iterator<Item = f64> {
        self.cells.iter().zip(&self.voltage_shares).map(|(cell, share)| cell.solved_voltage * share)
    }

    /// Whether a balancer sets in at some voltage.
    pub fn has_thresholds(&self) -> bool {
        self.cells[0].balancing.as_ref().is_some_and(Balancing::has_threshold)
    }

    /// Hands each cell with its states to `change`.
    pub fn change_cells(&mut self, states: &mut [f64], change: impl Fn(&mut CellCircuit, &mut [f64])) {
        for (cell, states) in self.cells.iter_mut().zip(states.chunks_exact_mut(self.states_per_cell)) {
            change(cell, states);
        }
    }

    /// Evaluates every law at a guess; see [`CellCircuit::linearise`].
    #[inline]
    pub fn linearise(&mut self, extrapolation: f64) {
        for cell in &mut self.cells {
            cell.linearise(extrapolation);
        }
    }

    /// Sweeps toward the pins, and returns the bank's equivalent there.
    #[inline]
    pub fn reduce(&mut self, dt: f64, history: &[f64], intercept_weight: f64) -> Thevenin {
        if let [cell] = &mut self.cells[..] {
            return cell.reduce(dt, history, intercept_weight);
        }
        let (mut conductance, mut norton_current) = (0.0, 0.0);
        let mut cells = self.cells.iter_mut().zip(history.chunks_exact(self.states_per_cell));
        for string in &mut self.strings {
            *string = Thevenin::default();
            for (cell, history) in cells.by_ref().take(self.cells_per_string) {
                let equivalent = cell.reduce(dt, history, intercept_weight);
                string.emf += equivalent.emf;
                string.resistance += equivalent.resistance;
            }
            conductance += 1.0 / string.resistance;
            norton_current += string.emf / string.resistance;
        }
        Thevenin { emf: norton_current / conductance, resistance: 1.0 / conductance }
    }

    /// Sweeps back from the voltage and current at the pins, and writes every dx/dt to `slopes`.
    #[inline]
    pub fn back_substitute(&mut self, voltage: f64, current: f64, history: &[f64], slopes: &mut [f64]) {
        if let [cell] = &mut self.cells[..] {
            return cell.back_substitute(current, history, slopes);
        }
        let chunks = history.chunks_exact(self.states_per_cell).zip(slopes.chunks_exact_mut(self.states_per_cell));
        let mut cells = self.cells.iter_mut().zip(chunks);
        for string in &self.strings {
            let string_current =
                if self.strings.len() == 1 { current } else { (voltage - string.emf) / string.resistance };
            for (cell, (history, slopes)) in cells.by_ref().take(self.cells_per_string) {
                cell.back_substitute(string_current, history, slopes);
            }
        }
    }

    /// A bound, in V, on the error of the last linearisation. The cells of a string add up, and strings average.
    #[inline]
    pub fn linearisation_error(&self) -> f64 {
        self.cells.iter().map(CellCircuit::linearisation_error).sum::<f64>() / self.strings.len() as f64
    }

    /// The size, in V, of a deviation of the states.
    pub fn voltage_norm(&self, deviation: &[f64]) -> f64 {
        let cells = self.cells.iter().zip(deviation.chunks_exact(self.states_per_cell));
        cells.map(|(cell, deviation)| cell.voltage_norm(deviation)).sum::<f64>() / self.strings.len() as f64
    }

    /// Saves the last solution's voltages, which the error estimate overwrites.
    pub fn save_solution(&mut self) {
        self.cells.iter_mut().for_each(CellCircuit::save_solution);
    }

    /// Makes the saved solution the start of the next step.
    pub fn accept_saved_solution(&mut self) {
        self.cells.iter_mut().for_each(CellCircuit::accept_saved_solution);
    }

    /// Makes the last solution the start of the next step.
    pub fn accept_solution(&mut self) {
        for cell in &mut self.cells {
            cell.save_solution();
            cell.accept_saved_solution();
        }
    }

    /// Raises the whole bank by `voltage` V, shared evenly among the cells of each string.
    pub fn raise_voltage(&mut self, voltage: f64, states: &mut [f64]) {
        for (cell, states) in self.cells.iter_mut().zip(states.chunks_exact_mut(self.states_per_cell)) {
            cell.raise_voltage(voltage / self.cells_per_string as f64, states);
        }
    }

    /// Makes each cell start its entry of `rises` K above its ambient.
    pub fn preheat(&mut self, rises: &[f64], states: &mut [f64]) {
        let cells = self.cells.iter_mut().zip(states.chunks_exact_mut(self.states_per_cell));
        for ((cell, states), &rise) in cells.zip(rises) {
            cell.preheat(rise, states);
        }
    }

    /// Shares a loss of `loss` W among the cells as their resistances would share that of one current.
    pub fn set_extra_loss(&mut self, loss: f64) {
        for (cell, share) in self.cells.iter_mut().zip(&self.resistance_shares) {
            cell.set_extra_loss(share * loss);
        }
    }

    /// Says whether each solution sums the heat of every cell.
    pub fn set_sums_heat(&mut self, sums_heat: bool) {
        for cell in &mut self.cells {
            cell.sums_heat = sums_heat;
        }
    }

    /// The power that turns to heat in the last solution, in W.
    pub fn heat(&self) -> f64 {
        self.cells.iter().map(|cell| cell.heat).sum()
    }

    /// The energy in all capacitors, in J.
    pub fn energy(&self, states: &[f64]) -> f64 {
        self.cells.iter().zip(states.chunks_exact(self.states_per_cell)).map(|(cell, states)| cell.energy(states)).sum()
    }

    /// `port` with the highest and lowest cell and the highest temperature of the last solution.
    #[inline]
    pub fn with_cell_extremes(&self, port: Port) -> Port {
        let mut highest_cell = HighestCell { index: 0, voltage: f64::NEG_INFINITY };
        let mut lowest_cell_voltage = f64::INFINITY;
        for (index, voltage) in self.solved_voltages().enumerate() {
            if voltage > highest_cell.voltage {
                highest_cell = HighestCell { index, voltage };
            }
            lowest_cell_voltage = lowest_cell_voltage.min(voltage);
        }
        let temperatures = self.cells.iter().map_while(CellCircuit::solved_temperature);
        Port {
            highest_cell,
            lowest_cell_voltage,
            max_temperature: temperatures.reduce(f64::max).unwrap_or(0.0),
            ..port
        }
    }
}
