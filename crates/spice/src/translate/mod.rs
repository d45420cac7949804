//! A netlist for LTspice, PSpice or KiCad, in the words that ngspice takes.
//!
//! A form that ngspice would refuse is translated whoever wrote it. One that it would read otherwise is translated
//! only if the [`Origin`] says so.

mod behaviour;
mod directives;
mod expressions;
mod origin;
mod parts;
mod sources;
mod spelling;
mod usage;

pub use crate::words::unbraced;
pub use crate::words::unbraced as bare; // OLD NAME
pub use origin::Origin;
pub use spelling::{plain_name, respelled};
pub use usage::{needed, only_used};

use crate::hierarchy::{Hierarchy, is_ground};
use crate::{Card, ENCRYPTED, scope};
use scspice_common::{Diagnostic, Note, refuse};
use std::collections::HashSet;
use std::path::PathBuf;

/// What the name of a source starts with that holds a voltage in the operating point.
pub const HOLDING: &str = "bhold_";

/// What the translation is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// For ngspice to run.
    Running,
    /// To be evaluated: every value is one expression, and `ddt` is kept.
    Reading,
}

/// What was changed, by kind.
#[derive(Default)]
pub struct Changes {
    /// The words for each kind, whether it is a warning, the first place and how many there were.
    kinds: Vec<(&'static str, bool, String, usize)>,
    /// The data files that the netlist names.
    pub files: Vec<PathBuf>,
}

impl Changes {
    /// A change that keeps the meaning.
    pub fn note(&mut self, card: &Card, what: &'static str) {
        self.add(card, what, false);
    }

    /// A change that may move the result.
    pub fn warn(&mut self, card: &Card, what: &'static str) {
        self.add(card, what, true);
    }

    fn add(&mut self, card: &Card, what: &'static str, is_warning: bool) {
        match self.kinds.iter_mut().find(|kind| kind.0 == what) {
            Some(kind) => kind.3 += 1,
            None => self.kinds.push((what, is_warning, format!("{}:{}", card.line.file, card.line.number), 1)),
        }
    }

    /// One for each kind.
    pub fn notes(&self) -> impl Iterator<Item = Note> {
        self.kinds.iter().map(|(what, is_warning, first, count)| {
            let others = if *count > 1 { format!(" and {} more", count - 1) } else { String::new() };
            let text = format!("{first}{others}: {what}");
            if *is_warning { Note::warning(text) } else { Note::new(text) }
        })
    }
}

struct Translator<'a> {
    origin: Origin,
    purpose: Purpose,
    hierarchy: &'a Hierarchy<'a>,
    /// The definition that the present card stands in.
    current: usize,
    /// The functions and parameters that the netlist defines anywhere.
    own_names: HashSet<String>,
    /// The words of the `.tran`, in lower case.
    transient: Vec<String>,
    /// The inductors that a K couples, with their definitions.
    coupled: HashSet<(usize, String)>,
    /// How many nodes have been added.
    added: usize,
    cards: Vec<Card>,
    changes: &'a mut Changes,
}

/// Translates cards that have been [`respelled`].
pub fn translate(
    cards: &[Card],
    origin: Origin,
    purpose: Purpose,
    changes: &mut Changes,
) -> Result<Vec<Card>, Diagnostic> {
    let hierarchy = Hierarchy::new(cards, origin.dialect)?;
    let couplings = hierarchy.definitions.iter().enumerate().flat_map(|(k, definition)| {
        let own = definition.cards.iter().filter(|card| card.letter() == 'k');
        own.flat_map(|card| card.bare_words()).map(move |name| (k, name))
    });
    let mut translator = Translator {
        origin,
        purpose,
        hierarchy: &hierarchy,
        current: 0,
        own_names: cards.iter().flat_map(defined_names).collect(),
        transient: cards.iter().find(|card| card.name.starts_with(".tran")).map_or(Vec::new(), Card::bare_words),
        coupled: couplings.collect(),
        added: 0,
        cards: Vec::new(),
        changes,
    };
    let mut opened = 0;
    for card in cards {
        if card.name == ".subckt" {
            opened += 1;
            translator.current = opened;
        }
        translator.card(card).map_err(|error| error.about(card.label()).at(card.line.place()))?;
        if card.name == ".ends" {
            translator.current = hierarchy.definitions[translator.current].parent.unwrap_or(0);
        }
    }
    Ok(translator.cards)
}

