//! Straight lines through the logarithm of a voltage, whose slope is −1/RC while a resistor is connected.

use crate::measurement::Sample;

/// The sums for a least-squares line through ln v against time.
#[derive(Clone, Copy, Default)]
struct Line {
    count: f64,
    mean_time: f64,
    mean_level: f64,
    time_squares: f64,
    level_squares: f64,
    products: f64,
}

impl Line {
    /// Welford's update, which keeps its digits at any time.
    fn with(mut self, row: &Sample) -> Self {
        let level = row.voltage.ln();
        let (time_offset, level_offset) = (row.time - self.mean_time, level - self.mean_level);
        self.count += 1.0;
        self.mean_time += time_offset / self.count;
        self.mean_level += level_offset / self.count;
        self.time_squares += time_offset * (row.time - self.mean_time);
        self.level_squares += level_offset * (level - self.mean_level);
        self.products += time_offset * (level - self.mean_level);
        self
    }

    fn slope(&self) -> f64 {
        self.products / self.time_squares
    }

    fn at(&self, time: f64) -> f64 {
        self.mean_level + self.slope() * (time - self.mean_time)
    }

    fn squared_error(&self) -> f64 {
        self.level_squares - self.slope() * self.products
    }
}

/// The part of its voltage that a cell loses each second. NaN for a single row, or for a voltage that is not positive.
pub fn fitted_rate(rows: &[Sample]) -> f64 {
    -rows.iter().fold(Line::default(), Line::with).slope()
}

/// What happens to the resistor.
#[derive(Clone, Copy)]
pub enum Switch {
    On,
    Off,
}

/// The last of the `rows` before the resistor is switched, where a line on each side fits best.
pub fn last_row_before(switch: Switch, rows: &[Sample]) -> Option<usize> {
    let extended = |line: &mut Line, row: &Sample| {
        *line = line.with(row);
        Some(*line)
    };
    let from_the_start: Vec<Line> = rows.iter().scan(Line::default(), extended).collect();
    let from_the_end: Vec<Line> = rows.iter().rev().scan(Line::default(), extended).collect();
    let error_of = |row: usize| {
        let (before, after) = (from_the_start[row], from_the_end[rows.len() - 2 - row]);
        let (direction, loaded) = match switch {
            Switch::On => (-1.0, after),
            Switch::Off => (1.0, before),
        };
        // With no resistive step, the row at the corner lies on both lines. It belongs to the earlier one.
        let next = rows[row + 1].time;
        let departure = direction * (after.at(next) - before.at(next));
        let has_departed = departure > 0.5 * loaded.slope().abs() * (next - rows[row].time);
        let error = before.squared_error() + after.squared_error();
        (has_departed && error.is_finite()).then_some((row, error))
    };
    (1..rows.len().saturating_sub(2)).filter_map(error_of).min_by(|a, b| a.1.total_cmp(&b.1)).map(|(row, _)| row)
}
