//! Nodes that float.

use super::Checker;
use super::Severity::Warning;
use crate::expression::{Expression, Probe};
use crate::hierarchy::{Definition, Hierarchy, is_ground};
use crate::union_find::UnionFind;
use crate::{Card, Dialect};
use std::collections::{HashMap, HashSet};

/// The number that the ground, the pins and every other node with an outside connection share.
const GROUNDED: usize = 0;

/// A node that is local to a definition.
struct LocalNode<'a> {
    name: String,
    /// The first card that uses it.
    card: &'a Card,
    /// Whether it is the first of a set of joined nodes that has no DC path to a pin or to ground.
    floats: bool,
}

/// An element's nodes.
struct Terminals {
    nodes: Vec<String>,
    /// How many of them, counted from the first, the element joins at DC.
    conducting: usize,
}

pub(super) fn global_nodes(hierarchy: &Hierarchy) -> Vec<String> {
    let cards = hierarchy.definitions.iter().flat_map(|definition| &definition.cards);
    cards.filter(|card| card.name == ".global").flat_map(|card| card.bare_words()).collect()
}

/// One node of each set of joined nodes that has no DC path, with the first card that uses it.
pub fn floating_nodes<'a>(hierarchy: &Hierarchy<'a>) -> Vec<(String, &'a Card)> {
    let globals = global_nodes(hierarchy);
    let nodes =
        hierarchy.definitions.iter().flat_map(|definition| local_nodes(definition, &globals, hierarchy.dialect));
    nodes.filter(|node| node.floats).map(|node| (node.name, node.card)).collect()
}

impl Checker<'_> {
    pub(super) fn check_topology(&mut self, definition: &Definition, globals: &[String]) {
        if self.declarations[self.current].is_encrypted {
            return;
        }
        let (dialect, rules) = (self.dialect, self.rules);
        let mentions = if rules.needs_two_connections { word_counts(definition) } else { HashMap::new() };
        for LocalNode { name, card, floats } in local_nodes(definition, globals, dialect) {
            if floats {
                let message =
                    format!("node `{name}` has no DC path to a pin or to ground: {}", rules.floating_node.effect);
                self.report(rules.floating_node.severity, &card.line, "dc-path", message);
            } else if mentions.get(&name) == Some(&1) && !"xve".contains(card.letter()) {
                let message = format!("node `{name}` has one connection, and {dialect} may want two");
                self.report(Warning, &card.line, "one-connection", message);
            }
        }
    }
}

/// How often each word, in lower case, stands in a definition's elements after their names.
fn word_counts(definition: &Definition) -> HashMap<String, usize> {
    let mut counts = HashMap::new();
    for card in definition.cards.iter().filter(|card| card.letter() != '.') {
        for word in card.text.split(|c: char| c.is_whitespace() || ",(){}".contains(c)).skip(1) {
            *counts.entry(word.to_lowercase()).or_default() += 1;
        }
    }
    counts
}

/// A definition's local nodes, in the order of their first use.
///
/// Pins count as grounded, and so do the nodes of elements that are not looked into, so nothing is reported on a guess.
fn local_nodes<'a>(definition: &Definition<'a>, globals: &[String], dialect: Dialect) -> Vec<LocalNode<'a>> {
    let opaque_elements = definition.cards.iter().filter(|card| "anupy".contains(card.letter()));
    let opaque_words: Vec<String> = opaque_elements
        .flat_map(|card| card.text.split([' ', '\t', '(', ')', '[', ']', '~', ',']))
        .map(str::to_lowercase)
        .collect();
    let outside: HashSet<_> = definition.pins.iter().chain(globals).chain(&opaque_words).collect();
    let is_grounded =
        |name: &String| is_ground(name) || outside.contains(name) || name.starts_with("$g_") || name.starts_with("$d_");

    // The node at `nodes[k]` has the number k + 1.
    let (mut nodes, mut numbers, mut joins) = (Vec::new(), HashMap::new(), Vec::new());
    for &card in &definition.cards {
        let terminals = terminals(card, dialect);
        let number_of = |name: &String| {
            if is_grounded(name) {
                return GROUNDED;
            }
            *numbers.entry(name.clone()).or_insert_with(|| {
                nodes.push(LocalNode { name: name.clone(), card, floats: false });
                nodes.len()
            })
        };
        let numbered: Vec<usize> = terminals.nodes.iter().map(number_of).collect();
        let anchor = if card.letter() == 'x' { GROUNDED } else { numbered.first().copied().unwrap_or(GROUNDED) };
        joins.extend(numbered.iter().take(terminals.conducting).map(|&node| [anchor, node]));
    }
    let mut dc_paths = UnionFind::new(nodes.len() + 1, joins);
    for (number, node) in (1..).zip(&mut nodes) {
        node.floats = dc_paths.root(number) == number;
    }
    nodes
}

fn terminals(card: &Card, dialect: Dialect) -> Terminals {
    let mut words = card.bare_words();
    let has_control_nodes = card.behaviour().is_none() && words.len() == 5 && !card.text.contains(['(', '=']);
    let source_nodes = if has_control_nodes { 4 } else { 2 };
    let (count, conducting) = match card.letter() {
        'x' => (words.len().saturating_sub(1), usize::MAX),
        'c' | 'i' | 'b' if card.get("rpar").or(card.get("r")).is_some() => (2, 2),
        'c' | 'i' | 'f' => (2, 0),
        'b' if card.get("i").is_none() => (2, 2),
        'g' | 'b' if dialect.rules().self_controlled_source_conducts && is_self_controlled(card, &words, dialect) => {
            (source_nodes, 2)
        }
        'g' | 'b' => (source_nodes, 0),
        'e' => (source_nodes, 2),
        's' => (4, if dialect.rules().switch_control_conducts { 4 } else { 2 }),
        'q' | 'j' | 'z' => (words.len().saturating_sub(1).clamp(3, 4), if words.len() > 4 { 4 } else { 3 }),
        'm' | 'o' => (words.len().saturating_sub(1).min(4), 4),
        't' => (4, 4),
        'r' | 'l' | 'v' | 'h' | 'd' | 'w' => (2, 2),
        _ => (0, 0),
    };
    words.truncate(count);
    Terminals { nodes: words, conducting }
}

/// Whether a current source reads the voltage across itself, which makes it a conductance.
fn is_self_controlled(card: &Card, words: &[String], dialect: Dialect) -> bool {
    let Some((output_nodes, controls)) = words.split_at_checked(2) else { return false };
    let expression = card.behaviour().and_then(|text| Expression::parse(text, dialect).ok());
    let reads = |node: &String| match &expression {
        Some(expression) => expression.probes().any(|probe| *probe == Probe::Voltage(node.clone())),
        None => controls.iter().any(|control| control == node || control.contains("v(")),
    };
    output_nodes.iter().all(|node| is_ground(node) || reads(node))
}
