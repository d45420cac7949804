//! Rules about elements and directives.

use super::Checker;
use super::Severity::{Error, Warning};
use crate::Dialect::{Ltspice, Ngspice, Pspice};
use crate::expression::{Expression, literal};
use crate::words::{is_keyword, unbraced};
use crate::{Card, scope};

/// Whether a card is a semiconductor, or a capacitor below a microfarad that is not written in femtofarads.
pub(super) fn is_small_part(card: &Card) -> bool {
    let is_small = |text: &str| {
        literal(unbraced(text), Ltspice).is_ok_and(|(_, own)| own.value < 1e-6 && !own.suffix.eq_ignore_ascii_case("f"))
    };
    "adjmqz".contains(card.letter())
        || (card.letter() == 'c' && card.model_and_value(|_| false).1.is_some_and(is_small))
}

impl Checker<'_> {
    pub(super) fn card(&mut self, card: &Card) {
        let (letter, name) = (card.letter(), card.name.as_str());
        if !card.is_balanced {
            // Brackets round a list only set it off, and simulators do not count them.
            let is_a_list = name == ".model" || "vi".contains(letter);
            let is_open = card.text.matches('{').count() != card.text.matches('}').count();
            if is_open || !is_a_list {
                let severity = if is_open || letter == 'b' { Error } else { Warning };
                self.report(severity, &card.line, "syntax", "a bracket or quote is not closed");
            }
            return;
        }
        let has_parameters = (letter == 'x' || name == ".subckt") && !card.assignments.is_empty();
        let has_other_keyword = card.bare_words().iter().any(|word| word == "optional:" || word == "text:");
        if self.dialect == Pspice && has_parameters && !card.has_params_keyword && !has_other_keyword {
            self.report(Error, &card.line, "params-keyword", "PSpice needs `PARAMS:` before the parameters");
        }
        match (letter, name) {
            (_, ".subckt") => self.header(card),
            ('r' | 'c' | 'l', _) => self.passive(card),
            ('b', _) if self.dialect == Pspice && card.behaviour().is_some() => {
                let message = "in PSpice a B element is a GaAsFET; write `E… VALUE={…}` or `G… VALUE={…}`";
                self.report(Error, &card.line, "b-source", message);
            }
            ('x', _) => self.instance(card),
            ('e' | 'f' | 'g' | 'h' | 'v' | 'i', _) if card.behaviour().is_none() => self.source(card),
            (_, ".ic") if self.dialect == Ngspice && card.assignments.iter().any(|(key, _)| key.contains(',')) => {
                let message = "ngspice takes no `V(a,b)` in `.ic`; set each node against ground";
                self.report(Error, &card.line, "ic-difference", message);
            }
            (_, ".func") => {
                if let Some((_, (arguments, body))) = scope::function(card) {
                    self.expression(card, body, &arguments);
                }
            }
            ('.' | 'a'..='z', _) => {}
            // Its frequency response analyser and probe.
            ('@' | '&', _) if self.dialect == Ltspice => {}
            _ => self.report(
                self.fatal_in(Pspice),
                &card.line,
                "syntax",
                "this line is no element, directive or comment",
            ),
        }
        if let Some(text) = card.behaviour() {
            self.expression(card, text, &[]);
        }
        if letter == 'x' || [".param", ".params", ".subckt", ".ic"].contains(&name) {
            let is_text = |key: &str, text: &str| text.starts_with('"') || ["mfg", "pn", "type"].contains(&key);
            for (key, text) in card.assignments.iter().filter(|(key, text)| !is_text(key, text) && !has_other_keyword) {
                self.expression(card, text, &scope::signature(key).map_or(Vec::new(), |signature| signature.1));
            }
        }
        let parasitic =
            ["Rser", "Lser", "Rpar", "Cpar"].into_iter().find(|key| card.get(&key.to_lowercase()).is_some());
        if let Some(key) = parasitic.filter(|_| self.dialect != Ltspice && "rclvb".contains(letter)) {
            let message = format!("{} rejects `{key}=`; write it as an element of its own", self.dialect);
            self.report(Error, &card.line, "parasitics", message);
        }
    }

    /// The gain or level of a source. Its other forms have a grammar of their own, with variables such as `s`.
    fn source(&mut self, card: &Card) {
        let has_form =
            |word: &String| ["poly", "laplace", "table", "freq", "chebyshev"].iter().any(|form| is_keyword(word, form));
        if !card.words.iter().skip(2).any(has_form) {
            let first = match card.letter() {
                'e' | 'g' => 4,
                'f' | 'h' => 3,
                _ => 2,
            };
            let is_value = |word: &&String| {
                word.starts_with(['{', '\'']) || literal(word, Ltspice).is_ok_and(|own| own.0.is_empty())
            };
            card.words.iter().skip(first).filter(is_value).for_each(|word| self.expression(card, word, &[]));
        }
    }

    fn passive(&mut self, card: &Card) {
        let (dialect, letter, line) = (self.dialect, card.letter(), &card.line);
        let stored = card.get("q").or(card.get("flux"));
        let (model, value) = card.model_and_value(|word| self.hierarchy.model(word, self.current).is_some());
        let has_core = letter == 'l' && card.get("hc").is_some();
        if has_core && dialect != Ltspice {
            self.report(Error, line, "charge-form", format!("{dialect} has no inductor of `Hc=`, `Bs=` and `Br=`"));
        }
        let Some(text) = stored.or(value).filter(|_| card.words.len() >= 2) else {
            if card.words.len() < 2 || (model.is_none() && !has_core) {
                self.report(Error, line, "syntax", "the element needs two nodes and a value");
            }
            return;
        };
        let parsed = Expression::parse(text, dialect).ok();
        let reads_circuit = parsed.as_ref().is_some_and(|expression| expression.probes().next().is_some());
        match (stored, dialect) {
            (Some(_), Pspice) => {
                self.report(Error, line, "charge-form", "PSpice has no `Q=` or `Flux=` on a capacitor or inductor")
            }
            (Some(_), Ngspice) if parsed.iter().flat_map(Expression::names).any(|name| name == "x") => {
                let message = "in ngspice `Q=` has no `x`; write the capacitor's voltage as V(a,b)";
                self.report(Error, line, "charge-form", message);
            }
            (None, Ngspice) if reads_circuit && letter == 'c' && card.get("c").is_none() => {
                let message = "ngspice 39 takes this expression for the charge; write `C=` or `Q=` before it";
                self.report(Warning, line, "charge-form", message);
            }
            (None, Pspice) if reads_circuit => {
                let message = "PSpice takes no voltage or current in a value; use `G… VALUE={…}`";
                self.report(Error, line, "dependent-value", message);
            }
            _ => {}
        }
        // A word alone in the value's place may be the name of a model in another file.
        if !text.starts_with(|c: char| c.is_alphabetic()) || !card.words.iter().any(|word| word == text) {
            self.expression(card, text, &stored.map_or(Vec::new(), |_| vec!["x".into()]));
        }
        if letter == 'r'
            && literal(unbraced(text), dialect).is_ok_and(|(rest, number)| rest.is_empty() && number.value == 0.0)
        {
            let (severity, effect) = match dialect {
                Ngspice => (Warning, "ngspice 39 turns a resistance of 0 into 1 mOhm".into()),
                _ => (Error, format!("{dialect} rejects a resistance of 0")),
            };
            self.report(severity, line, "zero-resistor", format!("{effect}; join the nodes or use a 0 V source"));
        }
        if letter == 'l' && dialect == Ltspice && card.get("rser").is_none() && !self.is_coupled(card) {
            self.report(Warning, line, "inductor-rser", "LTspice adds 1 mOhm to an inductor unless it has `Rser=0`");
        }
        if letter == 'c' && dialect == Ngspice && card.get("ic").is_some() {
            self.initial_condition(card, stored.is_some() || reads_circuit);
        }
    }

    fn is_coupled(&self, inductor: &Card) -> bool {
        let mut cards = self.hierarchy.definitions[self.current].cards.iter();
        cards.any(|card| card.letter() == 'k' && card.bare_words().contains(&inductor.name))
    }

    fn initial_condition(&mut self, card: &Card, is_an_expression: bool) {
        let skips_the_operating_point =
            |own: &&Card| own.name == ".tran" && own.bare_words().iter().any(|word| word == "uic");
        let is_set =
            card.bare_words().iter().take(2).any(|node| self.declared[self.current].initialised.contains(node));
        let message = if is_an_expression {
            "ngspice never applies `IC=` to a capacitor given by an expression"
        } else if !is_set && !self.hierarchy.definitions[0].cards.iter().any(skips_the_operating_point) {
            "ngspice ignores `IC=` unless `.tran` has UIC; add an `.ic` line"
        } else {
            return;
        };
        self.report(Warning, &card.line, "initial-condition", message);
    }
}
