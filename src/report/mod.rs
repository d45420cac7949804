//! One self-contained page on a cell.

mod plots;
pub mod scores;

use crate::cosim::Cosim;
use crate::error::{ErrorKind, Result};
use crate::plot::waveforms::Waveforms;
use crate::plot::{Plot, charts, schematic, typeset};
use crate::{Model, Outcome, summary};
use askama::Template;
use scores::Score;
use scspice_cell::REFERENCE_TEMPERATURE;
use scspice_cell::units::{engineering, percent};

#[derive(Template)]
#[template(path = "report.html")]
struct Page<'a> {
    name: &'a str,
    rating: String,
    source: Option<&'a str>,
    version: &'static str,
    verdict: Verdict,
    sections: Vec<Section>,
}

struct Verdict {
    class: &'static str,
    headline: &'static str,
    reasons: Vec<String>,
}

#[derive(Default)]
struct Section {
    title: &'static str,
    text: String,
    /// Captions and SVG.
    drawings: Vec<(String, String)>,
    /// The first row of each is its head.
    tables: Vec<Vec<Vec<String>>>,
    plots: Vec<Plot>,
}

fn table<R: AsRef<[String]>>(head: &[&str], rows: &[R]) -> Vec<Vec<String>> {
    let rows = rows.iter().map(|row| row.as_ref().iter().map(|text| typeset(text)).collect());
    [head.iter().map(|&text| text.to_owned()).collect()].into_iter().chain(rows).collect()
}

/// The page, and whether no check on it failed.
pub fn render(model: &Model, scores: &[Score], note: &mut dyn FnMut(String)) -> Result<(String, bool)> {
    let mut waveforms = Waveforms::default();
    let outcome = Cosim::new(model).observe(&mut [&mut waveforms], note);
    if let Err(error) = &outcome {
        note(format!("the page has no comparison with ngspice: {error}"));
    }
    let (cell, verdict) = (model.whole_cell(), verdict(model, &outcome, scores));
    let (middle, rated) = (cell.rated_voltage() / 2.0, cell.rated_voltage());
    let volts = |voltage| engineering(voltage, "V");
    let mut drawings = vec![(
        format!("The model, with its values at {}.", volts(middle)),
        schematic::model(&cell.model().map(|_, law| law.nominal(middle))),
    )];
    if model.error() > 0.0 {
        drawings.push((
            format!("The network in the library, with its values at {}.", volts(middle)),
            schematic::network(&model.whole_network(), middle),
        ));
    }
    let mut sections = vec![
        Section { title: "Circuit", drawings, ..Section::default() },
        Section {
            title: "Impedance",
            text: format!(
                "Lines are the exact model and the network that stands for it.{}",
                if scores.iter().all(Score::is_log) { "" } else { " Circles are measurements, by bias." }
            ),
            plots: plots::impedance(model, scores),
            ..Section::default()
        },
        Section {
            title: "Capacitance and self-discharge",
            text: if cell.model().leakage.is_none() {
                "The model has no leakage, so a real cell loses voltage faster than this.".into()
            } else {
                String::new()
            },
            plots: vec![plots::capacitance(&cell), plots::self_discharge(model)?],
            ..Section::default()
        },
        ngspice(&outcome, &waveforms),
    ];
    if !scores.is_empty() {
        let rows: Vec<_> =
            scores.iter().map(|score| [vec![score.name.clone()], score.errors().into()].concat()).collect();
        let rows = [vec![["File", "Root mean square error", "Largest error"].map(String::from).into()], rows].concat();
        sections.push(Section {
            title: "Against the measurements",
            tables: vec![rows],
            plots: plots::residuals(scores),
            ..Section::default()
        });
    }
    let temperature = model.held_at.unwrap_or(REFERENCE_TEMPERATURE);
    sections.push(Section {
        title: "Parameters",
        text: format!("At {} and {temperature} °C. Laws are in SI units, with v in volts.", volts(rated)),
        tables: vec![
            table(&["Parameter", "Value", "Law"], &summary::parameters(&cell, rated, temperature)),
            table(&["Figure", "Value", ""], &summary::figures(&cell, rated, temperature)),
        ],
        ..Section::default()
    });
    let passed = verdict.class != "fail";
    let rating = typeset(&format!("{}; {} model", summary::rating(&cell), cell.model().core.kind()));
    let page = Page {
        name: cell.name(),
        rating,
        source: cell.source.as_deref(),
        version: env!("CARGO_PKG_VERSION"),
        verdict,
        sections,
    };
    Ok((page.render()?, passed))
}

fn verdict(model: &Model, outcome: &Result<Outcome>, scores: &[Score]) -> Verdict {
    let within = model.error() <= model.request.tolerance;
    let mut reasons = vec![typeset(&format!(
        "The library is a{} {}.",
        if model.accuracy().starts_with("exact") { "n" } else { "" },
        model.accuracy()
    ))];
    reasons
        .extend((!within).then(|| format!("That is more than the tolerance of {}.", percent(model.request.tolerance))));
    reasons.push(match outcome {
        Ok(outcome) => {
            let worst =
                outcome.runs.iter().flat_map(|run| &run.checks).map(|check| check.relative_error).fold(0.0, f64::max);
            format!(
                "In ngspice it differs from the native solver by at most {} of the swing; the limit is {}.",
                percent(worst),
                percent(outcome.limit)
            )
        }
        Err(error) => format!("It was not checked in ngspice: {error}."),
    });
    let poor = scores.iter().filter(|score| score.is_poor(model.size().rated_voltage)).count();
    for is_log in [false, true] {
        let worst = scores.iter().filter(|score| score.is_log() == is_log).max_by(|a, b| a.rms().total_cmp(&b.rms()));
        let what = if is_log { "logs" } else { "spectra" };
        reasons.extend(worst.map(|worst| {
            format!(
                "It meets the measured {what} to {} rms at worst ({}).",
                worst.errors()[0],
                charts::shortened(&worst.name, 60)
            )
        }));
    }
    reasons.extend(summary::coverage(&model.whole_cell()).map(|covered| typeset(&covered)));
    let (class, headline) = match outcome {
        Ok(outcome) if !outcome.passed => ("fail", "FAIL: ngspice and the native solver disagree"),
        Err(error) if error.kind() != ErrorKind::SimulatorMissing => {
            ("fail", "FAIL: ngspice could not run the library")
        }
        _ if poor > 0 => ("open", "CAUTION: the model is far from a measurement"),
        _ if !within => ("open", "CAUTION: the network is outside its tolerance"),
        Err(_) => ("open", "NOT VERIFIED: ngspice is missing"),
        Ok(_) => ("pass", "PASS: the library behaves as the model does"),
    };
    Verdict { class, headline, reasons }
}

fn ngspice(outcome: &Result<Outcome>, waveforms: &Waveforms) -> Section {
    let title = "ngspice against the native solver";
    let Ok(outcome) = outcome else {
        return Section {
            title,
            text: "These waveforms are missing, for the reason given at the top.".into(),
            ..Section::default()
        };
    };
    let version = outcome.runs.first().map_or("", |run| &run.ngspice);
    let text = format!(
        "ngspice {version} ran the library. The native solver was driven by the current that ngspice found, and the \
         voltages were compared."
    );
    let rows = summary::checks(outcome);
    Section {
        title,
        text,
        tables: vec![table(&summary::CHECK_HEAD, &rows)],
        plots: waveforms.plots(false),
        ..Section::default()
    }
}
