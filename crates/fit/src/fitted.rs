//! A whole fit: from measurements to a cell, its residuals and what to beware of.

use crate::data::{Data, Sweep};
use crate::estimate::{Estimate, estimates};
use crate::kramers_kronig::Passive;
use crate::procedures::self_discharge;
use crate::search::{Ranked, Search};
use crate::{Options, Procedure, compare};
use scspice_cell::units::{engineering, percent};
use scspice_cell::{Cell, Diagnostic, refuse, text};
use scspice_measure::Measurement;
use serde::Serialize;

/// How far the cell is from one measurement.
#[derive(Clone, Debug, Serialize)]
pub struct Residual {
    /// The file.
    pub file: String,
    /// Root mean square: relative for a spectrum, in V for a log.
    pub rms: f64,
    /// `V` for a log, and empty for a spectrum.
    pub unit: &'static str,
}

/// The result of a fit.
#[derive(Clone, Debug)]
pub struct Fitted {
    /// The cell.
    pub cell: Cell,
    /// Its parameters.
    pub estimates: Vec<Estimate>,
    /// The candidates, best first.
    pub ranking: Vec<Ranked>,
    /// One for each spectrum and log.
    pub residuals: Vec<Residual>,
    /// What the self-discharge procedure found, if it ran.
    pub self_discharge: Option<self_discharge::Findings>,
    /// What was assumed, and what to beware of.
    pub notes: Vec<String>,
}

/// Fits a cell. The same input gives the same result.
pub fn fit(measurements: &[Measurement], options: &Options) -> Result<Fitted, Diagnostic> {
    let Some(first) = measurements.first() else { refuse!("there is no measurement to fit") };
    let stem = first.name.rsplit_once('.').map_or(&first.name[..], |(stem, _)| stem);
    let name = options.name.clone().unwrap_or_else(|| text::safe_name(stem));
    let mut notes = Vec::new();
    let all = Data::new(measurements, options, &mut notes)?;
    all.sweeps.iter().for_each(|sweep| notes.extend(implausible_points(sweep)));
    let (decays, traces) = all.traces.iter().cloned().partition(|trace| trace.record.largest_current() == 0.0);
    let (decays, data) = (all.part(Vec::new(), decays), all.part(all.sweeps.clone(), traces));
    if decays.traces.is_empty() && (options.procedure == Some(Procedure::SelfDischarge) || options.base.is_some()) {
        refuse!("self-discharge needs a log of an open circuit, whose current is 0 throughout; --current 0 says so");
    }
    let (mut cell, mut found, mut ranking) = (options.base.clone(), Vec::new(), Vec::new());
    if !data.sweeps.is_empty() || !data.traces.is_empty() {
        let (template, own) = Search::new(&data, options).run(&mut ranking, &mut notes)?;
        (cell, found) = (Some(template.tidy_cell(&name)?), own);
    }
    let Some(mut cell) = cell else {
        refuse!(
            "an open-circuit decay cannot show the capacitance; give it with --capacitance or --cell, or add a \
             discharge or a spectrum"
        )
    };
    let mut findings = None;
    if !decays.traces.is_empty() {
        let (trial, own) = self_discharge::fit(&cell, &decays, options)?;
        found.retain(|estimate| estimate.name != "leakage" && !estimate.name.starts_with("redox"));
        found.extend(
            estimates(&trial, &decays, options.objective)
                .into_iter()
                .filter(|estimate| estimate.standard_error.is_some()),
        );
        (cell, findings) = (trial.template.tidy_cell(&name)?, Some(own));
    }
    for (is, what) in [
        (&(|e: &Estimate| e.on_bound) as &dyn Fn(&Estimate) -> bool, "on a bound"),
        (&|e| e.undetermined, "not determined by the data"),
    ] {
        let names: Vec<&str> =
            found.iter().filter(|estimate| is(estimate)).map(|estimate| estimate.name.as_str()).collect();
        notes.extend((!names.is_empty()).then(|| format!("{what}: {}", names.join(", "))));
    }
    let residuals = residuals(&cell, &all)?;
    if let Some(poor) =
        residuals.iter().find(|residual| compare::is_poor(residual.rms, residual.unit == "V", all.span.high))
    {
        notes.push(format!(
            "the fit to {} is poor; look at it with `compare --plot`, and try --band or no --kind",
            poor.file
        ));
    }
    cell.coverage = all.coverage;
    cell.source = Some(format!(
        "Fitted by scspice to {}.",
        measurements.iter().map(|m| m.name.as_str()).collect::<Vec<_>>().join(", ")
    ));
    Ok(Fitted { cell, estimates: found, ranking, residuals, self_discharge: findings, notes })
}

fn residuals(cell: &Cell, data: &Data) -> Result<Vec<Residual>, Diagnostic> {
    let sweeps = data.sweeps.iter().map(|sweep| {
        let rms = compare::spectrum(cell, &sweep.points, sweep.bias, sweep.temperature).rms;
        Ok(Residual { file: sweep.name.clone(), rms, unit: "" })
    });
    let traces = data.traces.iter().map(|trace| {
        let rms = compare::record(cell, &trace.record, trace.temperature)?.rms;
        Ok(Residual { file: trace.name.clone(), rms, unit: "V" })
    });
    sweeps.chain(traces).collect()
}

fn implausible_points(sweep: &Sweep) -> Option<String> {
    let outliers = Passive::fit(&sweep.points, true).outliers();
    let worst = outliers.iter().map(|outlier| outlier.1).reduce(f64::max)?;
    let frequency = |outlier: &(usize, f64)| engineering(sweep.points[outlier.0].frequency, "Hz");
    let stretch = |run: &[(usize, f64)]| {
        if run.len() == 1 {
            frequency(&run[0])
        } else {
            format!("{} to {}", frequency(&run[0]), frequency(&run[run.len() - 1]))
        }
    };
    let stretches: Vec<String> = outliers.chunk_by(|a, b| b.0 - a.0 <= 3).map(stretch).collect();
    Some(format!(
        "{}: {} points fail the Kramers-Kronig test by up to {}, at {}. No passive linear cell gives them; they are \
         fitted all the same, unless --band leaves them out",
        sweep.name,
        outliers.len(),
        percent(worst),
        stretches.join(", ")
    ))
}
