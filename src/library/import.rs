//! From a SPICE library to a cell.

use super::record::{self, Record};
use crate::Dialect;
use crate::error::Result;
use scspice_cell::units::{engineering, percent};
use scspice_cell::{Band, Cell, Diagnostic, REFERENCE_TEMPERATURE, refuse, text};
use scspice_spice::circuit::Circuit;
use scspice_spice::hierarchy::Hierarchy;
use scspice_spice::{Netlist, Reading, analysis, check, passive};
use std::{f64::consts::TAU, path::Path};

/// The usual rating, for a library that states none.
const USUAL_VOLTAGE: f64 = 2.7;

#[derive(Default)]
pub struct Request<'a> {
    pub subcircuit: Option<&'a str>,
    pub dialect: Option<Dialect>,
    pub rated_voltage: Option<f64>,
    pub name: Option<&'a str>,
}

pub fn import(path: &Path, request: &Request, notes: &mut Vec<String>) -> Result<Cell> {
    let netlist = Netlist::read(path, Reading::DeckOrLibrary)?;
    let own = |line: &scspice_spice::Line| {
        line.text.strip_prefix("* Supercapacitor models for ")?.split(',').next()?.parse().ok()
    };
    let dialect = request.dialect.or(netlist.lines.iter().find_map(own)).unwrap_or_default();
    let hierarchy = Hierarchy::new(&netlist.cards, dialect)?;
    let chosen = hierarchy.part(request.subcircuit).map_err(|error| error.about(path.display()))?;
    let label = hierarchy.definitions[chosen].label();
    let name = request.name.map_or_else(|| text::safe_name(label), str::to_owned);
    if let Some(Record { cell, request: made, bank, error }) = record::read(&netlist, label) {
        let cell = cell.bank(bank.series, bank.parallel);
        let gap = distance(&Circuit::new(&hierarchy, chosen, dialect, false)?, &cell, made.band)?;
        if gap > error + 1e-3 {
            refuse!(
                "`{label}` has been edited: it differs by {} from the cell recorded beside it. Change the cell file \
                 and emit it again",
                percent(gap)
            );
        }
        notes.push(format!("`{label}` records its cell, and its elements were checked against that"));
        return Ok(cell.renamed(request.name.unwrap_or(label))?);
    }
    let circuit = Circuit::new(&hierarchy, chosen, dialect, true)?;
    notes.extend(circuit.notes.iter().cloned());
    let is_used = |line: &scspice_spice::Line| {
        circuit.elements.iter().any(|e| (&e.card.line.file, e.card.line.number) == (&line.file, line.number))
    };
    let traps = check::check(&netlist, dialect)?
        .into_iter()
        .filter(|found| ["suffix", "inductor-rser"].contains(&found.rule) && is_used(&found.line));
    notes.extend(traps.map(|found| format!("line {}: {}", found.line.number, found.message)));
    if request.rated_voltage.is_none() {
        notes.push(format!(
            "a library states no rated voltage, so {} is assumed; --voltage gives it",
            engineering(USUAL_VOLTAGE, "V")
        ));
    }
    let mut cell = Cell::new(&name, request.rated_voltage.unwrap_or(USUAL_VOLTAGE), passive::model(&circuit, notes)?)?;
    let gap = distance(&circuit, &cell, Band::default())?;
    if gap > 1e-3 {
        refuse!("the values of `{label}` lie too far apart: the cell would differ from it by {}", percent(gap));
    }
    cell.source = Some(format!(
        "Imported from subcircuit {label} of {}.",
        path.file_name().unwrap_or_default().to_string_lossy()
    ));
    Ok(cell)
}

/// The largest relative difference in impedance.
fn distance(circuit: &Circuit, cell: &Cell, band: Band) -> std::result::Result<f64, Diagnostic> {
    let frequencies = band.frequencies(1);
    let omegas: Vec<f64> = frequencies.iter().map(|frequency| TAU * frequency).collect();
    let mut largest = 0f64;
    for bias in cell.rated_span().nodes(if cell.follows_voltage() { 3 } else { 1 }) {
        for (found, &frequency) in
            analysis::impedance(circuit, bias, REFERENCE_TEMPERATURE, &omegas)?.iter().zip(&frequencies)
        {
            largest = largest
                .max((found / cell.impedance(frequency, bias, REFERENCE_TEMPERATURE) - 1.0).norm().min(f64::MAX));
        }
    }
    Ok(largest)
}
