//! A user's deck, understood and made ready for the cell.

use super::Cosim;
use super::circuits::Source;
use super::screen::runnable;
use super::supply::{PARAMETERS, SOCKET};
use scspice_cell::{Diagnostic, REFERENCE_TEMPERATURE, refuse};
use scspice_network::Network;
use scspice_network::solver::Start;
use scspice_spice::hierarchy::{Hierarchy, Scope};
use scspice_spice::write::number;
use scspice_spice::{Card, Dialect};
use std::path::PathBuf;

/// The name that stands for any cell.
const ANY_CELL: &str = "supercap";
/// ngspice's own default, in °C.
const CIRCUIT_TEMPERATURE: f64 = 27.0;
const MOST_INSTANCES: usize = 2000;
/// Directives that ask for output or another analysis. The run saves what it needs itself.
const OUTPUTS: [&str; 11] =
    [".save", ".print", ".plot", ".probe", ".meas", ".measure", ".four", ".width", ".title", ".backanno", ".step"];
const ANALYSES: [&str; 10] = [".op", ".ac", ".dc", ".noise", ".tf", ".pz", ".sens", ".disto", ".pss", ".sp"];

/// One instance of the cell.
pub struct CellUse {
    /// Such as `xpack.x2`.
    pub path: String,
    /// With the instance's factors, at the circuit's temperature.
    pub network: Network,
    pub start: Start,
}

pub struct Probe {
    /// Such as `v(out)`.
    pub label: String,
    /// ngspice's name for it.
    pub vector: String,
}

pub struct Deck {
    pub name: String,
    /// What goes to ngspice, less the title and the cell.
    pub cards: Vec<Card>,
    pub cells: Vec<CellUse>,
    pub probes: Vec<Probe>,
    /// None for the AC sweep.
    pub stop: Option<f64>,
    /// Waveforms before this time are not saved.
    pub first_saved: f64,
    pub largest_step: f64,
    /// Of the switching, if there is any.
    pub period: Option<f64>,
    /// When the supply fails, the voltage to be held, and the probe that shows it.
    pub hold_up: Option<(f64, f64, usize)>,
    pub rated_voltage: f64,
    pub folder: Option<PathBuf>,
}

/// ngspice's name for `out`, `v(out)`, `i(vsense)` or `i(x1.l1)`.
pub fn vector(signal: &str) -> String {
    let signal = signal.trim().to_lowercase();
    let inside = |letter: &str| signal.strip_prefix(letter)?.strip_suffix(')').map(str::trim);
    match (inside("v("), inside("i(")) {
        (Some(node), _) => node.into(),
        (_, Some(element)) => {
            match element.rsplit_once('.').and_then(|(_, own)| own.get(..1)).filter(|_| element.starts_with('x')) {
                Some(letter) => format!("{letter}.{element}#branch"),
                None => format!("{element}#branch"),
            }
        }
        _ => signal,
    }
}

