//! Robust summaries of a column.

/// The middle one of the finite values.
pub fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().filter(|value| value.is_finite()).collect();
    let (count, lower) = (values.len(), values.len().checked_sub(1)? / 2);
    let (_, &mut below, above) = values.select_nth_unstable_by(lower, f64::total_cmp);
    let above = if count % 2 == 1 { below } else { above.iter().copied().fold(f64::INFINITY, f64::min) };
    Some((below + above) / 2.0)
}

/// The lowest and the highest of the finite values.
pub fn range(values: impl IntoIterator<Item = f64>) -> Option<[f64; 2]> {
    let widened = |range: Option<[f64; 2]>, x: f64| Some(range.map_or([x, x], |[low, high]| [low.min(x), high.max(x)]));
    values.into_iter().filter(|value| value.is_finite()).fold(None, widened)
}

/// The standard deviation of the noise on a smooth signal that has a few steps.
///
/// A second difference of white noise has √6 times its deviation, and the median size of a normal variable is 0.6745
/// of its deviation. Where rounding to a quantum q hides the noise, it is q/√12.
pub fn noise(values: &[f64]) -> f64 {
    let bends = || values.windows(3).map(|three| (three[0] - 2.0 * three[1] + three[2]).abs());
    let size = values.iter().fold(0.0, |size: f64, value| size.max(value.abs()));
    let is_seen = |bend: &f64| *bend > 1e-12 * size;
    match median(bends()) {
        Some(usual) if is_seen(&usual) => usual / (0.6745 * 6f64.sqrt()),
        // Rounding bends a signal all along, and a few true steps do not.
        _ if bends().filter(is_seen).count() > (values.len() / 50).max(24) => {
            let quantum = bends().filter(is_seen).fold(f64::INFINITY, f64::min);
            let is_repeated = bends().filter(|bend| (bend / quantum - 1.0).abs() < 0.01).count() > 24;
            if is_repeated && quantum < 0.01 * size { quantum / 12f64.sqrt() } else { 0.0 }
        }
        _ => 0.0,
    }
}

/// Pearson's r; 0 if either side is constant.
pub fn correlation(a: &[f64], b: &[f64]) -> f64 {
    let mean =
        |values: &[f64]| values[0] + values.iter().map(|value| value - values[0]).sum::<f64>() / values.len() as f64;
    let product = |x: &[f64], y: &[f64]| {
        let (mean_x, mean_y) = (mean(x), mean(y));
        x.iter().zip(y).map(|(x, y)| (x - mean_x) * (y - mean_y)).sum::<f64>()
    };
    product(a, b) / (product(a, a) * product(b, b)).sqrt().max(f64::MIN_POSITIVE)
}
