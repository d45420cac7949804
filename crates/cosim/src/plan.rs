//! A co-simulation that is ready to run.

use crate::circuits::{self, DeckSource};
use crate::deck::Deck;
use crate::error_location::with_suspect_lines;
use crate::library::{LibraryUnderTest, StartMethod};
use crate::settings::Settings;
use crate::setup::{CellForm, Reader, Setup};
use crate::solve::{Solved, Task};
use crate::transient::Outlets;
use crate::{Circuit, Columns, Mode, Observer, Outcome, Request, Run, ac, fast_forward, row, solve, starts};
use scspice_common::Note;
use scspice_common::refuse;
use scspice_common::{Error, Result};
use scspice_export::library::{in_form, record};
use scspice_network::synthesis::TEMPERATURES;
use scspice_spice::{Entry, Files, SearchPath};
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::Path;

/// A co-simulation whose decks are read and translated, from `Cosim::plan`.
pub struct Plan<'a> {
    request: Request<'a>,
    decks: Vec<Deck>,
    library: LibraryUnderTest,
    limit: f64,
    notes: Vec<Note>,
}

impl Request<'_> {
    /// The deck as it stands, in the mode that was asked for.
    pub(crate) fn setup<'s>(&'s self, deck: &'s Deck, library: Option<&'s LibraryUnderTest>) -> Setup<'s> {
        Setup {
            form: match library {
                Some(library) if self.mode != Mode::Live => CellForm::Library(library),
                _ => CellForm::LIVE,
            },
            twin: (self.mode == Mode::Both && library.is_some() && deck.timing.stop.is_some())
                .then_some(CellForm::LIVE),
            model: &self.model,
            settings: if self.refines || self.largest_step.is_none() {
                deck.first_settings()
            } else {
                Settings::new(deck.timing.largest_step)
            },
            temperature: deck.temperature,
            extra: &[],
            deck,
        }
    }

    fn sources(&self, files: &dyn Files, note: &mut dyn FnMut(Note)) -> Result<Vec<DeckSource>> {
        let mut sources = match &self.circuit {
            Some(Circuit::FileOrName(path)) => vec![circuits::load(files, path, &self.model)?],
            Some(Circuit::Text(text)) => vec![circuits::from_text(files, text)?],
            None => {
                circuits::CHECKS.iter().map(|name| Ok(circuits::built_in(name, &self.model)?)).collect::<Result<_>>()?
            }
        };
        if self.circuit.is_none() && (self.mode == Mode::Live || self.model.bank().has_distinct_cells()) {
            sources.retain(|source| !source.is_sweep);
            note(Note::new("the AC sweep is left out: it needs a subcircuit, of identical cells"));
        }
        Ok(sources)
    }
}

/// Reads and translates the decks.
pub fn plan(request: Request) -> Result<Plan> {
    Plan::new(request)
}

/// The library under test. The request's model gets the network that the native solver is to have: the library's, or
/// for a live cell alone the physical one.
fn choose_library_and_network(request: &mut Request, note: &mut dyn FnMut(Note)) -> Result<LibraryUnderTest> {
    let (model, library) = match &request.library {
        Some((netlist, subcircuit)) => {
            let part = scspice_export::library::part(netlist, subcircuit.as_deref(), request.model.cell().name())?;
            let library = LibraryUnderTest::from_user(netlist, &part, request, note)?;
            let model = match record::read(netlist, &part) {
                Some(record) if record.digest.is_some() => in_form(&request.model, record.form)?,
                Some(_) => request.model.for_library_without_a_form(library.has_sections())?,
                // A library without a record may have lost its comments, or be anybody's model of the cell.
                None if library.is_a_circuit => request.model.for_circuit()?,
                None => request.model.for_library()?,
            };
            (model, library)
        }
        None => {
            let model = in_form(&request.model, request.form)?;
            let library = LibraryUnderTest::fresh(&model, request.form)?;
            (model, library)
        }
    };
    request.model = Cow::Owned(if request.mode == Mode::Live { model.for_solver() } else { model });
    if request.mode == Mode::Live || library.is_from_user {
        note(Note::new(request.model.to_string()));
    }
    if request.mode != Mode::Live && library.is_a_circuit {
        note(Note::new(
            "the circuit is tested on the ground, behind sources that mirror it to its pins; ngspice alone needs UIC \
             for a cell that floats, and may not converge with it",
        ));
    }
    Ok(library)
}

