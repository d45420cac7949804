//! The fields of every form. Each has the name of the command's flag that does the same.

use scspice::Cell;
use scspice::choices::{self, Choices};
use scspice::units::typeset;
use serde_json::{Value, json};

#[derive(Clone, Copy)]
enum Kind {
    Text,
    /// Text that each of several files has its own of.
    TextPerFile,
    Switch,
    Choice(fn() -> Vec<&'static str>),
}

pub struct Field {
    pub flag: &'static str,
    label: &'static str,
    /// An example, or what an empty field means.
    hint: &'static str,
    kind: Kind,
    /// Whether it is shown without being asked for.
    is_main: bool,
}

impl Field {
    pub fn is_switch(&self) -> bool {
        matches!(self.kind, Kind::Switch)
    }

    const fn main(self) -> Self {
        Self { is_main: true, ..self }
    }
}

const fn text(flag: &'static str, label: &'static str, hint: &'static str) -> Field {
    Field { flag, label, hint, kind: Kind::Text, is_main: false }
}

const fn per_file(flag: &'static str, label: &'static str, hint: &'static str) -> Field {
    Field { kind: Kind::TextPerFile, ..text(flag, label, hint) }
}

const fn switch(flag: &'static str, label: &'static str) -> Field {
    Field { kind: Kind::Switch, ..text(flag, label, "") }
}

/// With an empty `hint` one of the words must be chosen; else the hint stands for choosing none.
const fn choice(
    flag: &'static str,
    label: &'static str,
    hint: &'static str,
    words: fn() -> Vec<&'static str>,
) -> Field {
    Field { kind: Kind::Choice(words), ..text(flag, label, hint) }
}

/// The words of a table, but for `auto`, which an empty field means.
fn words<T>(table: Choices<T>) -> Vec<&'static str> {
    table.iter().map(|(word, _)| *word).filter(|word| *word != "auto").collect()
}

pub const DATA_SHEET: &[Field] = &[
    text("capacitance", "Capacitance", "e.g. 25 F").main(),
    text("voltage", "Rated voltage", "e.g. 2.7 V").main(),
    text("esr", "ESR at DC", "e.g. 25 mOhm").main(),
    text("leakage", "Leakage current", "none").main(),
    text("name", "Name", "cell").main(),
    switch("typical", "Behave as real cells with these figures do, not as a plain R and C").main(),
    text("esr-ac", "ESR at 1 kHz", "e.g. 15 mOhm"),
    text("inductance", "Inductance", "e.g. 20 nH"),
    text("capacitance-tolerance", "Tolerance of C", "e.g. -10%..30%"),
    text("cells", "Cells in a module", "e.g. 6"),
    text("cold-esr", "ESR in the cold", "e.g. 50 mOhm"),
    text("cold-temperature", "Temperature of that ESR", "e.g. -40 C"),
    text("thermal-resistance", "Thermal resistance", "e.g. 40 K/W"),
    text("thermal-capacitance", "Heat capacity", "e.g. 6 J/K"),
    text("life", "Rated life", "e.g. 1000 h"),
    text("life-temperature", "Temperature of that life", "e.g. 65 C"),
    text("minimum-voltage", "Least voltage", "e.g. 2.2 V"),
];

/// How measurements are read and taken, alike in a fit and a comparison.
pub const MEASUREMENT: &[Field] = &[
    per_file("current", "Current", "e.g. 3 A"),
    per_file("resistor", "Load resistor", "e.g. 10 Ohm"),
    per_file("bias", "Bias of a spectrum", "e.g. 1.5 V"),
    per_file("temperature", "Temperature", "e.g. 25 C"),
    per_file("interval", "Time between rows", "e.g. 0.1 s"),
    per_file("scan-rate", "Scan rate", "e.g. 50 mV/s"),
    per_file("frequency", "Frequency of a sine", "e.g. 1 Hz"),
    text("columns", "Columns", "e.g. time=1,voltage=2"),
    text("units", "Units", "e.g. current=mA"),
    text("sheet", "Sheet", "name or number"),
    text("sweep", "Sweep", "all"),
    choice("as", "Read as", "automatic", || words(choices::MEASUREMENT_KINDS)),
    choice("load", "When the current flows", "automatic", || words(choices::LOADS)),
    choice("current-sign", "Sign of the current", "automatic", || words(choices::SIGNS)),
    choice("imag-sign", "Sign of Im Z", "automatic", || words(choices::SIGNS)),
    choice("separator", "Separator", "automatic", || words(choices::SEPARATORS)),
    choice("decimal", "Decimal mark", "automatic", || words(choices::DECIMAL_MARKS)),
    choice("date-order", "Order in dates", "automatic", || words(choices::DATE_ORDERS)),
    text("encoding", "Encoding", "automatic"),
    choice("start", "State at the start", "automatic", || words(choices::STARTS)),
    choice("between-rows", "Current between rows", "automatic", || words(choices::INTERPOLATIONS)),
    choice("drive", "The model is given", "automatic", || words(choices::DRIVES)),
    text("current-offset", "Offset of the current", "automatic"),
    text("history", "Steps before the log", "e.g. hold at 2.7 V for 30 min"),
    switch("allow-truncated", "Drop a last row that is cut off"),
];

