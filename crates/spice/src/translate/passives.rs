//! Resistors, capacitors and inductors: their models, laws and initial conditions.

use super::parasitics::PARASITIC_KEYS;
use super::{Purpose, Translator};
use crate::expression::{is_zero, whole_literal};
use crate::hierarchy::NOMINAL_TEMPERATURE;
use crate::words::{is_flag, unbraced};
use crate::{Card, Dialect};
use scspice_common::{Diagnostic, refuse};

/// The keys of ratings and part numbers, which change no result.
const DESCRIPTIVE_KEYS: [&str; 14] =
    ["v", "irms", "ipk", "pwr", "tol", "mfg", "pn", "type", "mtbf", "pppkg", "dev", "lot", "kf", "af"];
/// The keys that are folded into the element's value.
const VALUE_KEYS: [&str; 14] =
    ["r", "c", "l", "res", "cap", "ind", "tc", "tc1", "tc2", "tce", "vc1", "vc2", "tnom", "t_measured"];
/// What LTspice puts in series with an inductor that is not coupled, in Ω.
const DEFAULT_INDUCTOR_RSER: &str = "1m";

/// How a value is made to follow temperature.
enum TemperatureLaw {
    Constant,
    /// By a factor in the value's expression.
    Factor(String),
    /// By ` tc1=… tc2=…` after the value, which ngspice applies.
    Coefficients(String),
}

