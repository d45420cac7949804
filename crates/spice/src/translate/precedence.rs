//! Which of two definitions of one name counts.

use super::{Changes, Origin};
use crate::files::is_standard_library;
use crate::hierarchy::Hierarchy;
use crate::{Card, Dialect};
use scspice_common::Diagnostic;
use std::collections::HashMap;
use std::ops::RangeInclusive;

/// A `.model` or a `.subckt`, by the positions of its cards.
struct Candidate<'a> {
    header: &'a Card,
    extent: RangeInclusive<usize>,
}

/// The cards with one definition of each model and subcircuit of the top level.
///
/// A standard library always gives way. Beyond that ngspice takes the first definition, and other simulators the one in
/// the deck itself, which is the file `deck`.
pub fn without_shadowed(
    cards: Vec<Card>,
    deck: &str,
    origin: Origin,
    changes: &mut Changes,
) -> Result<Vec<Card>, Diagnostic> {
    let prefers_the_deck = origin.dialect.rules().deck_overrides_libraries;
    let rank = |candidate: &Candidate| {
        let file = &*candidate.header.line.file;
        (is_standard_library(file), prefers_the_deck && file != deck)
    };
    let mut is_dropped = vec![false; cards.len()];
    for mut rivals in candidates(&cards)? {
        rivals.sort_by_key(rank);
        let is_from_the_deck = |candidate: &Candidate| *candidate.header.line.file == *deck;
        for loser in &rivals[1..] {
            is_dropped[loser.extent.clone()].fill(true);
            if is_from_the_deck(loser) && loser.header.text != rivals[0].header.text {
                changes.warn(loser.header, "this name is defined twice, and the earlier definition is taken");
            }
        }
    }
    Ok(cards.into_iter().zip(is_dropped).filter(|(_, is_dropped)| !is_dropped).map(|(card, _)| card).collect())
}

/// The definitions of the top level that stand under no `.if`, grouped by name.
fn candidates(cards: &[Card]) -> Result<Vec<Vec<Candidate<'_>>>, Diagnostic> {
    let hierarchy = Hierarchy::new(cards, Dialect::Ngspice)?;
    let extents = hierarchy.definitions.iter().filter_map(|definition| definition.extent.clone());
    let ends: HashMap<usize, usize> = extents.map(RangeInclusive::into_inner).collect();
    let (mut groups, mut group_of) = (Vec::new(), HashMap::new());
    let (mut position, mut open_conditions) = (0, 0);
    while let Some(header) = cards.get(position) {
        let end = ends.get(&position).copied().unwrap_or(position);
        open_conditions += i32::from(header.name.starts_with(".if")) - i32::from(header.name == ".endif");
        if let (".model" | ".subckt", Some(name), 0) = (header.name.as_str(), header.words.first(), open_conditions) {
            let group = *group_of.entry((&header.name, name.to_lowercase())).or_insert_with(|| {
                groups.push(Vec::new());
                groups.len() - 1
            });
            groups[group].push(Candidate { header, extent: position..=end });
        }
        position = end + 1;
    }
    Ok(groups)
}
