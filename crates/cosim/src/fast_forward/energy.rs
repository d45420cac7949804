//! The sources and loads of a deck, whose energy gives the converter's efficiency.

use crate::signals::{Sensors, Signal};
use scspice_spice::Card;
use scspice_spice::hierarchy::is_ground;

/// An element of the top level through which energy enters or leaves the converter.
pub struct Terminal {
    /// Its name as written.
    pub label: String,
    pub voltage: Signal,
    /// The current into its first node.
    pub current: Signal,
}

/// Finds them, and senses their currents.
///
/// They are the independent sources, whatever has `load` in its name, and a resistor from node `out` to ground.
pub fn terminals(sensors: &mut Sensors) -> Vec<Terminal> {
    let mut depth = 0;
    let is_a_terminal = |card: &&Card| {
        depth += i32::from(card.name == ".subckt") - i32::from(card.name == ".ends");
        let [plus, minus, ..] = &card.bare_words()[..] else { return false };
        let is_across_the_output = (plus == "out" && is_ground(minus)) || (minus == "out" && is_ground(plus));
        let is_a_load = match card.letter() {
            'r' => card.name.contains("load") || is_across_the_output,
            'b' | 'g' => card.name.contains("load"),
            letter => "vi".contains(letter) && !card.name.contains("scspice"),
        };
        depth == 0 && is_a_load
    };
    let cards = Vec::from_iter(sensors.cards.iter().filter(is_a_terminal).cloned());
    let terminal = |card: &Card| {
        let nodes = card.bare_words();
        let (voltage, current) = (Signal::voltage(&nodes[0], &nodes[1]), sensors.named(&format!("i({})", card.name)));
        Terminal { label: card.label().to_owned(), voltage, current }
    };
    cards.iter().map(terminal).collect()
}
