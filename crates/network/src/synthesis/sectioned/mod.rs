//! The search for a few [`Sections`] that stand for a cell with many laws.
//!
//! They are fitted to the cell's impedance, and to the full swings of its physical network.

mod model;
mod trim;

use super::swings::{charge, knee, swings};
use super::{Request, Synthesis, largest_error};
use crate::{Network, Sections};
use model::{Goal, Part, SectionsProblem, Trial};
use rayon::prelude::*;
use scspice_cell::{Cell, Complex64, Law, REFERENCE_TEMPERATURE, Rc, Span};
use scspice_common::least_squares::{DMatrix, DVector, LevenbergMarquardt, minimise};
use scspice_common::units::round_to_digits;
use std::f64::consts::{PI, TAU};

/// What is tried after the main section, in turn, until the goal is met. Each costs a simulator more.
const GROWTH: [Growth; 8] = [Add(4), Add(3), Raise, Raise, Add(5), Raise, Add(5), Raise];

#[derive(Clone, Copy)]
enum Growth {
    /// A section with this many terms in its slope.
    Add(usize),
    /// One more term in every section but the main one.
    Raise,
}

use Growth::{Add, Raise};

/// How long each fitted swing takes, in the cell's own R·C. In the first, a sixth of the rating drops across the ESR.
const FITTED_LENGTHS: [f64; 3] = [5.0, 40.0, 1000.0];
const MAX_LAGS: usize = 26;
/// The error allowed in a full swing, as a share of it, unless the tolerance is wider.
const SWING_TOLERANCE: f64 = 0.006;
/// The share of the tolerance that the fit aims at, since it sees a coarser grid than the measurement.
const TOLERANCE_SHARE: f64 = 0.985;
/// The fit goes on to this share of its aim if it can.
const MARGIN: f64 = 0.95;
/// Self-discharge is moved to the pins, so its resistance must be this many times the cell's own.
const MIN_SHUNT_RATIO: f64 = 300.0;
/// A further lag is worth another if it leaves this share of the error.
const MIN_IMPROVEMENT: f64 = 0.92;
/// Lags alone may mend an error up to this many times the goal.
const MAX_ERROR_FOR_MORE_LAGS: f64 = 1.3;
/// The share of the whole that the main section starts with, and each later one.
const MAIN_SHARE: f64 = 0.9;
const NEW_SHARE: f64 = 0.1;

/// Sections with fewer than `max_laws` laws that meet the request, if any are found. `reference` is within the tolerance.
pub fn synthesise(
    cell: &Cell,
    reference: &Network,
    physical: &Network,
    request: &Request,
    max_laws: usize,
) -> Option<Synthesis> {
    let storage = reference.storage();
    let cell_resistance = knee(&storage) / storage.capacitance(cell.rated_voltage() / 2.0);
    let shunts = reference.leakage.iter().chain(reference.redox.iter().map(|branch| &branch.r));
    if shunts.map(|law| law.minimum(cell.rated_span())).any(|least| least < MIN_SHUNT_RATIO * cell_resistance) {
        return None;
    }
    let mut goal = goal(cell, &storage, physical, request)?;
    let mut trial = first_guess(&goal, &storage);
    add_section(&mut trial, main_slope(&goal, &storage, request.tolerance), MAIN_SHARE);
    for growth in GROWTH {
        match (growth, trial.parts.len()) {
            (Add(_), count) if count >= max_laws => break,
            (Add(terms), _) => trial = with_the_best_section(&goal, &trial, terms),
            (Raise, _) => trial.parts[2..].iter_mut().for_each(raise),
        }
        trial = with_more_lags(&goal, trial, &storage);
        for _ in 0..3 {
            if trial.error > 1.0 {
                break;
            }
            let measured = |trial: &Trial| {
                let network = to_network(trial, &goal, reference, request.tolerance);
                Synthesis { error: largest_error(cell, &network, request.band), network }
            };
            let found = measured(&trial);
            let error = found.error;
            if error <= request.tolerance {
                let mut cheapest_first =
                    trim::cheaper_trials(&goal, trial).into_iter().rev().map(|trial| measured(&trial));
                return Some(cheapest_first.find(|cheaper| cheaper.error <= request.tolerance).unwrap_or(found));
            }
            let points = goal.spectra.iter_mut().flat_map(|spectrum| &mut spectrum.1);
            points.for_each(|point| point.1 *= 1.01 * error / request.tolerance);
            trial = with_more_lags(&goal, trial, &storage);
        }
    }
    None
}

