//! The parts of the page.

use crate::{Evidence, LibraryCheck, plots, schematic, tables};
use scspice_cell::caveats;
use scspice_cell::provenance::Uncertainty;
use scspice_cell::{Cell, REFERENCE_TEMPERATURE};
use scspice_common::Note;
use scspice_common::Result;
use scspice_common::units::engineering;
use scspice_fit::Score;
use scspice_network::Model;
use scspice_plot::{Plot, typeset};

type Table = Vec<Vec<String>>;

#[derive(Default)]
pub struct Section {
    pub title: &'static str,
    pub text: String,
    /// Captions and SVG.
    pub drawings: Vec<(String, String)>,
    /// The first row of each is its head.
    pub tables: Vec<Table>,
    pub remarks: Vec<String>,
    pub plots: Vec<Plot>,
}

/// A table under its head; none if it has no rows.
fn table<R: AsRef<[String]>>(head: &[&str], rows: &[R]) -> Option<Table> {
    // The first column is a name, which may be a user's.
    let shown = |row: &R| {
        row.as_ref().iter().enumerate().map(|(k, text)| if k == 0 { text.clone() } else { typeset(text) }).collect()
    };
    let head = head.iter().map(|&text| text.to_owned()).collect();
    (!rows.is_empty()).then(|| [head].into_iter().chain(rows.iter().map(shown)).collect())
}

fn volts(voltage: f64) -> String {
    engineering(voltage, "V")
}

pub fn measurements(model: &Model, evidence: &Evidence) -> Option<Section> {
    let Evidence { measurements, scores, scoring_notes, .. } = *evidence;
    let scored = |score: &Score| {
        let role = match score.was_fitted {
            Some(true) => "fitted to it",
            Some(false) => "predicts it",
            None => "not recorded",
        };
        let [rms, largest, threshold] = [score.rms, score.largest, score.threshold].map(|error| score.in_words(error));
        [score.name.clone(), role.into(), rms, largest, threshold, if score.is_poor() { "poor" } else { "met" }.into()]
    };
    let head = ["Measurement", "The cell", "Root mean square error", "Largest error", "Threshold, rms", ""];
    let errors = table(&head, &scores.iter().map(scored).collect::<Vec<_>>())?;
    let figures = |score: &Score| {
        tables::iec_figures(score)
            .into_iter()
            .map(|row| [vec![score.name.clone()], row.into()].concat())
            .collect::<Vec<_>>()
    };
    let iec_figures =
        table(&["Discharge", "Figure", "Measured", "Model"], &scores.iter().flat_map(figures).collect::<Vec<_>>());
    let doubts = measurements.iter().flat_map(|measurement| {
        measurement.notes.iter().filter(|note| note.is_warning()).map(|note| note.clone().about(&measurement.name))
    });
    let remarks = doubts.chain(scoring_notes.iter().cloned()).map(|note: Note| note.text().to_owned());
    Some(Section {
        title: "The model against the measurements",
        tables: [errors].into_iter().chain(iec_figures).collect(),
        remarks: remarks.collect(),
        plots: plots::measured(model, scores),
        ..Section::default()
    })
}

/// What the cell file keeps of its fit.
pub fn fit(cell: &Cell) -> Option<Section> {
    let record = cell.fit.as_ref()?;
    let laws = cell.model().parameters();
    let row = |estimate: &Uncertainty| {
        let Some((key, law)) = laws.iter().find(|(key, _)| key.to_string() == estimate.name) else {
            return [estimate.name.clone(), "-".into(), "-".into(), "removed since the fit".into()];
        };
        let is_as_fitted = (law.nominal(record.voltage) / estimate.value - 1.0).abs() < 1e-3;
        let remark = match (is_as_fitted, estimate.undetermined) {
            (false, _) => "as fitted; the model here has another value",
            (true, true) => "not determined by the data",
            (true, false) => "",
        };
        let [value, error] =
            [estimate.value, estimate.standard_error].map(|value| tables::quantity(value, key.symbol()));
        [estimate.name.clone(), value, error, remark.into()]
    };
    let files: Vec<&str> = cell.coverage.measurements.iter().map(|measurement| measurement.file.as_str()).collect();
    let rows: Vec<_> = record.parameters.iter().map(row).collect();
    Some(Section {
        title: "How sure the fit is",
        text: format!("One cell, fitted to {}. Values are at {} and 25 °C.", files.join("; "), volts(record.voltage)),
        tables: table(&["Parameter", "Value", "Standard error", ""], &rows).into_iter().collect(),
        remarks: record.warnings.clone(),
        ..Section::default()
    })
}

pub fn parameters(model: &Model) -> Section {
    let (cell, temperature) = (model.whole_cell(), model.held_at().unwrap_or(REFERENCE_TEMPERATURE));
    let rated = cell.rated_voltage();
    let tables = [
        table(&["Figure", "Value", ""], &tables::figures(&cell, rated, temperature)),
        table(&["Parameter", "Value", "Law"], &tables::parameters(&cell, rated, temperature)),
    ];
    Section {
        title: "Figures and parameters",
        text: format!("At {} and {temperature} °C. Laws are in SI units, with v in volts.", volts(rated)),
        tables: tables.into_iter().flatten().collect(),
        ..Section::default()
    }
}

/// Measured spectra have their plots at the top, and then this has nothing to add.
pub fn impedance(model: &Model, scores: &[Score]) -> Option<Section> {
    scores.iter().all(Score::is_log).then(|| Section {
        title: "Impedance",
        text: "Lines are the exact model and the network that stands for it.".into(),
        plots: plots::impedance(model, &[]),
        ..Section::default()
    })
}

pub fn storage(model: &Model) -> Result<Section> {
    let cell = model.whole_cell();
    Ok(Section {
        title: "Capacitance and self-discharge",
        text: caveats::lack_of_leakage(&cell).unwrap_or_default().into(),
        plots: vec![plots::capacitance(&cell), plots::self_discharge(model)?],
        ..Section::default()
    })
}

pub fn circuit(model: &Model) -> Section {
    let cell = model.whole_cell();
    let middle = cell.rated_voltage() / 2.0;
    let mut drawings =
        vec![(format!("The model, with its values at {}.", volts(middle)), schematic::cell(&cell, middle))];
    if !model.is_exact() {
        let caption = format!("The network in the library, with its values at {}.", volts(middle));
        drawings.push((caption, schematic::network(&model.whole_network(), middle)));
    }
    Section { title: "Circuit", drawings, ..Section::default() }
}

pub fn library(model: &Model, check: &Result<LibraryCheck>) -> Section {
    let (title, plots) = ("The library against the model", Vec::from_iter(plots::network_error(model)));
    let Ok(check) = check else {
        let text = "ngspice's waveforms are missing, for the reason given at the top.".into();
        return Section { title, text, plots, ..Section::default() };
    };
    let version = &check.ngspice;
    Section {
        title,
        text: format!(
            "ngspice {version} ran the library, and the native solver was driven by the current that it found."
        ),
        tables: table(check.head, &check.rows).into_iter().collect(),
        plots: plots.into_iter().chain(check.difference.clone()).collect(),
        ..Section::default()
    }
}
