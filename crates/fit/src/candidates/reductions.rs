//! The ways in which a model can lose one ZARC, branch or stage.

use super::{Candidate, Structure};
use crate::options::Options;
use crate::parameter::Parameter;
use crate::template::Template;
use scspice_cell::{Core, Key, Model, Rc, Zarc};

/// A ZARC, or a branch or stage of the core, by its position.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Element {
    Zarc(usize),
    Pair(usize),
}

/// A model with one element dropped, or merged into another.
pub struct Reduction {
    pub element: Element,
    /// The time constant that the element had, in s.
    pub time_constant: f64,
    /// Whether a prior held its capacitance.
    pub has_prior: bool,
    pub template: Template,
}

/// Every reduction of a template whose present `values` are given.
///
/// A list keeps its length if the user has stated that, or has named a value by its position in the list.
pub fn reductions(template: &Template, values: &Model<f64>, options: &Options) -> Vec<Reduction> {
    let (model, mut found) = (&template.model, Vec::new());
    let mut add = |element, time_constant, has_prior, smaller: Model<Parameter>| {
        let template = Template { label: label(template, &smaller), model: smaller, span: template.span };
        found.push(Reduction { element, time_constant, has_prior, template });
    };
    let stated_zarcs = options.zarcs.filter(|_| template.label != Candidate::FREE.label()).unwrap_or(0);
    for (k, arc) in values.zarcs.iter().enumerate().skip(stated_zarcs) {
        // The links of a grid stand for what the data cannot show.
        if model.zarcs[k].tau.fixed.is_none() && !options.has_limit_on("zarcs") {
            for smaller in without_zarc(model, values, k) {
                add(Element::Zarc(k), arc.tau, false, smaller);
            }
        }
    }
    if options.branches.is_some() || options.has_limit_on("branches") || options.has_limit_on("stages") {
        return found;
    }
    let (Core::Branches(pairs) | Core::Ladder(pairs)) = &values.core else { return found };
    let (Core::Branches(parameters) | Core::Ladder(parameters)) = &model.core else { return found };
    for (k, pair) in pairs.iter().enumerate() {
        // A pair that is both the largest and the fastest is the cell itself, however short its R·C is.
        if pairs.iter().all(|other| other.c <= pair.c && other.r * other.c >= pair.r * pair.c) {
            continue;
        }
        let cores: Vec<Core<Parameter>> = if let Core::Ladder(_) = model.core {
            without_stage(parameters, pairs, k).into_iter().map(Core::Ladder).collect()
        } else {
            without_branch(parameters, pairs, k).into_iter().map(Core::Branches).collect()
        };
        for core in cores {
            add(Element::Pair(k), pair.r * pair.c, parameters[k].c.prior.is_some(), Model { core, ..model.clone() });
        }
    }
    found
}

/// ZARC k dropped, added to the series resistance, or merged into a larger one.
fn without_zarc(model: &Model<Parameter>, values: &Model<f64>, k: usize) -> Vec<Model<Parameter>> {
    let gone = &values.zarcs[k];
    let mut found = vec![model.clone(), with_more_resistance(model, values, gone.r)];
    for (index, kept) in values.zarcs.iter().enumerate().filter(|&(index, kept)| index != k && kept.r >= gone.r) {
        let mut merged = model.clone();
        let Zarc { r, tau, .. } = &mut merged.zarcs[index];
        *r = r.times(1.0 + gone.r / kept.r);
        *tau = tau.times((gone.tau / kept.tau).powf(gone.r / (gone.r + kept.r)));
        found.push(merged);
    }
    for smaller in &mut found {
        smaller.zarcs.remove(k);
    }
    found
}

/// The model with `added` Ω in the resistor that carries all of its current, which is made if there is none.
fn with_more_resistance(model: &Model<Parameter>, values: &Model<f64>, added: f64) -> Model<Parameter> {
    let mut model = model.clone();
    if let (Some(rs), Some(value)) = (&mut model.rs, values.rs) {
        *rs = rs.times(1.0 + added / value);
        return model;
    }
    match (&mut model.core, &values.core) {
        (Core::Ladder(stages), Core::Ladder(values)) => stages[0].r = stages[0].r.times(1.0 + added / values[0].r),
        (Core::Branches(only), Core::Branches(values)) if only.len() == 1 => {
            only[0].r = only[0].r.times(1.0 + added / values[0].r);
        }
        _ => model.rs = Some(Parameter::free(Key::SERIES_RESISTANCE, added)),
    }
    model
}

/// Branch k dropped, or merged into a larger one.
///
/// At low frequency two branches are one with c = c₁ + c₂ and r = (r₁·c₁² + r₂·c₂²) / c².
fn without_branch(branches: &[Rc<Parameter>], values: &[Rc<f64>], k: usize) -> Vec<Vec<Rc<Parameter>>> {
    let (gone, mut found) = (&values[k], vec![branches.to_vec()]);
    for (index, kept) in values.iter().enumerate().filter(|&(index, kept)| index != k && kept.c >= gone.c) {
        let capacitance = kept.c + gone.c;
        let resistance = (kept.r * kept.c.powi(2) + gone.r * gone.c.powi(2)) / capacitance.powi(2);
        let mut merged = branches.to_vec();
        merged[index].r = branches[index].r.times(resistance / kept.r);
        merged[index].c = branches[index].c.times(capacitance / kept.c);
        found.push(merged);
    }
    for smaller in &mut found {
        smaller.remove(k);
    }
    found
}

/// Stage k with its capacitor dropped, or moved to the stage before or after it.
fn without_stage(stages: &[Rc<Parameter>], values: &[Rc<f64>], k: usize) -> Vec<Vec<Rc<Parameter>>> {
    let gone = &values[k];
    let mut dropped = stages.to_vec();
    if let Some(next) = dropped.get_mut(k + 1) {
        next.r = next.r.times(1.0 + gone.r / values[k + 1].r);
    }
    let mut found = vec![dropped.clone()];
    for index in (0..stages.len()).filter(|index| index.abs_diff(k) == 1) {
        let mut merged = dropped.clone();
        merged[index].c = stages[index].c.times(1.0 + gone.c / values[index].c);
        found.push(merged);
    }
    for smaller in &mut found {
        smaller.remove(k);
    }
    found
}

/// The name in the ranking of the `smaller` model that comes from a template.
fn label(template: &Template, smaller: &Model<Parameter>) -> String {
    if template.label == Candidate::FREE.label() {
        return template.label.clone();
    }
    let is_grid_link = |arc: &&Zarc<Parameter>| arc.r.prior.is_some();
    let links = smaller.zarcs.iter().filter(is_grid_link).count();
    let structure = match &smaller.core {
        _ if links > 0 => Structure::Dispersive,
        Core::Branches(branches) => Structure::Branches(branches.len()),
        Core::Ladder(stages) => Structure::Ladder(stages.len()),
        Core::Porous { .. } => Structure::Porous,
        Core::Relaxation { gamma, .. } if gamma.fixed == Some(1.0.into()) => Structure::ColeCole,
        Core::Relaxation { .. } => Structure::HavriliakNegami,
    };
    Candidate { structure, zarcs: smaller.zarcs.len() - links }.label()
}
