//! Changes to a deck's nodes that leave the circuit as it is.

use scspice_common::Diagnostic;
use scspice_spice::check::floating_nodes;
use scspice_spice::hierarchy::{Hierarchy, is_ground};
use scspice_spice::translate::Changes;
use scspice_spice::{Card, Dialect};
use std::collections::{BTreeSet, HashMap};

/// Makes each global node a pin of every subcircuit, so that two copies of the circuit share only the ground.
pub fn without_globals(mut cards: Vec<Card>) -> Vec<Card> {
    let declared = cards.extract_if(.., |card| card.name == ".global").flat_map(|card| card.bare_words());
    let globals: BTreeSet<String> = declared.filter(|node| !is_ground(node)).collect();
    let defined: BTreeSet<String> = cards
        .iter()
        .filter(|card| card.name == ".subckt")
        .filter_map(|card| card.bare_words().into_iter().next())
        .collect();
    for card in cards.iter_mut().filter(|_| !globals.is_empty()) {
        let mut fields: Vec<String> = card.text.split_whitespace().map(String::from).collect();
        if card.name == ".subckt" {
            let pins = card.bare_words();
            let pin = |node: &String| if pins[1..].contains(node) { format!("scspice_{node}") } else { node.clone() };
            fields.splice(2..2, globals.iter().map(pin));
        } else if card.callee().is_some_and(|name| defined.contains(&name)) {
            fields.splice(1..1, globals.iter().cloned());
        }
        *card = card.with_text(fields.join(" "));
    }
    cards
}

/// Renames each semiconductor's model whose name is also that of one's node. Within a subcircuit ngspice takes such a
/// node for the model, and joins it to the node of that name outside.
pub fn with_distinct_model_names(mut cards: Vec<Card>) -> Vec<Card> {
    const KINDS: [&str; 8] = ["d", "npn", "pnp", "nmos", "pmos", "vdmos", "njf", "pjf"];
    let models = cards.iter().filter_map(Card::model).filter(|model| KINDS.contains(&model.kind.as_str()));
    let models: BTreeSet<String> = models.map(|model| model.name).collect();
    let model_position = |card: &Card| {
        let words = Some(card.bare_words())
            .filter(|words| "dqmj".contains(card.letter()) && words.len() == card.words.len())?;
        Some((words.iter().rposition(|word| models.contains(word))?, words))
    };
    let devices = Vec::from_iter(cards.iter().filter_map(model_position));
    let nodes = devices.iter().flat_map(|(position, words)| &words[..*position]);
    let clashing: BTreeSet<&String> = nodes.filter(|node| models.contains(*node)).collect();
    for card in cards.iter_mut().filter(|_| !clashing.is_empty()) {
        let named = card.model().map(|model| (0, model.name));
        let named = named.or_else(|| model_position(card).map(|(position, words)| (position, words[position].clone())));
        if let Some((position, name)) = named.filter(|(_, name)| clashing.contains(name)) {
            *card = card.with_node(position, &format!("scspice_{name}"));
        }
    }
    cards
}

/// Adds a path to ground for each node that has none. ngspice would find no operating point, and would then start from
/// another in which the cell is empty.
pub fn with_dc_paths(cards: Vec<Card>, changes: &mut Changes) -> Result<Vec<Card>, Diagnostic> {
    let mut paths: HashMap<*const Card, Vec<Card>> = HashMap::new();
    for (k, (node, card)) in floating_nodes(&Hierarchy::new(&cards, Dialect::Ngspice)?).into_iter().enumerate() {
        changes.note(card, "a node that has no DC path is tied to ground through 1 TOhm, as LTspice would");
        paths.entry(card).or_default().push(card.with_text(format!("Rscspice_path{k} {node} 0 1e12")));
    }
    let with_paths =
        |card: &Card| [card.clone()].into_iter().chain(paths.remove(&std::ptr::from_ref(card)).into_iter().flatten());
    Ok(cards.iter().flat_map(with_paths).collect())
}
