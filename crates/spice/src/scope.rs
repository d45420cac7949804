//! The parameters and functions that an instance knows.

use crate::expression::{Dual, Environment, Expression};
use crate::signature::Signature;
use crate::{Card, Dialect};
use scspice_common::{Diagnostic, refuse};
use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

/// How deep parameters and functions may be defined by one another.
const MAX_DEPTH: usize = 128;
const MAX_CALLS: usize = 1_000_000;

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
            ".func" => {
                if let Some((function, body)) = Signature::of_function(card) {
                    self.functions.insert(function.name, (function.arguments, body));
                }
            }
            _ => {}
        }
    }

    pub(crate) fn define(&mut self, assignments: &'a [(String, String)], by_caller: bool) {
        for (key, text) in assignments {
            if let Some(function) = Signature::parse(key) {
                self.functions.insert(function.name, (function.arguments, text));
            } else {
                self.texts.insert(key, (text, by_caller));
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
        if depth.get() > MAX_DEPTH || calls.get() > MAX_CALLS {
            refuse!("parameters or functions are defined in a cycle, or nest past the limit of {MAX_DEPTH}");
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
        self.names
            .iter()
            .position(|argument| argument == name)
            .map_or_else(|| self.scope.name(name), |k| Ok(self.arguments[k]))
    }

    fn call(&self, name: &str, arguments: &[Dual]) -> Option<Result<Dual, Diagnostic>> {
        self.scope.call(name, arguments)
    }
}
