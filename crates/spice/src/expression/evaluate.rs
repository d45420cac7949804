//! What each operator and function means in each dialect.

use super::{Expression, Item, Probe};
use crate::Dialect::{self, Ltspice, Ngspice};
use scspice_common::{Diagnostic, refuse};

/// A value and its derivative by one chosen variable.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Dual {
    /// The value.
    pub value: f64,
    /// Its derivative.
    pub slope: f64,
}

impl From<f64> for Dual {
    fn from(value: f64) -> Self {
        Self { value, slope: 0.0 }
    }
}

impl Dual {
    /// f(self), given f and f′ there.
    fn through(self, value: f64, derivative: f64) -> Self {
        Self { value, slope: if self.slope == 0.0 { 0.0 } else { derivative * self.slope } }
    }

    /// |self|^exponent, negated for a negative base if `signed`.
    fn power(self, exponent: Self, signed: bool) -> Self {
        let sign = if signed { self.value.signum() } else { 1.0 };
        let (base, value) = (self.value.abs(), sign * self.value.abs().powf(exponent.value));
        let by_base =
            self.through(value, sign * self.value.signum() * exponent.value * base.powf(exponent.value - 1.0));
        Self { value, slope: by_base.slope + exponent.through(value, value * base.ln()).slope }
    }
}

/// What the names in an expression stand for.
pub trait Environment {
    /// A parameter.
    fn name(&self, name: &str) -> Result<Dual, Diagnostic>;

    /// A voltage or current.
    fn probe(&self, _: &Probe) -> Result<Dual, Diagnostic> {
        refuse!("the value depends on a voltage or a current")
    }

    /// A function that the netlist defines, if it does.
    fn call(&self, name: &str, arguments: &[Dual]) -> Option<Result<Dual, Diagnostic>>;
}

impl Expression {
    /// Evaluates as the dialect would.
    pub fn evaluate(&self, environment: &dyn Environment) -> Result<Dual, Diagnostic> {
        let mut stack: Vec<Dual> = Vec::new();
        for item in &self.items {
            let value = match item {
                Item::Number(number) => number.value.into(),
                Item::Name(name) => environment.name(name)?,
                Item::Probe(probe) => environment.probe(probe)?,
                Item::Apply(name, count) => {
                    let arguments = stack.split_off(stack.len().saturating_sub(*count));
                    match environment.call(name, &arguments).or_else(|| apply(name, &arguments, self.dialect).map(Ok)) {
                        Some(result) => result?,
                        None => refuse!(
                            "`{name}` with {count} arguments cannot be evaluated by the rules of {}",
                            self.dialect
                        ),
                    }
                }
            };
            stack.push(value);
        }
        Ok(stack.pop().unwrap_or_default())
    }
}

fn truth(condition: bool) -> Dual {
    f64::from(condition).into()
}

fn is_true(x: Dual, dialect: Dialect) -> bool {
    if dialect == Ltspice { x.value > 0.5 } else { x.value != 0.0 }
}

fn apply(name: &str, arguments: &[Dual], dialect: Dialect) -> Option<Dual> {
    match (name, arguments) {
        (_, &[x]) => unary(name, x, dialect),
        (_, &[x, y]) => binary(name, x, y, dialect),
        ("?:", &[condition, yes, no]) if dialect == Ngspice => Some(if is_true(condition, dialect) { yes } else { no }),
        ("if", &[condition, yes, no]) if dialect != Ngspice => Some(if is_true(condition, dialect) { yes } else { no }),
        ("limit", &[x, low, high]) if dialect != Ngspice => {
            binary("min", binary("max", x, low, dialect)?, high, dialect)
        }
        ("pwl", [x, points @ ..]) if dialect == Ngspice => {
            let points = points.as_chunks::<2>().0;
            let k = points.partition_point(|point| point[0].value < x.value).min(points.len().checked_sub(1)?).max(1);
            let ([x0, y0], [x1, y1]) = (points.get(k - 1)?.map(|own| own.value), points.get(k)?.map(|own| own.value));
            Some(x.through(y0 + (y1 - y0) * (x.value - x0) / (x1 - x0), (y1 - y0) / (x1 - x0)))
        }
        _ => None,
    }
}

fn unary(name: &str, x: Dual, dialect: Dialect) -> Option<Dual> {
    let v = x.value;
    let (value, derivative) = match name {
        "+" => (v, 1.0),
        "-" => (-v, -1.0),
        "!" | "~" => return Some(truth(!is_true(x, dialect))),
        "abs" => (v.abs(), v.signum()),
        "sqrt" => (v.sqrt(), 0.5 / v.sqrt()),
        "exp" => (v.exp(), v.exp()),
        "log" | "ln" => (v.ln(), 1.0 / v),
        "log10" => (v.log10(), std::f64::consts::LOG10_E / v),
        "sin" => (v.sin(), v.cos()),
        "cos" => (v.cos(), -v.sin()),
        "tan" => (v.tan(), v.cos().powi(-2)),
        "atan" | "arctan" => (v.atan(), 1.0 / (1.0 + v * v)),
        "sinh" => (v.sinh(), v.cosh()),
        "cosh" => (v.cosh(), v.sinh()),
        "tanh" => (v.tanh(), v.cosh().powi(-2)),
        "sgn" => (f64::from(v > 0.0) - f64::from(v < 0.0), 0.0),
        "floor" => (v.floor(), 0.0),
        "ceil" => (v.ceil(), 0.0),
        "int" => (v.trunc(), 0.0),
        "nint" => (v.round(), 0.0),
        "u" => (f64::from(v > 0.0), 0.0),
        "uramp" => (v.max(0.0), f64::from(v > 0.0)),
        _ => return None,
    };
    Some(x.through(value, derivative))
}

fn binary(name: &str, x: Dual, y: Dual, dialect: Dialect) -> Option<Dual> {
    let (a, b) = (x.value, y.value);
    Some(match name {
        "+" => Dual { value: a + b, slope: x.slope + y.slope },
        "-" => Dual { value: a - b, slope: x.slope - y.slope },
        "*" => Dual { value: a * b, slope: x.slope * b + a * y.slope },
        "/" => Dual { value: a / b, slope: (x.slope - a / b * y.slope) / b },
        "%" => x.through(a % b, 1.0),
        "^" if dialect != Ngspice => truth(is_true(x, dialect) != is_true(y, dialect)),
        "^" | "**" | "pow" => x.power(y, dialect != Ngspice && b.abs() % 2.0 == 1.0),
        "pwr" => x.power(y, dialect == Ngspice),
        "pwrs" if dialect != Ngspice => x.power(y, true),
        // At a corner the slope is the mean of both sides, so that two pieces which meet there add up.
        "min" | "max" if a == b => Dual { value: a, slope: (x.slope + y.slope) / 2.0 },
        "min" | "max" if (a < b) == (name == "min") => x,
        "min" | "max" => y,
        "<" => truth(a < b),
        ">" => truth(a > b),
        "<=" => truth(a <= b),
        ">=" => truth(a >= b),
        "==" => truth(a == b),
        "!=" => truth(a != b),
        "&" | "&&" => truth(is_true(x, dialect) && is_true(y, dialect)),
        "|" | "||" => truth(is_true(x, dialect) || is_true(y, dialect)),
        _ => return None,
    })
}
