//! What a simulator would reject in a netlist, or read otherwise than it seems.

mod declarations;
mod elements;
mod expressions;
mod instances;
mod starts;
mod text;
mod topology;

pub use crate::finding::{Finding, Severity};
pub use topology::floating_nodes;

use crate::hierarchy::Hierarchy;
use crate::rules::Rules;
use crate::{Card, Dialect, Line, Netlist};
use declarations::Declarations;
use scspice_common::Diagnostic;
use std::collections::HashSet;

/// Every rule's name.
pub const RULES: [&str; 33] = [
    "b-source",
    "braces",
    "caret",
    "cell-start",
    "charge-form",
    "dc-path",
    "ddt",
    "dependent-value",
    "encoding",
    "encrypted",
    "function",
    "ic-difference",
    "inductor-rser",
    "initial-condition",
    "lib-without-section",
    "limit",
    "line-length",
    "missing-include",
    "nested-definition",
    "one-connection",
    "parasitics",
    "params-keyword",
    "pin-count",
    "power-sign",
    "script",
    "subcircuit-name",
    "suffix",
    "syntax",
    "temperature",
    "undefined-parameter",
    "unknown-parameter",
    "unknown-subcircuit",
    "zero-resistor",
];

struct Checker<'a> {
    dialect: Dialect,
    rules: &'static Rules,
    hierarchy: &'a Hierarchy<'a>,
    /// What each of the hierarchy's definitions declares.
    declarations: Vec<Declarations>,
    /// Whether the file has an analysis, so that no other will supply what it lacks.
    is_deck: bool,
    /// Whether the file includes what is missing or encrypted.
    is_incomplete: bool,
    /// The names of all definitions, however deep.
    subcircuit_names: HashSet<&'a str>,
    /// The definition being checked.
    current: usize,
    findings: Vec<Finding>,
}

/// Every finding, by file and line.
pub fn check(netlist: &Netlist, dialect: Dialect) -> Result<Vec<Finding>, Diagnostic> {
    if let Some(missing) = netlist.missing.first()
        && !dialect.rules().searches_library_folders
    {
        return Err(missing.error());
    }
    let hierarchy = Hierarchy::new(&netlist.cards, dialect)?;
    let mut checker = Checker::new(netlist, &hierarchy);
    checker.check_text(netlist);
    let globals = topology::global_nodes(&hierarchy);
    for (index, definition) in hierarchy.definitions.iter().enumerate() {
        checker.current = index;
        for card in definition.header.iter().chain(&definition.cards) {
            checker.check_card(card);
        }
        checker.check_topology(definition, &globals);
    }
    let mut findings = checker.findings;
    findings.sort_by(|a, b| (&a.file, a.line, &a.message).cmp(&(&b.file, b.line, &b.message)));
    findings.dedup_by(|a, b| (&a.file, a.line, &a.message) == (&b.file, b.line, &b.message));
    Ok(findings)
}

impl<'a> Checker<'a> {
    fn new(netlist: &Netlist, hierarchy: &'a Hierarchy<'a>) -> Self {
        let declarations = Declarations::of_all(hierarchy);
        let is_analysis = |card: &&Card| [".tran", ".ac", ".dc", ".op", ".noise"].contains(&card.name.as_str());
        Self {
            dialect: hierarchy.dialect,
            rules: hierarchy.dialect.rules(),
            hierarchy,
            is_deck: hierarchy.definitions[0].cards.iter().any(is_analysis),
            is_incomplete: declarations[0].is_encrypted || !netlist.missing.is_empty(),
            subcircuit_names: hierarchy.definitions.iter().map(|definition| definition.name.as_str()).collect(),
            declarations,
            current: 0,
            findings: Vec::new(),
        }
    }

    fn report(&mut self, severity: Severity, line: &Line, rule: &'static str, message: impl Into<String>) {
        debug_assert!(RULES.contains(&rule));
        let (file, text) = (line.file.to_string(), scspice_common::text::excerpt(line.text.trim()));
        self.findings.push(Finding { file, line: line.number, text, severity, rule, message: message.into() });
    }

    /// Whether `test` holds for the current definition, or for one that it stands in or is used by.
    fn any_in_scope(&self, test: impl Fn(&Declarations) -> bool) -> bool {
        let (mut seen, mut pending) = (HashSet::from([self.current, 0]), vec![0, self.current]);
        while let Some(index) = pending.pop() {
            if test(&self.declarations[index]) {
                return true;
            }
            for &outer in self.declarations[index].callers.iter().chain(&self.hierarchy.definitions[index].parent) {
                if seen.insert(outer) {
                    pending.push(outer);
                }
            }
        }
        false
    }
}