impl<'a> Plan<'a> {
    fn new(mut request: Request<'a>) -> Result<Self> {
        if request.fast_forwards {
            fast_forward::refuse_what_it_cannot_do(&request)?;
            request.mode = Mode::Live;
        }
        let is_check = request.circuit.is_none() && request.mode == Mode::Subckt;
        let limit = request.limit.unwrap_or(if is_check { 0.001 } else { 0.005 });
        if !(limit > 0.0 && limit < 1.0) {
            refuse!("the limit lies above 0 and below 100 %; write 0.5 % as `0.5%` or `0.005`");
        } else if request.largest_step.is_some_and(|step| !(step > 0.0 && step.is_finite())) {
            refuse!("the largest step is a time above zero");
        } else if request.mode == Mode::Both && request.controller.is_some() {
            refuse!("a controller has one state, so it cannot drive both modes at once; run them one after the other");
        } else if request.mode == Mode::Live && request.library.is_some() {
            refuse!("a live run uses no library" => "mode", "both", "tests one against the live cell");
        }
        let mut notes = Vec::new();
        let note = &mut |note| notes.push(note);
        let library = choose_library_and_network(&mut request, note)?;
        let mut decks = Vec::new();
        if let Some(path) = request.library_paths.iter().find(|path| request.files.entry(path) != Some(Entry::Folder)) {
            refuse!("the library path {} is no folder", path.display());
        }
        let libraries = SearchPath::new(request.files, &request.library_paths);
        for source in request.sources(&libraries, note)? {
            let mut deck = Deck::new(source, &request, &libraries, note)?;
            starts::apply_initial_conditions(&mut deck, &request, note)
                .map_err(|error| with_suspect_lines(&deck, error, &library))?;
            if library.start_method == StartMethod::ByNodes {
                for cell in &mut deck.cells {
                    cell.start.redox_voltage = cell.start.voltage;
                }
            }
            if request.setup(&deck, None).has_many_starts() {
                note(Note::new(
                    "sources start the cells in place of their `.IC` lines, which among so many are slow in ngspice",
                ));
            }
            if request.fast_forwards {
                fast_forward::Inventory::of(&deck)?;
            }
            decks.push(deck);
        }
        Ok(Self { request, decks, library, limit, notes })
    }

