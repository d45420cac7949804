//! Lines that start with a dot.

use super::{Purpose, Translator};
use crate::card::DeviceModel;
use crate::expression::literal;
use crate::files::locate;
use crate::signature::Signature;
use crate::words::unbraced;
use crate::{Card, Dialect};
use scspice_common::{Diagnostic, refuse};
use std::path::Path;

/// Options that resample the output or end the run early.
const RESAMPLING_OPTIONS: [&str; 4] = ["interp", "autostop", "savecurrents", "savecurrents_mos1"];
/// The keys of a model's ratings and part numbers, which LTspice only shows.
const DESCRIPTIVE_KEYS: [&str; 7] = ["mfg", "type", "pn", "iave", "vpk", "vceo", "icrating"];
/// The words of a `.tran` that are not times.
const TRAN_FLAGS: [&str; 6] = ["uic", "skipbp", "startup", "steady", "nodiscard", "step"];

impl Translator<'_> {
    pub(super) fn directive(&mut self, card: &Card) -> Result<(), Diagnostic> {
        match card.name.as_str() {
            ".param" | ".params" if card.is_balanced => self.parameters(card),
            ".func" => self.function(card),
            _ if self.purpose == Purpose::Import => self.keep(card),
            ".model" => self.device_model(card),
            ".tran" | ".tran/op" => self.transient(card),
            ".ic" => self.initial_conditions(card),
            ".step" => self.first_step(card),
            ".machine" => refuse!("ngspice has no state machine; write it with B sources"),
            name if name.starts_with(".opt") => self.options(card),
            name if name.starts_with(".meas") => {
                self.output.push(card.clone());
                Ok(())
            }
            _ => self.keep(card),
        }
    }

    /// Writes a `.param` as `name={value}`. LTspice needs no equals sign, and PSpice allows commas between.
    fn parameters(&mut self, card: &Card) -> Result<(), Diagnostic> {
        let without_equals = card.words.as_chunks().0.iter().map(|[name, value]| (name, value));
        let mut text = String::from(".param");
        for (name, value) in without_equals.chain(card.assignments.iter().map(|(name, value)| (name, value))) {
            if value.starts_with('"') {
                text += &format!(" {name}={value}");
            } else {
                text += &format!(" {name}={{{}}}", self.expression(card, value)?);
            }
        }
        self.push(card, text);
        Ok(())
    }

    fn function(&mut self, card: &Card) -> Result<(), Diagnostic> {
        let Some((Signature { name, arguments }, body)) = Signature::of_function(card) else { return self.keep(card) };
        let body = self.expression(card, body)?;
        self.push(card, format!(".func {name}({}) {{{body}}}", arguments.join(",")));
        Ok(())
    }

    fn device_model(&mut self, card: &Card) -> Result<(), Diagnostic> {
        let Some(DeviceModel { name, kind, parameters }) = card.model() else { return self.keep(card) };
        for (_, file) in parameters.assignments.iter().filter(|(key, _)| key.ends_with("file")) {
            self.changes.files.extend(locate(self.files, file.trim_matches('"'), Path::new(&*card.line.file)));
        }
        // Such a model is folded into the values of the elements that use it.
        if ["res", "cap", "ind"].contains(&kind.as_str()) && !self.rules.is_native {
            return Ok(());
        }
        let is_switch = kind == "sw";
        let is_zero = |text: &str| literal(text, Dialect::Ltspice).is_ok_and(|(_, number)| number.value == 0.0);
        for key in ["lser", "vser", "ilimit"] {
            if is_switch && parameters.get(key).is_some_and(|text| !is_zero(text)) {
                refuse!("ngspice's switch has no `{key}=`; write it as an element of its own");
            }
        }
        let is_smooth_switch =
            is_switch && self.rules.has_smooth_switch && parameters.get("vh").is_some_and(|vh| vh.starts_with('-'));
        if is_smooth_switch {
            self.changes.warn(card, "a switch with a negative `Vh` turns at once, where LTspice's turns gradually");
        }
        let is_dropped = |key: &str| DESCRIPTIVE_KEYS.contains(&key) || (is_smooth_switch && key == "vh");
        if !parameters.assignments.iter().any(|(key, _)| is_dropped(key)) {
            return self.keep(card);
        }
        let polarity = parameters.words.iter().filter(|word| ["pchan", "nchan"].contains(&&*word.to_lowercase()));
        let kept = parameters.assignments.iter().filter(|(key, _)| !is_dropped(key));
        let fields: Vec<String> = polarity.cloned().chain(kept.map(|(key, value)| format!("{key}={value}"))).collect();
        self.keep(&card.with_text(format!(".model {name} {kind}({})", fields.join(" "))))
    }

    /// Writes a transient as `.tran STEP STOP [START [MAX_STEP]] [uic]`.
    fn transient(&mut self, card: &Card) -> Result<(), Diagnostic> {
        let mut fields: Vec<String> =
            card.words.iter().filter(|word| !TRAN_FLAGS.contains(&&*word.to_lowercase())).cloned().collect();
        if self.tran_has_flag("steady") || self.tran_has_flag("step") {
            self.changes.warn(card, "`steady` and `step` are left out, so the run goes on to its stop time");
        }
        // LTspice takes the stop time alone.
        if fields.len() == 1 {
            fields.insert(0, "0".into());
        }
        if let [step, stop, ..] = &mut fields[..]
            && self.hierarchy.top().scope.number(step) == Ok(0.0)
        {
            self.changes.note(card, "`.tran` has no step, so a thousandth of the run is taken");
            *step = format!("{{({})/1000}}", unbraced(stop));
        }
        let options = self.hierarchy.definitions[0].cards.iter().filter(|card| card.name.starts_with(".opt"));
        if let Some(max_step) = options.rev().find_map(|card| card.get("maxstep")?.split(' ').next())
            && (2..4).contains(&fields.len())
        {
            fields.resize(3, "0".into());
            fields.push(max_step.into());
        }
        if self.skips_operating_point() {
            fields.push("uic".into());
        }
        self.keep(&card.with_text(format!(".tran {}", fields.join(" "))))
    }

    /// Writes an `.ic` without `V(a,b)=` and `I(L1)=`, which ngspice's lacks.
    fn initial_conditions(&mut self, card: &Card) -> Result<(), Diagnostic> {
        for (key, value) in &card.assignments {
            let value = self.expression(card, value)?;
            match Signature::parse(key).as_ref().map(|probe| (probe.name.as_str(), &probe.arguments[..])) {
                Some(("v", [node])) => self.hold_voltage(card, [node, "0"], &value),
                // With no operating point nothing can be held, so the plus node is set against ground.
                Some(("v", [plus, minus])) if self.skips_operating_point() => {
                    let minus_voltage = self.ic_value(&format!("v({minus})")).map_or("0", unbraced);
                    self.hold_voltage(card, [plus, "0"], &format!("({value})+({minus_voltage})"));
                }
                Some(("v", [plus, minus])) => self.hold_voltage(card, [plus, minus], &value),
                // The inductor has taken its current as its `IC=`.
                Some(("i", [element])) if element.starts_with('l') => {}
                _ => refuse!("`{key}` is neither a node's voltage nor an inductor's current"),
            }
        }
        Ok(())
    }

    /// Gives a stepped parameter or temperature its first value.
    fn first_step(&mut self, card: &Card) -> Result<(), Diagnostic> {
        let is_keyword = |word: &&String| ["lin", "oct", "dec", "list", "param"].contains(&&*word.to_lowercase());
        let words: Vec<&String> = card.words.iter().filter(|word| !is_keyword(word)).collect();
        let [name, first_value, ..] = words[..] else { return self.keep(card) };
        let text = if name.eq_ignore_ascii_case("temp") {
            format!(".temp {first_value}")
        } else if card.bare_words().contains(&"param".into()) && !self.defined_names.contains(&name.to_lowercase()) {
            format!(".param {name}={first_value}")
        } else {
            return self.keep(card);
        };
        self.changes.warn(card, "only the first value of `.step` is run");
        self.keep(&card.with_text(text))
    }

    fn options(&mut self, card: &Card) -> Result<(), Diagnostic> {
        let is_resampling =
            |field: &&str| RESAMPLING_OPTIONS.contains(&field.to_lowercase().split('=').next().unwrap_or(""));
        let text = card.text.replace(" =", "=").replace("= ", "=");
        let (dropped, mut kept): (Vec<&str>, Vec<&str>) = text.split_whitespace().partition(is_resampling);
        if !dropped.is_empty() {
            self.changes
                .note(card, "options such as `interp` are left out, since the comparison needs every time point");
        }
        // ngspice lacks LTspice's modified trapezoidal method.
        kept.retain(|field| !field.eq_ignore_ascii_case("method=modtrap"));
        if kept.len() > 1 { self.keep(&card.with_text(kept.join(" "))) } else { Ok(()) }
    }
}
