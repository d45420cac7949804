//! A cell or a bank, lowered to a network. Exports, co-simulation and design all start from this.

use crate::solver::{InitialState, Solver};
use crate::synthesis::{self, Method, Request, Synthesis};
use crate::{Bank, Network, Spread};
use scspice_cell::{Band, Cell, REFERENCE_TEMPERATURE, caveats};
use scspice_common::units::{check_temperature, engineering, percent};
use scspice_common::{Note, Result};
use std::fmt;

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
        }
    }
}

/// A cell or a bank as a network with a known error. It displays as a sentence on that error.
#[derive(Clone, Debug)]
pub struct Model {
    cell: Cell,
    request: Request,
    bank: Bank,
    held_at: Option<f64>,
    ambient: f64,
    network: Network,
    error: f64,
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
    /// Synthesises the network. Fails if the tolerance cannot be met.
    pub fn new(cell: &Cell, options: &Options) -> Result<Self> {
        let Options { method, tolerance, band: (low, high), temperature, series, parallel, spread, balance } = *options;
        let request = Request { method, tolerance, band: Band::new(low, high)?, ..Request::default() };
        Self::from_request(cell, request, Bank { series, parallel, spread, balance }, temperature)
    }

    /// Like [`Model::new`], but with no temperature given the cell is held at its ambient or 25 °C.
    pub fn held(cell: &Cell, options: &Options) -> Result<Self> {
        let (temperature, note) = caveats::choose_temperature(cell, options.temperature);
        let model = Self::new(cell, &Options { temperature: Some(temperature), ..options.clone() })?;
        Ok(Self { notes: Vec::from_iter(note), ..model })
    }

    /// Like [`Model::new`], from the parts that [`Options`] stands for.
    pub fn from_request(cell: &Cell, request: Request, bank: Bank, temperature: Option<f64>) -> Result<Self> {
        bank.check()?;
        let mut notes = Vec::new();
        if let Some(temperature) = temperature {
            check_temperature(temperature)?;
            notes.extend(caveats::on_temperature(cell, temperature));
        }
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
        let Synthesis { network, error } = synthesis::synthesise(&cell, &request)?;
        let network = Network { thermal: cell.thermal, ..network };
        let error = error.max(synthesis::error_from_leakage(&cell, &network, request.band));
        Ok(Self { cell, request, bank, held_at, ambient, network, error, notes })
    }

    /// The same cell and network in another bank.
    pub fn with_bank(&self, bank: Bank) -> Self {
        Self { bank, ..self.clone() }
    }

    /// The same model under another name.
    pub fn renamed(&self, name: &str) -> Result<Self> {
        Ok(Self { cell: self.cell.renamed(name)?, ..self.clone() })
    }

    /// A bank of `strings` equal strings of `series` cells, solved as one string whose cells are that many times
    /// larger. The number of strings need not be whole.
    pub fn with_strings(&self, series: usize, strings: f64) -> Self {
        let balance = self.bank.balance.map(|resistance| resistance / strings);
        Self { network: self.network.stacked(1.0, strings), ..self.with_bank(Bank { series, balance, ..self.bank }) }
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

    /// The network of one cell.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// What was assumed of the temperature.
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
        Solver::new(&self.network.in_ambient(self.ambient), &self.bank, start, accuracy)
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
            self.request.method,
            percent(self.error),
            self.request.band,
            engineering(self.nominal().rated_voltage, "V"),
        )
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}: {}", self.cell.name(), self.describe_accuracy())
    }
}
