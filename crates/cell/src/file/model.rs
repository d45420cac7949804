//! The tables `[model]` and `[self_discharge]`.

use super::reader::{Reader, Result, Table, offset_of};
use super::syntax::{array, list};
use crate::key::{Key, REDOX, ZARCS};
use crate::kinds::rc::{self, Rc};
use crate::kinds::zarc::{self, Zarc};
use crate::kinds::{branches, ladder, porous, relaxation};
use crate::law::{Law, REFERENCE_TEMPERATURE};
use crate::model::{Core, CoreKind, Model};
use crate::validity::KIND;
use scspice_common::text;
use scspice_common::units::{Unit, plain};
use toml_edit::{Item, Value};

/// The keys of `[model]` that every kind takes.
const SHARED_KEYS: &[&str] = &[KIND, Key::SERIES_INDUCTANCE.name, Key::SERIES_RESISTANCE.name, ZARCS];

pub fn read_model(reader: &mut Reader, table: Table) -> Result<Model<Law>> {
    let mut model = Model::of(read_core(reader, table)?);
    model.ls = read_optional_law(reader, table, Key::SERIES_INDUCTANCE)?;
    model.rs = read_optional_law(reader, table, Key::SERIES_RESISTANCE)?;
    for (index, entry) in reader.optional_tables(table, ZARCS)?.into_iter().enumerate() {
        let keys = zarc::keys(index);
        reader.refuse_unknown_keys(entry, &[keys.r.name, keys.tau.name, keys.d.name])?;
        model.zarcs.push(Zarc {
            r: read_law(reader, entry, keys.r)?,
            tau: read_law(reader, entry, keys.tau)?,
            d: read_exponent(reader, entry, keys.d)?,
        });
    }
    Ok(model)
}

pub fn read_self_discharge(reader: &mut Reader, table: Table, model: &mut Model<Law>) -> Result<()> {
    reader.refuse_unknown_keys(table, &[Key::LEAKAGE.name, REDOX])?;
    model.leakage = read_optional_law(reader, table, Key::LEAKAGE)?;
    if let Some(redox) = reader.optional_table(table, REDOX)? {
        model.redox = Some(read_pair(reader, redox, rc::keys(REDOX, None))?);
    }
    Ok(())
}

fn read_kind(reader: &mut Reader, table: Table) -> Result<CoreKind> {
    let item = reader.required(table, KIND)?;
    reader.remember_offset(KIND, offset_of(item.span()));
    let written = reader.string(item)?;
    if let Some(kind) = CoreKind::ALL.into_iter().find(|kind| kind.name() == written) {
        return Ok(kind);
    }
    let names = CoreKind::ALL.map(CoreKind::name);
    let nearest = text::nearest(written, names).unwrap_or_default();
    let (written, known) = (text::excerpt(written), names.join(", "));
    Err(reader.error_at(item, format!("unknown kind `{written}`; did you mean `{nearest}`? (known: {known})")))
}

fn read_core(reader: &mut Reader, table: Table) -> Result<Core<Law>> {
    let allow_only = |reader: &Reader, keys: &[&str]| reader.refuse_unknown_keys(table, &[SHARED_KEYS, keys].concat());
    match read_kind(reader, table)? {
        CoreKind::Branches => {
            allow_only(reader, &[branches::LIST])?;
            Ok(Core::Branches(read_pairs(reader, table, branches::LIST, branches::keys)?))
        }
        CoreKind::Ladder => {
            allow_only(reader, &[ladder::LIST])?;
            Ok(Core::Ladder(read_pairs(reader, table, ladder::LIST, ladder::keys)?))
        }
        CoreKind::Porous => {
            use porous::{D, Q, RE};
            allow_only(reader, &[RE.name, Q.name, D.name])?;
            Ok(Core::Porous {
                re: read_law(reader, table, RE)?,
                q: read_law(reader, table, Q)?,
                d: read_exponent(reader, table, D)?,
            })
        }
        CoreKind::Relaxation => {
            use relaxation::{C, DELTA, GAMMA, TAU};
            allow_only(reader, &[C.name, TAU.name, DELTA.name, GAMMA.name])?;
            Ok(Core::Relaxation {
                c: read_law(reader, table, C)?,
                tau: read_law(reader, table, TAU)?,
                delta: read_exponent(reader, table, DELTA)?,
                gamma: read_exponent(reader, table, GAMMA)?,
            })
        }
    }
}

fn read_pairs(reader: &mut Reader, table: Table, name: &str, keys_at: fn(usize) -> Rc<Key>) -> Result<Vec<Rc<Law>>> {
    let list = reader.required(table, name)?;
    let entries = reader.tables(list)?;
    if entries.is_empty() {
        return Err(reader.error_at(list, format!("`{name}` needs at least one entry")));
    }
    entries.into_iter().enumerate().map(|(index, entry)| read_pair(reader, entry, keys_at(index))).collect()
}

fn read_pair(reader: &mut Reader, table: Table, keys: Rc<Key>) -> Result<Rc<Law>> {
    reader.refuse_unknown_keys(table, &[keys.r.name, keys.c.name])?;
    Ok(Rc { r: read_law(reader, table, keys.r)?, c: read_law(reader, table, keys.c)? })
}

fn read_law(reader: &mut Reader, table: Table, key: Key) -> Result<Law> {
    read_optional_law(reader, table, key)?.ok_or_else(|| reader.error(table.offset, format!("`{key}` is missing")))
}

