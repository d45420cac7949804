//! Other simulators' constants, operators and functions, in ngspice's.

use super::{Purpose, Translator};
use crate::Card;
use crate::expression::applied;
use crate::rules::Truth;
use scspice_common::{Diagnostic, refuse};

/// The longest expression that is written. Each level of a nested table or limit repeats its argument, so the text can
/// grow exponentially.
pub(super) const MAX_LENGTH: usize = 1 << 20;
const REPLACEMENT_NOTE: &str = "functions and operators that ngspice lacks or reads otherwise are written out";

/// What `^` means in one expression.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Caret {
    Absent,
    Power,
    Xor,
}

/// Part of an expression, as ngspice takes it.
pub(super) struct Term {
    pub text: String,
    /// The value, if the term is a plain number.
    pub constant: Option<f64>,
    /// Whether it is always 0 or 1.
    pub is_logical: bool,
}

impl From<String> for Term {
    fn from(text: String) -> Self {
        Self { text, constant: None, is_logical: false }
    }
}

impl Term {
    /// An operator or function that ngspice takes as it is.
    pub fn applying(name: &str, arguments: &[Self]) -> Self {
        let texts: Vec<&str> = arguments.iter().map(|term| term.text.as_str()).collect();
        let is_logical = ["<", ">", "<=", ">=", "==", "!=", "&&", "||"].contains(&name);
        Self { text: applied(name, &texts), constant: None, is_logical }
    }

    fn logical(text: String) -> Self {
        Self { text, constant: None, is_logical: true }
    }

    /// Text that is 1 where the term counts as true, and 0 elsewhere.
    fn as_condition(&self, truth: Truth) -> String {
        match truth {
            _ if self.is_logical => self.text.clone(),
            Truth::AboveHalf => format!("({}>0.5)", self.text),
            Truth::NonZero => format!("({}!=0)", self.text),
        }
    }

    fn is_odd_number(&self) -> bool {
        self.constant.is_some_and(|value| value.abs() % 2.0 == 1.0)
    }
}

