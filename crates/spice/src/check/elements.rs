//! Rules about elements and directives.

use super::Checker;
use crate::Dialect::{Ltspice, Ngspice, Pspice};
use crate::expression::{Expression, literal};
use crate::{Card, hierarchy};

impl Checker<'_> {
    pub(super) fn card(&mut self, card: &Card) {
        if !card.is_balanced {
            return self.report(&card.line, "syntax", "a bracket or quote is not closed");
        }
        let (letter, name) = (card.letter(), card.name.as_str());
        if self.dialect == Pspice
            && (letter == 'x' || name == ".subckt")
            && !card.assignments.is_empty()
            && !card.has_params_keyword
        {
            self.report(&card.line, "params-keyword", "PSpice needs `PARAMS:` before the parameters");
        }
        if name == ".subckt" {
            self.header(card);
        }
        match (letter, name) {
            ('r' | 'c' | 'l', _) => self.passive(card),
            ('b', _) if self.dialect == Pspice && card.behaviour().is_some() => {
                self.report(
                    &card.line,
                    "b-source",
                    "in PSpice a B element is a GaAsFET; write `E… VALUE={…}` or `G… VALUE={…}`",
                );
            }
            ('x', _) => self.instance(card),
            ('e' | 'f' | 'g' | 'h' | 'v' | 'i', _) if card.behaviour().is_none() => {
                let first = if "eg".contains(letter) { 4 } else { 2 };
                let is_value = |word: &&String| word.starts_with(['{', '\'']) || literal(word, self.dialect).is_ok();
                let values: Vec<_> = card.words.iter().skip(first).filter(is_value).collect();
                if !card.text.to_lowercase().contains("poly") {
                    values.into_iter().for_each(|word| self.expression(card, word, &[]));
                }
            }
            (_, ".ic") if self.dialect == Ngspice && card.assignments.iter().any(|(key, _)| key.contains(',')) => {
                self.report(
                    &card.line,
                    "ic-difference",
                    "ngspice takes no `V(a,b)` in `.ic`; set each node against ground",
                );
            }
            (_, ".func") => {
                if let Some((_, (arguments, body))) = hierarchy::function(card) {
                    self.expression(card, body, &arguments);
                }
            }
            ('.' | 'a'..='z', _) => {}
            _ => self.report(&card.line, "syntax", "this line is no element, directive or comment"),
        }
        if let Some(text) = card.behaviour() {
            self.expression(card, text, &[]);
        }
        if letter == 'x' || [".param", ".params", ".subckt", ".ic"].contains(&name) {
            for (key, text) in &card.assignments {
                self.expression(card, text, &hierarchy::signature(key).map_or(Vec::new(), |signature| signature.1));
            }
        }
    }

    fn header(&mut self, card: &Card) {
        let definitions = &self.hierarchy.definitions;
        let own = &definitions[self.current];
        let lacks_helper =
            |word: &str| !card.assignments.is_empty() && !definitions.iter().any(|other| other.name == word);
        if self.dialect == Ngspice && hierarchy::first_word(&own.name).is_some_and(lacks_helper) {
            self.report(
                &card.line,
                "subcircuit-name",
                "ngspice cannot find a subcircuit with parameters whose name has `-` or `.`; use `_`",
            );
        }
        if self.dialect == Pspice && own.parent != Some(0) {
            self.report(&card.line, "nested-definition", "PSpice may reject a definition within another; move it out");
        }
    }

    fn passive(&mut self, card: &Card) {
        let (dialect, letter, line) = (self.dialect, card.letter(), &card.line);
        let charge = card.get("q").or(card.get("flux"));
        let Some(text) = charge.or(card.value()).filter(|_| card.words.len() >= 2) else {
            return self.report(line, "syntax", "the element needs two nodes and a value");
        };
        let parsed = Expression::parse(text, dialect).ok();
        let reads_circuit = parsed.as_ref().is_some_and(|expression| expression.probes().next().is_some());
        match (charge, dialect) {
            (Some(_), Pspice) => {
                self.report(line, "charge-form", "PSpice has no `Q=` or `Flux=` on a capacitor or inductor")
            }
            (Some(_), Ngspice) if parsed.iter().flat_map(Expression::names).any(|name| name == "x") => {
                self.report(line, "charge-form", "in ngspice `Q=` has no `x`; write the capacitor's voltage as V(a,b)");
            }
            (None, Pspice) if reads_circuit => self.report(
                line,
                "dependent-value",
                "PSpice takes no voltage or current in a value; use `G… VALUE={…}`",
            ),
            _ => {}
        }
        // A word alone in the value's place may be the name of a model.
        if text.starts_with(|c: char| !c.is_alphabetic()) || !card.assignments.is_empty() {
            self.expression(card, text, &charge.map_or(Vec::new(), |_| vec!["x".into()]));
        }
        let is_zero = literal(text.trim_matches(['{', '}']), dialect)
            .is_ok_and(|(rest, number)| rest.is_empty() && number.value == 0.0);
        if letter == 'r' && is_zero {
            let effect = if dialect == Ngspice {
                "ngspice 39 turns a resistance of 0 into 1 mOhm".into()
            } else {
                format!("{dialect} rejects a resistance of 0")
            };
            self.report(line, "zero-resistor", format!("{effect}; join the nodes or use a 0 V source"));
        }
        if letter == 'l' && dialect == Ltspice && card.get("rser").is_none() {
            self.report(line, "inductor-rser", "LTspice adds 1 mOhm to an inductor unless it has `Rser=0`");
        }
        let parasitic =
            ["Rser", "Lser", "Rpar", "Cpar"].into_iter().find(|key| card.get(&key.to_lowercase()).is_some());
        if let Some(key) = parasitic.filter(|_| dialect != Ltspice) {
            self.report(line, "parasitics", format!("{dialect} rejects `{key}=`; write it as an element of its own"));
        }
        if letter == 'c' && dialect == Ngspice && card.get("ic").is_some() {
            let nodes = card.bare_words();
            if charge.is_some() || reads_circuit {
                self.report(
                    line,
                    "initial-condition",
                    "ngspice never applies `IC=` to a capacitor given by an expression",
                );
            } else if !nodes.iter().take(2).any(|node| self.declared[self.current].initialised.contains(node)) {
                self.report(
                    line,
                    "initial-condition",
                    "ngspice ignores `IC=` unless `.tran` has UIC; add an `.ic` line",
                );
            }
        }
    }

    fn instance(&mut self, card: &Card) {
        let mut nodes = card.bare_words();
        let name = nodes.pop().unwrap_or_default();
        let Some(found) = self.hierarchy.find(&name, self.current) else {
            return self.report(
                &card.line,
                "unknown-subcircuit",
                format!("the subcircuit `{name}` is not defined in this file"),
            );
        };
        let pins = self.hierarchy.definitions[found].pins.len();
        if nodes.len() != pins {
            self.report(
                &card.line,
                "pin-count",
                format!("`{name}` has {pins} pins, and {} are connected", nodes.len()),
            );
        }
        for (key, _) in &card.assignments {
            if key != "m" && !self.declared[found].parameters.contains(key) {
                let effect = if self.dialect == Ngspice { "; ngspice ignores it without a word" } else { "" };
                self.report(&card.line, "unknown-parameter", format!("`{name}` has no parameter `{key}`{effect}"));
            }
        }
    }
}
