//! Nodes that float.

use super::Checker;
use crate::Card;
use crate::Dialect::{Ltspice, Ngspice, Pspice};
use crate::expression::{Expression, Probe};
use crate::hierarchy::{Definition, is_ground};
use crate::passive::Groups;
use std::collections::HashMap;

/// A node, the first card that uses it, and how many do.
struct Use<'a> {
    name: String,
    card: &'a Card,
    count: usize,
}

impl Checker<'_> {
    /// Pins count as grounded, and so does every pin of an inner subcircuit, so nothing is reported on a guess.
    pub(super) fn topology(&mut self, definition: &Definition, globals: &[String]) {
        let (mut uses, mut numbers, mut joins) = (Vec::<Use>::new(), HashMap::new(), Vec::new());
        let outside: std::collections::HashSet<_> = definition.pins.iter().chain(globals).collect();
        for &card in &definition.cards {
            let (nodes, conducting) = self.terminals(card);
            let mut number = |name: &String| {
                if is_ground(name) || outside.contains(name) {
                    return 0;
                }
                let number = *numbers.entry(name.clone()).or_insert_with(|| {
                    uses.push(Use { name: name.clone(), card, count: 0 });
                    uses.len()
                });
                uses[number - 1].count += 1;
                number
            };
            let numbered: Vec<usize> = nodes.iter().map(&mut number).collect();
            let anchor = if card.letter() == 'x' { 0 } else { numbered.first().copied().unwrap_or(0) };
            joins.extend(numbered.iter().take(conducting).map(|&node| [anchor, node]));
        }
        let mut groups = Groups::new(uses.len() + 1, joins);
        for (number, Use { name, card, count }) in (1..).zip(uses) {
            if groups.of(number) == number {
                let effect = match self.dialect {
                    Ngspice => "ngspice finds a singular matrix",
                    Ltspice => "LTspice ties it to ground through 1e-12 S",
                    Pspice => "PSpice rejects it as floating",
                };
                self.report(
                    &card.line,
                    "dc-path",
                    format!("node `{name}` has no DC path to a pin or to ground: {effect}"),
                );
            } else if count < 2 && self.dialect == Pspice {
                self.report(
                    &card.line,
                    "one-connection",
                    format!("node `{name}` has one connection, and PSpice needs two"),
                );
            }
        }
    }

    /// An element's nodes, and how many of the first of them it joins at DC.
    fn terminals(&self, card: &Card) -> (Vec<String>, usize) {
        let mut nodes = card.bare_words();
        let is_linear = card.behaviour().is_none() && nodes.len() == 5 && !card.text.contains(['(', '=']);
        let (count, conducting) = match card.letter() {
            'x' => (nodes.len().saturating_sub(1), usize::MAX),
            'c' => (2, if card.get("rpar").is_some() { 2 } else { 0 }),
            'i' | 'f' => (2, 0),
            'b' if card.get("i").is_none() => (2, 2),
            'g' | 'b' => {
                let expression = card.behaviour().and_then(|text| Expression::parse(text, self.dialect).ok());
                let reads = |node: &String| match &expression {
                    Some(expression) => expression.probes().any(|probe| *probe == Probe::Voltage(node.clone())),
                    None => nodes[2..].iter().take(2).any(|control| control == node),
                };
                // A source that reads its own voltage is a conductance, but PSpice goes by the element's letter.
                let conducts = self.dialect != Pspice
                    && nodes.len() >= 2
                    && nodes[..2].iter().all(|node| is_ground(node) || reads(node));
                (if is_linear { 4 } else { 2 }, if conducts { 2 } else { 0 })
            }
            'e' => (if is_linear { 4 } else { 2 }, 2),
            's' => (4, 2),
            'q' | 'j' | 'z' => (3, 3),
            'm' | 't' | 'o' => (4, 4),
            'r' | 'l' | 'v' | 'h' | 'd' | 'w' => (2, 2),
            _ => (0, 0),
        };
        nodes.truncate(count);
        (nodes, conducting)
    }
}
