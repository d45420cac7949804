//! One self-contained page on a cell.

use crate::sections::{self, Section};
use crate::{Evidence, Verdict, verdict};
use askama::Template;
use scspice_cell::caveats;
use scspice_common::{Note, Result};
use scspice_network::Model;
use scspice_plot::typeset;

/// The page of `Model::report`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// Self-contained HTML.
    pub html: String,
    /// Its conclusion.
    pub verdict: Verdict,
    /// What was assumed or fitted away.
    pub notes: Vec<Note>,
}

#[derive(Template)]
#[template(path = "report.html")]
struct Page<'a> {
    name: &'a str,
    rating: String,
    source: Option<&'a str>,
    version: &'static str,
    verdict: Verdict,
    headline: &'static str,
    reasons: Vec<String>,
    sections: Vec<Section>,
}

/// Writes the page. `notes` are those that making the evidence gave.
pub fn report(model: &Model, evidence: &Evidence, mut notes: Vec<Note>) -> Result<Report> {
    let (cell, Evidence { scores, library_check, .. }) = (model.whole_cell(), evidence);
    if let Err(error) = library_check {
        notes.push(Note::warning(format!("the page has no comparison with ngspice: {error}")));
    }
    let sections = [
        sections::measurements(model, evidence),
        sections::fit(model.cell()),
        Some(sections::parameters(model)),
        sections::impedance(model, scores),
        Some(sections::storage(model)?),
        Some(sections::circuit(model)),
        Some(sections::library(model, library_check)),
    ];
    let (verdict, headline) = verdict::verdict(model, library_check, scores);
    let page = Page {
        name: cell.name(),
        rating: typeset(&format!("{}; {} model", caveats::rating(&cell), cell.model().core.kind())),
        source: cell.source.as_deref(),
        version: env!("CARGO_PKG_VERSION"),
        verdict,
        headline,
        reasons: verdict::reasons(model, library_check, scores).iter().map(|reason| typeset(reason)).collect(),
        sections: sections.into_iter().flatten().collect(),
    };
    Ok(Report { html: page.render().map_err(scspice_common::Error::rendering)?, verdict, notes })
}
