//! Resistors, capacitors and inductors: their models, laws, parasitics and initial conditions.

use super::{Purpose, Translator, unbraced};
use crate::expression::literal;
use crate::hierarchy::NOMINAL_TEMPERATURE;
use crate::words::is_flag;
use crate::{Card, Dialect};
use scspice_common::{Diagnostic, refuse};

pub(super) const PARASITICS: [&str; 5] = ["rser", "lser", "rpar", "cpar", "rlshunt"];
/// Ratings and part numbers, which change no result.
const DESCRIPTIVE: [&str; 14] =
    ["v", "irms", "ipk", "pwr", "tol", "mfg", "pn", "type", "mtbf", "pppkg", "dev", "lot", "kf", "af"];
/// What goes into the value.
const LAW: [&str; 14] =
    ["r", "c", "l", "res", "cap", "ind", "tc", "tc1", "tc2", "tce", "vc1", "vc2", "tnom", "t_measured"];
/// What LTspice puts in series with an inductor that is not coupled.
const HIDDEN_RESISTANCE: &str = "1m";

impl Translator<'_> {
    pub(super) fn part(&mut self, card: &Card) -> Result<(), Diagnostic> {
        let letter = card.letter();
        if card.get("hc").is_some() {
            refuse!("ngspice has no core with hysteresis; give the inductor a value, or `Flux=`");
        }
        let (name, _) = card.model_and_value(|word| self.hierarchy.model(word, self.current).is_some());
        let model = self.model(name.map(String::from).as_ref()).map(|(_, parameters)| parameters);
        let is_known = |(key, _): &(String, String)| LAW.contains(&key.as_str()) || DESCRIPTIVE.contains(&key.as_str());
        let is_foldable = name.is_none() || model.as_ref().is_some_and(|own| own.assignments.iter().all(is_known));
        let is_ngspices = self.purpose == Purpose::Running && self.origin.dialect == Dialect::Ngspice;
        if name.is_some() && (!is_foldable || is_ngspices) {
            return self.keep(card);
        }
        let is_uncoupled = letter == 'l' && !self.coupled.contains(&(self.current, card.name.clone()));
        let has_hidden = is_uncoupled && self.origin.is_surely(Dialect::Ltspice) && card.get("rser").is_none();
        if has_hidden {
            self.changes.note(card, "an inductor with no `Rser=` has 1 mOhm in series, as in LTspice");
        }
        let nodes = self.parasitics(card, has_hidden.then_some(HIDDEN_RESISTANCE))?;
        if let Some(stored) = card.get("q").or(card.get("flux")) {
            return self.stored_form(card, nodes, stored);
        }
        let Some((value, coefficients)) = self.value(card, model.as_ref(), &nodes)? else { return self.keep(card) };
        let [plus, minus] = self.started(card, nodes)?;
        let is_passed_on = |key: &str| ![&LAW[..], &DESCRIPTIVE, &PARASITICS].iter().any(|keys| keys.contains(&key));
        let mut text = format!("{} {plus} {minus} {value}{coefficients}", card.label());
        for (key, value) in card.assignments.iter().filter(|(key, _)| is_passed_on(key)) {
            text += &format!(" {key}={}", self.braced(card, value)?);
        }
        let is_noiseless = letter == 'r' && card.words.iter().any(|word| is_flag(word));
        self.push(card, text + if is_noiseless { " noisy=0" } else { "" });
        Ok(())
    }

    /// Writes an element's parasitics as elements, and returns the nodes that are left for itself.
    pub(super) fn parasitics(&mut self, card: &Card, hidden: Option<&str>) -> Result<[String; 2], Diagnostic> {
        let [plus, minus] = [0, 1].map(|k| card.words[k].clone());
        let count = card.get("m").map_or(String::new(), |count| format!(" m={count}"));
        let (mut inner, mut across_the_inductance) = (plus.clone(), None);
        for key in PARASITICS {
            let Some(text) = card.get(key).or(hidden.filter(|_| key == "rser")) else { continue };
            // A parasitic of zero is absent, which ngspice would not make of a resistance of zero.
            let value = match (literal(unbraced(text), self.origin.dialect), key) {
                (Ok(("", number)), _) if number.value == 0.0 => continue,
                (Ok(("", number)), _) => crate::write::number(number.value),
                (_, "rser") => format!("{{max({},1e-9)}}", self.expression(card, text, None)?),
                (_, "rpar" | "rlshunt") => format!("{{({0})>0 ? ({0}) : 1e18}}", self.expression(card, text, None)?),
                _ => format!("{{{}}}", self.expression(card, text, None)?),
            };
            if card.get(key).is_some() && self.purpose == Purpose::Running {
                self.changes.note(card, "`Rser=`, `Lser=`, `Rpar=` and the like are elements of their own");
            }
            let nodes = match key {
                "rser" | "lser" => {
                    let next = self.new_node();
                    format!("{} {next}", std::mem::replace(&mut inner, next.clone()))
                }
                "rlshunt" => match across_the_inductance.take() {
                    Some(nodes) => nodes,
                    None => continue,
                },
                _ => format!("{plus} {minus}"),
            };
            self.push(
                card,
                format!("{}{}_{} {nodes} {value}{count}", key[..1].to_uppercase(), &key[1..], card.label()),
            );
            across_the_inductance = if key == "lser" { Some(nodes) } else { across_the_inductance };
        }
        Ok([inner, minus])
    }

    /// value · scale · (1 + VC1·v + VC2·v²) · (1 + TC1·ΔT + TC2·ΔT²), or with 1.01^(TCE·ΔT) as the last factor. Also
    /// the coefficients that ngspice is left to apply.
    fn value(
        &mut self,
        card: &Card,
        model: Option<&Card>,
        [plus, minus]: &[String; 2],
    ) -> Result<Option<(String, String)>, Diagnostic> {
        let (_, own) = card.model_and_value(|word| self.hierarchy.model(word, self.current).is_some());
        let of_model = |keys: &[&str]| keys.iter().find_map(|key| model?.get(key));
        let models_value = of_model(&["r", "c", "l", "res", "cap", "ind"]);
        let Some(value) = own.or(models_value) else { return Ok(None) };
        // ngspice's model has a default value where PSpice's has a factor.
        let scale = models_value.filter(|_| own.is_some() && self.origin.dialect != Dialect::Ngspice);
        let mut factors: Vec<String> = scale.map(|scale| format!("({})", unbraced(scale))).into_iter().collect();
        let polynomial = |x: &str, terms: &[&str]| {
            let term = |(k, a): (usize, &&str)| format!("+({}){}", unbraced(a), format!("*{x}").repeat(k + 1));
            let is_zero = |a: &&str| {
                literal(unbraced(a), Dialect::Ngspice).is_ok_and(|(rest, a)| rest.is_empty() && a.value == 0.0)
            };
            (!terms.iter().all(is_zero))
                .then(|| format!("(1{})", terms.iter().enumerate().map(term).collect::<String>()))
        };
        let pair = |keys: [&str; 2]| keys.map(|key| card.get(key).or(of_model(&[key])).unwrap_or("0"));
        factors.extend(polynomial(&format!("V({plus},{minus})"), &pair(["vc1", "vc2"])));
        let listed = card.get("tc").map(|list| card.with_text(format!("tc {}", list.trim_matches(['(', ')']))).words);
        let heat =
            listed.as_ref().map_or(pair(["tc1", "tc2"]).into(), |own| Vec::from_iter(own.iter().map(String::as_str)));
        let measured_at = of_model(&["t_measured", "tnom"]);
        let held_at = card.get("temp").filter(|_| self.purpose == Purpose::Reading);
        let from = measured_at.map_or(NOMINAL_TEMPERATURE.to_string(), |own| format!("({})", unbraced(own)));
        let warmer = format!("({}-{from})", held_at.map_or("temper", unbraced));
        let mut coefficients = String::new();
        match (of_model(&["tce"]), polynomial(&warmer, &heat)) {
            (Some(percent), _) => factors.push(format!("exp({}*({})*{warmer})", 1.01f64.ln(), unbraced(percent))),
            (None, Some(_)) if self.purpose == Purpose::Running && measured_at.is_none() && heat.len() <= 2 => {
                coefficients = heat.iter().zip(1..).map(|(own, k)| format!(" tc{k}={own}")).collect();
            }
            (None, factor) => factors.extend(factor),
        }
        if model.is_some() && self.purpose == Purpose::Running {
            self.changes.note(card, "the model of a resistor, capacitor or inductor is written into its value");
        }
        if factors.is_empty() && literal(value, Dialect::Ngspice).is_ok_and(|(rest, _)| rest.is_empty()) {
            return Ok(Some((value.to_owned(), coefficients)));
        }
        factors.insert(0, format!("({})", self.expression(card, value, None)?));
        // Without its key, ngspice 39 takes a capacitor's expression for its charge.
        let is_keyless = card.letter() == 'c' && card.get("c").is_none() && self.origin.dialect == Dialect::Ngspice;
        if is_keyless && value.to_lowercase().contains("v(") {
            self.changes.warn(
                card,
                "an expression with no `C=` is taken as the capacitance; ngspice 39 alone takes the charge",
            );
        }
        Ok(Some((format!("{}={{{}}}", card.letter(), factors.join("*")), coefficients)))
    }

    /// LTspice and PSpice hold `IC=` in the operating point, and ngspice does not. Returns the element's nodes.
    fn started(&mut self, card: &Card, [plus, minus]: [String; 2]) -> Result<[String; 2], Diagnostic> {
        let is_held = self.origin.dialect != Dialect::Ngspice && self.purpose == Purpose::Running;
        let start = card.get("ic").filter(|_| is_held && !self.skips_operating_point());
        let Some(start) = start.map(|text| self.expression(card, text, None)).transpose()? else {
            return Ok([plus, minus]);
        };
        self.changes.note(card, "`IC=` is held in the operating point, which ngspice would not do by itself");
        if card.letter() == 'c' {
            self.hold(card, [&plus, &minus], &start);
            return Ok([plus, minus]);
        }
        let (sensed, inner) = (self.new_node(), self.new_node());
        self.push(card, format!("V{sensed} {plus} {sensed} 0"));
        self.push(card, format!("B{inner} {sensed} {inner} V=(time>0 ? 0 : 1e6)*(I(V{sensed})-({start}))"));
        Ok([inner, minus])
    }

    /// i = dQ/dt of a capacitor, or v = dΦ/dt of an inductor. In both, `x` is the element's own variable.
    fn stored_form(&mut self, card: &Card, nodes: [String; 2], stored: &str) -> Result<(), Diagnostic> {
        let [mut plus, minus] = self.started(card, nodes)?;
        let (output, x) = match card.letter() {
            'c' => ('I', format!("V({plus},{minus})")),
            _ => {
                let sensed = self.new_node();
                self.push(card, format!("V{sensed} {} {sensed} 0", std::mem::replace(&mut plus, sensed.clone())));
                ('V', format!("I(V{sensed})"))
            }
        };
        let count = card
            .get("m")
            .map_or(String::new(), |own| format!("{}({})", if output == 'I' { '*' } else { '/' }, unbraced(own)));
        let quantity = self.expression(card, stored, Some(&x))?;
        let rate = match self.purpose {
            Purpose::Reading => format!("ddt({quantity})"),
            Purpose::Running => {
                self.changes.note(card, "`Q=` and `Flux=` are sources that differentiate on a capacitor");
                let start = card.get("ic").filter(|_| !stored.to_lowercase().contains("v("));
                let start = start
                    .map(|own| self.expression(card, stored, Some(&format!("({})", unbraced(own)))))
                    .transpose()?;
                self.rate(card, &quantity, start.as_deref())
            }
        };
        self.push(card, format!("B{} {plus} {minus} {output}={rate}{count}", card.label()));
        Ok(())
    }
}
