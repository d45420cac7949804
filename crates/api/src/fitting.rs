//! From measurements to a cell.

use crate::measurement::unwrapped;
use crate::{
    Cell, Comparison, Correlation, Estimate, Measurement, ModelFamily, Note, Objective, ParameterLimit, PriorEffect,
};
use crate::{FittedFigure, Procedure, Progress, RankedCandidate, SelfDischarge, Treatment};
use scspice_common::{Error, Result, refuse};

/// What is asked of a fit. Start from the default, which tries every model and needs no guess.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FitOptions {
    /// The cell's name; by default that of the first measurement.
    pub name: Option<String>,
    /// The rated voltage in V; by default as a file states it, else the lowest usual one that holds the data.
    /// Logs that stay far below that get their own highest voltage.
    pub rated_voltage: Option<f64>,
    /// The one family of models to try. It then has no ZARC unless `zarcs` says so.
    pub kind: Option<ModelFamily>,
    /// The number of ZARCs in series, up to 6.
    pub zarcs: Option<usize>,
    /// The number of branches or ladder stages, 1 to 12.
    pub branches: Option<usize>,
    /// The degree of the laws in voltage, up to 5.
    pub degree: Option<usize>,
    /// What is minimised over a spectrum.
    pub objective: Objective,
    /// How the measurements are taken.
    pub treatment: Treatment,
    /// Parameters that are fixed or bounded.
    pub limits: Vec<ParameterLimit>,
    /// A paper's own procedure in place of the search.
    pub procedure: Option<Procedure>,
    /// Whether the procedure's result is only the start of a least-squares fit.
    pub refine: bool,
    /// The cell whose self-discharge an open-circuit log shows.
    pub cell: Option<Cell>,
    /// In place of `cell`: its capacitance in F.
    pub capacitance: Option<f64>,
    /// Keep a clone of this to watch or cancel the fit from another thread.
    pub progress: Progress,
}

/// The result of [`fit`]. It displays as tables.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// The cell. Its file keeps the coverage, the standard errors and the warnings.
    pub cell: Cell,
    /// Its capacitance, beside what the data gives with no model; None if only self-discharge was fitted.
    pub capacitance: Option<FittedFigure>,
    /// Its ESR, beside what the data gives with no model; None if only self-discharge was fitted.
    pub esr: Option<FittedFigure>,
    /// Its parameters.
    pub parameters: Vec<Estimate>,
    /// The strong correlations between them, strongest first.
    pub correlations: Vec<Correlation>,
    /// The candidates, in the order of the choice.
    pub ranking: Vec<RankedCandidate>,
    /// The cell against each measurement.
    pub residuals: Comparison,
    /// How far the priors decide a prediction.
    pub prior_effects: Vec<PriorEffect>,
    /// What open-circuit decays show, if there are any.
    pub self_discharge: Option<SelfDischarge>,
    /// What was assumed, and what to beware of. Each measurement has its own notes besides.
    pub notes: Vec<Note>,
}

/// Fits one cell to spectra and logs. The same input gives the same cell.
///
/// ```
/// # use scspice_api as scspice;
/// use scspice::{FitOptions, Measurement, ModelFamily, Sample};
///
/// // 10 F behind 50 mOhm: at rest for a second, then discharged at 1 A.
/// let row = |k: i32| match f64::from(k) / 10.0 {
///     time if time <= 1.0 => Sample { time, voltage: 2.7, current: 0.0 },
///     time => Sample { time, voltage: 2.65 - (time - 1.0) / 10.0, current: -1.0 },
/// };
/// let log = Measurement::log("discharge", (0..200).map(row).collect())?;
/// let mut options = FitOptions::default();
/// options.kind = Some(ModelFamily::Branches);
/// let fit = scspice::fit(&[log], &options)?;
/// assert!((fit.cell.impedance(1e3, 2.0, 25.0).0 - 0.05).abs() < 1e-4);
/// # Ok::<(), scspice::Error>(())
/// ```
pub fn fit(measurements: &[Measurement], options: &FitOptions) -> Result<Fit> {
    let FitOptions { rated_voltage, kind, zarcs, branches, degree, objective, procedure, refine, .. } = *options;
    if zarcs > Some(6) || degree > Some(5) || branches.is_some_and(|count| !(1..=12).contains(&count)) {
        refuse!("a fit takes up to 6 ZARCs, 1 to 12 branches, and laws of a degree up to 5");
    }
    let checked = scspice_fit::Options {
        name: options.name.clone(),
        treatment: options.treatment.checked()?,
        limits: options.limits.clone(),
        base: options.cell.as_ref().map(|cell| cell.0.clone()),
        base_capacitance: options.capacitance,
        progress: options.progress.clone(),
        rated_voltage,
        kind,
        zarcs,
        branches,
        degree,
        objective,
        procedure,
        refine,
    };
    let fitted = scspice_fit::fit(&unwrapped(measurements), &checked)
        .map_err(|error| if options.progress.is_cancelled() { Error::cancelled() } else { error.into() })?;
    let cell = Cell(fitted.cell);
    Ok(Fit {
        residuals: Comparison { scores: fitted.scores, notes: Vec::new(), cell: cell.clone() },
        parameters: fitted.estimates,
        correlations: fitted.correlations,
        ranking: fitted.ranking,
        prior_effects: fitted.prior_effects,
        self_discharge: fitted.self_discharge,
        capacitance: fitted.capacitance,
        esr: fitted.esr,
        notes: fitted.notes,
        cell,
    })
}
