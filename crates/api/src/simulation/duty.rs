//! What is done to a cell: steps, groups of them, and a profile.

use crate::ReadOptions;
use scspice_common::Result;
use scspice_common::units::{self, Unit};
use scspice_common::{Diagnostic, refuse, text};
use scspice_measure::profile::Profile as ProfileFile;
use scspice_network::solver::{Drive, Step, Stop};
use std::path::PathBuf;

const DEEPEST: usize = 16;
const MOST_ROWS: usize = 10_000_000;

/// Steps, and after them a profile if there is one.
#[derive(Clone, Debug, Default)]
pub struct Duty {
    pub(super) items: Vec<Item>,
    pub(super) profile: Option<Profile>,
}

/// A table of time and current or power, which are positive into the cell.
#[derive(Clone, Debug)]
pub struct Profile {
    pub(super) source: Source,
    pub(super) holds: bool,
    /// What was assumed in reading its rows.
    pub(super) notes: Vec<String>,
}

#[derive(Clone, Debug)]
pub(super) enum Source {
    File(PathBuf, Box<ReadOptions>),
    Rows { rows: Vec<(f64, f64)>, is_power: bool },
}

#[derive(Clone, Debug)]
pub(super) enum Item {
    Step {
        step: Step,
        text: String,
        /// What happened to it in this run.
        history: History,
    },
    Group(Rounds, Vec<Item>),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Rounds {
    Times(u64),
    /// In s. The step in which the time is up ends there.
    For(f64),
}

#[derive(Clone, Debug, Default)]
pub(super) struct History {
    /// The first length of a solver's step that worked.
    pub opening: Option<f64>,
    pub has_met_its_level: bool,
    pub has_run: bool,
}

impl Duty {
    /// Steps such as `discharge at 40 W until 1.15 V`. Several may stand in one text, between semicolons, and
    /// `repeat 48 times (…)` or `repeat for 12 h (…)` makes a group of them.
    pub fn new(steps: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let lists =
            steps.into_iter().map(|text| items(text.as_ref(), 0)).collect::<std::result::Result<Vec<_>, _>>()?;
        Ok(Self { items: lists.concat(), profile: None })
    }

    /// With a profile that runs after the steps.
    pub fn then(self, profile: Profile) -> Self {
        Self { profile: Some(profile), ..self }
    }

    /// With its profile in memory, for a duty that is run many times.
    pub(crate) fn loaded(&self) -> Result<Self> {
        let Some(Profile { source: Source::File(path, options), holds, .. }) = &self.profile else {
            return Ok(self.clone());
        };
        Ok(self.clone().then(Profile { holds: *holds, ..Profile::load(ProfileFile::open(path, options)?)? }))
    }

    /// The highest voltage, in V, to which a step sets out to charge.
    pub(crate) fn highest_level(&self) -> f64 {
        fn of(item: &Item) -> f64 {
            match item {
                Item::Group(_, items) => items.iter().map(of).fold(0.0, f64::max),
                Item::Step { step, .. } => match (step.drive, step.stop) {
                    (Drive::Limited { voltage, .. } | Drive::Source { voltage, resistance: 0.0 }, _) => voltage,
                    (_, Some(Stop::Above(level))) => level,
                    _ => 0.0,
                },
            }
        }
        self.items.iter().map(of).fold(0.0, f64::max)
    }
}

impl From<Profile> for Duty {
    fn from(profile: Profile) -> Self {
        Self::default().then(profile)
    }
}

impl Profile {
    /// A file that is read as it runs, so its length costs no memory.
    pub fn file(path: impl Into<PathBuf>, options: &ReadOptions) -> Self {
        Self { source: Source::File(path.into(), options.clone().into()), holds: false, notes: Vec::new() }
    }

    /// A table as it would stand in a file.
    pub fn parse(content: &[u8], options: &ReadOptions) -> Result<Self> {
        Self::load(ProfileFile::read(content, "the profile".into(), options)?)
    }

    fn load(mut file: ProfileFile) -> Result<Self> {
        let mut rows = Vec::new();
        while let Some(row) = file.next_point()? {
            rows.push(row);
            if rows.len() > MOST_ROWS {
                refuse!("a profile that is kept in memory may have {MOST_ROWS} rows");
            }
        }
        Ok(Self { source: Source::Rows { rows, is_power: file.is_power }, holds: false, notes: file.notes })
    }

    /// Rows of time in s and current in A. They are joined by straight lines, and a repeated time is a jump.
    pub fn current(rows: Vec<(f64, f64)>) -> Result<Self> {
        Self::of(rows, false)
    }

    /// Likewise, of power in W.
    pub fn power(rows: Vec<(f64, f64)>) -> Result<Self> {
        Self::of(rows, true)
    }

    /// With each row held until the next.
    pub fn held(self) -> Self {
        Self { holds: true, ..self }
    }

    fn of(rows: Vec<(f64, f64)>, is_power: bool) -> Result<Self> {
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

/// The least time, in s, that items take.
pub(super) fn least_duration(items: &[Item]) -> f64 {
    let of = |item: &Item| match item {
        Item::Step { step, .. } => step.duration.filter(|_| step.stop.is_none()).unwrap_or(0.0),
        Item::Group(Rounds::Times(count), items) => *count as f64 * least_duration(items),
        Item::Group(Rounds::For(time), _) => *time,
    };
    items.iter().map(of).sum()
}

/// The items between semicolons that stand in no bracket.
fn items(text: &str, depth: usize) -> std::result::Result<Vec<Item>, Diagnostic> {
    if depth > DEEPEST {
        refuse!("groups of steps may be nested {DEEPEST} deep");
    }
    let mut open = 0i64;
    let parts = text.split(|c| {
        open += i64::from(c == '(') - i64::from(c == ')');
        c == ';' && open == 0
    });
    let parts = Vec::from_iter(parts.map(str::trim).filter(|part| !part.is_empty()));
    if parts.is_empty() {
        refuse!("a step or a group is empty");
    }
    parts.into_iter().map(|part| item(part, depth)).collect()
}

fn item(text: &str, depth: usize) -> std::result::Result<Item, Diagnostic> {
    let Some(group) = text.get(..6).filter(|verb| verb.eq_ignore_ascii_case("repeat")).map(|_| &text[6..]) else {
        return Ok(Item::Step { step: text.parse()?, text: text.into(), history: History::default() });
    };
    let malformed = || {
        let forms = "a group reads like `repeat 48 times (STEP; STEP)` or `repeat for 12 h (STEP; STEP)`";
        Diagnostic::new(format!("step `{}`: {forms}", text::excerpt(text)))
    };
    let (head, body) = group.strip_suffix(')').and_then(|own| own.split_once('(')).ok_or_else(malformed)?;
    let head = head.trim();
    let rounds = match head.strip_prefix("for ") {
        Some(time) => Rounds::For(units::parse_positive(time, Unit::Second)?),
        None => Rounds::Times(
            head.trim_end_matches("times").trim().parse().ok().filter(|&count| count > 0).ok_or_else(malformed)?,
        ),
    };
    Ok(Item::Group(rounds, items(body, depth + 1)?))
}
