//! Characters and numbers that ngspice does not take.

use super::{Changes, Origin};
use crate::expression::literal;
use crate::{Card, Dialect};
use std::collections::BTreeSet;

/// A name as it stands after [`respelled`].
pub fn plain_name(name: &str) -> String {
    name.replace('§', "").replace('$', "_")
}

/// The cards with plain names and numbers.
pub fn respelled(cards: &[Card], origin: Origin, changes: &mut Changes) -> Vec<Card> {
    let mut globals = BTreeSet::new();
    let mut plain = |card: &Card| {
        let is_global = |word: &&String| word.to_lowercase().starts_with("$g_");
        globals.extend(card.words.iter().filter(is_global).map(|word| plain_name(word).to_lowercase()));
        let mut text = card.text.clone();
        if text.contains(['§', '$']) {
            changes.note(card, "`§` is left out of names, and `$` in them is `_`");
            text = plain_name(&text);
        }
        if origin.dialect != Dialect::Ngspice || !origin.is_sure {
            text = with_plain_numbers(&text, origin.dialect == Dialect::Ltspice && "rcl".contains(card.letter()));
        }
        if text == card.text { card.clone() } else { card.with_text(text) }
    };
    let mut all: Vec<Card> = cards.iter().map(&mut plain).collect();
    if let Some(first) = cards.first().filter(|_| !globals.is_empty()) {
        all.push(first.with_text(format!(".global {}", Vec::from_iter(globals).join(" "))));
    }
    all
}

/// With `u` for a micro sign after a digit, and with `infix` 4.7k for 4k7 as an element's value.
fn with_plain_numbers(text: &str, infix: bool) -> String {
    let before = std::iter::once(' ').chain(text.chars());
    let micro = |(before, c): (char, char)| if "µμ".contains(c) && "0123456789.}".contains(before) { 'u' } else { c };
    let text: String = before.zip(text.chars()).map(micro).collect();
    let plain = |(position, field): (usize, &str)| match literal(field, Dialect::Ltspice) {
        Ok(("", number)) if position == 3 && number.has_infix => format!("{:e}", number.value),
        _ => field.to_owned(),
    };
    if infix { text.split_whitespace().enumerate().map(plain).collect::<Vec<_>>().join(" ") } else { text }
}
