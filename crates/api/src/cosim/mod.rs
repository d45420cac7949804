//! ngspice against the native solver.

mod ac;
mod blame;
mod cells;
mod circuits;
mod control;
mod deck;
mod measurements;
mod mending;
mod observer;
mod outcome;
mod plan;
mod replay;
mod screen;
mod signals;
mod starts;
mod subject;
mod supply;
mod transient;
mod twin;
mod verdict;

pub use control::Control;
pub use observer::{Column, Columns, Observer, Recording, Waveforms};
pub use outcome::{Check, Figures, Outcome, Run};
pub use plan::Plan;

use crate::{Dialect, Model, Netlist, Note, Progress};
use control::Controller;
use scspice_common::Result;
use scspice_ngspice::Patience;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

/// What stands for the cell in ngspice.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Mode {
    /// The emitted library. The native solver then replays the current that ngspice found.
    #[default]
    Subckt,
    /// The native solver itself, coupled at every time step.
    Live,
    /// Both, in two copies of the circuit that are compared in closed loop.
    Both,
}

/// A co-simulation. Each run of ngspice has a process of its own, so several may go on at once.
///
/// ```
/// # use scspice_api as scspice;
/// use scspice::{Cell, Cosim, Mode, Model, Options};
///
/// let model = Model::new(&Cell::load("zubieta-470f")?, &Options::default())?;
/// let outcome = Cosim::new(&model).circuit("half-bridge").mode(Mode::Both).run()?;
/// assert!(outcome.passed);
/// # Ok::<(), scspice::Error>(())
/// ```
///
/// That process is this executable started again; a plug-in names another through [`worker`](crate::worker).
#[must_use]
pub struct Cosim<'a> {
    model: &'a Model,
    circuit: Option<Circuit>,
    mode: Mode,
    probes: Vec<String>,
    limit: Option<f64>,
    timeout: Duration,
    progress: Progress,
    controller: Option<Controller<'a>>,
    library: Option<(&'a Netlist, Option<String>)>,
    dialect: Option<Dialect>,
    ngspice_mode: String,
    largest_step: Option<f64>,
}

enum Circuit {
    FileOrName(PathBuf),
    Text(String),
}

impl<'a> Cosim<'a> {
    /// The three built-in checks: a switching buck, a slow cycle and an AC sweep.
    pub fn new(model: &'a Model) -> Self {
        Self {
            model,
            circuit: None,
            mode: Mode::default(),
            probes: Vec::new(),
            limit: None,
            timeout: Duration::from_secs(600),
            progress: Progress::default(),
            controller: None,
            library: None,
            dialect: None,
            ngspice_mode: String::new(),
            largest_step: None,
        }
    }

    /// Runs a deck from a file, or a built-in circuit, in their place. It has a `.tran` line, and instances of the
    /// cell's name that it leaves undefined.
    pub fn circuit(self, file_or_name: impl Into<PathBuf>) -> Self {
        Self { circuit: Some(Circuit::FileOrName(file_or_name.into())), ..self }
    }

    /// Like [`Cosim::circuit`], with the deck's text.
    pub fn deck(self, text: impl Into<String>) -> Self {
        Self { circuit: Some(Circuit::Text(text.into())), ..self }
    }

    /// Chooses what stands for the cell.
    pub fn mode(self, mode: Mode) -> Self {
        Self { mode, ..self }
    }

    /// Also records a voltage, as `out`, `v(out)` or `v(p,q)`, or a current, as `i(R1)`.
    pub fn probe(mut self, signal: impl Into<String>) -> Self {
        self.probes.push(signal.into());
        self
    }

    /// The largest error that passes, as a fraction of the swing. By default 0.001 for the built-in checks of a
    /// library, and 0.005 otherwise.
    pub fn limit(self, fraction: f64) -> Self {
        Self { limit: Some(fraction), ..self }
    }

    /// How long each run may take; ten minutes by default.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Lets another thread, or the controller, watch or cancel the runs through a clone of `progress`.
    pub fn progress(self, progress: Progress) -> Self {
        Self { progress, ..self }
    }

    fn patience(&self) -> Patience {
        let progress = self.progress.clone();
        Patience { timeout: self.timeout, is_cancelled: Arc::new(move || progress.is_cancelled()) }
    }

    /// Calls `control` every `period` s of simulated time, to read probes and set the deck's `external` sources.
    pub fn controller(self, period: f64, control: impl FnMut(&mut Control) + 'a) -> Self {
        Self { controller: Some(Controller { period, control: Box::new(control) }), ..self }
    }

    /// Tests a library in place of a fresh one: the part that is named, else the cell's, else its only one.
    pub fn library(self, library: &'a Netlist, subcircuit: Option<&str>) -> Self {
        Self { library: Some((library, subcircuit.map(String::from))), ..self }
    }

    /// Says whose the deck and the library are, as ngspice names its modes: `lt`, `ps`, `ltps`, `ki`, `kiltps` or `hs`.
    /// Without this they are recognised by their marks.
    pub fn compatibility(self, mode: &str) -> Self {
        let dialect = match mode {
            "lt" | "ltps" => Some(Dialect::Ltspice),
            "ps" => Some(Dialect::Pspice),
            _ => None,
        };
        Self { dialect, ngspice_mode: mode.into(), ..self }
    }

    /// The largest time step in s, in place of the deck's.
    pub fn largest_step(self, step: f64) -> Self {
        Self { largest_step: Some(step), ..self }
    }

    /// Reads and translates the decks, so that they can be looked at before they run.
    pub fn plan(self) -> Result<Plan<'a>> {
        Plan::new(self)
    }

    /// Runs it. A comparison that fails is an [`Outcome`], not an error.
    pub fn run(self) -> Result<Outcome> {
        self.plan()?.run()
    }
}
