//! A netlist is a program. This keeps its commands from ngspice.

use scspice_common::Diagnostic;
use scspice_common::Note;
use scspice_spice::{Card, Netlist};

/// The cards of a netlist, which are without its scripts.
pub fn without_scripts<'a>(netlist: &'a Netlist, note: &mut dyn FnMut(Note)) -> &'a [Card] {
    if let Some(first) = netlist.scripts.first() {
        let count = netlist.scripts.len();
        note(Note::new(format!(
            "left out {count} `.control` block(s) and `*#` line(s), which are never run; the first is {}:{}",
            first.file, first.number
        )));
    }
    &netlist.cards
}

/// Fails on a card that ngspice must not be given.
pub fn refuse_commands(cards: &[Card]) -> Result<(), Diagnostic> {
    for card in cards {
        let is_program =
            |word: &String| ["d_process", "d_cosim"].iter().any(|kind| word.to_lowercase().starts_with(kind));
        // ngspice turns an odd first character into `*`, which would make `,#…` a command. It also hands some fields
        // to its command interpreter, where a back quote runs a program.
        let problem = if !card.text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '.') {
            "this line is no element, directive or comment"
        } else if card.text.contains(|c: char| c == '`' || (c.is_control() && !c.is_whitespace())) {
            "a back quote or control character is not allowed outside a comment"
        } else if [".control", ".inc", ".lib"].iter().any(|directive| card.name.starts_with(directive)) {
            "this directive is not spelt plainly"
        } else if card.name.starts_with(".model") && card.words.iter().skip(1).any(is_program) {
            "this model runs another program, which is not allowed"
        } else {
            continue;
        };
        return Err(card.error(problem));
    }
    Ok(())
}
