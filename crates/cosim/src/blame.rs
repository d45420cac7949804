//! From ngspice's words back to the user's lines.

use crate::deck::Deck;
use crate::subject::Subject;
use scspice_common::Error;
use scspice_common::ErrorKind;
use scspice_common::text;
use scspice_spice::Card;

/// Adds the user's lines that ngspice's words point at.
pub fn blame(deck: &Deck, error: Error, subject: &Subject) -> Error {
    if error.kind() != ErrorKind::Simulator {
        return error;
    }
    let said = error.to_string().to_lowercase();
    let words = |text: &str| {
        text.split(|c: char| !c.is_alphanumeric() && c != '_')
            .filter(|word| !word.is_empty())
            .map(str::to_lowercase)
            .collect::<Vec<_>>()
    };
    // What ngspice names stands after one of these words, or first on a line that it quotes.
    let named = ["parameter [", "node \"", "instance ", "-instance ", "subckt: ", "model ", "node "]
        .iter()
        .flat_map(|lead| said.split(lead).skip(1));
    let named: Vec<String> =
        named.filter_map(|rest| words(rest.split(['"', ']', '#', ' ', '\n']).next()?).pop()).collect();
    let quoted: Vec<&str> =
        said.lines().skip(1).filter_map(|line| line.split_whitespace().next()?.rsplit('.').next()).collect();
    let cards = || deck.cards.iter().chain(subject.cards.iter().filter(|_| subject.is_users));
    let mut suspects: Vec<&Card> =
        cards().filter(|card| card.letter() != '.' && quoted.contains(&card.name.as_str())).take(3).collect();
    if suspects.is_empty() {
        suspects = cards().filter(|card| words(&card.text).iter().any(|word| named.contains(word))).take(3).collect();
    }
    if suspects.is_empty() {
        suspects.extend(&deck.analysis);
    }
    let lines = suspects
        .iter()
        .map(|card| format!("\n{}:{}: {}", card.line.file, card.line.number, text::excerpt(&card.line.text)));
    error.reworded(|message| format!("{}: {message}{}", deck.name, lines.collect::<String>()))
}
