//! What a simulator would reject in a netlist, or read otherwise than it seems.

mod elements;
mod expressions;
mod instances;
mod topology;

pub use crate::finding::{Finding, Severity};
pub use topology::floating_nodes;

use crate::hierarchy::{self, Hierarchy};
use crate::{Card, Dialect, ENCRYPTED, Line, Netlist, scope};
use Severity::{Error, Warning};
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

/// The names that a definition itself declares.
#[derive(Default)]
struct Declared {
    parameters: HashSet<String>,
    functions: HashSet<String>,
    /// Nodes that an `.ic` sets.
    initialised: HashSet<String>,
    /// The definitions that use it.
    callers: Vec<usize>,
    /// The parameters that those instances set.
    passed: HashSet<String>,
    /// Whether part of it cannot be read.
    is_encrypted: bool,
    /// Whether it has semiconductors or capacitors below a microfarad, beside which a femtofarad is no surprise.
    has_small_parts: bool,
}

struct Checker<'a> {
    dialect: Dialect,
    hierarchy: &'a Hierarchy<'a>,
    declared: Vec<Declared>,
    /// Whether the file has an analysis, so that no other will supply what it lacks.
    is_deck: bool,
    /// Whether it includes what cannot be read.
    is_partial: bool,
    /// The names of all definitions, however deep.
    names: HashSet<&'a str>,
    /// The definition being checked.
    current: usize,
    findings: Vec<Finding>,
}

/// Every finding, by file and line.
pub fn check(netlist: &Netlist, dialect: Dialect) -> Result<Vec<Finding>, Diagnostic> {
    if let Some(missing) = netlist.missing.first().filter(|_| dialect == Dialect::Ngspice) {
        return Err(missing.error());
    }
    let hierarchy = Hierarchy::new(&netlist.cards, dialect)?;
    let mut declared: Vec<Declared> = hierarchy.definitions.iter().map(declarations).collect();
    for (index, definition) in hierarchy.definitions.iter().enumerate() {
        for card in &definition.cards {
            if let Some(callee) = instances::callee(card).and_then(|(name, _)| hierarchy.find(&name, index)) {
                declared[callee].callers.push(index);
                declared[callee].passed.extend(card.assignments.iter().map(|(key, _)| key.clone()));
            }
        }
    }
    declared.iter_mut().for_each(|own| own.callers.dedup());
    let is_analysis = |card: &&Card| [".tran", ".ac", ".dc", ".op", ".noise"].contains(&card.name.as_str());
    let mut checker = Checker {
        dialect,
        hierarchy: &hierarchy,
        is_deck: hierarchy.definitions[0].cards.iter().any(is_analysis),
        is_partial: declared[0].is_encrypted || !netlist.missing.is_empty(),
        names: hierarchy.definitions.iter().map(|own| own.name.as_str()).collect(),
        declared,
        current: 0,
        findings: Vec::new(),
    };
    checker.text(netlist);
    let globals = topology::globals(&hierarchy);
    for (index, definition) in hierarchy.definitions.iter().enumerate() {
        checker.current = index;
        definition.header.iter().chain(&definition.cards).for_each(|card| checker.card(card));
        checker.topology(definition, &globals);
    }
    let mut findings = checker.findings;
    findings.sort_by(|a, b| (&a.file, a.line, &a.message).cmp(&(&b.file, b.line, &b.message)));
    findings.dedup_by(|a, b| (&a.file, a.line, &a.message) == (&b.file, b.line, &b.message));
    Ok(findings)
}

