//! Rules about the files as text: encodings, scripts, includes and lines.

use super::Checker;
use super::Severity::{Error, Warning};
use crate::{ENCRYPTED, Line, Netlist};
use std::collections::HashSet;

impl Checker<'_> {
    pub(super) fn check_text(&mut self, netlist: &Netlist) {
        self.check_encryption(netlist);
        if let Some(severity) = self.rules.byte_order_mark {
            let message =
                format!("{} cannot read UTF-16 or a byte-order mark; save the file as plain ASCII", self.dialect);
            for line in &netlist.marked {
                self.report(severity, line, "encoding", &message);
            }
        }
        for line in &netlist.scripts {
            self.check_script(line);
        }
        self.check_includes(netlist);
        for line in &netlist.lines {
            self.check_line(line);
        }
    }

    /// Reports each file that has encrypted text once.
    fn check_encryption(&mut self, netlist: &Netlist) {
        let message = "it is encrypted, so it cannot be checked, and runs only in the simulator that it was made for";
        let mut reported_files = HashSet::new();
        for card in &netlist.cards {
            if card.name == ENCRYPTED && reported_files.insert(&card.line.file) {
                self.report(self.rules.encrypted_text, &card.line, "encrypted", message);
            }
        }
    }

    fn check_script(&mut self, line: &Line) {
        let dialect = self.dialect;
        let looks_like_comment = line.text.trim_start().starts_with('*');
        if self.rules.runs_scripts && looks_like_comment {
            self.report(Warning, line, "script", format!("{dialect} runs a line that starts with `*#` as a command"));
        } else if !self.rules.runs_scripts && !looks_like_comment {
            self.report(Error, line, "script", format!("{dialect} has no `.control` block"));
        }
    }

    fn check_includes(&mut self, netlist: &Netlist) {
        let dialect = self.dialect;
        for card in &netlist.includes {
            if self.rules.lib_needs_section && card.name.starts_with(".lib") && card.words.len() == 1 {
                let message = format!("{dialect} rejects `.lib FILE` with no section; use `.include`");
                self.report(Error, &card.line, "lib-without-section", message);
            }
        }
        for missing in netlist.missing.iter().filter(|missing| !missing.is_standard()) {
            let message =
                format!("this file is not here, so it is not checked; {dialect} also looks in its own folders");
            self.report(Warning, &missing.card.line, "missing-include", message);
        }
    }

    /// Checks the length and the characters of a line, without its comment.
    fn check_line(&mut self, line: &Line) {
        if line.text.trim_start().starts_with(['*', '$', '#']) {
            return;
        }
        let dialect = self.dialect;
        let code = line.text.split(';').next().unwrap_or("").trim_end();
        if let Some(max_length) = self.rules.max_line_length
            && code.chars().count() > max_length
        {
            let message = format!("{dialect} may cut a line after {max_length} characters; continue it with `+`");
            self.report(Warning, line, "line-length", message);
        }
        if self.rules.is_ascii_only && !code.is_ascii() {
            self.report(Warning, line, "encoding", format!("{dialect} reads ASCII only; write `u` for micro"));
        }
    }
}
