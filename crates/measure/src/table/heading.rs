//! What a column's heading means.

use crate::quantity::Quantity::{Current, Frequency, Imaginary, Modulus, Phase, Power, Real, State, Temperature};
use crate::quantity::Quantity::{Time, Voltage};
use crate::quantity::{Conversion, Quantity};
use std::ops::RangeInclusive;

/// Whole names, best first, in lower case and without spaces or brackets.
fn names(quantity: Quantity) -> &'static str {
    match quantity {
        Frequency => "frequency freq f frequenz fréquence frecuencia 频率 周波数",
        Real => "real z' z'a zreal zre rez realz zr re realpart realteil rs r esr resistance",
        Imaginary => {
            "imag z'' z''b zimag zimg zim imz imagz imgz imaginary imaginaryz zimaginary zi im img imaginarypart \
             imaginärteil xs x reactance"
        }
        Modulus => "modulus |z| zmod modz absz zabs zmag magnitude mag mod impedance z betrag",
        Phase => "phase phasez zphz zphase phz phaseangle angle theta phi φ θ argz arg",
        Time => "time t zeit temps tiempo 时间 時間 seconds secs timestamp datetime date datum uhrzeit",
        Voltage => "voltage ecell ewe potential vf v u e volts volt vdc edc dcvoltage bias spannung tension 电压 電圧",
        Current => "current i im amps amp idc strom courant corriente 电流 電流 a",
        Power => "power p watts leistung",
        Temperature => "temperature temp t temperatur 温度",
        State => "state steptype status mode md stepname",
    }
}

/// Words that give a longer heading away.
fn clues(quantity: Quantity) -> &'static [&'static str] {
    match quantity {
        Frequency => &["freq"],
        Real => &["real", "z'", "impedance'"],
        Imaginary => &["imag", "z''", "impedance''"],
        Modulus => &["modul", "magnitude", "|z|"],
        Phase => &["phase"],
        Time => &["time", "elapsed", "duration", "时间", "時間"],
        Voltage => &["volt", "potential"],
        Current => &["current"],
        Power => &["power"],
        Temperature => &["temp"],
        State => &[],
    }
}

/// Whether a name is a quantity's letter with a subscript for the cell, as `Vcap` and `I_cell` are.
fn is_symbol(quantity: Quantity, name: &str) -> bool {
    const SUBSCRIPTS: [&str; 11] = ["c", "cap", "sc", "uc", "supercap", "cell", "bank", "bat", "batt", "dut", "meas"];
    let subscript = match quantity {
        Voltage => name.strip_prefix(['v', 'u']),
        Current => name.strip_prefix('i'),
        _ => None,
    };
    subscript.is_some_and(|subscript| SUBSCRIPTS.contains(&subscript))
}

/// Words of columns that look like a measurement and are not it.
const DECOYS: [&str; 17] = [
    "set", "control", "applied", "range", "limit", "max", "ampl", "sync", "reverse", "density", "model", "status",
    "ac|", "(y)", "(c)", "err", "/d",
];

fn is_decoy(quantity: Quantity, heading: &str) -> bool {
    let lower = heading.to_lowercase();
    DECOYS.iter().any(|decoy| lower.contains(decoy) && !(quantity == Temperature && *decoy == "(c)"))
}

/// Whether a heading is that of a logger's input, as `CH1`, `Kanal_1` and `Channel A` are. A bare `Channel` holds the
/// number of one.
fn is_input(heading: &str) -> bool {
    const INPUTS: [&str; 10] = ["channel", "chan", "ch", "kanal", "canal", "voie", "input", "analog", "ain", "ai"];
    let name = normalised(heading);
    let is_label = |rest: &str| rest.parse::<u16>().is_ok() || ["a", "b", "c", "d"].contains(&rest);
    INPUTS.iter().filter_map(|input| name.strip_prefix(input)).any(is_label)
}

/// Whether a heading is a unit of time. Single letters, and `min`, mostly mean something else.
fn is_unit_of_time(heading: &str) -> bool {
    let is_word = heading.len() > 3 || ["s", "ms", "sec"].contains(&&*heading.to_lowercase());
    is_word && heading.chars().all(char::is_alphabetic) && Time.conversion(heading, "").is_some()
}

/// Why a heading is taken for a quantity, best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Evidence {
    /// A time that is said to count from the start of the test.
    WholeTest,
    /// The name at this place in [`names`].
    Name(usize),
    ClueAndUnit,
    Clue,
    /// A unit in brackets or after a slash.
    Unit,
    /// A unit as the last word, as in `cell_V`.
    Suffix,
    /// A letter with a subscript, as in `Vcap`.
    Symbol,
    /// What a meter calls its one column, or a logger its input.
    Reading,
    /// What the instrument was told to apply, which stands in for a measurement that the file lacks.
    Applied,
    /// A time that starts again with each step.
    Step,
    /// A time that is headed by its unit alone, as in `second`. A date's `Day` and `Hour` look the same.
    UnitAlone,
    /// A current whose unit has a factor. Were it passed over, `I (0.1 mA)` would state a constant current.
    Scaled,
    /// The logarithm of a spectrum's quantity, as in a Bode table. It is not used.
    Logarithm,
}

