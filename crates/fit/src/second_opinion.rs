//! A fitted cell's capacitance and ESR, beside those that the data gives without a model.

use crate::dataset::{Dataset, PreparedLog, PreparedSpectrum};
use crate::direct::{CAPACITANCE_FACTOR, DirectCapacitance, DirectResistance, ERRORS_IN_AN_INTERVAL};
use crate::estimate::{Covariance, Estimate, MAX_RELATIVE_ERROR};
use crate::features::DataFeatures;
use crate::record::current_offset::CurrentOffset;
use crate::trial::Trial;
use scspice_cell::{Cell, ESR_FREQUENCY};
use scspice_common::Note;
use scspice_common::units::{engineering, round_to_digits};
use scspice_measure::Point;
use serde::Serialize;
use std::f64::consts::TAU;

/// Most spectra end at 10 mHz, where a real cell can still lack this factor of its capacitance.
const SPECTRUM_FACTOR: f64 = 1.5;
/// A cell's ESR and a step's agree within this factor.
const RESISTANCE_FACTOR: f64 = 1.35;
/// No sound cell has a longer R·C, in s. That bounds the share of a resistor's time constant that is the cell's own.
const LONGEST_TIME_CONSTANT: f64 = 10.0;
/// A model that misses the logs by this share of their swing measures nothing.
const FAR_OFF: f64 = 0.08;
/// A model that leaves only noise may have more capacitance than any one leg shows, if it knows it within this share.
const WELL_KNOWN: f64 = 0.05;
/// A figure is not measured if what no fit can know leaves it a relative standard error above this.
const MAX_DOUBT: f64 = 0.6;
/// A parameter shares a figure's doubts if it makes up this share of the figure.
const MAIN_SHARE: f64 = 0.2;

/// A fitted cell's capacitance or ESR, with a second opinion from the data alone.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FittedFigure {
    /// The model's value in F or Ω, at the voltage and the speed at which the data shows it best.
    pub value: f64,
    /// Whether the data shows it. If not, `value` only stands in for it.
    pub measured: bool,
    /// The standard error of a measured value, from noise and from not knowing when between two rows a step came.
    pub standard_error: Option<f64>,
    /// The value straight from the data, with no model, if the data has a place to read it.
    pub direct: Option<f64>,
    /// How `direct` was read, or why the figure is not measured.
    pub method: String,
    /// False if the model's value and the data's disagree.
    pub agrees: bool,
}

/// Both figures of a fit, with the warnings that they give rise to.
pub struct SecondOpinion {
    pub capacitance: FittedFigure,
    pub esr: FittedFigure,
    /// One for each figure on which the model and the data disagree.
    pub disagreements: Vec<Note>,
    /// One for each figure that is not measured.
    pub gaps: Vec<Note>,
}

/// What a figure is judged by.
pub struct Judge<'a> {
    pub cell: &'a Cell,
    pub data: &'a Dataset,
    pub features: &'a DataFeatures,
    pub trial: &'a Trial,
    pub covariance: &'a Covariance<'a>,
}

/// How far the data shows a figure, before the fit is asked.
enum Shown {
    /// It can be read off the data, however loosely the fit knows the parameters behind it.
    Directly,
    /// Only the fit can tell, and by the data alone.
    ByTheFit,
    /// The data cannot show it, for this reason.
    Not(String),
}

/// Charge over voltage in one measurement.
struct CapacitanceReading<'a> {
    direct: DirectCapacitance,
    temperature: f64,
    /// The log that it is from; None for a spectrum.
    log: Option<&'a PreparedLog>,
}

fn short(value: f64, symbol: &str) -> String {
    engineering(round_to_digits(value, 3), symbol)
}

/// Re Z without the self-discharge paths, in Ω.
fn resistance(cell: &Cell, omega: f64, voltage: f64, temperature: f64) -> f64 {
    cell.small_signal(voltage, temperature).without_self_discharge().impedance(omega).re
}

