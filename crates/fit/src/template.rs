//! A model whose parameters are unknowns.

use crate::options::Limit;
use scspice_cell::{Cell, Key, Law, Model, REFERENCE_TEMPERATURE, Role, Span};
use scspice_common::units::{self, round_to_digits};
use scspice_common::{Diagnostic, refuse};

/// Temperature enters in this many kelvin, so that its coefficient is of order one.
const KELVIN_SCALE: f64 = 50.0;

/// ln of the largest factor on a law over [`KELVIN_SCALE`], just within what a cell may have.
const STEEPEST_HEAT: f64 = 12.0;
/// An unknown may move this many times from its start, either way.
const REACH: f64 = 1e7;
/// No real arc is flatter.
const LEAST_EXPONENT: f64 = 0.2;

/// What physics suggests of a parameter's logarithm.
#[derive(Clone, Copy, Debug)]
pub struct Prior {
    pub mean: f64,
    pub deviation: f64,
    /// The means that would be as easy to defend, each way.
    pub plausible: [f64; 2],
}

/// A factor that is exponential in voltage.
#[derive(Clone, Copy, Debug)]
pub struct VoltageSlope {
    /// ln of the factor over the whole span.
    pub log: f64,
    /// Where the factor is 1, as a share of the span. Near the data, the tilt does not trade against the value.
    pub pivot: f64,
    /// Of `log`.
    pub bounds: (f64, f64),
}

/// A parameter: Bernstein weights in voltage, fitted as logarithms so that it is positive from 0 V to the rating.
#[derive(Clone, Debug)]
pub struct Parameter {
    pub logs: Vec<f64>,
    pub tilt: Option<VoltageSlope>,
    /// ln of the factor over [`KELVIN_SCALE`].
    pub heat: Option<f64>,
    /// Of each logarithm.
    pub bounds: (f64, f64),
    pub prior: Option<Prior>,
    /// A law that is not fitted.
    pub fixed: Option<Law>,
}

impl Parameter {
    pub fn free(key: Key, value: f64) -> Self {
        let (low, high) = match key.role() {
            Role::Exponent => (LEAST_EXPONENT.ln(), 0.0),
            _ => ((value / REACH).max(1e-14).ln(), (value * REACH).min(1e17).ln()),
        };
        Self {
            logs: vec![value.ln().max(low).min(high)],
            tilt: None,
            heat: None,
            bounds: (low, high),
            prior: None,
            fixed: None,
        }
    }

    pub fn fixed(law: Law) -> Self {
        Self { logs: Vec::new(), tilt: None, heat: None, bounds: (0.0, 0.0), prior: None, fixed: Some(law) }
    }

    /// Expects a value to within a factor exp(`deviation`). Either of the `plausible` ones could be expected too.
    pub fn expecting(&self, value: f64, deviation: f64, plausible: [f64; 2]) -> Self {
        Self { prior: Some(Prior { mean: value.ln(), deviation, plausible: plausible.map(f64::ln) }), ..self.clone() }
    }

    /// With a lower bound.
    pub fn at_least(&self, value: f64) -> Self {
        let (low, high) = (value.ln(), self.bounds.1.max(value.ln()));
        Self { logs: self.logs.iter().map(|log| log.max(low)).collect(), bounds: (low, high), ..self.clone() }
    }

    /// With an upper bound.
    pub fn at_most(&self, value: f64) -> Self {
        let (low, high) = (self.bounds.0.min(value.ln()), value.ln());
        Self { logs: self.logs.iter().map(|log| log.min(high)).collect(), bounds: (low, high), ..self.clone() }
    }

    /// The same law with another number of terms: exactly for more, and roughly for fewer.
    pub fn widened(&self, terms: usize, thermal: bool) -> Self {
        if self.fixed.is_some() {
            return self.clone();
        }
        let mut old = self.logs.clone();
        // Raising a Bernstein polynomial's degree to n: wₖ = (k·wₖ₋₁ + (n − k)·wₖ) / n
        for degree in old.len()..terms {
            let weight = |k: usize| old[k.min(degree - 1)].exp();
            let raised =
                |k: usize| (k as f64 * weight(k.saturating_sub(1)) + (degree - k) as f64 * weight(k)) / degree as f64;
            old = (0..=degree).map(|k| raised(k).ln()).collect();
        }
        let last = old.len() - 1;
        let between = |k: usize| {
            let position = if terms == 1 { last as f64 / 2.0 } else { (k * last) as f64 / (terms - 1) as f64 };
            old[position as usize]
                + position.fract() * (old[(position as usize + 1).min(last)] - old[position as usize])
        };
        Self { logs: (0..terms).map(between).collect(), heat: self.heat.or(thermal.then_some(0.0)), ..self.clone() }
    }

    pub fn unknowns(&self) -> impl Iterator<Item = f64> {
        self.logs.iter().copied().chain(self.tilt.map(|tilt| tilt.log)).chain(self.heat)
    }

    /// The slot with its unknowns taken from an iterator.
    fn with(&self, unknowns: &mut impl Iterator<Item = f64>) -> Self {
        let logs = unknowns.take(self.logs.len()).collect();
        Self {
            logs,
            tilt: self.tilt.and_then(|tilt| Some(VoltageSlope { log: unknowns.next()?, ..tilt })),
            heat: self.heat.and_then(|_| unknowns.next()),
            ..self.clone()
        }
    }

