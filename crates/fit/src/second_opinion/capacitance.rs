//! A fitted capacitance, beside charge over voltage in the logs and the slow end of a spectrum.

use super::{FittedFigure, Judge, Shown, short};
use crate::dataset::PreparedLog;
use crate::direct::{CAPACITANCE_FACTOR, DirectCapacitance, ERRORS_IN_AN_INTERVAL};
use crate::estimate::Estimate;
use scspice_cell::Cell;
use scspice_common::Note;
use scspice_measure::Point;
use std::f64::consts::TAU;

/// Most spectra end at 10 mHz, where a real cell can still lack this factor of its capacitance.
const SPECTRUM_FACTOR: f64 = 1.5;
/// No sound cell has a longer R·C, in s. That bounds the share of a resistor's time constant that is the cell's own.
const LONGEST_TIME_CONSTANT: f64 = 10.0;
/// A model that leaves only noise may have more capacitance than any one leg shows, if it knows it within this share.
const WELL_KNOWN: f64 = 0.05;

impl Judge<'_> {
    pub(super) fn capacitance(
        &self,
        esr: &FittedFigure,
        estimates: &mut [Estimate],
        disagreements: &mut Vec<Note>,
    ) -> FittedFigure {
        let readings = self.capacitance_readings();
        let under_load = readings.iter().filter(|reading| !reading.direct.is_after_rest);
        // Of readings that are about as slow, the first is shown, which is of a discharge.
        let Some(shown) = under_load.reduce(|a, b| if b.direct.duration > 2.0 * a.direct.duration { b } else { a })
        else {
            let (voltage, temperature) = (self.data.middle_voltage(), scspice_cell::REFERENCE_TEMPERATURE);
            let gap = "no measurement is slow enough for the cell to act as a capacitor";
            let shown = if self.data.logs.is_empty() { Shown::Not(gap.into()) } else { Shown::ByTheFit };
            return self.figure(&|cell| cell.capacitance(voltage, temperature), 0.0, shown, estimates);
        };
        let error_by_data = self.covariance.sensitivity(&|cell| shown.of_cell(cell)).error_by_data;
        let is_proven = self.leaves_only_noise && error_by_data < WELL_KNOWN * shown.of_cell(self.cell);
        let is_too_high = !is_proven
            && readings.iter().all(|reading| {
                reading.of_cell(self.cell) > reading.allowed_factor() * reading.direct.value + reading.slack(esr)
            });
        let is_too_low = readings
            .iter()
            .all(|reading| CAPACITANCE_FACTOR * reading.of_cell(self.cell) + reading.slack(esr) < reading.direct.value);
        let agrees = !is_too_high && !is_too_low;
        let mut doubt = readings.iter().map(|reading| reading.doubt(esr)).fold(f64::INFINITY, f64::min);
        // What the model has beyond every reading is too slow for the data to show. In a disagreement either may be right.
        let shares = readings.iter().map(|reading| reading.direct.value / reading.of_cell(self.cell));
        let unseen = match shares.reduce(f64::max) {
            _ if is_too_low => shown.direct.value / shown.of_cell(self.cell) - 1.0,
            Some(share) if !is_proven && shown.log.is_some() => (1.0 - share).max(0.0),
            _ => 0.0,
        };
        doubt = doubt.hypot(unseen / ERRORS_IN_AN_INTERVAL);
        let mut figure = self.figure(
            &|cell| shown.of_cell(cell),
            doubt,
            if agrees { Shown::Directly } else { Shown::ByTheFit },
            estimates,
        );
        (figure.direct, figure.agrees) = (Some(shown.direct.value), agrees);
        if !figure.agrees {
            disagreements.push(shown.disagreement(figure.value, is_too_high));
        }
        if figure.measured {
            figure.method = shown.method();
            let largest = readings.iter().fold(shown, |a, b| if b.direct.value > a.direct.value { b } else { a });
            if largest.direct.value > 1.1 * shown.direct.value {
                let place = if largest.direct.is_after_rest { "after a rest" } else { "elsewhere" };
                figure.method += &format!("; {} {place}", short(largest.direct.value, "F"));
            }
        }
        figure
    }

    fn capacitance_readings(&self) -> Vec<CapacitanceReading<'_>> {
        let mut readings = Vec::new();
        for log in &self.data.logs {
            let reading = |&direct| CapacitanceReading { direct, temperature: log.temperature(), log: Some(&**log) };
            readings.extend(log.direct.capacitances.iter().map(reading));
        }
        for spectrum in &self.data.central_spectrum().spectra {
            let phase_tangent = |point: &Point| -point.impedance.im / point.impedance.re.abs();
            let most_capacitive = spectrum.points.iter().max_by(|a, b| phase_tangent(a).total_cmp(&phase_tangent(b)));
            // Toward low frequencies leakage takes over, and −1/(ω·Im Z) then grows without end.
            let slowest = spectrum.points.iter().find(|point| phase_tangent(point) > 3.0);
            let points = slowest.into_iter().chain(most_capacitive.filter(|point| phase_tangent(point) > 0.5));
            readings.extend(points.map(|point| {
                let duration = 1.0 / (TAU * point.frequency);
                let (value, voltages) = (-duration / point.impedance.im, [spectrum.bias; 2]);
                let direct = DirectCapacitance { value, error: 0.0, voltages, duration, is_after_rest: false };
                CapacitanceReading { direct, temperature: spectrum.temperature(), log: None }
            }));
        }
        readings
    }
}

