//! ngspice against the native solver.

use crate::disk::Disk;
use crate::{Control, Dialect, Form, Mode, Model, Netlist, Outcome, Plan, Progress};
use scspice_common::Result;
use scspice_cosim::{Circuit, Controller, Request};
use std::path::PathBuf;
use std::time::Duration;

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
pub struct Cosim<'a>(Request<'a>);

impl<'a> Cosim<'a> {
    /// The three built-in checks: a switching buck, a slow cycle and an AC sweep.
    pub fn new(model: &'a Model) -> Self {
        Self(Request::new(&model.0, &Disk))
    }

    /// Runs a deck from a file, or a built-in circuit, in their place. It has a `.tran` line, and instances of the
    /// cell's name that it leaves undefined.
    pub fn circuit(self, file_or_name: impl Into<PathBuf>) -> Self {
        Self(Request { circuit: Some(Circuit::FileOrName(file_or_name.into())), ..self.0 })
    }

    /// Like [`Cosim::circuit`], with the deck's text.
    pub fn deck(self, text: impl Into<String>) -> Self {
        Self(Request { circuit: Some(Circuit::Text(text.into())), ..self.0 })
    }

    /// Chooses what stands for the cell.
    pub fn mode(self, mode: Mode) -> Self {
        Self(Request { mode, ..self.0 })
    }

    /// Chooses the form of the fresh library. One from [`Cosim::library`] is tested in the form that it has.
    pub fn form(self, form: Form) -> Self {
        Self(Request { form, ..self.0 })
    }

    /// Also records a voltage, as `out`, `v(out)` or `v(p,q)`, or a current, as `i(R1)`.
    pub fn probe(mut self, signal: impl Into<String>) -> Self {
        self.0.probes.push(signal.into());
        self
    }

    /// The largest error that passes, as a fraction of the swing. By default 0.001 for the built-in checks of a
    /// library, and 0.005 otherwise.
    pub fn limit(self, fraction: f64) -> Self {
        Self(Request { limit: Some(fraction), ..self.0 })
    }

    /// How long ngspice may take for a deck, with all its refinements; ten minutes by default.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self(Request { timeout, ..self.0 })
    }

    /// Lets another thread, or the controller, watch or cancel the runs through a clone of `progress`.
    pub fn progress(self, progress: Progress) -> Self {
        Self(Request { progress, ..self.0 })
    }

    /// Calls `control` every `period` s of simulated time, to read probes and set the deck's `external` sources.
    pub fn controller(self, period: f64, control: impl FnMut(&mut Control) + 'a) -> Self {
        Self(Request { controller: Some(Controller { period, control: Box::new(control) }), ..self.0 })
    }

    /// Tests a library in place of a fresh one: the part that is named, else the cell's, else its only one.
    pub fn library(self, library: &'a Netlist, subcircuit: Option<&str>) -> Self {
        Self(Request { library: Some((&library.0, subcircuit.map(String::from))), ..self.0 })
    }

    /// Says whose the deck and the library are, as ngspice names its modes: `lt`, `ps`, `ltps`, `ki`, `kiltps` or `hs`.
    /// Without this they are recognised by their marks.
    pub fn compatibility(self, mode: &str) -> Self {
        let dialect = Dialect::ALL.into_iter().find(|dialect| dialect.rules().stated_by_modes.contains(&mode));
        Self(Request { dialect, ngspice_mode: mode.into(), ..self.0 })
    }

    /// The largest time step in s, in place of the deck's.
    pub fn largest_step(self, step: f64) -> Self {
        Self(Request { largest_step: Some(step), ..self.0 })
    }

    /// Whether a circuit's run is confirmed by finer ones, in the check `resolution`; by default it is.
    pub fn refine(self, refines: bool) -> Self {
        Self(Request { refines, ..self.0 })
    }

    /// Whether most of a switching circuit's run is jumped over. ngspice then runs short stretches of it, and the
    /// waveforms and the measures are those of means over a period.
    pub fn fast_forward(self, fast_forwards: bool) -> Self {
        Self(Request { fast_forwards, ..self.0 })
    }

    /// Also searches a folder, and those under it, for the libraries and the parts that the deck lacks. The folders of
    /// an installed LTspice or PSpice are searched after it.
    pub fn library_path(mut self, folder: impl Into<PathBuf>) -> Self {
        self.0.library_paths.push(folder.into());
        self
    }

    /// Reads and translates the decks, so that they can be looked at before they run.
    pub fn plan(self) -> Result<Plan<'a>> {
        scspice_cosim::plan(self.0)
    }

    /// Runs it. A comparison that fails is an [`Outcome`], not an error.
    pub fn run(self) -> Result<Outcome> {
        self.plan()?.run()
    }
}
