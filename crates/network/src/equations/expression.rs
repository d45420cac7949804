//! Expression trees.

use super::Parameter;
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
    /// One variable less another, which may be [`GROUND`](super::GROUND).
    Variable(String, String),
    /// The circuit's, in °C.
    Temperature,
    /// Two values and what is done with them.
    Binary(Box<Self>, Operator, Box<Self>),
    /// A function of the equations, or `ABS`, `EXP`, `MAX`, `MIN`, `SGN` or `SQRT`.
    Call(String, Vec<Self>),
    /// A condition, the value where it holds, and the value where not.
    If(Box<[Self; 3]>),
}

/// An operator between two values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Operator {
    Less,
    Plus,
    Minus,
    Times,
    Over,
}

impl Expression {
    /// With each leaf for which `by` has another expression replaced by that.
    pub fn replaced(&self, by: &mut impl FnMut(&Self) -> Option<Self>) -> Self {
        match self {
            Self::Binary(left, operator, right) => left.replaced(by).simplified(*operator, right.replaced(by)),
            Self::Call(name, all) => Self::Call(name.clone(), all.iter().map(|own| own.replaced(by)).collect()),
            Self::If(parts) => Self::If(Box::new(parts.each_ref().map(|own| own.replaced(by)))),
            leaf => by(leaf).unwrap_or_else(|| leaf.clone()),
        }
    }

    /// Its numbers, parameters, names and variables.
    pub fn leaves(&self) -> Vec<Self> {
        let mut leaves = Vec::new();
        self.replaced(&mut |leaf| {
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

    pub(super) fn choice(self, operator: Operator, other: impl Into<Self>, yes: Self, no: Self) -> Self {
        Self::If(Box::new([Self::Binary(self.into(), operator, other.into().into()), yes, no]))
    }

    /// a₀ + x·(a₁ + x·(…))
    pub(super) fn polynomial(coefficients: &[f64], x: &Self) -> Self {
        match coefficients {
            [] => 0.0.into(),
            [only] => (*only).into(),
            [first, last] => Self::from(*first) + Self::from(*last) * x.clone(),
            // A product of x with itself is cheaper to differentiate than one more level.
            [0.0, 0.0, rest @ ..] => x.clone() * x.clone() * Self::polynomial(rest, x),
            [first, rest @ ..] => Self::from(*first) + x.clone() * Self::polynomial(rest, x),
        }
    }

    /// Without what changes nothing, and with a minus in place of a negative term.
    fn simplified(self, operator: Operator, other: Self) -> Self {
        use Operator::{Minus, Over, Plus, Times};
        let opposite = if operator == Plus { Minus } else { Plus };
        match (self, operator, other) {
            (kept, Plus | Minus, Self::Number(0.0)) | (kept, Times | Over, Self::Number(1.0)) => kept,
            (Self::Number(0.0), Plus, kept) | (Self::Number(1.0), Times, kept) => kept,
            (Self::Number(0.0), Times, _) => 0.0.into(),
            (left, Plus | Minus, Self::Number(right)) if right < 0.0 => left.simplified(opposite, (-right).into()),
            (left, Plus | Minus, Self::Binary(factor, Times, x)) => match *factor {
                Self::Number(own) if own < 0.0 => left.simplified(opposite, Self::from(-own) * *x),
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

macro_rules! operators {
    ($($trait:ident $method:ident $operator:ident),*) => {$(
        impl<T: Into<Expression>> $trait<T> for Expression {
            type Output = Self;

            fn $method(self, other: T) -> Self {
                self.simplified(Operator::$operator, other.into())
            }
        }
    )*};
}

impl std::iter::Sum for Expression {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(0.0.into(), Add::add)
    }
}

operators!(Add add Plus, Sub sub Minus, Mul mul Times, Div div Over);
