//! ngspice against the native solver.

mod ac;
mod align;
mod blame;
mod circuits;
mod control;
mod deck;
mod outcome;
mod replay;
mod screen;
mod supply;
mod transient;

pub use control::Control;
pub use outcome::{Check, Figures, Outcome, Run};
pub(crate) use supply::Subject;

use crate::Model;
use crate::error::Result;
use control::Controller;
use deck::Deck;
use scspice_cell::{Diagnostic, refuse};
use std::path::PathBuf;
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
    /// Both, compared in closed loop.
    Both,
}

/// The columns of one run's waveforms.
pub(crate) struct Columns {
    pub run: String,
    /// The first is `time` or `frequency`.
    pub names: Vec<String>,
    /// The last time; none for an AC run.
    pub stop: Option<f64>,
}

/// Takes the waveforms as they come.
pub(crate) trait Observer {
    /// Called once, with every run that is to come.
    fn plan(&mut self, runs: &[Columns]) -> Result<()>;
    fn row(&mut self, run: usize, values: &[f64]) -> Result<()>;
}

/// A co-simulation. Each run of ngspice has a process of its own, so several may go on at once.
///
/// ```
/// use scspice::{Cell, Cosim, Mode, Model, Options};
///
/// let model = Model::new(&Cell::load("zubieta-470f")?, &Options::default())?;
/// let outcome = Cosim::new(&model).circuit("half-bridge").mode(Mode::Both).run()?;
/// assert!(outcome.passed);
/// # Ok::<(), scspice::Error>(())
/// ```
///
/// That process is this executable started again, so the crate must be linked into a program and not a plug-in.
#[must_use]
pub struct Cosim<'a> {
    model: &'a Model,
    circuit: Option<Circuit>,
    mode: Mode,
    probes: Vec<String>,
    limit: Option<f64>,
    timeout: Duration,
    controller: Option<Controller<'a>>,
    pub(crate) subject: Option<Subject>,
    pub(crate) compatibility: Option<String>,
    pub(crate) largest_step: Option<f64>,
}

enum Circuit {
    FileOrName(PathBuf),
    Text(String),
}

impl<'a> Cosim<'a> {
    /// The three built-in checks: a switching buck, a slow cycle and an AC sweep.
    pub fn new(model: &'a Model) -> Self {
        let (circuit, mode, probes, limit, controller, subject, compatibility, largest_step) = Default::default();
        Self {
            model,
            circuit,
            mode,
            probes,
            limit,
            timeout: Duration::from_secs(600),
            controller,
            subject,
            compatibility,
            largest_step,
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

    /// Also records a node, as `out` or `v(out)`, or a current, as `i(vsense)`.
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

    /// Calls `control` every `period` s of simulated time, to read probes and set the deck's `external` sources.
    pub fn controller(self, period: f64, control: impl FnMut(&mut Control) + 'a) -> Self {
        Self { controller: Some(Controller { period, control: Box::new(control) }), ..self }
    }

    /// Runs it. A comparison that fails is an [`Outcome`], not an error.
    pub fn run(self) -> Result<Outcome> {
        let mut notes = Vec::new();
        let outcome = self.observe(&mut [], &mut |note| notes.push(note))?;
        Ok(Outcome { notes, ..outcome })
    }

    /// The first deck as ngspice would get it, with the library in it.
    pub(crate) fn listing(&self) -> Result<String> {
        let (decks, subject) = (self.decks(&mut |_| {})?, self.subject()?);
        let lines = decks.first().map(|deck| supply::job(deck, self, Some(&subject)).deck).unwrap_or_default();
        Ok(lines.iter().map(|line| scspice_spice::write::wrapped(line) + "\n").collect())
    }

    fn subject(&self) -> Result<Subject> {
        self.subject.clone().map_or_else(|| Subject::fresh(self.model), Ok)
    }

    fn decks(&self, note: &mut dyn FnMut(String)) -> std::result::Result<Vec<Deck>, Diagnostic> {
        let mut sources = match &self.circuit {
            Some(Circuit::FileOrName(path)) => vec![circuits::load(path, self.model)?],
            Some(Circuit::Text(text)) => vec![circuits::from_text(text)?],
            None => circuits::CHECKS
                .iter()
                .map(|name| circuits::built_in(name, self.model))
                .collect::<std::result::Result<_, _>>()?,
        };
        if self.circuit.is_none() && (self.mode == Mode::Live || self.model.bank.has_distinct_cells()) {
            sources.retain(|source| !source.is_sweep);
            note("the AC sweep is left out: it needs a subcircuit, of identical cells".into());
        }
        sources.into_iter().map(|source| Deck::new(source, self, note)).collect()
    }

    pub(crate) fn observe(
        mut self,
        observers: &mut [&mut dyn Observer],
        note: &mut dyn FnMut(String),
    ) -> Result<Outcome> {
        let is_check = self.circuit.is_none() && self.mode == Mode::Subckt;
        let limit = self.limit.unwrap_or(if is_check { 0.001 } else { 0.005 });
        if !(limit > 0.0 && limit < 1.0) {
            refuse!("the limit lies above 0 and below 100 %; write 0.5 % as `0.5%` or `0.005`");
        }
        if self.mode == Mode::Both && self.controller.is_some() {
            refuse!("a controller has one state, so it cannot drive both modes at once; run them one after the other");
        }
        if self.mode == Mode::Live && self.subject.is_some() {
            refuse!("a live run uses no library; test one with --mode subckt or --mode both");
        }
        let (decks, subject) = (self.decks(note)?, self.subject()?);
        let columns =
            |deck: &Deck| if deck.stop.is_some() { transient::columns(deck, self.mode) } else { ac::columns(deck) };
        let plan: Vec<Columns> = decks.iter().map(columns).collect();
        observers.iter_mut().try_for_each(|observer| observer.plan(&plan))?;
        let (mut runs, mut controller) = (Vec::new(), self.controller.take());
        for (index, deck) in decks.iter().enumerate() {
            let mut row = |values: &[f64]| observers.iter_mut().try_for_each(|observer| observer.row(index, values));
            let run = match deck.stop {
                Some(_) => transient::run(deck, &self, &subject, controller.as_mut(), &mut row, note),
                None => ac::run(deck, &self, &subject, &mut row),
            };
            runs.push(run.map_err(|error| blame::blame(deck, error, &subject))?.judged(limit));
        }
        let passed = runs.iter().all(|run| run.passed);
        Ok(Outcome {
            passed,
            cell: self.model.cell.name().into(),
            limit,
            network_error: self.model.error(),
            runs,
            notes: Vec::new(),
        })
    }
}