/// How well a heading fits a quantity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Match {
    pub evidence: Evidence,
    /// Whether the name has a number behind it, as in `V2`.
    pub is_numbered: bool,
    /// If a unit is stated.
    pub conversion: Option<Conversion>,
    /// Whether the heading starts with a minus sign.
    pub is_negated: bool,
}

/// One way to cut a heading into a name and a unit.
#[derive(Clone, Copy)]
pub struct Cut<'a> {
    pub name: &'a str,
    pub unit: &'a str,
    /// Whether brackets or a slash mark the unit as one.
    pub is_marked: bool,
}

/// Every way to cut a heading, the whole of it last. What follows a bracket is a label, and is left out.
pub fn cuts(heading: &str) -> Vec<Cut<'_>> {
    let heading = heading.trim();
    let bracketed = heading.rmatch_indices([')', ']']).filter_map(|(end, _)| heading[..end].rsplit_once(['(', '[']));
    let slashed = heading.split_once('/').into_iter().flat_map(|(name, rest)| {
        [(name, rest), (name, rest.trim_start().split([' ', '_', '.']).next().unwrap_or(rest))]
    });
    let marked = bracketed.take(4).chain(slashed).map(|(name, unit)| Cut { name, unit: unit.trim(), is_marked: true });
    let loose = heading.rsplit_once(" in ").into_iter().chain(heading.rsplit_once(['_', ' ', ',', '.']));
    let loose = loose.chain([(heading, "")]).map(|(name, unit)| Cut { name, unit, is_marked: false });
    marked.chain(loose).collect()
}

pub fn normalised(name: &str) -> String {
    let name = name.to_lowercase().replace("\"\"", "\"").replace(['"', '”', '“'], "''").replace(['′', '’', '`'], "'");
    name.chars().filter(|c| c.is_alphanumeric() || "'|".contains(*c)).collect()
}

/// Whether a heading is that of the rows' numbers.
pub fn is_counter(heading: &str) -> bool {
    let lower = heading.to_lowercase();
    let mut words = lower.split([' ', '_', '.']);
    lower.contains('#') || words.any(|word| ["no", "nr", "number", "index", "count"].contains(&word))
}

/// How a heading, with the entry below it in a line of units, fits a quantity.
pub fn fit(quantity: Quantity, heading: &str, unit_below: &str) -> Option<Match> {
    if let Frequency | Real | Imaginary | Modulus = quantity
        && let Some(rest) = without_logarithm(&format!("{heading} {unit_below}"))
    {
        return fit(quantity, &rest, "").map(|found| Match { evidence: Evidence::Logarithm, ..found });
    }
    if quantity == Time && is_unit_of_time(heading) && !names(Time).split(' ').any(|name| name == normalised(heading)) {
        let conversion = Time.conversion(heading, "");
        return Some(Match { evidence: Evidence::UnitAlone, is_numbered: false, conversion, is_negated: false });
    }
    let is_negated = heading.trim_start().starts_with(['-', '–']) || heading.to_lowercase().starts_with("neg");
    let heading = heading.strip_prefix("neg").unwrap_or(heading);
    let converts = |cut: &Cut| quantity.conversion(cut.unit, heading).is_some();
    let mut cuts = cuts(heading);
    if !unit_below.is_empty() && !cuts.iter().any(|cut| cut.is_marked && converts(cut)) {
        cuts = vec![Cut { name: heading, unit: unit_below, is_marked: true }];
    }
    // A stated unit of another kind, as in `Current (A/cm2)`, rules a long heading out.
    let is_foreign = cuts.iter().any(|cut| cut.is_marked) && !cuts.iter().any(|cut| cut.is_marked && converts(cut));
    let fits = cuts.into_iter().filter_map(|cut| {
        let conversion = Some(quantity.conversion(cut.unit, heading)?).filter(|_| !cut.unit.is_empty());
        let name = normalised(cut.name);
        let stem = match quantity {
            Frequency | Time | Voltage | Current if !is_foreign => name.trim_end_matches(|c: char| c.is_ascii_digit()),
            _ => &name,
        };
        let evidence = evidence(quantity, heading, stem, cut, is_foreign)?;
        Some(Match { evidence, is_numbered: stem != name, conversion, is_negated })
    });
    let best = fits.min_by_key(|found| (found.evidence, found.conversion.is_none()))?;
    Some(Match { conversion: best.conversion.or_else(|| unit_among_words(quantity, heading)), ..best })
}

