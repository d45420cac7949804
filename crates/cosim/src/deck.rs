//! A user's deck, understood and made ready for the cell.

use crate::Request;
use crate::cells::CellInstance;
use crate::circuits::DeckSource;
use crate::fast_forward::Terminal;
use crate::measures::Measures;
use crate::row::CircuitSignals;
use crate::settings::{DEFAULT_RELATIVE_TOLERANCE, Settings};
use crate::signals::Signal;
use crate::sources::{Shape, Source};
use crate::timing::Timing;
use crate::translation::{self, ANY_CELL, Translation, with_library_hint};
use crate::watches::Watches;
use scspice_cell::REFERENCE_TEMPERATURE;
use scspice_common::{Diagnostic, Note, refuse};
use scspice_spice::hierarchy::{Hierarchy, NOMINAL_TEMPERATURE};
use scspice_spice::{Card, Dialect, Scope, SearchPath};
use std::collections::BTreeSet;
use std::path::PathBuf;

const MAX_INSTANCES: usize = 2000;
/// Directives that ask for output or another analysis. The run saves what it needs itself.
const OUTPUTS: [&str; 14] = [
    ".save",
    ".print",
    ".plot",
    ".probe",
    ".probe64",
    ".meas",
    ".measure",
    ".four",
    ".width",
    ".wave",
    ".watch",
    ".mc",
    ".wcase",
    ".savebias",
];
const ANALYSES: [&str; 11] = [".op", ".ac", ".dc", ".noise", ".tf", ".pz", ".sens", ".disto", ".pss", ".sp", ".net"];
/// Directives that only a schematic editor reads.
const REMARKS: [&str; 3] = [".title", ".backanno", ".autoconverge"];

pub struct Deck {
    pub name: String,
    /// What goes to ngspice, less the title, the transient, the temperature and the cells.
    pub cards: Vec<Card>,
    /// The `.tran` line, which an error points at if it names no other.
    pub analysis: Option<Card>,
    pub cells: Vec<CellInstance>,
    pub probes: Vec<Signal>,
    pub measures: Measures,
    pub terminals: Vec<Terminal>,
    pub timing: Timing,
    /// The circuit's temperature, in °C.
    pub temperature: f64,
    /// The switching period in s, if there is any.
    pub period: Option<f64>,
    pub hold_up: Option<HoldUp>,
    pub sources: Vec<Source>,
    pub watches: Watches,
    /// The deck's own RELTOL.
    pub relative_tolerance: f64,
    pub is_built_in: bool,
    /// ngspice's compatibility mode.
    pub mode: String,
    pub folder: Option<PathBuf>,
    /// Every file that it reads.
    pub files: Vec<PathBuf>,
}

/// What a deck that sets `TFAIL` and `VHOLD` asks: how long node `out` stays up once the supply has failed.
#[derive(Clone, Copy)]
pub struct HoldUp {
    /// When the supply fails, in s.
    pub failure_time: f64,
    /// The voltage to be held, in V.
    pub level: f64,
    /// The index of the probe that shows it.
    pub probe: usize,
}

impl Deck {
    pub fn new(
        source: DeckSource,
        request: &Request,
        libraries: &SearchPath,
        note: &mut dyn FnMut(Note),
    ) -> Result<Self, Diagnostic> {
        let Translation { cards, origin, cell_name, probes, measures, terminals, files } =
            translation::translate(&source, request, libraries, note)?;
        let DeckSource { name, is_built_in, is_sweep, folder, .. } = source;
        let mut deck = Self {
            cards: Vec::new(),
            analysis: cards.iter().find(|card| card.name == ".tran").cloned(),
            cells: Vec::new(),
            timing: Timing::default(),
            temperature: REFERENCE_TEMPERATURE,
            period: None,
            hold_up: None,
            mode: [request.ngspice_mode.clone(), origin.mode()].concat(),
            sources: Vec::new(),
            watches: Watches::default(),
            relative_tolerance: DEFAULT_RELATIVE_TOLERANCE,
            files,
            name,
            probes,
            measures,
            terminals,
            is_built_in,
            folder,
        };
        deck.survey(&cards, &cell_name, request)?;
        let Self { name, temperature, timing, .. } = &deck;
        if timing.stop.is_none() && !is_sweep {
            refuse!("{name} has no `.tran` line; a `tran` in a `.control` block is not run");
        }
        if request.model.cell().follows_temperature() && !is_built_in {
            note(Note::new(format!("{name}: the cell follows the circuit's temperature, {temperature} C")));
        }
        if origin.dialect.rules().meas_counts_from_first_saved && timing.first_saved > 0.0 && !deck.measures.is_empty()
        {
            note(Note::new("the times of a `.meas` count from 0 s here, and not from where `.tran` starts to save"));
        }
        deck.keep_circuit(cards, &cell_name, note);
        if request.circuit.is_some() && deck.timing.stop.is_some() {
            deck.watches = Watches::add_to(&mut deck.cards, request.fast_forwards)?;
        } else {
            // The built-in checks run as ngspice alone would run them.
            deck.sources.clear();
        }
        Ok(deck)
    }

    /// The settings of a first run: the deck's own, with a step that can resolve each of its sources.
    pub fn first_settings(&self) -> Settings {
        let bounds = self.sources.iter().filter_map(|source| source.largest_step(self.timing.stop?));
        Settings::new(bounds.fold(self.timing.largest_step, f64::min))
    }

