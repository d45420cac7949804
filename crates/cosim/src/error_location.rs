//! From ngspice's words back to the user's lines.

use crate::deck::Deck;
use crate::library::LibraryUnderTest;
use crate::translation::with_library_hint;
use scspice_common::{Diagnostic, Error, ErrorKind, text};
use scspice_spice::Card;
use scspice_spice::translate::undefined_parts;

const MAX_SUSPECTS: usize = 3;
/// What ngspice names in a message stands after one of these.
const NAME_PREFIXES: [&str; 7] = ["parameter [", "node \"", "instance ", "-instance ", "subckt: ", "model ", "node "];

/// Adds to an error of ngspice the user's lines that its words point at.
pub fn with_suspect_lines(deck: &Deck, error: Error, library: &LibraryUnderTest) -> Error {
    if error.kind() != ErrorKind::Simulator {
        return error;
    }
    let message = error.to_string().to_lowercase();
    let after_prefixes = NAME_PREFIXES.iter().flat_map(|prefix| message.split(prefix).skip(1));
    let named: Vec<String> =
        after_prefixes.filter_map(|rest| words(rest.split(['"', ']', '#', ' ', '\n']).next()?).pop()).collect();
    // An element's name stands first on a line that ngspice quotes.
    let quoted: Vec<&str> =
        message.lines().skip(1).filter_map(|line| line.split_whitespace().next()?.rsplit('.').next()).collect();
    let cards = || deck.cards.iter().chain(library.cards.iter().filter(|_| library.is_from_user));
    let is_quoted = |card: &&Card| card.letter() != '.' && quoted.contains(&card.name.as_str());
    let is_named = |card: &&Card| words(&card.text).iter().any(|word| named.contains(word));
    let mut suspects: Vec<&Card> = cards().filter(is_quoted).take(MAX_SUSPECTS).collect();
    if suspects.is_empty() {
        suspects = cards().filter(is_named).take(MAX_SUSPECTS).collect();
    }
    if suspects.is_empty() {
        suspects.extend(&deck.analysis);
    }
    let lines = suspects
        .iter()
        .map(|card| format!("\n{}:{}: {}", card.line.file, card.line.number, text::excerpt(&card.line.text)));
    let error = error.reworded(|message| format!("{}: {message}{}", deck.name, lines.collect::<String>()));
    match undefined_parts(&deck.cards, &[]).unwrap_or_default().first() {
        Some(part) => {
            let text = format!("{error}\n`{}` is not defined", part.name);
            let (note, _) = with_library_hint(Diagnostic::new(text)).into_parts();
            Error::new(ErrorKind::Simulator, note)
        }
        None => error,
    }
}

fn words(text: &str) -> Vec<String> {
    let pieces = text.split(|c: char| !c.is_alphanumeric() && c != '_');
    pieces.filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}
