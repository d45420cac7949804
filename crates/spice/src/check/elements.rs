//! Rules about elements and directives.

use super::Checker;
use super::Severity::{Error, Warning};
use crate::expression::{Expression, is_zero, whole_literal};
use crate::rules::ChargeForm;
use crate::signature::Signature;
use crate::words::is_keyword;
use crate::{Card, Dialect};

impl Checker<'_> {
    pub(super) fn check_card(&mut self, card: &Card) {
        if !card.is_balanced {
            return self.report_unbalanced(card);
        }
        self.check_params_keyword(card);
        self.check_by_kind(card);
        if let Some(text) = card.behaviour() {
            self.check_expression(card, text, &[]);
        }
        self.check_assigned_values(card);
        self.check_parasitics(card);
    }

    fn report_unbalanced(&mut self, card: &Card) {
        // Brackets round a list only set it off, and simulators do not count them.
        let is_list = card.name == ".model" || "vi".contains(card.letter());
        let has_open_brace = card.text.matches('{').count() != card.text.matches('}').count();
        if has_open_brace || !is_list {
            let severity = if has_open_brace || card.letter() == 'b' { Error } else { Warning };
            self.report(severity, &card.line, "syntax", "a bracket or quote is not closed");
        }
    }

    fn check_params_keyword(&mut self, card: &Card) {
        let has_parameters = (card.letter() == 'x' || card.name == ".subckt") && !card.assignments.is_empty();
        if self.rules.needs_params_keyword && has_parameters && !card.has_params_keyword && !has_optional_or_text(card)
        {
            let message = format!("{} needs `PARAMS:` before the parameters", self.dialect);
            self.report(Error, &card.line, "params-keyword", message);
        }
    }

    /// Applies the rules that concern only one kind of element or directive.
    fn check_by_kind(&mut self, card: &Card) {
        let (dialect, line) = (self.dialect, &card.line);
        match (card.letter(), card.name.as_str()) {
            (_, ".subckt") => self.check_header(card),
            ('r' | 'c' | 'l', _) => self.check_passive(card),
            ('b', _) if self.rules.b_is_gaasfet && card.behaviour().is_some() => {
                let message =
                    format!("in {dialect} a B element is a GaAsFET; write `E… VALUE={{…}}` or `G… VALUE={{…}}`");
                self.report(Error, line, "b-source", message);
            }
            ('x', _) => self.check_instance(card),
            ('e' | 'f' | 'g' | 'h' | 'v' | 'i', _) if card.behaviour().is_none() => self.check_source(card),
            (_, ".ic")
                if !self.rules.ic_takes_node_pair && card.assignments.iter().any(|(key, _)| key.contains(',')) =>
            {
                let message = format!("{dialect} takes no `V(a,b)` in `.ic`; set each node against ground");
                self.report(Error, line, "ic-difference", message);
            }
            (_, ".func") => {
                if let Some((function, body)) = Signature::of_function(card) {
                    self.check_expression(card, body, &function.arguments);
                }
            }
            ('.' | 'a'..='z', _) => {}
            (letter, _) if self.rules.extra_element_letters.contains(&letter) => {}
            _ => self.report(self.rules.unknown_line, line, "syntax", "this line is no element, directive or comment"),
        }
    }

    /// Checks the expressions that an instance, a `.param`, a `.subckt` or an `.ic` assigns.
    fn check_assigned_values(&mut self, card: &Card) {
        let assigns_expressions =
            card.letter() == 'x' || [".param", ".params", ".subckt", ".ic"].contains(&card.name.as_str());
        if !assigns_expressions || has_optional_or_text(card) {
            return;
        }
        for (key, value) in &card.assignments {
            let is_text = value.starts_with('"') || ["mfg", "pn", "type"].contains(&key.as_str());
            if !is_text {
                let locals = Signature::parse(key).map_or(Vec::new(), |function| function.arguments);
                self.check_expression(card, value, &locals);
            }
        }
    }

    fn check_parasitics(&mut self, card: &Card) {
        if self.rules.has_parasitics || !"rclvb".contains(card.letter()) {
            return;
        }
        let is_given = |key: &&str| card.get(&key.to_lowercase()).is_some();
        if let Some(key) = ["Rser", "Lser", "Rpar", "Cpar"].into_iter().find(is_given) {
            let message = format!("{} rejects `{key}=`; write it as an element of its own", self.dialect);
            self.report(Error, &card.line, "parasitics", message);
        }
    }

    /// Checks the gain or level of a source. Its other forms have a grammar of their own, with variables such as `s`.
    fn check_source(&mut self, card: &Card) {
        let is_other_form =
            |word: &String| ["poly", "laplace", "table", "freq", "chebyshev"].iter().any(|form| is_keyword(word, form));
        if card.words.iter().skip(2).any(is_other_form) {
            return;
        }
        let words_before_value = match card.letter() {
            'e' | 'g' => 4,
            'f' | 'h' => 3,
            _ => 2,
        };
        let values = card.words.get(words_before_value..).unwrap_or_default().join(" ");
        for word in &card.split_list(&values) {
            if word.starts_with(['{', '\'']) || whole_literal(word, Dialect::Ltspice).is_some() {
                self.check_expression(card, word, &[]);
            }
        }
    }

    fn check_passive(&mut self, card: &Card) {
        let (dialect, rules, line) = (self.dialect, self.rules, &card.line);
        let charge_or_flux = card.get("q").or(card.get("flux"));
        let (model, value) = card.model_and_value(|word| self.hierarchy.model(word, self.current).is_some());
        let has_core = card.letter() == 'l' && card.get("hc").is_some();
        if has_core && !rules.has_hysteretic_core {
            self.report(Error, line, "charge-form", format!("{dialect} has no inductor of `Hc=`, `Bs=` and `Br=`"));
        }
        let text = charge_or_flux.or(value);
        if card.words.len() < 2 || (text.is_none() && model.is_none() && !has_core) {
            return self.report(Error, line, "syntax", "the element needs two nodes and a value");
        }
        let Some(text) = text else { return };

        let expression = Expression::parse(text, dialect).ok();
        let reads_circuit = expression.as_ref().is_some_and(|expression| expression.probes().next().is_some());
        let mut locals = Vec::new();
        if charge_or_flux.is_some() {
            self.check_charge_form(card, expression.as_ref());
            locals.push("x".to_owned());
        } else if reads_circuit {
            self.check_dependent_value(card);
        }
        // A word alone in the value's place may be the name of a model in another file.
        let may_be_model = text.starts_with(char::is_alphabetic) && card.words.iter().any(|word| word == text);
        if !may_be_model {
            self.check_expression(card, text, &locals);
        }

        match card.letter() {
            'r' if is_zero(text, dialect) => {
                let message = format!("{}; join the nodes or use a 0 V source", rules.zero_resistance.effect);
                self.report(rules.zero_resistance.severity, line, "zero-resistor", message);
            }
            'l' if rules.adds_inductor_resistance && card.get("rser").is_none() && !self.is_coupled(card) => {
                let message = format!("{dialect} adds 1 mOhm to an inductor unless it has `Rser=0`");
                self.report(Warning, line, "inductor-rser", message);
            }
            'c' if !rules.holds_element_ic && card.get("ic").is_some() => {
                if charge_or_flux.is_some() || reads_circuit {
                    let message = format!("{dialect} never applies `IC=` to a capacitor given by an expression");
                    self.report(Warning, line, "initial-condition", message);
                } else if !self.is_ic_applied(card) && !self.is_emptied_at_dc(card) {
                    let message = format!("{dialect} ignores `IC=` unless `.tran` has UIC; add an `.ic` line");
                    self.report(Warning, line, "initial-condition", message);
                }
            }
            _ => {}
        }
    }

    /// Checks an element with `Q=` or `Flux=`. `expression` is `None` if that cannot be parsed.
    fn check_charge_form(&mut self, card: &Card, expression: Option<&Expression>) {
        let dialect = self.dialect;
        let reads_x = expression.is_some_and(|expression| expression.names().any(|name| name == "x"));
        let message = match self.rules.charge_form {
            ChargeForm::Absent => format!("{dialect} has no `Q=` or `Flux=` on a capacitor or inductor"),
            ChargeForm::WithoutX if reads_x => {
                format!("in {dialect} `Q=` has no `x`; write the capacitor's voltage as V(a,b)")
            }
            ChargeForm::WithoutX | ChargeForm::WithX => return,
        };
        self.report(Error, &card.line, "charge-form", message);
    }

    /// Checks a resistor, capacitor or inductor whose value reads a voltage or a current.
    fn check_dependent_value(&mut self, card: &Card) {
        if !self.rules.value_may_read_circuit {
            let message = format!("{} takes no voltage or current in a value; use `G… VALUE={{…}}`", self.dialect);
            self.report(Error, &card.line, "dependent-value", message);
        } else if self.rules.keyless_capacitor_is_charge && card.letter() == 'c' && card.get("c").is_none() {
            let message = "ngspice 39 takes this expression for the charge; write `C=` or `Q=` before it";
            self.report(Warning, &card.line, "charge-form", message);
        }
    }

    fn is_coupled(&self, inductor: &Card) -> bool {
        let mut cards = self.hierarchy.definitions[self.current].cards.iter();
        cards.any(|card| card.letter() == 'k' && card.bare_words().contains(&inductor.name))
    }

    /// Whether a capacitor has `IC=0` and a resistor across it, so that at rest it starts there anyway.
    fn is_emptied_at_dc(&self, capacitor: &Card) -> bool {
        let nodes = capacitor.bare_words();
        let is_across = |card: &&Card| card.letter() == 'r' && card.bare_words().get(..2) == nodes.get(..2);
        capacitor.get("ic").is_some_and(|start| is_zero(start, self.dialect))
            && self.hierarchy.definitions[self.current].cards.iter().any(is_across)
    }

    /// Whether a capacitor starts charged even where `IC=` is not held: by an `.ic` on one of its nodes, or by `UIC`.
    fn is_ic_applied(&self, capacitor: &Card) -> bool {
        let initialised_nodes = &self.declarations[self.current].initialised_nodes;
        let has_uic = |card: &&Card| card.name == ".tran" && card.bare_words().iter().any(|word| word == "uic");
        capacitor.bare_words().iter().take(2).any(|node| initialised_nodes.contains(node))
            || self.hierarchy.definitions[0].cards.iter().any(has_uic)
    }
}

/// Whether a card has PSpice's `OPTIONAL:` or `TEXT:`, whose assignments are nodes and texts and not parameters.
fn has_optional_or_text(card: &Card) -> bool {
    card.bare_words().iter().any(|word| word == "optional:" || word == "text:")
}
