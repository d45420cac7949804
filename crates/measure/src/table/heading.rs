//! What a column's heading means.

use scspice_cell::Diagnostic;
use scspice_cell::units::{self, Unit};
use std::{fmt, str::FromStr};

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    /// In Hz.
    Frequency,
    /// Re Z, in Ω.
    Real,
    /// Im Z, in Ω.
    Imaginary,
    /// |Z|, in Ω.
    Modulus,
    /// arg Z, in degrees.
    Phase,
    /// In s.
    Time,
    /// In V.
    Voltage,
    /// In A.
    Current,
    /// In W.
    Power,
    /// In °C.
    Temperature,
    /// A word that tells charge from discharge.
    State,
}

use Quantity::{Current, Frequency, Imaginary, Modulus, Phase, Power, Real, State, Temperature, Time, Voltage};

impl Quantity {
    pub(crate) const ALL: [Self; 11] =
        [Frequency, Real, Imaginary, Modulus, Phase, Time, Voltage, Current, Power, Temperature, State];

    /// Whole names, best first, in lower case and without spaces or brackets. The first is the quantity's own.
    fn names(self) -> &'static str {
        match self {
            Frequency => "frequency freq f frequenz fréquence frecuencia",
            Real => "real z' z'a zreal zre rez realz zr re realpart realteil rs r esr resistance",
            Imaginary => {
                "imag z'' z''b zimag zim imz imagz imaginary imaginaryz zimaginary zi im imaginarypart imaginärteil xs \
                 x reactance"
            }
            Modulus => "modulus |z| zmod modz absz zabs zmag magnitude mag mod impedance z betrag",
            Phase => "phase phasez zphz zphase phz phaseangle angle theta phi φ θ argz arg",
            Time => "time t zeit temps tiempo seconds secs timestamp datetime date",
            Voltage => "voltage ecell ewe potential vf v u e volts volt vdc edc dcvoltage bias spannung tension value",
            Current => "current i im amps amp idc strom courant corriente a",
            Power => "power p watts leistung",
            Temperature => "temperature temp t temperatur",
            State => "state steptype status mode md stepname",
        }
    }

    /// Words that give a longer heading away.
    fn clues(self) -> &'static [&'static str] {
        match self {
            Frequency => &["freq"],
            Real => &["real", "z'", "impedance'"],
            Imaginary => &["imag", "z''", "impedance''"],
            Modulus => &["modul", "magnitude", "|z|"],
            Phase => &["phase"],
            Time => &["time", "elapsed", "duration"],
            Voltage => &["volt", "potential"],
            Current => &["current"],
            Power => &["power"],
            Temperature => &["temp"],
            State => &[],
        }
    }

    /// How a written unit becomes this quantity's, if it can.
    pub(crate) fn conversion(self, written: &str) -> Option<Conversion> {
        let lower = written.to_lowercase();
        let factor = |unit: Unit| unit.factor(written);
        let factor = match self {
            _ if written.is_empty() => 1.0,
            Frequency if lower == "rad/s" => 1.0 / std::f64::consts::TAU,
            Frequency => factor(Unit::Hertz)?,
            // An omega that a code page has lost.
            Real | Imaginary | Modulus => Unit::Ohm.factor(&written.replace(['?', '\u{fffd}'], "Ω"))?,
            Phase if lower.starts_with("rad") => 1f64.to_degrees(),
            Phase
                if lower.starts_with("deg")
                    || lower == "grad"
                    || !written.contains(|c: char| c.is_ascii_alphanumeric()) =>
            {
                1.0
            }
            Time if lower.contains(':') => 1.0,
            Time => factor(Unit::Second)?,
            Voltage => Unit::Volt.factor(written.split(" vs").next()?.trim_end_matches("dc").trim())?,
            Current => factor(Unit::Ampere)?,
            Power => factor(Unit::Watt)?,
            Temperature => {
                let offset = units::celsius(0.0, written)?;
                return Some(Conversion { factor: units::celsius(1.0, written)? - offset, offset });
            }
            Phase | State => return None,
        };
        Some(Conversion { factor, offset: 0.0 })
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.names().split(' ').next().unwrap_or(""))
    }
}

impl FromStr for Quantity {
    type Err = Diagnostic;

