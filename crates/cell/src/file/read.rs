//! From TOML to a cell, with errors that point into the text.

use super::FORMAT;
use crate::{Cell, Core, Key, Law, Model, REFERENCE_TEMPERATURE, Rc, Zarc};
use scspice_common::units::{self, Unit};
use scspice_common::{Diagnostic, Place, text};
use std::ops::Range;
use toml_edit::{ImDocument, Item, TableLike, Value};

pub(super) type Result<T> = std::result::Result<T, Diagnostic>;

/// A table with where it starts, for errors about what it lacks.
#[derive(Clone, Copy)]
pub(super) struct Table<'a> {
    pub entries: &'a dyn TableLike,
    pub start: usize,
}

pub(super) struct Reader<'a> {
    text: &'a str,
    file: &'a str,
    /// Where each parameter stands, for errors found once the whole model is known.
    offsets: Vec<(Key, usize)>,
}

pub fn cell(text: &str, file: &str) -> Result<Cell> {
    let mut reader = Reader { text, file, offsets: Vec::new() };
    let document = ImDocument::parse(text).map_err(|error| {
        let problem = error.message().trim().replace('\n', "; ");
        reader.error(start(error.span()), format!("not valid TOML: {problem} (a value with a unit needs quotes)"))
    })?;
    let top = Table { entries: document.as_table(), start: 0 };
    // The format comes first, since a newer one may have keys that are unknown here.
    reader.format(top)?;
    let tables = ["model", "self_discharge", "data_sheet", "thermal", "life", "coverage", "fit"];
    reader.only(top, &[&["format", "name", "rated_voltage", "source"][..], &tables].concat())?;
    let (name, rated) = (reader.required(top, "name")?, reader.required(top, "rated_voltage")?);
    reader
        .offsets
        .extend([(Key::plain("name"), start(name.span())), (Key::plain("rated_voltage"), start(rated.span()))]);
    let (name, rated) = (reader.string(name)?, reader.number(reader.value(rated)?, Unit::Volt)?);
    let mut model = reader.model(reader.table(reader.required(top, "model")?)?)?;
    if let Some(item) = top.entries.get("self_discharge") {
        let table = reader.table(item)?;
        reader.only(table, &["leakage", "redox"])?;
        model.leakage = reader.optional_law(table, Key::plain("leakage"))?;
        if let Some(redox) = table.entries.get("redox") {
            model.redox = Some(reader.pair(reader.table(redox)?, "redox", None)?);
        }
    }
    let mut cell = Cell::checked(name, rated, model).map_err(|(key, problem)| {
        let offset = reader.offsets.iter().find(|(known, _)| *known == key).map_or(0, |found| found.1);
        reader.error(offset, format!("{key}: {problem}"))
    })?;
    cell.source = top.entries.get("source").map(|item| reader.string(item).map(str::to_owned)).transpose()?;
    let table = |name| top.entries.get(name).map(|item| reader.table(item)).transpose();
    cell.rating = table("data_sheet")?.map(|table| reader.rating(table)).transpose()?;
    cell.thermal = table("thermal")?.map(|table| reader.thermal(table)).transpose()?;
    cell.life = table("life")?.map(|table| reader.life(table)).transpose()?;
    cell.coverage = table("coverage")?.map(|table| reader.coverage(table)).transpose()?.unwrap_or_default();
    cell.fit = table("fit")?.map(|table| reader.fit_record(table)).transpose()?;
    Ok(cell)
}

pub(super) fn start(span: Option<Range<usize>>) -> usize {
    span.map_or(0, |span| span.start)
}

