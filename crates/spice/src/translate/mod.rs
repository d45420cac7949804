//! A netlist for LTspice, PSpice or KiCad, in the words that ngspice takes.
//!
//! A form that ngspice would refuse is translated whoever wrote it. One that it would read otherwise is translated
//! only if the [`Origin`] says so.

mod behaviour;
mod changes;
mod devices;
mod directives;
mod expressions;
mod functions;
mod origin;
mod parasitics;
mod passives;
mod precedence;
mod pwl;
mod sources;
mod spelling;
mod steps;
mod usage;

pub use crate::words::unbraced;
pub use changes::Changes;
pub use devices::SHARP_THRESHOLD;
pub use origin::Origin;
pub use precedence::without_shadowed;
pub use spelling::{plain_name, respelled, with_word_replaced};
pub use steps::at_first_step;
pub use usage::{only_used, require_definitions, undefined_parts};

use crate::card::DeviceModel;
use crate::hierarchy::{Hierarchy, first_word, is_ground};
use crate::rules::Rules;
use crate::signature::Signature;
use crate::{Card, ENCRYPTED, Files};
use scspice_common::{Diagnostic, refuse};
use std::collections::HashSet;

/// What the name of a [`holding_source`] starts with.
pub const HOLDING_SOURCE_PREFIX: &str = "bhold_";

/// What the translation is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// ngspice is to run the cards.
    Simulation,
    /// The cards are to be evaluated for an import, so every value is one expression, and `ddt` is kept.
    Import,
}

struct Translator<'a> {
    origin: Origin,
    /// The rules of the dialect that is translated from.
    rules: &'static Rules,
    purpose: Purpose,
    files: &'a dyn Files,
    hierarchy: &'a Hierarchy<'a>,
    /// The definition that the present card stands in.
    current: usize,
    /// The functions and parameters that the netlist defines anywhere.
    defined_names: HashSet<String>,
    /// The words of the `.tran`, in lower case.
    tran_words: Vec<String>,
    /// The inductors that a K couples, each with the definition that it stands in.
    coupled_inductors: HashSet<(usize, String)>,
    added_node_count: usize,
    /// The cards that have been translated so far.
    output: Vec<Card>,
    changes: &'a mut Changes,
}

/// Translates cards that have been [`respelled`].
pub fn translate(
    cards: &[Card],
    origin: Origin,
    purpose: Purpose,
    files: &dyn Files,
    changes: &mut Changes,
) -> Result<Vec<Card>, Diagnostic> {
    let hierarchy = Hierarchy::new(cards, origin.dialect)?;
    let mut translator = Translator {
        origin,
        rules: origin.dialect.rules(),
        purpose,
        files,
        hierarchy: &hierarchy,
        current: 0,
        defined_names: cards.iter().flat_map(defined_names).collect(),
        tran_words: cards.iter().find(|card| card.name.starts_with(".tran")).map_or(Vec::new(), Card::bare_words),
        coupled_inductors: coupled_inductors(&hierarchy),
        added_node_count: 0,
        output: Vec::new(),
        changes,
    };
    // The hierarchy numbers its definitions in the order of their `.subckt` cards.
    let mut last_opened = 0;
    for card in cards {
        if card.name == ".subckt" {
            last_opened += 1;
            translator.current = last_opened;
        }
        if card.name == ".ends" && purpose == Purpose::Simulation {
            translator.output.extend(name_helper(&hierarchy, translator.current, card));
        }
        translator.card(card).map_err(|error| error.about(card.label()).at(card.line.place()))?;
        if card.name == ".ends" {
            translator.current = hierarchy.definitions[translator.current].parent.unwrap_or(0);
        }
    }
    Ok(translator.output)
}

/// The empty subcircuit that ngspice needs to find the definition at `index`, if it does. See [`first_word`].
fn name_helper(hierarchy: &Hierarchy, index: usize, ends: &Card) -> Vec<Card> {
    let definition = &hierarchy.definitions[index];
    match first_word(&definition.name) {
        Some(word)
            if !word.is_empty() && !definition.parameters().is_empty() && hierarchy.find(word, index).is_none() =>
        {
            vec![ends.with_text(format!(".subckt {word} a b")), ends.with_text(format!(".ends {word}"))]
        }
        _ => Vec::new(),
    }
}

/// The functions and parameters that a card defines.
fn defined_names(card: &Card) -> Vec<String> {
    let name = |(key, _): &(String, String)| Signature::parse(key).map_or(key.clone(), |function| function.name);
    match card.name.as_str() {
        ".func" => Signature::of_function(card).map_or(Vec::new(), |(function, _)| vec![function.name]),
        ".param" | ".params" | ".subckt" => card.assignments.iter().map(name).collect(),
        _ => Vec::new(),
    }
}