fn goal(cell: &Cell, storage: &Network, physical: &Network, request: &Request) -> Option<Goal> {
    let Request { band, tolerance, .. } = *request;
    let per_decade = (-2.2 * tolerance.log10()).clamp(5.0, 12.0).max(12.0 / (band.high() / band.low()).log10());
    let omegas: Vec<f64> = band.frequencies(per_decade as usize).iter().map(|frequency| TAU * frequency).collect();
    let spectrum = |bias: f64| {
        let model = cell.small_signal(bias, REFERENCE_TEMPERATURE);
        let point = |&omega: &f64| {
            let whole = model.impedance(omega);
            let shunted = whole - Complex64::new(0.0, omega * model.ls.unwrap_or(0.0));
            let unshunted = (shunted.inv() - model.shunt_admittance(omega)).inv();
            (unshunted, (shunted / unshunted).norm_sqr() / (whole.norm() * TOLERANCE_SHARE * tolerance))
        };
        (bias, omegas.iter().map(point).collect())
    };
    let capacitance = round_to_digits(charge(storage, cell.rated_voltage()) / cell.rated_voltage(), 3);
    let edge = |voltage: f64| round_to_digits(charge(storage, voltage) / capacitance, 3);
    Some(Goal {
        spectra: cell.rated_span().nodes(9).into_iter().map(spectrum).collect(),
        swings: swings(&physical.storage(), &FITTED_LENGTHS)?,
        swing_tolerance: SWING_TOLERANCE.max(tolerance),
        span: Span { low: edge(cell.span().low), high: edge(cell.span().high) },
        lags: ((0.1 / (TAU * band.high())).ln(), (30.0 / (TAU * band.low())).ln()),
        capacitance,
        omegas,
    })
}

/// The linear part alone, as the cell is at half its rating. Its poles lie between the time constants of its branches.
fn first_guess(goal: &Goal, storage: &Network) -> Trial {
    let middle = storage.rated_voltage / 2.0;
    let mut times: Vec<f64> =
        storage.arms.iter().flatten().map(|stage| stage.r.nominal(middle) * stage.c.nominal(middle)).collect();
    times.sort_by(f64::total_cmp);
    let between = times.windows(2).map(|pair| (pair[0].max(1e-2 * pair[1]) * pair[1]).sqrt());
    let mut trial = Trial {
        lags: Vec::new(),
        units: Vec::new(),
        parts: vec![Part { weights: vec![1.0], resistances: Vec::new() }],
        error: f64::INFINITY,
    };
    add_lag(&mut trial, 0.0, storage, 0.5);
    for lag in between.chain(storage.links.iter().map(|link| link.tau.nominal(middle))) {
        add_lag(&mut trial, lag.ln().clamp(goal.lags.0, goal.lags.1).exp(), storage, 0.05);
    }
    let central = Goal {
        spectra: vec![goal.spectra[goal.spectra.len() / 2].clone()],
        swings: Vec::new(),
        omegas: goal.omegas.clone(),
        ..*goal
    };
    let mut unknowns = trial.unknowns();
    minimise(&SectionsProblem::new(&central, &trial), &mut unknowns, 40, 0.01);
    let mut trial = trial.with(&unknowns);
    // A pole that moves with voltage is met by fixed ones on either side of it.
    let mut sizes: Vec<(f64, f64)> =
        trial.lags.iter().copied().zip(trial.parts[0].resistances.clone()).skip(1).collect();
    sizes.sort_by(|a, b| b.1.total_cmp(&a.1));
    for (lag, _) in sizes.into_iter().take(2) {
        [0.4, 2.5].into_iter().for_each(|factor| add_lag(&mut trial, factor * lag, storage, 0.01));
    }
    trial
}

fn add_lag(trial: &mut Trial, lag: f64, storage: &Network, size: f64) {
    let middle = storage.rated_voltage / 2.0;
    let unit = if lag == 0.0 {
        storage.instant_resistance(middle)
    } else {
        storage.impedance(middle, REFERENCE_TEMPERATURE)(1.0 / lag).norm()
    };
    trial.lags.push(lag);
    trial.units.push(unit);
    trial.parts.iter_mut().for_each(|part| part.resistances.push(size));
}

