//! Lines that start with a dot.

use super::{Purpose, Translator};
use crate::Card;
use crate::signature::Signature;
use crate::words::unbraced;
use scspice_common::{Diagnostic, refuse};

/// Options that resample the output or end the run early.
const RESAMPLING_OPTIONS: [&str; 4] = ["interp", "autostop", "savecurrents", "savecurrents_mos1"];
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
