//! Where each cell starts.

use crate::Request;
use crate::deck::{Deck, Timing};
use crate::subject::Subject;
use crate::supply::{Setup, StandIn};
use scspice_common::Note;
use scspice_common::Result;
use scspice_common::units::engineering;
use scspice_ngspice::{Event, Job, Simulation};
use scspice_spice::Dialect;
use scspice_spice::hierarchy::{Hierarchy, is_ground};
use scspice_spice::write::number;
use std::collections::{HashMap, HashSet};

/// Starts each cell that gives no start itself where a capacitor in its place would, if a `.ic` bears on it.
pub fn follow_the_nodes(deck: &mut Deck, request: &Request, note: &mut dyn FnMut(Note)) -> Result<()> {
    let (set, held) = conditions(deck)?;
    let voltage = |node: &String| if is_ground(node) { Some(0.0) } else { set.get(node).copied() };
    // A string of cells is set as a whole by a condition on any of its nodes.
    let mut reached: HashSet<&String> = set.keys().chain(&held).collect();
    let mut waiting: Vec<usize> = (0..deck.cells.len()).filter(|&k| !deck.cells[k].is_started).collect();
    let mut following = Vec::new();
    while let Some(position) =
        waiting.iter().position(|&k| deck.cells[k].nodes.iter().any(|node| reached.contains(node)))
    {
        let k = waiting.remove(position);
        reached.extend(deck.cells[k].nodes.iter().filter(|node| !is_ground(node)));
        following.push(k);
    }
    // Under UIC a node that is not set starts at 0 V. Otherwise the circuit decides it.
    let known = |node: &String| voltage(node).or(deck.timing.is_uic.then_some(0.0));
    let across = |k: usize| Some(known(&deck.cells[k].nodes[0])? - known(&deck.cells[k].nodes[1])?);
    let starts = match following.iter().map(|&k| across(k)).collect::<Option<Vec<f64>>>() {
        Some(starts) => starts,
        None => {
            let row = first_row(deck, request)?;
            following.iter().map(|&k| row[2 * k]).collect()
        }
    };
    for (&k, &start) in following.iter().zip(&starts) {
        deck.cells[k].start.voltage = start;
    }
    if let Some(cell) = following.first().map(|&k| &deck.cells[k]) {
        let (path, start) = (&cell.path, engineering(cell.start.voltage, "V"));
        let others =
            if following.len() > 1 { format!(", and {} more likewise", following.len() - 1) } else { String::new() };
        note(Note::new(format!(
            "{path} starts at {start} by the deck's `.ic`{others}; in ngspice alone a cell needs `V0=`"
        )));
    }
    let mut released = HashSet::new();
    for cell in deck.cells.iter().filter(|cell| cell.is_started) {
        let stated = voltage(&cell.nodes[0]).zip(voltage(&cell.nodes[1])).map(|(plus, minus)| plus - minus);
        if stated.is_some_and(|stated| (stated - cell.start.voltage).abs() > 1e-6 * stated.abs().max(1.0)) {
            note(Note::warning(format!(
                "{} starts at its own V0, and not where the `.ic` on its pins has it",
                cell.path
            )));
            released.extend(cell.nodes.iter().find(|node| !is_ground(node)).map(|node| format!("v({node})")));
        }
    }
    // Held against the cell, a node would drive a huge current through it, with which its inductance would start.
    deck.cards.retain(|card| {
        deck.timing.is_uic || card.name != ".ic" || !card.assignments.iter().any(|own| released.contains(&own.0))
    });
    Ok(())
}

/// The nodes that a `.ic` sets, and those between which a translated condition holds a voltage.
fn conditions(deck: &Deck) -> Result<(HashMap<String, f64>, Vec<String>)> {
    let (hierarchy, mut set, mut held) = (Hierarchy::new(&deck.cards, Dialect::Ngspice)?, HashMap::new(), Vec::new());
    hierarchy.walk(&hierarchy.top(), &mut |card, instance| {
        for (key, value) in card.assignments.iter().filter(|_| card.name == ".ic") {
            let node = key.strip_prefix("v(").and_then(|own| own.strip_suffix(')')).unwrap_or(key);
            set.extend(instance.scope.number(value).ok().map(|value| (instance.node(node), value)));
        }
        if card.name.starts_with(scspice_spice::translate::HOLDING) {
            held.extend(card.bare_words().iter().map(|node| instance.node(node)));
        }
        Ok(true)
    })?;
    Ok((set, held))
}

/// The deck's signals in its operating point, with the cells that have no start taken out.
fn first_row(deck: &Deck, request: &Request) -> Result<Vec<f64>> {
    let (mut job, layout) = Setup { first: StandIn::Unstarted, ..request.setup(deck, None) }.job();
    job.controlled = request.controller.is_some();
    match Simulation::start(job, &request.patience())?.next_event()? {
        Event::Row(row) => Ok(layout.first.iter().map(|reading| reading.of(row)).collect()),
        Event::Ask | Event::Done => Ok(vec![0.0; layout.first.len()]),
    }
}

/// The `.ic` lines that settle a library with no `V0` at each cell's start.
pub fn settled_nodes(deck: &Deck, request: &Request, subject: &Subject, temperature: f64) -> Result<Vec<String>> {
    let Timing { stop: Some(_), .. } = deck.timing else { return Ok(Vec::new()) };
    let mut lines = vec!["settling".to_owned()];
    for cell in &deck.cells {
        let (path, voltage) = (&cell.path, number(cell.start.voltage));
        lines.extend([
            format!("v{path} scspice_{path}_p 0 {voltage}"),
            format!("{path} scspice_{path}_p 0 {}", subject.name),
        ]);
    }
    lines.extend(subject.cards.iter().map(|card| card.text.clone()));
    lines.extend([format!(".temp {temperature}"), ".tran 1n 2n".into(), ".end".into()]);
    let job = Job { deck: lines, stop: Some(2e-9), lists_vectors: true, ..Job::default() };
    let mut simulation = Simulation::start(job, &request.patience())?;
    simulation.next_event()?;
    let nodes = simulation.vectors.iter().filter(|(name, _)| !name.contains('#') && name != "time");
    Ok(nodes.map(|(name, value)| format!(".ic v({name})={value:e}")).collect())
}