fn defined_names(card: &Card) -> Vec<String> {
    let name = |(key, _): &(String, String)| scope::signature(key).map_or(key.clone(), |signature| signature.0);
    match card.name.as_str() {
        ".func" => scope::function(card).into_iter().map(|function| function.0).collect(),
        ".param" | ".params" | ".subckt" => card.assignments.iter().map(name).collect(),
        _ => Vec::new(),
    }
}

impl Translator<'_> {
    fn card(&mut self, card: &Card) -> Result<(), Diagnostic> {
        match card.letter() {
            _ if card.name == ENCRYPTED => refuse!("this part is encrypted, and runs only in its own simulator"),
            '.' => self.directive(card),
            _ if card.words.last().is_some_and(|word| word.strip_prefix("__") == Some(card.label()))
                && card.words.len() == 1 =>
            {
                self.changes.note(card, "left out a KiCad symbol that has no model");
                Ok(())
            }
            _ if !card.is_balanced || card.words.len() < 2 => self.keep(card),
            'r' | 'c' => self.part(card),
            'l' => {
                let directives = self.hierarchy.definitions[self.current].cards.iter().filter(|own| own.name == ".ic");
                match directives.filter_map(|own| own.get(&format!("i({})", card.name))).next_back() {
                    Some(current) => self.part(&card.with_text(format!("{} ic={{{}}}", card.text, unbraced(current)))),
                    None => self.part(card),
                }
            }
            'v' | 'i' => self.source(card),
            'b' | 'e' | 'g' | 'f' | 'h' => self.controlled(card),
            'a' if card.words.len() >= 9 && self.model(card.words.last()).is_none() => refuse!(
                "ngspice has none of LTspice's special functions, such as this {}; write it with B sources",
                card.words[8]
            ),
            'm' if card.words.len() > 4 && self.model(card.words.get(4)).is_some_and(|(kind, _)| kind == "vdmos") => {
                self.changes.note(card, "a VDMOS has no fourth node in ngspice");
                self.keep(&card.with_node(3, ""))
            }
            _ => self.keep(card),
        }
    }

    /// Passes a card on, with the expressions in its braces translated.
    fn keep(&mut self, card: &Card) -> Result<(), Diagnostic> {
        let text = self.braced(card, &card.text)?;
        self.push(card, text);
        Ok(())
    }

    fn push(&mut self, card: &Card, text: String) {
        self.cards.push(if text == card.text { card.clone() } else { card.with_text(text) });
    }

    fn new_node(&mut self) -> String {
        self.added += 1;
        format!("scspice_{}", self.added)
    }

    /// The type and parameters of a model that is in scope.
    fn model(&self, name: Option<&String>) -> Option<(String, Card)> {
        let (_, kind, parameters) = self.hierarchy.model(&name?.to_lowercase(), self.current)?.model()?;
        Some((kind, parameters))
    }

    fn has_flag(&self, flag: &str) -> bool {
        self.transient.iter().any(|word| word == flag)
    }

    fn skips_operating_point(&self) -> bool {
        self.has_flag("uic") || self.has_flag("skipbp")
    }

    /// Holds the voltage between two nodes in the operating point alone.
    fn hold(&mut self, card: &Card, [plus, minus]: [&str; 2], voltage: &str) {
        let text = match is_ground(&minus.to_lowercase()) {
            true => format!(".ic V({plus})={{{voltage}}}"),
            false => holding(&self.new_node(), [plus, minus], voltage),
        };
        self.push(card, text);
    }
}

/// A source that holds the voltage between two nodes in the operating point, and is open after it.
pub fn holding(name: &str, [plus, minus]: [&str; 2], voltage: &str) -> String {
    format!("{HOLDING}{name} {plus} {minus} I=(time>0 ? 0 : 1e8)*(V({plus},{minus})-({voltage}))")
}
