//! Quantities as people type and read them.

use crate::diagnostic::Diagnostic;
use crate::excerpt::excerpt;
use std::ops::RangeInclusive;

/// The temperatures that a cell or its surroundings can have, in °C. Any other is taken for a mistake.
pub const VALID_TEMPERATURES: RangeInclusive<f64> = -100.0..=200.0;

/// Refuses a temperature, in °C, outside [`VALID_TEMPERATURES`].
pub fn check_temperature(temperature: f64) -> Result<(), Diagnostic> {
    if VALID_TEMPERATURES.contains(&temperature) {
        return Ok(());
    }
    let (coldest, hottest) = VALID_TEMPERATURES.into_inner();
    Err(Diagnostic::new(format!("a temperature lies between {coldest} and {hottest} C")))
}

/// What a number measures. Values are in SI units, temperatures in °C.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// A resistance, in Ω.
    Ohm,
    /// A capacitance, in F.
    Farad,
    /// An inductance, in H.
    Henry,
    /// A voltage, in V.
    Volt,
    /// A current, in A.
    Ampere,
    /// A power, in W.
    Watt,
    /// A time, in s.
    Second,
    /// A frequency, in Hz.
    Hertz,
    /// The scan rate of a voltage sweep, in V/s.
    VoltPerSecond,
    /// A temperature, in °C.
    Celsius,
    /// A difference of temperatures, in K.
    Kelvin,
    /// A thermal resistance, in K/W.
    KelvinPerWatt,
    /// A heat capacity, in J/K.
    JoulePerKelvin,
    /// A plain number or a percentage.
    Ratio,
}

impl Unit {
    /// The unit in ASCII.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Ohm => "Ohm",
            Self::Farad => "F",
            Self::Henry => "H",
            Self::Volt => "V",
            Self::Ampere => "A",
            Self::Watt => "W",
            Self::Second => "s",
            Self::Hertz => "Hz",
            Self::VoltPerSecond => "V/s",
            Self::Celsius => "C",
            Self::Kelvin => "K",
            Self::KelvinPerWatt => "K/W",
            Self::JoulePerKelvin => "J/K",
            Self::Ratio => "",
        }
    }

    fn spellings(self) -> &'static [&'static str] {
        match self {
            Self::Ohm => &["ohm", "ohms", "ω", "r"],
            Self::Farad => &["f", "farad", "farads"],
            Self::Henry => &["h", "henry"],
            Self::Volt => &["v", "volt", "volts"],
            Self::Ampere => &["a", "amp", "amps", "ampere", "amperes"],
            Self::Watt => &["w", "watt", "watts"],
            Self::Second => &["s", "sec", "secs", "second", "seconds"],
            Self::Hertz => &["hz", "hertz"],
            Self::Kelvin => &["k", "kelvin", "c", "°c"],
            Self::KelvinPerWatt => &["k/w", "c/w", "°c/w"],
            Self::JoulePerKelvin => &["j/k", "j/c", "j/°c"],
            Self::VoltPerSecond | Self::Celsius | Self::Ratio => &[],
        }
    }

    /// What a quantity of this unit looks like, for the message on one that cannot be read.
    fn example(self) -> String {
        let (coldest, hottest) = VALID_TEMPERATURES.into_inner();
        let example = match self {
            Self::Ohm => "a resistance such as 2.5 mOhm",
            Self::Farad => "a capacitance such as 470 F",
            Self::Henry => "an inductance such as 65 nH",
            Self::Volt => "a voltage such as 2.7 V",
            Self::Ampere => "a current such as 300 mA",
            Self::Watt => "a power such as 40 W",
            Self::Second => "a time such as 20 ms, 30 min or 2 h",
            Self::Hertz => "a frequency such as 10 mHz",
            Self::VoltPerSecond => "a scan rate such as 50 mV/s",
            Self::Celsius => &format!("a temperature from {coldest} to {hottest} C, such as 65 C or 338 K"),
            Self::Kelvin => "a difference of temperatures such as 10 K",
            Self::KelvinPerWatt => "a thermal resistance such as 3.2 K/W",
            Self::JoulePerKelvin => "a heat capacity such as 600 J/K",
            Self::Ratio => "a plain number or a percentage",
        };
        example.to_owned()
    }

    /// The factor to SI of a written unit such as `mA` or `min`, if it measures this quantity.
    pub fn factor(self, written: &str) -> Option<f64> {
        self.multiplier(written).map(|multiplier| 10f64.powi(multiplier.power_of_ten) * multiplier.factor)
    }

    fn multiplier(self, written: &str) -> Option<Multiplier> {
        if self == Self::VoltPerSecond {
            let (voltage, time) = written.split_once('/')?;
            let power_of_ten = Self::Volt.multiplier(voltage.trim())?.power_of_ten;
            return Some(Multiplier { power_of_ten, factor: Self::Second.factor(time.trim())?.recip() });
        }
        if self == Self::Second
            && let Some(seconds) = seconds_in(written)
        {
            return Some(Multiplier { power_of_ten: 0, factor: seconds });
        }
        for (prefix, power) in PREFIXES {
            if let Some(name) = written.strip_prefix(prefix)
                && self.spellings().contains(&name.trim_start().to_lowercase().as_str())
            {
                return Some(Multiplier::ten_to_the(power));
            }
        }
        None
    }
}

