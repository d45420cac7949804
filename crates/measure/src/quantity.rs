//! What a column can hold, and the units that files write for it.

use scspice_common::units::{self, Unit};
use std::fmt;

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// The frequency, in Hz.
    Frequency,
    /// Re Z, in Ω.
    Real,
    /// Im Z, in Ω.
    Imaginary,
    /// |Z|, in Ω.
    Modulus,
    /// arg Z, in degrees.
    Phase,
    /// The time, in s.
    Time,
    /// The voltage, in V.
    Voltage,
    /// The current, in A.
    Current,
    /// The power, in W.
    Power,
    /// The temperature, in °C.
    Temperature,
    /// A word that tells charge from discharge.
    State,
}

use Quantity::{Current, Frequency, Imaginary, Modulus, Phase, Power, Real, State, Temperature, Time, Voltage};

/// SI value = written value · factor + offset
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Conversion {
    pub factor: f64,
    pub offset: f64,
    /// What a time such as `09:05` is, if the unit says so.
    pub clock_fields: Option<ClockFields>,
}

/// The two fields of a time such as `09:05`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ClockFields {
    HoursMinutes,
    MinutesSeconds,
}

impl ClockFields {
    /// From a unit in lower case, such as `hh:mm`, `min:s` or `h`.
    fn of_unit(unit: &str) -> Option<Self> {
        match unit.split(':').map(str::trim).collect::<Vec<_>>()[..] {
            [first] | [first, _] if first.starts_with('h') || first == "std" => Some(Self::HoursMinutes),
            [_, last] | [last] if last.starts_with('s') => Some(Self::MinutesSeconds),
            _ => None,
        }
    }

    /// What a time that was read as minutes and seconds is multiplied by.
    pub fn factor(self) -> f64 {
        if self == Self::HoursMinutes { 60.0 } else { 1.0 }
    }
}

impl Conversion {
    pub const IDENTITY: Self = Self::scale(1.0);

    pub const fn scale(factor: f64) -> Self {
        Self { factor, offset: 0.0, clock_fields: None }
    }

    pub fn apply(self, written: f64) -> f64 {
        // Dividing by 1000 is exact where multiplying by 0.001 is not.
        self.offset + if self.factor < 1.0 { written / self.factor.recip() } else { written * self.factor }
    }
}

impl Quantity {
    /// Every quantity.
    pub const ALL: &[Self] =
        &[Frequency, Real, Imaginary, Modulus, Phase, Time, Voltage, Current, Power, Temperature, State];

    /// The unit that values are given in.
    pub(crate) fn symbol(self) -> &'static str {
        match self {
            Frequency => "Hz",
            Real | Imaginary | Modulus => "Ohm",
            Phase => "deg",
            Time => "s",
            Voltage => "V",
            Current => "A",
            Power => "W",
            Temperature => "C",
            State => "",
        }
    }

    /// How a written unit becomes this quantity's, if it can. `context` is the heading or field that it stands in.
    pub(crate) fn conversion(self, written: &str, context: &str) -> Option<Conversion> {
        let lower = written.to_lowercase();
        let is_upper_case = |text: &str| {
            text.chars().filter(char::is_ascii_uppercase).count() >= 4 && !text.contains(|c: char| c.is_lowercase())
        };
        // No capacitor is measured in megavolts, megaamperes or megaseconds, so there the case means nothing. Megohms
        // and megawatts exist, and M is milli only among other capitals.
        let any_case = |unit: Unit, written: &str| unit.factor(&written.to_lowercase());
        let cased = |unit: Unit, written: &str| {
            if is_upper_case(written) || is_upper_case(context) {
                any_case(unit, written)
            } else {
                unit.factor(written).or_else(|| any_case(unit, written))
            }
        };
        let factor = match self {
            _ if written.is_empty() => 1.0,
            Frequency if lower == "rad/s" => 1.0 / std::f64::consts::TAU,
            // Spectra reach both millihertz and megahertz.
            Frequency if written == "MHZ" => return None,
            Frequency => Unit::Hertz.factor(written).or_else(|| any_case(Unit::Hertz, written))?,
            // An omega that a code page has lost.
            Real | Imaginary | Modulus => cased(Unit::Ohm, &written.replace(['?', '\u{fffd}'], "Ω"))?,
            Phase if lower.starts_with("rad") => 1f64.to_degrees(),
            Phase if lower.starts_with("deg") || lower == "grad" => 1.0,
            Phase if !written.contains(|c: char| c.is_ascii_alphanumeric()) => 1.0,
            Time if lower.contains(':') => 1.0,
            Time if lower == "millis" => 1e-3,
            Time if lower == "micros" => 1e-6,
            Time => any_case(Unit::Second, written)?,
            Voltage => any_case(Unit::Volt, lower.split(" vs").next()?.trim_end_matches("dc").trim())?,
            Current => any_case(Unit::Ampere, lower.trim_end_matches("dc").trim())?,
            Power => cased(Unit::Watt, written)?,
            Temperature => {
                let offset = units::celsius(0.0, written)?;
                return Some(Conversion { factor: units::celsius(1.0, written)? - offset, offset, clock_fields: None });
            }
            Phase | State => return None,
        };
        let clock_fields = if self == Time { ClockFields::of_unit(&lower) } else { None };
        Some(Conversion { clock_fields, ..Conversion::scale(factor) })
    }

    /// Like [`Self::conversion`], but none where no unit is written.
    pub(crate) fn explicit_conversion(self, written: &str, context: &str) -> Option<Conversion> {
        self.conversion(written, context).filter(|_| !written.is_empty())
    }

    /// The conversion of a unit with a number in front, such as `0.1 mA`.
    pub(crate) fn scaled_conversion(self, written: &str) -> Option<Conversion> {
        // `10:00` is a time of day.
        let (number, unit) = units::split_number(written).filter(|_| !written.contains(':'))?;
        let conversion = self.explicit_conversion(unit, "")?;
        let factor = number * conversion.factor;
        (factor.is_normal() && factor > 0.0).then_some(Conversion { factor, ..conversion })
    }

    /// The first quantity that has this unit.
    pub(crate) fn of_unit(written: &str) -> Option<Self> {
        let fits = |quantity: &Self| quantity.conversion(written, "").is_some();
        // Any sign at all would pass for a phase's degrees.
        let is_word = written.contains(|c: char| c.is_alphabetic() || c == '°');
        Self::ALL.iter().copied().find(fits).filter(|_| is_word)
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Frequency => "frequency",
            Real => "real",
            Imaginary => "imag",
            Modulus => "modulus",
            Phase => "phase",
            Time => "time",
            Voltage => "voltage",
            Current => "current",
            Power => "power",
            Temperature => "temperature",
            State => "state",
        })
    }
}
