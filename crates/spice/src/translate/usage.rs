//! What a netlist uses of all that it includes, and whether any of that is missing.

use crate::hierarchy::{Hierarchy, first_word};
use crate::{Card, Dialect, ENCRYPTED, Missing, Netlist};
use scspice_common::Diagnostic;
use std::collections::HashSet;

/// The cards that the top level uses, or else the subcircuit `root`. A library may hold thousands of parts, some of
/// which ngspice would refuse. The subcircuits named in `replaced` are left out even so.
pub fn only_used(cards: &[Card], root: Option<&str>, replaced: &[&str]) -> Result<Vec<Card>, Diagnostic> {
    let hierarchy = Hierarchy::new(cards, Dialect::Ngspice)?;
    let start = root.and_then(|name| hierarchy.find(name, 0)).unwrap_or(0);
    let Usage { definitions, mut words } = Usage::starting_at(start, &hierarchy, replaced);
    // A model that is "a kind of" another needs that one, which may be a kind of a third.
    let mut derived: Vec<_> = cards
        .iter()
        .filter_map(Card::model)
        .filter_map(|model| Some((model.name.clone(), model.derivation()?)))
        .collect();
    while let Some(position) = derived.iter().position(|(name, _)| words.contains(name)) {
        words.insert(derived.swap_remove(position).1.base);
    }
    // The name of a binned model ends in a dot and a number, which an element leaves out.
    let is_named =
        |name: &str| words.contains(name) || name.rsplit_once('.').is_some_and(|(stem, _)| words.contains(stem));

    let mut is_dropped = vec![false; cards.len()];
    for (index, definition) in hierarchy.definitions.iter().enumerate() {
        if let Some(extent) = &definition.extent
            && !definitions.contains(&index)
        {
            is_dropped[extent.clone()].fill(true);
        }
    }
    let (mut kept, mut depth) = (Vec::new(), 0);
    for (card, _) in cards.iter().zip(is_dropped).filter(|(_, is_dropped)| !is_dropped) {
        depth += i32::from(card.name == ".subckt");
        let is_wanted = match card.name.as_str() {
            ".model" => card.words.first().is_none_or(|name| is_named(&name.to_lowercase())),
            ".param" | ".params" | ".func" | ".global" => true,
            ENCRYPTED => depth > 0,
            _ => depth > 0 || root.is_none(),
        };
        if is_wanted {
            kept.push(card.clone());
        }
        depth -= i32::from(card.name == ".ends");
    }
    Ok(kept)
}

/// What one definition needs, directly or through others.
struct Usage {
    /// The definitions that are reached, and the top level.
    definitions: HashSet<usize>,
    /// Every word of the elements that are reached, any of which may name a model.
    words: HashSet<String>,
}

impl Usage {
    fn starting_at(start: usize, hierarchy: &Hierarchy, replaced: &[&str]) -> Self {
        let mut usage = Self { definitions: HashSet::from([0, start]), words: HashSet::new() };
        let mut pending = vec![start];
        while let Some(index) = pending.pop() {
            let definition = &hierarchy.definitions[index];
            let elements = || definition.cards.iter().filter(|card| card.letter() != '.');
            usage.words.extend(elements().flat_map(|card| card.bare_words()));
            let callees = elements().filter_map(|card| card.callee()).filter(|name| !replaced.contains(&name.as_str()));
            for name in callees.chain(first_word(&definition.name).map(String::from)) {
                if let Some(callee) = hierarchy.find(&name, index)
                    && usage.definitions.insert(callee)
                {
                    pending.push(callee);
                }
            }
        }
        usage
    }
}

/// A model or a subcircuit that is used and not defined.
pub struct UndefinedPart {
    /// The card that uses it.
    pub user: Card,
    /// The directive that would define it: `.model` or `.subckt`.
    pub directive: &'static str,
    /// Its name, in lower case.
    pub name: String,
}

/// The subcircuits and the models of semiconductors that cards lack. The subcircuits named in `supplied` need no
/// definition.
pub fn undefined_parts(cards: &[Card], supplied: &[&str]) -> Result<Vec<UndefinedPart>, Diagnostic> {
    let (hierarchy, mut parts) = (Hierarchy::new(cards, Dialect::Ngspice)?, Vec::new());
    let models = cards.iter().filter_map(Card::model);
    let binned: HashSet<String> = models.filter_map(|model| Some(model.name.rsplit_once('.')?.0.to_owned())).collect();
    for (index, definition) in hierarchy.definitions.iter().enumerate() {
        let is_a_model = |word: &String| hierarchy.model(word, index).is_some() || binned.contains(word);
        for &card in &definition.cards {
            let (directive, name) = if let Some(name) = card.callee() {
                let is_defined = hierarchy.find(&name, index).is_some() || supplied.contains(&name.as_str());
                (".subckt", Some(name).filter(|_| !is_defined))
            } else if let Some(derivation) = card.model().and_then(|model| model.derivation()) {
                (".model", Some(derivation.base).filter(|base| !is_a_model(base)))
            } else if "dqmj".contains(card.letter()) && !card.bare_words().iter().any(is_a_model) {
                (".model", model_name(card))
            } else {
                continue;
            };
            parts.extend(name.map(|name| UndefinedPart { user: card.clone(), directive, name }));
        }
    }
    Ok(parts)
}

/// The model of a semiconductor: its last word, but for an area and `off`.
fn model_name(card: &Card) -> Option<String> {
    let is_option = |word: &String| word == "off" || word.starts_with('{') || word.parse::<f64>().is_ok();
    card.bare_words().into_iter().skip(2).rfind(|word| !is_option(word))
}

/// Fails if the used cards need what could not be read: a missing file, or an encrypted one. The subcircuits named in
/// `supplied` need no definition.
pub fn require_definitions(used: &[Card], netlist: &Netlist, supplied: &[&str]) -> Result<(), Diagnostic> {
    if let Some(missing) = netlist.missing.iter().find(|missing| !missing.is_standard()) {
        return Err(missing.error());
    }
    let encrypted = netlist.cards.iter().find(|card| card.name == ENCRYPTED);
    for UndefinedPart { user, directive, name } in undefined_parts(used, supplied)? {
        let problem = if let Some(encrypted) = encrypted
            && directive == ".subckt"
        {
            format!(
                "`{name}` may be in {}, which is encrypted and runs only in its own simulator; use a plain model",
                encrypted.line.file
            )
        } else if let Some(missing) = likely_library(&user, &netlist.missing) {
            format!(
                "`{name}` is not defined, and {} is not here; copy its definition into the deck, or that file beside it",
                missing.name
            )
        } else {
            continue;
        };
        return Err(user.error(format!("{}: {problem}", user.label())));
    }
    Ok(())
}

/// The missing file that would most likely define what a card names: LTspice's library of its kind, else the first.
fn likely_library<'a>(card: &Card, missing: &'a [Missing]) -> Option<&'a Missing> {
    let extension = match card.letter() {
        'd' => ".dio",
        'q' => ".bjt",
        'm' => ".mos",
        'j' => ".jft",
        _ => return missing.first(),
    };
    missing.iter().find(|file| file.name.to_lowercase().ends_with(extension)).or(missing.first())
}
