//! A cell or a bank, lowered to a network. Exports, co-simulation and design all start from this.

use crate::solver::{InitialState, Solver};
use crate::synthesis::{self, Deviation, Method, Request, Synthesis};
use crate::{Bank, CellGroup, Network, Spread};
use scspice_cell::{Band, Cell, Life, REFERENCE_TEMPERATURE, caveats};
use scspice_common::units::{check_temperature, engineering, percent};
use scspice_common::{Note, Result};
use std::fmt;
use std::sync::Arc;

/// How a cell becomes a network. Start from [`Options::default`] and set what differs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// How the network is constructed.
    pub method: Method,
    /// The largest |Z − Z_exact| / |Z_exact|; 0.005 by default.
    pub tolerance: f64,
    /// Where the tolerance holds, in Hz; 10 µHz to 100 kHz by default.
    pub band: (f64, f64),
    /// Holds the cell at this temperature, in °C. Without it a library follows the circuit's, and the solver takes 25.
    /// For a cell with `[thermal]` it is the ambient.
    pub temperature: Option<f64>,
    /// Cells in series.
    pub series: usize,
    /// Strings in parallel.
    pub parallel: usize,
    /// How far the cells differ. With this or `balance`, each is a network of its own.
    pub spread: Option<Spread>,
    /// A resistor across each cell, in Ω.
    pub balance: Option<f64>,
    /// The voltage of a cell, in V, above which alone that resistor conducts.
    pub balance_above: Option<f64>,
}

impl Default for Options {
    fn default() -> Self {
        let Request { method, tolerance, band, .. } = Request::default();
        Self {
            method,
            tolerance,
            band: (band.low(), band.high()),
            temperature: None,
            series: 1,
            parallel: 1,
            spread: None,
            balance: None,
            balance_above: None,
        }
    }
}

/// A cell or a bank as a network with a known error. It displays as a sentence on that error.
///
/// The network is either the cell's physical one, which says what the cell does, or a library's, which is cheaper.
#[derive(Clone, Debug)]
pub struct Model {
    cell: Cell,
    /// The cell as it was given, before it was held at a temperature.
    given_cell: Arc<Cell>,
    is_ambient_stated: bool,
    /// What the solver takes in place of the bank's own cells; empty for those.
    groups: Vec<Vec<CellGroup>>,
    request: Request,
    bank: Bank,
    held_at: Option<f64>,
    ambient: f64,
    network: Network,
    error: f64,
    is_physical: bool,
    physical: Arc<Synthesis>,
    notes: Vec<Note>,
}

/// The figures of a whole bank by which test circuits and tolerances are scaled.
pub struct Nominal {
    /// The bank's rated voltage, in V.
    pub rated_voltage: f64,
    /// The capacitance at half the rated voltage, in F.
    pub capacitance: f64,
    /// The ESR at 10 mHz and half the rated voltage, in Ω.
    pub resistance: f64,
}

impl Model {
    /// The model with its library's network. Fails if the tolerance cannot be met.
    pub fn new(cell: &Cell, options: &Options) -> Result<Self> {
        Self::with_physical_network(cell, options)?.for_library()
    }

    /// The model with the network that the native solver takes. Fails if the tolerance cannot be met.
    pub fn simulated(cell: &Cell, options: &Options) -> Result<Self> {
        let model = Self::with_physical_network(cell, options)?;
        if model.solver_takes_physical_network() { Ok(model) } else { model.for_library() }
    }

    /// Like [`Model::simulated`], but with no temperature given the cell is held at its ambient or 25 °C.
    pub fn held(cell: &Cell, options: &Options) -> Result<Self> {
        let (temperature, note) = caveats::choose_temperature(cell, options.temperature);
        let model = Self::simulated(cell, &Options { temperature: Some(temperature), ..options.clone() })?;
        let notes = note.into_iter().chain(warnings(cell, &model.bank)).collect();
        Ok(Self { notes, is_ambient_stated: states_ambient(cell, options), ..model })
    }

