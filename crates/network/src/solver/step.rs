//! Steps of a test, as people say them.

use super::drive::Drive;
use super::stop::Stop;
use super::supply::Supply;
use scspice_common::units::{self, Unit};
use scspice_common::{Diagnostic, refuse, text};
use std::str::FromStr;

/// A drive, and when it ends.
#[derive(Clone, Debug, PartialEq)]
pub struct Step {
    /// What is done to the cell.
    pub drive: Drive,
    /// A source that stands beside the drive.
    pub supply: Option<Supply>,
    /// The longest time that the step lasts, in s.
    pub duration: Option<f64>,
    /// A level that ends the step sooner.
    pub stop: Option<Stop>,
}

const KEYWORDS: [&str; 6] = ["at", "for", "until", "through", "to", "diode"];
/// Words that only make a step read well, as in `or until` and `up to`.
const FILLERS: [&str; 2] = ["or", "up"];

/// The sign of the current and the power while charging.
const CHARGING: f64 = 1.0;
/// The sign of the current and the power while discharging.
const DISCHARGING: f64 = -1.0;

const FORMS: &str = "steps read like `charge at 30 A for 37 s`, `rest for 30 min`, `discharge at 40 W until 1.15 V`, \
                     `hold at 2.7 V until 10 mA`, `discharge at 2 Ohm for 1 min or until 1 V`, `charge at 2 mA up to 5 V \
                     for 10 h` or `drive 1 V through 5 kOhm for 2000 s`";
const SUPPLY_FORMS: &str = "a source reads like `charge at 2 mA up to 5 V`, `charge at 10 mW up to 5 V`, `drive 3 V \
                            through 20 Ohm` or `drive 3 V through 20 Ohm and a diode of 0.3 V`";

impl FromStr for Supply {
    type Err = Diagnostic;

    fn from_str(text: &str) -> Result<Self, Diagnostic> {
        let (verb, mut clauses) = verb_and_clauses(&Vec::from_iter(text.split_whitespace()));
        parse_supply(&verb, &mut clauses).map_err(|error| error.about(format_args!("supply `{}`", text::excerpt(text))))
    }
}

impl FromStr for Step {
    type Err = Diagnostic;

    fn from_str(text: &str) -> Result<Self, Diagnostic> {
        parse(text).map_err(|error| error.about(format_args!("step `{}`", text::excerpt(text))))
    }
}

/// A keyword and the words after it, such as `for` and `30 min`.
struct Clause {
    keyword: &'static str,
    quantity: String,
}

/// The clauses of a step that are yet to be used.
struct Clauses(Vec<Clause>);

impl Clauses {
    /// Splits the words after the verb at each keyword. Words before the first keyword count as an `at` clause.
    fn new<'a>(words: impl Iterator<Item = &'a str>) -> Self {
        let mut clauses = vec![Clause { keyword: "at", quantity: String::new() }];
        for word in words {
            if FILLERS.iter().any(|filler| word.eq_ignore_ascii_case(filler)) {
                continue;
            }
            if let Some(keyword) = KEYWORDS.into_iter().find(|keyword| word.eq_ignore_ascii_case(keyword)) {
                clauses.push(Clause { keyword, quantity: String::new() });
            } else if let Some(Clause { quantity, .. }) = clauses.last_mut() {
                *quantity = format!("{quantity} {word}").trim().to_owned();
            }
        }
        if clauses[0].quantity.is_empty() {
            clauses.remove(0);
        }
        Self(clauses)
    }

    /// Removes the first clause with this keyword, and returns its quantity.
    fn take(&mut self, keyword: &str) -> Option<String> {
        let position = self.0.iter().position(|clause| clause.keyword == keyword)?;
        Some(self.0.remove(position).quantity)
    }

    fn first_unused_keyword(&self) -> Option<&'static str> {
        self.0.first().map(|clause| clause.keyword)
    }
}

/// The first word in lower case, and the clauses after it.
fn verb_and_clauses(words: &[&str]) -> (String, Clauses) {
    let mut words = words.to_vec();
    // Of `and a diode of`, only the keyword counts. The `a` cannot be a filler, since it is also a unit.
    let is_diode = |run: &[&str]| run.join(" ").eq_ignore_ascii_case("and a diode of");
    if let Some(position) = words.windows(4).position(is_diode) {
        words.splice(position..position + 4, ["diode"]);
    }
    (words.first().unwrap_or(&"").to_lowercase(), Clauses::new(words.into_iter().skip(1)))
}

fn parse(text: &str) -> Result<Step, Diagnostic> {
    let words = Vec::from_iter(text.split_whitespace());
    let mut parts = words.splitn(2, |word| word.eq_ignore_ascii_case("while")).map(verb_and_clauses);
    let Some((verb, mut clauses)) = parts.next() else { refuse!("{FORMS}") };
    let (mut duration, mut level, mut supply) = (clauses.take("for"), clauses.take("until"), None);
    if let Some((supply_verb, mut of_supply)) = parts.next() {
        duration = duration.or_else(|| of_supply.take("for"));
        level = level.or_else(|| of_supply.take("until"));
        supply = Some(parse_supply(&supply_verb, &mut of_supply)?);
    }
    let mut drive = if supply.is_none() && clauses.0.iter().any(|clause| clause.keyword == "diode") {
        supply = Some(parse_supply(&verb, &mut clauses)?);
        Drive::Current(0.0)
    } else {
        parse_drive(&verb, &mut clauses)?
    };
    if let Some(keyword) = clauses.first_unused_keyword() {
        refuse!("`{keyword}` is out of place; {FORMS}");
    }
    if duration.is_none() && level.is_none() {
        refuse!("it never ends; add `for TIME` or `until LEVEL`");
    }
    let stop = level.map(|level| parse_stop(&level, &verb, drive)).transpose()?;
    // A stop level at or below a charger's voltage limit comes first, and would be hard to find on the plateau that
    // follows it, so the limit is dropped.
    if let (Drive::Limited { current, power, voltage }, Some(Stop::Above(level))) = (drive, stop)
        && level <= voltage
    {
        drive = if power.is_finite() { Drive::Power(power) } else { Drive::Current(current) };
    }
    let duration = duration.map(|time| units::parse_positive(&time, Unit::Second)).transpose()?;
    Ok(Step { drive, supply, duration, stop })
}