fn declarations(definition: &hierarchy::Definition) -> Declared {
    let mut declared = Declared::default();
    for card in definition.header.iter().chain(&definition.cards) {
        for (key, _) in &card.assignments {
            match (card.name.as_str(), scope::signature(key)) {
                (".ic", Some((_, nodes, _))) => declared.initialised.extend(nodes),
                (".param" | ".params", Some((name, ..))) => drop(declared.functions.insert(name)),
                (".param" | ".params" | ".subckt", None) => drop(declared.parameters.insert(key.clone())),
                _ => {}
            }
        }
        match card.name.as_str() {
            ".func" => declared.functions.extend(scope::function(card).map(|function| function.0)),
            // LTspice needs no equals sign.
            ".param" | ".params" => declared.parameters.extend(card.bare_words().into_iter().step_by(2)),
            ".step" => declared.parameters.extend(card.bare_words()),
            name => declared.is_encrypted |= name == ENCRYPTED,
        }
        declared.has_small_parts |= elements::is_small_part(card);
    }
    declared
}

impl Checker<'_> {
    fn report(&mut self, severity: Severity, line: &Line, rule: &'static str, message: impl Into<String>) {
        debug_assert!(RULES.contains(&rule));
        let (file, text) = (line.file.to_string(), scspice_common::text::excerpt(line.text.trim()));
        self.findings.push(Finding { file, line: line.number, text, severity, rule, message: message.into() });
    }

    /// An error in one dialect, and a warning in the others.
    fn fatal_in(&self, dialect: Dialect) -> Severity {
        if self.dialect == dialect { Error } else { Warning }
    }

    /// Whether the current definition has declared something, or one that it stands in or is used by.
    fn in_scope(&self, has: impl Fn(&Declared) -> bool) -> bool {
        let (mut seen, mut waiting) = (HashSet::from([self.current, 0]), vec![0, self.current]);
        while let Some(index) = waiting.pop() {
            if has(&self.declared[index]) {
                return true;
            }
            let outer = self.declared[index].callers.iter().chain(&self.hierarchy.definitions[index].parent);
            waiting.extend(outer.filter(|&&own| seen.insert(own)));
        }
        false
    }

    /// Findings about the files as text.
    fn text(&mut self, netlist: &Netlist) {
        let dialect = self.dialect;
        let mut encrypted = HashSet::new();
        for card in netlist.cards.iter().filter(|card| card.name == ENCRYPTED && encrypted.insert(&card.line.file)) {
            let message =
                "it is encrypted, so it cannot be checked, and runs only in the simulator that it was made for";
            self.report(self.fatal_in(Dialect::Ngspice), &card.line, "encrypted", message);
        }
        for line in netlist.marked.iter().filter(|_| dialect != Dialect::Ltspice) {
            let message = format!("{dialect} cannot read UTF-16 or a byte-order mark; save the file as plain ASCII");
            self.report(self.fatal_in(Dialect::Ngspice), line, "encoding", message);
        }
        for line in &netlist.scripts {
            match (dialect, line.text.trim_start().starts_with('*')) {
                (Dialect::Ngspice, true) => {
                    self.report(Warning, line, "script", "ngspice runs a line that starts with `*#` as a command")
                }
                (Dialect::Ngspice, false) | (_, true) => {}
                _ => self.report(Error, line, "script", format!("{dialect} has no `.control` block")),
            }
        }
        for card in &netlist.includes {
            if dialect == Dialect::Ngspice && card.name.starts_with(".lib") && card.words.len() == 1 {
                let message = "ngspice rejects `.lib FILE` with no section; use `.include`";
                self.report(Error, &card.line, "lib-without-section", message);
            }
        }
        for missing in netlist.missing.iter().filter(|missing| !missing.is_standard()) {
            let message =
                format!("this file is not here, so it is not checked; {dialect} also looks in its own folders");
            self.report(Warning, &missing.card.line, "missing-include", message);
        }
        let is_code = |line: &&Line| !line.text.trim_start().starts_with(['*', '$', '#']);
        for line in netlist.lines.iter().filter(|_| dialect == Dialect::Pspice).filter(is_code) {
            let code = line.text.split(';').next().unwrap_or("").trim_end();
            if code.chars().count() > 132 {
                self.report(
                    Warning,
                    line,
                    "line-length",
                    "PSpice may cut a line after 132 characters; continue it with `+`",
                );
            }
            if !code.is_ascii() {
                self.report(Warning, line, "encoding", "PSpice reads ASCII only; write `u` for micro");
            }
        }
    }
}