/// Reads an exponent, which is 1 if the file leaves it out.
fn read_exponent(reader: &mut Reader, table: Table, key: Key) -> Result<Law> {
    Ok(read_optional_law(reader, table, key)?.unwrap_or_else(|| 1.0.into()))
}

/// Reads a law in any of its three forms: a number, an array of polynomial terms, or a table.
fn read_optional_law(reader: &mut Reader, table: Table, key: Key) -> Result<Option<Law>> {
    let Some(item) = table.entries.get(key.name) else { return Ok(None) };
    reader.remember_offset(key, item.span().map_or(table.offset, |span| span.start));
    let law = if item.is_table_like() {
        read_law_table(reader, reader.table(item)?, key.unit())?
    } else {
        read_polynomial(reader, item, key.unit()).map_err(|error| error.about(key))?
    };
    Ok(Some(law))
}

/// Reads a law that is stated about `at_voltage` and `at_temperature`, and restates it about 0 V and 25 °C.
fn read_law_table(reader: &Reader, table: Table, unit: Unit) -> Result<Law> {
    let known = ["value", "per_volt", "per_kelvin", "tc1", "tc2", "at_voltage", "at_temperature"];
    reader.refuse_unknown_keys(table, &known)?;
    let optional = |name, unit| reader.optional_number(table, name, unit);
    let per_volt = optional("per_volt", Unit::Ratio)?.unwrap_or(0.0);
    let per_kelvin = optional("per_kelvin", Unit::Ratio)?.unwrap_or(0.0);
    let at_temperature = optional("at_temperature", Unit::Celsius)?.unwrap_or(REFERENCE_TEMPERATURE);
    let at_voltage = optional("at_voltage", Unit::Volt)?.unwrap_or(0.0);
    let tc1 = optional("tc1", Unit::Ratio)?.unwrap_or(0.0);
    let tc2 = optional("tc2", Unit::Ratio)?.unwrap_or(0.0);
    let polynomial = read_polynomial(reader, reader.required(table, "value")?, unit)?;

    // With ΔT = T − 25 °C and the shift s = at_temperature − 25 °C, both in K:
    // 1 + tc1·(ΔT − s) + tc2·(ΔT − s)² = (1 − tc1·s + tc2·s²) + (tc1 − 2·tc2·s)·ΔT + tc2·ΔT²
    let shift = at_temperature - REFERENCE_TEMPERATURE;
    let exponential_factor = (-per_volt * at_voltage - per_kelvin * shift).exp();
    let parabola_factor = 1.0 - tc1 * shift + tc2 * shift * shift;
    Ok(Law {
        per_volt,
        per_kelvin,
        tc: [(tc1 - 2.0 * tc2 * shift) / parabola_factor, tc2 / parabola_factor],
        ..polynomial.times(exponential_factor * parabola_factor)
    })
}

fn read_polynomial(reader: &Reader, item: &Item, unit: Unit) -> Result<Law> {
    let terms = match reader.value(item)? {
        Value::Array(terms) => terms.iter().map(|term| reader.number(term, unit)).collect::<Result<_>>()?,
        constant => vec![reader.number(constant, unit)?],
    };
    if terms.is_empty() {
        return Err(reader.error_at(item, "a polynomial needs at least one term"));
    }
    Ok(Law::polynomial(terms))
}

pub fn model_entries(model: &Model<Law>) -> Vec<String> {
    let mut entries = vec![format!("kind = \"{}\"", model.core.kind())];
    for (key, law) in model.parameters() {
        if key.group.is_empty() && key != Key::LEAKAGE {
            entries.push(format!("{key} = {}", law_text(law)));
        }
    }
    match &model.core {
        Core::Branches(pairs) => entries.extend(list(branches::LIST, pairs.iter().map(pair_text))),
        Core::Ladder(stages) => entries.extend(list(ladder::LIST, stages.iter().map(pair_text))),
        // These kinds have no list, so the loop above has written all their parameters.
        Core::Porous { .. } | Core::Relaxation { .. } => {}
    }
    entries.extend(list(ZARCS, model.zarcs.iter().map(zarc_text)));
    entries
}

pub fn self_discharge_entries(model: &Model<Law>) -> Vec<String> {
    let mut entries = Vec::new();
    if let Some(leakage) = &model.leakage {
        entries.push(format!("leakage = {}", law_text(leakage)));
    }
    if let Some(redox) = &model.redox {
        entries.push(format!("redox = {}", pair_text(redox)));
    }
    entries
}

fn pair_text(pair: &Rc<Law>) -> String {
    format!("{{ r = {}, c = {} }}", law_text(&pair.r), law_text(&pair.c))
}

fn zarc_text(arc: &Zarc<Law>) -> String {
    format!("{{ r = {}, tau = {}, d = {} }}", law_text(&arc.r), law_text(&arc.tau), law_text(&arc.d))
}

/// A law in the shortest of its three forms.
fn law_text(law: &Law) -> String {
    let polynomial = match law.coefficients[..] {
        [constant] => plain(constant),
        _ => array(&law.coefficients),
    };
    let [tc1, tc2] = law.tc;
    let mut rates = String::new();
    for (name, rate) in [("per_volt", law.per_volt), ("per_kelvin", law.per_kelvin), ("tc1", tc1), ("tc2", tc2)] {
        if rate != 0.0 {
            rates += &format!(", {name} = {}", plain(rate));
        }
    }
    if rates.is_empty() { polynomial } else { format!("{{ value = {polynomial}{rates} }}") }
}
