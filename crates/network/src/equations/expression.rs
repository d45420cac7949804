//! Expression trees.

use super::parameter::Parameter;
use super::variables::GROUND;
use scspice_common::units::round_to_digits;
use std::ops::{Add, Div, Mul, Sub};

/// A formula, in no language.
#[derive(Clone, Debug, PartialEq)]
pub enum Expression {
    /// A number.
    Number(f64),
    /// What the user sets.
    Parameter(Parameter),
    /// A constant of the equations, or a function's argument.
    Name(String),
    /// One variable less another, which may be [`GROUND`].
    Variable(String, String),
    /// The circuit's temperature, in °C.
    Temperature,
    /// Two operands and the operator between them.
    Binary(Box<Self>, Operator, Box<Self>),
    /// A call of a function of the equations, or of `ABS`, `CEIL`, `EXP`, `MAX`, `MIN`, `SGN` or `SQRT`.
    Call(String, Vec<Self>),
    /// A condition, the value where it holds, and the value where it does not.
    If(Box<[Self; 3]>),
}

/// An operator between two values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    /// The comparison a < b.
    Less,
    /// The sum a + b.
    Plus,
    /// The difference a − b.
    Minus,
    /// The product a·b.
    Times,
    /// The quotient a/b.
    Over,
}

/// The value of a variable against the ground.
pub fn value_of(variable: &str) -> Expression {
    Expression::Variable(variable.into(), GROUND.into())
}

/// The square of a variable's value.
pub fn square_of(variable: &str) -> Expression {
    value_of(variable) * value_of(variable)
}

/// A number with nine significant digits, which is enough for a value that is exact.
pub fn literal(value: f64) -> Expression {
    round_to_digits(value, 9).into()
}

impl Expression {
    /// The expression with each leaf replaced by what `replacement` gives for it, if it gives anything.
    pub fn replace_leaves(&self, replacement: &mut impl FnMut(&Self) -> Option<Self>) -> Self {
        match self {
            Self::Binary(left, operator, right) => {
                left.replace_leaves(replacement).combine(*operator, right.replace_leaves(replacement))
            }
            Self::Call(name, arguments) => Self::Call(
                name.clone(),
                arguments.iter().map(|argument| argument.replace_leaves(replacement)).collect(),
            ),
            Self::If(operands) => {
                Self::If(Box::new(operands.each_ref().map(|operand| operand.replace_leaves(replacement))))
            }
            leaf => replacement(leaf).unwrap_or_else(|| leaf.clone()),
        }
    }

    /// The expression with each call replaced by what `replacement` gives for its name and arguments, if anything.
    pub fn replace_calls(&self, replacement: &impl Fn(&str, &[Self]) -> Option<Self>) -> Self {
        match self {
            Self::Binary(left, operator, right) => {
                left.replace_calls(replacement).combine(*operator, right.replace_calls(replacement))
            }
            Self::Call(name, arguments) => {
                let arguments = Vec::from_iter(arguments.iter().map(|argument| argument.replace_calls(replacement)));
                replacement(name, &arguments).unwrap_or_else(|| Self::Call(name.clone(), arguments))
            }
            Self::If(operands) => {
                Self::If(Box::new(operands.each_ref().map(|operand| operand.replace_calls(replacement))))
            }
            leaf => leaf.clone(),
        }
    }

    /// The expression times a factor, which is taken into its leading number if it has one.
    pub(super) fn scaled(self, factor: f64) -> Self {
        match self {
            _ if factor == 1.0 => self,
            Self::Number(value) => literal(value * factor),
            Self::Binary(left, operator @ (Operator::Times | Operator::Over), right) => {
                Self::Binary(left.scaled(factor).into(), operator, right)
            }
            other => Self::from(factor) * other,
        }
    }

    /// The numbers, parameters, names and variables in the expression.
    pub fn leaves(&self) -> Vec<Self> {
        let mut leaves = Vec::new();
        self.replace_leaves(&mut |leaf| {
            leaves.push(leaf.clone());
            None
        });
        leaves
    }

    pub(super) fn name(name: &str) -> Self {
        Self::Name(name.into())
    }

    pub(super) fn call(function: &str, argument: Self) -> Self {
        Self::Call(function.into(), vec![argument])
    }

    /// The conditional that is `if_true` where `value` < `limit`, and `if_false` elsewhere.
    pub(super) fn if_less(value: Self, limit: f64, if_true: Self, if_false: Self) -> Self {
        let condition = Self::Binary(Box::new(value), Operator::Less, Box::new(limit.into()));
        Self::If(Box::new([condition, if_true, if_false]))
    }

    /// A polynomial in Horner's form: a₀ + x·(a₁ + x·(…))
    pub(super) fn polynomial(coefficients: &[f64], x: &Self) -> Self {
        match coefficients {
            [] => 0.0.into(),
            [only] => (*only).into(),
            [first, last] => Self::from(*first) + Self::from(*last) * x.clone(),
            // A product of x with itself is cheaper to differentiate than one more level.
            [0.0, 0.0, rest @ ..] => x.clone() * x.clone() * Self::polynomial(rest, x),
            // A subtraction is cheaper to evaluate and to differentiate than a negative number.
            [first, rest @ ..] if *first != 0.0 && rest[0] < 0.0 => {
                Self::from(*first) - x.clone() * Self::polynomial(&Vec::from_iter(rest.iter().map(|a| -a)), x)
            }
            [first, rest @ ..] => Self::from(*first) + x.clone() * Self::polynomial(rest, x),
        }
    }

    /// Joins two operands. It drops what changes nothing, and subtracts in place of adding a negative term.
    fn combine(self, operator: Operator, other: Self) -> Self {
        use Operator::{Minus, Over, Plus, Times};
        let opposite = if operator == Plus { Minus } else { Plus };
        match (self, operator, other) {
            (kept, Plus | Minus, Self::Number(0.0)) | (kept, Times | Over, Self::Number(1.0)) => kept,
            (Self::Number(0.0), Plus, kept) | (Self::Number(1.0), Times, kept) => kept,
            (Self::Number(0.0), Times | Over, _) => 0.0.into(),
            (left, Plus | Minus, Self::Number(right)) if right < 0.0 => left.combine(opposite, (-right).into()),
            (left, Plus | Minus, Self::Binary(factor, Times, x)) => match *factor {
                Self::Number(coefficient) if coefficient < 0.0 => left.combine(opposite, Self::from(-coefficient) * *x),
                _ => Self::Binary(left.into(), operator, Self::Binary(factor, Times, x).into()),
            },
            (left, _, right) => Self::Binary(left.into(), operator, right.into()),
        }
    }
}

impl From<f64> for Expression {
    fn from(value: f64) -> Self {
        Self::Number(value)
    }
}

impl From<Parameter> for Expression {
    fn from(parameter: Parameter) -> Self {
        Self::Parameter(parameter)
    }
}

impl std::iter::Sum for Expression {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(0.0.into(), Add::add)
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident $operator:ident),*) => {$(
        impl<T: Into<Expression>> $trait<T> for Expression {
            type Output = Self;

            fn $method(self, other: T) -> Self {
                self.combine(Operator::$operator, other.into())
            }
        }
    )*};
}

operators!(Add add Plus, Sub sub Minus, Mul mul Times, Div div Over);
