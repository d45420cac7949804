//! Semiconductors, switches and couplings, and their models.

use super::Translator;
use crate::card::DeviceModel;
use crate::expression::literal;
use crate::files::{is_standard_library, locate};
use crate::words::unbraced;
use crate::{Card, Dialect};
use scspice_common::{Diagnostic, refuse};
use std::path::Path;

/// The keys of a model's ratings and part numbers, which LTspice only shows.
const DESCRIPTIVE_KEYS: [&str; 10] = ["mfg", "type", "pn", "iave", "vpk", "ipk", "diss", "vceo", "icrating", "irms"];
/// The keys of a VDMOS that LTspice only shows.
const VDMOS_RATINGS: [&str; 3] = ["vds", "ron", "qg"];
/// The `Ksubthres` that stands for none. ngspice rounds a threshold off over this voltage, and overflows at 700 times as
/// much above it. Whoever can try again may put a smaller one in the place of this text.
pub const SHARP_THRESHOLD: &str = "3.00e-2";
/// How many models may each be a kind of the next.
const MAX_DERIVATIONS: usize = 32;
const MAX_DIODES_IN_SERIES: f64 = 1000.0;
const MAX_WINDINGS: usize = 100;

impl Translator<'_> {
    pub(super) fn device_model(&mut self, card: &Card) -> Result<(), Diagnostic> {
        let Some(written) = card.model() else { return self.keep(card) };
        let mut model = self.underived(written.clone())?;
        for (_, file) in model.parameters.assignments.iter().filter(|(key, _)| key.ends_with("file")) {
            self.changes.files.extend(locate(self.files, file.trim_matches('"'), Path::new(&*card.line.file)));
        }
        match model.kind.as_str() {
            // Such a model is folded into the values of the elements that use it.
            "res" | "cap" | "ind" if !self.rules.is_native => return Ok(()),
            "sw" => self.switch_model(card, &mut model)?,
            "d" => ideal_diode_defaults(&mut model),
            "vdmos" => self.vdmos_model(card, &mut model),
            _ => {}
        }
        model.parameters.assignments.retain(|(key, _)| !DESCRIPTIVE_KEYS.contains(&key.as_str()));
        if model.text() == written.text() { self.keep(card) } else { self.keep(&card.with_text(model.text())) }
    }

    /// A model with the parameters of those that it is a kind of.
    pub(super) fn underived(&self, model: DeviceModel) -> Result<DeviceModel, Diagnostic> {
        let (name, mut base, mut changes) = (model.name.clone(), model, Vec::<(String, String)>::new());
        for _ in 0..MAX_DERIVATIONS {
            let Some(derivation) = base.derivation() else {
                for (key, value) in changes {
                    base.set(&key, value);
                }
                return Ok(DeviceModel { name, ..base });
            };
            changes = [derivation.changes, changes].concat();
            match self.hierarchy.model(&derivation.base, self.current).and_then(Card::model) {
                Some(next) => base = next,
                None => refuse!("the model `{}` is not defined", derivation.base),
            }
        }
        refuse!("models are kinds of one another in a cycle, or past the limit of {MAX_DERIVATIONS}")
    }

    fn switch_model(&mut self, card: &Card, model: &mut DeviceModel) -> Result<(), Diagnostic> {
        let is_zero = |text: &str| literal(text, Dialect::Ltspice).is_ok_and(|(_, number)| number.value == 0.0);
        for key in ["lser", "vser", "ilimit"] {
            if model.parameters.get(key).is_some_and(|text| !is_zero(text)) {
                refuse!("ngspice's switch has no `{key}=`; write it as an element of its own");
            }
        }
        if has_two_thresholds(model) {
            self.changes.note(card, "a switch with `Von` and `Voff` turns gradually between them, as PSpice's does");
            model.kind = "vswitch".into();
        } else if self.rules.has_smooth_switch && model.parameters.get("vh").is_some_and(|vh| vh.starts_with('-')) {
            self.changes.warn(card, "a switch with a negative `Vh` turns at once, where LTspice's turns gradually");
            model.parameters.assignments.retain(|(key, _)| key != "vh");
        }
        Ok(())
    }

    fn vdmos_model(&mut self, card: &Card, model: &mut DeviceModel) {
        if !(self.rules.vdmos_has_sharp_threshold || is_standard_library(&card.line.file)) {
            return;
        }
        model.parameters.assignments.retain(|(key, _)| !VDMOS_RATINGS.contains(&key.as_str()));
        if model.parameters.get("ksubthres").is_none_or(|text| crate::expression::is_zero(text, Dialect::Ltspice)) {
            self.changes.note(card, "a VDMOS with no `Ksubthres=` carries nothing below its threshold, as in LTspice");
            model.set("ksubthres", SHARP_THRESHOLD);
        }
    }

    /// A diode with LTspice's `N=`, as that many in series.
    pub(super) fn diodes_in_series(&mut self, card: &Card, count: &str) -> Result<(), Diagnostic> {
        let count = self.hierarchy.top().scope.number(count)?;
        if count.fract() != 0.0 || !(1.0..=MAX_DIODES_IN_SERIES).contains(&count) {
            refuse!("`N=` counts diodes in series, so it is a whole number from 1 to {MAX_DIODES_IN_SERIES}");
        }
        self.changes.note(card, "a diode with `N=` is that many in series");
        let others = card.assignments.iter().filter(|(key, _)| key != "n").map(|(key, value)| format!("{key}={value}"));
        let rest = Vec::from_iter(card.words[2..].iter().cloned().chain(others)).join(" ");
        let mut anode = card.words[0].clone();
        for k in 1..count as usize {
            let cathode = self.new_node();
            self.keep(&card.with_text(format!("{}_scspice{k} {anode} {cathode} {rest}", card.label())))?;
            anode = cathode;
        }
        self.keep(&card.with_text(format!("{} {anode} {} {rest}", card.label(), card.words[1])))
    }

    /// A coupling of more than two inductors, as one for each pair.
    pub(super) fn windings(&mut self, card: &Card) -> Result<(), Diagnostic> {
        let [inductors @ .., factor] = &card.words[..] else { return self.keep(card) };
        if inductors.len() > MAX_WINDINGS {
            refuse!("a coupling may have {MAX_WINDINGS} inductors; this is past that limit");
        }
        self.changes.note(card, "a coupling of several inductors is written pair by pair");
        for (j, first) in inductors.iter().enumerate() {
            for (k, second) in inductors.iter().enumerate().skip(j + 1) {
                let text = format!("{}_scspice{j}_{k} {first} {second} {{{}}}", card.label(), unbraced(factor));
                self.keep(&card.with_text(text))?;
            }
        }
        Ok(())
    }
}

/// Whether a switch is given by the voltages at which it is fully on and off, and not by `Vt` and `Vh`.
pub(super) fn has_two_thresholds(model: &DeviceModel) -> bool {
    let has = |key| model.parameters.get(key).is_some();
    (has("von") || has("voff")) && !has("vt")
}

/// Gives LTspice's piecewise-linear diode the defaults that it has there: 1 Ω when on, and 1/GMIN when off. ngspice
/// would take 1 Ω for both.
fn ideal_diode_defaults(model: &mut DeviceModel) {
    if !["ron", "roff", "vfwd", "vrev", "rrev"].iter().any(|key| model.parameters.get(key).is_some()) {
        return;
    }
    for (key, default) in [("ron", "1"), ("roff", "1e12")] {
        if model.parameters.get(key).is_none_or(|text| crate::expression::is_zero(text, Dialect::Ltspice)) {
            // A resistance of 0 when on is as near to a short as ngspice can solve.
            let is_a_short = key == "ron" && model.parameters.get(key).is_some();
            model.set(key, if is_a_short { "1e-6" } else { default });
        }
    }
}
