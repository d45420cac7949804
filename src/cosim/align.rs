//! Reading one run at the time points of another.

use super::outcome::Range;
use std::collections::VecDeque;

/// The rows of a run round the time of interest. Each starts with its time.
pub struct Window {
    rows: VecDeque<Vec<f64>>,
    /// How far apart two runs may place the same switching edge, in s.
    slack: f64,
}

impl Window {
    pub fn new(slack: f64) -> Self {
        Self { rows: VecDeque::new(), slack }
    }

    /// Whether later rows are needed to read at `time`.
    pub fn needs_more(&self, time: f64) -> bool {
        self.rows.len() < 2 || self.rows[self.rows.len() - 2][0] <= time + self.slack
    }

    pub fn push(&mut self, row: &[f64], time: f64) {
        let mut reused = Vec::new();
        while self.rows.len() > 3 && self.rows[2][0] < time - self.slack {
            reused = self.rows.pop_front().unwrap_or_default();
        }
        row.clone_into(&mut reused);
        self.rows.push_back(reused);
    }

    fn line(&self, from: usize, column: usize, time: f64) -> Option<f64> {
        let (a, b) = (self.rows.get(from)?, self.rows.get(from + 1)?);
        Some(a[column] + (b[column] - a[column]) * (time - a[0]) / (b[0] - a[0])).filter(|value| value.is_finite())
    }

    /// A column's value at `time`, and the values it may be said to have there.
    ///
    /// Between two rows a corner or a jump can lie anywhere, so the lines through the neighbouring rows count as well
    /// as the line between them. On a smooth stretch the three agree. Rows within the slack count only across a
    /// jump.
    pub fn read(&self, column: usize, time: f64, swing: f64) -> (f64, Range) {
        let before =
            self.rows.partition_point(|row| row[0] <= time).saturating_sub(1).min(self.rows.len().saturating_sub(2));
        let value = self.line(before, column, time).or(self.rows.back().map(|row| row[column])).unwrap_or(f64::NAN);
        let (mut possible, mut ends) = (Range(value, value), Range::EMPTY);
        self.rows.iter().skip(before).take(2).for_each(|row| ends.take(row[column]));
        // A corner overshoots its two rows by less than either line climbs in one step.
        for from in before.checked_sub(1).into_iter().chain([before + 1]) {
            let reach = 0.1 * swing;
            self.line(from, column, time)
                .into_iter()
                .for_each(|guess| possible.take(guess.max(ends.0 - reach).min(ends.1 + reach)));
        }
        let first = self.rows.partition_point(|row| row[0] < time - self.slack).saturating_sub(1);
        for (a, b) in
            self.rows.iter().zip(self.rows.iter().skip(1)).skip(first).take_while(|(a, _)| a[0] <= time + self.slack)
        {
            if b[0] - a[0] <= self.slack && (b[column] - a[column]).abs() * self.slack > 0.01 * swing * (b[0] - a[0]) {
                possible.take(a[column]);
                possible.take(b[column]);
            }
        }
        (value, possible)
    }
}
