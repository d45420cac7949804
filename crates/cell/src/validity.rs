//! What makes a model physical.

use crate::key::{Key, Role};
use crate::kinds::{branches, ladder, porous};
use crate::law::{Extremum, Law, MIN_TEMPERATURE_FACTOR, Span};
use crate::model::{Core, Model};
use scspice_common::text::safe_name;
use scspice_common::units::engineering;

/// The most terms in a law's polynomial.
pub const MAX_TERMS: usize = 9;
/// The most entries in `branches`, `stages` or `zarcs`.
pub const MAX_ENTRIES: usize = 200;

/// The cell file's key for the cell's name.
pub const NAME: &str = "name";
/// The cell file's key for the rated voltage.
pub const RATED_VOLTAGE: &str = "rated_voltage";
/// The cell file's key for the kind of core.
pub const KIND: &str = "kind";

/// A rule that a cell breaks.
pub struct Violation {
    /// The key at fault, as the cell file writes it.
    pub key: String,
    /// What is wrong with the key's value.
    pub problem: String,
}

impl Violation {
    fn new(key: impl ToString, problem: impl Into<String>) -> Self {
        Self { key: key.to_string(), problem: problem.into() }
    }
}

/// Finds the first rule that a cell breaks. Its parameters must be physical from 0 V to the rated voltage.
pub fn check_cell(name: &str, rated_voltage: f64, model: &Model<Law>) -> Result<(), Violation> {
    check_name(name).map_err(|problem| Violation::new(NAME, problem))?;
    if !(1e-3..=1e6).contains(&rated_voltage) {
        return Err(Violation::new(RATED_VOLTAGE, "must lie between 1 mV and 1 MV"));
    }
    check_parameters(model, rated_voltage)?;
    let core_entries = match &model.core {
        Core::Branches(pairs) | Core::Ladder(pairs) => pairs.len(),
        Core::Porous { .. } | Core::Relaxation { .. } => 1,
    };
    if core_entries == 0 || core_entries.max(model.zarcs.len()) > MAX_ENTRIES {
        return Err(Violation::new(KIND, format!("a list takes 1 to {MAX_ENTRIES} entries")));
    }
    Ok(())
}

fn check_parameters(model: &Model<Law>, rated_voltage: f64) -> Result<(), Violation> {
    let mut zero_resistance = None;
    for (key, law) in model.parameters() {
        if law.is_zero() && [Key::SERIES_INDUCTANCE, Key::SERIES_RESISTANCE].contains(&key) {
            continue;
        }
        if law.is_zero() && is_input_resistance(&model.core, key) {
            if zero_resistance.is_some() {
                return Err(Violation::new(key, "only one branch may have no resistance; add their capacitances"));
            }
            zero_resistance = Some(key);
            continue;
        }
        check_law(key, law, rated_voltage).map_err(|problem| Violation::new(key, problem))?;
    }
    if let Some(key) = zero_resistance
        && model.rs.as_ref().is_none_or(Law::is_zero)
    {
        return Err(Violation::new(key, "may be zero only if `rs` is not: a cell needs resistance in series"));
    }
    Ok(())
}

/// Whether `key` is a resistance between the core's terminal and a capacitance. One of those may be zero.
fn is_input_resistance(core: &Core<Law>, key: Key) -> bool {
    match core {
        Core::Branches(_) => key.index.is_some_and(|index| key == branches::keys(index).r),
        Core::Ladder(_) => key == ladder::keys(0).r,
        Core::Porous { .. } => key == porous::RE,
        Core::Relaxation { .. } => false,
    }
}

fn check_law(key: Key, law: &Law, rated_voltage: f64) -> Result<(), String> {
    if !(1..=MAX_TERMS).contains(&law.coefficients.len()) {
        return Err(format!("a polynomial takes 1 to {MAX_TERMS} terms"));
    }
    let mut numbers = law.coefficients.iter().chain([&law.per_volt, &law.per_kelvin]).chain(&law.tc);
    if !numbers.all(|number| number.is_finite()) {
        return Err("must be a finite number".into());
    }
    if key.role() == Role::Inductance && !law.is_constant() {
        return Err("the inductance must be a constant".into());
    }
    if key.role() == Role::Exponent && (law.per_volt != 0.0 || law.follows_temperature()) {
        return Err("an exponent takes a number or a polynomial, not an exponential law".into());
    }
    let max_steepness = if key.role() == Role::Capacitance { 6.0 } else { 20.0 };
    if (law.per_volt * rated_voltage).abs() > max_steepness || law.per_kelvin.abs() > 0.25 {
        return Err(format!("too steep: |per_volt| x rated_voltage may reach {max_steepness}, and |per_kelvin| 0.25"));
    }
    check_temperature_coefficients(law)?;
    check_range(key, law, rated_voltage)
}

