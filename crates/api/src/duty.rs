//! What is done to a cell, and the smallest bank that can do it.

use crate::{Cell, ReadOptions, SizeOptions, Sizing};
use scspice_common::{Diagnostic, Result};
use scspice_design::ProfileStream;
use scspice_measure::profile::Profile as ProfileReader;
use std::fs::File;
use std::path::PathBuf;

/// Steps, and after them a profile if there is one.
#[derive(Clone, Debug, Default)]
pub struct Duty(pub(crate) scspice_design::Duty);

impl Duty {
    /// Steps such as `discharge at 40 W until 1.15 V`. Several may stand in one text, between semicolons, and
    /// `repeat 48 times (…)` or `repeat for 12 h (…)` makes a group of them.
    pub fn new(steps: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        scspice_design::Duty::new(steps).map(Self)
    }

    /// With a profile that runs after the steps.
    pub fn then(self, profile: Profile) -> Self {
        Self(self.0.then(profile.0))
    }
}

impl From<Profile> for Duty {
    fn from(profile: Profile) -> Self {
        Self::default().then(profile)
    }
}

/// A table of time and current or power, which are positive into the cell.
#[derive(Clone, Debug)]
pub struct Profile(scspice_design::Profile);

impl Profile {
    /// A file that is read as it runs, so its length costs no memory. A workbook is read whole.
    pub fn file(path: impl Into<PathBuf>, options: &ReadOptions) -> Self {
        Self(scspice_design::Profile::stream(ProfileFile { path: path.into(), options: options.clone() }))
    }

    /// A table as it would stand in a file.
    pub fn parse(content: &[u8], options: &ReadOptions) -> Result<Self> {
        scspice_design::Profile::parse(content, options).map(Self)
    }

    /// Rows of time in s and current in A. They are joined by straight lines, and a repeated time is a jump.
    pub fn current(rows: Vec<(f64, f64)>) -> Result<Self> {
        scspice_design::Profile::current(rows).map(Self)
    }

    /// Rows of time in s and power in W. They are joined by straight lines, and a repeated time is a jump.
    pub fn power(rows: Vec<(f64, f64)>) -> Result<Self> {
        scspice_design::Profile::power(rows).map(Self)
    }

    /// With the ambient in °C at each row, for a profile that is not read from a file as it runs.
    pub fn with_temperatures(self, temperatures: &[f64]) -> Result<Self> {
        self.0.with_temperatures(temperatures).map(Self)
    }

    /// With each row held until the next.
    pub fn held(self) -> Self {
        Self(self.0.held())
    }
}

#[derive(Debug)]
struct ProfileFile {
    path: PathBuf,
    options: ReadOptions,
}

impl ProfileStream for ProfileFile {
    fn name(&self) -> String {
        self.path.display().to_string()
    }

    fn open(&self) -> Result<ProfileReader<'_>> {
        let file =
            File::open(&self.path).map_err(|error| Diagnostic::new(format!("cannot read {}: {error}", self.name())))?;
        Ok(ProfileReader::read(file, self.name(), &self.options)?)
    }

    fn can_reopen(&self) -> bool {
        self.path.is_file()
    }
}

/// Finds the bank with the fewest cells that finishes a duty within its cut-offs and its cells' limits.
///
/// ```
/// # use scspice_api as scspice;
/// use scspice::{Cell, Duty, SizeOptions};
///
/// let mut options = SizeOptions::default();
/// (options.run.initial, options.run.stop_below) = (12.0, Some(6.0));
/// let bank = scspice::size(&Cell::load("maxwell-25f")?, &Duty::new(["discharge at 50 W for 10 s"])?, &options)?;
/// assert_eq!((bank.series, bank.parallel), (4, 2));
/// # Ok::<(), scspice::Error>(())
/// ```
pub fn size(cell: &Cell, duty: &Duty, options: &SizeOptions) -> Result<Sizing> {
    scspice_design::size(&cell.0, &duty.0, options)
}

/// Sizes a bank of each part. The answer is the one with the fewest cells, and [`Sizing::alternatives`] ranks them all.
pub fn size_among(cells: &[Cell], duty: &Duty, options: &SizeOptions) -> Result<Sizing> {
    scspice_design::size_among(&Vec::from_iter(cells.iter().map(|cell| &cell.0)), &duty.0, options)
}

/// Finds the least capacitance of a whole bank, of no part in particular, behind `esr` Ω.
///
/// ```
/// # use scspice_api as scspice;
/// use scspice::{Duty, SizeOptions};
///
/// let mut options = SizeOptions::default();
/// (options.run.initial, options.run.stop_below) = (12.0, Some(6.0));
/// let bank = scspice::size_capacitance(0.0, &Duty::new(["discharge at 3 A for 10 s"])?, &options)?;
/// assert!((bank.capacitance - 5.0).abs() < 1e-3);
/// # Ok::<(), scspice::Error>(())
/// ```
pub fn size_capacitance(esr: f64, duty: &Duty, options: &SizeOptions) -> Result<Sizing> {
    scspice_design::size_capacitance(esr, &duty.0, options)
}