    fn with_physical_network(cell: &Cell, options: &Options) -> Result<Self> {
        let Options { method, tolerance, band: (low, high), temperature, series, parallel, spread, .. } = *options;
        let request = Request { method, tolerance, band: Band::new(low, high)? };
        let bank = Bank { series, parallel, spread, balance: options.balance, balance_above: options.balance_above };
        request.check()?;
        bank.check()?;
        let mut notes = Vec::new();
        if let Some(temperature) = temperature {
            check_temperature(temperature)?;
            notes.extend(caveats::on_temperature(cell, temperature));
        }
        notes.extend(warnings(cell, &bank));
        let (given_cell, is_ambient_stated) = (Arc::new(cell.clone()), states_ambient(cell, options));
        let held_at = temperature.filter(|_| cell.follows_temperature() && cell.thermal.is_none());
        let mut cell = match held_at {
            Some(temperature) => cell.at_temperature(temperature),
            None => cell.clone(),
        };
        if let Some(thermal) = &mut cell.thermal {
            thermal.ambient = temperature.or(thermal.ambient);
        }
        let stated_ambient = temperature.or(cell.thermal.and_then(|thermal| thermal.ambient));
        let ambient = stated_ambient.unwrap_or(REFERENCE_TEMPERATURE);
        let physical = Arc::new(completed(synthesis::physical(&cell, request.band, tolerance), &cell, request.band));
        let Synthesis { network, error } = Synthesis::clone(&physical);
        Ok(Self {
            cell,
            given_cell,
            is_ambient_stated,
            groups: Vec::new(),
            request,
            bank,
            held_at,
            ambient,
            network,
            error,
            is_physical: true,
            physical,
            notes,
        })
    }

    /// A method that was asked for by name holds for the solver too, and so does a tolerance that only a search meets.
    fn solver_takes_physical_network(&self) -> bool {
        self.request.method == Method::Compact && self.physical.error <= self.request.tolerance
    }

    /// The same model with the network that the native solver takes.
    pub fn for_solver(&self) -> Self {
        if !self.solver_takes_physical_network() && self.network.sections.is_none() {
            return self.clone();
        }
        let Synthesis { network, error } = Synthesis::clone(&self.physical);
        Self { network, error, is_physical: true, ..self.clone() }
    }

    /// The same model with the network of a grounded library.
    pub fn for_library(&self) -> Result<Self> {
        if !self.is_physical {
            return Ok(self.clone());
        }
        Ok(self.with_network(synthesis::cheapest(&self.cell, &self.request, &self.physical.network)?))
    }

    /// The same model with the network of a library whose record names no form. Its sections, if it `has_sections`,
    /// follow the swings of the cheapest branches and not those of the physical network.
    pub fn for_library_without_a_form(&self, has_sections: bool) -> Result<Self> {
        let branches = synthesis::element_by_element(&self.cell, &self.request)?;
        let synthesis =
            if has_sections { synthesis::cheapest(&self.cell, &self.request, &branches.network)? } else { branches };
        Ok(self.with_network(synthesis))
    }

    /// The same model with a network in which every element is a resistor or a capacitor with a law of its own.
    pub fn for_circuit(&self) -> Result<Self> {
        let model = if self.is_physical || self.network.sections.is_some() {
            self.with_network(synthesis::element_by_element(&self.cell, &self.request)?)
        } else {
            self.clone()
        };
        let may_merge = self.request.method != Method::ThreeRc && !self.cell.follows_temperature();
        if may_merge
            && model.network.link_unlike_a_capacitor().is_some()
            && let Some(merged) = synthesis::without_links(&self.cell, &self.request)
        {
            return Ok(self.with_network(merged));
        }
        Ok(model)
    }

