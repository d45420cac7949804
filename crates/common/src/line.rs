//! The least-squares straight line.

/// y = mean_y + slope·(x − mean_x)
#[derive(Clone, Copy, Debug)]
pub struct Line {
    /// The change of y for each unit of x; 0 if all points have one x.
    pub slope: f64,
    mean_x: f64,
    mean_y: f64,
    /// Σ (x − mean_x)²
    spread: f64,
}

impl Line {
    /// The line through some points (x, y), of which there must be one at least.
    pub fn through(points: impl Iterator<Item = (f64, f64)> + Clone) -> Self {
        let (count, sum_x, sum_y) =
            points.clone().fold((0.0, 0.0, 0.0), |(count, sum_x, sum_y), (x, y)| (count + 1.0, sum_x + x, sum_y + y));
        let (mean_x, mean_y) = (sum_x / count, sum_y / count);
        let spread: f64 = points.clone().map(|(x, _)| (x - mean_x).powi(2)).sum();
        let product: f64 = points.map(|(x, y)| (x - mean_x) * (y - mean_y)).sum();
        Self { slope: if spread > 0.0 { product / spread } else { 0.0 }, mean_x, mean_y, spread }
    }

    /// The line's y at `x`.
    pub fn at(&self, x: f64) -> f64 {
        self.mean_y + self.slope * (x - self.mean_x)
    }

    /// The sum of the squares by which some points miss the line.
    pub fn squared_error(&self, points: impl Iterator<Item = (f64, f64)>) -> f64 {
        points.map(|(x, y)| (y - self.at(x)).powi(2)).sum()
    }

    /// The standard error of the slope, if each y has the standard deviation `noise`.
    pub fn slope_error(&self, noise: f64) -> f64 {
        if self.spread > 0.0 { noise / self.spread.sqrt() } else { f64::INFINITY }
    }
}
