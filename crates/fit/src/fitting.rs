//! A whole fit: from measurements to a cell, its residuals and what to beware of.

use crate::compare::{self, Score};
use crate::dataset::{Dataset, PreparedSpectrum};
use crate::estimate::{Correlation, Estimate, Estimates, estimates};
use crate::options::{Options, Procedure};
use crate::procedures::self_discharge::{self, SelfDischarge};
use crate::record::preconditioning::InitialState;
use crate::search::{Choice, PriorEffect, Ranked, Search};
use crate::warnings;
use scspice_cell::Cell;
use scspice_cell::provenance::{Coverage, FitRecord, Uncertainty};
use scspice_common::threads::pooled;
use scspice_common::units::{engineering, round_to_digits};
use scspice_common::{Diagnostic, Note, refuse, text};
use scspice_measure::Measurement;

const FEWEST_POINTS: usize = 5;
const FEWEST_SAMPLES: usize = 8;
/// Of cells with an organic electrolyte, of hybrids, and of two in series, in V.
const USUAL_RATINGS: [f64; 4] = [2.7, 3.0, 3.8, 5.5];

/// The result of a fit.
#[derive(Clone, Debug)]
pub struct Fitted {
    /// The cell.
    pub cell: Cell,
    /// Its parameters.
    pub estimates: Vec<Estimate>,
    /// The strong ones, strongest first.
    pub correlations: Vec<Correlation>,
    /// The candidates, in the order of the choice.
    pub ranking: Vec<Ranked>,
    /// One for each spectrum, then one for each log.
    pub scores: Vec<Score>,
    /// How far the priors decide a prediction.
    pub prior_effects: Vec<PriorEffect>,
    /// What the self-discharge procedure found, if it ran.
    pub self_discharge: Option<SelfDischarge>,
    /// What was assumed, and what to beware of.
    pub notes: Vec<Note>,
}

/// What the search finds in all but open-circuit decays.
#[derive(Default)]
struct Found {
    cell: Option<Cell>,
    estimates: Estimates,
    ranking: Vec<Ranked>,
    beginnings: Vec<InitialState>,
    prior_effects: Vec<PriorEffect>,
}

/// Fits a cell. The same input gives the same result.
pub fn fit(measurements: &[&Measurement], options: &Options) -> Result<Fitted, Diagnostic> {
    pooled(|| fit_here(measurements, options))
}

fn fit_here(measurements: &[&Measurement], options: &Options) -> Result<Fitted, Diagnostic> {
    let Some(first) = measurements.first() else { refuse!("there is no measurement to fit") };
    let stem = first.name.rsplit_once('.').map_or(&first.name[..], |(stem, _)| stem);
    let name = options.name.clone().unwrap_or_else(|| text::safe_name(stem));
    let mut notes = Vec::new();
    let stated = measurements.iter().find_map(|measurement| measurement.rated_voltage).filter(|&voltage| voltage > 0.0);
    let stated = options.rated_voltage.or(options.base.as_ref().map(Cell::rated_voltage)).or(stated);
    let mut all = prepared(measurements, options, stated)?;
    // Open-circuit decays go last, after the logs whose beginnings the search finds.
    all.traces.sort_by_key(|trace| trace.record.largest_current == 0.0);
    let driven = all.traces.partition_point(|trace| trace.record.largest_current > 0.0);
    if driven == all.traces.len() && (options.procedure == Some(Procedure::SelfDischarge) || options.base.is_some()) {
        refuse!("self-discharge needs a log of an open circuit, whose current is 0 throughout" => "current", "0", "says so");
    }
    let mut found = Found { cell: options.base.clone(), ..Found::default() };
    if driven > 0 || !all.sweeps.is_empty() {
        let data = all.part(all.sweeps.clone(), all.traces[..driven].to_vec());
        let (searched, implausible) = rayon::join(
            || search(data, options, stated.is_none(), &name, &mut notes),
            || Vec::from_iter(all.sweeps.iter().filter_map(warnings::implausible_points)),
        );
        found = searched?;
        notes.splice(0..0, implausible);
    }
    let Found { cell, mut estimates, ranking, beginnings, prior_effects } = found;
    let Some(mut cell) = cell else {
        let error =
            Diagnostic::new("an open-circuit decay cannot show the capacitance, as a discharge or a spectrum would");
        return Err(error.remedy("capacitance", "", "gives it").remedy("cell", "", "gives the whole cell"));
    };
    let all = all.rated(cell.rated_voltage(), cell.rated_voltage() / 2.0);
    let mut findings = None;
    if driven < all.traces.len() {
        let decays = all.part(Vec::new(), all.traces[driven..].to_vec());
        let (template, own, fitted) = self_discharge::fit(&cell, decays, options)?;
        estimates.replace_self_discharge(fitted);
        (cell, findings) = (template.tidy_cell(&name)?, Some(own));
    }
    if options.progress.is_cancelled() {
        refuse!("the fit was cancelled");
    }
    let each = all.sweeps.iter().map(PreparedSpectrum::coverage).chain(all.traces.iter().map(|trace| trace.coverage()));
    cell.coverage = Coverage::of(each.collect());
    let names: Vec<&str> = measurements.iter().map(|measurement| measurement.name.as_str()).collect();
    cell.source = Some(format!("Fitted by scspice to {}.", names.join(", ")));
    notes.splice(0..0, warnings::of_data(measurements, &all, stated.is_none()));
    let scores = compare::scores(&cell, &all, &beginnings, cell.rated_voltage(), &mut notes)?;
    notes.extend(warnings::of_result(&cell, &estimates, &scores));
    cell.fit = Some(record(&all, &estimates, measurements, &notes));
    options.progress.set(1.0);
    let Estimates { parameters: estimates, correlations } = estimates;
    Ok(Fitted { cell, estimates, correlations, ranking, scores, prior_effects, self_discharge: findings, notes })
}