    fn with_network(&self, synthesis: Synthesis) -> Self {
        let Synthesis { network, error } = completed(synthesis, &self.cell, self.request.band);
        Self { network, error, is_physical: false, ..self.clone() }
    }

    /// The same cell and network in another bank.
    pub fn with_bank(&self, bank: Bank) -> Self {
        Self { bank, ..self.clone() }
    }

    /// The same model with a network that lacks the series inductance.
    pub fn without_inductance(&self) -> Self {
        Self { network: Network { inductance: 0.0, ..self.network.clone() }, ..self.clone() }
    }

    /// The same model under another name.
    pub fn renamed(&self, name: &str) -> Result<Self> {
        Ok(Self { cell: self.cell.renamed(name)?, ..self.clone() })
    }

    /// A bank of `parallel` strings of `series` cells, for which the solver takes strings of equally many groups.
    pub fn with_groups(&self, series: usize, parallel: usize, groups: Vec<Vec<CellGroup>>) -> Self {
        Self { groups, ..self.with_bank(Bank { series, parallel, ..self.bank }) }
    }

    /// Whether the solver takes groups in place of the bank's own cells.
    pub fn has_groups(&self) -> bool {
        !self.groups.is_empty()
    }

    /// Whether the solver tells the voltages of single cells, and does not take the bank as one large cell.
    pub fn tells_cells_apart(&self) -> bool {
        self.has_groups() || self.bank.has_distinct_cells()
    }

    /// The model for a run whose ambient starts at `first` °C and then moves. There is none if an ambient was stated.
    pub fn in_moving_ambient(&self, first: f64) -> Result<Option<Self>> {
        if self.is_ambient_stated {
            return Ok(None);
        }
        let mut model = self.clone();
        if self.held_at.is_some() {
            let Request { method, tolerance, band } = self.request;
            let options = Options { method, tolerance, band: (band.low(), band.high()), ..Options::default() };
            model = Self { bank: self.bank, groups: model.groups, ..Self::simulated(&self.given_cell, &options)? };
        }
        for thermal in model.network.thermal.iter_mut().chain(&mut model.cell.thermal) {
            thermal.ambient = Some(first);
        }
        Ok(Some(Self { ambient: first, ..model }))
    }

    /// One cell with all its laws, even if the model holds it at a temperature.
    pub fn given_cell(&self) -> &Cell {
        &self.given_cell
    }

    /// One cell, held at the temperature if one was given.
    pub fn cell(&self) -> &Cell {
        &self.cell
    }

    /// What the synthesis was asked for.
    pub fn request(&self) -> &Request {
        &self.request
    }

    /// How many cells there are, and how they differ.
    pub fn bank(&self) -> &Bank {
        &self.bank
    }

    /// The temperature at which the cell's laws were frozen, in °C, if they were.
    pub fn held_at(&self) -> Option<f64> {
        self.held_at
    }

    /// The ambient temperature that the native solver takes, in °C.
    pub fn ambient(&self) -> f64 {
        self.ambient
    }

    /// The physical network of one cell, if the model has another.
    pub fn other_physical_network(&self) -> Option<&Network> {
        Some(&self.physical.network).filter(|_| !self.is_physical && !self.is_exact())
    }

    /// The network of one cell.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// What was assumed of the temperature, and what to beware of in the cell and its bank.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// The largest |Z − Z_exact| / |Z_exact| over the band and from 0 V to the rating.
    pub fn error(&self) -> f64 {
        self.error
    }

    /// Whether the network has the cell's impedance but for rounding.
    pub fn is_exact(&self) -> bool {
        self.error < 1e-12
    }

    /// The native solver for the bank. `accuracy` is the error allowed in a step, as a fraction of the swing.
    pub fn solver(&self, start: InitialState, accuracy: f64) -> Solver {
        self.solver_of(&self.network.in_ambient(self.ambient), start, accuracy)
    }

