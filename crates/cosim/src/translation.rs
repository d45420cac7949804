//! From a user's netlist to the cards that ngspice is given.

use crate::Request;
use crate::circuits::DeckSource;
use crate::fast_forward::{self, Terminal};
use crate::measures::Measures;
use crate::sanitize::{refuse_commands, without_scripts};
use crate::signals::{Sensors, Signal};
use crate::{topology_fixes, warnings};
use scspice_common::{Diagnostic, Note};
use scspice_spice::translate::{self, Changes, Origin, Purpose};
use scspice_spice::{Card, Netlist, SearchPath};
use std::path::PathBuf;

/// The name that stands for any cell.
pub const ANY_CELL: &str = "supercap";

/// A deck in ngspice's dialect, with a sensor for each current that is asked for.
pub struct Translation {
    pub cards: Vec<Card>,
    /// Whose the deck was.
    pub origin: Origin,
    /// The name of the subcircuit that stands for the cell.
    pub cell_name: String,
    pub probes: Vec<Signal>,
    pub measures: Measures,
    /// The sources and loads, if their energy is wanted.
    pub terminals: Vec<Terminal>,
    /// Every file that was read.
    pub files: Vec<PathBuf>,
}

pub fn translate(
    source: &DeckSource,
    request: &Request,
    libraries: &SearchPath,
    note: &mut dyn FnMut(Note),
) -> Result<Translation, Diagnostic> {
    let (mut netlist, model_name) = (source.netlist.clone(), request.model.cell().name().to_lowercase());
    let supplied = libraries.supply_parts(&mut netlist, &[ANY_CELL, &model_name])?;
    let (netlist, origin) = (&netlist, origin(source, &netlist, request, note));
    supplied.into_iter().for_each(&mut *note);
    let mut changes = Changes::default();
    let cards = translate::respelled(without_scripts(netlist, note), origin, &mut changes);
    let cell_name = cell_name(&cards, request);
    let defines_the_cell = |card: &Card| card.name == ".subckt" && card.bare_words().first() == Some(&cell_name);
    if !source.is_built_in && cards.iter().any(defines_the_cell) {
        note(Note::new(format!("the deck defines `{cell_name}` itself; that definition is replaced by the cell")));
    }
    refuse_commands(&Vec::from_iter(cards.iter().filter(|card| card.name == ".model").cloned()))?;
    let cards = translate::without_shadowed(cards, &source.name, origin, &mut changes)?;
    let cards = translate::only_used(&cards, None, &[&cell_name])?;
    refuse_commands(&cards)?;
    translate::require_definitions(&cards, netlist, &[&cell_name]).map_err(with_library_hint)?;
    for missing in netlist.missing.iter().filter(|_| netlist.cards.len() == source.netlist.cards.len()) {
        changes.note(&missing.card, "left out a standard library that is not here, and that no part needs");
    }
    if !source.is_built_in {
        warnings::of_the_checker(netlist, &cards, origin).into_iter().for_each(&mut *note);
    }
    let mut cards = translate::at_first_step(cards, &mut changes);
    let mut sensors = Sensors { cards: &mut cards, cell: &cell_name };
    let probes = request.probes.iter().filter(|_| !source.is_sweep).map(|text| sensors.named(text)).collect();
    let terminals = if request.fast_forwards { fast_forward::terminals(&mut sensors) } else { Vec::new() };
    let measures = Measures::take(&mut sensors, origin.dialect);
    let cards = translate::translate(&cards, origin, Purpose::Simulation, libraries, &mut changes)?;
    let cards = topology_fixes::with_distinct_model_names(cards);
    let cards = topology_fixes::with_dc_paths(topology_fixes::without_globals(cards), &mut changes)?;
    refuse_commands(&cards)?;
    changes.notes().for_each(note);
    Ok(Translation {
        cards,
        origin,
        cell_name,
        probes,
        measures,
        terminals,
        files: [netlist.files.clone(), changes.files].concat(),
    })
}

/// Adds to an error about a part or a file that is missing how to say where it is.
pub fn with_library_hint(error: Diagnostic) -> Diagnostic {
    error.remedy("library_path", "DIR", "names a folder of libraries to search")
}

/// Whose the deck is. What that rests on, and a start-up file that might have said so, get a note.
fn origin(source: &DeckSource, netlist: &Netlist, request: &Request, note: &mut dyn FnMut(Note)) -> Origin {
    let origin = Origin::of(netlist, request.dialect.filter(|_| !source.is_built_in));
    if request.dialect.is_none() && !origin.dialect.rules().is_native {
        let verb = if origin.is_sure { "is read as" } else { "has forms that are" };
        let text = format!("{} {verb} {}'s", source.name, origin.dialect);
        note(Note::new(text).remedy("compatibility", "", "states whose it is"));
    }
    let mut start_up_files = source.folder.iter().map(|folder| folder.join(".spiceinit")).chain([".spiceinit".into()]);
    if !source.is_built_in && start_up_files.any(|file| request.files.entry(&file).is_some()) {
        note(Note::new("left out `.spiceinit`, which is never run").remedy("compatibility", "", "sets ngspice's mode"));
    }
    origin
}

/// The cell's own name if the deck uses that, else [`ANY_CELL`].
fn cell_name(cards: &[Card], request: &Request) -> String {
    let name = request.model.cell().name().to_lowercase();
    if cards.iter().any(|card| card.callee().as_ref() == Some(&name)) { name } else { ANY_CELL.into() }
}
