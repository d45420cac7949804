//! From a SPICE library to a cell.

use super::Form;
use super::record::{self, Record};
use scspice_cell::{Band, Cell, Complex64, REFERENCE_TEMPERATURE};
use scspice_common::Note;
use scspice_common::Result;
use scspice_common::units::{engineering, percent};
use scspice_common::{Diagnostic, refuse, text};
use scspice_network::equations::Parameter;
use scspice_spice::Dialect;
use scspice_spice::circuit::Circuit;
use scspice_spice::hierarchy::Hierarchy;
use scspice_spice::import::{self, Imported, TEMPERATURES};
use scspice_spice::translate::{self, Changes, Purpose};
use scspice_spice::{Card, Files, Netlist, analysis, check};
use std::f64::consts::TAU;

/// The usual rating, for a library that states none.
const USUAL_VOLTAGE: f64 = 2.7;
/// How far a cell's impedance may be from its subcircuit's, beyond an error that is stated.
const IMPEDANCE_TOLERANCE: f64 = 1e-3;

/// How a subcircuit becomes a cell. Start from the default.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    /// The part to take, if the library has several.
    pub subcircuit: Option<String>,
    /// Whose rules it is read by; by default it is recognised.
    pub dialect: Option<Dialect>,
    /// The rated voltage in V, which a vendor's library does not state; 2.7 by default.
    pub rated_voltage: Option<f64>,
    /// The cell's name; by default the subcircuit's.
    pub name: Option<String>,
}

/// The cell with the impedance of the subcircuit `part`. What was assumed is added to `notes`.
pub fn import(
    files: &dyn Files,
    netlist: &Netlist,
    part: &str,
    options: &ImportOptions,
    notes: &mut Vec<Note>,
) -> Result<Cell> {
    let (origin, mut changes) = (super::origin(netlist, options.dialect), Changes::default());
    let name = translate::plain_name(&part.to_lowercase());
    let used = translate::only_used(&translate::respelled(&netlist.cards, origin, &mut changes), Some(&name), &[])?;
    translate::require_definitions(&used, netlist, &[])?;
    let cards = translate::translate(&used, origin, Purpose::Import, files, &mut changes)?;
    let mut edited = None;
    if let Some(record) = record::read(netlist, part) {
        let cell = record.cell.bank(record.bank.series, record.bank.parallel);
        let inductance =
            cell.small_signal(0.0, REFERENCE_TEMPERATURE).ls.filter(|_| record.lacks_inductor).unwrap_or(0.0);
        if is_as_recorded(netlist, part, &record, || {
            impedance_error(&circuits(&cards, &name, false)?, inductance, &cell, record.request.band)
        })? {
            notes.push(Note::new(format!("`{part}` records its cell, and its elements were checked against that")));
            return Ok(cell.renamed(options.name.as_deref().unwrap_or(part))?);
        }
        notes.push(Note::new(format!(
            "`{part}` has been edited, so its elements count and not the cell recorded beside it"
        )));
        edited = Some(cell);
    }
    if edited.is_none() && options.dialect.is_none() && !origin.dialect.rules().is_native {
        notes.push(Note::new(format!("it has forms that are {}'s", origin.dialect)).remedy(
            "dialect",
            "",
            "states whose it is",
        ));
    }
    let cards = import::without_helper_sources(cards, notes)?;
    let circuits = circuits(&cards, &name, true)?;
    if edited.is_none() {
        notes.extend(changes.notes().chain(circuits[0].notes.iter().map(Note::new)));
    }
    let is_used = |found: &check::Finding| {
        used.iter().any(|card| (&*card.line.file, card.line.number) == (&found.file, found.line))
    };
    let traps = check::check(netlist, origin.dialect)
        .into_iter()
        .flatten()
        .filter(|found| found.rule == "suffix" && is_used(found));
    notes.extend(traps.map(|found| Note::warning(format!("line {}: {}", found.line, found.message))));
    let stated_voltage = options.rated_voltage.or(edited.as_ref().map(Cell::rated_voltage));
    let rated_voltage = stated_voltage.unwrap_or(USUAL_VOLTAGE);
    if stated_voltage.is_none() {
        let text = format!("a library states no rated voltage, so {} is assumed", engineering(USUAL_VOLTAGE, "V"));
        notes.push(Note::new(text).remedy("rated_voltage", "", "gives it"));
    }
    let Imported { model, law_error, suspect } = import::model(&circuits, rated_voltage, edited.is_some(), notes)?;
    let mut cell = Cell::new(&options.name.clone().unwrap_or_else(|| text::safe_name(part)), rated_voltage, model)?;
    let difference = impedance_error(&circuits, 0.0, &cell, Band::default())?;
    if difference > 2.0 * law_error + IMPEDANCE_TOLERANCE {
        let cause = suspect.unwrap_or_else(|| Diagnostic::new(format!("the values of `{part}` lie too far apart")));
        return Err(cause
            .with_hint(&format!("the closest cell would differ from it by {}", percent(difference)))
            .into());
    }
    let file = netlist
        .files
        .first()
        .and_then(|path| path.file_name())
        .map(|file_name| format!(" of {}", file_name.to_string_lossy()));
    cell.source = Some(format!("Imported from subcircuit {part}{}.", file.unwrap_or_default()));
    if let Some(recorded) = edited {
        (cell.rating, cell.life) = (recorded.rating, recorded.life);
        cell.cells = recorded.cells;
        cell.minimum_voltage = recorded.minimum_voltage.filter(|&least| least < rated_voltage);
    }
    Ok(cell)
}

