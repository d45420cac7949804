//! Controlled sources that an import can do without: monitors, and capacitors that are built from sources.

use crate::expression::{Expression, Probe};
use crate::hierarchy::{Hierarchy, is_ground};
use crate::series_source::halved;
use crate::words::unbraced;
use crate::{Card, Dialect};
use scspice_common::{Diagnostic, Note};
use std::collections::{HashMap, HashSet};

/// Subcircuits with more elements are left as they are, since the search takes the square of their number.
const MAX_ELEMENTS: usize = 3000;

/// What becomes of each card that changes: its new text, or `None` if it is left out.
type Edits = HashMap<*const Card, Option<String>>;

/// Translated cards with each capacitor that is built from sources as a `ddt`, and without what only watches.
pub fn without_helper_sources(cards: Vec<Card>, notes: &mut Vec<Note>) -> Result<Vec<Card>, Diagnostic> {
    let cards = edited(&cards, |elements, _, edits| {
        for sensor in elements.iter().filter(|card| card.letter() == 'v') {
            if fold_sensed_capacitor(sensor, elements, edits).is_some() {
                notes.push(Note::new(format!("the sources around {} are taken as a capacitor", sensor.label())));
            }
        }
    })?;
    let cards = edited(&cards, |elements, pins, edits| {
        for source in elements.iter().filter(|card| "be".contains(card.letter()) && !gives_current(card)) {
            fold_series_source(source, elements, pins, edits);
        }
    })?;
    edited(&cards, |elements, pins, edits| {
        for source in elements.iter().filter(|card| "befgh".contains(card.letter())) {
            if let Some(monitor) = monitor_of(source, elements, pins) {
                notes.push(Note::new(format!("{} only watches the cell, and is left out", source.label())));
                edits.extend(monitor.into_iter().map(|card| (std::ptr::from_ref(card), None)));
            }
        }
    })
}

/// Applies the edits that `edit` makes to each subcircuit, given its elements and its pins.
fn edited(cards: &[Card], mut edit: impl FnMut(&[&Card], &[String], &mut Edits)) -> Result<Vec<Card>, Diagnostic> {
    let mut edits = Edits::new();
    for definition in &Hierarchy::new(cards, Dialect::Ngspice)?.definitions[1..] {
        let is_element = |card: &&Card| card.letter() != '.' && card.words.len() >= 2;
        let elements = Vec::from_iter(definition.cards.iter().copied().filter(is_element));
        if elements.len() <= MAX_ELEMENTS {
            edit(&elements, &definition.pins, &mut edits);
        }
    }
    let apply = |card: &Card| match edits.remove(&std::ptr::from_ref(card)) {
        Some(text) => text.map(|text| card.with_text(text)),
        None => Some(card.clone()),
    };
    Ok(cards.iter().filter_map(apply).collect())
}

/// The nodes through which an element's current flows.
fn terminals(card: &Card) -> Vec<String> {
    let mut nodes = card.bare_words();
    nodes.truncate(if card.letter() == 'x' { nodes.len().saturating_sub(1) } else { 2 });
    nodes.into_iter().map(|node| if is_ground(&node) { "0".into() } else { node }).collect()
}

/// What a controlled source gives, as an expression.
fn control(card: &Card) -> Option<Expression> {
    let text = match (card.behaviour(), card.letter(), &card.bare_words()[..]) {
        (Some(text), ..) => text.to_owned(),
        (None, 'e' | 'g', [_, _, plus, minus, gain]) => format!("({})*V({plus},{minus})", unbraced(gain)),
        (None, 'f' | 'h', [_, _, sensor, gain]) => format!("({})*I({sensor})", unbraced(gain)),
        _ => return None,
    };
    Expression::parse(&text, Dialect::Ngspice).ok()
}

fn gives_current(card: &Card) -> bool {
    "fg".contains(card.letter()) || (card.letter() == 'b' && card.get("i").is_some())
}

fn reads(card: &Card, probe: &Probe) -> bool {
    let value = card.get("c").and_then(|text| Expression::parse(text, Dialect::Ngspice).ok());
    control(card).or(value).is_some_and(|expression| expression.probes().any(|read| read == probe))
}

fn probe_text(probe: &Probe) -> String {
    match probe {
        Probe::Voltage(node) => format!("V({node})"),
        Probe::Current(source) => format!("I({source})"),
    }
}

