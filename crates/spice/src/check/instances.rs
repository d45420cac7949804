//! Rules about subcircuits and their instances.

use super::Checker;
use super::Severity::{Error, Warning};
use super::declarations::{Call, before_keywords};
use crate::Card;
use crate::hierarchy::{Definition, first_word, leading_number};
use crate::rules::UndeclaredParameter;

impl Checker<'_> {
    /// Checks the `.subckt` card of the current definition.
    pub(super) fn check_header(&mut self, card: &Card) {
        let (dialect, definition) = (self.dialect, &self.hierarchy.definitions[self.current]);
        if self.rules.finds_subcircuit_by_first_word && !card.assignments.is_empty() {
            if first_word(&definition.name).is_some_and(|word| !self.subcircuit_names.contains(word)) {
                let message =
                    format!("{dialect} cannot find a subcircuit with parameters whose name has `-` or `.`; use `_`");
                self.report(Error, &card.line, "subcircuit-name", message);
            }
            if let Some(number) = leading_number(&definition.name) {
                let message = format!(
                    "{dialect} cannot find this subcircuit once a parameter's value starts with {number}; use `_`"
                );
                self.report(if number <= 1 { Error } else { Warning }, &card.line, "subcircuit-name", message);
            }
        }
        if !self.rules.allows_nested_definitions && definition.parent != Some(0) {
            let message = format!("{dialect} may reject a definition within another; move it out");
            self.report(Warning, &card.line, "nested-definition", message);
        }
    }

    pub(super) fn check_instance(&mut self, card: &Card) {
        let Call { subcircuit: name, nodes } = Call::of(card).unwrap_or_default();
        let Some(callee) = self.hierarchy.find(&name, self.current) else {
            // A library may lean on another that its user loads.
            let severity = if self.is_deck && !self.is_incomplete { Error } else { Warning };
            let message = format!("the subcircuit `{name}` is not defined in this file");
            return self.report(severity, &card.line, "unknown-subcircuit", message);
        };
        let definition = &self.hierarchy.definitions[callee];
        let pin_count = before_keywords(&definition.pins).len();
        let has_optional_pins = definition.pins.iter().any(|pin| pin == "optional:");
        if nodes.len() < pin_count || (nodes.len() > pin_count && !has_optional_pins) {
            let message = format!("`{name}` has {pin_count} pins, and {} are connected", nodes.len());
            self.report(Error, &card.line, "pin-count", message);
        }
        for (key, _) in &card.assignments {
            self.check_passed_parameter(card, callee, key);
        }
        let is_scspice_cell = ["v0", "cscale"].iter().all(|&key| self.declarations[callee].parameters.contains(key));
        if is_scspice_cell {
            self.check_cell_start(card, callee, &nodes);
        }
    }

    /// Checks that the definition `callee` takes the parameter `key`, which an instance sets.
    fn check_passed_parameter(&mut self, card: &Card, callee: usize, key: &str) {
        let (definition, declarations) = (&self.hierarchy.definitions[callee], &self.declarations[callee]);
        if key == "m" || declarations.parameters.contains(key) || declarations.is_encrypted {
            return;
        }
        let (severity, effect) = match self.rules.undeclared_parameter {
            UndeclaredParameter::PassedOn if may_read(definition, key) => return,
            UndeclaredParameter::PassedOn => (Warning, String::new()),
            UndeclaredParameter::Ignored => (Warning, format!("; {} ignores it without a word", self.dialect)),
            UndeclaredParameter::Rejected => (Error, String::new()),
        };
        let message = format!("`{}` has no parameter `{key}`{effect}", definition.name);
        self.report(severity, &card.line, "unknown-parameter", message);
    }
}

/// Whether a definition names a parameter, or holds an instance that may.
fn may_read(definition: &Definition, parameter: &str) -> bool {
    let names_it = |card: &Card| {
        card.text.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word.eq_ignore_ascii_case(parameter))
    };
    definition.cards.iter().any(|card| card.letter() == 'x' || names_it(card))
}