impl Translator<'_> {
    /// What stands for a name that another simulator predefines, unless the netlist defines it.
    pub(super) fn replace_name(&mut self, card: &Card, name: &str) -> Option<&'static str> {
        if self.defined_names.contains(name) {
            return None;
        }
        let replacement = match name {
            "temp" => "temper",
            "boltz" => "1.38062e-23",
            "echarge" => "1.602176e-19",
            "kelvin" => "(-273.15)",
            _ => return None,
        };
        self.changes.note(card, REPLACEMENT_NOTE);
        Some(replacement)
    }

    /// What stands for a function or operator that ngspice lacks or reads otherwise, unless the netlist defines it.
    pub(super) fn replace_operation(
        &mut self,
        card: &Card,
        name: &str,
        arguments: &[Term],
        caret: Caret,
    ) -> Result<Option<Term>, Diagnostic> {
        if self.defined_names.contains(name) {
            return Ok(None);
        }
        let rules = self.rules;
        let condition = |k: usize| arguments[k].as_condition(rules.truth);
        let is_in_element = card.letter() != '.';
        let texts: Vec<&str> = arguments.iter().map(|term| term.text.as_str()).collect();
        let term: Term = match (name, &texts[..]) {
            ("if", [_, yes, no]) => format!("({} ? {yes} : {no})", condition(0)).into(),
            ("limit", [x, a, b]) => format!("min(max({x},min({a},{b})),max({a},{b}))").into(),
            ("table" | "tbl", [x, points @ ..]) if points.len() >= 2 && points.len() % 2 == 0 => {
                table(x, points).into()
            }
            ("&", _) => Term::logical(format!("({}&&{})", condition(0), condition(1))),
            ("|", _) => Term::logical(format!("({}||{})", condition(0), condition(1))),
            ("^", _) if caret == Caret::Xor => Term::logical(format!("({}!={})", condition(0), condition(1))),
            ("~" | "inv", [_]) => Term::logical(format!("(1-{})", condition(0))),
            ("!", [_]) if !rules.is_native => Term::logical(format!("(1-{})", condition(0))),
            ("buf", [_]) => Term::logical(condition(0)),
            ("stp", [x]) => Term::logical(format!("({x}>0)")),
            ("hypot", [x, y]) => format!("sqrt({x}*{x}+{y}*{y})").into(),
            ("arctan" | "arcsin" | "arccos", [x]) => format!("a{}({x})", &name["arc".len()..]).into(),
            ("int", [x]) => format!("(sgn({x})*floor(abs({x})))").into(),
            ("atan2", [y, x]) => four_quadrant_arctangent(y, x).into(),
            ("fabs", [x]) => format!("abs({x})").into(),
            ("square", [x]) => format!("({x}*{x})").into(),
            ("cbrt", [x]) => format!("(sgn({x})*abs({x})**(1/3))").into(),
            ("%" | "mod" | "fmod", [x, y]) if is_in_element => {
                format!("({x}-{y}*sgn({x}/{y})*floor(abs({x}/{y})))").into()
            }
            ("u", [x]) if !rules.is_native => Term::logical(format!("({x}>0)")),
            ("uramp", [x]) if !is_in_element => format!("max({x},0)").into(),
            ("uplim", [x, limit, zone]) => {
                format!("({x}<{limit}-{zone} ? {x} : {limit}-{zone}*exp(min(({limit}-{zone}-{x})/{zone},0)))").into()
            }
            ("dnlim", [x, limit, zone]) => {
                format!("({x}>{limit}+{zone} ? {x} : {limit}+{zone}*exp(min(({x}-{limit}-{zone})/{zone},0)))").into()
            }
            ("round", [x]) => format!("nint({x})").into(),
            ("pwrs", [x, y]) => format!("(sgn({x})*abs({x})**{y})").into(),
            ("pwr", [x, y]) if !rules.pwr_keeps_sign => format!("(abs({x})**{y})").into(),
            ("**" | "pow", [x, y]) if rules.odd_power_keeps_sign && arguments[1].is_odd_number() => {
                format!("({x}*abs({x})**({y}-1))").into()
            }
            ("mc", [x, _]) => {
                self.changes.warn(card, "a random `mc()` value is taken at its middle");
                (*x).to_owned().into()
            }
            ("flat" | "gauss", [_]) => {
                self.changes.warn(card, "a random `flat()` or `gauss()` value is taken as 0");
                "0".to_owned().into()
            }
            ("ddt", [x]) if is_in_element && self.purpose == Purpose::Simulation => {
                self.derivative(card, x, None).into()
            }
            ("idt" | "sdt", [x]) if is_in_element => self.integral(card, x, "0").into(),
            ("idt" | "sdt", [x, initial]) if is_in_element => self.integral(card, x, initial).into(),
            ("idt" | "sdt" | "idtmod" | "delay" | "absdelay" | "rand" | "random" | "white", _) => {
                refuse!("ngspice has no `{name}` here; write it with elements")
            }
            _ => return Ok(None),
        };
        self.changes.note(card, REPLACEMENT_NOTE);
        Ok(Some(term))
    }

    /// dx/dt, as the current of 1 F that has x across it. ngspice's own `ddt` diverges.
    pub(super) fn derivative(&mut self, card: &Card, x: &str, initial: Option<&str>) -> String {
        let (driven, stored) = (self.new_node(), self.new_node());
        let ic = initial.map_or(String::new(), |initial| format!(" IC={{{initial}}}"));
        self.push(card, format!("B{driven} {driven} 0 V={x}"));
        self.push(card, format!("V{driven} {driven} {stored} 0"));
        self.push(card, format!("C{stored} {stored} 0 1{ic}"));
        format!("I(V{driven})")
    }

    /// initial + ∫ x dt, as the voltage of 1 F that the current x charges.
    fn integral(&mut self, card: &Card, x: &str, initial: &str) -> String {
        let node = self.new_node();
        self.push(card, format!("B{node} 0 {node} I={x}"));
        self.push(card, format!("C{node} {node} 0 1"));
        self.push(card, format!("R{node} {node} 0 1e12"));
        self.hold_voltage(card, [&node, "0"], initial);
        format!("V({node})")
    }
}

/// atan2(y, x) = atan(y/x), and π more or less to the left of the y axis. The divisor is kept from 0.
fn four_quadrant_arctangent(y: &str, x: &str) -> String {
    let pi = std::f64::consts::PI;
    format!("(atan({y}/({x}==0 ? 1e-30 : {x}))+({x}<0 ? ({y}<0 ? -{pi} : {pi}) : 0))")
}

/// Straight lines between points, and flat beyond them: y₀ + Σ (yₖ₊₁ − yₖ)·(clamp(x, xₖ, xₖ₊₁) − xₖ)/(xₖ₊₁ − xₖ)
fn table(x: &str, points: &[&str]) -> String {
    let mut text = format!("({}", points[1]);
    for pair in points.as_chunks().0.windows(2) {
        let ([x0, y0], [x1, y1]) = (pair[0], pair[1]);
        if x0 == x1 {
            text += &format!("+({y1}-{y0})*({x}>{x0})");
        } else {
            text += &format!("+({y1}-{y0})/({x1}-{x0})*(min(max({x},{x0}),{x1})-{x0})");
        }
        // The caller refuses a text this long, so the rest need not be built.
        if text.len() > MAX_LENGTH {
            break;
        }
    }
    text + ")"
}