/// What takes a written unit to SI: 10^power_of_ten · factor. The two are kept apart so that `65.8 nH` is exactly
/// `65.8e-9`.
struct Multiplier {
    power_of_ten: i32,
    factor: f64,
}

impl Multiplier {
    fn ten_to_the(power_of_ten: i32) -> Self {
        Self { power_of_ten, factor: 1.0 }
    }

    /// The multiplier of a prefix that is written with no unit, as in `5k`.
    fn of_bare_prefix(written: &str) -> Option<Self> {
        let &(_, power) = PREFIXES.iter().find(|&&(prefix, _)| prefix == written)?;
        Some(Self::ten_to_the(power))
    }
}

/// The length in s of a written unit of time from the minute up.
fn seconds_in(written: &str) -> Option<f64> {
    match written.to_lowercase().as_str() {
        "min" | "mins" | "minute" | "minutes" => Some(60.0),
        "h" | "hr" | "hrs" | "hour" | "hours" => Some(3600.0),
        "d" | "day" | "days" => Some(86_400.0),
        "week" | "weeks" => Some(604_800.0),
        "y" | "yr" | "yrs" | "year" | "years" => Some(YEAR),
        _ => None,
    }
}

/// A year of 365.25 days, in s.
pub const YEAR: f64 = 31_557_600.0;

/// The SI prefixes as people write them, each with its power of ten.
const PREFIXES: [(&str, i32); 18] = [
    ("", 0),
    ("p", -12),
    ("n", -9),
    ("u", -6),
    ("µ", -6),
    ("μ", -6),
    ("micro", -6),
    ("m", -3),
    ("milli", -3),
    ("k", 3),
    ("K", 3),
    ("kilo", 3),
    ("M", 6),
    ("meg", 6),
    ("Meg", 6),
    ("MEG", 6),
    ("G", 9),
    ("T", 12),
];

/// Splits `2.5e-3 mOhm` into the number and what follows it.
pub fn split_number(text: &str) -> Option<(f64, &str)> {
    let text = text.trim();
    let is_numeric = |character: char| character.is_ascii_digit() || "+-.eE".contains(character);
    let numeric_length = text.find(|character| !is_numeric(character)).unwrap_or(text.len());
    // The longest start that parses is the number, since an `e` or a sign may belong to what follows.
    (1..=numeric_length.min(64)).rev().find_map(|end| Some((text[..end].parse().ok()?, text[end..].trim())))
}

/// Reads a quantity such as `2.5 mΩ`. A bare number is in SI units, or °C.
pub fn parse(text: &str, unit: Unit) -> Result<f64, Diagnostic> {
    if let Some((number, written)) = split_number(&text.replace('−', "-"))
        && let Some(quantity) = to_si(number, written, unit)
        && quantity.is_finite()
    {
        return Ok(quantity);
    }
    let hint = if text.contains(',') { " (use a decimal point, and no thousands separator)" } else { "" };
    Err(Diagnostic::new(format!("`{}` is not {}{hint}", excerpt(text), unit.example())))
}

/// Reads a quantity that must be above zero.
pub fn parse_positive(text: &str, unit: Unit) -> Result<f64, Diagnostic> {
    let value = parse(text, unit)?;
    if value > 0.0 { Ok(value) } else { Err(Diagnostic::new(format!("`{}` must be above zero", text.trim()))) }
}

