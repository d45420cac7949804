//! Finds where an instrument controlled a cell's voltage, and not its current: in sweeps, steps and holds.

use super::waveform::{Corner, Piece, Waveform, straight_pieces};
use scspice_common::Line;
use scspice_measure::Sample;
use scspice_measure::statistics::{median, range};
use std::ops::Range;

/// A sweep is straight within this share of the log's swing.
const SWEEP_TOLERANCE: f64 = 4e-3;
/// A held voltage, or one that is replayed on request, is followed within this share of the log's swing.
const FINE_TOLERANCE: f64 = 2e-4;
/// A piece with fewer rows is straight by chance.
const MIN_ROWS: usize = 6;
/// The straight pieces of a sweep hold this share of the log's rows, and of the way that its voltage goes.
const MIN_SWEPT_SHARE: f64 = 0.8;
/// A hold starts with a current above this share of the peak.
const MIN_HOLD_CURRENT: f64 = 0.05;

/// The rows of a log, with what is needed to judge them.
pub struct Signals<'a> {
    pub samples: &'a [Sample],
    /// The charge that has flowed at each row, in C.
    pub charges: &'a [f64],
    /// The difference between the highest and the lowest voltage, in V.
    pub swing: f64,
    /// The largest magnitude of the current, in A.
    pub peak_current: f64,
    /// The standard deviation of the voltage from row to row, in V.
    pub voltage_noise: f64,
    /// The standard deviation of the current from row to row, in A.
    pub current_noise: f64,
}

/// The rows of a log that are replayed by their voltage.
#[derive(Clone, Debug)]
pub struct VoltageControl {
    pub waveform: Waveform,
    /// For each row, the voltage in V that an error of 1 A in its current counts as; None if its current drives it.
    pub ohms: Vec<Option<f64>>,
    /// Whether all rows are replayed by their voltage.
    pub is_throughout: bool,
}

/// Rows in which the voltage is held while the current decays.
struct Hold {
    rows: Range<usize>,
    /// The voltage that is held, in V.
    level: f64,
}

