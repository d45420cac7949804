//! What a co-simulation is asked to do.

use crate::Controller;
use scspice_common::Progress;
use scspice_export::library::Form;
use scspice_network::Model;
use scspice_ngspice::RunLimits;
use scspice_spice::{Dialect, Files, Netlist};
use std::borrow::Cow;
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

/// The circuit that the cell stands in.
pub enum Circuit {
    /// A deck's file or, if there is no such file, a built-in circuit.
    FileOrName(PathBuf),
    /// A deck's text.
    Text(String),
}

/// The settings of a co-simulation.
pub struct Request<'a> {
    /// The cell or bank under test.
    pub model: Cow<'a, Model>,
    /// The form of a fresh library.
    pub form: Form,
    /// Where decks and what they include are read from.
    pub files: &'a dyn Files,
    /// The circuit to run. Without one the built-in checks are run.
    pub circuit: Option<Circuit>,
    /// What stands for the cell.
    pub mode: Mode,
    /// More signals to record, as the user wrote them.
    pub probes: Vec<String>,
    /// The largest error that passes, as a fraction of the swing.
    pub limit: Option<f64>,
    /// How long ngspice may take for a deck, with all its refinements.
    pub timeout: Duration,
    /// Shows how far the runs are, and cancels them.
    pub progress: Progress,
    /// The code that drives the deck's `external` sources.
    pub controller: Option<Controller<'a>>,
    /// A library to test in place of a fresh one, and the name of its part.
    pub library: Option<(&'a Netlist, Option<String>)>,
    /// Whose the deck and the library are, if the user said so.
    pub dialect: Option<Dialect>,
    /// ngspice's compatibility mode, if the user chose one.
    pub ngspice_mode: String,
    /// The largest time step in s, in place of the deck's.
    pub largest_step: Option<f64>,
    /// Whether a circuit's run is confirmed by finer ones.
    pub refines: bool,
    /// Whether most of the run is jumped over, between short stretches of real switching.
    pub fast_forwards: bool,
    /// Folders in which to look for the libraries and the parts that a deck lacks.
    pub library_paths: Vec<PathBuf>,
}

impl<'a> Request<'a> {
    /// The built-in checks of a model.
    pub fn new(model: &'a Model, files: &'a dyn Files) -> Self {
        Self {
            model: Cow::Borrowed(model),
            form: Form::default(),
            files,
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
            refines: true,
            fast_forwards: false,
            library_paths: Vec::new(),
        }
    }

    pub(crate) fn limits(&self) -> RunLimits {
        let progress = self.progress.clone();
        RunLimits { timeout: self.timeout, is_cancelled: Arc::new(move || progress.is_cancelled()) }
    }
}