    /// Like [`Model::solver`], with the laws in temperature that [`Solver::set_ambient`] needs.
    pub fn solver_for_moving_ambient(&self, start: InitialState, accuracy: f64) -> Result<Solver> {
        let mut solver = self.solver_of(&self.network, start, accuracy);
        solver.start_in_ambient(self.ambient)?;
        Ok(solver)
    }

    fn solver_of(&self, network: &Network, start: InitialState, accuracy: f64) -> Solver {
        if self.has_groups() {
            Solver::of_groups(network, &self.bank, &self.groups, start, accuracy)
        } else {
            Solver::new(network, &self.bank, start, accuracy)
        }
    }

    /// The rule for life in terms of the voltages that the solver takes for those of cells.
    pub fn life(&self) -> Option<Life> {
        if self.tells_cells_apart() { self.cell.life_at_the_pins() } else { self.whole_cell().life_at_the_pins() }
    }

    /// The whole bank as one cell, as if its cells were identical.
    pub fn whole_cell(&self) -> Cell {
        self.cell.bank(self.bank.series, self.bank.parallel)
    }

    /// The whole bank as one network, as if its cells were identical.
    pub fn whole_network(&self) -> Network {
        self.network.bank(self.bank.series, self.bank.parallel)
    }

    /// The rating, capacitance and ESR of the whole bank.
    pub fn nominal(&self) -> Nominal {
        let cell = self.whole_cell();
        let figures = cell.figures(cell.rated_voltage() / 2.0, REFERENCE_TEMPERATURE);
        Nominal {
            rated_voltage: cell.rated_voltage(),
            capacitance: figures.capacitance,
            resistance: figures.esr_low_frequency,
        }
    }

    /// One sentence on how far the network is from the physical one in large signals, if it is another.
    pub fn describe_deviation(&self) -> Option<String> {
        let Deviation { swing, loss } =
            Deviation::new(&self.network, self.other_physical_network()?, self.request.band)?;
        Some(format!(
            "Against the cell's physical network: swing error at most {}, loss error at most {} in a slow cycle.",
            percent(swing),
            percent(loss)
        ))
    }

    /// One sentence on the network and its error.
    pub fn describe_accuracy(&self) -> String {
        let count = self.network.capacitors();
        let capacitors = format!("{count} capacitor{}", if count == 1 { "" } else { "s" });
        if self.is_exact() {
            return format!("exact network of {capacitors}, error 0 %");
        }
        let temperatures = if self.cell.follows_temperature() {
            format!(", {} to {} C", synthesis::TEMPERATURES.low, synthesis::TEMPERATURES.high)
        } else {
            String::new()
        };
        format!(
            "{} network of {capacitors}, impedance error at most {} over {}, 0 to {}{temperatures}",
            if self.is_physical { "physical".into() } else { self.request.method.to_string() },
            percent(self.error),
            self.request.band,
            engineering(self.nominal().rated_voltage, "V"),
        )
    }
}

/// What makes any result for this bank doubtful.
fn warnings(cell: &Cell, bank: &Bank) -> impl Iterator<Item = Note> + use<> {
    let idle_balancing = bank.balance_above.filter(|&threshold| threshold > cell.rated_voltage()).map(|threshold| {
        format!("balancing sets in at {} on one cell, which is above its rating", engineering(threshold, "V"))
    });
    idle_balancing.into_iter().chain(caveats::not_measured(cell)).map(Note::warning)
}

fn states_ambient(cell: &Cell, options: &Options) -> bool {
    options.temperature.or(cell.thermal.and_then(|thermal| thermal.ambient)).is_some()
}

/// A network with its cell's thermal model, and with the error that it has when it is simulated.
fn completed(Synthesis { network, error }: Synthesis, cell: &Cell, band: Band) -> Synthesis {
    let network = Network { thermal: cell.thermal, ..network };
    Synthesis { error: error.max(synthesis::error_from_leakage(cell, &network, band)), network }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}: {}", self.cell.name(), self.describe_accuracy())
    }
}