impl Signals<'_> {
    /// The voltage's part in the log, if the instrument controlled it anywhere.
    pub fn find_control(&self) -> Option<VoltageControl> {
        let tolerance = self.tolerance(SWEEP_TOLERANCE);
        let pieces = straight_pieces(self.samples, tolerance);
        if self.is_sweep(&pieces, tolerance) {
            return Some(self.throughout(&pieces, tolerance));
        }
        let flat_pieces = pieces.iter().filter(|piece| piece.travel(self.samples) <= 2.0 * tolerance);
        let holds: Vec<Hold> = flat_pieces.filter_map(|piece| self.hold_in(piece)).collect();
        if holds.is_empty() {
            return None;
        }
        let only_steps = pieces.iter().all(|piece| piece.travel(self.samples) <= self.tolerance(FINE_TOLERANCE));
        Some(if only_steps { self.throughout(&pieces, tolerance) } else { self.in_holds(&holds) })
    }

    /// Every row by its voltage, whatever the instrument did.
    pub fn impose_control(&self) -> VoltageControl {
        self.find_control().filter(|control| control.is_throughout).unwrap_or_else(|| {
            let tolerance = self.tolerance(FINE_TOLERANCE);
            self.throughout(&straight_pieces(self.samples, tolerance), tolerance)
        })
    }

    /// A share of the swing, but no less than noise can add to the difference of two rows, in V.
    fn tolerance(&self, share_of_swing: f64) -> f64 {
        (share_of_swing * self.swing).max(7.0 * self.voltage_noise)
    }

    fn throughout(&self, pieces: &[Piece], tolerance: f64) -> VoltageControl {
        VoltageControl {
            waveform: Waveform::of_pieces(self.samples, pieces, tolerance),
            ohms: vec![Some(self.swing / self.peak_current); self.samples.len()],
            is_throughout: true,
        }
    }

    /// Whether the voltage is much straighter in time than the charge is. Under a constant current it is the other way
    /// round, and under any other load both bend alike.
    fn is_sweep(&self, pieces: &[Piece], tolerance: f64) -> bool {
        let (ramps, flats): (Vec<&Piece>, Vec<&Piece>) = pieces
            .iter()
            .filter(|piece| piece.rows.len() >= MIN_ROWS)
            .partition(|piece| piece.travel(self.samples) > 2.0 * tolerance);
        let capacitance = |piece: &Piece| {
            (self.charges[piece.rows.end - 1] - self.charges[piece.rows.start]).abs() / piece.travel(self.samples)
        };
        // A voltage that moves with hardly any charge is relaxing, and not swept.
        let least_capacitance = 0.1 * median(ramps.iter().map(|piece| capacitance(piece))).unwrap_or(0.0);
        let has_load = |piece: &Piece| {
            self.samples[piece.rows.start + piece.rows.len() / 2].current.abs() > 4.0 * self.current_noise
        };
        let swept =
            Vec::from_iter(ramps.into_iter().filter(|piece| capacitance(piece) > least_capacitance && has_load(piece)));
        let travel =
            |pieces: &mut dyn Iterator<Item = &Piece>| pieces.map(|piece| piece.travel(self.samples)).sum::<f64>();
        let straight_rows: usize = swept.iter().chain(&flats).map(|piece| piece.rows.len()).sum();
        if (straight_rows as f64) < MIN_SWEPT_SHARE * self.samples.len() as f64
            || travel(&mut swept.iter().copied()) < MIN_SWEPT_SHARE * travel(&mut pieces.iter())
        {
            return false;
        }
        // These sum squares over the rows of the ramps, all in V².
        let (mut voltage_bend, mut charge_bend, mut charge_noise, mut rows) = (0.0, 0.0, 0.0, 0.0);
        for piece in swept {
            let charges = piece.rows.clone().map(|row| (self.samples[row].time, self.charges[row]));
            let voltages = self.samples[piece.rows.clone()].iter().map(|row| (row.time, row.voltage));
            let charge_line = Line::through(charges.clone());
            let (count, elastance) = (piece.rows.len() as f64, piece.line.slope / charge_line.slope);
            let interval = (self.samples[piece.rows.end - 1].time - self.samples[piece.rows.start].time) / count;
            voltage_bend += piece.line.squared_error(voltages);
            charge_bend += charge_line.squared_error(charges) * elastance.powi(2);
            // A random walk of n steps lies off its best line by a mean square of n/15 steps.
            charge_noise += (self.current_noise * interval * elastance * count).powi(2) / 15.0;
            rows += count;
        }
        let voltage_noise = rows * self.voltage_noise.powi(2);
        let voltage_bend = (voltage_bend - voltage_noise).max(0.1 * voltage_noise);
        let least_bend = rows * (FINE_TOLERANCE * self.swing).powi(2);
        charge_bend > 4.0 * voltage_bend + 9.0 * charge_noise + least_bend
    }

    /// The hold within a piece that is about flat, if its current decays there.
    fn hold_in(&self, piece: &Piece) -> Option<Hold> {
        let (samples, rows) = (self.samples, piece.rows.clone());
        let first_current = samples[rows.start].current;
        if first_current.abs() < (MIN_HOLD_CURRENT * self.peak_current).max(8.0 * self.current_noise) {
            return None;
        }
        let falls_to = |share: f64| rows.clone().find(|&row| samples[row].current / first_current < share);
        let follows_a_step = samples[rows.start.saturating_sub(1)].current / first_current < 0.5;
        // The row in which a constant current ends is still partly that current's.
        let start = if follows_a_step { rows.start } else { falls_to(0.9)? + 1 };
        let halved = falls_to(0.5)?;
        let level = median(samples.get(start..(halved + MIN_ROWS).min(rows.end))?.iter().map(|row| row.voltage))?;
        let change = |row: usize| (samples[row].current - samples[row - 1].current).abs();
        let least_step = (8.0 * self.current_noise).max(1e-4 * self.peak_current);
        let goes_on = |&row: &usize| {
            let is_switched = row > start + 1 && change(row) > 3.0 * change(row - 1) + least_step;
            (samples[row].voltage - level).abs() <= self.tolerance(FINE_TOLERANCE) && !is_switched
        };
        let end = start + (start..rows.end).take_while(goes_on).count();
        // A load that is switched off within the piece halves its current too, but in one row and to nothing.
        let decays = end > halved + 1 && change(halved + 1) > least_step.min(0.02 * first_current.abs());
        let level = samples[start..end].iter().map(|row| row.voltage).sum::<f64>() / (end - start) as f64;
        (decays && end - start >= MIN_ROWS && start > 0).then_some(Hold { rows: start..end, level })
    }

    /// The holds by their voltage, and all other rows by their current.
    ///
    /// A time t into a hold, an error in the voltage has driven a current through about R + t/C, so that is what the
    /// current's error is weighed by. R·C is the time in which the current falls to 1/e. The tail of a long hold
    /// counts no more than its noise allows, since its many rows would drown all others.
    fn in_holds(&self, holds: &[Hold]) -> VoltageControl {
        let elastance = self.swing / range(self.charges.iter().copied()).map_or(f64::MAX, |[low, high]| high - low);
        let (mut corners, mut ohms) = (Vec::new(), vec![None; self.samples.len()]);
        for Hold { rows, level } in holds {
            let (start_time, held) = (self.samples[rows.start - 1].time, &self.samples[rows.clone()]);
            let (first, last) = (held[0], held[held.len() - 1]);
            let decayed = held.iter().find(|row| row.current / first.current < (-1f64).exp()).unwrap_or(&last);
            let esr = (decayed.time - start_time) * elastance;
            let by_noise = if self.current_noise > 0.0 { self.voltage_noise / self.current_noise } else { f64::MAX };
            let most = by_noise.max(3.0 * esr).min(self.swing / self.peak_current);
            for (row, sample) in rows.clone().zip(held) {
                let impedance = esr + (sample.time - start_time) * elastance;
                ohms[row] = Some(impedance.min(most));
            }
            corners.extend([start_time, last.time].map(|time| Corner { time, voltage: *level }));
        }
        VoltageControl { waveform: Waveform { corners }, ohms, is_throughout: false }
    }
}