/// A number with its written unit in SI units or °C, or `None` if that unit does not measure the quantity.
fn to_si(number: f64, written: &str, unit: Unit) -> Option<f64> {
    let Multiplier { power_of_ten, factor } = match (unit, written) {
        (Unit::Celsius, _) => return celsius(number, written).filter(|degrees| VALID_TEMPERATURES.contains(degrees)),
        (_, "") => Multiplier::ten_to_the(0),
        (Unit::Ratio, "%") => Multiplier::ten_to_the(-2),
        // `5m` could be minutes or milliseconds.
        (Unit::Ratio, _) | (Unit::Second, "m" | "M") => return None,
        // These take no bare prefix, since `3.2 K` is not a thermal resistance of 3200 K/W.
        (Unit::KelvinPerWatt | Unit::JoulePerKelvin, _) => unit.multiplier(written)?,
        _ => unit.multiplier(written).or_else(|| Multiplier::of_bare_prefix(written))?,
    };
    Some(format!("{number}e{power_of_ten}").parse::<f64>().ok()? * factor)
}

/// A temperature in °C from a number and its written unit.
pub fn celsius(number: f64, written: &str) -> Option<f64> {
    match written.to_lowercase().replace(['°', 'º', ' '], "").trim_start_matches("deg") {
        "" | "c" | "℃" | "celsius" => Some(number),
        "k" | "kelvin" => Some(number - 273.15),
        "f" => Some((number - 32.0) / 1.8),
        _ => None,
    }
}

/// Writes a quantity with four significant digits and an SI prefix: `329 uOhm`.
pub fn engineering(value: f64, symbol: &str) -> String {
    let rounded = round_to_digits(value, 4);
    let power_of_1000 = if rounded == 0.0 { 0.0 } else { ((rounded.abs().log10() + 1e-9) / 3.0).floor() };
    let text = if (-4.0..=4.0).contains(&power_of_1000) {
        let prefix = ["p", "n", "u", "m", "", "k", "M", "G", "T"][(power_of_1000 + 4.0) as usize];
        format!("{} {prefix}{symbol}", round_to_digits(rounded / 1000f64.powf(power_of_1000), 4))
    } else {
        format!("{rounded:e} {symbol}")
    };
    text.trim_end().to_owned()
}

/// A time in the unit that people would say: `2.5 min`, `7.3 years`.
pub fn duration(seconds: f64) -> String {
    let units = [("years", YEAR), ("days", 86_400.0), ("h", 3600.0), ("min", 60.0)];
    match units.into_iter().find(|(_, length)| seconds >= 2.0 * length) {
        Some((name, length)) => format!("{} {name}", plain(round_to_digits(seconds / length, 4))),
        None => engineering(seconds, "s"),
    }
}

/// A fraction as a percentage of three significant digits.
pub fn percent(fraction: f64) -> String {
    format!("{} %", plain(round_to_digits(100.0 * fraction, 3)))
}

/// The shortest text that reads back as the same number, with an exponent only where it helps.
pub fn plain(value: f64) -> String {
    if value == 0.0 || (1e-4..1e7).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}

/// Rounds to a number of significant digits.
pub fn round_to_digits(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits.saturating_sub(1)).parse().unwrap_or(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantities_read_as_people_mean_them() {
        for (text, unit, value) in [
            ("2.5 mΩ", Unit::Ohm, 2.5e-3),
            ("2.5m\u{2126}", Unit::Ohm, 2.5e-3),
            ("2.5mOhm", Unit::Ohm, 2.5e-3),
            ("6.06 MOhm", Unit::Ohm, 6.06e6),
            ("5k", Unit::Ohm, 5e3),
            ("470F", Unit::Farad, 470.0),
            ("65.8 nH", Unit::Henry, 65.8e-9),
            ("10μHz", Unit::Hertz, 1e-5),
            ("50mV/s", Unit::VoltPerSecond, 0.05),
            ("2 h", Unit::Second, 7200.0),
            ("1e-3 s", Unit::Second, 1e-3),
            ("0.5%", Unit::Ratio, 0.005),
            ("-20 °C", Unit::Celsius, -20.0),
            ("273.15 K", Unit::Celsius, 0.0),
        ] {
            assert_eq!(parse(text, unit).unwrap(), value, "{text}");
        }
    }

    #[test]
    fn doubtful_quantities_are_refused() {
        for (text, unit) in [
            ("2.7 A", Unit::Volt),
            ("2,7 V", Unit::Volt),
            ("nan", Unit::Volt),
            ("1e999", Unit::Volt),
            ("5m", Unit::Second),
            ("298", Unit::Celsius),
            ("", Unit::Ohm),
        ] {
            assert!(parse(text, unit).is_err(), "{text}");
        }
    }

    #[test]
    fn rounding_carries_into_the_prefix() {
        assert_eq!(engineering(0.99999, "V"), "1 V");
        assert_eq!(engineering(-3.29e-4, "Ohm"), "-329 uOhm");
        assert_eq!(engineering(0.0, "A"), "0 A");
    }
}
