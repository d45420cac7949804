//! Lines that start with a dot.

use super::{Purpose, Translator, unbraced};
use crate::expression::literal;
use crate::{Card, Dialect, scope};
use scspice_common::{Diagnostic, refuse};
use std::path::Path;

/// Options that resample the output or end the run early.
const RESAMPLING: [&str; 4] = ["interp", "autostop", "savecurrents", "savecurrents_mos1"];
/// A model's ratings and part numbers, which LTspice only shows.
const DESCRIPTIVE: [&str; 7] = ["mfg", "type", "pn", "iave", "vpk", "vceo", "icrating"];

impl Translator<'_> {
    pub(super) fn directive(&mut self, card: &Card) -> Result<(), Diagnostic> {
        match card.name.as_str() {
            ".param" | ".params" if card.is_balanced => self.parameters(card),
            ".func" => {
                let Some((name, (arguments, body))) = scope::function(card) else { return self.keep(card) };
                let body = self.expression(card, body, None)?;
                self.push(card, format!(".func {name}({}) {{{body}}}", arguments.join(",")));
                Ok(())
            }
            _ if self.purpose == Purpose::Reading => self.keep(card),
            ".model" => self.device_model(card),
            ".tran" | ".tran/op" => self.transient(card),
            ".ic" => self.initial_conditions(card),
            ".step" => self.first_step(card),
            ".machine" => refuse!("ngspice has no state machine; write it with B sources"),
            name if name.starts_with(".opt") => self.options(card),
            name if name.starts_with(".meas") => {
                self.cards.push(card.clone());
                Ok(())
            }
            _ => self.keep(card),
        }
    }

    /// LTspice needs no equals sign, and PSpice allows commas between.
    fn parameters(&mut self, card: &Card) -> Result<(), Diagnostic> {
        let spaced = card.words.as_chunks().0.iter().map(|[name, value]| (name.clone(), value.clone()));
        let mut text = String::from(".param");
        for (name, value) in spaced.chain(card.assignments.iter().cloned()) {
            text += &match value.starts_with('"') {
                true => format!(" {name}={value}"),
                false => format!(" {name}={{{}}}", self.expression(card, &value, None)?),
            };
        }
        self.push(card, text);
        Ok(())
    }

    fn device_model(&mut self, card: &Card) -> Result<(), Diagnostic> {
        let Some((name, kind, own)) = card.model() else { return self.keep(card) };
        let files = own.assignments.iter().filter(|(key, _)| key.ends_with("file"));
        let located =
            |(_, name): &(String, String)| crate::source::locate(name.trim_matches('"'), Path::new(&*card.line.file));
        self.changes.files.extend(files.filter_map(located));
        if ["res", "cap", "ind"].contains(&kind.as_str()) && self.origin.dialect != Dialect::Ngspice {
            return Ok(());
        }
        let is_set = |key: &str| {
            own.get(key).is_some_and(|text| !literal(text, Dialect::Ltspice).is_ok_and(|(_, own)| own.value == 0.0))
        };
        if let Some(key) = ["lser", "vser", "ilimit"].into_iter().find(|key| kind == "sw" && is_set(key)) {
            refuse!("ngspice's switch has no `{key}=`; write it as an element of its own");
        }
        let is_smooth = kind == "sw"
            && self.origin.dialect == Dialect::Ltspice
            && own.get("vh").is_some_and(|vh| vh.starts_with('-'));
        if is_smooth {
            self.changes.warn(card, "a switch with a negative `Vh` turns at once, where LTspice's turns gradually");
        }
        let is_dropped = |key: &str| DESCRIPTIVE.contains(&key) || (is_smooth && key == "vh");
        if !own.assignments.iter().any(|(key, _)| is_dropped(key)) {
            return self.keep(card);
        }
        let kept =
            own.assignments.iter().filter(|(key, _)| !is_dropped(key)).map(|(key, value)| format!("{key}={value}"));
        let flags = own.words.iter().filter(|word| ["pchan", "nchan"].contains(&&*word.to_lowercase())).cloned();
        self.keep(&card.with_text(format!(".model {name} {kind}({})", flags.chain(kept).collect::<Vec<_>>().join(" "))))
    }

    /// As `.tran STEP STOP [START [LARGEST]] [uic]`.
    fn transient(&mut self, card: &Card) -> Result<(), Diagnostic> {
        let is_flag = |word: &&String| {
            ["uic", "skipbp", "startup", "steady", "nodiscard", "step"].contains(&&*word.to_lowercase())
        };
        let mut times: Vec<String> = card.words.iter().filter(|word| !is_flag(word)).cloned().collect();
        if self.has_flag("steady") || self.has_flag("step") {
            self.changes.warn(card, "`steady` and `step` are left out, so the run goes on to its stop time");
        }
        if times.len() == 1 {
            times.insert(0, "0".into());
        }
        if times.len() > 1 && self.hierarchy.top().scope.number(&times[0]) == Ok(0.0) {
            self.changes.note(card, "`.tran` has no step, so a thousandth of the run is taken");
            times[0] = format!("{{({})/1000}}", unbraced(&times[1]));
        }
        let options = self.hierarchy.definitions[0].cards.iter().filter(|card| card.name.starts_with(".opt"));
        if let Some(largest) = options
            .filter_map(|card| card.get("maxstep")?.split(' ').next())
            .next_back()
            .filter(|_| (2..4).contains(&times.len()))
        {
            times.resize(3, "0".into());
            times.push(largest.into());
        }
        times.extend(self.skips_operating_point().then(|| "uic".into()));
        self.keep(&card.with_text(format!(".tran {}", times.join(" "))))
    }

    /// `V(a,b)=` and `I(L1)=`, which ngspice's `.ic` lacks.
    fn initial_conditions(&mut self, card: &Card) -> Result<(), Diagnostic> {
        for (key, value) in &card.assignments {
            let value = self.expression(card, value, None)?;
            match scope::signature(key).as_ref().map(|(kind, names, _)| (kind.as_str(), &names[..])) {
                Some(("v", [node])) => self.hold(card, [node, "0"], &value),
                Some(("v", [plus, minus])) if !self.skips_operating_point() => self.hold(card, [plus, minus], &value),
                Some(("v", [plus, minus])) => {
                    let base = self.hierarchy.definitions[self.current].cards.iter().filter(|own| own.name == ".ic");
                    let base = base.filter_map(|own| own.get(&format!("v({minus})"))).next_back().map_or("0", unbraced);
                    self.hold(card, [plus, "0"], &format!("({value})+({base})"));
                }
                // The inductor has taken it as its `IC=`.
                Some(("i", [name])) if name.starts_with('l') => {}
                _ => refuse!("`{key}` is neither a node's voltage nor an inductor's current"),
            }
        }
        Ok(())
    }

    /// A stepped parameter or temperature takes its first value.
    fn first_step(&mut self, card: &Card) -> Result<(), Diagnostic> {
        let is_keyword = |word: &&String| ["lin", "oct", "dec", "list", "param"].contains(&&*word.to_lowercase());
        let words: Vec<&String> = card.words.iter().filter(|word| !is_keyword(word)).collect();
        let text = match words[..] {
            [name, first, ..] if name.eq_ignore_ascii_case("temp") => format!(".temp {first}"),
            [name, first, ..]
                if card.bare_words().contains(&"param".into()) && !self.own_names.contains(&name.to_lowercase()) =>
            {
                format!(".param {name}={first}")
            }
            _ => return self.keep(card),
        };
        self.changes.warn(card, "only the first value of `.step` is run");
        self.keep(&card.with_text(text))
    }

    fn options(&mut self, card: &Card) -> Result<(), Diagnostic> {
        let is_resampling = |field: &&str| RESAMPLING.contains(&field.to_lowercase().split('=').next().unwrap_or(""));
        let text = card.text.replace(" =", "=").replace("= ", "=");
        let (dropped, kept): (Vec<&str>, Vec<&str>) = text.split_whitespace().partition(is_resampling);
        if !dropped.is_empty() {
            self.changes
                .note(card, "options such as `interp` are left out, since the comparison needs every time point");
        }
        let is_foreign = |field: &&str| field.eq_ignore_ascii_case("method=modtrap");
        let kept: Vec<&str> = kept.into_iter().filter(|field| !is_foreign(field)).collect();
        if kept.len() > 1 { self.keep(&card.with_text(kept.join(" "))) } else { Ok(()) }
    }
}