    /// The value at one condition. Pushes ∂value/∂unknown for each unknown.
    pub fn value(&self, span: Span, voltage: f64, temperature: f64, partials: &mut Vec<f64>) -> f64 {
        if let Some(law) = &self.fixed {
            return law.at(span.clamp(voltage), temperature);
        }
        let (tilt, pivot) = self.tilt.map_or((0.0, 0.0), |tilt| (tilt.log, tilt.pivot));
        let (position, warmer) =
            (span.clamp(voltage) / span.high - pivot, (temperature - REFERENCE_TEMPERATURE) / KELVIN_SCALE);
        let (shift, first) = (tilt * position + self.heat.unwrap_or(0.0) * warmer, partials.len());
        partials.extend(
            span.bernstein(self.logs.len(), voltage)
                .iter()
                .zip(&self.logs)
                .map(|(basis, log)| basis * (log + shift).exp()),
        );
        let value: f64 = partials[first..].iter().sum();
        partials.extend(self.tilt.map(|_| value * position).into_iter().chain(self.heat.map(|_| value * warmer)));
        value
    }

    pub fn law(&self, span: Span) -> Law {
        let (tilt, pivot) = self.tilt.map_or((0.0, 0.0), |tilt| (tilt.log, tilt.pivot));
        self.fixed.clone().unwrap_or_else(|| Law {
            per_volt: tilt / span.high,
            per_kelvin: self.heat.unwrap_or(0.0) / KELVIN_SCALE,
            ..Law::from_bernstein(span, &self.logs.iter().map(|log| (log - tilt * pivot).exp()).collect::<Vec<_>>())
        })
    }
}

#[derive(Clone, Debug)]
pub struct Template {
    /// For the ranking.
    pub label: String,
    pub model: Model<Parameter>,
    pub span: Span,
}

impl Template {
    /// Every value free.
    pub fn new(label: impl Into<String>, values: &Model<f64>, span: Span) -> Self {
        Self { label: label.into(), model: values.map(|key, &value| Parameter::free(key, value)), span }
    }

    pub fn changed(&self, change: impl FnMut(Key, &Parameter) -> Parameter) -> Self {
        Self { label: self.label.clone(), model: self.model.map(change), span: self.span }
    }

    /// Every value held as it is.
    pub fn of(cell: &Cell) -> Self {
        let model = cell.model().map(|_, law| Parameter::fixed(law.clone()));
        Self { label: cell.name().into(), model, span: cell.rated_span() }
    }

    pub fn unknowns(&self) -> Vec<f64> {
        self.model.parameters().into_iter().flat_map(|(_, slot)| slot.unknowns()).collect()
    }

    pub fn with(&self, unknowns: &[f64]) -> Self {
        let mut unknowns = unknowns.iter().copied();
        self.changed(|_, slot| slot.with(&mut unknowns))
    }

    pub fn bounds(&self) -> Vec<(f64, f64)> {
        let of = |slot: &Parameter| {
            std::iter::repeat_n(slot.bounds, slot.logs.len())
                .chain(slot.tilt.map(|tilt| tilt.bounds))
                .chain(slot.heat.map(|_| (-STEEPEST_HEAT, STEEPEST_HEAT)))
        };
        self.model.parameters().into_iter().flat_map(|(_, slot)| of(slot)).collect()
    }

    pub fn cell(&self, name: &str) -> Result<Cell, Diagnostic> {
        Cell::new(name, self.span.high, self.model.map(|_, slot| slot.law(self.span)))
    }

    /// The cell unchecked, for a trial.
    pub fn trial_cell(&self) -> Cell {
        Cell::trusted(self.span.high, self.model.map(|_, slot| slot.law(self.span)))
    }

    /// The cell with seven digits, unless its laws need more to stay physical.
    pub fn tidy_cell(&self, name: &str) -> Result<Cell, Diagnostic> {
        let tidy = |slot: &Parameter| {
            let (law, round) =
                (slot.law(self.span), |x: f64| if slot.fixed.is_some() { x } else { round_to_digits(x, 7) });
            Law {
                coefficients: law.coefficients.iter().map(|&a| round(a)).collect(),
                per_volt: round(law.per_volt),
                per_kelvin: round(law.per_kelvin),
                tc: law.tc,
            }
        };
        Cell::new(name, self.span.high, self.model.map(|_, slot| tidy(slot))).or_else(|_| self.cell(name))
    }

    /// Applies the user's fixed values and bounds. `None` if the model lacks one of those parameters.
    pub fn limited(&self, limits: &[Limit]) -> Result<Option<Self>, Diagnostic> {
        let mut template = self.clone();
        for Limit { name, ends } in limits {
            let Some((key, _)) = self.model.parameters().into_iter().find(|(key, _)| key.to_string() == *name) else {
                return Ok(None);
            };
            let most = if key.role() == Role::Exponent { 1.0 } else { 1e17 };
            let end = |text: &str, open| {
                if text.is_empty() {
                    Ok(open)
                } else {
                    units::parse(text, key.unit()).map_err(|error| error.about(name))
                }
            };
            let (low, high) = (end(&ends[0], 0.0)?, end(&ends[1], most)?);
            if !(0.0 <= low && low <= high && high <= most && (high > 0.0 || matches!(key.name, "ls" | "rs"))) {
                refuse!("{name}: a value is positive, an exponent is at most 1, and bounds run from low to high");
            }
            template = template.changed(|other, slot| match &slot.fixed {
                _ if other != key => slot.clone(),
                _ if low == high => Parameter::fixed(low.into()),
                fixed => {
                    let bounds = (low.max(high.min(1e-3) * 1e-11).ln(), high.ln());
                    let start = fixed.as_ref().map_or(slot.clone(), |law| Parameter::free(key, law.nominal(0.0)));
                    Parameter {
                        logs: start.logs.iter().map(|log| log.clamp(bounds.0, bounds.1)).collect(),
                        bounds,
                        ..start
                    }
                }
            });
        }
        Ok(Some(template))
    }
}
