//! A cell model whose parameters are still to be fitted.

use crate::options::ParameterLimit;
use crate::parameter::{Bounds, Parameter};
use scspice_cell::{Cell, Key, Law, Model, Role, Span};
use scspice_common::units::{self, round_to_digits};
use scspice_common::{Diagnostic, refuse};

/// A fitted value is written to the cell with this many significant digits.
const SIGNIFICANT_DIGITS: usize = 7;

/// A model structure with the present value, bounds and prior of each parameter.
#[derive(Clone, Debug)]
pub struct Template {
    /// The name under which the model appears in the ranking.
    pub label: String,
    pub model: Model<Parameter>,
    /// The voltages from 0 V to the rated voltage.
    pub span: Span,
}

impl Template {
    /// A template in which every parameter is free, and starts from its value in `guess`.
    pub fn all_free(label: impl Into<String>, guess: &Model<f64>, span: Span) -> Self {
        Self { label: label.into(), model: guess.map(|key, &value| Parameter::free(key, value)), span }
    }

    /// A template in which every parameter is fixed as the cell has it.
    pub fn all_fixed(cell: &Cell) -> Self {
        let model = cell.model().map(|_, law| Parameter::fixed(law.clone()));
        Self { label: cell.name().into(), model, span: cell.rated_span() }
    }

    pub fn map_parameters(&self, change: impl FnMut(Key, &Parameter) -> Parameter) -> Self {
        Self { label: self.label.clone(), model: self.model.map(change), span: self.span }
    }

    /// The values that the optimiser varies, parameter by parameter.
    pub fn unknowns(&self) -> Vec<f64> {
        self.model.parameters().into_iter().flat_map(|(_, parameter)| parameter.unknowns()).collect()
    }

    /// How many of the unknowns are terms of laws, which is all but one for each fitted value.
    pub fn law_terms(&self) -> usize {
        self.model.parameters().iter().map(|(_, parameter)| parameter.unknowns().count().saturating_sub(1)).sum()
    }

    /// The bounds of each of the [`Template::unknowns`].
    pub fn unknown_bounds(&self) -> Vec<Bounds> {
        self.model.parameters().into_iter().flat_map(|(_, parameter)| parameter.unknown_bounds()).collect()
    }

    /// The template with new values for its [`Template::unknowns`]. Any values beyond those are ignored.
    pub fn with_unknowns(&self, unknowns: &[f64]) -> Self {
        let mut unknowns = unknowns.iter().copied();
        self.map_parameters(|_, parameter| parameter.with_unknowns(&mut unknowns))
    }

    /// The value of each parameter at a voltage and the reference temperature.
    pub fn values_at(&self, voltage: f64) -> Model<f64> {
        self.model.map(|_, parameter| parameter.law(self.span).nominal(voltage))
    }

    /// The cell with the present values, or an error if it is not physical.
    pub fn cell(&self, name: &str) -> Result<Cell, Diagnostic> {
        Cell::new(name, self.span.high, self.model.map(|_, parameter| parameter.law(self.span)))
    }

    /// The cell with the present values, without the checks that would slow the optimiser down.
    pub fn unchecked_cell(&self) -> Cell {
        Cell::new_unchecked(self.span.high, self.model.map(|_, parameter| parameter.law(self.span)))
    }

    /// The cell with its fitted values rounded, unless its laws need more digits to stay physical.
    pub fn rounded_cell(&self, name: &str) -> Result<Cell, Diagnostic> {
        let rounded_law = |parameter: &Parameter| {
            let law = parameter.law(self.span);
            if parameter.fixed.is_some() {
                return law;
            }
            let round = |number: f64| round_to_digits(number, SIGNIFICANT_DIGITS);
            Law {
                coefficients: law.coefficients.iter().copied().map(round).collect(),
                per_volt: round(law.per_volt),
                per_kelvin: round(law.per_kelvin),
                tc: law.tc,
            }
        };
        let rounded = self.model.map(|_, parameter| rounded_law(parameter));
        Cell::new(name, self.span.high, rounded).or_else(|_| self.cell(name))
    }

    /// Applies the user's fixed values and bounds. The result is `None` if the model lacks one of those parameters.
    pub fn with_limits(&self, limits: &[ParameterLimit]) -> Result<Option<Self>, Diagnostic> {
        let mut template = self.clone();
        for limit in limits {
            let mut keys = self.model.parameters().into_iter().map(|(key, _)| key);
            let Some(limited_key) = keys.find(|key| key.to_string() == limit.name) else {
                return Ok(None);
            };
            let [low, high] = parse_limit(limit, limited_key)?;
            template = template.map_parameters(|key, parameter| {
                if key == limited_key { limited(key, parameter, low, high) } else { parameter.clone() }
            });
        }
        Ok(Some(template))
    }
}

/// The lowest and the highest value that a limit allows, in SI units.
fn parse_limit(limit: &ParameterLimit, key: Key) -> Result<[f64; 2], Diagnostic> {
    let name = &limit.name;
    let max_value = if key.role() == Role::Exponent { 1.0 } else { 1e17 };
    let parse_or = |text: &str, default| {
        if text.is_empty() { Ok(default) } else { units::parse(text, key.unit()).map_err(|error| error.about(name)) }
    };
    let (low, high) = (parse_or(&limit.low, 0.0)?, parse_or(&limit.high, max_value)?);
    let may_be_zero = matches!(key.name, "ls" | "rs");
    if !(0.0 <= low && low <= high && high <= max_value && (high > 0.0 || may_be_zero)) {
        refuse!("{name}: a value is positive, an exponent is at most 1, and bounds run from low to high");
    }
    Ok([low, high])
}

/// The parameter, fitted between `low` and `high`, or fixed if the two are equal.
fn limited(key: Key, parameter: &Parameter, low: f64, high: f64) -> Parameter {
    if low == high {
        return Parameter::fixed(low.into());
    }
    // A lower bound of zero has no logarithm, so a negligible value stands in for it.
    let bounds = Bounds { low: low.max(high.min(1e-3) * 1e-11).ln(), high: high.ln() };
    let free = match &parameter.fixed {
        Some(law) => Parameter::free(key, law.nominal(0.0)),
        None => parameter.clone(),
    };
    let log_weights = free.log_weights.iter().map(|log_weight| log_weight.clamp(bounds.low, bounds.high)).collect();
    Parameter { log_weights, bounds, ..free }
}