/// The Bernstein weights of the shortest polynomial in u that follows dv/du at rest.
fn main_slope(goal: &Goal, storage: &Network, tolerance: f64) -> Vec<f64> {
    let voltages = Span { low: 0.0, high: storage.rated_voltage }.nodes(25);
    let fitted = |terms: usize| {
        let share = |row: usize, k: usize| {
            goal.span.bernstein(terms, charge(storage, voltages[row]) / goal.capacitance)[k]
                * storage.capacitance(voltages[row])
                / goal.capacitance
        };
        let (basis, ones) =
            (DMatrix::from_fn(voltages.len(), terms, share), DVector::from_element(voltages.len(), 1.0));
        let weights = basis.clone().svd(true, true).solve(&ones, 0.0).ok()?;
        let is_close = (basis * &weights - ones).amax() < 0.5 * tolerance;
        (is_close || terms == model::MAX_TERMS).then(|| weights.iter().map(|weight| weight.max(0.05)).collect())
    };
    (3..=model::MAX_TERMS).find_map(fitted).unwrap_or(vec![1.0; 3])
}

/// With one more section, whose slope starts rising, falling, peaked or hollow: whichever gains most in a few steps.
fn with_the_best_section(goal: &Goal, trial: &Trial, terms: usize) -> Trial {
    let started = |(waves, depth): (f64, f64)| {
        let weight = |k: usize| 1.0 + depth * (PI * waves * k as f64 / (terms - 1) as f64).cos();
        let mut larger = trial.clone();
        add_section(&mut larger, (0..terms).map(weight).collect(), NEW_SHARE);
        let mut unknowns = larger.unknowns();
        let cost = minimise(&SectionsProblem::new(goal, &larger), &mut unknowns, 5, 0.0);
        (cost, larger.with(&unknowns))
    };
    let all = [(1.0, -0.9), (1.0, 0.9), (2.0, -0.9), (2.0, 0.9)].into_par_iter().map(started);
    all.min_by(|a, b| a.0.total_cmp(&b.0)).map_or_else(|| trial.clone(), |best| best.1)
}

/// Gives a slope one more Bernstein term, which leaves it as it is.
fn raise(part: &mut Part) {
    let (old, degree) = (&part.weights, part.weights.len());
    let raised =
        |k: usize| (k as f64 * old[k.saturating_sub(1)] + (degree - k) as f64 * old[k.min(degree - 1)]) / degree as f64;
    part.weights = (0..=degree).map(raised).collect();
}

/// A new section starts as a `share` of the whole, with a slope of the given shape.
fn add_section(trial: &mut Trial, shape: Vec<f64>, share: f64) {
    let mean = |weights: &[f64]| weights.iter().sum::<f64>() / weights.len() as f64;
    let whole: f64 = trial.parts.iter().map(|part| mean(&part.weights)).sum();
    let of_sections =
        |k: usize| trial.parts[1..].iter().map(|part| mean(&part.weights) * part.resistances[k]).sum::<f64>();
    let resistances = (0..trial.lags.len()).map(|k| (trial.parts[0].resistances[k] + of_sections(k)) / whole).collect();
    trial.parts.iter_mut().flat_map(|part| &mut part.weights).for_each(|weight| *weight *= 1.0 - share);
    trial.parts[0].resistances.iter_mut().for_each(|resistance| *resistance *= 1.0 - share);
    trial.parts.push(Part {
        weights: shape.iter().map(|weight| weight * share * whole / mean(&shape)).collect(),
        resistances,
    });
}

/// Adds lags, each where the spectra are missed most, until the goal is met or they stop helping.
fn with_more_lags(goal: &Goal, trial: Trial, storage: &Network) -> Trial {
    let (mut best, mut errors) = fitted(goal, trial);
    let in_spectra =
        |errors: &[f64]| errors[..goal.spectra.len() * goal.omegas.len()].iter().copied().fold(0.0, f64::max);
    while (1.0..MAX_ERROR_FOR_MORE_LAGS).contains(&best.error)
        && in_spectra(&errors) > 1.0
        && best.lags.len() < MAX_LAGS
    {
        let at = |k: usize| {
            errors[k..goal.spectra.len() * goal.omegas.len()]
                .iter()
                .step_by(goal.omegas.len())
                .map(|error| error * error)
                .sum::<f64>()
        };
        let mut places: Vec<usize> = (0..goal.omegas.len()).collect();
        places.sort_by(|&a, &b| at(b).total_cmp(&at(a)));
        let is_far = |&&k: &&usize| (goal.omegas[k] / goal.omegas[places[0]]).ln().abs() > 3.0;
        let mut larger = best.clone();
        for &k in [&places[0]].into_iter().chain(places.iter().find(is_far).filter(|&&k| at(k) > 0.4 * at(places[0]))) {
            add_lag(&mut larger, 1.0 / goal.omegas[k], storage, 1e-3);
        }
        let (larger, its_errors) = fitted(goal, larger);
        let is_worth_more = larger.error < MIN_IMPROVEMENT * best.error;
        if larger.error < best.error {
            (best, errors) = (larger, its_errors);
        }
        if !is_worth_more {
            break;
        }
    }
    best
}

