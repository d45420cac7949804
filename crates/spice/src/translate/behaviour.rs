//! Controlled and behavioural sources.

use super::Translator;
use super::parasitics::PARASITIC_KEYS;
use crate::Card;
use crate::words::{is_keyword, unbraced};
use scspice_common::{Diagnostic, refuse};

/// The keys that give a source's expression.
const EXPRESSION_KEYS: [&str; 9] = ["v", "i", "r", "p", "value", "vol", "cur", "table", "tbl"];
/// The keys that steer LTspice's own time steps and operating point.
const SOLVER_HINT_KEYS: [&str; 4] = ["tripdv", "tripdt", "ic", "vprxover"];

/// What a source that is given by an expression sets.
struct Output {
    /// `V` for a voltage, or `I` for a current.
    quantity: char,
    expression: String,
}

impl Translator<'_> {
    pub(super) fn controlled_source(&mut self, card: &Card) -> Result<(), Diagnostic> {
        let has_form =
            |name: &&str| card.get(name).is_some() || card.words.iter().skip(2).any(|word| is_keyword(word, name));
        if let Some(name) = ["laplace", "freq", "chebyshev"].into_iter().find(has_form) {
            refuse!("ngspice cannot run a `{name}` source in a transient; write it with R, L and C");
        }
        let Some(Output { quantity, expression }) = output(card) else { return self.keep(card) };
        if card.behaviour().is_none() {
            self.changes.note(card, "a source of `R=`, `P=` or `table=` is written as an expression");
        }
        let expression = self.expression(card, &expression)?;
        let [plus, minus] = self.expand_parasitics(card, None)?;
        let mut others = String::new();
        for (key, value) in &card.assignments {
            if !EXPRESSION_KEYS.iter().chain(&SOLVER_HINT_KEYS).chain(&PARASITIC_KEYS).any(|known| known == key) {
                others += &format!(" {key}={value}");
            }
        }
        let text = match card.letter() {
            'b' => format!("{} {plus} {minus} {quantity}={expression}{others}", card.label()),
            'f' | 'h' => format!("B{} {plus} {minus} {quantity}={expression}", card.label()),
            _ => format!("{} {plus} {minus} VALUE={{{expression}}}{others}", card.label()),
        };
        self.push(card, text);
        Ok(())
    }
}

/// What a source sets, still in the netlist's dialect; `None` unless it is or can be written as an expression.
fn output(card: &Card) -> Option<Output> {
    let voltage_across = |first: usize| format!("V({},{})", card.words[first], card.words[first + 1]);
    let quantity = if card.letter() == 'g' || card.get("i").is_some() { 'I' } else { 'V' };
    if let Some(expression) = card.behaviour() {
        return Some(Output { quantity, expression: expression.to_owned() });
    }
    let (quantity, expression) = match card.letter() {
        'f' => ('I', card.get("value")?.to_owned()),
        'h' => ('V', card.get("value")?.to_owned()),
        'b' => ('I', load_current(card, &voltage_across(0))?),
        _ => {
            let points = table_points(card)?;
            (quantity, format!("table({},{points})", voltage_across(2)))
        }
    };
    Some(Output { quantity, expression })
}

/// The current of a B source with `R=` or `P=` at the voltage v across it: v/R, or P·v/max(v², v₀²).
///
/// Below the crossover voltage v₀, LTspice's constant power is a resistor.
fn load_current(card: &Card, voltage: &str) -> Option<String> {
    if let Some(resistance) = card.get("r") {
        return Some(format!("{voltage}/({})", unbraced(resistance)));
    }
    let (power, crossover) = (unbraced(card.get("p")?), card.get("vprxover").map_or("1", unbraced));
    Some(format!("({power})*{voltage}/max({voltage}*{voltage},({crossover})*({crossover}))"))
}

/// The points of LTspice's `E1 a b c d table=(x, y, …)`, between commas. The equals sign may be left out.
fn table_points(card: &Card) -> Option<String> {
    let after_nodes = card.words.get(4..)?;
    let list = match (card.get("table").or(card.get("tbl")), after_nodes) {
        (Some(list), _) => list.to_owned(),
        (None, [first, rest @ ..]) if is_keyword(first, "table") => {
            format!("{} {}", &first["table".len()..], rest.join(" "))
        }
        (None, _) => return None,
    };
    Some(card.split_list(&list).join(","))
}
