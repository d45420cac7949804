//! A plot with the values of its points, for a screen on which it is read by pointing.

use crate::{COLOURS, Plot, Series};
use scspice_common::Result;

/// One plot as a picture, with the place and the values of every point in it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Chart {
    /// The text above it.
    pub title: String,
    /// The picture, as an `<svg>` element.
    pub svg: String,
    /// Its curves, in the order in which they are drawn.
    pub curves: Vec<ChartCurve>,
}

/// One curve of a [`Chart`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ChartCurve {
    /// Its entry in the legend; empty for none.
    pub label: String,
    /// Its colour in the picture, such as `#0072b2`.
    pub colour: &'static str,
    /// Its points, in the order in which they are joined.
    pub points: Vec<ChartPoint>,
}

/// One point of a [`ChartCurve`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ChartPoint {
    /// Where it is drawn, as x and y in the coordinates of the picture's `viewBox`.
    pub position: [f64; 2],
    /// Its values on the horizontal and the vertical axis, each with its unit.
    pub readings: [String; 2],
}

impl Plot {
    /// The plot as a picture with its points.
    pub fn chart(&self) -> Result<Chart> {
        let (_, [x_scale, y_scale]) = self.layout();
        let point = |&(x, y): &(f64, f64)| ChartPoint {
            position: [x_scale.position(x), y_scale.position(y)],
            readings: [self.x.reading(x), self.y.reading(y)],
        };
        let curve = |series: &Series| ChartCurve {
            label: series.label.clone(),
            colour: COLOURS[series.colour % COLOURS.len()],
            points: series.points.iter().map(point).collect(),
        };
        Ok(Chart { title: self.title.clone(), svg: self.svg()?, curves: self.series.iter().map(curve).collect() })
    }
}
