//! A network whose values are being fitted, and its error as a least-squares problem.

use super::target::{Condition, Sample};
use crate::{Link, Network};
use scspice_cell::kinds::{branches, ladder};
use scspice_cell::{Complex64, Law, REFERENCE_TEMPERATURE, Rc, Span};
use scspice_common::least_squares::{DMatrix, DVector, NormalEquations, Problem};
use std::ops::Range;

/// Temperature enters in this many kelvin, so that its coefficient is of order one.
const KELVIN_SCALE: f64 = 50.0;

/// What follows the series resistor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// Pairs (r, c) in parallel.
    Branches,
    /// Pairs (r, c) as stages.
    Ladder,
    /// Pairs (r, tau) in series.
    Links,
}

/// The form of one element's law.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Form {
    /// Bernstein weights, fitted as logarithms so that the element is positive at any voltage.
    pub terms: usize,
    /// Whether a temperature coefficient follows them.
    pub thermal: bool,
}

impl Form {
    pub const CONSTANT: Self = Self { terms: 1, thermal: false };

    fn unknowns(self) -> usize {
        self.terms + usize::from(self.thermal)
    }
}

/// A series resistor, then pairs of elements.
#[derive(Clone, Debug)]
pub struct Candidate {
    pub shape: Shape,
    pub span: Span,
    pub forms: Vec<Form>,
    /// Every element's unknowns, one element after the other.
    pub unknowns: Vec<f64>,
    /// The largest relative error at the last fit.
    pub error: f64,
}

impl Candidate {
    pub fn new(shape: Shape, span: Span, values: &[f64]) -> Self {
        let unknowns = values.iter().map(|value| value.ln()).collect();
        Self { shape, span, forms: vec![Form::CONSTANT; values.len()], unknowns, error: f64::INFINITY }
    }

    pub fn pairs(&self) -> usize {
        self.forms.len() / 2
    }

    /// The elements that will need a behavioural source.
    pub fn varying(&self) -> Vec<usize> {
        (0..self.forms.len()).filter(|&k| self.forms[k] != Form::CONSTANT).collect()
    }

    /// Where an element's unknowns lie.
    pub fn range(&self, element: usize) -> Range<usize> {
        let start = self.forms[..element].iter().map(|form| form.unknowns()).sum();
        start..start + self.forms[element].unknowns()
    }

    pub fn law(&self, element: usize) -> Law {
        let (logs, rate) = self.unknowns[self.range(element)].split_at(self.forms[element].terms);
        let weights: Vec<f64> = logs.iter().map(|log| log.exp()).collect();
        Law {
            per_kelvin: rate.first().map_or(0.0, |rate| rate / KELVIN_SCALE),
            ..Law::from_bernstein(self.span, &weights)
        }
    }

    /// Gives an element a form, with unknowns that roughly follow `value(voltage, temperature)`.
    pub fn reform(&mut self, element: usize, form: Form, value: impl Fn(f64, f64) -> f64) {
        let middle = self.span.at(0.5);
        let voltage =
            |k: usize| if form.terms == 1 { middle } else { self.span.at(k as f64 / (form.terms - 1) as f64) };
        let mut unknowns: Vec<f64> = (0..form.terms).map(|k| value(voltage(k), REFERENCE_TEMPERATURE).ln()).collect();
        if form.thermal {
            unknowns.push(
                (value(middle, REFERENCE_TEMPERATURE + KELVIN_SCALE) / value(middle, REFERENCE_TEMPERATURE)).ln(),
            );
        }
        self.unknowns.splice(self.range(element), unknowns);
        self.forms[element] = form;
    }

    /// Gives an element a form, keeping its law as far as the form allows.
    pub fn set_form(&mut self, element: usize, form: Form) {
        let law = self.law(element);
        self.reform(element, form, |voltage, temperature| law.at(voltage, temperature));
    }

    /// Adds a constant pair.
    pub fn push(&mut self, pair: [f64; 2]) {
        self.forms.extend([Form::CONSTANT; 2]);
        self.unknowns.extend(pair.map(f64::ln));
    }

    pub fn add_to(&self, network: &mut Network) {
        network.resistors.push(self.law(0));
        let pairs = (0..self.pairs()).map(|k| Rc { r: self.law(2 * k + 1), c: self.law(2 * k + 2) });
        let mut pairs: Vec<_> = pairs.collect();
        let middle = self.span.at(0.5);
        let tau = |pair: &Rc<Law>| {
            pair.c.nominal(middle) * if self.shape == Shape::Links { 1.0 } else { pair.r.nominal(middle) }
        };
        if self.shape != Shape::Ladder {
            pairs.sort_by(|a, b| tau(a).total_cmp(&tau(b)));
        }
        match self.shape {
            Shape::Branches => network.arms.extend(pairs.into_iter().map(|pair| vec![pair])),
            Shape::Ladder => network.arms.push(pairs),
            Shape::Links => network.links.extend(pairs.into_iter().map(|pair| Link { r: pair.r, tau: pair.c })),
        }
    }
}

/// A candidate's values at one condition.
pub struct Values {
    shape: Shape,
    resistor: f64,
    pairs: Vec<Rc<f64>>,
    /// For each unknown: its element, and ∂value/∂unknown.
    pub chain: Vec<(usize, f64)>,
}

