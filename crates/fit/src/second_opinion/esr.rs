//! A fitted ESR, beside a step of the logs or a point of a spectrum.

use super::{FittedFigure, Judge, Shown, short};
use crate::dataset::PreparedSpectrum;
use crate::direct::DirectResistance;
use crate::estimate::Estimate;
use scspice_cell::{Cell, ESR_FREQUENCY};
use scspice_common::Note;
use scspice_common::units::{engineering, round_to_digits};
use scspice_measure::Point;
use std::f64::consts::TAU;

/// A cell's ESR and a step's agree within this factor.
const RESISTANCE_FACTOR: f64 = 1.35;

/// Re Z without the self-discharge paths, in Ω.
fn resistance(cell: &Cell, omega: f64, voltage: f64, temperature: f64) -> f64 {
    cell.small_signal(voltage, temperature).without_self_discharge().impedance(omega).re
}

impl Judge<'_> {
    pub(super) fn esr(&self, estimates: &mut [Estimate], disagreements: &mut Vec<Note>) -> FittedFigure {
        let (figure, cause) = match self.data.central_spectrum().spectra.first() {
            Some(spectrum) => (self.esr_of_spectrum(spectrum, estimates), "The model misses the spectrum there"),
            None => (
                self.esr_of_logs(estimates),
                "The model's resistance is making up for something else, such as an error in the logged current, a \
                 start that had not settled, or a model that is too simple",
            ),
        };
        if let Some(direct) = figure.direct.filter(|_| !figure.agrees) {
            let (model, direct, method) = (short(figure.value, "Ohm"), short(direct, "Ohm"), &figure.method);
            disagreements.push(Note::warning(format!(
                "the model's ESR is {model}, and the data gives {direct} ({method}). {cause}"
            )));
        }
        figure
    }

    fn esr_of_spectrum(&self, spectrum: &PreparedSpectrum, estimates: &mut [Estimate]) -> FittedFigure {
        let distance = |point: &Point| (point.frequency / ESR_FREQUENCY).ln().abs();
        let nearer = |a: Point, b: Point| if distance(&b) < distance(&a) { b } else { a };
        let Point { frequency, impedance } = spectrum.points.iter().copied().fold(spectrum.points[0], nearer);
        let of = |cell: &Cell| resistance(cell, TAU * frequency, spectrum.bias, spectrum.temperature());
        let figure = self.figure(&of, 0.0, Shown::Directly, estimates);
        if !figure.measured {
            return figure;
        }
        // Re Z is known only as well as a small share of |Z|.
        let whole = self.cell.impedance(frequency, spectrum.bias, spectrum.temperature()).re;
        let allowed = (RESISTANCE_FACTOR - 1.0) * impedance.re.min(whole) + 0.02 * impedance.norm();
        FittedFigure {
            direct: Some(impedance.re),
            method: format!("Re Z at {}", short(frequency, "Hz")),
            agrees: (whole - impedance.re).abs() <= allowed,
            ..figure
        }
    }

    fn esr_of_logs(&self, estimates: &mut [Estimate]) -> FittedFigure {
        let (voltage, temperature) = (self.data.middle_voltage(), self.data.logs[0].temperature());
        let stand_in = |cell: &Cell| resistance(cell, TAU * ESR_FREQUENCY, voltage, temperature);
        let Some((log, step)) = self.data.sharpest_step() else {
            if !self.features.shows_resistance {
                let reason = "no log has a step of current; add a rest, a reversal or a spectrum";
                return self.figure(&stand_in, 0.0, Shown::Not(reason.into()), estimates);
            }
            let omega = 1.0 / self.features.scales.shortest_time;
            return self.figure(&|cell| resistance(cell, omega, voltage, temperature), 0.0, Shown::ByTheFit, estimates);
        };
        let over = |cell: &Cell, time: f64| resistance(cell, 1.0 / time, step.voltage, log.temperature());
        let (value, fastest) = (over(self.cell, log.shortest_time), stand_in(self.cell));
        let doubt = step.timing_error(value) / value;
        if !self.features.shows_resistance || !step.resolves(value) {
            return self.figure(&stand_in, step.hidden_by_timing / fastest, Shown::Not(too_coarse(&step)), estimates);
        }
        let shown = if step.value > 3.0 * step.error { Shown::Directly } else { Shown::ByTheFit };
        let figure = self.figure(&|cell| over(cell, log.shortest_time), doubt, shown, estimates);
        if !figure.measured {
            return figure;
        }
        // The rows after a step take in some slow resistance, so the step lies between the model's fast and slow values.
        // The rows before the turn of a sweep have all of it.
        let slow = over(self.cell, if step.is_timed { log.record.duration() / 10.0 } else { step.duration });
        let slack = 3.0 * step.error.hypot(step.timing_error(value));
        FittedFigure {
            direct: Some(step.value).filter(|&direct| direct > 0.0),
            method: if step.is_timed {
                "the lag of the current where the sweep turns, which includes slow resistance".into()
            } else {
                format!("the step of voltage over that of current, in {}", short(step.duration, "s"))
            },
            agrees: value <= RESISTANCE_FACTOR * step.value + slack && step.value <= RESISTANCE_FACTOR * slow + slack,
            ..figure
        }
    }
}

fn too_coarse(step: &DirectResistance) -> String {
    format!(
        "with rows {} apart, up to {} looks just like the capacitor's own change of voltage; log faster round a step, \
         or add a spectrum",
        engineering(round_to_digits(step.interval, 2), "s"),
        engineering(round_to_digits(step.hidden_by_timing, 2), "Ohm")
    )
}
