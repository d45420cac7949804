//! Another simulator's library of the circuit form, restated so that ngspice converges on it. The equations stay.

use scspice_spice::Card;
use scspice_spice::series_source::{doubled, halved};
use scspice_spice::translate::{unbraced, with_word_replaced};
use scspice_spice::write::number;

/// The node of a capacitor that stands on the minus pin.
fn upper_plate(card: &Card) -> Option<String> {
    match &card.bare_words()[..] {
        [plate, minus, ..] if card.letter() == 'c' && minus == "n" => Some(plate.clone()),
        _ => None,
    }
}

/// Writes each `Q=` on the minus pin as a source in series with a linear capacitor of `capacitance` F.
pub fn with_charges_as_sources(cards: Vec<Card>, capacitance: f64) -> Vec<Card> {
    let (mut restated, capacitance) = (Vec::new(), number(capacitance));
    for card in cards {
        let (Some(plate), Some(charge), None) = (upper_plate(&card), card.get("q"), card.get("m")) else {
            restated.push(card);
            continue;
        };
        let stored = |voltage: &str| format!("({})/{capacitance}", with_word_replaced(unbraced(charge), "x", voltage));
        let (name, voltage) = (&card.name, format!("V({plate},n)"));
        let start = card.get("ic").map(|start| format!(" IC={{{}}}", stored(&format!("({})", unbraced(start)))));
        restated.push(card.with_text(format!("b{name} {plate} q_{name} V={voltage}-{}", stored(&voltage))));
        restated.push(card.with_text(format!("{name} q_{name} n {capacitance}{}", start.unwrap_or_default())));
    }
    restated
}

/// Writes each behavioural source in series with a capacitor on the minus pin in its [`doubled`] form.
pub fn with_equations_doubled(cards: Vec<Card>) -> Vec<Card> {
    let plates = Vec::from_iter(cards.iter().filter_map(upper_plate));
    let restated = |card: Card| {
        let gives_voltage = card.letter() == 'e' || card.get("v").is_some();
        match (card.behaviour().filter(|_| gives_voltage), &card.bare_words()[..]) {
            (Some(voltage), [plus, minus, ..])
                if plates.contains(minus) && halved(voltage, [plus, minus]).is_none() =>
            {
                card.with_text(format!("b{} {plus} {minus} V={}", card.name, doubled(unbraced(voltage), [plus, minus])))
            }
            _ => card,
        }
    };
    cards.into_iter().map(restated).collect()
}
