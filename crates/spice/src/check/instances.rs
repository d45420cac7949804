//! Rules about subcircuits and their instances.

use super::Checker;
use super::Severity::{Error, Warning};
use crate::Card;
use crate::Dialect::{Ltspice, Ngspice, Pspice};
use crate::hierarchy::{Definition, first_word, is_ground, leading_number};

/// The subcircuit that an X element calls, and its nodes.
pub(super) fn callee(card: &Card) -> Option<(String, Vec<String>)> {
    let mut nodes = before_keywords(card.bare_words());
    Some((nodes.pop().filter(|_| card.letter() == 'x')?, nodes))
}

/// Without what follows PSpice's `OPTIONAL:` or `TEXT:`.
fn before_keywords(words: Vec<String>) -> Vec<String> {
    words
        .into_iter()
        .take_while(|word| !["optional:", "text:"].contains(&word.as_str()) && !word.contains('='))
        .collect()
}

impl Checker<'_> {
    pub(super) fn header(&mut self, card: &Card) {
        let own = &self.hierarchy.definitions[self.current];
        let lacks_helper = |word: &str| !card.assignments.is_empty() && !self.names.contains(word);
        if self.dialect == Ngspice && first_word(&own.name).is_some_and(lacks_helper) {
            let message = "ngspice cannot find a subcircuit with parameters whose name has `-` or `.`; use `_`";
            self.report(Error, &card.line, "subcircuit-name", message);
        }
        if let Some(number) =
            leading_number(&own.name).filter(|_| self.dialect == Ngspice && !card.assignments.is_empty())
        {
            let message =
                format!("ngspice cannot find this subcircuit once a parameter's value starts with {number}; use `_`");
            self.report(if number <= 1 { Error } else { Warning }, &card.line, "subcircuit-name", message);
        }
        if self.dialect == Pspice && own.parent != Some(0) {
            let message = "PSpice may reject a definition within another; move it out";
            self.report(Warning, &card.line, "nested-definition", message);
        }
    }

    pub(super) fn instance(&mut self, card: &Card) {
        let (name, nodes) = callee(card).unwrap_or_default();
        let Some(found) = self.hierarchy.find(&name, self.current) else {
            // A library may lean on another that its user loads.
            let severity = if self.is_deck && !self.is_partial { Error } else { Warning };
            let message = format!("the subcircuit `{name}` is not defined in this file");
            return self.report(severity, &card.line, "unknown-subcircuit", message);
        };
        let definition = &self.hierarchy.definitions[found];
        let pins = before_keywords(definition.pins.clone()).len();
        let has_optional_pins = definition.pins.iter().any(|pin| pin == "optional:");
        if nodes.len() < pins || (nodes.len() > pins && !has_optional_pins) {
            let message = format!("`{name}` has {pins} pins, and {} are connected", nodes.len());
            self.report(Error, &card.line, "pin-count", message);
        }
        for (key, _) in &card.assignments {
            let is_taken = self.declared[found].parameters.contains(key) || self.declared[found].is_encrypted;
            if key != "m" && !is_taken && !(self.dialect == Ltspice && may_read(definition, key)) {
                let effect = if self.dialect == Ngspice { "; ngspice ignores it without a word" } else { "" };
                let message = format!("`{name}` has no parameter `{key}`{effect}");
                self.report(self.fatal_in(Pspice), &card.line, "unknown-parameter", message);
            }
        }
        if ["v0", "cscale"].iter().all(|&key| self.declared[found].parameters.contains(key)) {
            self.start_of_a_cell(card, &nodes);
        }
    }

    /// A cell from scspice starts at its `V0`, and only in a transient.
    fn start_of_a_cell(&mut self, card: &Card, pins: &[String]) {
        let is_started = card.get("v0").or(card.get("ic")).is_some();
        let is_set = |pin: &String| !is_ground(pin) && self.declared[self.current].initialised.contains(pin);
        let is_steady = |own: &&Card| [".ac", ".op", ".noise", ".dc"].contains(&own.name.as_str());
        let message = if !is_started && pins.iter().any(is_set) {
            "a `.ic` on the pins does not charge this cell, which starts empty; give it `V0=`"
        } else if is_started && self.dialect == Ngspice && self.hierarchy.definitions[0].cards.iter().any(is_steady) {
            "in `.op`, `.dc`, `.ac` and `.noise` ngspice keeps `V0` only while no current flows, not even the cell's leakage"
        } else {
            return;
        };
        self.report(Warning, &card.line, "cell-start", message);
    }
}

/// LTspice passes on any parameter, declared or not.
fn may_read(definition: &Definition, parameter: &str) -> bool {
    let names = |card: &&Card| {
        card.text.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word.eq_ignore_ascii_case(parameter))
    };
    definition.cards.iter().any(|card| card.letter() == 'x' || names(card))
}
