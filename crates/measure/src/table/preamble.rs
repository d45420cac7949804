//! What the lines round a table state about the measurement.

use super::heading;
use crate::quantity::Quantity;
use crate::text::normalize_unicode;
use scspice_common::units::{VALID_TEMPERATURES, split_number};

const BIAS: &str = "bias dcbias biasvoltage dcvoltage dcpotential vdc inite dclevel";
const DISCHARGE_CURRENT: &str = "idc dischargecurrent dischargingcurrent idischarge idis loadcurrent cathodiccurrent";
const CHARGE_CURRENT: &str = "ic chargecurrent chargingcurrent icharge ichg anodiccurrent";
const CURRENT: &str = "testcurrent appliedcurrent constantcurrent chargedischargecurrent current";
const RATED_VOLTAGE: &str = "ur vr ratedvoltage vrated urated nominalvoltage";
const TEMPERATURE: &str = "temperature temp ambienttemperature chambertemperature";
const INTERVAL: &str = "sampleinterval samplinginterval sampleperiod samplingperiod loginterval logginginterval \
                        datastorageinterval timeinterval timestep interval dt";
const SAMPLE_RATE: &str = "samplerate samplingrate samplingfrequency";
const SCAN_RATE: &str = "scanrate sweeprate scanspeed dedt";

/// Values in SI units, and °C.
#[derive(Clone, Copy, Debug, Default)]
pub struct Metadata {
    pub bias: Option<f64>,
    pub charge_current: Option<f64>,
    pub discharge_current: Option<f64>,
    pub rated_voltage: Option<f64>,
    pub temperature: Option<f64>,
    pub interval: Option<f64>,
    pub scan_rate: Option<f64>,
}

/// A name with a number after it.
struct Entry {
    name: String,
    number: f64,
    /// What follows the number, in its field or the next.
    units: [String; 2],
}

impl Metadata {
    /// Reads lines such as `I_dc,3.0`, `# Bias: 1.2 V` or `Init E (V) = 0`.
    pub fn from_prose(prose: &[String]) -> Self {
        let entries: Vec<Entry> = prose.iter().flat_map(|line| entries(line)).collect();
        let find = |keys: &str, convert: &dyn Fn(f64, &str) -> Option<f64>| {
            keys.split(' ').find_map(|key| entries.iter().find_map(|entry| entry.value(key, convert)))
        };
        let of =
            |keys, quantity: Quantity| find(keys, &|number, unit| Some(quantity.conversion(unit, "")?.apply(number)));
        let is_positive = |value: &f64| *value > 0.0;
        let either = of(CURRENT, Quantity::Current);
        Self {
            bias: of(BIAS, Quantity::Voltage),
            charge_current: of(CHARGE_CURRENT, Quantity::Current).or(either),
            discharge_current: of(DISCHARGE_CURRENT, Quantity::Current).or(either),
            rated_voltage: of(RATED_VOLTAGE, Quantity::Voltage),
            temperature: of(TEMPERATURE, Quantity::Temperature).filter(|t| VALID_TEMPERATURES.contains(t)),
            interval: of(INTERVAL, Quantity::Time)
                .or(of(SAMPLE_RATE, Quantity::Frequency).filter(is_positive).map(f64::recip))
                .filter(is_positive),
            scan_rate: find(SCAN_RATE, &scan_rate).filter(is_positive),
        }
    }

    /// The same with what the label of one of several logs says, such as `4 mA` or `50 mV/s`.
    pub fn with_label(self, label: &str) -> Self {
        let current = current_in_label(label);
        Self {
            charge_current: current.or(self.charge_current),
            discharge_current: current.or(self.discharge_current),
            scan_rate: quantities(label).find_map(|(number, unit)| scan_rate(number, &unit)).or(self.scan_rate),
            ..self
        }
    }
}

