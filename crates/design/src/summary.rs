//! What a run found.

use crate::curves::Curves;
use scspice_common::Note;
use scspice_common::units::{duration, engineering};
use scspice_common::{Error, Result};
use scspice_plot::{Chart, Plot};
use serde::Serialize;
use std::fmt;

/// The rows and the summary of a run, from `Model::simulate`.
#[derive(Debug)]
#[non_exhaustive]
pub struct Simulation {
    /// Each column with its name, as `Model::columns` gives them.
    pub columns: Vec<(String, Vec<f64>)>,
    /// What the run found.
    pub summary: Summary,
}

impl Simulation {
    /// The column of that name; empty if there is none.
    pub fn column(&self, name: &str) -> &[f64] {
        self.columns.iter().find(|(column, _)| column == name).map_or(&[], |(_, values)| values)
    }

    /// The time of each row, in s.
    pub fn time(&self) -> &[f64] {
        self.column("time")
    }

    /// The voltage across the pins in each row, in V.
    pub fn voltage(&self) -> &[f64] {
        self.column("voltage")
    }

    /// The current into the cell in each row, in A.
    pub fn current(&self) -> &[f64] {
        self.column("current")
    }
}

/// What ends a run, or decides a bank's size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum LimitingFactor {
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
    /// A cell's voltage would turn negative.
    Reversal,
    /// A cell's least voltage, as a lithium-ion capacitor has one.
    MinimumVoltage,
}

impl fmt::Display for LimitingFactor {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::StopBelow => "the lower cut-off",
            Self::StopAbove => "the upper cut-off",
            Self::Load => "a step that cannot finish",
            Self::RatedVoltage => "the cells' rated voltage",
            Self::Life => "the life",
            Self::Reversal => "the reversal of a cell",
            Self::MinimumVoltage => "the cells' least voltage",
        })
    }
}

/// Where a cut-off ended a run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stopped {
    /// When the cut-off was met, in s.
    pub time: f64,
    /// The repeat of the duty in which it was met, counted from 1.
    pub repeat: u64,
    /// Which cut-off it was.
    pub reason: LimitingFactor,
}

/// One cell's voltage at one time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CellVoltage {
    /// The time, in s.
    pub time: f64,
    /// The cell, counted from 1, string by string from the plus end.
    pub cell: usize,
    /// That cell's voltage, in V.
    pub voltage: f64,
}

/// What the sources beside the cell gave, all together.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Supplied {
    /// The current that was greatest in size, in A. It is negative if it flowed back into a source.
    pub peak_current: f64,
    /// The energy at the cell's pins, in J. What a source's own resistor and diode lose is not in it.
    pub energy: f64,
    /// The charge, in C.
    pub charge: f64,
}