impl Translator<'_> {
    pub(super) fn passive(&mut self, card: &Card) -> Result<(), Diagnostic> {
        if card.get("hc").is_some() {
            refuse!("ngspice has no core with hysteresis; give the inductor a value, or `Flux=`");
        }
        let (model_name, value) = card.model_and_value(|word| self.hierarchy.model(word, self.current).is_some());
        let model = model_name.and_then(|name| self.model(name)).map(|model| model.parameters);
        let ngspice_applies_model = self.purpose == Purpose::Simulation && self.rules.is_native;
        if model_name.is_some() && (ngspice_applies_model || !model.as_ref().is_some_and(can_fold_into_value)) {
            return self.keep(card);
        }
        let default_rser = self.default_rser(card);
        let nodes = self.expand_parasitics(card, default_rser)?;
        if let Some(charge_or_flux) = card.get("q").or(card.get("flux")) {
            return self.charge_form(card, nodes, charge_or_flux);
        }
        let Some(value) = self.folded_value(card, value, model.as_ref(), &nodes)? else { return self.keep(card) };
        let [plus, minus] = self.hold_ic(card, nodes)?;
        let mut text = format!("{} {plus} {minus} {value}", card.label());
        for (key, value) in &card.assignments {
            if !VALUE_KEYS.iter().chain(&DESCRIPTIVE_KEYS).chain(&PARASITIC_KEYS).any(|known| known == key) {
                text += &format!(" {key}={}", self.translate_braces(card, value)?);
            }
        }
        if card.letter() == 'r' && card.words.iter().any(|word| is_flag(word)) {
            text += " noisy=0";
        }
        self.push(card, text);
        Ok(())
    }

    /// The series resistance that the netlist's own simulator would give an element unasked.
    fn default_rser(&mut self, card: &Card) -> Option<&'static str> {
        let is_uncoupled_inductor =
            card.letter() == 'l' && !self.coupled_inductors.contains(&(self.current, card.name.clone()));
        let adds_resistance = self.origin.is_sure && self.rules.adds_inductor_resistance;
        if !is_uncoupled_inductor || !adds_resistance || card.get("rser").is_some() {
            return None;
        }
        self.changes.note(card, "an inductor with no `Rser=` has 1 mOhm in series, as in LTspice");
        Some(DEFAULT_INDUCTOR_RSER)
    }

    /// The value with the model folded in, as it stands after the nodes; `None` if neither element nor model has one.
    ///
    /// value · scale · (1 + VC1·v + VC2·v²) · the factor of temperature, with v in V across the element
    fn folded_value(
        &mut self,
        card: &Card,
        element_value: Option<&str>,
        model: Option<&Card>,
        [plus, minus]: &[String; 2],
    ) -> Result<Option<String>, Diagnostic> {
        let model_value = model_parameter(model, &["r", "c", "l", "res", "cap", "ind"]);
        let Some(value) = element_value.or(model_value) else { return Ok(None) };
        let mut factors = Vec::new();
        if let Some(scale) = model_value
            && element_value.is_some()
            && self.rules.model_value_is_factor
        {
            factors.push(format!("({})", unbraced(scale)));
        }
        factors.extend(polynomial(&format!("V({plus},{minus})"), &coefficients(card, model, ["vc1", "vc2"])));
        let mut trailer = String::new();
        match self.temperature_law(card, model) {
            TemperatureLaw::Constant => {}
            TemperatureLaw::Factor(factor) => factors.push(factor),
            TemperatureLaw::Coefficients(assignments) => trailer = assignments,
        }
        if model.is_some() && self.purpose == Purpose::Simulation {
            self.changes.note(card, "the model of a resistor, capacitor or inductor is written into its value");
        }
        if factors.is_empty() && whole_literal(value, Dialect::Ngspice).is_some() {
            return Ok(Some(format!("{value}{trailer}")));
        }
        factors.insert(0, format!("({})", self.expression(card, value)?));
        let is_keyless_capacitor = card.letter() == 'c' && card.get("c").is_none();
        if is_keyless_capacitor && self.rules.keyless_capacitor_is_charge && value.to_lowercase().contains("v(") {
            self.changes.warn(
                card,
                "an expression with no `C=` is taken as the capacitance; ngspice 39 alone takes the charge",
            );
        }
        Ok(Some(format!("{}={{{}}}{trailer}", card.letter(), factors.join("*"))))
    }

    /// 1 + TC1·ΔT + TC2·ΔT², or 1.01^(TCE·ΔT) if the model has TCE; ΔT is in K above the nominal temperature.
    fn temperature_law(&self, card: &Card, model: Option<&Card>) -> TemperatureLaw {
        let nominal = model_parameter(model, &["t_measured", "tnom"]);
        let reference = nominal.map_or(NOMINAL_TEMPERATURE.to_string(), |text| format!("({})", unbraced(text)));
        let temperature = match card.get("temp") {
            Some(fixed) if self.purpose == Purpose::Import => unbraced(fixed),
            _ => "temper",
        };
        let rise = format!("({temperature}-{reference})");
        if let Some(percent) = model_parameter(model, &["tce"]) {
            return TemperatureLaw::Factor(format!("exp({}*({})*{rise})", 1.01f64.ln(), unbraced(percent)));
        }
        let terms = match card.get("tc") {
            Some(list) => card.with_text(format!("tc {}", list.trim_matches(['(', ')']))).words,
            None => coefficients(card, model, ["tc1", "tc2"]).into(),
        };
        let Some(factor) = polynomial(&rise, &terms) else { return TemperatureLaw::Constant };
        if self.purpose == Purpose::Simulation && nominal.is_none() && terms.len() <= 2 {
            TemperatureLaw::Coefficients((1..).zip(&terms).map(|(order, term)| format!(" tc{order}={term}")).collect())
        } else {
            TemperatureLaw::Factor(factor)
        }
    }

    /// Holds `IC=` in the operating point if the netlist's own simulator would, since ngspice does not. Returns the
    /// nodes that are left for the element.
    fn hold_ic(&mut self, card: &Card, [plus, minus]: [String; 2]) -> Result<[String; 2], Diagnostic> {
        let is_held =
            self.rules.holds_element_ic && self.purpose == Purpose::Simulation && !self.skips_operating_point();
        let initial = match card.get("ic") {
            Some(text) if is_held => self.expression(card, text)?,
            _ => return Ok([plus, minus]),
        };
        self.changes.note(card, "`IC=` is held in the operating point, which ngspice would not do by itself");
        if card.letter() == 'c' {
            self.hold_voltage(card, [&plus, &minus], &initial);
            return Ok([plus, minus]);
        }
        let (sensed, inner) = (self.new_node(), self.new_node());
        self.push(card, format!("V{sensed} {plus} {sensed} 0"));
        self.push(card, format!("B{inner} {sensed} {inner} V=(time>0 ? 0 : 1e6)*(I(V{sensed})-({initial}))"));
        Ok([inner, minus])
    }

    /// i = dQ/dt of a capacitor, or v = dΦ/dt of an inductor. In Q, `x` is the voltage, and in Φ the current.
    fn charge_form(&mut self, card: &Card, nodes: [String; 2], charge_or_flux: &str) -> Result<(), Diagnostic> {
        let [mut plus, minus] = self.hold_ic(card, nodes)?;
        // Elements in parallel multiply a capacitor's current, and divide an inductor's voltage.
        let (output, operator, x) = if card.letter() == 'c' {
            ('I', '*', format!("V({plus},{minus})"))
        } else {
            let sensed = self.new_node();
            self.push(card, format!("V{sensed} {plus} {sensed} 0"));
            plus = sensed;
            ('V', '/', format!("I(V{plus})"))
        };
        let multiplier = card.get("m").map_or(String::new(), |count| format!("{operator}({})", unbraced(count)));
        let stored = self.expression_in_x(card, charge_or_flux, Some(&x))?;
        let rate = match self.purpose {
            Purpose::Import => format!("ddt({stored})"),
            Purpose::Simulation => {
                self.changes.note(card, "`Q=` and `Flux=` are sources that differentiate on a capacitor");
                let initial = match card.get("ic") {
                    Some(initial_x) if !charge_or_flux.to_lowercase().contains("v(") => {
                        Some(self.expression_in_x(card, charge_or_flux, Some(&format!("({})", unbraced(initial_x))))?)
                    }
                    _ => None,
                };
                self.derivative(card, &stored, initial.as_deref())
            }
        };
        self.push(card, format!("B{} {plus} {minus} {output}={rate}{multiplier}", card.label()));
        Ok(())
    }
}

/// Whether every parameter of a model either goes into the value or changes no result.
fn can_fold_into_value(model: &Card) -> bool {
    model.assignments.iter().all(|(key, _)| VALUE_KEYS.iter().chain(&DESCRIPTIVE_KEYS).any(|known| known == key))
}

/// The first of `keys` that a model gives.
fn model_parameter<'a>(model: Option<&'a Card>, keys: &[&str]) -> Option<&'a str> {
    keys.iter().find_map(|key| model?.get(key))
}

/// Each of two coefficients as the element gives it, else as its model does, else 0.
fn coefficients(card: &Card, model: Option<&Card>, keys: [&str; 2]) -> [String; 2] {
    keys.map(|key| card.get(key).or(model_parameter(model, &[key])).unwrap_or("0").to_owned())
}

/// 1 + a₁·x + a₂·x² + …; `None` if every coefficient is 0.
fn polynomial(x: &str, coefficients: &[String]) -> Option<String> {
    if coefficients.iter().all(|coefficient| is_zero(coefficient, Dialect::Ngspice)) {
        return None;
    }
    let mut text = String::from("(1");
    for (order, coefficient) in (1..).zip(coefficients) {
        text += &format!("+({}){}", unbraced(coefficient), format!("*{x}").repeat(order));
    }
    Some(text + ")")
}
