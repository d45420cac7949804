//! Other simulators' operators and functions, in ngspice's.

use super::{Purpose, Translator, unbraced};
use crate::expression::{Expression, Item, Probe, applied};
use crate::{Card, Dialect};
use scspice_common::{Diagnostic, refuse};

/// Each level of a nested table or limit repeats its argument.
const LONGEST: usize = 1 << 20;
const FUNCTIONS: &str = "functions and operators that ngspice lacks or reads otherwise are written out";

/// Part of an expression, as ngspice takes it.
#[derive(Clone)]
struct Term {
    text: String,
    constant: Option<f64>,
    /// Whether it is always 0 or 1.
    is_logical: bool,
}

impl From<String> for Term {
    fn from(text: String) -> Self {
        Self { text, constant: None, is_logical: false }
    }
}

impl Translator<'_> {
    /// A text with the expression in each pair of braces translated.
    pub(super) fn braced(&mut self, card: &Card, text: &str) -> Result<String, Diagnostic> {
        let (mut done, mut depth, mut start) = (String::new(), 0, 0);
        for (k, c) in text.char_indices().filter(|&(_, c)| c == '{' || c == '}') {
            depth += if c == '{' { 1 } else { -1 };
            if c == '{' && depth == 1 {
                done += &text[std::mem::replace(&mut start, k)..k];
            } else if c == '}' && depth == 0 {
                let letters = text[k + 1..].find(|c: char| !c.is_alphabetic()).unwrap_or(text.len() - k - 1);
                let end = k + 1 + if self.origin.dialect == Dialect::Ltspice { letters } else { 0 };
                done += &format!("{{{}}}", self.expression(card, &text[start..end], None)?);
                start = end;
            }
        }
        Ok(done + &text[start..])
    }

    /// An expression without braces round it, in which `x` stands for what is given. One that cannot be parsed is left
    /// for ngspice to judge.
    pub(super) fn expression(&mut self, card: &Card, text: &str, x: Option<&str>) -> Result<String, Diagnostic> {
        // Nobody means XOR with a number, whatever the program would make of it.
        let is_raised = |rest: &str| rest.trim_start().starts_with(|c: char| c.is_ascii_digit() || ".-".contains(c));
        let has_caret = text.contains('^');
        let is_foreign = self.origin.is_sure && self.origin.dialect != Dialect::Ngspice;
        let is_power = has_caret && (!is_foreign || text.split('^').skip(1).any(is_raised));
        if is_power && is_foreign {
            self.changes.warn(card, "`^` before a number is taken as a power, though the deck's own program reads XOR");
        }
        let dialect = if is_power { Dialect::Ngspice } else { self.origin.dialect };
        let Ok(expression) = Expression::parse(text, dialect) else { return Ok(unbraced(text).to_owned()) };
        let mut is_changed = unbraced(text).contains(['{', '}']) || text.contains("<>");
        let mut stack: Vec<Term> = Vec::new();
        for item in &expression.items {
            let term = match item {
                Item::Number(number) => {
                    is_changed |= number.has_infix && dialect == Dialect::Ltspice;
                    Term { text: crate::write::number(number.value), constant: Some(number.value), is_logical: false }
                }
                Item::Name(name) => {
                    let other = self.name(card, name, x);
                    is_changed |= other.is_some();
                    other.unwrap_or(name).to_owned().into()
                }
                Item::Probe(Probe::Voltage(node)) if crate::hierarchy::is_ground(node) => "0".to_owned().into(),
                Item::Probe(Probe::Voltage(node)) => format!("V({node})").into(),
                Item::Probe(Probe::Current(name)) if name.contains(':') => {
                    refuse!("ngspice's sources cannot read the current `{name}`; put a 0 V source there and read that")
                }
                Item::Probe(Probe::Current(name)) => format!("I({name})").into(),
                Item::Apply(name, count) => {
                    let arguments = stack.split_off(stack.len().saturating_sub(*count));
                    let other = match self.own_names.contains(name) {
                        true => None,
                        false => self.foreign(card, name, &arguments, is_power)?,
                    };
                    is_changed |= other.is_some();
                    other.unwrap_or_else(|| as_it_is(name, &arguments))
                }
            };
            if term.text.len() > LONGEST {
                refuse!("written out, the expression is past the limit of {LONGEST} characters");
            }
            stack.push(term);
        }
        Ok(stack.pop().filter(|_| is_changed).map_or_else(|| unbraced(text).to_owned(), |whole| whole.text))
    }

    fn name<'x>(&mut self, card: &Card, name: &str, x: Option<&'x str>) -> Option<&'x str> {
        let other = match name {
            "x" => return x,
            _ if self.own_names.contains(name) => return None,
            "temp" => "temper",
            "boltz" => "1.38062e-23",
            "echarge" => "1.602176e-19",
            "kelvin" => "(-273.15)",
            _ => return None,
        };
        self.changes.note(card, FUNCTIONS);
        Some(other)
    }

    /// What stands for a function or operator, if ngspice lacks it or reads it otherwise.
    fn foreign(
        &mut self,
        card: &Card,
        name: &str,
        arguments: &[Term],
        is_power: bool,
    ) -> Result<Option<Term>, Diagnostic> {
        let dialect = self.origin.dialect;
        let truth = |term: &Term| match (term.is_logical, dialect) {
            (true, _) => term.text.clone(),
            (false, Dialect::Ltspice) => format!("({}>0.5)", term.text),
            (false, _) => format!("({}!=0)", term.text),
        };
        let logical = |text: String| Term { text, constant: None, is_logical: true };
        let (is_foreign, is_in_a_source) = (dialect != Dialect::Ngspice, card.letter() != '.');
        let is_odd = |exponent: &Term| exponent.constant.is_some_and(|exponent| exponent.abs() % 2.0 == 1.0);
        let texts: Vec<&str> = arguments.iter().map(|term| term.text.as_str()).collect();
        let term: Term = match (name, &texts[..]) {
            ("if", [_, yes, no]) => format!("({} ? {yes} : {no})", truth(&arguments[0])).into(),
            ("limit", [x, a, b]) => format!("min(max({x},min({a},{b})),max({a},{b}))").into(),
            ("table" | "tbl", [x, points @ ..]) if points.len() >= 2 && points.len() % 2 == 0 => {
                table(x, points).into()
            }
            ("&", _) => logical(format!("({}&&{})", truth(&arguments[0]), truth(&arguments[1]))),
            ("|", _) => logical(format!("({}||{})", truth(&arguments[0]), truth(&arguments[1]))),
            ("^", _) if !is_power => logical(format!("({}!={})", truth(&arguments[0]), truth(&arguments[1]))),
            ("~" | "inv", [_]) => logical(format!("(1-{})", truth(&arguments[0]))),
            ("!", [_]) if is_foreign => logical(format!("(1-{})", truth(&arguments[0]))),
            ("buf", [_]) => logical(truth(&arguments[0])),
            ("stp", [x]) => logical(format!("({x}>0)")),
            ("hypot", [x, y]) => format!("sqrt({x}*{x}+{y}*{y})").into(),
            ("arctan" | "arcsin" | "arccos", [x]) => format!("a{}({x})", &name[3..]).into(),
            ("round", [x]) => format!("nint({x})").into(),
            ("pwrs", [x, y]) => format!("(sgn({x})*abs({x})**{y})").into(),
            ("pwr", [x, y]) if is_foreign => format!("(abs({x})**{y})").into(),
            ("**" | "pow", [x, y]) if is_foreign && is_odd(&arguments[1]) => format!("({x}*abs({x})**({y}-1))").into(),
            ("mc", [x, _]) => {
                self.changes.warn(card, "a random `mc()` value is taken at its middle");
                (*x).to_owned().into()
            }
            ("ddt", [x]) if is_in_a_source && self.purpose == Purpose::Running => self.rate(card, x, None).into(),
            ("idt" | "sdt", [x, start @ ..]) if is_in_a_source && start.len() < 2 => {
                self.integral(card, x, start.first().unwrap_or(&"0")).into()
            }
            ("idt" | "sdt" | "idtmod" | "delay" | "absdelay" | "rand" | "random" | "white", _) => {
                refuse!("ngspice has no `{name}` here; write it with elements")
            }
            _ => return Ok(None),
        };
        self.changes.note(card, FUNCTIONS);
        Ok(Some(term))
    }

    /// dx/dt, as the current of 1 F. ngspice's own `ddt` diverges.
    pub(super) fn rate(&mut self, card: &Card, x: &str, start: Option<&str>) -> String {
        let (driven, held) = (self.new_node(), self.new_node());
        self.push(card, format!("B{driven} {driven} 0 V={x}"));
        self.push(card, format!("V{driven} {driven} {held} 0"));
        self.push(card, format!("C{held} {held} 0 1{}", start.map_or(String::new(), |own| format!(" IC={{{own}}}"))));
        format!("I(V{driven})")
    }

    /// start + ∫ x dt, as the voltage of 1 F.
    fn integral(&mut self, card: &Card, x: &str, start: &str) -> String {
        let node = self.new_node();
        self.push(card, format!("B{node} 0 {node} I={x}"));
        self.push(card, format!("C{node} {node} 0 1"));
        self.push(card, format!("R{node} {node} 0 1e12"));
        self.hold(card, [&node, "0"], start);
        format!("V({node})")
    }
}

fn as_it_is(name: &str, arguments: &[Term]) -> Term {
    let texts: Vec<&str> = arguments.iter().map(|term| term.text.as_str()).collect();
    let text = applied(name, &texts);
    Term { text, constant: None, is_logical: ["<", ">", "<=", ">=", "==", "!=", "&&", "||"].contains(&name) }
}

/// Straight lines between points, and flat beyond them: y₀ + Σ (yₖ₊₁ − yₖ)·(clamp(x, xₖ, xₖ₊₁) − xₖ)/(xₖ₊₁ − xₖ)
fn table(x: &str, points: &[&str]) -> String {
    let piece = |pair: &[[&str; 2]]| {
        let ([x0, y0], [x1, y1]) = (pair[0], pair[1]);
        match x0 == x1 {
            true => format!("+({y1}-{y0})*({x}>{x0})"),
            false => format!("+({y1}-{y0})/({x1}-{x0})*(min(max({x},{x0}),{x1})-{x0})"),
        }
    };
    let pieces = points.as_chunks().0.windows(2).map(piece);
    let mut text = format!("({}", points[1]);
    for piece in pieces {
        text += &piece;
        if text.len() > LONGEST {
            break;
        }
    }
    text + ")"
}
