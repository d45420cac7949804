//! What a run found.

use scspice_common::Note;
use scspice_common::units::Unit;
use scspice_common::units::{duration, engineering};
use scspice_common::{Error, Result};
use scspice_plot::{self as plot, Axis, Envelope, Plot, Stroke};
use serde::Serialize;
use std::fmt;

/// From `Model::simulate`.
#[derive(Debug)]
#[non_exhaustive]
pub struct Simulation {
    /// Each with its name, as `Model::columns` gives them.
    pub columns: Vec<(String, Vec<f64>)>,
    /// The answers.
    pub summary: Summary,
}

impl Simulation {
    /// The column of that name; empty if there is none.
    pub fn column(&self, name: &str) -> &[f64] {
        self.columns.iter().find(|own| own.0 == name).map_or(&[], |own| &own.1)
    }

    /// In s.
    pub fn time(&self) -> &[f64] {
        self.column("time")
    }

    /// In V.
    pub fn voltage(&self) -> &[f64] {
        self.column("voltage")
    }

    /// In A, into the cell.
    pub fn current(&self) -> &[f64] {
        self.column("current")
    }
}

/// What ends a run, or decides a bank's size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Barrier {
    /// The lower cut-off.
    StopBelow,
    /// The upper cut-off.
    StopAbove,
    /// A step cannot finish, as when it asks more power than the bank can give.
    Load,
    /// A cell's rated voltage.
    RatedVoltage,
    /// The life that was asked for.
    Life,
}

impl fmt::Display for Barrier {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::StopBelow => "the lower cut-off",
            Self::StopAbove => "the upper cut-off",
            Self::Load => "a step that cannot finish",
            Self::RatedVoltage => "the cells' rated voltage",
            Self::Life => "the life",
        })
    }
}

/// Where a cut-off ended a run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stopped {
    /// In s.
    pub time: f64,
    /// Counted from 1.
    pub repeat: u64,
    /// Which cut-off.
    pub reason: Barrier,
}

/// One cell's voltage at one time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CellVoltage {
    /// In s.
    pub time: f64,
    /// Counted from 1, string by string from the plus end.
    pub cell: usize,
    /// In V.
    pub voltage: f64,
}

/// The answers of a run. They are found within the solver's steps, whichever rows are asked for.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// Whether the whole duty ran, with no cut-off and no failure.
    pub completed: bool,
    /// At the end, in s.
    pub time: f64,
    /// At the end, in V.
    pub voltage: f64,
    /// At the end, in A.
    pub current: f64,
    /// The highest voltage of any one cell.
    pub highest_cell: CellVoltage,
    /// Where a cell first passed its rated voltage.
    pub overvoltage: Option<CellVoltage>,
    /// See `Model::error`.
    pub network_error: f64,
    /// Rejected ones too.
    pub solver_steps: u64,
    /// The cut-off that ended the run.
    pub stopped: Option<Stopped>,
    /// In V, without what the inductance adds.
    pub lowest_voltage: f64,
    /// Likewise.
    pub highest_voltage: f64,
    /// Into the pins, in J.
    pub energy_in: f64,
    /// Out of the pins, in J.
    pub energy_out: f64,
    /// The rise of the energy in the capacitors, in J.
    pub energy_stored: f64,
    /// The rest, which turned to heat; in J. It includes that of balancing resistors.
    pub loss: f64,
    /// In A.
    pub rms_current: f64,
    /// In °C, for a cell with `[thermal]`.
    pub highest_temperature: Option<f64>,
    /// In s, for a cell with `[life]`, if this duty went on for ever.
    pub life: Option<f64>,
    /// Why the run could not go on. The rest is of the run until then.
    #[serde(skip)]
    pub failure: Option<Error>,
    /// What was assumed, and what to beware of.
    #[serde(skip)]
    pub notes: Vec<Note>,
    #[serde(skip)]
    pub(crate) name: String,
    #[serde(skip)]
    pub(crate) cut_offs: [Option<f64>; 2],
    #[serde(skip)]
    pub(crate) curves: Curves,
}

/// Of the voltage, the current and the temperature.
#[derive(Clone, Debug, Default)]
pub(crate) struct Curves([Envelope; 3]);

impl Curves {
    pub fn push(&mut self, row: &[f64], has_temperature: bool) {
        let values = row[1..3].iter().chain(row.last().filter(|_| has_temperature));
        self.0.iter_mut().zip(values).for_each(|(curve, &value)| curve.push(row[0], value));
    }
}

impl Summary {
    /// Itself, or its failure.
    pub fn whole(mut self) -> Result<Self> {
        self.failure.take().map_or(Ok(self), Err)
    }

    /// The rows as one SVG picture.
    pub fn svg(&self) -> Result<String> {
        let mut panels = Vec::new();
        for ((name, unit), curve) in
            [("Voltage", Unit::Volt), ("Current", Unit::Ampere), ("Temperature", Unit::Celsius)]
                .into_iter()
                .zip(&self.curves.0)
        {
            let mut panel = Plot::new(
                format!("{}: {}", self.name, name.to_lowercase()),
                Axis::linear("Time", Unit::Second),
                Axis::linear(name, unit),
            );
            panel.add("", Stroke::Solid, 0, curve.points());
            panels.extend((!panel.series[0].points.is_empty()).then_some(panel));
        }
        if let Some(panel) = panels.first_mut() {
            for &level in self.cut_offs.iter().flatten() {
                panel.add(
                    format!("cut-off, {}", engineering(level, "V")),
                    Stroke::Dashed,
                    1,
                    [(0.0, level), (self.time, level)],
                );
            }
        }
        Ok(plot::sheet(&panels)?)
    }
}

/// A few sentences.
impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let [last, lowest, highest] =
            [self.voltage, self.lowest_voltage, self.highest_voltage].map(|own| engineering(own, "V"));
        match self.stopped {
            Some(Stopped { repeat: 1, reason, .. }) => write!(f, "Stopped by {reason}")?,
            Some(Stopped { repeat, reason, .. }) => write!(f, "Stopped in repeat {repeat} by {reason}")?,
            None if self.completed => write!(f, "Finished")?,
            None => write!(f, "Broke off")?,
        }
        writeln!(f, " after {} at {last}. The voltage ran from {lowest} to {highest}.", duration(self.time))?;
        let [taken, given, lost] = [self.energy_in, self.energy_out, self.loss].map(|own| engineering(own, "J"));
        write!(
            f,
            "{taken} went in, {given} came out and {lost} was lost, at {} rms.",
            engineering(self.rms_current, "A")
        )?;
        if let Some(temperature) = self.highest_temperature {
            write!(f, "\nThe hottest cell reached {temperature:.1} C.")?;
        }
        self.life.map_or(Ok(()), |life| write!(f, "\nIf this went on for ever, the life would be {}.", duration(life)))
    }
}
