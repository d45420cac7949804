//! One self-contained page on a cell.

mod plots;
mod sections;
mod verdict;

pub use verdict::Verdict;

use crate::cosim::Cosim;
use crate::plot::typeset;
use crate::plot::waveforms::Plots;
use crate::{Cell, Measurement, Model, Note, Treatment, summary};
use askama::Template;
use scspice_common::Result;
use sections::Section;

/// The page of [`Model::report`].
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

impl Model {
    /// Compares the model with any measurements, checks its library in ngspice, and writes a page of both. Without
    /// ngspice the page says what is missing.
    pub fn report(&self, measurements: &[Measurement], treatment: &Treatment) -> Result<Report> {
        let cell = self.whole_cell();
        let comparison = Cell(cell.clone()).compare(measurements, treatment)?;
        let (mut notes, mut waveforms) = (comparison.notes.clone(), Plots::default());
        let outcome = Cosim::new(self).plan().and_then(|plan| {
            notes.extend_from_slice(plan.notes());
            plan.observe(&mut [&mut waveforms], &mut |note| notes.push(note))
        });
        if let Err(error) = &outcome {
            notes.push(Note::warning(format!("the page has no comparison with ngspice: {error}")));
        }
        let sections = [
            sections::measurements(self, measurements, &comparison),
            sections::fit(&self.cell),
            Some(sections::parameters(self)),
            sections::impedance(self, &comparison.scores),
            Some(sections::storage(self)?),
            Some(sections::circuit(self)),
            Some(sections::library(self, &outcome, &waveforms)),
        ];
        let (verdict, headline) = verdict::verdict(self, &outcome, &comparison.scores);
        let page = Page {
            name: cell.name(),
            rating: typeset(&format!("{}; {} model", summary::rating(&cell), cell.model().core.kind())),
            source: cell.source.as_deref(),
            version: env!("CARGO_PKG_VERSION"),
            verdict,
            headline,
            reasons: verdict::reasons(self, &outcome, &comparison.scores)
                .iter()
                .map(|reason| typeset(reason))
                .collect(),
            sections: sections.into_iter().flatten().collect(),
        };
        Ok(Report { html: page.render().map_err(scspice_common::Error::rendering)?, verdict, notes })
    }
}
