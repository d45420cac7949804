//! What a netlist uses of all that it includes, and whether any of that is missing.

use crate::hierarchy::{Hierarchy, first_word};
use crate::{Card, Dialect, ENCRYPTED, Netlist};
use scspice_common::Diagnostic;
use std::collections::HashSet;

/// The cards that the top level uses, or else the subcircuit `root`. A library may hold thousands of parts, some of
/// which ngspice would refuse. The subcircuits named in `replaced` are left out even so.
pub fn only_used(cards: &[Card], root: Option<&str>, replaced: &[&str]) -> Result<Vec<Card>, Diagnostic> {
    let hierarchy = Hierarchy::new(cards, Dialect::Ngspice)?;
    let first = root.and_then(|name| hierarchy.find(name, 0)).unwrap_or(0);
    let (mut used, mut waiting, mut words) = (HashSet::from([0, first]), vec![first], HashSet::new());
    while let Some(index) = waiting.pop() {
        let definition = &hierarchy.definitions[index];
        let elements = || definition.cards.iter().filter(|card| card.letter() != '.');
        words.extend(elements().flat_map(|card| card.bare_words()));
        let called = elements().filter_map(|card| card.callee()).filter(|name| !replaced.contains(&name.as_str()));
        for name in called.chain(first_word(&definition.name).map(String::from)) {
            waiting.extend(hierarchy.find(&name, index).filter(|&found| used.insert(found)));
        }
    }
    // One model may be a kind of another, and binned models end in a number.
    let parents = cards.iter().filter(|card| card.name == ".model" && card.text.to_lowercase().contains("ako"));
    words.extend(parents.flat_map(|card| card.bare_words().into_iter().skip(1)).map(|word| word.replace("ako:", "")));
    let is_named =
        |name: &str| words.contains(name) || name.rsplit_once('.').is_some_and(|(stem, _)| words.contains(stem));
    let mut is_dropped = vec![false; cards.len()];
    for (_, definition) in hierarchy.definitions.iter().enumerate().filter(|(k, _)| !used.contains(k)) {
        definition.extent.clone().into_iter().for_each(|extent| is_dropped[extent].fill(true));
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
        kept.extend(is_wanted.then(|| card.clone()));
        depth -= i32::from(card.name == ".ends");
    }
    Ok(kept)
}

/// Fails if the used cards need what could not be read: a missing file, or an encrypted one. The subcircuits named in
/// `supplied` need no definition.
pub fn needed(used: &[Card], netlist: &Netlist, supplied: &[&str]) -> Result<(), Diagnostic> {
    if let Some(missing) = netlist.missing.iter().find(|missing| !missing.is_standard()) {
        return Err(missing.error());
    }
    let hierarchy = Hierarchy::new(used, Dialect::Ngspice)?;
    let encrypted = netlist.cards.iter().find(|card| card.name == ENCRYPTED);
    let library_of = |card: &Card| {
        let ending =
            [('d', ".dio"), ('q', ".bjt"), ('m', ".mos"), ('j', ".jft")].into_iter().find(|own| own.0 == card.letter());
        let is_its = |name: &str| ending.is_some_and(|(_, ending)| name.to_lowercase().ends_with(ending));
        netlist.missing.iter().find(|missing| is_its(&missing.name)).or(netlist.missing.first())
    };
    for (index, definition) in hierarchy.definitions.iter().enumerate() {
        for card in &definition.cards {
            let words = card.bare_words();
            let lacking = match card.callee() {
                Some(name) => Some(name)
                    .filter(|name| hierarchy.find(name, index).is_none() && !supplied.contains(&name.as_str())),
                None if "dqmj".contains(card.letter())
                    && words.iter().all(|word| hierarchy.model(word, index).is_none()) =>
                {
                    words.last().cloned()
                }
                None => None,
            };
            let problem = match (lacking, encrypted, library_of(card)) {
                (Some(name), Some(hidden), _) if card.letter() == 'x' => format!(
                    "`{name}` may be in {}, which is encrypted and runs only in its own simulator; use a plain model",
                    hidden.line.file
                ),
                (Some(name), _, Some(missing)) => format!(
                    "`{name}` is not defined, and {} is not here; copy its definition into the deck, or that file beside it",
                    missing.name
                ),
                _ => continue,
            };
            return Err(card.error(format!("{}: {problem}", card.label())));
        }
    }
    Ok(())
}
