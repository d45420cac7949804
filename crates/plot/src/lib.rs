//! Plots as SVG.
//!
//! This crate is internal to `scspice`. Only what that crate re-exports is a stable interface.

mod axis;
mod chart;
mod envelope;

pub use axis::{Axis, AxisUnit, frequency_axis, typeset};
pub use chart::{Chart, ChartCurve, ChartPoint};
pub use envelope::Envelope;

use askama::Template;
use axis::Scale;

const WIDTH: f64 = 480.0;
const HEIGHT: f64 = 340.0;
/// The frame: left, top, right, bottom.
const FRAME: [f64; 4] = [66.0, 52.0, 462.0, 294.0];
/// The baseline of the legend's first line, and the height of each line.
const LEGEND_TOP: f64 = 38.0;
const LEGEND_LINE: f64 = 14.0;
/// Okabe and Ito's colours, which the colour-blind can tell apart. Dashes and markers tell them apart in print.
const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];

/// How a series is drawn.
#[derive(Clone, Copy, PartialEq)]
pub enum Stroke {
    /// A solid line.
    Solid,
    /// A dashed line.
    Dashed,
    /// A dotted line.
    Dotted,
    /// A circle at each point, with no line.
    Markers,
}

/// One curve of a plot.
#[derive(Clone)]
pub struct Series {
    /// Its entry in the legend; empty for none.
    pub label: String,
    /// How it is drawn.
    pub stroke: Stroke,
    /// An index into the palette, which repeats.
    pub colour: usize,
    /// Pairs of x and y.
    pub points: Vec<(f64, f64)>,
}

/// One panel with two axes.
#[derive(Clone)]
pub struct Plot {
    /// The text above it.
    pub title: String,
    /// The horizontal axis.
    pub x: Axis,
    /// The vertical axis.
    pub y: Axis,
    /// Its curves, of which the last is drawn on top.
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
    /// A plot with no curves yet.
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, series: Vec::new(), equal_axes: false }
    }

    /// Adds a curve, without the points that the axes cannot show.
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

    /// The plot as an `<svg>` element.
    pub fn svg(&self) -> scspice_common::Result<String> {
        let (frame, scales) = self.layout();
        let curves = self.series.iter().zip(self.legend_places()).map(|(series, place)| series.curve(&scales, place));
        Drawing { title: &self.title, frame, curves: curves.collect(), scales }
            .render()
            .map_err(scspice_common::Error::rendering)
    }

    /// The frame that the legend leaves, and both axes laid over it.
    fn layout(&self) -> ([f64; 4], [Scale; 2]) {
        let legend_bottom = self.legend_places().last().map_or(LEGEND_TOP, |&(_, y)| y);
        let [left, _, right, bottom] = FRAME;
        let top = (legend_bottom + LEGEND_LINE).min(170.0);
        let [x_range, y_range] = self.ranges([right - left, bottom - top]);
        let scales = [self.x.scale(x_range, [left, right]), self.y.scale(y_range, [bottom, top])];
        ([left, top, right, bottom], scales)
    }

    /// Where each series' entry starts in the legend, which wraps like text.
    fn legend_places(&self) -> Vec<(f64, f64)> {
        let left = FRAME[0];
        let (mut x, mut y, mut places) = (left, LEGEND_TOP, Vec::new());
        for Series { label, .. } in &self.series {
            let width = if label.is_empty() { 0.0 } else { 40.0 + 6.0 * label.chars().count() as f64 };
            if x > left && x + width > WIDTH {
                (x, y) = (left, y + LEGEND_LINE);
            }
            places.push((x, y));
            x += width;
        }
        places
    }

    /// The ranges of both axes, whose `lengths` are in pixels.
    fn ranges(&self, lengths: [f64; 2]) -> [[f64; 2]; 2] {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let ranges = [self.x.range(points().map(|&(x, _)| x)), self.y.range(points().map(|&(_, y)| y))];
        if !self.equal_axes {
            return ranges;
        }
        let per_pixel = (0..2).map(|k| (ranges[k][1] - ranges[k][0]) / lengths[k]).fold(0.0, f64::max);
        [0, 1].map(|k| {
            let ([low, high], width) = (ranges[k], per_pixel * lengths[k]);
            let spare = (width - (high - low)) / 2.0;
            let low = if low >= 0.0 { (low - spare).max(0.0) } else { low - spare };
            [low, low + width]
        })
    }
}

impl Series {
    fn curve(&self, [x_scale, y_scale]: &[Scale; 2], legend: (f64, f64)) -> Curve<'_> {
        let is_markers = self.stroke == Stroke::Markers;
        let mut path = String::new();
        for &(x, y) in &self.points {
            let (x, y) = (x_scale.position(x), y_scale.position(y));
            path += &if is_markers {
                format!("M{:.1} {y:.1}a2.2 2.2 0 1 0 4.4 0a2.2 2.2 0 1 0 -4.4 0", x - 2.2)
            } else {
                format!("{}{x:.1} {y:.1}", if path.is_empty() { 'M' } else { 'L' })
            };
        }
        let dashes = match self.stroke {
            Stroke::Dashed => "6 4",
            Stroke::Dotted => "1.5 3",
            Stroke::Solid | Stroke::Markers => "none",
        };
        Curve { label: &self.label, legend, colour: COLOURS[self.colour % COLOURS.len()], dashes, is_markers, path }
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
pub fn shortened(text: &str, max_length: usize) -> String {
    let text = scspice_common::text::excerpt(text);
    if text.chars().count() <= max_length { text } else { text.chars().take(max_length - 1).chain(['…']).collect() }
}
