//! Takes tables, texts and numbers out of TOML, with errors that point into the text.

use scspice_common::units::{self, Unit};
use scspice_common::{Diagnostic, Place, text};
use std::ops::Range;
use toml_edit::{Item, TableLike, Value};

pub type Result<T> = std::result::Result<T, Diagnostic>;

/// A TOML table, inline or not.
#[derive(Clone, Copy)]
pub struct Table<'a> {
    pub entries: &'a dyn TableLike,
    /// The byte offset at which the table starts, for errors about what it lacks.
    pub offset: usize,
}

pub struct Reader<'a> {
    text: &'a str,
    file_name: &'a str,
    /// The byte offset of each key's value, for errors that are found only once the whole model is known.
    offsets: Vec<(String, usize)>,
}

/// The byte offset at which a span starts, or the start of the file if the parser kept no span.
pub fn offset_of(span: Option<Range<usize>>) -> usize {
    span.map_or(0, |span| span.start)
}

impl<'a> Reader<'a> {
    pub fn new(text: &'a str, file_name: &'a str) -> Self {
        Self { text, file_name, offsets: Vec::new() }
    }

    pub fn error(&self, offset: usize, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(message).at(Place::at_offset(self.file_name, self.text, offset))
    }

    pub fn error_at(&self, item: &Item, message: impl Into<String>) -> Diagnostic {
        self.error(offset_of(item.span()), message)
    }

    /// Records where a key's value stands, for [`Reader::error_about`].
    pub fn remember_offset(&mut self, key: impl ToString, offset: usize) {
        self.offsets.push((key.to_string(), offset));
    }

    /// An error that names a key and points at its value.
    pub fn error_about(&self, key: &str, problem: &str) -> Diagnostic {
        let remembered = self.offsets.iter().find(|(known, _)| known == key);
        self.error(remembered.map_or(0, |&(_, offset)| offset), format!("{key}: {problem}"))
    }

    pub fn refuse_unknown_keys(&self, table: Table, known: &[&str]) -> Result<()> {
        let Some((name, _)) = table.entries.iter().find(|(name, _)| !known.contains(name)) else { return Ok(()) };
        let offset = table.entries.key(name).and_then(|key| key.span()).map_or(table.offset, |span| span.start);
        let nearest = text::nearest(name, known.iter().copied()).unwrap_or_default();
        let (name, known) = (text::excerpt(name), known.join(", "));
        Err(self.error(offset, format!("unknown key `{name}`; did you mean `{nearest}`? (known here: {known})")))
    }

    pub fn required<'t>(&self, table: Table<'t>, name: &str) -> Result<&'t Item> {
        table.entries.get(name).ok_or_else(|| self.error(table.offset, format!("`{name}` is missing")))
    }

    pub fn table<'t>(&self, item: &'t Item) -> Result<Table<'t>> {
        let entries = item.as_table_like().ok_or_else(|| self.error_at(item, "expected a table"))?;
        Ok(Table { entries, offset: offset_of(item.span()) })
    }

    pub fn optional_table<'t>(&self, parent: Table<'t>, name: &str) -> Result<Option<Table<'t>>> {
        parent.entries.get(name).map(|item| self.table(item)).transpose()
    }

    /// Reads a list of tables, written either as `[[name]]` sections or as an array of inline tables.
    pub fn tables<'t>(&self, list: &'t Item) -> Result<Vec<Table<'t>>> {
        const EXPECTED: &str = "expected a list of tables, such as [{ r = 0.01, c = 25 }]";
        if let Some(sections) = list.as_array_of_tables() {
            return Ok(sections
                .iter()
                .map(|table| Table { entries: table, offset: offset_of(table.span()) })
                .collect());
        }
        let mut tables = Vec::new();
        for element in list.as_array().ok_or_else(|| self.error_at(list, EXPECTED))? {
            let offset = offset_of(element.span());
            let entries = element.as_inline_table().ok_or_else(|| self.error(offset, EXPECTED))?;
            tables.push(Table { entries, offset });
        }
        Ok(tables)
    }

    /// Reads a list of tables, which is empty if `parent` has no such key.
    pub fn optional_tables<'t>(&self, parent: Table<'t>, name: &str) -> Result<Vec<Table<'t>>> {
        match parent.entries.get(name) {
            Some(list) => self.tables(list),
            None => Ok(Vec::new()),
        }
    }

    pub fn string<'t>(&self, item: &'t Item) -> Result<&'t str> {
        item.as_str().ok_or_else(|| self.error_at(item, "expected text in quotes"))
    }

    pub fn value<'t>(&self, item: &'t Item) -> Result<&'t Value> {
        item.as_value().ok_or_else(|| self.error_at(item, "expected a value, not a table"))
    }

    /// Reads a bare number, or a text such as `"2.5 mOhm"`.
    pub fn number(&self, value: &Value, unit: Unit) -> Result<f64> {
        let error = |message: &str| self.error(offset_of(value.span()), message);
        match value {
            Value::Integer(integer) => Ok(*integer.value() as f64),
            Value::Float(float) if float.value().is_finite() => Ok(*float.value()),
            Value::Float(_) => Err(error("expected a finite number, not NaN or infinity")),
            Value::String(text) => units::parse(text.value(), unit).map_err(|problem| error(problem.message())),
            _ => Err(error("expected a number, or a number with its unit in quotes")),
        }
    }

    pub fn required_number(&self, table: Table, name: &str, unit: Unit) -> Result<f64> {
        self.number(self.value(self.required(table, name)?)?, unit)
    }

    pub fn optional_number(&self, table: Table, name: &str, unit: Unit) -> Result<Option<f64>> {
        let Some(item) = table.entries.get(name) else { return Ok(None) };
        Ok(Some(self.number(self.value(item)?, unit)?))
    }
}