/// A unit wherever it stands in a heading, as in `Current {mA}`, `ms_time` or `TimeMs`, if it scales the values.
pub fn unit_among_words(quantity: Quantity, heading: &str) -> Option<Conversion> {
    /// Beyond these factors it is more likely an abbreviation, as in `PV voltage`.
    const FACTORS: RangeInclusive<f64> = 0.9e-6..=1e5;
    let after_name = |word: &str| {
        let mut rests = names(quantity).split(' ').filter(|name| name.len() > 3).filter_map(|name| {
            let (start, rest) = word.split_at_checked(name.len())?;
            (start.eq_ignore_ascii_case(name) && rest.len() > 1).then_some(rest)
        });
        rests.find_map(|rest| quantity.conversion(rest, heading))
    };
    let words = heading.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    // What follows a number is a label, as in `Current 100 mA range`.
    let words = words.take_while(|word| !word.chars().all(|c| c.is_ascii_digit()));
    let mut units = words.filter_map(|word| quantity.conversion(word, heading).or_else(|| after_name(word)));
    let first = units.next().filter(|unit| unit.factor != 1.0 && FACTORS.contains(&unit.factor))?;
    units.all(|unit| unit == first).then_some(first)
}

/// The other words of a heading such as `log(f/Hz)` or `Z (dB)`.
fn without_logarithm(heading: &str) -> Option<String> {
    let is_logarithm =
        |word: &&str| ["log", "log10", "lg", "ln", "db", "dbohm", "dbω"].contains(&&*word.to_lowercase());
    let words = heading.split([' ', '_', '/', '(', ')', '[', ']', '|']).filter(|word| !word.is_empty());
    let (marks, others): (Vec<&str>, Vec<&str>) = words.partition(is_logarithm);
    (!marks.is_empty()).then(|| others.join(" "))
}

fn evidence(quantity: Quantity, heading: &str, name: &str, cut: Cut, is_foreign: bool) -> Option<Evidence> {
    let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
    let has_unit = !cut.unit.is_empty();
    let is_clued = has(clues(quantity)) && !(quantity == Real && name.contains("''"));
    let is_a_time = quantity == Time && (is_clued || has_unit && cut.is_marked) && !is_foreign;
    let is_told_by_unit =
        matches!(quantity, Frequency | Time | Voltage | Current | Power) && has_unit && !name.contains(['\'', '|']);
    // `Channel A` and `temp_A` are not currents.
    let is_suffix = (cut.unit.len() > 1 || heading[cut.name.len()..].starts_with('_') || cut.unit == "V")
        && !Quantity::ALL.iter().any(|&other| has(clues(other)));
    Some(match names(quantity).split(' ').position(|known| known == name) {
        _ if is_a_time && has(&["step", "cycle", "relative"]) => Evidence::Step,
        _ if is_a_time && has(&["total", "cumul", "test", "elapsed"]) => Evidence::WholeTest,
        Some(_) if quantity == Temperature && name == "t" && !has_unit => return None,
        Some(position) => Evidence::Name(position),
        None if is_foreign => return None,
        None if quantity == Voltage
            && !has_unit
            && ["value", "reading", "readings", "wert", "messwert"].contains(&name) =>
        {
            return (!is_counter(heading)).then_some(Evidence::Reading);
        }
        None if quantity == Voltage && !has_unit && is_input(heading) => Evidence::Reading,
        None if is_decoy(quantity, heading) => {
            let is_only_applied = !is_decoy(quantity, &heading.to_lowercase().replace("applied", ""));
            let is_told = is_clued || (is_told_by_unit && cut.is_marked);
            return (matches!(quantity, Voltage | Current) && is_only_applied && is_told).then_some(Evidence::Applied);
        }
        None if is_clued && has_unit => Evidence::ClueAndUnit,
        None if is_clued && matches!(quantity, Real | Imaginary) && !has(&["z", "impedance"]) => return None,
        None if is_clued => Evidence::Clue,
        None if is_told_by_unit && cut.is_marked => Evidence::Unit,
        None if is_told_by_unit && is_suffix => Evidence::Suffix,
        None if is_symbol(quantity, name) => Evidence::Symbol,
        None => return None,
    })
}

/// The unit of a heading that has the quantity's name and a unit that is not the quantity's, as `Current (A/g)` has.
pub fn foreign_unit(quantity: Quantity, heading: &str) -> Option<&str> {
    let cut = cuts(heading).into_iter().find(|cut| cut.is_marked && is_named(quantity, cut))?;
    fit(quantity, heading, "").is_none().then_some(cut.unit)
}

/// Whether a heading is the quantity's by its name, whatever its unit.
pub fn has_name(quantity: Quantity, heading: &str) -> bool {
    cuts(heading).iter().any(|cut| is_named(quantity, cut)) && !is_decoy(quantity, heading)
}

fn is_named(quantity: Quantity, cut: &Cut) -> bool {
    let name = normalised(cut.name);
    names(quantity).split(' ').take(3).any(|known| known == name)
        || clues(quantity).iter().any(|clue| name.starts_with(clue))
}