/// Least squares, then Lawson's iteration toward the least largest error while the goal is in reach. Also returns the
/// errors that least squares left.
fn fitted(goal: &Goal, trial: Trial) -> (Trial, Vec<f64>) {
    let (mut problem, mut unknowns) = (SectionsProblem::new(goal, &trial), trial.unknowns());
    minimise(&problem, &mut unknowns, 60, 0.02);
    let (first, mut descent) = (problem.errors(&unknowns), LevenbergMarquardt::default());
    let (mut best, mut errors) = (Trial { error: f64::INFINITY, ..trial.clone() }, first.clone());
    for _ in 0..30 {
        let largest = errors
            .iter()
            .fold(0.0, |largest: f64, &error| if error.is_nan() { f64::INFINITY } else { largest.max(error) });
        if largest < best.error {
            best = Trial { error: largest, ..trial.with(&unknowns) };
        }
        if largest <= MARGIN || !largest.is_finite() {
            break;
        }
        // The floor lets a point that has lost its weight come back.
        let total: f64 = problem.point_weights.iter().zip(&errors).map(|(weight, error)| weight * weight * error).sum();
        let floor = 0.01 / errors.len() as f64;
        problem
            .point_weights
            .iter_mut()
            .zip(&errors)
            .for_each(|(weight, error)| *weight = (0.99 * *weight * *weight * error / total + floor).sqrt());
        let (before, after) = descent.step(&problem, &mut unknowns);
        // No fit has a largest error below its weighted mean.
        if 4.0 * after - 3.0 * before > 1.0 {
            break;
        }
        errors = problem.errors(&unknowns);
    }
    (best, first)
}

/// The network, without what is too small to matter and with no more digits than do.
fn to_network(trial: &Trial, goal: &Goal, reference: &Network, tolerance: f64) -> Network {
    let (mut trial, share) = (trial.clone(), super::ROUNDING * tolerance);
    trial
        .parts
        .iter_mut()
        .flat_map(|part| &mut part.resistances)
        .filter(|resistance| **resistance < share)
        .for_each(|resistance| *resistance = 0.0);
    let all = trial.sections(goal.span);
    let is_used = |&k: &usize| k == 0 || trial.parts.iter().any(|part| part.resistances[k] > 0.0);
    let mut kept: Vec<usize> = (0..trial.lags.len()).filter(is_used).collect();
    kept.sort_by(|&a, &b| trial.lags[a].total_cmp(&trial.lags[b]));
    let round = |value: f64| Law::from(value).rounded(goal.span, share).coefficients[0];
    let picked = |values: &[f64]| kept.iter().map(|&k| round(values[k])).collect();
    let section = |section: &crate::Section| crate::Section {
        resistances: picked(&section.resistances),
        slope: with_few_digits(&section.slope, goal.span, share),
    };
    let sections = Sections {
        lags: picked(&all.lags),
        share: round(all.share),
        resistances: picked(&all.resistances),
        curved: all.curved.iter().map(section).collect(),
        span: goal.span,
    };
    Network {
        resistors: Vec::new(),
        links: Vec::new(),
        arms: vec![vec![Rc { r: 0.0.into(), c: goal.capacitance.into() }]],
        sections: Some(sections),
        ..reference.clone()
    }
}

/// A slope whose integral, which is what a library shows, has few digits.
fn with_few_digits(slope: &Law, span: Span, share: f64) -> Law {
    let with = |digits| {
        let terms = slope
            .coefficients
            .iter()
            .zip(1..)
            .map(|(a, power)| f64::from(power) * round_to_digits(a / f64::from(power), digits));
        Law::polynomial(terms.collect())
    };
    let is_close = |other: &Law| span.nodes(9).iter().all(|&y| (other.nominal(y) - slope.nominal(y)).abs() < share);
    (3..12).map(with).find(is_close).unwrap_or_else(|| slope.clone())
}