impl Values {
    pub fn new(candidate: &Candidate, unknowns: &[f64], condition: &Condition) -> Self {
        let (mut values, mut chain) = (Vec::with_capacity(candidate.forms.len()), Vec::with_capacity(unknowns.len()));
        let warmer = (condition.temperature - REFERENCE_TEMPERATURE) / KELVIN_SCALE;
        let max_terms = candidate.forms.iter().map(|form| form.terms).max().unwrap_or(1);
        let bases: Vec<_> = (1..=max_terms).map(|terms| candidate.span.bernstein(terms, condition.voltage)).collect();
        for (element, form) in candidate.forms.iter().enumerate() {
            let element_unknowns = &unknowns[chain.len()..];
            let heat = if form.thermal { element_unknowns[form.terms] * warmer } else { 0.0 };
            let first = chain.len();
            chain.extend(
                bases[form.terms - 1]
                    .iter()
                    .zip(element_unknowns)
                    .map(|(basis, log)| (element, basis * (log + heat).exp())),
            );
            let value: f64 = chain[first..].iter().map(|part| part.1).sum();
            chain.extend(form.thermal.then_some((element, value * warmer)));
            values.push(value);
        }
        let pairs = values[1..].chunks_exact(2).map(|pair| Rc { r: pair[0], c: pair[1] }).collect();
        Self { shape: candidate.shape, resistor: values[0], pairs, chain }
    }

    /// The impedance behind the series resistor. Pushes ∂Z/∂value of each pair if asked.
    pub fn behind(&self, sample: &Sample, mut gradient: Option<&mut Vec<Complex64>>) -> Complex64 {
        let omega = sample.omega;
        match self.shape {
            Shape::Branches => {
                let admittance: Complex64 = self.pairs.iter().map(|pair| branches::admittance(pair, omega)).sum();
                let total = (admittance + sample.shunt).inv();
                if let Some(gradient) = gradient {
                    self.pairs.iter().for_each(|pair| gradient.extend(branches::partials(pair, omega, total)));
                }
                total
            }
            Shape::Ladder => {
                let bare = ladder::impedance(&self.pairs, omega, gradient.as_deref_mut());
                let share = (1.0 + bare * sample.shunt).inv();
                if let Some(gradient) = gradient {
                    for partial in gradient {
                        *partial *= share * share;
                    }
                }
                bare * share
            }
            Shape::Links => {
                let link = |&Rc { r, c: tau }: &Rc<f64>| {
                    let shape = Complex64::new(1.0, omega * tau).inv();
                    if let Some(gradient) = &mut gradient {
                        gradient.extend([shape, shape * shape * Complex64::new(0.0, -omega * r)]);
                    }
                    r * shape
                };
                self.pairs.iter().map(link).sum()
            }
        }
    }

    /// (Z − Z_exact) / |Z_exact|
    pub fn error(&self, sample: &Sample) -> Complex64 {
        (self.resistor + self.behind(sample, None) - sample.impedance) * sample.scale
    }

    /// The weighted errors, real and imaginary part in turn, and a column of ∂/∂value for each.
    pub fn linearised(&self, samples: &[Sample]) -> (DMatrix<f64>, DVector<f64>) {
        let elements = 2 * self.pairs.len() + 1;
        let (mut columns, mut errors) =
            (Vec::with_capacity(2 * elements * samples.len()), Vec::with_capacity(2 * samples.len()));
        let mut gradient = Vec::with_capacity(elements);
        for sample in samples {
            gradient.clear();
            let factor = sample.scale * sample.weight;
            let error = (self.resistor + self.behind(sample, Some(&mut gradient)) - sample.impedance) * factor;
            errors.extend([error.re, error.im]);
            columns.push(factor);
            columns.extend(gradient.iter().map(|partial| partial.re * factor));
            columns.push(0.0);
            columns.extend(gradient.iter().map(|partial| partial.im * factor));
        }
        (DMatrix::from_vec(elements, errors.len(), columns), DVector::from_vec(errors))
    }
}

/// The weighted squared error of a candidate's form over some conditions.
pub struct ImpedanceProblem<'a> {
    candidate: &'a Candidate,
    conditions: &'a [Condition],
    bounds: Vec<(f64, f64)>,
}

impl<'a> ImpedanceProblem<'a> {
    pub fn new(candidate: &'a Candidate, conditions: &'a [Condition], goal: f64) -> Self {
        let samples = || conditions.iter().flat_map(|condition| &condition.samples);
        let min_impedance = 1.0 / samples().map(|sample| sample.scale).fold(0.0, f64::max);
        let highest = samples().map(|sample| sample.omega).fold(0.0, f64::max);
        let mut bounds = Vec::new();
        for (element, form) in candidate.forms.iter().enumerate() {
            // A resistance or time constant that collapses makes a simulator drift from rounding.
            let lower_bound = match (element, element % 2, candidate.shape) {
                (0, ..) | (_, 1, Shape::Links) => 0.02 * goal * min_impedance,
                (_, 1, _) => (2.0 * goal).min(0.01) * min_impedance,
                (_, _, Shape::Links) => 0.01 / highest,
                _ => 1e-18,
            };
            bounds.extend(std::iter::repeat_n((lower_bound.ln(), 45.0), form.terms));
            bounds.extend(form.thermal.then_some((-30.0, 30.0)));
        }
        Self { candidate, conditions, bounds }
    }
}

impl Problem for ImpedanceProblem<'_> {
    fn cost(&self, x: &[f64]) -> f64 {
        let at = |condition: &Condition| {
            let values = Values::new(self.candidate, x, condition);
            condition.samples.iter().map(|sample| (values.error(sample) * sample.weight).norm_sqr()).sum::<f64>()
        };
        self.conditions.iter().map(at).sum()
    }

    fn normal_equations(&self, x: &[f64]) -> NormalEquations {
        let mut normal = NormalEquations::zeros(x.len());
        for condition in self.conditions {
            let values = Values::new(self.candidate, x, condition);
            let (columns, errors) = values.linearised(&condition.samples);
            normal.add(&columns, &errors, &values.chain);
        }
        normal
    }

    fn bounds(&self) -> &[(f64, f64)] {
        &self.bounds
    }
}
