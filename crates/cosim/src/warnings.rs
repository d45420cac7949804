//! What ngspice and the checker have to say about a deck that runs.

use scspice_common::{Note, text};
use scspice_spice::translate::Origin;
use scspice_spice::{Card, Netlist, check};
use std::collections::HashSet;

/// The checker's rules on what is read otherwise than it seems, and which no translation mends.
const RULES_ON_VALUES: [&str; 5] = ["suffix", "zero-resistor", "initial-condition", "unknown-parameter", "power-sign"];
const MAX_FINDINGS: usize = 10;
/// ngspice prints lines with these words on its way to a right answer.
const ROUTINE: [&str; 15] = [
    "singular matrix",
    "gmin",
    "stepping",
    "source step",
    "supplies reduced",
    "transient op",
    "spinit",
    "initialization file",
    "init file",
    "has no value",
    "no dc value",
    "dc value used for op",
    "compatibility mode",
    "using sparse",
    "reference value",
];

/// The checker's warnings that a value of the `used` cards is not what it seems.
pub fn of_the_checker(netlist: &Netlist, used: &[Card], origin: Origin) -> Vec<Note> {
    let lines: HashSet<_> = used.iter().map(|card| (&*card.line.file, card.line.number)).collect();
    let netlist = Netlist { missing: Vec::new(), ..netlist.clone() };
    let mut findings = check::check(&netlist, origin.dialect).unwrap_or_default();
    findings.retain(|finding| {
        let is_translated = finding.message.contains("atto") || finding.message.contains("Greek");
        RULES_ON_VALUES.contains(&finding.rule) && !is_translated && lines.contains(&(&finding.file, finding.line))
    });
    let left_out = findings.len().saturating_sub(MAX_FINDINGS);
    let warning = |finding: &check::Finding| format!("{}:{}: {}", finding.file, finding.line, finding.message);
    let more = (left_out > 0).then(|| format!("the checker has {left_out} more such warnings"));
    findings.iter().take(MAX_FINDINGS).map(warning).chain(more).map(Note::warning).collect()
}

/// What ngspice printed during a run that came to its end.
pub fn of_ngspice<'a>(printed: impl Iterator<Item = &'a str>) -> Option<Note> {
    let mut seen = HashSet::new();
    let is_routine = |line: &str| ROUTINE.iter().any(|words| line.to_lowercase().contains(words));
    let lines = printed.map(str::trim).filter(|line| !is_routine(line) && seen.insert(*line));
    let quoted: String = lines.map(|line| format!("\n  {}", text::excerpt(line))).collect();
    (!quoted.is_empty()).then(|| Note::warning(format!("ngspice said:{quoted}")))
}