fn coupled_inductors(hierarchy: &Hierarchy) -> HashSet<(usize, String)> {
    let mut inductors = HashSet::new();
    for (index, definition) in hierarchy.definitions.iter().enumerate() {
        for coupling in definition.cards.iter().filter(|card| card.letter() == 'k') {
            inductors.extend(coupling.bare_words().into_iter().map(|name| (index, name)));
        }
    }
    inductors
}

/// KiCad writes a symbol that has no model as `U1 __U1`.
fn is_kicad_placeholder(card: &Card) -> bool {
    matches!(&card.words[..], [word] if word.strip_prefix("__") == Some(card.label()))
}

impl<'a> Translator<'a> {
    fn card(&mut self, card: &Card) -> Result<(), Diagnostic> {
        if card.name == ENCRYPTED {
            refuse!("this part is encrypted, and runs only in its own simulator");
        }
        if card.letter() == '.' {
            return self.directive(card);
        }
        if is_kicad_placeholder(card) {
            self.changes.note(card, "left out a KiCad symbol that has no model");
            return Ok(());
        }
        if !card.is_balanced || card.words.len() < 2 {
            return self.keep(card);
        }
        let words = &card.words;
        match card.letter() {
            'r' | 'c' => self.passive(card),
            'l' => match self.ic_value(&format!("i({})", card.name)) {
                Some(current) => self.passive(&card.with_text(format!("{} ic={{{}}}", card.text, unbraced(current)))),
                None => self.passive(card),
            },
            'v' | 'i' => self.independent_source(card),
            'b' | 'e' | 'g' | 'f' | 'h' => self.controlled_source(card),
            // LTspice's special functions have eight nodes and no `.model`, unlike ngspice's code models.
            'a' if words.len() >= 9 && self.model(&words[words.len() - 1]).is_none() => refuse!(
                "ngspice has none of LTspice's special functions, such as this {}; write it with B sources",
                words[8]
            ),
            'm' if words.len() > 4 && self.model(&words[4]).is_some_and(|model| model.kind == "vdmos") => {
                self.changes.note(card, "a VDMOS has no fourth node in ngspice");
                self.keep(&card.with_node(3, ""))
            }
            'd' if let Some(count) = card.get("n") => self.diodes_in_series(card, count),
            'k' if words.len() > 3 && words[2].starts_with(['l', 'L']) => self.windings(card),
            _ => self.keep(card),
        }
    }

    /// Passes a card on, with the expressions in its braces translated.
    fn keep(&mut self, card: &Card) -> Result<(), Diagnostic> {
        let text = self.translate_braces(card, &card.text)?;
        self.push(card, text);
        Ok(())
    }

    /// Adds a statement to the output, as coming from the line of `card`.
    fn push(&mut self, card: &Card, text: String) {
        self.output.push(if text == card.text { card.clone() } else { card.with_text(text) });
    }

    fn new_node(&mut self) -> String {
        self.added_node_count += 1;
        format!("scspice_{}", self.added_node_count)
    }

    /// The model that a name means in the current definition.
    fn model(&self, name: &str) -> Option<DeviceModel> {
        self.underived(self.hierarchy.model(&name.to_lowercase(), self.current)?.model()?).ok()
    }

    /// What the last `.ic` of the current definition that sets `key`, such as `v(out)`, sets it to.
    fn ic_value(&self, key: &str) -> Option<&'a str> {
        let cards = self.hierarchy.definitions[self.current].cards.iter();
        cards.rev().filter(|card| card.name == ".ic").find_map(|card| card.get(key))
    }

    fn tran_has_flag(&self, flag: &str) -> bool {
        self.tran_words.iter().any(|word| word == flag)
    }

    fn skips_operating_point(&self) -> bool {
        self.tran_has_flag("uic") || self.tran_has_flag("skipbp")
    }

    /// Holds the voltage between two nodes in the operating point alone.
    fn hold_voltage(&mut self, card: &Card, [plus, minus]: [&str; 2], voltage: &str) {
        let text = if is_ground(&minus.to_lowercase()) {
            format!(".ic V({plus})={{{voltage}}}")
        } else {
            holding_source(&self.new_node(), [plus, minus], voltage)
        };
        self.push(card, text);
    }
}

/// A source that holds the voltage between two nodes in the operating point, and is open after it.
pub fn holding_source(name: &str, [plus, minus]: [&str; 2], voltage: &str) -> String {
    format!("{HOLDING_SOURCE_PREFIX}{name} {plus} {minus} I=(time>0 ? 0 : 1e8)*(V({plus},{minus})-({voltage}))")
}
