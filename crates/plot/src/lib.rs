//! Plots as SVG.
//!
//! This crate is internal to `scspice`. Only what that crate re-exports is a stable interface.

mod axis;
mod envelope;

pub use axis::{Axis, In, frequency_axis, typeset};
pub use envelope::Envelope;

use askama::Template;
use axis::Scale;

const WIDTH: f64 = 480.0;
const HEIGHT: f64 = 340.0;
/// The frame: left, top, right, bottom.
const FRAME: [f64; 4] = [66.0, 52.0, 462.0, 294.0];
/// Okabe and Ito's colours, which the colour-blind can tell apart. Dashes and markers tell them apart in print.
const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];

#[derive(Clone, Copy, PartialEq)]
pub enum Stroke {
    Solid,
    Dashed,
    Dotted,
    Markers,
}

#[derive(Clone)]
pub struct Series {
    /// Empty to leave it out of the legend.
    pub label: String,
    pub stroke: Stroke,
    pub colour: usize,
    pub points: Vec<(f64, f64)>,
}

#[derive(Clone)]
pub struct Plot {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
    /// Whether a unit is as long on both axes.
    pub equal_axes: bool,
}

#[derive(Template)]
#[template(path = "plot.svg", escape = "html")]
struct Drawing<'a> {
    title: &'a str,
    frame: [f64; 4],
    scales: [Scale; 2],
    curves: Vec<Curve<'a>>,
}

struct Curve<'a> {
    label: &'a str,
    /// Where its entry in the legend starts.
    legend: (f64, f64),
    colour: &'static str,
    dashes: &'static str,
    is_markers: bool,
    path: String,
}

impl Plot {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, series: Vec::new(), equal_axes: false }
    }

    pub fn add(
        &mut self,
        label: impl Into<String>,
        stroke: Stroke,
        colour: usize,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) {
        let points = points.into_iter().filter(|&(x, y)| self.x.admits(x) && self.y.admits(y)).collect();
        self.series.push(Series { label: label.into(), stroke, colour, points });
    }

    pub fn svg(&self) -> scspice_common::Result<String> {
        let (mut frame, mut pen) = (FRAME, (FRAME[0], 38f64));
        let mut legend = |label: &str| {
            let width = if label.is_empty() { 0.0 } else { 40.0 + 6.0 * label.chars().count() as f64 };
            if pen.0 > FRAME[0] && pen.0 + width > WIDTH {
                pen = (FRAME[0], pen.1 + 14.0);
            }
            pen.0 += width;
            (pen.0 - width, pen.1)
        };
        let legends: Vec<_> = self.series.iter().map(|series| legend(&series.label)).collect();
        frame[1] = (pen.1 + 14.0).min(170.0);
        let points = || self.series.iter().flat_map(|series| &series.points);
        let mut ranges = [self.x.range(points().map(|point| point.0)), self.y.range(points().map(|point| point.1))];
        if self.equal_axes {
            let lengths = [frame[2] - frame[0], frame[3] - frame[1]];
            let per_pixel = (0..2).map(|k| (ranges[k][1] - ranges[k][0]) / lengths[k]).fold(0.0, f64::max);
            ranges = [0, 1].map(|k| {
                let spare = (per_pixel * lengths[k] - (ranges[k][1] - ranges[k][0])) / 2.0;
                let low = if ranges[k][0] >= 0.0 { (ranges[k][0] - spare).max(0.0) } else { ranges[k][0] - spare };
                [low, low + per_pixel * lengths[k]]
            });
        }
        let scales = [self.x.scale(ranges[0], [frame[0], frame[2]]), self.y.scale(ranges[1], [frame[3], frame[1]])];
        let curves = self.series.iter().zip(legends).map(|(series, legend)| {
            let piece = |(k, &(x, y)): (usize, &(f64, f64))| {
                let (x, y) = (scales[0].position(x), scales[1].position(y));
                match series.stroke {
                    Stroke::Markers => format!("M{:.1} {y:.1}a2.2 2.2 0 1 0 4.4 0a2.2 2.2 0 1 0 -4.4 0", x - 2.2),
                    _ => format!("{}{x:.1} {y:.1}", if k == 0 { 'M' } else { 'L' }),
                }
            };
            let dashes = match series.stroke {
                Stroke::Dashed => "6 4",
                Stroke::Dotted => "1.5 3",
                Stroke::Solid | Stroke::Markers => "none",
            };
            let (colour, path) =
                (COLOURS[series.colour % COLOURS.len()], series.points.iter().enumerate().map(piece).collect());
            Curve { label: &series.label, legend, colour, dashes, is_markers: series.stroke == Stroke::Markers, path }
        });
        Drawing { title: &self.title, frame, curves: curves.collect(), scales }
            .render()
            .map_err(scspice_common::Error::rendering)
    }
}

/// Plots two abreast, as one SVG file.
pub fn sheet(plots: &[Plot]) -> scspice_common::Result<String> {
    let (width, height) = (WIDTH * plots.len().clamp(1, 2) as f64, HEIGHT * plots.len().div_ceil(2).max(1) as f64);
    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}">"#
    );
    svg += r#"<rect width="100%" height="100%" fill="white"/>"#;
    for (k, plot) in plots.iter().enumerate() {
        svg += &format!(
            "\n<g transform=\"translate({} {})\">{}</g>",
            WIDTH * (k % 2) as f64,
            HEIGHT * (k / 2) as f64,
            plot.svg()?
        );
    }
    Ok(svg + "\n</svg>\n")
}

/// A user's text, cut to fit a title or a legend.
pub fn shortened(text: &str, most: usize) -> String {
    let text = scspice_common::text::excerpt(text);
    if text.chars().count() <= most { text } else { text.chars().take(most - 1).chain(['…']).collect() }
}
