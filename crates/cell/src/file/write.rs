//! From a cell to TOML, losing no digit.

use super::FORMAT;
use super::provenance::{coverage_entries, fit_entries};
use super::service::{life_entries, rating_entries, thermal_entries};
use crate::{Cell, Core, Law, Rc};
use scspice_common::units::plain;

pub fn cell(cell: &Cell) -> String {
    let model = cell.model().map(|_, value| law(value));
    let mut lines = vec![
        format!("format = {FORMAT}"),
        format!("name = {}", quoted(cell.name())),
        format!("rated_voltage = {}", plain(cell.rated_voltage())),
    ];
    lines.extend(cell.source.as_ref().map(|source| format!("source = {}", quoted(source))));
    lines.push(format!("\n[model]\nkind = \"{}\"", model.core.kind()));
    let plain_keys = model.parameters().into_iter().filter(|(key, _)| key.group.is_empty() && key.name != "leakage");
    lines.extend(plain_keys.map(|(key, value)| format!("{key} = {value}")));
    match &model.core {
        Core::Branches(branches) => lines.extend(list("branches", branches.iter().map(pair))),
        Core::Ladder(stages) => lines.extend(list("stages", stages.iter().map(pair))),
        _ => {}
    }
    let zarcs = model.zarcs.iter().map(|z| format!("{{ r = {}, tau = {}, d = {} }}", z.r, z.tau, z.d));
    lines.extend(list("zarcs", zarcs));
    let self_discharge = [("leakage", model.leakage.clone()), ("redox", model.redox.as_ref().map(pair))];
    let self_discharge = self_discharge.into_iter().filter_map(|(key, value)| Some(format!("{key} = {}", value?)));
    for (table, entries) in [
        ("self_discharge", self_discharge.collect()),
        ("data_sheet", cell.rating.map(rating_entries).unwrap_or_default()),
        ("thermal", cell.thermal.map(thermal_entries).unwrap_or_default()),
        ("life", cell.life.map(life_entries).unwrap_or_default()),
        ("coverage", coverage_entries(&cell.coverage)),
        ("fit", cell.fit.as_ref().map(fit_entries).unwrap_or_default()),
    ] {
        if !entries.is_empty() {
            lines.push(format!("\n[{table}]\n{}", entries.join("\n")));
        }
    }
    lines.join("\n") + "\n"
}

/// None for no entries.
pub(super) fn list(name: &str, entries: impl Iterator<Item = String>) -> Option<String> {
    let lines: String = entries.map(|entry| format!("    {entry},\n")).collect();
    (!lines.is_empty()).then(|| format!("{name} = [\n{lines}]"))
}

fn pair(rc: &Rc<String>) -> String {
    format!("{{ r = {}, c = {} }}", rc.r, rc.c)
}

pub(super) fn array(numbers: &[f64]) -> String {
    format!("[{}]", numbers.iter().map(|&x| plain(x)).collect::<Vec<_>>().join(", "))
}

fn law(law: &Law) -> String {
    let value = match law.coefficients[..] {
        [constant] => plain(constant),
        _ => array(&law.coefficients),
    };
    let rates = [("per_volt", law.per_volt), ("per_kelvin", law.per_kelvin), ("tc1", law.tc[0]), ("tc2", law.tc[1])];
    let rates = rates.into_iter().filter(|rate| rate.1 != 0.0);
    let rates: String = rates.map(|(name, rate)| format!(", {name} = {}", plain(rate))).collect();
    if rates.is_empty() { value } else { format!("{{ value = {value}{rates} }}") }
}

/// A TOML string on one line of printable ASCII.
pub(super) fn quoted(text: &str) -> String {
    let escaped = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        ' '..='~' => c.to_string(),
        '\0'..='\u{ffff}' => format!("\\u{:04X}", u32::from(c)),
        _ => format!("\\U{:08X}", u32::from(c)),
    };
    format!("\"{}\"", text.chars().map(escaped).collect::<String>())
}