/// Charge over voltage in one measurement.
struct CapacitanceReading<'a> {
    direct: DirectCapacitance,
    temperature: f64,
    /// The log that it is from; None for a spectrum.
    log: Option<&'a PreparedLog>,
}

impl CapacitanceReading<'_> {
    /// The capacitance that a cell has where this was read, in F.
    fn of_cell(&self, cell: &Cell) -> f64 {
        self.direct.of_cell(cell, self.temperature)
    }

    /// How many times more than this reading a cell may have once it has settled.
    fn allowed_factor(&self) -> f64 {
        if self.log.is_some() { CAPACITANCE_FACTOR } else { SPECTRUM_FACTOR }
    }

    /// How far the reading may be off for noise and doubt, in F.
    fn slack(&self, esr: &FittedFigure) -> f64 {
        3.0 * self.direct.error.hypot(self.doubt(esr) * self.direct.value)
    }

    /// The relative standard error that no fit to this measurement can get below.
    fn doubt(&self, esr: &FittedFigure) -> f64 {
        let Some(log) = self.log else { return 0.0 };
        let record = &log.record;
        let timing = match log.direct.resistance {
            Some(step) if step.is_timed => 0.0,
            Some(step) if record.is_voltage_driven_throughout() => step.charge_in_doubt,
            // A load that is switched on late and off early misses one interval, not two.
            Some(step) => step.charge_in_doubt / 2.0,
            None => 0.0,
        };
        let offset = record
            .current_offset
            .unproven()
            .map_or(0.0, |current| current.abs() / (record.peak_current - current.abs()));
        // A resistor's time constant is (R + ESR)·C, so an ESR that is not known passes for capacitance.
        let unknown_esr = match record.load_resistance.filter(|_| !esr.measured && log.direct.resistance.is_none()) {
            Some(load) => (LONGEST_TIME_CONSTANT / (load * self.direct.value)).min(1.0),
            None => 0.0,
        };
        timing.hypot(offset).hypot(unknown_esr) / ERRORS_IN_AN_INTERVAL
    }

    fn method(&self) -> String {
        let [low, high] = self.direct.voltages.map(|voltage| short(voltage, "V"));
        match self.log {
            Some(_) => format!("charge over voltage, from {low} to {high}"),
            None => format!("-1/(2 pi f Im Z) at {}", short(1.0 / (TAU * self.direct.duration), "Hz")),
        }
    }

    fn disagreement(&self, model: f64, is_too_high: bool) -> Note {
        let (model, direct) = (short(model, "F"), short(self.direct.value, "F"));
        let warning = |cause: &str| {
            let method = self.method();
            Note::warning(format!(
                "the model's capacitance is {model}, and the data gives {direct} ({method}). {cause}"
            ))
        };
        let slow_part = "The rest of it is too slow for the log to show, and may be making up for";
        match self.log.map(|log| &log.record) {
            None if is_too_high => {
                warning("The spectrum ends before the cell has filled; measure lower frequencies, or add a discharge")
            }
            None => warning("The model misses the slow end of the spectrum, or takes it for leakage"),
            Some(_) if !is_too_high => {
                warning("The model takes much of the charge for leakage, which an error in the current can look like")
            }
            Some(record) if record.has_measured_current => warning(&format!(
                "{slow_part} an offset in the logged current, or for a reaction in the cell"
            ))
            .remedy("current_offset", "", "states what the sensor reads with no current"),
            Some(record) if record.load_resistance.is_none() => warning(&format!(
                "{slow_part} a current that was not constant"
            ))
            .remedy("resistor", "", "says that the load was a resistor"),
            Some(_) => warning(&format!("{slow_part} a wrong resistance, or for an offset in the logged voltage")),
        }
    }
}