impl Deck {
    pub fn new(source: Source, cosim: &Cosim, note: &mut dyn FnMut(String)) -> Result<Self, Diagnostic> {
        let cards = runnable(&source.netlist, note)?;
        if source.folder.iter().any(|folder| folder.join(".spiceinit").exists())
            || (!source.is_built_in && PathBuf::from(".spiceinit").exists())
        {
            note("left out `.spiceinit`, which is never run; --compat sets ngspice's compatibility mode".into());
        }
        let hierarchy = Hierarchy::new(&cards, Dialect::Ngspice)?;
        let (top, model) = (hierarchy.top(), cosim.model);
        let own = model.cell.name().to_lowercase();
        let name = if cards.iter().any(|card| calls(card, &own)) { &own } else { ANY_CELL };
        let temperature = if source.is_built_in {
            REFERENCE_TEMPERATURE
        } else {
            temperature(&hierarchy.definitions[0].cards, &top.scope)?
        };
        if model.cell.follows_temperature() {
            note(format!("{}: the cell follows the circuit's temperature, {temperature} C", source.name));
        }
        let (cells, pulsed) =
            survey(&hierarchy, name, &model.network.at_temperature(temperature)).map_err(|error| {
                let hint = format!("the cell is called `{}` or `{ANY_CELL}`", model.cell.name());
                if error.message().contains("unknown subcircuit") { error.with_hint(&hint) } else { error }
            })?;
        let period = top.scope.number("period").ok().filter(|_| source.is_built_in).or(pulsed);
        if cells.is_empty() {
            refuse!(
                "{} has no instance of the cell; add a line such as `X1 top 0 {} V0=2`",
                source.name,
                model.cell.name()
            );
        }
        let mut deck = Self {
            probes: cosim.probes.iter().filter(|_| !source.is_sweep).map(|signal| Probe::new(signal)).collect(),
            name: source.name,
            cards: Vec::new(),
            cells,
            stop: None,
            first_saved: 0.0,
            largest_step: 0.0,
            period,
            hold_up: None,
            rated_voltage: model.size().rated_voltage,
            folder: source.folder,
        };
        if let (Ok(fails), Ok(level)) = (top.scope.number("tfail"), top.scope.number("vhold")) {
            let known = deck.probes.iter().position(|probe| probe.vector == "out");
            deck.hold_up = Some((fails, level, known.unwrap_or(deck.probes.len())));
            deck.probes.extend(known.is_none().then(|| Probe::new("out")));
        }
        let replaced: Vec<_> = hierarchy
            .definitions
            .iter()
            .filter(|definition| definition.name == name)
            .filter_map(|definition| definition.extent.clone())
            .collect();
        if !replaced.is_empty() && !source.is_built_in {
            note(format!("the deck defines `{name}` itself; that definition is replaced by the cell"));
        }
        let mut dropped = Vec::new();
        for (_, card) in cards.iter().enumerate().filter(|(k, _)| !replaced.iter().any(|extent| extent.contains(k))) {
            let is = |names: &[&str]| names.contains(&card.name.as_str());
            if calls(card, name) {
                deck.cards.push(plugged(card));
            } else if card.name == ".tran" && deck.stop.is_none() {
                let analysis = deck.transient(card, &top.scope, cosim).map_err(|error| error.at(card.line.place()))?;
                deck.cards.push(Card::new(analysis, card.line.clone()));
            } else if is(&OUTPUTS) || (is(&ANALYSES) && !source.is_sweep) || card.name == ".tran" {
                dropped.push(card.name.as_str());
            } else {
                deck.cards.push(card.clone());
            }
        }
        if deck.stop.is_none() && !source.is_sweep {
            refuse!("{} has no `.tran` line; a `tran` in a `.control` block is not run", deck.name);
        }
        if source.is_built_in {
            deck.cards.extend(cards.first().map(|first| Card::new(format!(".temp {temperature}"), first.line.clone())));
        } else if !dropped.is_empty() {
            dropped.sort_unstable();
            dropped.dedup();
            note(format!("only the first `.tran` is run, so these are left out: {}", dropped.join(", ")));
        }
        Ok(deck)
    }

    /// Reads `.tran`, and writes it to report from time zero, since the native solver needs all of the current.
    fn transient(&mut self, card: &Card, scope: &Scope, cosim: &Cosim) -> Result<String, Diagnostic> {
        let (flags, times): (Vec<_>, Vec<_>) = card.words.iter().partition(|word| word.eq_ignore_ascii_case("uic"));
        let times = times.into_iter().map(|word| scope.number(word)).collect::<Result<Vec<_>, _>>()?;
        let (&[step, stop, ..], start) = (&times[..], times.get(2).copied().unwrap_or(0.0)) else {
            refuse!("write `.tran STEP STOP`, as ngspice takes it")
        };
        if !(step > 0.0 && 0.0 <= start && start < stop) {
            refuse!("`.tran` needs a step above zero, and a stop time after its start");
        }
        let own = times.get(3).copied().filter(|&largest| largest > 0.0).unwrap_or(step.min((stop - start) / 50.0));
        (self.stop, self.first_saved, self.largest_step) = (Some(stop), start, cosim.largest_step.unwrap_or(own));
        let uic = !flags.is_empty() || cosim.subject.as_ref().is_some_and(|subject| !subject.has("v0"));
        Ok(format!(
            ".tran {:e} {stop:e} 0 {}{}",
            step.min(self.largest_step),
            number(self.largest_step),
            if uic { " uic" } else { "" }
        ))
    }
}