impl Reader<'_> {
    pub(super) fn error(&self, offset: usize, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(message).at(Place::at_offset(self.file, self.text, offset))
    }

    fn format(&self, top: Table) -> Result<()> {
        let item = top.entries.get("format").ok_or_else(|| self.error(0, "a cell file starts with `format = 1`"))?;
        let problem = match item.as_integer() {
            Some(FORMAT) => return Ok(()),
            Some(newer) if newer > FORMAT => {
                format!("this file has format {newer}, newer than the format {FORMAT} known here; upgrade scspice")
            }
            _ => format!("`format` must be the whole number {FORMAT}"),
        };
        Err(self.error(start(item.span()), problem))
    }

    pub(super) fn only(&self, table: Table, known: &[&str]) -> Result<()> {
        let Some((name, _)) = table.entries.iter().find(|(name, _)| !known.contains(name)) else { return Ok(()) };
        let offset = table.entries.key(name).and_then(|key| key.span()).map_or(table.start, |span| span.start);
        let nearest = text::nearest(name, known.iter().copied()).unwrap_or_default();
        let (name, known) = (text::excerpt(name), known.join(", "));
        Err(self.error(offset, format!("unknown key `{name}`; did you mean `{nearest}`? (known here: {known})")))
    }

    pub(super) fn required<'t>(&self, table: Table<'t>, name: &str) -> Result<&'t Item> {
        table.entries.get(name).ok_or_else(|| self.error(table.start, format!("`{name}` is missing")))
    }

    fn table<'t>(&self, item: &'t Item) -> Result<Table<'t>> {
        let start = start(item.span());
        Ok(Table { entries: item.as_table_like().ok_or_else(|| self.error(start, "expected a table"))?, start })
    }

    fn tables<'t>(&self, item: &'t Item) -> Result<Vec<Table<'t>>> {
        if let Some(tables) = item.as_array_of_tables() {
            return Ok(tables.iter().map(|table| Table { entries: table, start: start(table.span()) }).collect());
        }
        let expected = |span| self.error(start(span), "expected a list of tables, such as [{ r = 0.01, c = 25 }]");
        let entry = |value: &'t Value| {
            let entries = value.as_inline_table().ok_or_else(|| expected(value.span()))?;
            Ok(Table { entries, start: start(value.span()) })
        };
        item.as_array().ok_or_else(|| expected(item.span()))?.iter().map(entry).collect()
    }

    pub(super) fn optional_tables<'t>(&self, table: Table<'t>, name: &str) -> Result<Vec<Table<'t>>> {
        Ok(table.entries.get(name).map(|list| self.tables(list)).transpose()?.unwrap_or_default())
    }

    pub(super) fn string<'t>(&self, item: &'t Item) -> Result<&'t str> {
        item.as_str().ok_or_else(|| self.error(start(item.span()), "expected text in quotes"))
    }

    pub(super) fn value<'t>(&self, item: &'t Item) -> Result<&'t Value> {
        item.as_value().ok_or_else(|| self.error(start(item.span()), "expected a value, not a table"))
    }

    pub(super) fn number(&self, value: &Value, unit: Unit) -> Result<f64> {
        let error = |message: &str| self.error(start(value.span()), message);
        match value {
            Value::Integer(integer) => Ok(*integer.value() as f64),
            Value::Float(float) if float.value().is_finite() => Ok(*float.value()),
            Value::Float(_) => Err(error("expected a finite number, not NaN or infinity")),
            Value::String(text) => units::parse(text.value(), unit).map_err(|problem| error(problem.message())),
            _ => Err(error("expected a number, or a number with its unit in quotes")),
        }
    }

    fn polynomial(&self, item: &Item, unit: Unit) -> Result<Law> {
        let terms = match self.value(item)? {
            Value::Array(terms) => terms.iter().map(|term| self.number(term, unit)).collect::<Result<_>>()?,
            single => vec![self.number(single, unit)?],
        };
        if terms.is_empty() {
            return Err(self.error(start(item.span()), "a polynomial needs at least one term"));
        }
        Ok(Law::polynomial(terms))
    }

    fn optional_law(&mut self, table: Table, key: Key) -> Result<Option<Law>> {
        let Some(item) = table.entries.get(key.name) else { return Ok(None) };
        self.offsets.push((key, item.span().map_or(table.start, |span| span.start)));
        if !item.is_table_like() {
            return self.polynomial(item, key.unit()).map(Some).map_err(|error| error.about(key));
        }
        let table = self.table(item)?;
        self.only(table, &["value", "per_volt", "per_kelvin", "tc1", "tc2", "at_voltage", "at_temperature"])?;
        let field = |name, unit, default| match table.entries.get(name) {
            Some(item) => self.number(self.value(item)?, unit),
            None => Ok(default),
        };
        let (per_volt, per_kelvin) = (field("per_volt", Unit::Ratio, 0.0)?, field("per_kelvin", Unit::Ratio, 0.0)?);
        let warmer = field("at_temperature", Unit::Celsius, REFERENCE_TEMPERATURE)? - REFERENCE_TEMPERATURE;
        let rebased = (-per_volt * field("at_voltage", Unit::Volt, 0.0)? - per_kelvin * warmer).exp();
        // The same parabola about 25 °C.
        let (tc1, tc2) = (field("tc1", Unit::Ratio, 0.0)?, field("tc2", Unit::Ratio, 0.0)?);
        let factor = 1.0 - tc1 * warmer + tc2 * warmer * warmer;
        Ok(Some(Law {
            per_volt,
            per_kelvin,
            tc: [(tc1 - 2.0 * tc2 * warmer) / factor, tc2 / factor],
            ..self.polynomial(self.required(table, "value")?, key.unit())?.times(rebased * factor)
        }))
    }

    fn law(&mut self, table: Table, key: Key) -> Result<Law> {
        self.optional_law(table, key)?.ok_or_else(|| self.error(table.start, format!("`{key}` is missing")))
    }

    fn exponent(&mut self, table: Table, key: Key) -> Result<Law> {
        Ok(self.optional_law(table, key)?.unwrap_or_else(|| 1.0.into()))
    }

    fn pair(&mut self, table: Table, group: &'static str, index: Option<usize>) -> Result<Rc<Law>> {
        self.only(table, &["r", "c"])?;
        let key = |name| Key { group, index, name };
        Ok(Rc { r: self.law(table, key("r"))?, c: self.law(table, key("c"))? })
    }

    fn pairs(&mut self, table: Table, group: &'static str) -> Result<Vec<Rc<Law>>> {
        let list = self.required(table, group)?;
        let entries = self.tables(list)?;
        if entries.is_empty() {
            return Err(self.error(start(list.span()), format!("`{group}` needs at least one entry")));
        }
        entries.into_iter().enumerate().map(|(k, entry)| self.pair(entry, group, Some(k))).collect()
    }

    fn model(&mut self, table: Table) -> Result<Model<Law>> {
        let kind = self.required(table, "kind")?;
        self.offsets.push((Key::plain("kind"), start(kind.span())));
        let only = |reader: &Self, keys: &[&str]| reader.only(table, &[&["kind", "ls", "rs", "zarcs"], keys].concat());
        let key = Key::plain;
        let core = match self.string(kind)? {
            "branches" => only(self, &["branches"]).and_then(|()| self.pairs(table, "branches")).map(Core::Branches)?,
            "ladder" => only(self, &["stages"]).and_then(|()| self.pairs(table, "stages")).map(Core::Ladder)?,
            "porous" => {
                only(self, &["re", "q", "d"])?;
                let (re, q) = (self.law(table, key("re"))?, self.law(table, key("q"))?);
                Core::Porous { re, q, d: self.exponent(table, key("d"))? }
            }
            "relaxation" => {
                only(self, &["c", "tau", "delta", "gamma"])?;
                let (c, tau) = (self.law(table, key("c"))?, self.law(table, key("tau"))?);
                let (delta, gamma) = (self.exponent(table, key("delta"))?, self.exponent(table, key("gamma"))?);
                Core::Relaxation { c, tau, delta, gamma }
            }
            other => {
                let kinds = ["branches", "ladder", "porous", "relaxation"];
                let (nearest, other) = (text::nearest(other, kinds).unwrap_or_default(), text::excerpt(other));
                let message =
                    format!("unknown kind `{other}`; did you mean `{nearest}`? (known: {})", kinds.join(", "));
                return Err(self.error(start(kind.span()), message));
            }
        };
        let mut model = Model::of(core);
        model.ls = self.optional_law(table, key("ls"))?;
        model.rs = self.optional_law(table, key("rs"))?;
        for (k, entry) in self.optional_tables(table, "zarcs")?.into_iter().enumerate() {
            self.only(entry, &["r", "tau", "d"])?;
            let key = |name| Key { group: "zarcs", index: Some(k), name };
            let (r, tau) = (self.law(entry, key("r"))?, self.law(entry, key("tau"))?);
            model.zarcs.push(Zarc { r, tau, d: self.exponent(entry, key("d"))? });
        }
        Ok(model)
    }
}