/// The answers of a run. They are found within the solver's steps, whichever rows are asked for.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// Whether the whole duty ran, with no cut-off and no failure.
    pub completed: bool,
    /// The time at the end, in s.
    pub time: f64,
    /// The voltage at the end, in V.
    pub voltage: f64,
    /// The current at the end, in A.
    pub current: f64,
    /// The highest voltage of any one cell.
    pub highest_cell: CellVoltage,
    /// Where a cell first passed its rated voltage.
    pub overvoltage: Option<CellVoltage>,
    /// The largest relative error in impedance of the network that was simulated.
    pub network_error: f64,
    /// How many steps the solver took, with those that it rejected.
    pub solver_steps: u64,
    /// The cut-off that ended the run.
    pub stopped: Option<Stopped>,
    /// The lowest voltage in V, without what the inductance adds.
    pub lowest_voltage: f64,
    /// The highest voltage in V, without what the inductance adds.
    pub highest_voltage: f64,
    /// The energy that went into the pins, in J.
    pub energy_in: f64,
    /// The energy that came out of the pins, in J.
    pub energy_out: f64,
    /// The rise of the energy in the capacitors, in J.
    pub energy_stored: f64,
    /// The energy that the resistors turned to heat, in J. It includes that of balancing resistors.
    pub loss: f64,
    /// The root mean square of the current, in A.
    pub rms_current: f64,
    /// The highest temperature of any cell in °C, for a cell with `[thermal]`.
    pub highest_temperature: Option<f64>,
    /// The life in s, for a cell with `[life]`, if this duty went on for ever.
    pub life: Option<f64>,
    /// The lowest voltage of any one cell, in V.
    pub lowest_cell_voltage: f64,
    /// What the sources beside the cell gave, if there were any.
    pub supply: Option<Supplied>,
    /// How often the load browned out, in a run that may restart.
    pub outages: Option<u64>,
    /// For how long the load was off in all, in s, in a run that may restart.
    pub time_off: Option<f64>,
    /// The lowest and highest ambient in °C, if it followed the profile.
    pub ambient: Option<[f64; 2]>,
    /// Why the run could not go on. The rest is of the run until then.
    #[serde(skip)]
    pub failure: Option<Error>,
    /// What was assumed, and what to beware of.
    #[serde(skip)]
    pub notes: Vec<Note>,
    /// The ambient at the start, in °C.
    #[serde(skip)]
    pub(crate) first_ambient: f64,
    /// The lowest voltage while no current flowed in, or else the last one, in V.
    #[serde(skip)]
    pub(crate) lowest_unfed_voltage: f64,
    /// The mean of the voltage over time, in V.
    #[serde(skip)]
    pub(crate) mean_voltage: f64,
    #[serde(skip)]
    pub(crate) name: String,
    #[serde(skip)]
    pub(crate) cut_offs: [Option<f64>; 2],
    #[serde(skip)]
    pub(crate) curves: Curves,
}

impl Summary {
    /// The summary of a run that did not fail, or else the failure.
    pub fn whole(mut self) -> Result<Self> {
        self.failure.take().map_or(Ok(self), Err)
    }

    /// The rows as one SVG picture.
    pub fn svg(&self) -> Result<String> {
        scspice_plot::sheet(&self.curves.plots(&self.name, self.cut_offs))
    }

    /// The plots of [`Summary::svg`], each on its own.
    pub fn charts(&self) -> Result<Vec<Chart>> {
        self.curves.plots(&self.name, self.cut_offs).iter().map(Plot::chart).collect()
    }
}

/// The summary in a few sentences.
impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let [last, lowest, highest] =
            [self.voltage, self.lowest_voltage, self.highest_voltage].map(|voltage| engineering(voltage, "V"));
        match self.stopped {
            Some(Stopped { repeat: 1, reason, .. }) => write!(f, "Stopped by {reason}")?,
            Some(Stopped { repeat, reason, .. }) => write!(f, "Stopped in repeat {repeat} by {reason}")?,
            None if self.completed => write!(f, "Finished")?,
            None => write!(f, "Broke off")?,
        }
        writeln!(f, " after {} at {last}. The voltage ran from {lowest} to {highest}.", duration(self.time))?;
        let [taken, given, lost] = [self.energy_in, self.energy_out, self.loss].map(|energy| engineering(energy, "J"));
        write!(
            f,
            "{taken} went in, {given} came out and {lost} was lost, at {} rms.",
            engineering(self.rms_current, "A")
        )?;
        if let Some(Supplied { peak_current, energy, charge }) = self.supply {
            let (energy, charge) = (engineering(energy, "J"), engineering(charge / 3600.0, "Ah"));
            write!(f, "\nThe supply gave {energy} and {charge}, with a peak of {}.", engineering(peak_current, "A"))?;
        }
        match self.outages.zip(self.time_off) {
            Some((0, 0.0)) => write!(f, "\nThe load never browned out.")?,
            Some((1, time)) => write!(f, "\nThe load browned out once, and was off for {}.", duration(time))?,
            Some((count, time)) => {
                write!(f, "\nThe load browned out {count} times, and was off for {}.", duration(time))?
            }
            None => {}
        }
        if let Some(temperature) = self.highest_temperature {
            write!(f, "\nThe hottest cell reached {temperature:.1} C.")?;
        }
        self.life.map_or(Ok(()), |life| write!(f, "\nIf this went on for ever, the life would be {}.", duration(life)))
    }
}
