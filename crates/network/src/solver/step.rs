//! Steps of a test, as people say them.

use super::integrator::Port;
use super::plant::Drive;
use scspice_common::units::{self, Unit};
use scspice_common::{Diagnostic, refuse, text};
use std::str::FromStr;

/// A level at which a step ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stop {
    /// The voltage is at or above this, in V.
    Above(f64),
    /// The voltage is at or below this, in V.
    Below(f64),
    /// The voltage reaches this from whichever side it starts on, in V.
    Reaches(f64),
    /// The current in the direction of this one has fallen to it, in A.
    CurrentFalls(f64),
    /// Some cell's voltage is above this, in V.
    CellAbove(f64),
    /// Some cell's temperature is above this, in °C.
    Hotter(f64),
}

impl Stop {
    /// Settles which way a level is approached, once the step has begun.
    pub(super) fn facing(self, port: &Port) -> Self {
        match self {
            Self::Reaches(level) if port.voltage < level => Self::Above(level),
            Self::Reaches(level) => Self::Below(level),
            Self::CurrentFalls(level) => Self::CurrentFalls(level.copysign(port.current)),
            other => other,
        }
    }

    /// Positive until the level is met.
    pub(super) fn gap(&self, port: &Port) -> f64 {
        match *self {
            Self::Above(level) => level - port.voltage,
            Self::Below(level) | Self::Reaches(level) => port.voltage - level,
            Self::CurrentFalls(level) => (port.current - level) * level.signum(),
            Self::CellAbove(level) => level - port.highest.1,
            Self::Hotter(level) => level - port.hottest,
        }
    }

    /// The pins at a located stop, with the search's last digits removed.
    pub(super) fn reached(&self, port: Port) -> Port {
        match *self {
            Self::Above(voltage) | Self::Below(voltage) if self.gap(&port).abs() <= 1e-8 * voltage.abs().max(1.0) => {
                Port { voltage, ..port }
            }
            _ => port,
        }
    }
}

/// A drive, and when it ends.
#[derive(Clone, Debug, PartialEq)]
pub struct Step {
    /// What is done to the cell.
    pub drive: Drive,
    /// In s.
    pub duration: Option<f64>,
    /// A level that ends it sooner.
    pub stop: Option<Stop>,
}

const FORMS: &str = "steps read like `charge at 30 A for 37 s`, `rest for 30 min`, `discharge at 40 W until 1.15 V`, \
                     `hold at 2.7 V until 10 mA`, `discharge at 2 Ohm for 1 min or until 1 V`, `charge at 2 mA up to 5 V \
                     for 10 h` or `drive 1 V through 5 kOhm for 2000 s`";

impl FromStr for Step {
    type Err = Diagnostic;

    fn from_str(text: &str) -> Result<Self, Diagnostic> {
        parse(text).map_err(|error| error.about(format_args!("step `{}`", text::excerpt(text))))
    }
}

fn parse(text: &str) -> Result<Step, Diagnostic> {
    let mut words = text.split_whitespace();
    let verb = words.next().unwrap_or("").to_lowercase();
    let mut clauses = vec![("at", String::new())];
    for word in words.filter(|word| !["or", "up"].iter().any(|filler| word.eq_ignore_ascii_case(filler))) {
        let keyword =
            ["at", "for", "until", "through", "to"].into_iter().find(|keyword| word.eq_ignore_ascii_case(keyword));
        match (keyword, clauses.last_mut()) {
            (Some(keyword), _) => clauses.push((keyword, String::new())),
            (None, Some((_, quantity))) => *quantity = format!("{quantity} {word}").trim().to_owned(),
            (None, None) => {}
        }
    }
    if clauses[0].1.is_empty() {
        clauses.remove(0);
    }
    let mut take = |keyword| clauses.iter().position(|clause| clause.0 == keyword).map(|k| clauses.remove(k).1);
    let (duration, level) = (take("for"), take("until"));
    let at = if verb == "rest" { None } else { take("at") };
    let drive = match (verb.as_str(), at) {
        ("rest", _) => Drive::Current(0.0),
        ("charge", Some(at)) => match take("to") {
            Some(limit) => limited(load(&at, 1.0)?, units::parse_positive(&limit, Unit::Volt)?),
            None => load(&at, 1.0)?,
        },
        ("discharge", Some(at)) => load(&at, -1.0)?,
        ("hold" | "drive", Some(at)) => Drive::Source {
            voltage: units::parse(&at, Unit::Volt)?,
            resistance: take("through").map_or(Ok(0.0), |r| units::parse_positive(&r, Unit::Ohm))?,
        },
        _ => refuse!("{FORMS}"),
    };
    if let Some((keyword, _)) = clauses.first() {
        refuse!("`{keyword}` is out of place; {FORMS}");
    }
    if duration.is_none() && level.is_none() {
        refuse!("it never ends; add `for TIME` or `until LEVEL`");
    }
    let stop = level.map(|level| stop(&level, &verb, drive)).transpose()?;
    let drive = match (drive, stop) {
        // The level comes first, and would be hard to find on the plateau that follows it.
        (Drive::Limited { current, power, voltage }, Some(Stop::Above(level))) if level <= voltage => {
            if power.is_finite() { Drive::Power(power) } else { Drive::Current(current) }
        }
        _ => drive,
    };
    Ok(Step { drive, duration: duration.map(|time| units::parse_positive(&time, Unit::Second)).transpose()?, stop })
}

fn limited(drive: Drive, voltage: f64) -> Drive {
    match drive {
        Drive::Current(current) => Drive::Limited { current, power: f64::INFINITY, voltage },
        Drive::Power(power) => Drive::Limited { current: f64::INFINITY, power, voltage },
        other => other,
    }
}

fn load(text: &str, direction: f64) -> Result<Drive, Diagnostic> {
    let fits = |unit| units::parse(text, unit).is_ok();
    match (fits(Unit::Ampere), fits(Unit::Watt), fits(Unit::Ohm)) {
        (true, false, _) => Ok(Drive::Current(direction * units::parse_positive(text, Unit::Ampere)?)),
        (false, true, _) => Ok(Drive::Power(direction * units::parse_positive(text, Unit::Watt)?)),
        (false, _, true) if direction < 0.0 => {
            Ok(Drive::Source { voltage: 0.0, resistance: units::parse_positive(text, Unit::Ohm)? })
        }
        (false, _, true) => refuse!("a resistor alone cannot charge; write `drive 2.7 V through {text}`"),
        _ => refuse!("`{text}` needs the unit of a current, a power or a resistance: A, W or Ohm"),
    }
}

fn stop(text: &str, verb: &str, drive: Drive) -> Result<Stop, Diagnostic> {
    let (voltage, current) = (units::parse(text, Unit::Volt), units::parse(text, Unit::Ampere));
    let holds = matches!(drive, Drive::Source { resistance: 0.0, .. });
    match (voltage, current) {
        (_, Ok(current)) if holds => Ok(Stop::CurrentFalls(current.abs())),
        _ if holds => refuse!("a held voltage does not move; end it at a current, such as `until 10 mA`"),
        (Ok(level), _) if verb == "charge" => Ok(Stop::Above(level)),
        (Ok(level), _) if verb == "discharge" => Ok(Stop::Below(level)),
        (Ok(level), _) => Ok(Stop::Reaches(level)),
        (_, Ok(_)) if matches!(drive, Drive::Current(_) | Drive::Power(_)) => {
            refuse!("this step can only end at a voltage or a time")
        }
        (_, Ok(current)) => Ok(Stop::CurrentFalls(current.abs())),
        (Err(error), _) => Err(error),
    }
}