/// Whether a subcircuit is still what its record says. An edited one of the grounded form is refused.
fn is_as_recorded(
    netlist: &Netlist,
    part: &str,
    record: &Record,
    difference: impl Fn() -> Result<f64>,
) -> Result<bool> {
    if record.form == Form::Circuit {
        // An edit of the leakage, say, may not show in the impedance at all.
        let hierarchy = Hierarchy::new(&netlist.cards, Dialect::Ngspice)?;
        let definition = &hierarchy.definitions[hierarchy.part(Some(&part.to_lowercase()))?];
        let digest = record::digest(definition.cards.iter().map(|card| card.text.as_str()));
        let has_defaults = definition.parameters().iter().all(|(key, value)| {
            let is_default = |parameter: &Parameter| {
                parameter.name().eq_ignore_ascii_case(key) && value.parse() == Ok(parameter.default_value())
            };
            Parameter::ALL.iter().any(is_default)
        });
        return Ok(has_defaults
            && record.digest == Some(digest)
            && difference()? <= record.error + IMPEDANCE_TOLERANCE);
    }
    let difference = difference()?;
    if difference > record.error + IMPEDANCE_TOLERANCE {
        refuse!(
            "`{part}` has been edited: it differs by {} from the cell recorded beside it. Change the cell file and emit it \
             again, or edit a library of the circuit form",
            percent(difference)
        );
    }
    Ok(true)
}

/// The subcircuit at each of the [`TEMPERATURES`].
fn circuits<'a>(cards: &'a [Card], name: &str, passive_only: bool) -> Result<Vec<Circuit<'a>>> {
    let mut hierarchy = Hierarchy::new(cards, Dialect::Ngspice)?;
    let at = |temperature| {
        hierarchy.temperature = temperature;
        Ok(Circuit::new(&hierarchy, hierarchy.part(Some(name))?, passive_only)?)
    };
    TEMPERATURES.into_iter().map(at).collect()
}

/// The largest relative difference in impedance, and cold and hot too if either may follow temperature.
/// The circuits stand in series with `inductance` H.
fn impedance_error(circuits: &[Circuit], inductance: f64, cell: &Cell, band: Band) -> Result<f64> {
    let frequencies = band.frequencies(1);
    let omegas: Vec<f64> = frequencies.iter().map(|frequency| TAU * frequency).collect();
    let reads_temperature =
        circuits[0].elements.iter().any(|element| element.card.text.to_lowercase().contains("temp"));
    let mut largest = 0f64;
    for (circuit, temperature) in
        circuits.iter().zip(TEMPERATURES).take(if cell.follows_temperature() || reads_temperature { 3 } else { 1 })
    {
        for bias in if cell.follows_voltage() { vec![0.01, 0.5, 0.99] } else { vec![0.5] } {
            let bias = bias * cell.rated_voltage();
            let temperature = cell.thermal.and_then(|thermal| thermal.ambient).unwrap_or(temperature);
            for (found, &frequency) in analysis::impedance(circuit, bias, &omegas)?.iter().zip(&frequencies) {
                let found = found + Complex64::new(0.0, TAU * frequency * inductance);
                largest =
                    largest.max((found / cell.impedance(frequency, bias, temperature) - 1.0).norm().min(f64::MAX));
            }
        }
    }
    Ok(largest)
}
