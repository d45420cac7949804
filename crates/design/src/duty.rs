//! What is done to a cell: steps, groups of them, and a profile.

use scspice_common::Result;
use scspice_common::refuse;
use scspice_common::units::check_temperature;
use scspice_measure::Options as ReadOptions;
use scspice_measure::profile::Profile as ProfileReader;
use scspice_network::solver::{Drive, Sequence, Step, Stop, Supply};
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
    Rows { rows: Vec<Row>, is_power: bool },
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    /// In s from the first row.
    pub time: f64,
    /// The current in A, or the power in W.
    pub value: f64,
    /// The ambient in °C. Either every row has one, or none.
    pub temperature: Option<f64>,
}

impl Row {
    pub fn next_of(reader: &mut ProfileReader) -> Result<Option<Self>> {
        Ok(reader.next_point()?.map(|(time, value)| Self { time, value, temperature: reader.temperature }))
    }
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

    pub(crate) fn check(&self) -> Result<()> {
        if self.sequence.is_empty() && self.profile.is_none() {
            refuse!("a duty needs a step or a profile");
        }
        Ok(())
    }

    /// With its profile in memory, for a duty that is run many times.
    pub(crate) fn loaded(&self) -> Result<Self> {
        let Some(Profile { source: Source::Stream(stream), holds, .. }) = &self.profile else {
            return Ok(self.clone());
        };
        Ok(self.clone().then(Profile { holds: *holds, ..Profile::load(stream.open()?)? }))
    }

    /// The rows of a profile that is in memory, and else none.
    pub(crate) fn rows(&self) -> &[Row] {
        if let Some(Profile { source: Source::Rows { rows, .. }, .. }) = &self.profile { rows } else { &[] }
    }

    pub(crate) fn steps(&self) -> impl Iterator<Item = &Step> {
        self.sequence.steps().iter().map(|written| &written.step)
    }

    /// Whether a step, or a profile that is in memory, may put energy into the cell.
    pub(crate) fn may_charge(&self) -> bool {
        let is_passive =
            |step: &Step| step.supply.is_none() && (step.drive.is_a_load() || step.drive == Drive::Current(0.0));
        !self.steps().all(is_passive) || self.rows().iter().any(|row| row.value > 0.0)
    }

    /// Whether a step has a power, on which an efficiency acts.
    pub(crate) fn has_power_step(&self) -> bool {
        self.steps().any(|step| {
            step.drive.through_converter(0.5) != step.drive || matches!(step.supply, Some(Supply::Power { .. }))
        })
    }

    /// Whether a profile that is in memory has powers.
    pub(crate) fn has_power_profile(&self) -> bool {
        matches!(self.profile, Some(Profile { source: Source::Rows { is_power: true, .. }, .. }))
    }

    /// The highest voltage, in V, to which a step sets out to charge.
    pub(crate) fn highest_level(&self) -> f64 {
        let level = |step: &Step| match (step.drive, step.stop) {
            (Drive::Limited { voltage, .. } | Drive::Source { voltage, resistance: 0.0 }, _) => voltage,
            (_, Some(Stop::Above(level))) => level,
            _ => 0.0,
        };
        let of_supplies =
            self.steps().filter_map(|step| step.supply).map(Supply::level).filter(|level| level.is_finite());
        self.steps().map(level).chain(of_supplies).fold(0.0, f64::max)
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
        while let Some(row) = Row::next_of(&mut file)? {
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

    /// With the ambient in °C at each row, for a profile that is in memory.
    pub fn with_temperatures(mut self, temperatures: &[f64]) -> Result<Self> {
        let rows = match &mut self.source {
            Source::Rows { rows, .. } if rows.len() == temperatures.len() => rows,
            _ => refuse!("a profile in memory takes one temperature for each of its rows"),
        };
        for (row, &temperature) in rows.iter_mut().zip(temperatures) {
            check_temperature(temperature)?;
            row.temperature = Some(temperature);
        }
        Ok(self)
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
        let rows = rows.iter().map(|&(time, value)| Row { time: time - first.0, value, temperature: None }).collect();
        Ok(Self { source: Source::Rows { rows, is_power }, holds: false, notes: Vec::new() })
    }
}
