//! Characters and numbers that ngspice does not take.

use super::{Changes, Origin};
use crate::expression::{literal, whole_literal};
use crate::{Card, Dialect};
use std::collections::BTreeSet;

const ODD_SIGNS: [char; 4] = ['.', '@', '#', ':'];
const MAX_ODD_NAMES: usize = 100;

/// A name as it stands after [`respelled`].
pub fn plain_name(name: &str) -> String {
    name.replace('§', "").replace('$', "_")
}

/// The cards with plain names and numbers.
pub fn respelled(cards: &[Card], origin: Origin, changes: &mut Changes) -> Vec<Card> {
    let mut plain_cards: Vec<Card> = cards.iter().map(|card| respelled_card(card, origin, changes)).collect();
    // LTspice takes more signs in a parameter's name than ngspice does.
    let parameters = cards.iter().filter(|card| card.name.starts_with(".param")).flat_map(|card| &card.assignments);
    for (name, _) in parameters.filter(|(name, _)| name.contains(ODD_SIGNS) && !name.contains('(')).take(MAX_ODD_NAMES)
    {
        for card in plain_cards.iter_mut().filter(|card| card.text.to_ascii_lowercase().contains(name)) {
            *card = card.with_text(with_word_replaced(&card.text, name, &name.replace(ODD_SIGNS, "_")));
        }
    }
    // A node is global if its name starts with `$G_`. It loses that `$`, so it has to be declared.
    let words = cards.iter().flat_map(|card| &card.words);
    let globals: BTreeSet<String> = words
        .filter(|word| word.to_lowercase().starts_with("$g_"))
        .map(|word| plain_name(word).to_lowercase())
        .collect();
    if !globals.is_empty() {
        plain_cards.push(cards[0].with_text(format!(".global {}", Vec::from_iter(globals).join(" "))));
    }
    plain_cards
}

fn respelled_card(card: &Card, origin: Origin, changes: &mut Changes) -> Card {
    let rules = origin.dialect.rules();
    let mut text = card.text.clone();
    if text.contains(['§', '$']) {
        changes.note(card, "`§` is left out of names, and `$` in them is `_`");
        text = plain_name(&text);
    }
    if !(rules.is_native && origin.is_sure) {
        text = with_u_for_micro(&text);
    }
    if rules.reads_infix_suffix && "rcl".contains(card.letter()) {
        text = without_infix_value(&text, origin.dialect);
    }
    // A capacitor's `5a` may well be meant as atto, if the deck is ngspice's.
    if !(rules.may_read_atto && card.letter() == 'c') {
        text = without_amperes(&text, card);
    }
    if text == card.text { card.clone() } else { card.with_text(text) }
}

/// A text with another word for each that is `word` in lower case.
pub fn with_word_replaced(text: &str, word: &str, other: &str) -> String {
    let is_of_a_word = |c: char| c.is_alphanumeric() || c == '_' || ODD_SIGNS.contains(&c);
    let replaced = |piece: &str| match piece.trim_end_matches(|c| !is_of_a_word(c)) {
        start if start.eq_ignore_ascii_case(word) => format!("{other}{}", &piece[start.len()..]),
        _ => piece.to_owned(),
    };
    text.split_inclusive(|c| !is_of_a_word(c)).map(replaced).collect()
}

/// A text with `u` for each micro sign or Greek mu that follows a number.
fn with_u_for_micro(text: &str) -> String {
    let (mut plain, mut previous) = (String::new(), ' ');
    for c in text.chars() {
        plain.push(if "µμ".contains(c) && "0123456789.}".contains(previous) { 'u' } else { c });
        previous = c;
    }
    plain
}

/// A statement with `2` for each value such as `2A`. Names of nodes and models, such as `1a`, stay as they are.
fn without_amperes(text: &str, card: &Card) -> String {
    // From this field on, every word is a value. In the other statements, values stand in braces or after a `=`.
    let first_value = match card.letter() {
        'v' | 'i' => 3,
        'e' | 'g' if card.behaviour().is_some() || text.to_lowercase().contains("table") => 4,
        _ if card.name == ".step" || card.name.starts_with(".param") => 2,
        _ => usize::MAX,
    };
    let (mut plain, mut rest) = (String::new(), text);
    let (mut field, mut is_value, mut is_in_probe, mut is_quoted) = (0, false, false, false);
    while let Some(c) = rest.chars().next() {
        let starts_word = !plain.ends_with(|last: char| last.is_alphanumeric() || "_.$#:".contains(last));
        if starts_word
            && (is_value || field >= first_value)
            && !(is_in_probe || is_quoted)
            && let Ok((after, number)) = literal(rest, Dialect::Ngspice)
            && number.is_in_amperes()
            && !number.has_infix
            && !after.starts_with(['_', '.'])
        {
            plain += &rest[..rest.len() - after.len() - number.suffix.len()];
            rest = after;
            continue;
        }
        match c {
            '=' | '{' => is_value = true,
            '"' => is_quoted = !is_quoted,
            '(' => {
                let function = plain.rsplit(|last: char| !last.is_alphanumeric()).next().unwrap_or("");
                is_in_probe = function.eq_ignore_ascii_case("v");
            }
            ')' => is_in_probe = false,
            _ if c.is_whitespace() && !plain.ends_with(char::is_whitespace) => field += 1,
            _ => {}
        }
        plain.push(c);
        rest = &rest[c.len_utf8()..];
    }
    plain
}

/// The statement of a resistor, capacitor or inductor, with a value such as `4k7` written as `4.7e3`.
fn without_infix_value(text: &str, dialect: Dialect) -> String {
    let mut fields: Vec<String> = text.split_whitespace().map(String::from).collect();
    if let [_name, _plus, _minus, value, ..] = &mut fields[..]
        && let Some(number) = whole_literal(value, dialect)
        && number.has_infix
    {
        *value = format!("{:e}", number.value);
    }
    fields.join(" ")
}