/// If a 0 V source senses the current C·de/dt of a capacitor across a controlled voltage e, writes that in each
/// source that reads it, and leaves the three out.
fn fold_sensed_capacitor(sensor: &Card, elements: &[&Card], edits: &mut Edits) -> Option<()> {
    let is_zero = |word: &String| word == "dc" || crate::expression::is_zero(word, Dialect::Ngspice);
    let [start, end] = <[String; 2]>::try_from(terminals(sensor)).ok()?;
    let others = |node: &String| Vec::from_iter(elements.iter().copied().filter(|card| terminals(card).contains(node)));
    let far_end = |card: &Card, near: &String| terminals(card).into_iter().find(|node| node != near);
    // The loop is followed in the direction of the sensed current: from `end`, through `middle`, back to `start`.
    let mut pair = others(&end).into_iter().find_map(|first| {
        let middle = far_end(first, &end).filter(|middle| *middle != start)?;
        let second = others(&middle).into_iter().find(|card| far_end(card, &middle).as_ref() == Some(&start))?;
        let private_nodes = [&start, &end, &middle].iter().filter(|node| others(node).len() == 2).count();
        (private_nodes >= 2).then_some([(first, end.clone()), (second, middle)])
    })?;
    pair.sort_by_key(|(card, _)| card.letter() == 'c');
    let [(source, entered_at), (capacitor, _)] = pair;
    if capacitor.letter() != 'c' || gives_current(source) || !sensor.bare_words()[2..].iter().all(is_zero) {
        return None;
    }
    let sign = if terminals(source)[0] == entered_at { "-" } else { "" };
    let capacitance = unbraced(capacitor.model_and_value(|_| false).1?);
    let count = capacitor.get("m").map_or("1", unbraced);
    let current = format!("({sign}({capacitance})*({count})*ddt({}))", control(source)?.written(probe_text));
    let sensed = Probe::Current(sensor.name.clone());
    let readers = Vec::from_iter(elements.iter().filter(|card| reads(card, &sensed)));
    if readers.is_empty() || !readers.iter().all(|card| gives_current(card)) {
        return None;
    }
    for &reader in readers {
        let text = control(reader)?.written(|probe| if *probe == sensed { current.clone() } else { probe_text(probe) });
        let nodes = reader.bare_words()[..2].join(" ");
        edits.insert(std::ptr::from_ref(reader), Some(format!("B{} {nodes} I={text}", reader.label())));
    }
    edits.extend([sensor, source, capacitor].map(|card| (std::ptr::from_ref(card), None)));
    Some(())
}

/// If a controlled voltage e stands in series with a capacitor alone, writes the two as the current C·d(v − e)/dt.
fn fold_series_source(source: &Card, elements: &[&Card], pins: &[String], edits: &mut Edits) -> Option<()> {
    let [plus, inner] = <[String; 2]>::try_from(terminals(source)).ok()?;
    let drop = match source.behaviour().and_then(|text| halved(text, [&plus, &inner])) {
        Some(text) => Expression::parse(&text, Dialect::Ngspice).ok()?,
        None => control(source)?,
    };
    let others = || elements.iter().filter(|card| !std::ptr::eq(**card, source));
    let at_inner = Probe::Voltage(inner.clone());
    let is_read = drop.probes().any(|probe| *probe == at_inner) || others().any(|card| reads(card, &at_inner));
    let [&capacitor] = Vec::from_iter(others().filter(|card| terminals(card).contains(&inner)))[..] else {
        return None;
    };
    if capacitor.letter() != 'c' || is_read || inner == "0" || pins.contains(&inner) {
        return None;
    }
    let minus = terminals(capacitor).into_iter().find(|node| *node != inner)?;
    let capacitance = unbraced(capacitor.model_and_value(|_| false).1?);
    let (count, drop) = (capacitor.get("m").map_or("1", unbraced), drop.written(probe_text));
    let current = format!("({capacitance})*({count})*ddt(V({plus},{minus})-({drop}))");
    edits.insert(std::ptr::from_ref(capacitor), Some(format!("B{} {plus} {minus} I={current}", capacitor.label())));
    edits.insert(std::ptr::from_ref(source), None);
    Some(())
}

/// The elements that a source drives, with itself, if they hang on one node alone and nothing else reads them. No
/// current then flows between them and the rest.
fn monitor_of<'a>(source: &Card, elements: &[&'a Card], pins: &[String]) -> Option<Vec<&'a Card>> {
    let [plus, minus] = <[String; 2]>::try_from(terminals(source)).ok()?;
    [(&plus, &minus), (&minus, &plus)].into_iter().find_map(|(inner, anchor)| {
        let (mut nodes, mut pending) = (HashSet::from([inner.clone()]), vec![inner.clone()]);
        while let Some(node) = pending.pop() {
            if node == "0" || pins.contains(&node) {
                return None;
            }
            let neighbours = elements.iter().map(|card| terminals(card)).filter(|ends| ends.contains(&node)).flatten();
            pending.extend(neighbours.filter(|next| next != anchor && nodes.insert(next.clone())));
        }
        let is_inside = |card: &&Card| terminals(card).iter().any(|node| nodes.contains(node));
        let (inside, outside): (Vec<&Card>, Vec<&Card>) = elements.iter().copied().partition(is_inside);
        let currents = inside.iter().map(|card| Probe::Current(card.name.clone()));
        let mut probes = nodes.iter().cloned().map(Probe::Voltage).chain(currents);
        let is_read = probes.any(|probe| outside.iter().any(|card| reads(card, &probe)));
        (!is_read).then_some(inside)
    })
}
