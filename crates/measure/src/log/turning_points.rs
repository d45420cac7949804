//! Where a voltage turns round.

use crate::statistics::{noise, range};

/// A turn must be followed by this many times the noise, and by this share of the whole range.
const MIN_TURN: (f64, f64) = (12.0, 0.01);

/// This share of the range is a turn in any case. A few rows cannot tell their noise from their shape.
const SURE_TURN: f64 = 0.3;

/// The first row, each row at which the voltage turns, and the last extreme. Empty if the voltage does not move.
pub fn turning_rows(voltages: &[f64]) -> Vec<usize> {
    let Some([low, high]) = range(voltages.iter().copied()) else { return Vec::new() };
    let least = (MIN_TURN.0 * noise(voltages)).max(MIN_TURN.1 * (high - low)).min(SURE_TURN * (high - low));
    // The median of three rows hides a glitch in one.
    let smooth = |k: usize| match voltages.get(k.wrapping_sub(1)..k + 2) {
        Some(&[a, b, c]) => a.max(b).min(a.min(b).max(c)),
        _ => voltages[k],
    };
    let Some(first) = (1..voltages.len()).find(|&k| (smooth(k) - smooth(0)).abs() > least) else { return Vec::new() };
    let (mut direction, mut extreme, mut rows) = ((smooth(first) - smooth(0)).signum(), first, vec![0]);
    // That median also flattens a sharp peak, which is then one of its neighbours.
    let sharpened = |k: usize, direction: f64| {
        let near = k.saturating_sub(1)..voltages.len().min(k + 2);
        near.rev().max_by(|&a, &b| (direction * voltages[a]).total_cmp(&(direction * voltages[b]))).unwrap_or(k)
    };
    for k in first..voltages.len() {
        let beyond = direction * (smooth(k) - smooth(extreme));
        if beyond > 0.0 {
            extreme = k;
        } else if beyond < -least {
            rows.push(sharpened(extreme, direction));
            (direction, extreme) = (-direction, k);
        }
    }
    rows.push(sharpened(extreme, direction));
    rows.dedup_by(|later, earlier| later <= earlier);
    rows
}
