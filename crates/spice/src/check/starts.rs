//! Rules about where a cell from scspice starts.

use super::Checker;
use super::Severity::Warning;
use crate::Card;
use crate::expression::is_zero;
use crate::hierarchy::{Definition, is_ground};

impl Checker<'_> {
    /// Checks an instance, on `pins`, of the cell that the definition `callee` is.
    pub(super) fn check_cell_start(&mut self, card: &Card, callee: usize, pins: &[String]) {
        let (dialect, definition) = (self.dialect, &self.hierarchy.definitions[callee]);
        let has_start = card.get("v0").or(card.get("ic")).is_some();
        let starts_charged = ["v0", "ic"].iter().filter_map(|key| card.get(key)).any(|value| !is_zero(value, dialect));
        let is_initialised =
            |pin: &String| !is_ground(pin) && self.declarations[self.current].initialised_nodes.contains(pin);
        let directives = &self.hierarchy.definitions[0].cards;
        let is_steady = directives.iter().any(|card| [".ac", ".op", ".noise", ".dc"].contains(&card.name.as_str()));
        let skips_operating_point =
            |card: &Card| card.bare_words().iter().any(|word| word == "uic" || word == "skipbp");
        let starts_from_operating_point =
            directives.iter().any(|card| card.name == ".tran" && !skips_operating_point(card));
        // Only the circuit form has capacitors on the minus pin.
        let is_on_minus_pin = |card: &&Card| card.letter() == 'c' && card.bare_words().get(1) == definition.pins.get(1);
        let is_a_circuit = definition.cards.iter().any(is_on_minus_pin);
        let message = if !has_start && pins.iter().any(is_initialised) {
            "a `.ic` on the pins does not charge this cell, which starts empty; give it `V0=`".into()
        } else if self.rules.ic_holds_in_every_analysis {
            if !is_steady || starts_charged {
                return;
            }
            format!(
                "{dialect} holds this cell empty in `.op`, `.dc`, `.ac` and `.noise`, whatever its bias; set `V0=` to \
                 the bias, or emit it with --no-initial"
            )
        } else if is_a_circuit && starts_from_operating_point && !self.circuit_can_start(definition, pins) {
            format!(
                "without UIC {dialect} starts a cell of the circuit form at `V0` only if it stands alone on the ground"
            )
        } else if is_a_circuit && is_steady && starts_charged {
            format!(
                "in `.op`, `.dc`, `.ac` and `.noise` {dialect} ignores `V0` of the circuit form; bias the cell from outside"
            )
        } else if is_steady && has_start && !(self.is_unloaded(card, pins) && makes_up_its_leakage(definition)) {
            format!("in `.op`, `.dc`, `.ac` and `.noise` {dialect} keeps `V0` only while no current flows")
        } else {
            return;
        };
        self.report(Warning, &card.line, "cell-start", message);
    }

    fn circuit_can_start(&self, definition: &Definition, pins: &[String]) -> bool {
        let has_condition = definition.cards.iter().any(|card| card.name == ".ic");
        has_condition && pins.get(1).is_some_and(|pin| is_ground(pin))
    }

    /// Whether only capacitors, and current sources with no DC value, stand on an instance's pins.
    fn is_unloaded(&self, instance: &Card, pins: &[String]) -> bool {
        let is_open = |card: &Card| {
            let words = card.bare_words();
            let steady_value = words.iter().skip(2).find(|word| *word != "dc");
            let is_still = steady_value.is_none_or(|word| word == "ac" || is_zero(word, self.dialect));
            card.letter() == 'c' || (card.letter() == 'i' && is_still)
        };
        let is_on_a_pin = |card: &Card| card.bare_words().iter().any(|node| !is_ground(node) && pins.contains(node));
        let cards = self.hierarchy.definitions[self.current].cards.iter();
        let mut neighbours =
            cards.filter(|card| card.letter() != '.' && !std::ptr::eq(**card, instance) && is_on_a_pin(card));
        self.current == 0 && neighbours.all(|card| is_open(card))
    }
}

/// Whether a cell has no leakage, or the source that makes it up at DC.
fn makes_up_its_leakage(definition: &Definition) -> bool {
    let has = |name: &str| definition.cards.iter().any(|card| card.name.ends_with(name));
    has("supply") || !(has("leak") || has("bal1"))
}