    /// The signals that a run records.
    pub fn signals(&self) -> CircuitSignals<Signal> {
        CircuitSignals { cells: self.cells.iter().map(CellInstance::signals).collect(), probes: self.probes.clone() }
    }

    /// Finds the temperature, the times, the switching period and every instance of the subcircuit `cell_name`.
    fn survey(&mut self, cards: &[Card], cell_name: &str, request: &Request) -> Result<(), Diagnostic> {
        let mut hierarchy = Hierarchy::new(cards, Dialect::Ngspice)?;
        if !self.is_built_in {
            self.temperature = temperature(&hierarchy.definitions[0].cards, &hierarchy.top().scope)?;
        }
        hierarchy.temperature = self.temperature;
        let (top, model_name) = (hierarchy.top(), request.model.cell().name());
        if let Some(card) = &self.analysis {
            self.timing =
                Timing::new(card, &top.scope, request.largest_step).map_err(|error| error.at(card.line.place()))?;
        }
        let mut options = hierarchy.definitions[0].cards.iter().rev().filter(|card| card.name.starts_with(".opt"));
        let stated_tolerance = options.find_map(|card| top.scope.number(card.get("reltol")?.split(' ').next()?).ok());
        self.relative_tolerance = stated_tolerance.filter(|&stated| stated > 0.0).unwrap_or(DEFAULT_RELATIVE_TOLERANCE);
        let mut open_conditions = 0;
        hierarchy.walk(&top, &mut |card, instance| {
            self.sources.extend(Source::new(card, instance, self.timing));
            open_conditions += i32::from(card.name.starts_with(".if")) - i32::from(card.name == ".endif");
            let Some(callee) = card.callee() else { return Ok(true) };
            let problem = if callee != cell_name {
                if hierarchy.find(&callee, instance.definition).is_some() {
                    return Ok(true);
                }
                let problem =
                    format!("unknown subcircuit `{callee}`; the cell is called `{model_name}` or `{ANY_CELL}`");
                return Err(with_library_hint(card.error(format!("{}: {problem}", card.label()))));
            } else if open_conditions > 0 {
                "the cell cannot stand under an `.if`".into()
            } else if self.cells.len() == MAX_INSTANCES {
                format!("a deck may have {MAX_INSTANCES} instances of the cell")
            } else {
                let cell = CellInstance::new(card, instance);
                self.cells.push(cell.map_err(|error| error.about(card.label()).at(card.line.place()))?);
                return Ok(false);
            };
            Err(card.error(format!("{}: {problem}", card.label())))
        })?;
        if self.cells.is_empty() {
            refuse!("{} has no instance of the cell; add a line such as `X1 top 0 {model_name} V0=2`", self.name);
        }
        let built_in_period = top.scope.number("period").ok().filter(|_| self.is_built_in);
        let pulses = self.sources.iter().filter(|source| matches!(source.shape, Shape::Pulse(_)));
        self.period = built_in_period.or(pulses.filter_map(|pulse| pulse.waveform()?.period()).reduce(f64::min));
        if let (Ok(failure_time), Ok(level)) = (top.scope.number("tfail"), top.scope.number("vhold")) {
            self.hold_up = Some(HoldUp { failure_time, level, probe: self.output_probe() });
        }
        Ok(())
    }

    /// The index of the probe of node `out`, which is added if the user did not ask for it.
    fn output_probe(&mut self) -> usize {
        if let Some(index) = self.probes.iter().position(|probe| probe.label == "v(out)") {
            return index;
        }
        self.probes.push(Signal { label: "v(out)".into(), ..Signal::voltage("out", "0") });
        self.probes.len() - 1
    }

    /// Keeps the cards that every run needs as they are.
    fn keep_circuit(&mut self, cards: Vec<Card>, cell_name: &str, note: &mut dyn FnMut(Note)) {
        let (mut dropped, mut transients) = (BTreeSet::new(), 0);
        for card in cards {
            let is = |names: &[&str]| names.contains(&card.name.as_str());
            transients += usize::from(card.name == ".tran");
            if is(&OUTPUTS) || (is(&ANALYSES) && self.timing.stop.is_some()) || (is(&[".tran"]) && transients > 1) {
                dropped.insert(card.name);
            } else if !is(&REMARKS) && !is(&[".tran", ".temp"]) && card.callee().as_deref() != Some(cell_name) {
                self.cards.push(card);
            }
        }
        if !dropped.is_empty() && !self.is_built_in {
            let dropped = Vec::from_iter(dropped).join(", ");
            note(Note::new(format!("only the first `.tran` is run, so these are left out: {dropped}")));
        }
    }
}

fn temperature(cards: &[&Card], scope: &Scope) -> Result<f64, Diagnostic> {
    let stated = |card: &&Card| {
        let text = match card.name.as_str() {
            ".temp" => card.text[5..].trim_start_matches([' ', '\t', '=']),
            name if name.starts_with(".opt") => card.get("temp")?,
            _ => return None,
        };
        // Of a list, the first is run.
        let first = card.with_text(format!("list {text}")).words.into_iter().next().unwrap_or_default();
        Some(scope.number(&first).map_err(|error| error.at(card.line.place())))
    };
    let mut cards = cards.to_vec();
    cards.sort_by_key(|card| card.name == ".temp");
    cards.iter().rev().find_map(stated).unwrap_or(Ok(NOMINAL_TEMPERATURE))
}
