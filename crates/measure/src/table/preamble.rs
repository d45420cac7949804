//! What the lines round a table state about the measurement.

use super::heading;
use scspice_cell::units::{self, Unit};

pub const BIAS: &[&str] = &["bias", "dcbias", "biasvoltage", "dcvoltage", "dcpotential", "vdc", "inite", "dclevel"];
pub const CURRENT: &[&str] =
    &["idc", "dischargecurrent", "dischargingcurrent", "idischarge", "idis", "loadcurrent", "testcurrent", "current"];
pub const RATED_VOLTAGE: &[&str] = &["ur", "vr", "ratedvoltage", "vrated", "urated", "nominalvoltage"];
pub const TEMPERATURE: &[&str] = &["temperature", "temp", "ambienttemperature", "chambertemperature"];

/// The value of a line such as `I_dc,3.0`, `# Bias: 1.2 V` or `Init E (V) = 0`, by the first key that has one.
pub fn stated(prose: &[String], keys: &[&str], unit: Unit) -> Option<f64> {
    let value = |line: &String, key: &str| {
        let (name, rest) = line
            .split_once([',', ';', '=', ':', '\t', '|'])
            .or_else(|| line.split_once("  "))
            .or_else(|| line.split_once(' '))?;
        let (_, named_unit, _) = heading::cuts(name.trim_matches('"')).into_iter().find(|cut| {
            heading::normalised(cut.0) == key
                && (cut.1.is_empty() || units::parse(&format!("300 {}", cut.1), unit).is_ok() || unit == Unit::Celsius)
        })?;
        // The value may have a decimal comma, or its unit in the next field.
        let rest = rest.trim_matches(|c: char| c.is_whitespace() || ",;|\"".contains(c)).replace('"', "");
        let digits_meet = |k: usize| {
            rest[..k].ends_with(|c: char| c.is_ascii_digit()) && rest[k + 1..].starts_with(|c: char| c.is_ascii_digit())
        };
        let rest: String = rest
            .char_indices()
            .map(|(k, c)| {
                if c == ',' && digits_meet(k) {
                    '.'
                } else if ",;\t".contains(c) {
                    ' '
                } else {
                    c
                }
            })
            .collect();
        units::parse(&format!("{rest} {named_unit}"), unit).or_else(|_| units::parse(&rest, unit)).ok()
    };
    keys.iter().find_map(|key| prose.iter().find_map(|line| value(line, key)))
}
