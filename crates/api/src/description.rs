//! A cell's figures and its spectrum, at one voltage and temperature.

use crate::{Cell, CellFigures, Note, Point, TransferFunction};
use scspice_cell::caveats;
use scspice_cell::{ESR_FREQUENCY, LOW_FREQUENCY, Life, Thermal};
use scspice_common::Result;
use scspice_common::refuse;
use scspice_common::units::engineering;
use scspice_plot::{self as plot, Chart, Plot, Stroke};
use scspice_report::charts::{self, Trace};
use serde::{Serialize, Serializer};

/// A cell's parameters and figures, from [`Cell::describe`]. It displays as a page.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Description {
    name: String,
    kind: &'static str,
    rated_voltage: f64,
    source: Option<String>,
    /// The voltage at which it holds, in V.
    pub bias: f64,
    /// The temperature at which it holds, in °C.
    pub temperature: f64,
    /// The parameters, by their names in the cell file.
    #[serde(serialize_with = "as_map")]
    pub parameters: Vec<(String, f64)>,
    /// The time constants in s, each with its name.
    #[serde(serialize_with = "as_map")]
    pub time_constants: Vec<(String, f64)>,
    /// The fractional-order transfer function of a Cole-Cole cell.
    pub fotf: Option<TransferFunction>,
    thermal: Option<Thermal>,
    life: Option<Life>,
    cells: Option<usize>,
    minimum_voltage: Option<f64>,
    /// Capacitance, ESR, charge and energy.
    #[serde(flatten)]
    pub figures: CellFigures,
    /// The figures that rest on no measurement.
    pub extrapolated: Vec<&'static str>,
    /// The figures that the data behind a fitted cell could not show, so that their values only stand in.
    pub not_measured: Vec<&'static str>,
    /// What was assumed.
    #[serde(skip)]
    pub notes: Vec<Note>,
    #[serde(skip)]
    pub(crate) cell: scspice_cell::Cell,
}

fn as_map<S: Serializer>(pairs: &[(String, f64)], serializer: S) -> std::result::Result<S::Ok, S::Error> {
    serializer.collect_map(pairs.iter().map(|(name, value)| (name, value)))
}

/// A cell's exact spectrum, from [`Cell::sweep`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sweep {
    /// The exact impedance, in the order of the frequencies.
    pub points: Vec<Point>,
    /// The voltage at which it holds, in V.
    pub bias: f64,
    /// The temperature at which it holds, in °C.
    pub temperature: f64,
    /// What was assumed or extrapolated.
    pub notes: Vec<Note>,
    name: String,
}

fn check(bias: Option<f64>, temperature: Option<f64>) -> Result<()> {
    if !bias.into_iter().chain(temperature).all(f64::is_finite) {
        refuse!("a bias and a temperature must be finite numbers");
    }
    Ok(())
}

impl Cell {
    /// Its parameters and figures at `bias` V, by default the rating, and at `temperature` °C.
    pub fn describe(&self, bias: Option<f64>, temperature: Option<f64>) -> Result<Description> {
        check(bias, temperature)?;
        let cell = &self.0;
        let (temperature, note) = caveats::choose_temperature(cell, temperature);
        let notes = note.into_iter().chain(bias.and_then(|bias| caveats::on_voltage(cell, bias))).collect();
        let bias = bias.unwrap_or(cell.rated_voltage());
        let laws = cell.model().parameters().into_iter();
        let resistances = [("esr", ESR_FREQUENCY), ("esr_low_frequency", LOW_FREQUENCY)].into_iter();
        Ok(Description {
            name: cell.name().into(),
            kind: self.kind(),
            rated_voltage: cell.rated_voltage(),
            source: cell.source.clone(),
            parameters: laws
                .map(|(key, law)| (key.to_string(), law.at(cell.span().clamp(bias), temperature)))
                .collect(),
            time_constants: cell.time_constants(bias, temperature),
            fotf: cell.transfer_function(bias, temperature),
            thermal: cell.thermal,
            life: cell.life,
            cells: cell.cells,
            minimum_voltage: cell.minimum_voltage,
            figures: cell.figures(bias, temperature),
            extrapolated: resistances
                .filter(|&(_, frequency)| cell.is_extrapolated(frequency, bias))
                .map(|(name, _)| name)
                .collect(),
            not_measured: cell.coverage.not_measured.names(),
            cell: cell.clone(),
            bias,
            temperature,
            notes,
        })
    }

    /// Its exact spectrum at `frequencies` Hz, at `bias` V, by default half the rating, and at `temperature` °C.
    pub fn sweep(&self, frequencies: &[f64], bias: Option<f64>, temperature: Option<f64>) -> Result<Sweep> {
        check(bias, temperature)?;
        if !frequencies.iter().all(|frequency| *frequency > 0.0 && frequency.is_finite()) {
            refuse!("frequencies must be finite, and above zero");
        }
        let cell = &self.0;
        let (temperature, note) = caveats::choose_temperature(cell, temperature);
        let least = cell.minimum_voltage.unwrap_or(0.0);
        let (is_assumed, bias) = (bias.is_none(), bias.unwrap_or(cell.rated_voltage().midpoint(least)));
        let (mut notes, shown) = (Vec::from_iter(note), engineering(bias, "V"));
        if is_assumed && cell.follows_voltage() {
            let place = if least > 0.0 { "the middle of its range" } else { "half the rating" };
            notes.push(Note::new(format!("the bias is {shown}, {place}")).remedy("bias", "", "changes that"));
        }
        notes.extend(caveats::on_voltage(cell, bias));
        let mut sorted = frequencies.to_vec();
        sorted.sort_by(f64::total_cmp);
        let is_beyond = |frequency: &f64| cell.is_extrapolated(*frequency, bias);
        for run in sorted.chunk_by(|a, b| is_beyond(a) == is_beyond(b)).filter(|run| is_beyond(&run[0])) {
            let [low, high] = [run[0], run[run.len() - 1]].map(|frequency| engineering(frequency, "Hz"));
            notes.push(Note::new(format!("{low} to {high} is extrapolated: nothing was measured there near {shown}")));
        }
        let point = |&frequency: &f64| Point { frequency, impedance: cell.impedance(frequency, bias, temperature) };
        Ok(Sweep {
            points: frequencies.iter().map(point).collect(),
            bias,
            temperature,
            notes,
            name: cell.name().into(),
        })
    }
}

impl Sweep {
    /// Nyquist and Bode plots, and capacitance and ESR against frequency, as one SVG picture.
    pub fn svg(&self) -> Result<String> {
        plot::sheet(&self.plots())
    }

    /// The plots of [`Sweep::svg`], each on its own.
    pub fn charts(&self) -> Result<Vec<Chart>> {
        self.plots().iter().map(Plot::chart).collect()
    }

    fn plots(&self) -> Vec<Plot> {
        let label = format!("{} at {}", self.name, engineering(self.bias, "V"));
        let trace =
            Trace { label, stroke: Stroke::Solid, colour: 0, points: scspice_fit::sorted_by_frequency(&self.points) };
        charts::spectra(&[trace])
    }
}