impl Entry {
    fn value(&self, key: &str, convert: &dyn Fn(f64, &str) -> Option<f64>) -> Option<f64> {
        let cut = heading::cuts(&self.name).into_iter().find(|cut| heading::normalised(cut.name) == key)?;
        let [attached, next] = &self.units;
        // The next field may be another name, and then the number is in SI units. But `A/g` is no name.
        let is_unit = convert(self.number, next).is_some() || next.contains('/');
        let units = [attached.as_str(), cut.unit, if is_unit { next.as_str() } else { "" }];
        convert(self.number, units.into_iter().find(|unit| !unit.is_empty()).unwrap_or("")).filter(|x| x.is_finite())
    }
}

fn entries(line: &str) -> Vec<Entry> {
    let line = with_decimal_points(&normalize_unicode(line).replace('"', ""));
    let mut fields: Vec<&str> = line.split([',', ';', '=', ':', '\t', '|']).map(str::trim).collect();
    fields.retain(|field| !field.is_empty());
    if let [only] = fields[..] {
        let number = only.match_indices(' ').find(|(k, _)| split_number(&only[*k..]).is_some());
        fields = number.map_or(Vec::new(), |(k, _)| vec![&only[..k], &only[k..]]);
    }
    let entry = |k: usize| {
        let (number, unit) = split_number(fields[k])?;
        let next = fields.get(k + 1).copied().unwrap_or("");
        Some(Entry { name: fields[k - 1].to_owned(), number, units: [unit.to_owned(), next.to_owned()] })
    };
    (1..fields.len().min(16)).filter_map(entry).collect()
}

/// A comma between digits is a decimal mark.
fn with_decimal_points(text: &str) -> String {
    let is_decimal_comma = |k: usize| {
        text[..k].ends_with(|c: char| c.is_ascii_digit()) && text[k + 1..].starts_with(|c: char| c.is_ascii_digit())
    };
    text.char_indices().map(|(k, c)| if c == ',' && is_decimal_comma(k) { '.' } else { c }).collect()
}

/// V/s from `mV/s` or `V s-1`. A bare number could be either, so it is none.
fn scan_rate(number: f64, unit: &str) -> Option<f64> {
    let product = || unit.strip_suffix("-1")?.trim_end_matches('^').split_once([' ', '.', '·', '*']);
    let (voltage, time) = unit.split_once('/').or_else(product)?;
    let factor = |quantity: Quantity, unit: &str| Some(quantity.explicit_conversion(unit.trim(), "")?.factor);
    Some(number * factor(Quantity::Voltage, voltage)? / factor(Quantity::Time, time)?)
}

/// The current that a label such as `V @ 2.5 mA` states. One for each gram or cm² is none, nor is a meter's range.
pub fn current_in_label(label: &str) -> Option<f64> {
    if ["range", "limit"].iter().any(|word| label.to_lowercase().contains(word)) {
        return None;
    }
    let current = |(number, unit): (f64, String)| Some(Quantity::Current.conversion(&unit, "")?.apply(number));
    quantities(label).filter(|(_, unit)| unit.ends_with('A') || unit.len() > 1).find_map(current)
}

/// Each number in a text, with the unit after it.
fn quantities(text: &str) -> impl Iterator<Item = (f64, String)> {
    let text = with_decimal_points(text);
    let starts = text.match_indices(|c: char| c.is_ascii_digit()).map(|(k, _)| k);
    let found = starts.filter(|&k| !continues_a_term(&text[..k])).filter_map(|k| {
        let (number, rest) = split_number(&text[k..])?;
        let mut words = rest.split([' ', '_', ')', ']', ',']);
        let (unit, next) = (words.next()?, words.next().unwrap_or(""));
        let is_one_unit = next.starts_with('/') || next.ends_with("-1") || next.ends_with("-2");
        Some((number, if is_one_unit { format!("{unit} {next}") } else { unit.to_owned() }))
    });
    found.collect::<Vec<_>>().into_iter()
}

/// Whether a digit after this text is a part of a word or a number, an exponent as in `10^-3 A`, or a divisor.
fn continues_a_term(before: &str) -> bool {
    let is_divisor = before.strip_suffix('/').is_some_and(|rest| rest.ends_with(|c: char| c.is_ascii_digit()));
    let is_exponent = before.trim_end_matches(['-', '+', '(']).ends_with('^');
    before.ends_with(|c: char| c.is_alphanumeric() || c == '.') || is_exponent || is_divisor
}