impl Judge<'_> {
    /// Also passes each figure's doubts on to the `estimates` of the parameters that make it up.
    pub fn opinion(&self, estimates: &mut [Estimate]) -> SecondOpinion {
        let mut disagreements = Vec::new();
        let esr = self.esr(estimates, &mut disagreements);
        let capacitance = self.capacitance(&esr, estimates, &mut disagreements);
        disagreements.reverse();
        let gap = |(name, figure, symbol): (&str, &FittedFigure, &str)| {
            let (reason, stand_in) = (&figure.method, engineering(round_to_digits(figure.value, 2), symbol));
            let text = format!("the {name} is not measured: {reason}. The cell has {stand_in} in its place");
            (!figure.measured).then(|| Note::warning(text))
        };
        let gaps = [("capacitance", &capacitance, "F"), ("ESR", &esr, "Ohm")].into_iter().filter_map(gap).collect();
        SecondOpinion { capacitance, esr, disagreements, gaps }
    }

    /// The figure that `of` computes, with the fit's own error and a further `doubt`, which is a share of the value.
    fn figure(&self, of: &dyn Fn(&Cell) -> f64, doubt: f64, shown: Shown, estimates: &mut [Estimate]) -> FittedFigure {
        let (value, sensitivity) = (of(self.cell), self.covariance.sensitivity(of));
        let is_loose = doubt > MAX_DOUBT
            || (matches!(shown, Shown::ByTheFit) && sensitivity.error_by_data > MAX_RELATIVE_ERROR * value);
        let gap = match shown {
            Shown::Not(reason) => Some(reason),
            _ if self.is_far_off() => Some("no model comes near the logs".into()),
            Shown::Directly | Shown::ByTheFit => {
                is_loose.then(|| "the data leaves it open by more than half of its value".into())
            }
        };
        let main = estimates.iter_mut().zip(&sensitivity.shares).filter(|(_, share)| **share > MAIN_SHARE);
        for (estimate, _) in main {
            let added = estimate.value * if gap.is_some() { doubt.max(1.0) } else { doubt };
            estimate.standard_error = estimate.standard_error.map(|error| error.hypot(added));
            estimate.undetermined |= gap.is_some();
            estimate.measured &= gap.is_none();
        }
        let is_fitted = sensitivity.shares.iter().any(|share| *share != 0.0);
        FittedFigure {
            value,
            measured: gap.is_none(),
            standard_error: (gap.is_none() && is_fitted).then(|| sensitivity.error.hypot(doubt * value)),
            direct: None,
            method: gap.unwrap_or_default(),
            agrees: true,
        }
    }

    fn is_far_off(&self) -> bool {
        let swing = self.data.records().map(|record| record.swing()).fold(0.0, f64::max);
        let error = self.trial.mean_square.logs.sqrt() * self.data.span.high;
        // A paper's procedure is never weighed, and has no error.
        self.data.spectra.is_empty() && error.is_finite() && error > FAR_OFF * swing
    }

    fn esr(&self, estimates: &mut [Estimate], disagreements: &mut Vec<Note>) -> FittedFigure {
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
        let (slow, slack) = (over(self.cell, step.duration), 3.0 * step.error.hypot(step.timing_error(value)));
        FittedFigure {
            direct: Some(step.value),
            method: format!("the step of voltage over that of current, in {}", short(step.duration, "s")),
            agrees: value <= RESISTANCE_FACTOR * step.value + slack && step.value <= RESISTANCE_FACTOR * slow + slack,
            ..figure
        }
    }

    fn capacitance(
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
        let is_proven = self.trial.is_noise && error_by_data < WELL_KNOWN * shown.of_cell(self.cell);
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

fn too_coarse(step: &DirectResistance) -> String {
    format!(
        "with rows {} apart, up to {} looks just like the capacitor's own change of voltage; log faster round a step, \
         or add a spectrum",
        engineering(round_to_digits(step.interval, 2), "s"),
        engineering(round_to_digits(step.hidden_by_timing, 2), "Ohm")
    )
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
        let offset = match record.current_offset {
            CurrentOffset::Ambiguous { current, .. } => current / record.peak_current,
            _ => 0.0,
        };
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
