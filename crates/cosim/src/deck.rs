//! A user's deck, understood and made ready for the cell.

use crate::Request;
use crate::cells::CellUse;
use crate::circuits::Source;
use crate::measurements::Questions;
use crate::mending;
use crate::screen::{refuse_commands, screened};
use crate::signals::{Sensors, Signal};
use scspice_cell::REFERENCE_TEMPERATURE;
use scspice_common::Note;
use scspice_common::{Diagnostic, refuse};
use scspice_spice::hierarchy::{Hierarchy, NOMINAL_TEMPERATURE};
use scspice_spice::translate::{self, Changes, Origin, Purpose};
use scspice_spice::{Card, Dialect, Scope};
use std::path::PathBuf;

/// The name that stands for any cell.
const ANY_CELL: &str = "supercap";
const MAX_INSTANCES: usize = 2000;
/// Directives that ask for output or another analysis. The run saves what it needs itself.
const OUTPUTS: [&str; 15] = [
    ".save",
    ".print",
    ".plot",
    ".probe",
    ".probe64",
    ".meas",
    ".measure",
    ".four",
    ".width",
    ".step",
    ".wave",
    ".watch",
    ".mc",
    ".wcase",
    ".savebias",
];
const ANALYSES: [&str; 11] = [".op", ".ac", ".dc", ".noise", ".tf", ".pz", ".sens", ".disto", ".pss", ".sp", ".net"];
/// Directives that only a schematic editor reads.
const REMARKS: [&str; 3] = [".title", ".backanno", ".autoconverge"];

/// The `.tran` line. Times are in s.
#[derive(Clone, Copy, Default)]
pub struct Timing {
    pub step: f64,
    /// None for the AC sweep.
    pub stop: Option<f64>,
    /// Waveforms before this time are not saved.
    pub first_saved: f64,
    pub largest_step: f64,
    pub is_uic: bool,
}

pub struct Deck {
    pub name: String,
    /// What goes to ngspice, less the title, the transient, the temperature and the cells.
    pub cards: Vec<Card>,
    /// The `.tran`, to blame when nothing else is.
    pub analysis: Option<Card>,
    pub cells: Vec<CellUse>,
    pub probes: Vec<Signal>,
    pub questions: Questions,
    pub timing: Timing,
    /// In °C.
    pub temperature: f64,
    /// Of the switching, if there is any.
    pub period: Option<f64>,
    /// When the supply fails, the voltage to be held, and the probe that shows it.
    pub hold_up: Option<(f64, f64, usize)>,
    pub is_built_in: bool,
    /// ngspice's compatibility mode.
    pub mode: String,
    pub folder: Option<PathBuf>,
    /// Every file that it reads.
    pub files: Vec<PathBuf>,
}

impl Deck {
    pub fn new(source: Source, request: &Request, note: &mut dyn FnMut(Note)) -> Result<Self, Diagnostic> {
        let Source { name, netlist, is_built_in, is_sweep, folder } = source;
        let origin = Origin::of(&netlist, request.dialect.filter(|_| !is_built_in));
        if request.dialect.is_none() && origin.dialect != Dialect::Ngspice {
            let has = if origin.is_sure { "is read as" } else { "has forms that are" };
            note(Note::new(format!("{name} {has} {}'s", origin.dialect)).remedy(
                "compatibility",
                "",
                "states whose it is",
            ));
        }
        if !is_built_in
            && folder.iter().map(|own| own.join(".spiceinit")).chain([".spiceinit".into()]).any(|own| own.exists())
        {
            note(Note::new("left out `.spiceinit`, which is never run").remedy(
                "compatibility",
                "",
                "sets ngspice's mode",
            ));
        }
        let mut changes = Changes::default();
        let cards = translate::respelled(screened(&netlist, note), origin, &mut changes);
        let own = request.model.cell().name().to_lowercase();
        let cell = if cards.iter().any(|card| card.callee().as_ref() == Some(&own)) { &own } else { ANY_CELL };
        if !is_built_in
            && cards
                .iter()
                .any(|card| card.name == ".subckt" && card.bare_words().first().is_some_and(|own| own == cell))
        {
            note(Note::new(format!("the deck defines `{cell}` itself; that definition is replaced by the cell")));
        }
        refuse_commands(&Vec::from_iter(cards.iter().filter(|card| card.name == ".model").cloned()))?;
        let mut cards = translate::only_used(&cards, None, &[cell])?;
        refuse_commands(&cards)?;
        translate::needed(&cards, &netlist, &[cell])?;
        for missing in &netlist.missing {
            changes.note(&missing.card, "left out a standard library that is not here, and that no part needs");
        }
        let mut sensors = Sensors { cards: &mut cards, cell };
        let probes = request.probes.iter().filter(|_| !is_sweep).map(|text| sensors.named(text)).collect();
        let questions = Questions::take(&mut sensors, origin.dialect);
        let cards = translate::translate(&cards, origin, Purpose::Running, &mut changes)?;
        let cards = mending::with_dc_paths(mending::without_globals(cards), &mut changes)?;
        refuse_commands(&cards)?;
        changes.notes().for_each(&mut *note);
        let mut deck = Self {
            cards: Vec::new(),
            analysis: cards.iter().find(|card| card.name == ".tran").cloned(),
            cells: Vec::new(),
            timing: Timing::default(),
            temperature: REFERENCE_TEMPERATURE,
            period: None,
            hold_up: None,
            mode: [request.ngspice_mode.clone(), origin.mode()].concat(),
            files: [netlist.files, changes.files].concat(),
            name,
            probes,
            questions,
            is_built_in,
            folder,
        };
        deck.survey(&cards, cell, request)?;
        if deck.timing.stop.is_none() && !is_sweep {
            refuse!("{} has no `.tran` line; a `tran` in a `.control` block is not run", deck.name);
        }
        if request.model.cell().follows_temperature() && !is_built_in {
            note(Note::new(format!(
                "{}: the cell follows the circuit's temperature, {} C",
                deck.name, deck.temperature
            )));
        }
        if origin.dialect == Dialect::Ltspice && deck.timing.first_saved > 0.0 && !deck.questions.is_empty() {
            note(Note::new("the times of a `.meas` count from 0 s here, and not from where `.tran` starts to save"));
        }
        deck.keep(cards, cell, note);
        Ok(deck)
    }