impl CellUse {
    fn new(card: &Card, outer: &str, scope: &Scope, network: &Network) -> Result<Self, Diagnostic> {
        if card.bare_words().len() != 3 {
            refuse!("the cell has two pins, plus and minus");
        }
        let known = PARAMETERS.map(|parameter| parameter.0);
        if let Some((key, _)) = card.assignments.iter().find(|(key, _)| !known.contains(&key.as_str())) {
            refuse!("the cell has no parameter `{key}`; it has {}", known.join(", ").to_uppercase());
        }
        let [voltage, capacitance, resistance, leakage, redox] =
            PARAMETERS.map(|(name, default)| card.get(name).map_or(Ok(default), |text| scope.number(text)));
        let (capacitance, resistance, leakage) = (capacitance?, resistance?, leakage?);
        if !(capacitance > 0.0 && resistance > 0.0 && leakage >= 0.0) {
            refuse!("CSCALE and RSCALE must be above zero, and LEAKSCALE not below");
        }
        let network = network.scaled(capacitance, resistance, leakage.max(1e-30));
        Ok(Self {
            path: format!("{outer}{}", card.name),
            network,
            start: Start { voltage: voltage?, redox_voltage: redox? },
        })
    }
}

impl Probe {
    fn new(signal: &str) -> Self {
        let vector = vector(signal);
        let label = if vector.ends_with("#branch") { signal.trim().to_lowercase() } else { format!("v({vector})") };
        Self { label, vector }
    }
}

/// Whether a card is an instance of a subcircuit.
fn calls(card: &Card, name: &str) -> bool {
    card.letter() == 'x' && card.bare_words().last().is_some_and(|last| last == name)
}

/// Every instance of the subcircuit `name`, and the shortest period of any PULSE source.
fn survey(hierarchy: &Hierarchy, name: &str, network: &Network) -> Result<(Vec<CellUse>, Option<f64>), Diagnostic> {
    let (mut cells, mut periods) = (Vec::new(), Vec::new());
    hierarchy.walk(&hierarchy.top(), &mut |card, instance| {
        periods.extend(pulse_period(card, &instance.scope));
        if !calls(card, name) {
            return Ok(true);
        }
        if cells.len() == MOST_INSTANCES {
            return Err(card.error(format!("a deck may have {MOST_INSTANCES} instances of the cell")));
        }
        let cell = CellUse::new(card, &instance.path, &instance.scope, network);
        cells.push(cell.map_err(|error| error.about(card.label()).at(card.line.place()))?);
        Ok(false)
    })?;
    Ok((cells, periods.into_iter().reduce(f64::min)))
}

/// The instance, turned to the socket that measures the cell.
fn plugged(card: &Card) -> Card {
    let mut nodes = card.bare_words();
    nodes.pop();
    let assignments: String = card
        .assignments
        .iter()
        .map(|(key, value)| format!(" {key}={{{}}}", value.trim_matches(['{', '}', '\''])))
        .collect();
    Card::new(format!("{} {} {SOCKET}{assignments}", card.label(), nodes.join(" ")), card.line.clone())
}

fn temperature(cards: &[&Card], scope: &Scope) -> Result<f64, Diagnostic> {
    let stated = |card: &&Card| match card.name.as_str() {
        ".temp" => Some(
            scope
                .number(card.text[5..].trim_start_matches([' ', '\t', '=']))
                .map_err(|error| error.at(card.line.place())),
        ),
        name if name.starts_with(".opt") => {
            card.get("temp").map(|text| scope.number(text.split_whitespace().next().unwrap_or(text)))
        }
        _ => None,
    };
    let mut cards = cards.to_vec();
    cards.sort_by_key(|card| card.name == ".temp");
    cards.iter().rev().find_map(stated).unwrap_or(Ok(CIRCUIT_TEMPERATURE))
}

/// The period of a PULSE source.
fn pulse_period(card: &Card, scope: &Scope) -> Option<f64> {
    let text = Some(card).filter(|card| "vi".contains(card.letter()))?.text.to_lowercase();
    let arguments = text.split_once("pulse")?.1.trim().trim_start_matches('(').trim_end_matches(')');
    let fields = Card::new(format!("pulse {arguments}"), card.line.clone());
    scope.number(fields.words.get(6)?).ok().filter(|&period| period > 0.0)
}