    fn from_str(text: &str) -> Result<Self, Diagnostic> {
        let known = Self::ALL
            .into_iter()
            .find(|quantity| quantity.to_string() == text || (*quantity == Imaginary && text == "imaginary"));
        known.ok_or_else(|| {
            Diagnostic::new(format!("`{text}` is none of {}", Self::ALL.map(|q| q.to_string()).join(", ")))
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Conversion {
    pub factor: f64,
    pub offset: f64,
}

/// How well a heading fits a quantity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Match {
    /// Lower is better.
    pub rank: usize,
    pub conversion: Conversion,
    pub has_unit: bool,
    /// Whether the heading starts with a minus sign.
    pub negated: bool,
}

/// Words of columns that look like a measurement and are not it.
const DECOYS: [&str; 17] = [
    "set", "control", "applied", "range", "limit", "max", "ampl", "sync", "reverse", "density", "model", "status",
    "ac|", "(y)", "(c)", "err", "/d",
];

/// Every way to cut a heading into a name and a unit, and whether the cut is sure.
pub fn cuts(heading: &str) -> Vec<(&str, &str, bool)> {
    let heading = heading.trim();
    let bracketed = heading.strip_suffix([')', ']']).and_then(|open| open.rsplit_once(['(', '[']));
    let marked = bracketed.into_iter().chain(heading.split_once('/')).map(|(name, unit)| (name, unit.trim(), true));
    let loose = heading
        .rsplit_once(" in ")
        .into_iter()
        .chain(heading.rsplit_once(['_', ' ', ',', '.']))
        .map(|(name, unit)| (name, unit, false));
    marked.chain(loose).chain([(heading, "", false)]).collect()
}

pub fn normalised(name: &str) -> String {
    let name = name
        .to_lowercase()
        .replace("\"\"", "\"")
        .replace(['"', '″', '”', '“'], "''")
        .replace(['′', '’', '`', '´'], "'");
    name.chars().filter(|c| c.is_alphanumeric() || "'|".contains(*c)).collect()
}

/// How a heading, with the entry below it in a line of units, fits a quantity.
pub fn fit(quantity: Quantity, heading: &str, unit_below: &str) -> Option<Match> {
    let negated = heading.trim_start().starts_with(['-', '−', '–']) || heading.to_lowercase().starts_with("neg");
    let heading = heading.strip_prefix("neg").unwrap_or(heading);
    let cuts = if unit_below.is_empty() { cuts(heading) } else { vec![(heading, unit_below, true)] };
    let lower = heading.to_lowercase();
    let is_decoy = DECOYS.iter().any(|decoy| lower.contains(decoy) && !(quantity == Temperature && *decoy == "(c)"));
    // A stated unit of another kind, as in `Current (A/cm2)`, rules a long heading out.
    let foreign = cuts.iter().any(|cut| cut.2) && !cuts.iter().any(|cut| cut.2 && quantity.conversion(cut.1).is_some());
    let fits = cuts.into_iter().filter_map(|(name, unit, sure)| {
        let (conversion, name) = (quantity.conversion(unit)?, normalised(name));
        let named = quantity.names().split(' ').position(|known| known == name);
        let clued =
            quantity.clues().iter().any(|clue| name.contains(clue)) && !(quantity == Real && name.contains("''"));
        let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
        let rank = match (quantity, named) {
            (Time, _) if clued && has(&["total", "cumul", "test", "elapsed"]) && !has(&["step"]) && !foreign => 0,
            (Time, _) if has(&["step", "cycle", "relative"]) && clued => 90,
            (Temperature, Some(2)) if unit.is_empty() => return None,
            (Voltage, _) if name == "value" => 80,
            (_, Some(position)) => 1 + position,
            _ if is_decoy || foreign => return None,
            _ if clued && !unit.is_empty() => 40,
            (Real | Imaginary, _) if clued && !has(&["z", "impedance"]) => return None,
            _ if clued => 50,
            (Frequency | Time | Voltage | Current | Power, _)
                if sure && !unit.is_empty() && !name.contains(['\'', '|']) =>
            {
                60
            }
            _ => return None,
        };
        Some(Match { rank, conversion, has_unit: !unit.is_empty(), negated })
    });
    fits.min_by_key(|found| (found.rank, !found.has_unit))
}
