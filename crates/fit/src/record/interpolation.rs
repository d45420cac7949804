//! How the drive gets from one row of a log to the next.

use super::Record;
use super::segment::{Contribution, Excitation, Segment};
use crate::options::Interpolation;

impl Record {
    /// The charge that has flowed into the cell at each row, in C.
    pub fn charges(&self) -> Vec<f64> {
        let (mut charges, mut charge) = (vec![0.0], 0.0);
        for row in 1..self.samples.len() {
            let mut time = self.samples[row - 1].time;
            for Segment { end_time, excitation, .. } in self.current_segments_to(row) {
                if let Excitation::CurrentRamp { from, to } = excitation {
                    charge += (from + to) / 2.0 * (end_time - time);
                }
                time = end_time;
            }
            charges.push(charge);
        }
        charges
    }

    /// The segments from the row before to this row. The last ends at the row, and carries the `contribution`.
    pub fn segments_to(&self, row: usize, contribution: Option<Contribution>) -> Vec<Segment> {
        let (before, now) = (self.samples[row - 1], self.samples[row]);
        let segment = |(end_time, excitation)| Segment::unobserved(end_time, excitation, self.temperature(row));
        let mut segments: Vec<Segment> = match (&self.voltage_control, self.load_resistance) {
            (Some(control), _) if self.is_voltage_driven(row) => {
                control.waveform.ramps(before.time, now.time).into_iter().map(segment).collect()
            }
            (_, Some(resistance)) if now.current != 0.0 => vec![segment((now.time, Excitation::Resistor(resistance)))],
            _ => self.current_segments_to(row).collect(),
        };
        if let Some(last) = segments.last_mut() {
            last.contribution = contribution;
        }
        segments
    }

    /// The one or two segments by which the logged current gets from the row before to this row.
    fn current_segments_to(&self, row: usize) -> impl Iterator<Item = Segment> + use<> {
        let (before, now) = (self.samples[row - 1], self.samples[row]);
        let segment = |end_time, excitation| Segment::unobserved(end_time, excitation, self.temperature(row));
        let ramp = |from, to| Excitation::CurrentRamp { from, to };
        let constant = Excitation::constant_current;
        let (first_segment, last_excitation) = match self.interpolation {
            _ if self.is_held(row) => (None, Excitation::VoltageRamp { from: now.voltage, to: now.voltage }),
            _ if before.current == now.current => (None, constant(now.current)),
            Interpolation::Linear => (None, ramp(before.current, now.current)),
            Interpolation::Backward => (None, constant(now.current)),
            Interpolation::Forward => (Some(segment(now.time, constant(before.current))), constant(now.current)),
            Interpolation::Auto => match self.midpoint_current_of_decay(row) {
                Some(midpoint) => {
                    let first_half = segment((before.time + now.time) / 2.0, ramp(before.current, midpoint));
                    (Some(first_half), ramp(midpoint, now.current))
                }
                None if self.changes_steadily(row) => (None, ramp(before.current, now.current)),
                None => (None, constant(now.current)),
            },
        };
        first_segment.into_iter().chain([segment(now.time, last_excitation)])
    }

    /// The slope of the current up to one row, divided by its slope up to the row before.
    fn slope_ratio(&self, row: usize) -> Option<f64> {
        let slope = |row: usize| {
            Some((self.samples.get(row)?.current - self.samples[row.checked_sub(1)?].current) / self.interval(row))
        };
        Some(slope(row)? / slope(row.checked_sub(1)?)?)
    }

    /// Whether the current's slope up to this row is similar to its slope in a neighbouring interval.
    fn changes_steadily(&self, row: usize) -> bool {
        [row, row + 1].into_iter().filter_map(|row| self.slope_ratio(row)).any(|ratio| (0.3..3.3).contains(&ratio))
    }

    /// The current, in A, to pass through halfway to this row, if it decays exponentially as after the turn of a
    /// voltage sweep.
    ///
    /// A current that decays by the factor ρ from row to row has on average made the share m = 1/(1 − ρ) + 1/ln ρ of
    /// its change. Two straight lines that meet at the share 2·m − 1/2 carry the same charge.
    fn midpoint_current_of_decay(&self, row: usize) -> Option<f64> {
        let (ratio, next_ratio) = (self.slope_ratio(row + 1)?, self.slope_ratio(row + 2)?);
        let is_evenly_sampled = (self.interval(row + 1) / self.interval(row) - 1.0).abs() < 0.1;
        let is_decay = is_evenly_sampled && (0.01..0.9).contains(&ratio) && (next_ratio / ratio - 1.0).abs() < 0.25;
        if !is_decay {
            return None;
        }
        let (from, to) = (self.samples[row - 1].current, self.samples[row].current);
        let mean_share = 1.0 / (1.0 - ratio) + 1.0 / ratio.ln();
        Some(from + (2.0 * mean_share - 0.5) * (to - from))
    }
}
