//! Expressions, as ngspice takes them.

use super::Translator;
use super::functions::{Caret, MAX_LENGTH, Term};
use crate::expression::{Expression, Item, Probe};
use crate::hierarchy::is_ground;
use crate::words::unbraced;
use crate::write::number;
use crate::{Card, Dialect};
use scspice_common::{Diagnostic, refuse};

impl Translator<'_> {
    /// A text with the expression in each pair of braces translated.
    pub(super) fn translate_braces(&mut self, card: &Card, text: &str) -> Result<String, Diagnostic> {
        // `translated` holds what stands for `text[..start]`.
        let (mut translated, mut start, mut depth) = (String::new(), 0, 0);
        for (position, brace) in text.match_indices(['{', '}']) {
            depth += if brace == "{" { 1 } else { -1 };
            if brace == "{" && depth == 1 {
                translated += &text[start..position];
                start = position;
            } else if brace == "}" && depth == 0 {
                let mut end = position + 1;
                if self.rules.reads_suffix_after_braces {
                    end += text[end..].find(|c: char| !c.is_alphabetic()).unwrap_or(text.len() - end);
                }
                translated += &format!("{{{}}}", self.expression(card, &text[start..end])?);
                start = end;
            }
        }
        Ok(translated + &text[start..])
    }

    /// A translated expression, without braces round it. One that cannot be parsed is left for ngspice to judge.
    pub(super) fn expression(&mut self, card: &Card, text: &str) -> Result<String, Diagnostic> {
        self.expression_in_x(card, text, None)
    }

    /// A translated expression in which the name `x` is replaced by the text `x`, if that is given.
    pub(super) fn expression_in_x(&mut self, card: &Card, text: &str, x: Option<&str>) -> Result<String, Diagnostic> {
        let caret = self.meaning_of_caret(card, text);
        let dialect = if caret == Caret::Power { Dialect::Ngspice } else { self.origin.dialect };
        let Ok(expression) = Expression::parse(text, dialect) else { return Ok(unbraced(text).to_owned()) };
        // An expression that needs no change keeps the text that its author wrote.
        let mut is_changed = unbraced(text).contains(['{', '}']) || text.contains("<>");
        let mut stack: Vec<Term> = Vec::new();
        for item in &expression.items {
            let term = match item {
                Item::Number(literal) => {
                    is_changed |= literal.has_infix && dialect.rules().reads_infix_suffix;
                    Term { text: number(literal.value), constant: Some(literal.value), is_logical: false }
                }
                Item::Name(name) => {
                    let replacement = if name == "x" { x } else { self.replace_name(card, name) };
                    is_changed |= replacement.is_some();
                    replacement.unwrap_or(name).to_owned().into()
                }
                Item::Probe(probe) => probe_text(probe)?.into(),
                Item::Apply(name, count) => {
                    let arguments = stack.split_off(stack.len().saturating_sub(*count));
                    let replacement = self.replace_operation(card, name, &arguments, caret)?;
                    is_changed |= replacement.is_some();
                    replacement.unwrap_or_else(|| Term::applying(name, &arguments))
                }
            };
            if term.text.len() > MAX_LENGTH {
                refuse!("written out, the expression is past the limit of {MAX_LENGTH} characters");
            }
            stack.push(term);
        }
        match stack.pop() {
            Some(whole) if is_changed => Ok(whole.text),
            _ => Ok(unbraced(text).to_owned()),
        }
    }

    /// `^` is a power unless the netlist is surely in a dialect that reads exclusive or. Even then it is one before a
    /// number, since nobody means XOR with a number, whatever the program would make of it.
    fn meaning_of_caret(&mut self, card: &Card, text: &str) -> Caret {
        let starts_with_number =
            |rest: &str| rest.trim_start().starts_with(|c: char| c.is_ascii_digit() || ".-".contains(c));
        if !text.contains('^') {
            Caret::Absent
        } else if !(self.origin.is_sure && self.rules.caret_is_xor) {
            Caret::Power
        } else if text.split('^').skip(1).any(starts_with_number) {
            self.changes.warn(card, "`^` before a number is taken as a power, though the deck's own program reads XOR");
            Caret::Power
        } else {
            Caret::Xor
        }
    }
}

fn probe_text(probe: &Probe) -> Result<String, Diagnostic> {
    match probe {
        Probe::Voltage(node) if is_ground(node) => Ok("0".to_owned()),
        Probe::Voltage(node) => Ok(format!("V({node})")),
        Probe::Current(name) if name.contains(':') => {
            refuse!("ngspice's sources cannot read the current `{name}`; put a 0 V source there and read that")
        }
        Probe::Current(name) => Ok(format!("I({name})")),
    }
}
