//! What is done to a cell: steps, groups of them, and a profile.

use scspice_common::Result;
use scspice_common::refuse;
use scspice_measure::Options as ReadOptions;
use scspice_measure::profile::Profile as ProfileReader;
use scspice_network::solver::{Drive, Sequence, Step, Stop};
use std::fmt::Debug;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

const MAX_ROWS: usize = 10_000_000;

/// Steps, and after them a profile if there is one.
#[derive(Clone, Debug, Default)]
pub struct Duty {
    pub(crate) sequence: Sequence,
    pub(crate) profile: Option<Profile>,
}

/// A table of time and current or power, which are positive into the cell.
#[derive(Clone, Debug)]
pub struct Profile {
    pub(crate) source: Source,
    pub(crate) holds: bool,
    /// What was assumed in reading its rows.
    pub(crate) notes: Vec<String>,
}

#[derive(Clone, Debug)]
pub(crate) enum Source {
    Stream(Arc<dyn ProfileStream>),
    Rows { rows: Vec<(f64, f64)>, is_power: bool },
}

/// A profile that is too long to keep in memory, such as a file or a pipe.
pub trait ProfileStream: Debug + Send + Sync + RefUnwindSafe {
    /// What messages call it.
    fn name(&self) -> String;
    /// Starts to read it from its first row.
    fn open(&self) -> Result<ProfileReader<'_>>;
    /// Whether it can be read a second time, which a pipe cannot.
    fn can_reopen(&self) -> bool;
}

impl Duty {
    /// Steps such as `discharge at 40 W until 1.15 V`. Several may stand in one text, between semicolons, and
    /// `repeat 48 times (…)` or `repeat for 12 h (…)` makes a group of them.
    pub fn new(steps: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        Ok(Self { sequence: Sequence::parse(steps)?, profile: None })
    }

    /// With a profile that runs after the steps.
    pub fn then(self, profile: Profile) -> Self {
        Self { profile: Some(profile), ..self }
    }

    /// With its profile in memory, for a duty that is run many times.
    pub(crate) fn loaded(&self) -> Result<Self> {
        let Some(Profile { source: Source::Stream(stream), holds, .. }) = &self.profile else {
            return Ok(self.clone());
        };
        Ok(self.clone().then(Profile { holds: *holds, ..Profile::load(stream.open()?)? }))
    }

    /// The highest voltage, in V, to which a step sets out to charge.
    pub(crate) fn highest_level(&self) -> f64 {
        let level = |step: &Step| match (step.drive, step.stop) {
            (Drive::Limited { voltage, .. } | Drive::Source { voltage, resistance: 0.0 }, _) => voltage,
            (_, Some(Stop::Above(level))) => level,
            _ => 0.0,
        };
        self.sequence.steps().iter().map(|written| level(&written.step)).fold(0.0, f64::max)
    }
}

impl Profile {
    /// A table that is read as it runs, so its length costs no memory.
    pub fn stream(stream: impl ProfileStream + 'static) -> Self {
        Self { source: Source::Stream(Arc::new(stream)), holds: false, notes: Vec::new() }
    }

    /// A table as it would stand in a file.
    pub fn parse(content: &[u8], options: &ReadOptions) -> Result<Self> {
        Self::load(ProfileReader::read(content, "the profile".into(), options)?)
    }

    fn load(mut file: ProfileReader) -> Result<Self> {
        let mut rows = Vec::new();
        while let Some(row) = file.next_point()? {
            rows.push(row);
            if rows.len() > MAX_ROWS {
                refuse!("a profile that is kept in memory may have {MAX_ROWS} rows");
            }
        }
        Ok(Self { source: Source::Rows { rows, is_power: file.is_power }, holds: false, notes: file.notes })
    }

    /// Rows of time in s and current in A. They are joined by straight lines, and a repeated time is a jump.
    pub fn current(rows: Vec<(f64, f64)>) -> Result<Self> {
        Self::from_rows(rows, false)
    }

    /// Rows of time in s and power in W. They are joined by straight lines, and a repeated time is a jump.
    pub fn power(rows: Vec<(f64, f64)>) -> Result<Self> {
        Self::from_rows(rows, true)
    }

    /// With each row held until the next.
    pub fn held(self) -> Self {
        Self { holds: true, ..self }
    }

    fn from_rows(rows: Vec<(f64, f64)>, is_power: bool) -> Result<Self> {
        if !rows.iter().all(|(time, value)| (time + value).is_finite()) || !rows.is_sorted_by_key(|row| row.0) {
            refuse!("a profile takes finite numbers, and times that never run backward");
        }
        let Some((first, _)) = rows.first().zip(rows.last()).filter(|(first, last)| first.0 < last.0) else {
            refuse!("a profile needs at least two rows at different times")
        };
        let rows = rows.iter().map(|(time, value)| (time - first.0, *value)).collect();
        Ok(Self { source: Source::Rows { rows, is_power }, holds: false, notes: Vec::new() })
    }
}
