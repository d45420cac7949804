//! `.step`, of which the first value is run.

use super::Changes;
use crate::Card;
use crate::signature::Signature;

const KEYWORDS: [&str; 5] = ["lin", "oct", "dec", "list", "param"];

/// The cards with everything that is stepped at its first value.
pub fn at_first_step(mut cards: Vec<Card>, changes: &mut Changes) -> Vec<Card> {
    for step in Vec::from_iter(cards.extract_if(.., |card| card.name == ".step")) {
        if apply(&step, &mut cards).is_some() {
            changes.warn(&step, "only the first value of `.step` is run");
        } else {
            changes.warn(&step, "this `.step` is left out, so the value that the deck states is run");
        }
    }
    cards
}

/// `None` if what is stepped is not understood.
fn apply(step: &Card, cards: &mut Vec<Card>) -> Option<()> {
    // A name may have `=` before its first value.
    let fields = step.with_text(step.text.replace('=', " ")).words;
    let is_parameter = fields.iter().take(2).any(|word| word.eq_ignore_ascii_case("param"));
    let is_keyword = |word: &&String| KEYWORDS.contains(&&*word.to_lowercase());
    match Vec::from_iter(fields.iter().filter(|word| !is_keyword(word)))[..] {
        [name, value, ..] if name.eq_ignore_ascii_case("temp") => cards.push(step.with_text(format!(".temp {value}"))),
        [name, value, ..] if is_parameter => set_parameter(step, &name.to_lowercase(), value, cards),
        [_kind, target, value, ..] if target.contains('(') && !target.starts_with('{') => {
            let Signature { name, arguments } = Signature::parse(target)?;
            let card = cards.iter_mut().find(|card| card.model().is_some_and(|model| model.name == name))?;
            let mut model = card.model()?;
            model.set(arguments.first()?, value);
            *card = card.with_text(model.text());
        }
        [name, value, ..] => {
            let is_the_source = |card: &&mut Card| "vi".contains(card.letter()) && card.name.eq_ignore_ascii_case(name);
            let source = top_level(cards).find(is_the_source)?;
            // A waveform overrides the steady value in a transient, so stepping that value changes nothing.
            if !source.text.contains('(') {
                let others = source.assignments.iter().filter(|(key, _)| key != "dc");
                let others: String = others.map(|(key, value)| format!(" {key}={value}")).collect();
                let nodes = source.words.get(..2)?.join(" ");
                *source = source.with_text(format!("{} {nodes} {value}{others}", source.label()));
            }
        }
        _ => return None,
    }
    Some(())
}

fn set_parameter(step: &Card, name: &str, value: &str, cards: &mut Vec<Card>) {
    let mut is_defined = false;
    for card in top_level(cards).filter(|card| card.name.starts_with(".param")) {
        let without_equals = card.words.as_chunks().0.iter().map(|[key, text]| (key, text));
        let pairs = Vec::from_iter(without_equals.chain(card.assignments.iter().map(|(key, text)| (key, text))));
        if pairs.iter().any(|(key, _)| key.eq_ignore_ascii_case(name)) {
            let written = |(key, text): &(&String, &String)| {
                format!(" {key}={}", if key.eq_ignore_ascii_case(name) { value } else { text })
            };
            *card = card.with_text(format!(".param{}", String::from_iter(pairs.iter().map(written))));
            is_defined = true;
        }
    }
    if !is_defined {
        cards.insert(0, step.with_text(format!(".param {name}={value}")));
    }
}

fn top_level(cards: &mut [Card]) -> impl Iterator<Item = &mut Card> {
    let mut depth = 0;
    cards.iter_mut().filter(move |card| {
        depth += i32::from(card.name == ".subckt") - i32::from(card.name == ".ends");
        depth == 0
    })
}
