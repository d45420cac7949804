//! A cell or a bank, lowered to a network.

use crate::{Cell, Library, LibraryOptions, Note, Simulator, doubts};
use scspice_cell::{Band, REFERENCE_TEMPERATURE};
use scspice_common::Result;
use scspice_common::refuse;
use scspice_common::units::{check_temperature, engineering, percent};
use scspice_network::solver::{DEFAULT_ACCURACY, Solver, Start};
use scspice_network::synthesis::{self, Request, Synthesis};
use scspice_network::{Bank, Network, Spread};
use std::fmt;

pub use scspice_network::synthesis::Method;
pub use scspice_spice::Dialect;

/// How a cell becomes a network. Start from [`Options::default`] and set what differs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The construction.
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
    /// One cell, held at the temperature if one was given.
    pub(crate) cell: scspice_cell::Cell,
    pub(crate) request: Request,
    pub(crate) bank: Bank,
    pub(crate) held_at: Option<f64>,
    /// For the native solver, in °C.
    pub(crate) ambient: f64,
    /// Of one cell.
    pub(crate) network: Network,
    error: f64,
    notes: Vec<Note>,
}

/// What circuits are sized by.
pub(crate) struct Size {
    pub rated_voltage: f64,
    pub capacitance: f64,
    /// At 10 mHz.
    pub resistance: f64,
}

impl Model {
    /// Synthesises the network. Fails if the tolerance cannot be met.
    pub fn new(cell: &Cell, options: &Options) -> Result<Self> {
        let request = Request {
            method: options.method,
            tolerance: options.tolerance,
            band: Band::new(options.band.0, options.band.1)?,
            ..Request::default()
        };
        Self::lower(
            &cell.0,
            request,
            Bank {
                series: options.series,
                parallel: options.parallel,
                spread: options.spread,
                balance: options.balance,
            },
            options.temperature,
        )
    }

    /// Like [`Model::new`], for the native solver alone: with no temperature given, the cell is held at 25 °C. That
    /// takes a smaller network than one that follows a circuit's temperature.
    pub fn held(cell: &Cell, options: &Options) -> Result<Self> {
        let (temperature, note) = doubts::temperature(&cell.0, options.temperature);
        let model = Self::new(cell, &Options { temperature: Some(temperature), ..options.clone() })?;
        Ok(Self { notes: Vec::from_iter(note), ..model })
    }

    pub(crate) fn lower(
        cell: &scspice_cell::Cell,
        request: Request,
        bank: Bank,
        temperature: Option<f64>,
    ) -> Result<Self> {
        bank.check()?;
        if let Some(temperature) = temperature {
            check_temperature(temperature)?;
        }
        let notes = Vec::from_iter(temperature.and_then(|temperature| doubts::on_temperature(cell, temperature)));
        let held_at = temperature.filter(|_| cell.follows_temperature() && cell.thermal.is_none());
        let mut cell = held_at.map_or_else(|| cell.clone(), |temperature| cell.at_temperature(temperature));
        cell.thermal.iter_mut().for_each(|thermal| thermal.ambient = temperature.or(thermal.ambient));
        let ambient = temperature.or(cell.thermal.and_then(|own| own.ambient)).unwrap_or(REFERENCE_TEMPERATURE);
        let Synthesis { network, error } = synthesis::synthesise(&cell, &request)?;
        let network = Network { thermal: cell.thermal, ..network };
        let error = error.max(synthesis::error_from_leakage(&cell, &network, request.band));
        Ok(Self { cell, request, bank, held_at, ambient, network, error, notes })
    }

    /// What was assumed of its temperature.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// The largest |Z − Z_exact| / |Z_exact| over the band and from 0 V to the rating; 0 for an exact network.
    pub fn error(&self) -> f64 {
        self.error
    }

    /// A SPICE library with one subcircuit under the cell's name: pins plus and minus, and parameter `V0`.
    pub fn library(&self, dialect: Dialect) -> Result<String> {
        Library::new(std::slice::from_ref(self), LibraryOptions::new(dialect)).text()
    }

    /// The native solver, settled and at rest at `voltage` V.
    pub fn simulator(&self, voltage: f64) -> Result<Simulator> {
        if !voltage.is_finite() {
            refuse!("the initial voltage must be a finite number");
        }
        Ok(Simulator::new(self.solver(Start { voltage, redox_voltage: 0.0 }, DEFAULT_ACCURACY)))
    }

    pub(crate) fn solver(&self, start: Start, accuracy: f64) -> Solver {
        Solver::new(&self.network.in_ambient(self.ambient), &self.bank, start, accuracy)
    }

    /// The whole bank as one cell, if its cells were identical.
    pub(crate) fn whole_cell(&self) -> scspice_cell::Cell {
        self.cell.bank(self.bank.series, self.bank.parallel)
    }

    /// The same as one network.
    pub(crate) fn whole_network(&self) -> Network {
        self.network.bank(self.bank.series, self.bank.parallel)
    }

    pub(crate) fn size(&self) -> Size {
        let cell = self.whole_cell();
        let figures = cell.figures(cell.rated_voltage() / 2.0, REFERENCE_TEMPERATURE);
        Size {
            rated_voltage: cell.rated_voltage(),
            capacitance: figures.capacitance,
            resistance: figures.esr_low_frequency,
        }
    }

    pub(crate) fn is_exact(&self) -> bool {
        self.error < 1e-12
    }

    /// One sentence on the network and its error.
    pub(crate) fn accuracy(&self) -> String {
        let count = self.network.capacitors();
        let capacitors = format!("{count} capacitor{}", if count == 1 { "" } else { "s" });
        if self.is_exact() {
            return format!("exact network of {capacitors}, error 0 %");
        }
        let warmth = self
            .cell
            .follows_temperature()
            .then(|| format!(", {} to {} C", synthesis::TEMPERATURES.low, synthesis::TEMPERATURES.high));
        format!(
            "{} network of {capacitors}, impedance error at most {} over {}, 0 to {}{}",
            self.request.method,
            percent(self.error),
            self.request.band,
            engineering(self.size().rated_voltage, "V"),
            warmth.unwrap_or_default()
        )
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}: {}", self.cell.name(), self.accuracy())
    }
}