fn check_temperature_coefficients(law: &Law) -> Result<(), String> {
    if law.tc == [0.0; 2] {
        return Ok(());
    }
    let parabola = Law { tc: law.tc, ..1.0.into() };
    let mut factors = (-40..=70).map(|temperature| parabola.temperature_factor(f64::from(temperature)));
    if factors.all(|factor| factor > MIN_TEMPERATURE_FACTOR && factor < 1e3) {
        return Ok(());
    }
    Err(format!(
        "tc1 and tc2 must keep the value between {MIN_TEMPERATURE_FACTOR} and 1000 times its own from -40 to 70 C"
    ))
}

/// Checks the lowest and the highest value that a law takes from 0 V to the rated voltage.
fn check_range(key: Key, law: &Law, rated_voltage: f64) -> Result<(), String> {
    let describe = |Extremum { voltage, value }| {
        let value = if key.role() == Role::Exponent { format!("{value:.4}") } else { engineering(value, key.symbol()) };
        if law.follows_voltage() { format!("{value} at {voltage:.3} V") } else { value }
    };
    let span = Span { low: 0.0, high: rated_voltage };
    let (lowest, highest) = (law.lowest_point(span), law.highest_point(span));
    if lowest.value <= 1e-10 * highest.value.abs() {
        return Err(format!("must stay positive from 0 V to the rated voltage, but is {}", describe(lowest)));
    }
    if key.role() == Role::Exponent && highest.value > 1.0 + 1e-12 {
        return Err(format!("an exponent may not exceed 1, but is {}", describe(highest)));
    }
    for extremum in [lowest, highest] {
        if !(1e-15..=1e18).contains(&extremum.value) {
            return Err(format!("must lie between 1e-15 and 1e18, but is {}", describe(extremum)));
        }
    }
    Ok(())
}

/// The voltages between which a model's laws apply.
///
/// That is 0 V to the rated voltage, widened by a tenth on each side, or by less where a law would halve or an exponent
/// would pass 1.
pub fn valid_span(model: &Model<Law>, rated_voltage: f64) -> Span {
    let laws: Vec<_> = model.parameters().into_iter().filter(|(_, law)| law.follows_voltage()).collect();
    let widen = |edge: f64, direction: f64| {
        let mut margins = (0..5).map(|halvings| rated_voltage / f64::from(10 << halvings));
        let is_safe = |margin: f64| laws.iter().all(|&(key, law)| stays_physical(key, law, edge, direction * margin));
        edge + direction * margins.find(|&margin| is_safe(margin)).unwrap_or(0.0)
    };
    Span { low: widen(0.0, -1.0), high: widen(rated_voltage, 1.0) }
}

/// Whether a law keeps half of its value, and an exponent stays at most 1, from `edge` V to `edge + extension` V.
fn stays_physical(key: Key, law: &Law, edge: f64, extension: f64) -> bool {
    (1..=8).all(|eighths| {
        let extended = law.nominal(edge + extension * f64::from(eighths) / 8.0);
        extended >= 0.5 * law.nominal(edge) && (key.role() != Role::Exponent || extended <= 1.0)
    })
}

/// Checks that a cell's name is one word in every SPICE dialect.
pub fn check_name(name: &str) -> Result<(), String> {
    let is_allowed = |character: char| character.is_ascii_alphanumeric() || "_-.".contains(character);
    let may_come_first = |character: char| character.is_ascii_alphanumeric() || character == '_';
    if name.len() <= 64 && name.chars().all(is_allowed) && name.starts_with(may_come_first) {
        return Ok(());
    }
    Err(format!(
        "the name is also the subcircuit's, so it takes up to 64 ASCII letters, digits, `_`, `-` and `.`; try `{}`",
        safe_name(name)
    ))
}
