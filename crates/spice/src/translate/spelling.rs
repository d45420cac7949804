//! Characters and numbers that ngspice does not take.

use super::{Changes, Origin};
use crate::expression::whole_literal;
use crate::{Card, Dialect};
use std::collections::BTreeSet;

/// A name as it stands after [`respelled`].
pub fn plain_name(name: &str) -> String {
    name.replace('§', "").replace('$', "_")
}

/// The cards with plain names and numbers.
pub fn respelled(cards: &[Card], origin: Origin, changes: &mut Changes) -> Vec<Card> {
    let mut plain_cards: Vec<Card> = cards.iter().map(|card| respelled_card(card, origin, changes)).collect();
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
    if text == card.text { card.clone() } else { card.with_text(text) }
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
