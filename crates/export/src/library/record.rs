//! The cell file and settings that a library carries in its comments.
//!
//! ```text
//! * cell-of: NAME
//! * made-with: METHOD TOLERANCE LOW..HIGH SERIES PARALLEL ERROR FORM DIGEST [no-inductor]
//! * | a line of the cell file
//! * > the start of a long line, up to a closing bar|
//! ```
//!
//! FORM and DIGEST may be absent. The last word marks a cell whose inductor stands in the bank around it.

use super::Form;
use scspice_cell::Cell;
use scspice_common::units::plain;
use scspice_network::Bank;
use scspice_network::Model;
use scspice_network::Options;
use scspice_network::synthesis::Request;
use scspice_spice::Netlist;

const MAX_LINE_LENGTH: usize = 74;
const NO_INDUCTOR: &str = "no-inductor";

/// What a subcircuit was made from.
pub struct Record {
    /// One cell of the bank.
    pub cell: Cell,
    /// What the synthesis was asked for.
    pub request: Request,
    /// The numbers of cells in series and in parallel.
    pub bank: Bank,
    /// The network's largest relative error in impedance.
    pub error: f64,
    /// How the subcircuit is built.
    pub form: Form,
    /// The [`digest`] of the subcircuit's statements as they were written.
    pub digest: Option<String>,
    /// Whether the subcircuit leaves the inductance to the bank around it.
    pub lacks_inductor: bool,
}

impl Record {
    /// The options that the subcircuit was made with.
    pub fn options(&self) -> Options {
        let (Request { method, tolerance, band, .. }, Bank { series, parallel, .. }) = (self.request, self.bank);
        let mut options = Options::default();
        (options.method, options.tolerance, options.band) = (method, tolerance, (band.low(), band.high()));
        (options.series, options.parallel) = (series, parallel);
        options
    }
}

/// A short text that changes with any statement, though not with its spacing or its case (the FNV-1a hash).
pub fn digest<'a>(statements: impl Iterator<Item = &'a str>) -> String {
    let bytes = statements.flat_map(str::bytes).filter(|byte| !byte.is_ascii_whitespace());
    let hash = bytes
        .fold(0x811c_9dc5u32, |hash, byte| (hash ^ u32::from(byte.to_ascii_lowercase())).wrapping_mul(0x0100_0193));
    format!("{hash:08x}")
}

/// The comment lines, without their `* `. A cell file is printable ASCII, so it can be cut anywhere.
pub fn write(model: &Model, name: &str, form: Form, digest: String) -> Vec<String> {
    let (Request { method, tolerance, band, .. }, Bank { series, parallel, .. }) = (*model.request(), *model.bank());
    let [tolerance, low, high, error] = [tolerance, band.low(), band.high(), model.error()].map(plain);
    let form = match form {
        Form::Grounded => "grounded",
        Form::Circuit => "circuit",
    };
    let mut lines = vec![
        format!("cell-of: {name}"),
        format!("made-with: {method} {tolerance} {low}..{high} {series} {parallel} {error} {form} {digest}"),
    ];
    if model.network().inductance == 0.0 && model.cell().model().ls.as_ref().is_some_and(|ls| !ls.is_zero()) {
        lines[1] += &format!(" {NO_INDUCTOR}");
    }
    for mut line in model.cell().to_toml().lines().filter(|line| !line.is_empty()) {
        while let Some((start, rest)) = line.split_at_checked(MAX_LINE_LENGTH).filter(|(_, rest)| !rest.is_empty()) {
            lines.push(format!("> {start}|"));
            line = rest;
        }
        lines.push(format!("| {line}"));
    }
    lines
}

/// The record of a subcircuit, if it has a sound one.
pub fn read(netlist: &Netlist, name: &str) -> Option<Record> {
    let mut lines = netlist.lines.iter().map(|line| line.text.trim_end());
    lines.find(|line| line.strip_prefix("* cell-of: ").is_some_and(|recorded| recorded.eq_ignore_ascii_case(name)))?;
    let settings: Vec<&str> = lines.next()?.strip_prefix("* made-with: ")?.split(' ').collect();
    let [method, tolerance, band, series, parallel, error, ..] = settings[..] else { return None };
    let piece = |line: &str| match line.split_at_checked(4)? {
        ("* | ", whole) => Some(format!("{whole}\n")),
        ("* > ", start) => start.strip_suffix('|').map(str::to_owned),
        _ => None,
    };
    let bank = Bank { series: series.parse().ok()?, parallel: parallel.parse().ok()?, ..Bank::default() };
    bank.check().ok()?;
    Some(Record {
        cell: Cell::from_toml(&lines.map_while(piece).collect::<String>(), name).ok()?,
        request: Request { method: method.parse().ok()?, tolerance: tolerance.parse().ok()?, band: band.parse().ok()? },
        bank,
        error: error.parse().ok()?,
        form: if settings.get(6) == Some(&"circuit") { Form::Circuit } else { Form::Grounded },
        digest: settings.get(7).map(|digest| digest.to_string()),
        lacks_inductor: settings.get(8) == Some(&NO_INDUCTOR),
    })
}
