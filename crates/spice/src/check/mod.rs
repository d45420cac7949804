//! What a simulator would reject in a netlist, or read otherwise than it seems.

mod elements;
mod expressions;
mod topology;

use crate::hierarchy::{self, Hierarchy};
use crate::{Dialect, Line, Netlist};
use scspice_cell::Diagnostic;
use std::collections::HashSet;

/// One thing found.
#[derive(Clone, Debug)]
pub struct Finding {
    /// Where.
    pub line: Line,
    /// A short, stable name for the kind of finding.
    pub rule: &'static str,
    /// What the simulator does, and what to write.
    pub message: String,
}

/// The names that a definition itself declares.
#[derive(Default)]
struct Declared {
    parameters: HashSet<String>,
    functions: HashSet<String>,
    /// Nodes that an `.ic` sets.
    initialised: HashSet<String>,
}

struct Checker<'a> {
    dialect: Dialect,
    hierarchy: &'a Hierarchy<'a>,
    declared: Vec<Declared>,
    /// The definition being checked.
    current: usize,
    findings: Vec<Finding>,
}

/// Every finding, by file and line.
pub fn check(netlist: &Netlist, dialect: Dialect) -> Result<Vec<Finding>, Diagnostic> {
    let hierarchy = Hierarchy::new(&netlist.cards, dialect)?;
    let declared = hierarchy.definitions.iter().map(declarations).collect();
    let mut checker = Checker { dialect, hierarchy: &hierarchy, declared, current: 0, findings: Vec::new() };
    checker.text(netlist);
    let globals: Vec<String> =
        netlist.cards.iter().filter(|card| card.name == ".global").flat_map(|card| card.bare_words()).collect();
    for (index, definition) in hierarchy.definitions.iter().enumerate() {
        checker.current = index;
        definition.header.iter().chain(&definition.cards).for_each(|card| checker.card(card));
        checker.topology(definition, &globals);
    }
    let mut findings = checker.findings;
    findings.sort_by(|a, b| (&a.line.file, a.line.number, &a.message).cmp(&(&b.line.file, b.line.number, &b.message)));
    findings.dedup_by(|a, b| (&a.line.file, a.line.number, &a.message) == (&b.line.file, b.line.number, &b.message));
    Ok(findings)
}

fn declarations(definition: &hierarchy::Definition) -> Declared {
    let mut declared = Declared::default();
    for card in definition.header.iter().chain(&definition.cards) {
        for (key, _) in &card.assignments {
            match (card.name.as_str(), hierarchy::signature(key)) {
                (".ic", Some((_, nodes, _))) => declared.initialised.extend(nodes),
                (".param" | ".params", Some((name, ..))) => drop(declared.functions.insert(name)),
                (".param" | ".params" | ".subckt", None) => drop(declared.parameters.insert(key.clone())),
                _ => {}
            }
        }
        if card.name == ".func" {
            declared.functions.extend(hierarchy::function(card).map(|function| function.0));
        }
    }
    declared
}

impl Checker<'_> {
    fn report(&mut self, line: &Line, rule: &'static str, message: impl Into<String>) {
        self.findings.push(Finding { line: line.clone(), rule, message: message.into() });
    }

    /// Whether the current definition, or one that it stands in, has declared something.
    fn in_scope(&self, has: impl Fn(&Declared) -> bool) -> bool {
        std::iter::successors(Some(self.current), |&k| self.hierarchy.definitions[k].parent)
            .any(|k| has(&self.declared[k]))
    }

    /// Findings about the files as text.
    fn text(&mut self, netlist: &Netlist) {
        let dialect = self.dialect;
        for line in netlist.marked.iter().filter(|_| dialect != Dialect::Ltspice) {
            self.report(
                line,
                "encoding",
                format!("{dialect} cannot read UTF-16 or a byte-order mark; save the file as plain ASCII"),
            );
        }
        for line in &netlist.scripts {
            match (dialect, line.text.trim_start().starts_with('*')) {
                (Dialect::Ngspice, true) => {
                    self.report(line, "script", "ngspice runs a line that starts with `*#` as a command")
                }
                (Dialect::Ngspice, false) | (_, true) => {}
                _ => self.report(line, "script", format!("{dialect} has no `.control` block")),
            }
        }
        for card in &netlist.includes {
            if dialect == Dialect::Ngspice && card.name.starts_with(".lib") && card.words.len() == 1 {
                self.report(
                    &card.line,
                    "lib-without-section",
                    "ngspice rejects `.lib FILE` with no section; use `.include`",
                );
            }
        }
        for line in
            netlist.lines.iter().filter(|line| dialect == Dialect::Pspice && !line.text.trim_start().starts_with('*'))
        {
            let code = line.text.split(';').next().unwrap_or("").trim_end();
            if code.chars().count() > 132 {
                self.report(line, "line-length", "PSpice may cut a line after 132 characters; continue it with `+`");
            }
            if !code.is_ascii() {
                self.report(line, "encoding", "PSpice reads ASCII only; write `u` for micro");
            }
        }
    }
}
