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
    // A model that is "a kind of" another needs that one.
    for card in cards.iter().filter(|card| card.name == ".model" && card.text.to_lowercase().contains("ako")) {
        words.extend(card.bare_words().iter().skip(1).map(|word| word.replace("ako:", "")));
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

/// Fails if the used cards need what could not be read: a missing file, or an encrypted one. The subcircuits named in
/// `supplied` need no definition.
pub fn require_definitions(used: &[Card], netlist: &Netlist, supplied: &[&str]) -> Result<(), Diagnostic> {
    if let Some(missing) = netlist.missing.iter().find(|missing| !missing.is_standard()) {
        return Err(missing.error());
    }
    let hierarchy = Hierarchy::new(used, Dialect::Ngspice)?;
    let encrypted = netlist.cards.iter().find(|card| card.name == ENCRYPTED);
    for (index, definition) in hierarchy.definitions.iter().enumerate() {
        for card in &definition.cards {
            let Some(name) = undefined_name(card, &hierarchy, index, supplied) else { continue };
            let problem = if let Some(encrypted) = encrypted
                && card.letter() == 'x'
            {
                format!(
                    "`{name}` may be in {}, which is encrypted and runs only in its own simulator; use a plain model",
                    encrypted.line.file
                )
            } else if let Some(missing) = likely_library(card, &netlist.missing) {
                format!(
                    "`{name}` is not defined, and {} is not here; copy its definition into the deck, or that file beside it",
                    missing.name
                )
            } else {
                continue;
            };
            return Err(card.error(format!("{}: {problem}", card.label())));
        }
    }
    Ok(())
}

/// The subcircuit of an instance or the model of a semiconductor, if the definition `from` does not know it.
fn undefined_name(card: &Card, hierarchy: &Hierarchy, from: usize, supplied: &[&str]) -> Option<String> {
    if let Some(name) = card.callee() {
        let is_defined = hierarchy.find(&name, from).is_some() || supplied.contains(&name.as_str());
        return (!is_defined).then_some(name);
    }
    let mut words = card.bare_words();
    let lacks_model = "dqmj".contains(card.letter()) && words.iter().all(|word| hierarchy.model(word, from).is_none());
    if lacks_model { words.pop() } else { None }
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
