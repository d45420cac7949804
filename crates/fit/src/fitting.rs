//! A whole fit: from measurements to a cell, its residuals and what to beware of.

use crate::compare::{self, Score};
use crate::dataset::{Dataset, PreparedSpectrum};
use crate::estimate::{Correlation, Covariance, Estimate, Estimates, estimates};
use crate::options::{Options, Procedure};
use crate::procedures::self_discharge::{self, SelfDischarge};
use crate::record::initial_state::InitialState;
use crate::search::{Choice, PriorEffect, RankedCandidate, Search};
use crate::second_opinion::{FittedFigure, Judge, SecondOpinion};
use crate::{offset_search, warnings};
use scspice_cell::provenance::{Coverage, FitRecord, NotMeasured, Uncertainty};
use scspice_cell::{Cell, Core, Model, Rc};
use scspice_common::threads::in_thread_pool;
use scspice_common::units::{engineering, round_to_digits};
use scspice_common::{Diagnostic, Note, refuse, text};
use scspice_measure::Measurement;

const MIN_POINTS: usize = 5;
const MIN_SAMPLES: usize = 8;
/// The usual ratings of cells with an organic electrolyte, of hybrids, and of two in series, in V.
const USUAL_RATINGS: [f64; 4] = [2.7, 3.0, 3.8, 5.5];
/// Logs that stay below this share of a usual rating are no sign of it, as with a cell whose electrolyte is water.
const MIN_SHARE_OF_USUAL_RATING: f64 = 0.6;

