//! Nodes that float.

use super::Checker;
use super::Severity::Warning;
use crate::Dialect::{Ltspice, Ngspice, Pspice};
use crate::expression::{Expression, Probe};
use crate::groups::Groups;
use crate::hierarchy::{Definition, Hierarchy, is_ground};
use crate::{Card, Dialect};
use std::collections::{HashMap, HashSet};

/// A node, and the first card that uses it.
struct Use<'a> {
    name: String,
    card: &'a Card,
    /// Whether it stands for a group of nodes that has no DC path to a pin or to ground.
    floats: bool,
}

pub(super) fn globals(hierarchy: &Hierarchy) -> Vec<String> {
    let cards = hierarchy.definitions.iter().flat_map(|definition| &definition.cards);
    cards.filter(|card| card.name == ".global").flat_map(|card| card.bare_words()).collect()
}

/// One node of each group that has no DC path, with the first card that uses it.
pub fn floating_nodes<'a>(hierarchy: &Hierarchy<'a>) -> Vec<(String, &'a Card)> {
    let globals = globals(hierarchy);
    let all = hierarchy.definitions.iter().flat_map(|definition| uses(definition, &globals, hierarchy.dialect));
    all.filter(|own| own.floats).map(|own| (own.name, own.card)).collect()
}

impl Checker<'_> {
    pub(super) fn topology(&mut self, definition: &Definition, globals: &[String]) {
        if self.declared[self.current].is_encrypted {
            return;
        }
        let mut mentions: HashMap<String, usize> = HashMap::new();
        for card in definition.cards.iter().filter(|card| card.letter() != '.' && self.dialect == Pspice) {
            let words = card.text.split(|c: char| c.is_whitespace() || ",(){}".contains(c)).skip(1);
            words.for_each(|word| *mentions.entry(word.to_lowercase()).or_default() += 1);
        }
        for Use { name, card, floats } in uses(definition, globals, self.dialect) {
            if floats {
                let effect = match self.dialect {
                    Ngspice => "ngspice finds a singular matrix",
                    Ltspice => "LTspice ties it to ground through 1e-12 S",
                    Pspice => "PSpice rejects it as floating",
                };
                let message = format!("node `{name}` has no DC path to a pin or to ground: {effect}");
                self.report(self.fatal_in(Pspice), &card.line, "dc-path", message);
            } else if mentions.get(&name) == Some(&1) && !"xve".contains(card.letter()) {
                let message = format!("node `{name}` has one connection, and PSpice may want two");
                self.report(Warning, &card.line, "one-connection", message);
            }
        }
    }
}

/// Pins count as grounded, and so do the nodes of what is not looked into, so nothing is reported on a guess.
fn uses<'a>(definition: &Definition<'a>, globals: &[String], dialect: Dialect) -> Vec<Use<'a>> {
    let (mut uses, mut numbers, mut joins) = (Vec::<Use>::new(), HashMap::new(), Vec::new());
    let opaque = definition.cards.iter().filter(|card| "anupy".contains(card.letter()));
    let opaque: Vec<String> = opaque
        .flat_map(|card| card.text.split([' ', '\t', '(', ')', '[', ']', '~', ',']))
        .map(str::to_lowercase)
        .collect();
    let outside: HashSet<_> = definition.pins.iter().chain(globals).chain(&opaque).collect();
    for &card in &definition.cards {
        let (nodes, conducting) = terminals(card, dialect);
        let mut number = |name: &String| {
            if is_ground(name) || outside.contains(name) || name.starts_with("$g_") || name.starts_with("$d_") {
                return 0;
            }
            *numbers.entry(name.clone()).or_insert_with(|| {
                uses.push(Use { name: name.clone(), card, floats: false });
                uses.len()
            })
        };
        let numbered: Vec<usize> = nodes.iter().map(&mut number).collect();
        let anchor = if card.letter() == 'x' { 0 } else { numbered.first().copied().unwrap_or(0) };
        joins.extend(numbered.iter().take(conducting).map(|&node| [anchor, node]));
    }
    let mut groups = Groups::new(uses.len() + 1, joins);
    (1..).zip(&mut uses).for_each(|(number, own)| own.floats = groups.of(number) == number);
    uses
}

/// An element's nodes, and how many of the first of them it joins at DC.
fn terminals(card: &Card, dialect: Dialect) -> (Vec<String>, usize) {
    let mut nodes = card.bare_words();
    let is_linear = card.behaviour().is_none() && nodes.len() == 5 && !card.text.contains(['(', '=']);
    let (count, conducting) = match card.letter() {
        'x' => (nodes.len().saturating_sub(1), usize::MAX),
        'c' | 'i' | 'b' if card.get("rpar").or(card.get("r")).is_some() => (2, 2),
        'c' | 'i' | 'f' => (2, 0),
        'b' if card.get("i").is_none() => (2, 2),
        'g' | 'b' => {
            let expression = card.behaviour().and_then(|text| Expression::parse(text, dialect).ok());
            let reads = |node: &String| match &expression {
                Some(expression) => expression.probes().any(|probe| *probe == Probe::Voltage(node.clone())),
                None => nodes[2..].iter().any(|control| control == node || control.contains("v(")),
            };
            // A source that reads its own voltage is a conductance, but PSpice goes by the element's letter.
            let conducts =
                dialect != Pspice && nodes.len() >= 2 && nodes[..2].iter().all(|node| is_ground(node) || reads(node));
            (if is_linear { 4 } else { 2 }, if conducts { 2 } else { 0 })
        }
        'e' => (if is_linear { 4 } else { 2 }, 2),
        // PSpice puts a large resistor across a switch's control.
        's' => (4, if dialect == Pspice { 4 } else { 2 }),
        'q' | 'j' | 'z' => (nodes.len().saturating_sub(1).clamp(3, 4), if nodes.len() > 4 { 4 } else { 3 }),
        'm' | 't' | 'o' => (nodes.len().saturating_sub(usize::from(card.letter() != 't')).min(4), 4),
        'r' | 'l' | 'v' | 'h' | 'd' | 'w' => (2, 2),
        _ => (0, 0),
    };
    nodes.truncate(count);
    (nodes, conducting)
}
