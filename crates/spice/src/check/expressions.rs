//! Rules about numbers, operators and functions.

use super::Checker;
use super::Severity::{Error, Warning};
use super::declarations::Declarations;
use crate::expression::{Expression, GREEK_MU, Item, Literal};
use crate::rules::{Trigger, UndeclaredParameter};
use crate::{Card, Line};

/// What is known of a value without evaluating it.
#[derive(Clone, Copy)]
struct Operand {
    constant: Option<f64>,
    /// Whether it holds a minus sign or reads the circuit, outside any function that removes the sign.
    may_be_negative: bool,
}

impl Checker<'_> {
    /// `locals` are the names that only this expression knows, such as a function's arguments.
    pub(super) fn check_expression(&mut self, card: &Card, text: &str, locals: &[String]) {
        let (dialect, line) = (self.dialect, &card.line);
        let expression = match Expression::parse(text, dialect) {
            Ok(expression) => expression,
            Err(error) => {
                // The simulators forgive much that no manual lists, but not an operator with nothing after it.
                let is_cut_short = text.trim_end_matches(['}', ')', ' ']).ends_with(['+', '-', '*', '/']);
                return self.report(if is_cut_short { Error } else { Warning }, line, "syntax", error.message());
            }
        };
        let is_number = matches!(expression.items[..], [Item::Number(_)] | [Item::Number(_), Item::Apply(_, 1)]);
        if self.rules.needs_braces && !is_number && !text.starts_with('{') && card.letter() != 'b' {
            self.report(Error, line, "braces", format!("{dialect} needs braces round every expression"));
        }
        let mut stack: Vec<Operand> = Vec::new();
        for item in &expression.items {
            let operand = match item {
                Item::Number(number) => {
                    self.check_suffix(card, number);
                    Operand { constant: Some(number.value), may_be_negative: false }
                }
                Item::Probe(_) => Operand { constant: None, may_be_negative: true },
                Item::Name(name) if locals.contains(name) => Operand { constant: None, may_be_negative: true },
                Item::Name(name) => {
                    self.check_name(line, name);
                    Operand { constant: None, may_be_negative: false }
                }
                Item::Apply(name, count) => {
                    let arguments = stack.split_off(stack.len().saturating_sub(*count));
                    self.check_operation(line, name, &arguments);
                    let has_sign = name == "-" || arguments.iter().any(|argument| argument.may_be_negative);
                    let removes_sign = ["abs", "exp", "sqrt"].contains(&name.as_str());
                    Operand { constant: None, may_be_negative: has_sign && !removes_sign }
                }
            };
            stack.push(operand);
        }
    }

    fn check_name(&mut self, line: &Line, name: &str) {
        let (dialect, temperature) = (self.dialect, self.rules.temperature_name);
        let passes_undeclared = self.rules.undeclared_parameter == UndeclaredParameter::PassedOn;
        let is_predefined =
            [temperature, "time", "pi", "e"].contains(&name) || self.rules.predefined_names.contains(&name);
        let may_define_it = |declarations: &Declarations| {
            declarations.parameters.contains(name)
                || declarations.is_encrypted
                || (passes_undeclared && declarations.passed_parameters.contains(name))
        };
        if is_predefined || self.any_in_scope(may_define_it) {
            return;
        }
        if name == "temp" || name == "temper" {
            let message = format!("{dialect} calls the temperature `{temperature}`, not `{name}`");
            self.report(Error, line, "temperature", message);
        } else if passes_undeclared && !self.is_deck {
            let message = format!("the parameter `{name}` is not defined, so the symbol must give it");
            self.report(Warning, line, "undefined-parameter", message);
        } else {
            let severity = if self.is_incomplete { Warning } else { Error };
            self.report(severity, line, "undefined-parameter", format!("the parameter `{name}` is not defined"));
        }
    }

    fn check_suffix(&mut self, card: &Card, number: &Literal) {
        let (suffix, value, dialect) = (number.suffix.as_str(), number.value, self.dialect);
        let lower_case = suffix.to_lowercase();
        let may_mean_femto =
            suffix == "f" && (self.declarations[self.current].has_small_parts || !"c.x".contains(card.letter()));
        let seems_farad = (suffix.eq_ignore_ascii_case("f") && !may_mean_femto) || lower_case.starts_with("farad");
        let seems_mega =
            suffix.starts_with('M') && suffix.contains(char::is_lowercase) && !lower_case.starts_with("meg");
        // Where only ASCII is read, the rule on encodings reports the letter.
        let ignores_greek_mu = !self.rules.reads_greek_mu && !self.rules.is_ascii_only;
        let message = if seems_farad {
            format!("the suffix `{suffix}` is femto, not farad, so this is {value:.3e}; drop it")
        } else if suffix.starts_with(GREEK_MU) && ignores_greek_mu {
            format!("{dialect} ignores the Greek letter mu, so this is {value}; write `u`")
        } else if number.has_infix && !self.rules.reads_infix_suffix {
            format!("{dialect} drops the digits after a suffix, so this is {value}; write 4k7 as 4.7k")
        } else if number.is_in_amperes() && self.rules.may_read_atto && card.letter() != 'c' {
            format!("newer versions of {dialect} take the suffix `{suffix}` for atto, not ampere; drop it")
        } else if seems_mega {
            format!("`M` is milli, so this is {value}; mega is `MEG`")
        } else {
            return;
        };
        self.report(Warning, &card.line, "suffix", message);
    }

    /// Reports an operator or function that is one of the dialect's pitfalls, unless the netlist defines it itself.
    fn check_operation(&mut self, line: &Line, name: &str, arguments: &[Operand]) {
        let Some(pitfall) = self.rules.pitfalls.iter().find(|pitfall| pitfall.names.contains(&name)) else { return };
        let base_may_be_negative = arguments.first().is_some_and(|base| base.may_be_negative);
        let exponent = arguments.get(1).and_then(|exponent| exponent.constant);
        let is_even = exponent.is_some_and(|exponent| exponent % 2.0 == 0.0);
        let is_triggered = match pitfall.trigger {
            Trigger::Always => true,
            Trigger::NegativeBase => base_may_be_negative,
            Trigger::NegativeBaseUnlessEven => base_may_be_negative && !is_even,
        };
        if is_triggered && !self.any_in_scope(|declarations| declarations.functions.contains(name)) {
            self.report(pitfall.severity, line, pitfall.rule, format!("{} {}", self.dialect, pitfall.message));
        }
    }
}