/// The data with its rating, if there is enough of it.
fn prepared(measurements: &[&Measurement], options: &Options, rating: Option<f64>) -> Result<Dataset, Diagnostic> {
    let mut data = Dataset::new(measurements, &options.treatment)?;
    pool_short_sweeps(&mut data.sweeps);
    if let Some(PreparedSpectrum { name, measured, .. }) =
        data.sweeps.iter().find(|sweep| sweep.points.len() < FEWEST_POINTS)
    {
        refuse!(
            "{name} is too short to fit: {} points lie in the band, and a spectrum needs {FEWEST_POINTS}",
            measured.len()
        );
    }
    if let Some(short) =
        data.traces.iter().find(|own| own.record.samples.len() < FEWEST_SAMPLES || own.record.swing() == 0.0)
    {
        refuse!("{} is too short to fit: a log needs {FEWEST_SAMPLES} rows in which the voltage moves", short.name);
    }
    let highest = data.voltages().map_or(0.0, |[_, high]| high);
    let usual = USUAL_RATINGS.into_iter().find(|&usual| usual * 1.01 >= highest).unwrap_or(highest.ceil());
    let rating = rating.unwrap_or(usual);
    if !(1e-3..=1e6).contains(&rating) {
        refuse!("a rated voltage lies between 1 mV and 1 MV, and this one would be {}", engineering(rating, "V"));
    }
    Ok(data.rated(rating, rating / 2.0))
}

/// Sine records of one frequency each, at one bias, are one spectrum.
fn pool_short_sweeps(sweeps: &mut Vec<PreparedSpectrum>) {
    sweeps.dedup_by(|later, kept| {
        let is_near =
            later.stated_bias.zip(kept.stated_bias).is_none_or(|(a, b)| (a - b).abs() <= 0.02 * b.abs() + 0.01);
        let is_pooled = later.points.len() < FEWEST_POINTS && later.temperature() == kept.temperature() && is_near;
        if is_pooled {
            kept.absorb(later);
        }
        is_pooled
    });
}

fn search(
    data: Dataset,
    options: &Options,
    may_rerate: bool,
    name: &str,
    notes: &mut Vec<Note>,
) -> Result<Found, Diagnostic> {
    let mut search = Search::new(data, options);
    let outset = search.outset();
    // A cell that leaks steeply at its highest voltage cannot go much higher, whatever is usual.
    let is_at_its_limit = outset.steep_leakage.is_some_and(|time| time < 5.0 * search.evidence.sizes.slowest);
    if may_rerate && is_at_its_limit && (0.1..0.9).contains(&search.evidence.top) {
        let rating = round_to_digits(search.evidence.top * search.goal.data.span.high, 2);
        search = Search::new(search.goal.data.rated(rating, rating / 2.0), options);
    }
    let chosen = search.run(&outset);
    if options.progress.is_cancelled() {
        refuse!("the fit was cancelled");
    }
    let Choice { best, ranking } = chosen?;
    let prior_effects = search.prior_effects(&best);
    notes.extend(warnings::of_search(&search, &best, &prior_effects));
    Ok(Found {
        cell: Some(best.template.tidy_cell(name)?),
        estimates: estimates(&best, &search.goal),
        ranking,
        beginnings: best.beginnings,
        prior_effects,
    })
}

/// What the cell file keeps of the fit.
fn record(data: &Dataset, estimates: &Estimates, measurements: &[&Measurement], notes: &[Note]) -> FitRecord {
    let uncertainty = |own: &Estimate| {
        Some(Uncertainty {
            name: own.name.clone(),
            value: round_to_digits(own.value, 5),
            standard_error: round_to_digits(own.standard_error?.min(1e30), 2),
            undetermined: own.undetermined,
        })
    };
    let doubts = measurements.iter().flat_map(|own| own.notes.iter().map(|note| note.clone().about(&own.name)));
    FitRecord {
        voltage: data.middle_voltage(),
        parameters: estimates.parameters.iter().filter_map(uncertainty).collect(),
        warnings: doubts.chain(notes.iter().cloned()).filter(Note::is_warning).map(|note| note.text().into()).collect(),
    }
}
