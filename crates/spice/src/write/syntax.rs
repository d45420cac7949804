//! Numbers, laws and behavioural sources in each dialect.
//!
//! Only `+ - * /`, MIN, MAX, EXP and SQRT mean the same everywhere. ngspice walks an expression's whole tree, and
//! those of its derivatives, in every iteration, so it also gets a `? :` round the clamps. FLOOR is its cheapest test.

use crate::Dialect;
use scspice_cell::units::round_to_digits;
use scspice_cell::{LEAST_FACTOR, Law, REFERENCE_TEMPERATURE, Span};

const WIDTH: usize = 80;

/// A number with no suffix, and the 11 digits that ngspice keeps in a behavioural source.
pub fn number(value: f64) -> String {
    let value = round_to_digits(value, 11);
    if value == 0.0 || (0.01..1e6).contains(&value.abs()) { format!("{value}") } else { format!("{value:E}") }
}

/// A term of a sum; nothing for zero.
pub fn signed(value: f64) -> String {
    if value == 0.0 { String::new() } else { format!("{}{}", if value < 0.0 { '-' } else { '+' }, number(value.abs())) }
}

/// The voltage between two nodes.
pub fn across(plus: &str, minus: &str) -> String {
    if minus == "0" { format!("V({plus})") } else { format!("V({plus},{minus})") }
}

/// A statement broken into continuation lines, at a space or after a `*`.
pub fn wrapped(statement: &str) -> String {
    let (mut text, mut used) = (String::new(), 0);
    for piece in statement.split_inclusive([' ', '*']) {
        if used > 2 && used + piece.trim_end().len() > WIDTH {
            text.truncate(text.trim_end().len());
            text.push_str("\n+ ");
            used = 2;
        }
        text.push_str(piece);
        used += piece.len();
    }
    text
}

fn horner(coefficients: &[f64], x: &str) -> String {
    match coefficients {
        [] => "0".into(),
        [constant] => number(*constant),
        [constant, slope] => format!("{}*{x}{}", number(*slope), signed(*constant)),
        [constant, rest @ ..] => format!("({})*{x}{}", horner(rest, x), signed(*constant)),
    }
}

/// Q(v) = ∫₀ᵛ c dv
fn integral(capacitance: &Law) -> Law {
    let terms = capacitance.coefficients.iter().enumerate().map(|(k, a)| a / (k + 1) as f64);
    Law::polynomial([0.0].into_iter().chain(terms).collect())
}

pub struct Syntax {
    pub dialect: Dialect,
    pub span: Span,
}

impl Syntax {
    /// A current of `expression` from one node through the source to another.
    pub fn current(&self, name: &str, from: &str, to: &str, expression: &str) -> String {
        match self.dialect {
            Dialect::Pspice => format!("G{name} {from} {to} VALUE={{{expression}}}"),
            Dialect::Ngspice | Dialect::Ltspice => format!("B{name} {from} {to} I={expression}"),
        }
    }

    /// A law's factor in temperature, behind `operator`.
    pub fn heat(&self, law: &Law, operator: char) -> String {
        let warmer = format!("({}-{REFERENCE_TEMPERATURE})", self.dialect.temperature().to_uppercase());
        let exponential =
            (law.per_kelvin != 0.0).then(|| format!("{operator}EXP({}*{warmer})", number(law.per_kelvin)));
        let parabola = Law::polynomial(vec![1.0, law.tc[0], law.tc[1]]);
        let parabola = (law.tc != [0.0; 2])
            .then(|| format!("{operator}MAX({},{LEAST_FACTOR})", horner(&parabola.coefficients, &warmer)));
        exponential.into_iter().chain(parabola).collect()
    }

    fn clamped(&self, x: &str) -> String {
        format!("MIN(MAX({x},{}),{})", number(self.span.low), number(self.span.high))
    }

    /// An expression that holds at any voltage, behind a shorter one for 0 V to the span's top where that saves time.
    fn with_short_cut(&self, x: &str, anywhere: String, within: String) -> String {
        match self.dialect {
            Dialect::Ngspice => format!("(FLOOR({x}*{}) ? {anywhere} : {within})", number(1.0 / self.span.high)),
            Dialect::Ltspice | Dialect::Pspice => format!("({anywhere})"),
        }
    }

    /// A law of a node's voltage and the circuit's temperature.
    pub fn law(&self, law: &Law, node: &str) -> String {
        let x = format!("V({node})");
        let of = |x: &str| match (horner(&law.coefficients, x), law.per_volt) {
            (polynomial, 0.0) => polynomial,
            (polynomial, rate) => format!("({polynomial})*EXP({}*{x})", number(rate)),
        };
        let value = if law.follows_voltage() { self.with_short_cut(&x, of(&self.clamped(&x)), of(&x)) } else { of(&x) };
        value + &self.heat(law, '*')
    }

    /// The charge of a polynomial capacitance at a node's voltage, going on straight beyond the span.
    pub fn charge(&self, capacitance: &Law, node: &str) -> String {
        let x = format!("V({node})");
        self.with_short_cut(&x, self.portable_charge(capacitance, &x), horner(&integral(capacitance).coefficients, &x))
    }

    /// The same of any expression, in the functions that every dialect has.
    pub fn portable_charge(&self, capacitance: &Law, x: &str) -> String {
        let beyond = |function: &str, edge: f64| {
            format!("{}*{function}({x}{},0)", signed(capacitance.nominal(edge)), signed(-edge))
        };
        horner(&integral(capacitance).coefficients, &self.clamped(x))
            + &beyond("MIN", self.span.low)
            + &beyond("MAX", self.span.high)
    }
}