fn parse_supply(verb: &str, clauses: &mut Clauses) -> Result<Supply, Diagnostic> {
    let verb = match verb {
        "charge" | "charging" => "charge",
        "drive" | "driving" => "drive",
        _ => refuse!("{SUPPLY_FORMS}"),
    };
    if clauses.0.iter().any(|clause| clause.quantity.to_lowercase().ends_with(" and a")) {
        refuse!("a diode needs its drop; {SUPPLY_FORMS}");
    }
    let diode = clauses.take("diode").map(|drop| units::parse(&drop, Unit::Volt)).transpose()?;
    let (drive, drop) = (parse_drive(verb, clauses)?, diode.unwrap_or(0.0));
    if let Some(keyword) = clauses.first_unused_keyword() {
        refuse!("`{keyword}` is out of place; {SUPPLY_FORMS}");
    }
    if drop < 0.0 {
        refuse!("a diode's drop cannot be negative");
    }
    Ok(match drive {
        Drive::Current(current) => Supply::Current { current, voltage: f64::INFINITY },
        Drive::Power(power) => Supply::Power { power, voltage: f64::INFINITY },
        Drive::Limited { power, voltage, .. } if power.is_finite() => Supply::Power { power, voltage: voltage - drop },
        Drive::Limited { current, voltage, .. } => Supply::Current { current, voltage: voltage - drop },
        Drive::Source { resistance: 0.0, .. } => refuse!("a source needs its resistance; {SUPPLY_FORMS}"),
        Drive::Source { voltage, resistance } => {
            Supply::Battery { voltage: voltage - drop, resistance, has_diode: diode.is_some() }
        }
    })
}

fn parse_drive(verb: &str, clauses: &mut Clauses) -> Result<Drive, Diagnostic> {
    if verb == "rest" {
        return Ok(Drive::Current(0.0));
    }
    let Some(quantity) = clauses.take("at") else { refuse!("{FORMS}") };
    match verb {
        "charge" => {
            let drive = parse_load(&quantity, CHARGING)?;
            match clauses.take("to") {
                Some(limit) => Ok(with_voltage_limit(drive, units::parse_positive(&limit, Unit::Volt)?)),
                None => Ok(drive),
            }
        }
        "discharge" => parse_load(&quantity, DISCHARGING),
        "hold" | "drive" => {
            let voltage = units::parse(&quantity, Unit::Volt)?;
            let resistance = match clauses.take("through") {
                Some(resistance) => units::parse_positive(&resistance, Unit::Ohm)?,
                None => 0.0,
            };
            Ok(Drive::Source { voltage, resistance })
        }
        _ => refuse!("{FORMS}"),
    }
}

fn with_voltage_limit(drive: Drive, voltage: f64) -> Drive {
    match drive {
        Drive::Current(current) => Drive::Limited { current, power: f64::INFINITY, voltage },
        Drive::Power(power) => Drive::Limited { current: f64::INFINITY, power, voltage },
        Drive::Source { .. } | Drive::Limited { .. } => drive,
    }
}

/// Reads a current, a power or a resistance, which its unit tells apart. A bare number fits all three, and is refused.
fn parse_load(text: &str, sign: f64) -> Result<Drive, Diagnostic> {
    let fits = |unit| units::parse(text, unit).is_ok();
    let (fits_current, fits_power) = (fits(Unit::Ampere), fits(Unit::Watt));
    if fits_current && !fits_power {
        return Ok(Drive::Current(sign * units::parse_positive(text, Unit::Ampere)?));
    }
    if fits_power && !fits_current {
        return Ok(Drive::Power(sign * units::parse_positive(text, Unit::Watt)?));
    }
    if fits_current || !fits(Unit::Ohm) {
        refuse!("`{text}` needs the unit of a current, a power or a resistance: A, W or Ohm");
    }
    if sign == CHARGING {
        refuse!("a resistor alone cannot charge; write `drive 2.7 V through {text}`");
    }
    Ok(Drive::Source { voltage: 0.0, resistance: units::parse_positive(text, Unit::Ohm)? })
}

fn parse_stop(text: &str, verb: &str, drive: Drive) -> Result<Stop, Diagnostic> {
    let (voltage, current) = (units::parse(text, Unit::Volt), units::parse(text, Unit::Ampere));
    let holds_voltage = matches!(drive, Drive::Source { resistance: 0.0, .. });
    match (voltage, current) {
        (_, Ok(current)) if holds_voltage => Ok(Stop::CurrentFalls(current.abs())),
        _ if holds_voltage => refuse!("a held voltage does not move; end it at a current, such as `until 10 mA`"),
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
