//! How a duty is run.

use scspice_common::{Progress, Result, refuse};
use scspice_network::solver::{DEFAULT_ACCURACY, Supply};

const MAX_VOLTAGE: f64 = 1e9;

/// How a duty is run. Start from the default and set what differs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RunOptions {
    /// The voltage at which the cell or bank has settled, in V.
    pub initial: f64,
    /// The voltage of the redox branch's capacitor at the start, in V.
    pub redox_initial: f64,
    /// How often the whole duty is run.
    pub repeat: u64,
    /// Ends the whole run when the voltage falls to this, in V. A cell that charges from below it goes on.
    pub stop_below: Option<f64>,
    /// Ends the whole run when the voltage rises to this, in V.
    pub stop_above: Option<f64>,
    /// Makes the lower cut-off only switch the load off, until the voltage has risen to this, in V.
    pub restart_above: Option<f64>,
    /// A source that stands beside every step and the profile, such as `drive 3 V through 20 Ohm and a diode of 0.3 V`
    /// or `charge at 2 mA up to 5 V`.
    pub supply: Option<String>,
    /// The efficiency of a converter between the cell and every power; 1 by default.
    pub efficiency: f64,
    /// Times of rows, in s. Without these or `every`, each step of the solver gives a row.
    pub at: Vec<f64>,
    /// The interval of rows, in s.
    pub every: Option<f64>,
    /// Whether each cell's voltage has a column.
    pub cells: bool,
    /// The error allowed in one step, as a fraction of the voltage's swing; 1e-5 by default.
    pub accuracy: f64,
    /// Keep a clone of this to watch or cancel the run from another thread.
    pub progress: Progress,
}

impl Default for RunOptions {
    fn default() -> Self {
        Self {
            initial: 0.0,
            redox_initial: 0.0,
            repeat: 1,
            stop_below: None,
            stop_above: None,
            restart_above: None,
            supply: None,
            efficiency: 1.0,
            at: Vec::new(),
            every: None,
            cells: false,
            accuracy: DEFAULT_ACCURACY,
            progress: Progress::default(),
        }
    }
}

impl RunOptions {
    pub(crate) fn check(&self) -> Result<()> {
        let voltages = [self.initial, self.redox_initial].into_iter().chain(self.stop_below).chain(self.stop_above);
        let voltages = voltages.chain(self.restart_above);
        if !voltages.chain(self.at.iter().copied()).all(f64::is_finite) || self.repeat == 0 {
            refuse!("voltages and times must be finite numbers, and a duty is run at least once");
        } else if self.initial.abs().max(self.redox_initial.abs()) > MAX_VOLTAGE {
            refuse!("an initial voltage may be up to {MAX_VOLTAGE:e} V");
        } else if self.at.iter().any(|&time| time < 0.0)
            || self.every.is_some_and(|every| every.is_nan() || every <= 0.0)
        {
            refuse!("rows are at times from 0 on, or at an interval above 0");
        } else if !(1e-11..=1e-2).contains(&self.accuracy) {
            refuse!("the accuracy is a fraction from 1e-11 to 0.01");
        } else if !(0.01..=1.0).contains(&self.efficiency) {
            refuse!("an efficiency lies between 1 and 100 %; write 90 % as `90%` or `0.9`");
        } else if self.stop_below.zip(self.stop_above).is_some_and(|(below, above)| below >= above) {
            refuse!("the lower cut-off must lie below the upper one");
        }
        match (self.restart_above, self.stop_below) {
            (Some(_), None) => {
                refuse!("a restart needs the voltage at which the load goes off" => "stop_below", "", "gives it")
            }
            (Some(restart), Some(below))
                if restart <= below || self.stop_above.is_some_and(|above| restart >= above) =>
            {
                refuse!("the voltage of a restart must lie between the cut-offs")
            }
            _ => self.standing_supply().map(drop),
        }
    }

    /// The source that stands beside the whole run, as the cell sees it.
    pub(crate) fn standing_supply(&self) -> Result<Option<Supply>> {
        let supply = self.supply.as_deref().map(str::parse::<Supply>).transpose()?;
        Ok(supply.map(|supply| supply.through_converter(self.efficiency)))
    }
}
