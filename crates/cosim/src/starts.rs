//! Where each cell starts.

use crate::Request;
use crate::deck::Deck;
use crate::library::LibraryUnderTest;
use crate::setup::{CellForm, Setup};
use scspice_common::Note;
use scspice_common::Result;
use scspice_common::units::engineering;
use scspice_ngspice::{Event, Job, NgspiceRun};
use scspice_spice::Dialect;
use scspice_spice::hierarchy::{Hierarchy, is_ground};
use scspice_spice::write::number;
use std::collections::{HashMap, HashSet};

/// What the deck's `.ic` lines say of its nodes.
#[derive(Default)]
struct InitialConditions {
    /// The voltage of each node that a `.ic` sets.
    voltages: HashMap<String, f64>,
    /// The nodes between which a translated condition holds a voltage.
    held_nodes: Vec<String>,
}

impl InitialConditions {
    fn voltage(&self, node: &str) -> Option<f64> {
        if is_ground(node) { Some(0.0) } else { self.voltages.get(node).copied() }
    }
}

/// Reconciles the deck's `.ic` lines with the starts of its cells.
pub fn apply_initial_conditions(deck: &mut Deck, request: &Request, note: &mut dyn FnMut(Note)) -> Result<()> {
    let conditions = initial_conditions(deck)?;
    start_from_nodes(deck, &conditions, request, note)?;
    release_contradicted_nodes(deck, &conditions, note);
    Ok(())
}

/// Starts each cell that gives no start itself where a capacitor in its place would, if a `.ic` bears on it.
fn start_from_nodes(
    deck: &mut Deck,
    conditions: &InitialConditions,
    request: &Request,
    note: &mut dyn FnMut(Note),
) -> Result<()> {
    let followers = cells_that_follow(deck, conditions);
    // Under UIC a node that is not set starts at 0 V. Otherwise the circuit decides it.
    let known = |node: &String| conditions.voltage(node).or(deck.timing.is_uic.then_some(0.0));
    let across = |&k: &usize| Some(known(&deck.cells[k].nodes[0])? - known(&deck.cells[k].nodes[1])?);
    let starts = match followers.iter().map(across).collect::<Option<Vec<f64>>>() {
        Some(starts) => starts,
        None => {
            let voltages = operating_point(deck, request)?;
            followers.iter().map(|&k| voltages[k]).collect()
        }
    };
    for (&k, &start) in followers.iter().zip(&starts) {
        deck.cells[k].start.voltage = start;
    }
    if let Some(cell) = followers.first().map(|&k| &deck.cells[k]) {
        let (path, start) = (&cell.path, engineering(cell.start.voltage, "V"));
        let others =
            if followers.len() > 1 { format!(", and {} more likewise", followers.len() - 1) } else { String::new() };
        note(Note::new(format!(
            "{path} starts at {start} by the deck's `.ic`{others}; in ngspice alone a cell needs `V0=`"
        )));
    }
    Ok(())
}

/// The indices of the cells with no start of their own that a condition reaches. A string of cells is set as a whole
/// by a condition on any of its nodes.
fn cells_that_follow(deck: &Deck, conditions: &InitialConditions) -> Vec<usize> {
    let mut reached: HashSet<&String> = conditions.voltages.keys().chain(&conditions.held_nodes).collect();
    let mut waiting: Vec<usize> = (0..deck.cells.len()).filter(|&k| !deck.cells[k].has_stated_start).collect();
    let mut followers = Vec::new();
    while let Some(position) =
        waiting.iter().position(|&k| deck.cells[k].nodes.iter().any(|node| reached.contains(node)))
    {
        let k = waiting.remove(position);
        reached.extend(deck.cells[k].nodes.iter().filter(|node| !is_ground(node)));
        followers.push(k);
    }
    followers
}

/// Drops a `.ic` that contradicts a cell's own start. Held against the cell, the node would drive a huge current
/// through it, with which its inductance would start.
fn release_contradicted_nodes(deck: &mut Deck, conditions: &InitialConditions, note: &mut dyn FnMut(Note)) {
    let mut released = HashSet::new();
    for cell in deck.cells.iter().filter(|cell| cell.has_stated_start) {
        let [Some(plus), Some(minus)] = cell.nodes.each_ref().map(|node| conditions.voltage(node)) else { continue };
        let stated = plus - minus;
        if (stated - cell.start.voltage).abs() > 1e-6 * stated.abs().max(1.0) {
            let path = &cell.path;
            note(Note::warning(format!("{path} starts at its own V0, and not where the `.ic` on its pins has it")));
            released.extend(cell.nodes.iter().find(|node| !is_ground(node)).map(|node| format!("v({node})")));
        }
    }
    if !deck.timing.is_uic {
        deck.cards.retain(|card| card.name != ".ic" || !card.assignments.iter().any(|(key, _)| released.contains(key)));
    }
}

fn initial_conditions(deck: &Deck) -> Result<InitialConditions> {
    let (hierarchy, mut conditions) = (Hierarchy::new(&deck.cards, Dialect::Ngspice)?, InitialConditions::default());
    hierarchy.walk(&hierarchy.top(), &mut |card, instance| {
        for (key, value) in card.assignments.iter().filter(|_| card.name == ".ic") {
            let node = key.strip_prefix("v(").and_then(|rest| rest.strip_suffix(')')).unwrap_or(key);
            conditions.voltages.extend(instance.scope.number(value).ok().map(|value| (instance.node(node), value)));
        }
        if card.name.starts_with(scspice_spice::translate::HOLDING_SOURCE_PREFIX) {
            conditions.held_nodes.extend(card.bare_words().iter().map(|node| instance.node(node)));
        }
        Ok(true)
    })?;
    Ok(conditions)
}

/// Each cell's voltage in the deck's operating point, with the cells that have no start taken out.
fn operating_point(deck: &Deck, request: &Request) -> Result<Vec<f64>> {
    let (mut job, layout) = Setup { form: CellForm::Unstarted, ..request.setup(deck, None) }.job();
    job.controlled = request.controller.is_some();
    match NgspiceRun::start(job, &request.limits())?.next_event()? {
        Event::Row(row) => Ok(layout.circuit.cells.iter().map(|cell| cell.voltage.value(row)).collect()),
        Event::ControllerDue | Event::Done => Ok(vec![0.0; deck.cells.len()]),
    }
}

/// The `.ic` lines that settle a library with no `V0` at each cell's start.
pub fn settled_nodes(
    deck: &Deck,
    request: &Request,
    library: &LibraryUnderTest,
    temperature: f64,
) -> Result<Vec<String>> {
    if deck.timing.stop.is_none() {
        return Ok(Vec::new());
    }
    let mut lines = vec!["settling".to_owned()];
    for cell in &deck.cells {
        let (path, voltage) = (&cell.path, number(cell.start.voltage));
        lines.extend([
            format!("v{path} scspice_{path}_p 0 {voltage}"),
            format!("{path} scspice_{path}_p 0 {}", library.name),
        ]);
    }
    lines.extend(library.cards.iter().map(|card| card.text.clone()));
    lines.extend([format!(".temp {temperature}"), ".tran 1n 2n".into(), ".end".into()]);
    let job = Job { deck: lines, stop_time: Some(2e-9), lists_vectors: true, ..Job::default() };
    let mut ngspice = NgspiceRun::start(job, &request.limits())?;
    ngspice.next_event()?;
    let nodes = ngspice.initial_values.iter().filter(|(name, _)| !name.contains('#') && name != "time");
    Ok(nodes.map(|(name, value)| format!(".ic v({name})={value:e}")).collect())
}
