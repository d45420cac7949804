//! The parameters and functions that an instance knows.

use crate::expression::{Dual, Environment, Expression};
use crate::{Card, Dialect};
use scspice_common::{Diagnostic, refuse};
use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

/// Of parameters or functions that are defined by one another.
const DEEPEST: usize = 128;
const MOST_CALLS: usize = 1_000_000;

/// The name, arguments and body of `.func f(a, b) {…}`.
pub(crate) fn function(card: &Card) -> Option<(String, (Vec<String>, &str))> {
    signature(&card.text[card.label().len()..])
        .map(|(name, arguments, body)| (name, (arguments, body.trim_start_matches([' ', '\t', '=']))))
}

/// Splits `f(a, b) rest`.
pub(crate) fn signature(text: &str) -> Option<(String, Vec<String>, &str)> {
    let (name, rest) = text.split_once('(')?;
    let (arguments, rest) = rest.split_once(')')?;
    let arguments =
        arguments.split(',').map(|argument| argument.trim().to_lowercase()).filter(|argument| !argument.is_empty());
    Some((name.trim().to_lowercase(), arguments.collect(), rest))
}

#[derive(Default)]
struct Budget {
    depth: Cell<usize>,
    calls: Cell<usize>,
}

/// Parameters, each evaluated when first asked for, so that their order does not matter.
#[derive(Default)]
pub struct Scope<'a> {
    parent: Option<Rc<Scope<'a>>>,
    dialect: Dialect,
    temperature: f64,
    /// Each one's text, and whether the caller wrote it.
    texts: HashMap<&'a str, (&'a str, bool)>,
    values: RefCell<HashMap<String, f64>>,
    functions: HashMap<String, (Vec<String>, &'a str)>,
    budget: Rc<Budget>,
}

impl<'a> Scope<'a> {
    pub(crate) fn top(dialect: Dialect, temperature: f64) -> Self {
        Self { dialect, temperature, ..Self::default() }
    }

    pub(crate) fn within(caller: &Rc<Self>) -> Self {
        Self {
            parent: Some(caller.clone()),
            budget: caller.budget.clone(),
            ..Self::top(caller.dialect, caller.temperature)
        }
    }

    /// Takes what a `.param` or a `.func` defines.
    pub(crate) fn declare(&mut self, card: &'a Card) {
        match card.name.as_str() {
            ".param" | ".params" => self.define(&card.assignments, false),
            ".func" => self.functions.extend(function(card)),
            _ => {}
        }
    }

    pub(crate) fn define(&mut self, assignments: &'a [(String, String)], by_caller: bool) {
        for (key, text) in assignments {
            match signature(key) {
                Some((name, arguments, _)) => drop(self.functions.insert(name, (arguments, text))),
                None => drop(self.texts.insert(key, (text, by_caller))),
            }
        }
    }

    /// The finite value of an expression.
    pub fn number(&self, text: &str) -> Result<f64, Diagnostic> {
        let value = self.evaluate(text, self)?.value;
        if value.is_finite() {
            Ok(value)
        } else {
            refuse!("`{}` is not a finite number", scspice_common::text::excerpt(text))
        }
    }

    fn evaluate(&self, text: &str, environment: &dyn Environment) -> Result<Dual, Diagnostic> {
        let Budget { depth, calls } = &*self.budget;
        calls.set(if depth.get() == 0 { 0 } else { calls.get() + 1 + text.len() / 16 });
        if depth.get() > DEEPEST || calls.get() > MOST_CALLS {
            refuse!("parameters or functions are defined in a cycle, or nest past the limit of {DEEPEST}");
        }
        depth.set(depth.get() + 1);
        let result = Expression::parse(text, self.dialect).and_then(|expression| expression.evaluate(environment));
        depth.set(depth.get() - 1);
        result
    }
}

impl Environment for Scope<'_> {
    fn name(&self, name: &str) -> Result<Dual, Diagnostic> {
        if let Some(&value) = self.values.borrow().get(name) {
            return Ok(value.into());
        }
        let value = match (self.texts.get(name), &self.parent) {
            (Some(&(text, true)), Some(caller)) => caller.number(text)?,
            (Some(&(text, _)), _) => self.number(text)?,
            (None, Some(parent)) => return parent.name(name),
            (None, None) if name == "pi" => std::f64::consts::PI,
            (None, None) if name == self.dialect.rules().temperature_name => self.temperature,
            (None, None) => refuse!("undefined parameter `{name}`"),
        };
        self.values.borrow_mut().insert(name.to_owned(), value);
        Ok(value.into())
    }

    fn call(&self, name: &str, arguments: &[Dual]) -> Option<Result<Dual, Diagnostic>> {
        match self.functions.get(name) {
            Some((names, body)) if names.len() == arguments.len() => {
                Some(self.evaluate(body, &Arguments { scope: self, names, arguments }))
            }
            _ => self.parent.as_ref()?.call(name, arguments),
        }
    }
}

struct Arguments<'s> {
    scope: &'s dyn Environment,
    names: &'s [String],
    arguments: &'s [Dual],
}

impl Environment for Arguments<'_> {
    fn name(&self, name: &str) -> Result<Dual, Diagnostic> {
        self.names.iter().position(|own| own == name).map_or_else(|| self.scope.name(name), |k| Ok(self.arguments[k]))
    }

    fn call(&self, name: &str, arguments: &[Dual]) -> Option<Result<Dual, Diagnostic>> {
        self.scope.call(name, arguments)
    }
}
