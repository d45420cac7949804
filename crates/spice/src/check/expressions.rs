//! Rules about numbers, operators and functions.

use super::Checker;
use super::Severity::{self, Error, Warning};
use crate::Card;
use crate::Dialect::{self, Ltspice, Ngspice, Pspice};
use crate::expression::{Expression, Item, Literal};

type Found = Option<(Severity, &'static str, String)>;

/// What is known of a value without evaluating it.
#[derive(Clone, Copy, Default)]
struct Known {
    constant: Option<f64>,
    /// Whether it holds a minus sign or reads the circuit, outside any function that removes the sign.
    may_be_negative: bool,
}

impl Checker<'_> {
    /// `locals` are the names that only this expression knows, such as a function's arguments.
    pub(super) fn expression(&mut self, card: &Card, text: &str, locals: &[String]) {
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
        if dialect == Pspice && !is_number && !text.starts_with('{') && card.letter() != 'b' {
            self.report(Error, line, "braces", "PSpice needs braces round every expression");
        }
        let mut stack: Vec<Known> = Vec::new();
        for item in &expression.items {
            let (known, finding) = match item {
                Item::Number(number) => {
                    (Known { constant: Some(number.value), may_be_negative: false }, self.suffix(card, number))
                }
                Item::Probe(_) => (Known { constant: None, may_be_negative: true }, None),
                Item::Name(name) if locals.contains(name) => (Known { constant: None, may_be_negative: true }, None),
                Item::Name(name) => (Known::default(), self.name(name)),
                Item::Apply(name, count) => {
                    let arguments = stack.split_off(stack.len().saturating_sub(*count));
                    let negative = name == "-" || arguments.iter().any(|argument| argument.may_be_negative);
                    let known = Known {
                        constant: None,
                        may_be_negative: negative && !["abs", "exp", "sqrt"].contains(&name.as_str()),
                    };
                    let own = self.in_scope(|declared| declared.functions.contains(name));
                    (known, if own { None } else { operation(name, &arguments, dialect) })
                }
            };
            stack.push(known);
            if let Some((severity, rule, message)) = finding {
                self.report(severity, line, rule, message);
            }
        }
    }

    fn name(&self, name: &str) -> Found {
        let (dialect, own) = (self.dialect, self.dialect.rules().temperature_name);
        let constants: &[&str] = match dialect {
            Ngspice => &["hertz"],
            Ltspice => &["k", "q", "boltz", "echarge", "kelvin", "planck", "gmin", "tnom", "true", "false"],
            Pspice => &["vt", "gmin", "tnom", "reltol", "abstol", "vntol", "chgtol"],
        };
        let is_given = |declared: &super::Declared| {
            declared.parameters.contains(name)
                || declared.is_encrypted
                || (dialect == Ltspice && declared.passed.contains(name))
        };
        if [own, "time", "pi", "e"].contains(&name) || constants.contains(&name) || self.in_scope(is_given) {
            None
        } else if name == "temp" || name == "temper" {
            Some((Error, "temperature", format!("{dialect} calls the temperature `{own}`, not `{name}`")))
        } else if dialect == Ltspice && !self.is_deck {
            Some((
                Warning,
                "undefined-parameter",
                format!("the parameter `{name}` is not defined, so the symbol must give it"),
            ))
        } else {
            let severity = if self.is_partial { Warning } else { Error };
            Some((severity, "undefined-parameter", format!("the parameter `{name}` is not defined")))
        }
    }

    fn suffix(&self, card: &Card, number: &Literal) -> Found {
        let (suffix, value, dialect) = (number.suffix.as_str(), number.value, self.dialect);
        let may_mean_femto =
            suffix == "f" && (self.declared[self.current].has_small_parts || !"c.x".contains(card.letter()));
        let message =
            if (suffix.eq_ignore_ascii_case("f") && !may_mean_femto) || suffix.to_lowercase().starts_with("farad") {
                format!("the suffix `{suffix}` is femto, not farad, so this is {value:.3e}; drop it")
            } else if suffix.starts_with('μ') && dialect == Ngspice {
                format!("ngspice ignores the Greek letter mu, so this is {value}; write `u`")
            } else if number.has_infix && dialect != Ltspice {
                format!("{dialect} drops the digits after a suffix, so this is {value}; write 4k7 as 4.7k")
            } else if suffix.starts_with('M')
                && suffix.contains(char::is_lowercase)
                && !suffix.to_lowercase().starts_with("meg")
            {
                format!("`M` is milli, so this is {value}; mega is `MEG`")
            } else {
                return None;
            };
        Some((Warning, "suffix", message))
    }
}

fn operation(name: &str, arguments: &[Known], dialect: Dialect) -> Found {
    let base_may_be_negative = arguments.first().is_some_and(|base| base.may_be_negative);
    let is_even = arguments.get(1).and_then(|exponent| exponent.constant).is_some_and(|exponent| exponent % 2.0 == 0.0);
    let (rule, message) = match (name, dialect) {
        ("^", Ltspice | Pspice) => ("caret", "reads `^` as XOR, not as a power; write a product or `**`"),
        ("^" | "**", Ngspice) if base_may_be_negative && !is_even => {
            ("power-sign", "raises the absolute value, so (-2)**3 is +8; write a product")
        }
        ("pwr", Ngspice) if base_may_be_negative => {
            ("power-sign", "keeps the sign in `pwr` in sources and drops it in `.param`; write a product")
        }
        ("limit", Ngspice) => ("limit", "accepts `limit` and does not clamp; write min(max(x, low), high)"),
        ("if", Ngspice) => ("function", "has no `if`; write condition ? a : b"),
        ("table", Ngspice) => ("function", "has no `table` function; use `G… TABLE {x}=(…)` or `pwl`"),
        ("pwrs" | "stp", Ngspice) => ("function", "has no `pwrs` or `stp`"),
        ("ddt", Ngspice) => {
            ("ddt", "diverges on `ddt` of a charge, and gives 0 for it in AC; integrate on a capacitor")
        }
        ("ddt", Pspice) => ("ddt", "evaluates `ddt` in a transient only"),
        ("sdt" | "idt", Ngspice) => ("function", "has neither `sdt` nor `idt`; integrate on a capacitor"),
        ("idt", Pspice) => ("function", "calls the integral `SDT`, not `idt`"),
        ("?:", Ltspice | Pspice) => ("function", "documents no `? :`; write if(condition, a, b)"),
        _ => return None,
    };
    // Newer versions of LTspice take `? :`.
    let is_refused = rule == "function" && dialect != Ltspice;
    Some((if is_refused { Error } else { Warning }, rule, format!("{dialect} {message}")))
}
