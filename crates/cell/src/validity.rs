//! What makes a model physical.

use crate::{Core, Key, LEAST_FACTOR, Law, Model, Role, Span};
use scspice_common::units::engineering;

/// The most terms in a law's polynomial.
pub const MOST_TERMS: usize = 9;
/// The most entries in `branches`, `stages` or `zarcs`.
pub const MOST_ENTRIES: usize = 200;

/// Finds the first parameter that is not physical between 0 V and the rated voltage.
pub fn check(model: &Model<Law>, rated_voltage: f64) -> Result<(), (Key, String)> {
    let parameters = model.parameters();
    let mut bare_capacitor = None;
    for &(key, law) in &parameters {
        let may_be_zero = matches!(
            (key.group, key.index, key.name),
            ("", _, "ls" | "rs" | "re") | ("branches", _, "r") | ("stages", Some(0), "r")
        );
        if !(may_be_zero && law.is_zero()) {
            check_law(key, law, rated_voltage).map_err(|problem| (key, problem))?;
        } else if !matches!(key.name, "ls" | "rs") && bare_capacitor.replace(key).is_some() {
            return Err((key, "only one branch may have no resistance; add their capacitances".into()));
        }
    }
    if let Some(key) = bare_capacitor.filter(|_| model.rs.as_ref().is_none_or(Law::is_zero)) {
        return Err((key, "may be zero only if `rs` is not: a cell needs resistance in series".into()));
    }
    let entries = match &model.core {
        Core::Branches(list) | Core::Ladder(list) => list.len(),
        _ => 1,
    };
    if entries == 0 || entries.max(model.zarcs.len()) > MOST_ENTRIES {
        return Err((Key::plain("kind"), format!("a list takes 1 to {MOST_ENTRIES} entries")));
    }
    Ok(())
}

fn check_law(key: Key, law: &Law, rated_voltage: f64) -> Result<(), String> {
    if !(1..=MOST_TERMS).contains(&law.coefficients.len()) {
        return Err(format!("a polynomial takes 1 to {MOST_TERMS} terms"));
    }
    if !law.coefficients.iter().chain([&law.per_volt, &law.per_kelvin]).chain(&law.tc).all(|x| x.is_finite()) {
        return Err("must be a finite number".into());
    }
    if key.role() == Role::Inductance && !law.is_constant() {
        return Err("the inductance must be a constant".into());
    }
    if key.role() == Role::Exponent && (law.per_volt != 0.0 || law.follows_temperature()) {
        return Err("an exponent takes a number or a polynomial, not an exponential law".into());
    }
    let steepest = if key.role() == Role::Capacitance { 6.0 } else { 20.0 };
    if (law.per_volt * rated_voltage).abs() > steepest || law.per_kelvin.abs() > 0.25 {
        return Err(format!("too steep: |per_volt| x rated_voltage may reach {steepest}, and |per_kelvin| 0.25"));
    }
    let factor = |temperature: i32| Law { per_kelvin: 0.0, ..law.heat() }.warming(temperature.into());
    if law.tc != [0.0; 2] && !(-40..=70).map(factor).all(|own| own > LEAST_FACTOR && own < 1e3) {
        return Err(format!(
            "tc1 and tc2 must keep the value between {LEAST_FACTOR} and 1000 times its own from -40 to 70 C"
        ));
    }
    let span = Span { low: 0.0, high: rated_voltage };
    let shown = |(voltage, value): (f64, f64)| {
        let value = if key.role() == Role::Exponent { format!("{value:.4}") } else { engineering(value, key.symbol()) };
        if law.follows_voltage() { format!("{value} at {voltage:.3} V") } else { value }
    };
    let (least, most) = (law.extreme(span, 1.0), law.extreme(span, -1.0));
    if least.1 <= 1e-10 * most.1.abs() {
        return Err(format!("must stay positive from 0 V to the rated voltage, but is {}", shown(least)));
    }
    if key.role() == Role::Exponent && most.1 > 1.0 + 1e-12 {
        return Err(format!("an exponent may not exceed 1, but is {}", shown(most)));
    }
    match [least, most].into_iter().find(|extreme| !(1e-15..=1e18).contains(&extreme.1)) {
        Some(extreme) => Err(format!("must lie between 1e-15 and 1e18, but is {}", shown(extreme))),
        None => Ok(()),
    }
}

/// Widens 0..rated by a tenth on each side, or by less where a law would halve or an exponent pass 1.
pub fn span(model: &Model<Law>, rated_voltage: f64) -> Span {
    let laws: Vec<_> = model.parameters().into_iter().filter(|(_, law)| law.follows_voltage()).collect();
    let reach = |edge: f64, direction: f64| {
        let sound = |margin: f64| {
            laws.iter().all(|(key, law)| {
                (1..=8)
                    .map(|k| law.nominal(edge + direction * margin * f64::from(k) / 8.0))
                    .all(|value| value >= 0.5 * law.nominal(edge) && (key.role() != Role::Exponent || value <= 1.0))
            })
        };
        let mut margins = (0..5).map(|halvings| rated_voltage / f64::from(10 << halvings));
        edge + direction * margins.find(|&margin| sound(margin)).unwrap_or(0.0)
    };
    Span { low: reach(0.0, -1.0), high: reach(rated_voltage, 1.0) }
}

/// A name must be one word in every SPICE dialect.
pub fn check_name(name: &str) -> Result<(), String> {
    let allowed = |c: char| c.is_ascii_alphanumeric() || "_-.".contains(c);
    if name.len() <= 64
        && name.chars().all(allowed)
        && name.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_')
    {
        return Ok(());
    }
    Err(format!(
        "the name is also the subcircuit's, so it takes up to 64 ASCII letters, digits, `_`, `-` and `.`; try `{}`",
        scspice_common::text::safe_name(name)
    ))
}
