//! What each operator and function means in each dialect.

use super::{Expression, Item, Probe};
use crate::rules::{Conditional, Rules, Truth};
use scspice_common::{Diagnostic, refuse};

/// A value and its derivative by one chosen variable.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Dual {
    /// The value.
    pub value: f64,
    /// The derivative of the value by the chosen variable.
    pub slope: f64,
}

impl From<f64> for Dual {
    fn from(value: f64) -> Self {
        Self { value, slope: 0.0 }
    }
}

impl Dual {
    /// f(self) by the chain rule, given the value of f and of its derivative there.
    fn chain(self, value: f64, derivative: f64) -> Self {
        Self { value, slope: if self.slope == 0.0 { 0.0 } else { derivative * self.slope } }
    }

    /// sign·|self|^exponent
    fn power(self, exponent: Self, base_sign: BaseSign) -> Self {
        let sign = match base_sign {
            BaseSign::Kept => self.value.signum(),
            BaseSign::Dropped => 1.0,
        };
        let base = self.value.abs();
        let value = sign * base.powf(exponent.value);
        let by_base = self.chain(value, sign * self.value.signum() * exponent.value * base.powf(exponent.value - 1.0));
        let by_exponent = exponent.chain(value, value * base.ln());
        Self { value, slope: by_base.slope + by_exponent.slope }
    }
}

/// Whether a power of a negative base is negative.
#[derive(Clone, Copy)]
enum BaseSign {
    Kept,
    Dropped,
}

/// What the names in an expression stand for.
pub trait Environment {
    /// The value of a parameter, whose name is in lower case.
    fn name(&self, name: &str) -> Result<Dual, Diagnostic>;

    /// The value of a voltage or current.
    fn probe(&self, _: &Probe) -> Result<Dual, Diagnostic> {
        refuse!("the value depends on a voltage or a current")
    }

    /// The result of a function that the netlist defines; `None` if it defines no such function.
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
                    let built_in = || apply(name, &arguments, self.dialect.rules()).map(Ok);
                    match environment.call(name, &arguments).or_else(built_in) {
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

fn from_bool(condition: bool) -> Dual {
    f64::from(condition).into()
}

fn is_true(x: Dual, rules: &Rules) -> bool {
    match rules.truth {
        Truth::NonZero => x.value != 0.0,
        Truth::AboveHalf => x.value > 0.5,
    }
}

/// The result of a built-in operator or function; `None` if the dialect has no such one.
fn apply(name: &str, arguments: &[Dual], rules: &Rules) -> Option<Dual> {
    let conditional = match rules.conditional {
        Conditional::Operator => "?:",
        Conditional::Function => "if",
    };
    match (name, arguments) {
        (_, &[x]) => unary(name, x, rules),
        (_, &[x, y]) => binary(name, x, y, rules),
        (_, &[condition, yes, no]) if name == conditional => Some(if is_true(condition, rules) { yes } else { no }),
        ("limit", &[x, low, high]) if rules.limit_clamps => binary("min", binary("max", x, low, rules)?, high, rules),
        ("pwl", [x, points @ ..]) if rules.has_pwl_function => piecewise_linear(*x, points.as_chunks().0),
        _ => None,
    }
}

/// y₀ + (y₁ − y₀)·(x − x₀)/(x₁ − x₀) on the piece that holds x. The first and the last piece go on beyond the points.
fn piecewise_linear(x: Dual, points: &[[Dual; 2]]) -> Option<Dual> {
    let last = points.len().checked_sub(1)?;
    let upper = points.partition_point(|[point_x, _]| point_x.value < x.value).min(last).max(1);
    let [x0, y0] = points.get(upper - 1)?.map(|coordinate| coordinate.value);
    let [x1, y1] = points.get(upper)?.map(|coordinate| coordinate.value);
    Some(x.chain(y0 + (y1 - y0) * (x.value - x0) / (x1 - x0), (y1 - y0) / (x1 - x0)))
}

fn unary(name: &str, x: Dual, rules: &Rules) -> Option<Dual> {
    let v = x.value;
    let (value, derivative) = match name {
        "+" => (v, 1.0),
        "-" => (-v, -1.0),
        "!" | "~" => return Some(from_bool(!is_true(x, rules))),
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
    Some(x.chain(value, derivative))
}

fn binary(name: &str, x: Dual, y: Dual, rules: &Rules) -> Option<Dual> {
    let (a, b) = (x.value, y.value);
    Some(match name {
        "+" => Dual { value: a + b, slope: x.slope + y.slope },
        "-" => Dual { value: a - b, slope: x.slope - y.slope },
        "*" => Dual { value: a * b, slope: x.slope * b + a * y.slope },
        "/" => Dual { value: a / b, slope: (x.slope - a / b * y.slope) / b },
        "%" => x.chain(a % b, 1.0),
        "^" if rules.caret_is_xor => from_bool(is_true(x, rules) != is_true(y, rules)),
        "^" | "**" | "pow" if rules.odd_power_keeps_sign && b.abs() % 2.0 == 1.0 => x.power(y, BaseSign::Kept),
        "pwr" if rules.pwr_keeps_sign => x.power(y, BaseSign::Kept),
        "pwrs" if rules.has_pwrs => x.power(y, BaseSign::Kept),
        "^" | "**" | "pow" | "pwr" => x.power(y, BaseSign::Dropped),
        // At a corner the slope is the mean of both sides, so that two pieces which meet there add up.
        "min" | "max" if a == b => Dual { value: a, slope: (x.slope + y.slope) / 2.0 },
        "min" | "max" if (a < b) == (name == "min") => x,
        "min" | "max" => y,
        "<" => from_bool(a < b),
        ">" => from_bool(a > b),
        "<=" => from_bool(a <= b),
        ">=" => from_bool(a >= b),
        "==" => from_bool(a == b),
        "!=" => from_bool(a != b),
        "&" | "&&" => from_bool(is_true(x, rules) && is_true(y, rules)),
        "|" | "||" => from_bool(is_true(x, rules) || is_true(y, rules)),
        _ => return None,
    })
}