    /// Finds the temperature, the times, the switching period and every instance of the subcircuit `cell`.
    fn survey(&mut self, cards: &[Card], cell: &str, request: &Request) -> Result<(), Diagnostic> {
        let mut hierarchy = Hierarchy::new(cards, Dialect::Ngspice)?;
        if !self.is_built_in {
            self.temperature = temperature(&hierarchy.definitions[0].cards, &hierarchy.top().scope)?;
        }
        hierarchy.temperature = self.temperature;
        let (top, name) = (hierarchy.top(), request.model.cell().name());
        let (mut periods, mut conditions) = (Vec::new(), 0);
        hierarchy.walk(&top, &mut |card, instance| {
            periods.extend(pulse_period(card, &instance.scope));
            conditions += i32::from(card.name.starts_with(".if")) - i32::from(card.name == ".endif");
            let problem = match card.callee() {
                Some(own) if own != cell && hierarchy.find(&own, instance.definition).is_none() => {
                    format!("unknown subcircuit `{own}`; the cell is called `{name}` or `{ANY_CELL}`")
                }
                Some(own) if own == cell && conditions > 0 => "the cell cannot stand under an `.if`".into(),
                Some(own) if own == cell && self.cells.len() == MAX_INSTANCES => {
                    format!("a deck may have {MAX_INSTANCES} instances of the cell")
                }
                Some(own) if own == cell => {
                    self.cells.push(
                        CellUse::new(card, instance)
                            .map_err(|error| error.about(card.label()).at(card.line.place()))?,
                    );
                    return Ok(false);
                }
                _ => return Ok(true),
            };
            Err(card.error(format!("{}: {problem}", card.label())))
        })?;
        if self.cells.is_empty() {
            refuse!("{} has no instance of the cell; add a line such as `X1 top 0 {name} V0=2`", self.name);
        }
        self.period =
            top.scope.number("period").ok().filter(|_| self.is_built_in).or(periods.into_iter().reduce(f64::min));
        if let (Ok(fails), Ok(level)) = (top.scope.number("tfail"), top.scope.number("vhold")) {
            let known = self.probes.iter().position(|probe| probe.label == "v(out)");
            self.hold_up = Some((fails, level, known.unwrap_or(self.probes.len())));
            self.probes
                .extend(known.is_none().then(|| Signal { label: "v(out)".into(), ..Signal::voltage("out", "0") }));
        }
        if let Some(card) = &self.analysis {
            self.timing =
                Timing::new(card, &top.scope, request.largest_step).map_err(|error| error.at(card.line.place()))?;
        }
        Ok(())
    }

    fn keep(&mut self, cards: Vec<Card>, cell: &str, note: &mut dyn FnMut(Note)) {
        let (mut dropped, mut transients) = (std::collections::BTreeSet::new(), 0);
        for card in cards {
            let is = |names: &[&str]| names.contains(&card.name.as_str());
            transients += usize::from(card.name == ".tran");
            if is(&OUTPUTS) || (is(&ANALYSES) && self.timing.stop.is_some()) || (is(&[".tran"]) && transients > 1) {
                dropped.insert(card.name);
            } else if !is(&REMARKS) && !is(&[".tran", ".temp"]) && card.callee().as_deref() != Some(cell) {
                self.cards.push(card);
            }
        }
        if !dropped.is_empty() && !self.is_built_in {
            let dropped = Vec::from_iter(dropped).join(", ");
            note(Note::new(format!("only the first `.tran` is run, so these are left out: {dropped}")));
        }
    }
}

impl Timing {
    fn new(card: &Card, scope: &Scope, largest_step: Option<f64>) -> Result<Self, Diagnostic> {
        let (flags, times): (Vec<_>, Vec<_>) = card.words.iter().partition(|word| word.eq_ignore_ascii_case("uic"));
        let times = times.into_iter().map(|word| scope.number(word)).collect::<Result<Vec<_>, _>>()?;
        let (&[step, stop, ..], start) = (&times[..], times.get(2).copied().unwrap_or(0.0)) else {
            refuse!("`.tran` needs a stop time")
        };
        if !(step > 0.0 && 0.0 <= start && start < stop) {
            refuse!("`.tran` needs a step above zero, and a stop time after its start");
        }
        let own = times.get(3).copied().filter(|&largest| largest > 0.0).unwrap_or(step.min((stop - start) / 50.0));
        Ok(Self {
            step,
            stop: Some(stop),
            first_saved: start,
            largest_step: largest_step.unwrap_or(own),
            is_uic: !flags.is_empty(),
        })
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

/// The period of a PULSE source.
fn pulse_period(card: &Card, scope: &Scope) -> Option<f64> {
    let text = Some(card).filter(|card| "vi".contains(card.letter()))?.text.to_lowercase();
    let arguments = text.rsplit_once("pulse")?.1.trim().trim_start_matches('(').trim_end_matches(')');
    scope.number(card.with_text(format!("pulse {arguments}")).words.get(6)?).ok().filter(|&period| period > 0.0)
}