pub const FIT: &[Field] = &[
    text("name", "Name", "as the first file"),
    text("voltage", "Rated voltage", "e.g. 2.7 V"),
    choice("kind", "Kind of model", "try all", || words(choices::MODEL_KINDS)),
    text("band", "Band to fit", "e.g. 10mHz..1kHz"),
    text("branches", "Branches", "as needed"),
    text("zarcs", "Arcs in series", "as needed"),
    text("degree", "Degree in voltage", "as needed"),
    text("capacitance", "Known capacitance", "for self-discharge"),
];

pub const IMPORT: &[Field] = &[
    text("subckt", "Part", "its name").main(),
    text("name", "Name", "as the part"),
    text("voltage", "Rated voltage", "e.g. 2.7 V"),
    choice("dialect", "Written for", "automatic", || words(choices::DIALECTS)),
];

pub const VIEW: &[Field] = &[
    text("current", "Discharge current", "automatic"),
    text("bias", "Bias of the impedance", "half the rating"),
    text("temperature", "Temperature", "25 C"),
];

/// What only a SPICE library has.
pub const SPICE: &[Field] = &[
    choice("dialect", "Simulator", "", || words(choices::DIALECTS)).main(),
    choice("form", "Form", "", || words(choices::FORMS)).main(),
    switch("no-initial", "Leave out the initial voltage V0"),
    switch("thermal-pin", "Add a pin for a heat sink"),
];

pub const RENAMING: &[Field] = &[text("name", "Subcircuit's name", "as the cell")];

pub const NETWORK: &[Field] = &[
    text("series", "Cells in series", "1"),
    text("parallel", "Strings in parallel", "1"),
    text("balance", "Balancing resistor", "none"),
    text("temperature", "Temperature", "the circuit's"),
    text("tolerance", "Largest error", "0.5%"),
    text("band", "Band of that error", "10uHz..100kHz"),
    choice("corner", "Corner", "typical", || vec!["worst"]),
    text("wear", "Wear, 0 to 1", "0"),
];

pub const BANK: &[Field] = &[
    text("step", "Load", "e.g. discharge at 50 W for 10 s").main(),
    text("initial", "Starts at", "e.g. 12 V").main(),
    text("stop-below", "Must stay above", "e.g. 6 V").main(),
    text("temperature", "Ambient", "25 C"),
    text("life", "Least life", "e.g. 10 years"),
    text("efficiency", "Converter's efficiency", "100%"),
    text("repeat", "Times in a row", "1"),
    text("series", "Cells in series", "as needed"),
    text("spread", "Spread between cells", "e.g. 5%"),
    text("balance", "Balancing resistor", "none"),
    choice("corner", "Corner", "typical", || vec!["worst"]),
    text("wear", "Wear, 0 to 1", "0"),
    text("supply", "Supply beside the load", "e.g. charge at 2 mA up to 5 V"),
];

/// All that the page needs to build its forms.
pub fn catalogue() -> Value {
    let describe = |groups: &[&[Field]]| Vec::from_iter(groups.iter().copied().flatten().map(description));
    let cell = |cell: Cell| json!({ "name": cell.name(), "rating": typeset(&cell.to_string()) });
    json!({
        "version": env!("CARGO_PKG_VERSION"),
        "cells": Vec::from_iter(Cell::built_in().map(cell)),
        "dataSheet": describe(&[DATA_SHEET]),
        "measurement": describe(&[MEASUREMENT]),
        "fit": describe(&[FIT]),
        "import": describe(&[IMPORT]),
        "view": describe(&[VIEW]),
        "library": describe(&[SPICE, RENAMING, NETWORK]),
        "bank": describe(&[BANK]),
    })
}

fn description(field: &Field) -> Value {
    let (kind, words) = match field.kind {
        Kind::Text => ("text", Vec::new()),
        Kind::TextPerFile => ("per-file", Vec::new()),
        Kind::Switch => ("switch", Vec::new()),
        Kind::Choice(words) => ("choice", words()),
    };
    let Field { flag, label, hint, is_main, .. } = field;
    json!({ "flag": flag, "label": label, "hint": hint, "kind": kind, "words": words, "isMain": is_main })
}
