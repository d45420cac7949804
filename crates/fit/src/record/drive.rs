//! What drives the model in each row of a log: its current, its voltage, or a resistor.

use super::Record;
use super::control::{Signals, VoltageControl};
use super::segment::{Excitation, Segment};
use crate::options::DriveOption;

/// What the model is given of a log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum LogDrive {
    /// The current, and in holds the voltage. The model is scored on its voltage.
    Current,
    /// The voltage. The model is scored on its current.
    Voltage,
    /// The resistor that was the load. The model is scored on its voltage.
    Resistor,
}

impl Record {
    pub(super) fn find_voltage_control(&self, drive: DriveOption) -> Option<VoltageControl> {
        if self.swing() == 0.0 || self.peak_current == 0.0 || self.duration() == 0.0 {
            return None;
        }
        let signals = Signals {
            samples: &self.samples,
            charges: &self.charges(),
            swing: self.swing(),
            peak_current: self.peak_current,
            voltage_noise: self.voltage_noise,
            current_noise: self.current_noise,
        };
        match drive {
            DriveOption::Voltage => Some(signals.impose_control()),
            DriveOption::Auto if self.has_measured_current => signals.find_control(),
            DriveOption::Auto | DriveOption::Current => None,
        }
    }

    /// The same rows, replayed by their current wherever that is known.
    pub fn driven_by_current(&self) -> Self {
        Self { voltage_control: None, load_resistance: None, ..self.clone() }
    }

    pub fn drive(&self) -> LogDrive {
        match self.load_resistance {
            _ if self.is_voltage_driven_throughout() => LogDrive::Voltage,
            Some(_) => LogDrive::Resistor,
            None => LogDrive::Current,
        }
    }

    pub fn is_voltage_driven_throughout(&self) -> bool {
        self.voltage_control.as_ref().is_some_and(|control| control.is_throughout)
    }

    /// Whether a current source drives every row, so that the cell's initial voltage only shifts the result.
    pub fn is_current_driven_throughout(&self) -> bool {
        self.voltage_control.is_none() && self.load_resistance.is_none()
    }

    /// Whether some rows are replayed by their voltage, and others by their current.
    pub fn has_holds(&self) -> bool {
        self.voltage_control.as_ref().is_some_and(|control| !control.is_throughout)
    }

    /// Whether the log is a sweep whose voltage never jumps, so that the times of its turns are known.
    pub fn is_smooth_sweep(&self) -> bool {
        self.is_voltage_driven_throughout() && !self.has_jump_in_voltage()
    }

    pub(super) fn has_jump_in_voltage(&self) -> bool {
        (1..self.samples.len()).any(|row| self.has_jump_before(row))
    }

    /// Whether the voltage that is replayed jumps on the way to this row.
    pub fn has_jump_before(&self, row: usize) -> bool {
        let (before, now) = (self.samples[row - 1], self.samples[row]);
        self.has_corner_before(row)
            && match &self.voltage_control {
                Some(control) if control.is_throughout => control
                    .waveform
                    .corners_within(before.time, now.time)
                    .windows(2)
                    .any(|pair| pair[0].time == pair[1].time),
                _ => now.current.abs() > 2.0 * before.current.abs(),
            }
    }

    /// What drives the cell at the first row, as a segment that ends there.
    pub fn first_segment(&self) -> Segment {
        let excitation = if self.is_voltage_driven_throughout() {
            Excitation::VoltageRamp { from: self.first_voltage(), to: self.first_voltage() }
        } else {
            Excitation::constant_current(self.samples[0].current)
        };
        Segment::unobserved(0.0, excitation, self.temperature(0))
    }

    /// Whether the row is replayed by its voltage, and scored on its current.
    pub fn is_voltage_driven(&self, row: usize) -> bool {
        self.ohms(row).is_some()
    }

    /// The voltage in V that an error of 1 A counts as, if the row is scored on its current.
    pub fn ohms(&self, row: usize) -> Option<f64> {
        self.voltage_control.as_ref()?.ohms[row].filter(|_| !self.is_held(row))
    }

    /// The voltage from which the model starts, in V.
    pub fn first_voltage(&self) -> f64 {
        let waveform = self.voltage_control.as_ref().filter(|control| control.is_throughout);
        waveform.map_or(self.samples[0].voltage, |control| control.waveform.corners[0].voltage)
    }

    /// Whether the voltage that is replayed turns or jumps on the way to this row.
    pub fn has_corner_before(&self, row: usize) -> bool {
        let (start, end) = (self.samples[row - 1].time, self.samples[row].time);
        self.voltage_control.as_ref().is_some_and(|control| !control.waveform.corners_within(start, end).is_empty())
    }
}