/// The result of a fit.
#[derive(Clone, Debug)]
pub struct FitResult {
    /// The fitted cell.
    pub cell: Cell,
    /// The cell's capacitance beside the data's own; None if only self-discharge was fitted.
    pub capacitance: Option<FittedFigure>,
    /// The cell's ESR beside the data's own; None if only self-discharge was fitted.
    pub esr: Option<FittedFigure>,
    /// The cell's parameters, with their standard errors.
    pub estimates: Vec<Estimate>,
    /// The strong correlations between parameters, strongest first.
    pub correlations: Vec<Correlation>,
    /// The candidates, in the order of the choice.
    pub ranking: Vec<RankedCandidate>,
    /// A score for each spectrum, then one for each log.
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
struct SearchOutcome {
    cell: Option<Cell>,
    opinion: Option<SecondOpinion>,
    estimates: Estimates,
    ranking: Vec<RankedCandidate>,
    initial_states: Vec<InitialState>,
    prior_effects: Vec<PriorEffect>,
}

/// Fits a cell. The same input gives the same result.
pub fn fit(measurements: &[&Measurement], options: &Options) -> Result<FitResult, Diagnostic> {
    in_thread_pool(|| fit_here(measurements, options))
}

fn fit_here(measurements: &[&Measurement], options: &Options) -> Result<FitResult, Diagnostic> {
    let Some(first) = measurements.first() else { refuse!("there is no measurement to fit") };
    let stem = first.name.rsplit_once('.').map_or(&first.name[..], |(stem, _)| stem);
    let name = options.name.clone().unwrap_or_else(|| text::safe_name(stem));
    let mut notes = Vec::new();
    let stated = measurements.iter().find_map(|measurement| measurement.rated_voltage).filter(|&voltage| voltage > 0.0);
    let stated = options.rated_voltage.or(options.base.as_ref().map(Cell::rated_voltage)).or(stated);
    let mut all = prepared(measurements, options, stated)?;
    // Open-circuit decays go last, after the logs whose initial states the search finds.
    all.logs.sort_by_key(|log| log.record.peak_current == 0.0);
    let driven = all.logs.partition_point(|log| log.record.peak_current > 0.0);
    let base = base_cell(options, all.span.high)?;
    if driven == all.logs.len() && (options.procedure == Some(Procedure::SelfDischarge) || base.is_some()) {
        refuse!("self-discharge needs a log of an open circuit, whose current is 0 throughout" => "current", "0", "says so");
    }
    let mut found = SearchOutcome { cell: base, ..SearchOutcome::default() };
    if driven > 0 || !all.spectra.is_empty() {
        let data = all.subset(all.spectra.clone(), all.logs[..driven].to_vec());
        let (searched, implausible) = rayon::join(
            || search(data, options, stated.is_none(), &name, &mut notes),
            || Vec::from_iter(all.spectra.iter().filter_map(warnings::implausible_points)),
        );
        found = searched?;
        notes.splice(0..0, implausible);
    }
    let SearchOutcome { cell, opinion, mut estimates, ranking, initial_states, prior_effects } = found;
    let Some(mut cell) = cell else {
        let error =
            Diagnostic::new("an open-circuit decay cannot show the capacitance, as a discharge or a spectrum would");
        return Err(error.remedy("capacitance", "", "gives it").remedy("cell", "", "gives the whole cell"));
    };
    let not_measured = opinion.as_ref().map_or(cell.coverage.not_measured, |opinion| NotMeasured {
        capacitance: !opinion.capacitance.measured,
        esr: !opinion.esr.measured,
    });
    if opinion.is_none() && options.base.is_none() {
        let text = "the ESR is not measured: an open circuit cannot show it. That of a time constant of 1 s stands in";
        notes.push(Note::warning(text).remedy("cell", "", "gives the whole cell"));
    }
    let all = all.with_rating(cell.rated_voltage(), cell.rated_voltage() / 2.0);
    let mut findings = None;
    if driven < all.logs.len() {
        let decays = all.subset(Vec::new(), all.logs[driven..].to_vec());
        let (template, decay_findings, fitted) = self_discharge::fit(&cell, decays, options)?;
        estimates.replace_self_discharge(fitted);
        (cell, findings) = (template.rounded_cell(&name)?, Some(decay_findings));
    }
    if options.progress.is_cancelled() {
        refuse!("the fit was cancelled");
    }
    let each = all.spectra.iter().map(PreparedSpectrum::coverage).chain(all.logs.iter().map(|log| log.coverage()));
    cell.coverage = Coverage { not_measured, ..Coverage::of(each.collect()) };
    let names: Vec<&str> = measurements.iter().map(|measurement| measurement.name.as_str()).collect();
    cell.source = Some(format!("Fitted by scspice to {}.", names.join(", ")));
    notes.splice(0..0, warnings::of_data(measurements, &all, stated.is_none()));
    let scores = compare::scores(&cell, &all, &initial_states, cell.rated_voltage(), &mut notes)?;
    notes.extend(warnings::of_result(&cell, &estimates, &scores));
    if let Some(opinion) = &opinion {
        notes.splice(0..0, opinion.disagreements.iter().chain(&opinion.gaps).cloned());
    }
    cell.fit = Some(record(&all, &estimates, measurements, &notes));
    options.progress.set(1.0);
    let Estimates { parameters: estimates, correlations } = estimates;
    let (capacitance, esr) = opinion.map(|opinion| (opinion.capacitance, opinion.esr)).unzip();
    Ok(FitResult {
        cell,
        capacitance,
        esr,
        estimates,
        correlations,
        ranking,
        scores,
        prior_effects,
        self_discharge: findings,
        notes,
    })
}

/// The cell to which self-discharge is added, if the user gave one or its capacitance.
fn base_cell(options: &Options, rated_voltage: f64) -> Result<Option<Cell>, Diagnostic> {
    let (None, Some(capacitance)) = (&options.base, options.base_capacitance) else { return Ok(options.base.clone()) };
    let core = Core::Branches(vec![Rc { r: capacitance.recip().into(), c: capacitance.into() }]);
    let mut cell = Cell::new("cell", rated_voltage, Model::of(core))?;
    cell.coverage.not_measured.esr = true;
    Ok(Some(cell))
}

/// The data with its rating, if there is enough of it.
fn prepared(measurements: &[&Measurement], options: &Options, rating: Option<f64>) -> Result<Dataset, Diagnostic> {
    let mut data = Dataset::new(measurements, &options.treatment, |log| offset_search::find(log, &options.progress))?;
    pool_short_spectra(&mut data.spectra);
    if let Some(PreparedSpectrum { name, measured, .. }) =
        data.spectra.iter().find(|spectrum| spectrum.points.len() < MIN_POINTS)
    {
        refuse!(
            "{name} is too short to fit: {} points lie in the band, and a spectrum needs {MIN_POINTS}",
            measured.len()
        );
    }
    if let Some(short) =
        data.logs.iter().find(|log| log.record.samples.len() < MIN_SAMPLES || log.record.swing() == 0.0)
    {
        refuse!("{} is too short to fit: a log needs {MIN_SAMPLES} rows in which the voltage moves", short.name);
    }
    let rating = rating.unwrap_or_else(|| assumed_rating(&data));
    if !(1e-3..=1e6).contains(&rating) {
        refuse!("a rated voltage lies between 1 mV and 1 MV, and this one would be {}", engineering(rating, "V"));
    }
    Ok(data.with_rating(rating, rating / 2.0))
}

/// The lowest usual rating that holds the data, in V, or the data's own highest voltage if its logs stay far below that.
fn assumed_rating(data: &Dataset) -> f64 {
    let highest = data.voltage_range().map_or(0.0, |[_, high]| high);
    let usual = USUAL_RATINGS.into_iter().find(|&usual| usual * 1.01 >= highest).unwrap_or(highest.ceil());
    let has_load = data.records().any(|record| record.peak_current > 0.0);
    if !has_load || highest >= MIN_SHARE_OF_USUAL_RATING * usual || highest < 0.1 {
        return usual;
    }
    // The voltage is rounded up to 50 mV, but not for what noise adds to a round one.
    round_to_digits((0.99 * highest / 0.05).ceil() * 0.05, 3)
}

/// Sine records of one frequency each, at one bias, are one spectrum.
fn pool_short_spectra(spectra: &mut Vec<PreparedSpectrum>) {
    spectra.dedup_by(|later, kept| {
        let is_near =
            later.stated_bias.zip(kept.stated_bias).is_none_or(|(a, b)| (a - b).abs() <= 0.02 * b.abs() + 0.01);
        let is_pooled = later.points.len() < MIN_POINTS && later.temperature() == kept.temperature() && is_near;
        if is_pooled {
            kept.merge(later);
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
) -> Result<SearchOutcome, Diagnostic> {
    let mut search = Search::new(data, options);
    let assumptions = search.shared_assumptions();
    // A cell that leaks steeply at its highest voltage cannot go much higher, whatever is usual.
    let is_at_its_limit =
        assumptions.steep_leakage.is_some_and(|time| time < 5.0 * search.features.scales.longest_time);
    if may_rerate && is_at_its_limit && (0.1..0.9).contains(&search.features.top_voltage_share) {
        let rating = round_to_digits(search.features.top_voltage_share * search.target.data.span.high, 2);
        search = Search::new(search.target.data.with_rating(rating, rating / 2.0), options);
    }
    let chosen = search.run(&assumptions);
    if options.progress.is_cancelled() {
        refuse!("the fit was cancelled");
    }
    let Choice { best, ranking } = chosen?;
    let prior_effects = search.prior_effects(&best);
    notes.extend(warnings::of_search(&search, &best, &prior_effects));
    notes.extend(search.notes_on_laws(&best));
    let (cell, covariance) = (best.template.rounded_cell(name)?, Covariance::of(&best, &search.target));
    let (data, features) = (&search.target.data, &search.features);
    let mut estimates = estimates(&covariance, data);
    let opinion = Judge {
        cell: &cell,
        data,
        features,
        log_error: search.relative_log_error(&best),
        leaves_only_noise: best.is_noise,
        covariance: &covariance,
    }
    .opinion(&mut estimates.parameters);
    Ok(SearchOutcome {
        cell: Some(cell),
        opinion: Some(opinion),
        estimates,
        ranking,
        initial_states: best.initial_states,
        prior_effects,
    })
}

/// What the cell file keeps of the fit.
fn record(data: &Dataset, estimates: &Estimates, measurements: &[&Measurement], notes: &[Note]) -> FitRecord {
    let uncertainty = |estimate: &Estimate| {
        Some(Uncertainty {
            name: estimate.name.clone(),
            value: round_to_digits(estimate.value, 5),
            standard_error: round_to_digits(estimate.standard_error?.min(1e30), 2),
            undetermined: estimate.undetermined,
        })
    };
    let doubts = measurements
        .iter()
        .flat_map(|measurement| measurement.notes.iter().map(|note| note.clone().about(&measurement.name)));
    FitRecord {
        voltage: data.middle_voltage(),
        parameters: estimates.parameters.iter().filter_map(uncertainty).collect(),
        warnings: doubts.chain(notes.iter().cloned()).filter(Note::is_warning).map(|note| note.text().into()).collect(),
    }
}
