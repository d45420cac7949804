//! What the page is told: messages, figures, tables, plots and files, all ready to show.

use crate::inputs::Role;
use scspice::units::{engineering, typeset};
use scspice::{Cell, Chart, ChartCurve, ChartPoint, Note, Remedy, choices};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::fmt::Display;

pub type Result<T> = std::result::Result<T, Failure>;

/// The error that ended a request.
pub struct Failure(Message);

impl Failure {
    pub fn new(text: impl Display) -> Self {
        Self(Message { level: Level::Error, text: text.to_string(), field: None, remedies: Vec::new() })
    }

    /// The same error, to be shown beside the field of `flag`.
    pub fn at(self, flag: &'static str) -> Self {
        Self(Message { field: Some(flag), ..self.0 })
    }
}

impl From<scspice::Error> for Failure {
    fn from(error: scspice::Error) -> Self {
        Self(Message { remedies: error.remedies().iter().map(Control::from).collect(), ..Self::new(error.text()).0 })
    }
}

#[derive(Serialize, PartialEq)]
#[serde(rename_all = "lowercase")]
enum Level {
    Note,
    Warning,
    Error,
}

#[derive(Serialize, PartialEq)]
struct Message {
    level: Level,
    text: String,
    field: Option<&'static str>,
    remedies: Vec<Control>,
}

/// A remedy, by the flag that names its field.
#[derive(Serialize, PartialEq)]
struct Control {
    flag: String,
    value: String,
    effect: &'static str,
}

impl From<&Remedy> for Control {
    fn from(remedy: &Remedy) -> Self {
        Self { flag: choices::flag_name(remedy.option), value: remedy.value.clone(), effect: remedy.effect }
    }
}

/// A cell as it passes between requests. It is always read back from its file, as the next command would read it.
#[derive(Serialize, Deserialize)]
pub struct CellFile {
    pub name: String,
    pub text: String,
    /// What names it on the command line: a file, or a built-in name.
    pub argument: String,
}

impl CellFile {
    pub fn parse(&self) -> Result<Cell> {
        Ok(Cell::parse(&self.argument, self.text.as_bytes())?)
    }
}

/// A figure that is shown large.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Figure {
    pub label: &'static str,
    pub value: String,
    pub remark: String,
    pub is_doubtful: bool,
}

impl Figure {
    pub fn new(label: &'static str, value: impl Into<String>, remark: impl AsRef<str>) -> Self {
        Self { label, value: value.into(), remark: typeset(remark.as_ref()), is_doubtful: false }
    }

    pub fn not_measured(label: &'static str, remark: impl AsRef<str>) -> Self {
        Self { is_doubtful: true, ..Self::new(label, "not measured", remark) }
    }
}

/// A value with its unit, such as `25 mΩ`.
pub fn shown(value: f64, symbol: &str) -> String {
    typeset(&engineering(value, symbol))
}

/// Plots that belong together. The first `prominent` of them are shown without being asked for.
#[derive(Serialize)]
struct Gallery {
    caption: String,
    prominent: usize,
    charts: Vec<Value>,
}

#[derive(Serialize)]
pub struct Download {
    pub name: String,
    pub text: String,
}

/// The answer to any request. Each task fills the parts that it has.
#[derive(Default, Serialize)]
pub struct Reply {
    messages: Vec<Message>,
    galleries: Vec<Gallery>,
    /// The command lines that do the same.
    pub commands: Vec<String>,
    pub figures: Vec<Figure>,
    /// A line that says what the result is.
    pub summary: String,
    /// The page of text that the command prints.
    pub printout: String,
    pub circuit: Option<String>,
    pub cell: Option<CellFile>,
    pub download: Option<Download>,
    /// What each of the files was taken for.
    pub roles: Vec<Role>,
    /// The parts of a vendor's library.
    pub parts: Vec<String>,
    /// The values with which the library's form describes a bank that was found.
    pub bank: Option<Value>,
    pub catalogue: Option<Value>,
}

impl Reply {
    pub fn fail(&mut self, failure: Failure) {
        self.messages.push(failure.0);
    }

    /// Adds a note of the page's own.
    pub fn say(&mut self, text: impl Into<String>) {
        self.messages.push(Message { level: Level::Note, text: text.into(), field: None, remedies: Vec::new() });
    }

    pub fn add_notes(&mut self, notes: &[Note]) {
        self.add_notes_with_prefix("", notes);
    }

    /// Adds those of the notes that are not there yet.
    pub fn add_notes_with_prefix(&mut self, prefix: &str, notes: &[Note]) {
        for note in notes {
            let message = Message {
                level: if note.is_warning() { Level::Warning } else { Level::Note },
                text: format!("{prefix}{}", note.text()),
                field: None,
                remedies: note.remedies().iter().map(Control::from).collect(),
            };
            if !self.messages.contains(&message) {
                self.messages.push(message);
            }
        }
    }

    pub fn add_gallery(&mut self, caption: impl Into<String>, prominent: usize, charts: &[Chart]) {
        // A tenth of a pixel is as fine as the picture itself.
        let point = |point: &ChartPoint| {
            let [x, y] = point.position.map(|coordinate| (10.0 * coordinate).round() / 10.0);
            json!([x, y, point.readings[0], point.readings[1]])
        };
        let curve = |curve: &ChartCurve| {
            let points = Vec::from_iter(curve.points.iter().map(point));
            json!({ "label": curve.label, "colour": curve.colour, "points": points })
        };
        let chart = |chart: &Chart| {
            let curves = Vec::from_iter(chart.curves.iter().map(curve));
            json!({ "title": chart.title, "svg": chart.svg, "curves": curves })
        };
        self.galleries.push(Gallery { caption: caption.into(), prominent, charts: charts.iter().map(chart).collect() });
    }
}
