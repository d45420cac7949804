//! Controlled and behavioural sources.

use super::parts::PARASITICS;
use super::{Translator, unbraced};
use crate::Card;
use crate::words::is_keyword;
use scspice_common::{Diagnostic, refuse};

/// What steers LTspice's own time steps and operating point.
const HINTS: [&str; 4] = ["tripdv", "tripdt", "ic", "vprxover"];

impl Translator<'_> {
    pub(super) fn controlled(&mut self, card: &Card) -> Result<(), Diagnostic> {
        let form =
            |name: &str| card.get(name).is_some() || card.words.iter().skip(2).any(|word| is_keyword(word, name));
        if let Some(name) = ["laplace", "freq", "chebyshev"].into_iter().find(|name| form(name)) {
            refuse!("ngspice cannot run a `{name}` source in a transient; write it with R, L and C");
        }
        let Some((output, expression)) = self.output(card)? else { return self.keep(card) };
        let [plus, minus] = self.parasitics(card, None)?;
        let is_own = |key: &str| ["v", "i", "r", "p", "value", "vol", "cur", "table", "tbl"].contains(&key);
        let others = card
            .assignments
            .iter()
            .filter(|(key, _)| !is_own(key) && !HINTS.contains(&key.as_str()) && !PARASITICS.contains(&key.as_str()));
        let others: String = others.map(|(key, value)| format!(" {key}={value}")).collect();
        self.push(
            card,
            match card.letter() {
                'b' => format!("{} {plus} {minus} {output}={expression}{others}", card.label()),
                'f' | 'h' => format!("B{} {plus} {minus} {output}={expression}", card.label()),
                _ => format!("{} {plus} {minus} VALUE={{{expression}}}{others}", card.label()),
            },
        );
        Ok(())
    }

    /// Whether a source that is given by an expression sets V or I, and to what.
    fn output(&mut self, card: &Card) -> Result<Option<(char, String)>, Diagnostic> {
        let across = |first: usize| format!("V({},{})", card.words[first], card.words[first + 1]);
        let is_current = card.letter() == 'g' || card.get("i").is_some();
        let (output, text) = match (card.behaviour(), card.letter(), card.get("r"), card.get("p"), points(card)) {
            (Some(text), ..) => (if is_current { 'I' } else { 'V' }, text.to_owned()),
            (None, 'f' | 'h', ..) if card.get("value").is_some() => {
                (if card.letter() == 'f' { 'I' } else { 'V' }, card.get("value").unwrap_or_default().to_owned())
            }
            (None, 'b', Some(resistance), ..) => ('I', format!("{}/({})", across(0), unbraced(resistance))),
            (None, 'b', None, Some(power), _) => {
                // Below this voltage LTspice's constant power is a resistor.
                let least = card.get("vprxover").map_or("1", unbraced);
                ('I', format!("({})*{v}/max({v}*{v},({least})*({least}))", unbraced(power), v = across(0)))
            }
            (None, 'e' | 'g', _, _, Some(points)) => {
                (if is_current { 'I' } else { 'V' }, format!("table({},{points})", across(2)))
            }
            _ => return Ok(None),
        };
        if card.behaviour().is_none() {
            self.changes.note(card, "a source of `R=`, `P=` or `table=` is written as an expression");
        }
        Ok(Some((output, self.expression(card, &text, None)?)))
    }
}

/// The points of LTspice's `E1 a b c d table=(x, y, …)`, between commas.
fn points(card: &Card) -> Option<String> {
    let attached = card.words.get(4).filter(|word| is_keyword(word, "table"));
    let attached = attached.map(|word| format!("{} {}", &word[5..], card.words[5..].join(" ")));
    let list =
        card.get("table").or(card.get("tbl")).map(String::from).or(attached).filter(|_| card.words.len() >= 4)?;
    Some(card.split_list(&list).join(","))
}
