//! What each definition declares, gathered before any card is checked.

use crate::expression::literal;
use crate::hierarchy::{Definition, Hierarchy};
use crate::signature::Signature;
use crate::words::unbraced;
use crate::{Card, Dialect, ENCRYPTED};
use std::collections::HashSet;

/// What one definition itself declares, and how it is used.
#[derive(Default)]
pub(super) struct Declarations {
    pub parameters: HashSet<String>,
    pub functions: HashSet<String>,
    /// The nodes that an `.ic` sets.
    pub initialised_nodes: HashSet<String>,
    /// The definitions that hold an instance of it.
    pub callers: Vec<usize>,
    /// The parameters that those instances set.
    pub passed_parameters: HashSet<String>,
    /// Whether part of it cannot be read.
    pub is_encrypted: bool,
    /// Whether it has semiconductors or capacitors below a microfarad, beside which a femtofarad is no surprise.
    pub has_small_parts: bool,
}

impl Declarations {
    /// The declarations of each definition, in the hierarchy's order.
    pub fn of_all(hierarchy: &Hierarchy) -> Vec<Self> {
        let mut all: Vec<Self> = hierarchy.definitions.iter().map(Self::of).collect();
        for (caller, definition) in hierarchy.definitions.iter().enumerate() {
            for card in &definition.cards {
                if let Some(callee) = Call::of(card).and_then(|call| hierarchy.find(&call.subcircuit, caller)) {
                    all[callee].callers.push(caller);
                    all[callee].passed_parameters.extend(card.assignments.iter().map(|(key, _)| key.clone()));
                }
            }
        }
        for declarations in &mut all {
            declarations.callers.dedup();
        }
        all
    }

    fn of(definition: &Definition) -> Self {
        let mut declarations = Self::default();
        for card in definition.header.iter().chain(&definition.cards) {
            declarations.add(card);
        }
        declarations
    }

    fn add(&mut self, card: &Card) {
        for (key, _) in &card.assignments {
            match (card.name.as_str(), Signature::parse(key)) {
                (".ic", Some(probe)) => self.initialised_nodes.extend(probe.arguments),
                (".param" | ".params", Some(function)) => {
                    self.functions.insert(function.name);
                }
                (".param" | ".params" | ".subckt", None) => {
                    self.parameters.insert(key.clone());
                }
                _ => {}
            }
        }
        match card.name.as_str() {
            ".func" => self.functions.extend(Signature::of_function(card).map(|(function, _)| function.name)),
            // LTspice needs no equals sign, so names and values may alternate.
            ".param" | ".params" => self.parameters.extend(card.bare_words().into_iter().step_by(2)),
            ".step" => self.parameters.extend(card.bare_words()),
            ENCRYPTED => self.is_encrypted = true,
            _ => {}
        }
        self.has_small_parts |= is_small_part(card);
    }
}

/// The subcircuit that an X element calls and the nodes that it connects, in lower case.
#[derive(Default)]
pub(super) struct Call {
    pub subcircuit: String,
    pub nodes: Vec<String>,
}

impl Call {
    /// `None` for any other card, and for an X element that names nothing.
    pub fn of(card: &Card) -> Option<Self> {
        if card.letter() != 'x' {
            return None;
        }
        let mut nodes = before_keywords(&card.bare_words()).to_vec();
        Some(Self { subcircuit: nodes.pop()?, nodes })
    }
}

/// The words before any assignment, and before PSpice's `OPTIONAL:` or `TEXT:`.
pub(super) fn before_keywords(words: &[String]) -> &[String] {
    let end = words.iter().position(|word| word == "optional:" || word == "text:" || word.contains('='));
    &words[..end.unwrap_or(words.len())]
}

/// Whether a card is a semiconductor, or a capacitor below a microfarad that is not written in femtofarads.
fn is_small_part(card: &Card) -> bool {
    let is_small = |text: &str| {
        literal(unbraced(text), Dialect::Ltspice)
            .is_ok_and(|(_, number)| number.value < 1e-6 && !number.suffix.eq_ignore_ascii_case("f"))
    };
    let (_, value) = match card.letter() {
        'c' => card.model_and_value(|_| false),
        letter => return "adjmqz".contains(letter),
    };
    value.is_some_and(is_small)
}