    /// Every file that the decks and the library read.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let of_the_library = self.request.library.iter().flat_map(|(library, _)| &library.files);
        self.decks.iter().flat_map(|deck| &deck.files).chain(of_the_library).map(AsRef::as_ref)
    }

    /// What was translated, assumed or left out.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// The first deck with the library and the measures in it, for ngspice to run by hand.
    pub fn listing(&self) -> Result<String> {
        let Some(deck) = self.decks.first() else { return Ok(String::new()) };
        let extra = [self.starting_lines(deck, deck.temperature)?, deck.measures.lines(deck)?].concat();
        let setup = Setup { form: CellForm::Library(&self.library), extra: &extra, ..self.request.setup(deck, None) };
        let mode =
            (!deck.mode.is_empty()).then(|| format!("* For its models, ngspice may need -D ngbehavior={}a", deck.mode));
        let lines = setup.lines(Reader::User).into_iter().chain(mode).chain([".end".into()]);
        Ok(lines
            .map(|line| if line.starts_with('*') { line } else { scspice_spice::write::wrapped(&line) } + "\n")
            .collect())
    }

    fn starting_lines(&self, deck: &Deck, temperature: f64) -> Result<Vec<String>> {
        match self.library.start_method {
            StartMethod::ByNodes => starts::settled_nodes(deck, &self.request, &self.library, temperature),
            StartMethod::ByParameter | StartMethod::BehindASource => Ok(Vec::new()),
        }
    }

    /// Runs it. A comparison that fails is an [`Outcome`], not an error.
    pub fn run(self) -> Result<Outcome> {
        self.observe(&mut [], &mut |_| {})
    }

    /// Like [`Plan::run`]. The waveforms go to `observers`, and notes beyond the plan's own to `listener`, as they come.
    pub fn observe(mut self, observers: &mut [&mut dyn Observer], listener: &mut dyn FnMut(Note)) -> Result<Outcome> {
        let mut notes = Vec::from_iter(self.notes.iter().map(Note::to_string));
        let note = &mut |note: Note| {
            notes.push(note.to_string());
            listener(note);
        };
        let (mode, mut controller) = (self.request.mode, self.request.controller.take());
        let columns = |deck: &Deck| {
            let cell_heats = self.request.model.cell().thermal.is_some();
            if self.request.fast_forwards {
                row::columns_of_means(deck, cell_heats)
            } else if deck.timing.stop.is_some() {
                row::columns(deck, mode, cell_heats)
            } else {
                ac::columns(deck)
            }
        };
        let plan: Vec<Columns> = self.decks.iter().map(columns).collect();
        observers.iter_mut().try_for_each(|observer| observer.plan(&plan))?;
        let (mut runs, mut measurements, mut uncertainties) = (Vec::new(), BTreeMap::new(), BTreeMap::new());
        let mut fast_forward = None;
        for (index, deck) in self.decks.iter().enumerate() {
            let has_observers = !observers.is_empty();
            let row =
                &mut |values: &[f64]| Ok(observers.iter_mut().try_for_each(|observer| observer.row(index, values))?);
            let progress = &mut |share| self.request.progress.set((index as f64 + share) / self.decks.len() as f64);
            let task = Task { deck, temperature: deck.temperature, has_observers, controller: controller.as_mut() };
            let solved = self.run_deck(task, Outlets { row, progress }, note)?;
            runs.push(solved.run);
            fast_forward = solved.fast_forward;
            measurements.extend(solved.measurements);
            uncertainties.extend(solved.uncertainties);
        }
        // A built-in circuit runs at 25 °C, where every law in temperature is 1.
        let is_repeated =
            |deck: &&Deck| deck.is_built_in && self.request.model.cell().follows_temperature() && controller.is_none();
        for deck in self.decks.iter().filter(is_repeated).filter(|_| !self.request.fast_forwards) {
            for temperature in [TEMPERATURES.low, TEMPERATURES.high] {
                let task = Task { deck, temperature, has_observers: false, controller: None };
                let run =
                    self.run_deck(task, Outlets { row: &mut |_| Ok(()), progress: &mut |_| {} }, &mut |_| {})?.run;
                runs.push(Run { name: format!("{} at {temperature} C", run.name), ..run });
            }
        }
        // A run that was to settle a verdict may have been cut short.
        if self.request.progress.is_cancelled() {
            return Err(Error::cancelled());
        }
        Ok(Outcome {
            passed: runs.iter().all(|run| run.passed),
            cell: self.request.model.cell().name().into(),
            limit: self.limit,
            network_error: self.request.model.error(),
            runs,
            measurements,
            uncertainties,
            fast_forward,
            notes,
            has_named_circuit: self.request.circuit.is_some(),
        })
    }

    fn run_deck(&self, task: Task, outlets: Outlets, note: &mut dyn FnMut(Note)) -> Result<Solved> {
        let Task { deck, temperature, .. } = task;
        let located = |error| with_suspect_lines(deck, error, &self.library);
        let extra = self.starting_lines(deck, temperature).map_err(located)?;
        let setup = Setup { temperature, extra: &extra, ..self.request.setup(deck, Some(&self.library)) };
        if deck.timing.stop.is_none() {
            let run = ac::run(&setup, &self.request.limits(), outlets.row).map_err(located)?.judged(self.limit);
            return Ok(Solved {
                run,
                measurements: BTreeMap::new(),
                uncertainties: BTreeMap::new(),
                fast_forward: None,
            });
        }
        solve::solve(&self.request, setup, task, self.limit, outlets, note).map_err(located)
    }
}
