//! From the text in a form's fields to checked values. An error names its field.

use crate::fields::Field;
use crate::reply::{Failure, Result};
use scspice::choices::{self, Choices};
use scspice::units::{self, Unit};
use scspice::{Condition, Options, Spread};
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

/// The text of each field, by its flag.
pub type Values = BTreeMap<String, String>;

/// The values of those fields that one command takes.
pub struct Settings<'a> {
    groups: &'a [&'static [Field]],
    values: &'a Values,
}

impl<'a> Settings<'a> {
    pub fn new(groups: &'a [&'static [Field]], values: &'a Values) -> Self {
        Self { groups, values }
    }

    /// Each field that is not empty, with its text.
    pub fn given(&self) -> impl Iterator<Item = (&'static Field, &'a str)> {
        let fields = self.groups.iter().copied().flatten();
        fields
            .filter_map(|field| Some((field, self.values.get(field.flag)?.trim())))
            .filter(|(_, text)| !text.is_empty())
    }

    pub fn text(&self, flag: &str) -> Option<&'a str> {
        self.given().find(|(field, _)| field.flag == flag).map(|(_, text)| text)
    }

    pub fn is_on(&self, flag: &str) -> bool {
        self.text(flag).is_some()
    }

    pub fn parsed<T>(&self, flag: &'static str, parse: impl FnOnce(&str) -> Result<T>) -> Result<Option<T>> {
        self.text(flag).map(parse).transpose().map_err(|failure| failure.at(flag))
    }

    pub fn quantity(&self, flag: &'static str, unit: Unit) -> Result<Option<f64>> {
        self.parsed(flag, |text| quantity(text, unit))
    }

    pub fn positive(&self, flag: &'static str, unit: Unit) -> Result<Option<f64>> {
        self.parsed(flag, |text| positive(text, unit))
    }

    pub fn required(&self, flag: &'static str, unit: Unit) -> Result<f64> {
        self.positive(flag, unit)?.ok_or_else(|| Failure::new("this value is needed").at(flag))
    }

    pub fn count(&self, flag: &'static str, range: RangeInclusive<usize>) -> Result<Option<usize>> {
        self.parsed(flag, |text| {
            let refusal = || Failure::new(format!("give a whole number from {} to {}", range.start(), range.end()));
            text.parse().ok().filter(|count| range.contains(count)).ok_or_else(refusal)
        })
    }

    pub fn choice<T: Copy>(&self, flag: &'static str, table: Choices<T>) -> Result<Option<T>> {
        self.parsed(flag, |text| choices::find(table, text).ok_or_else(|| Failure::new("choose one from the list")))
    }

    pub fn band(&self) -> Result<Option<(f64, f64)>> {
        self.parsed("band", |text| Ok(units::band(text)?))
    }

    /// Values with commas between them.
    pub fn list<T>(&self, flag: &'static str, parse: impl Fn(&str) -> Result<T>) -> Result<Vec<T>> {
        let item = |text: &str| match text.trim() {
            "" => Err(Failure::new("a value is missing; with several files, give one for each")),
            text => parse(text),
        };
        Ok(self.parsed(flag, |text| text.split(',').map(item).collect())?.unwrap_or_default())
    }

    /// Two values that mean something only together.
    pub fn pair<T>(&self, [first, second]: [(&'static str, Option<T>); 2], need: &str) -> Result<Option<(T, T)>> {
        match (first.1, second.1) {
            (Some(_), None) => Err(Failure::new(need).at(second.0)),
            (None, Some(_)) => Err(Failure::new(need).at(first.0)),
            (first, second) => Ok(first.zip(second)),
        }
    }

    /// The corner and the wear.
    pub fn condition(&self) -> Result<Condition> {
        let mut condition = Condition::default();
        condition.corner = self.choice("corner", choices::CORNERS)?.unwrap_or(condition.corner);
        condition.wear = self.quantity("wear", Unit::Ratio)?.unwrap_or(condition.wear);
        Ok(condition)
    }

    /// How the network is made, and the bank's layout.
    pub fn network(&self) -> Result<Options> {
        let mut options = Options::default();
        options.tolerance = self.positive("tolerance", Unit::Ratio)?.unwrap_or(options.tolerance);
        options.band = self.band()?.unwrap_or(options.band);
        options.series = self.count("series", ANY_COUNT)?.unwrap_or(options.series);
        options.parallel = self.count("parallel", ANY_COUNT)?.unwrap_or(options.parallel);
        options.balance = self.positive("balance", Unit::Ohm)?;
        options.temperature = self.quantity("temperature", Unit::Celsius)?;
        if let Some(fraction) = self.quantity("spread", Unit::Ratio)? {
            let mut spread = Spread::default();
            (spread.capacitance, spread.resistance, spread.leakage) = (fraction, fraction, fraction);
            spread.seed = COMMAND_SEED;
            options.spread = Some(spread);
        }
        Ok(options)
    }
}

/// The API has its own, tighter limit for each count.
pub const ANY_COUNT: RangeInclusive<usize> = 1..=1_000_000;
/// The seed with which the command draws a bank's cells, unless it is given another.
const COMMAND_SEED: u64 = 1;

pub fn quantity(text: &str, unit: Unit) -> Result<f64> {
    Ok(units::parse(text, unit)?)
}

pub fn positive(text: &str, unit: Unit) -> Result<f64> {
    let value = quantity(text, unit)?;
    if value > 0.0 { Ok(value) } else { Err(Failure::new("it must be above zero")) }
}
