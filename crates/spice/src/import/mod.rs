//! From a subcircuit of resistors, capacitors and inductors to a cell's model.

mod laws;
mod modes;
mod shape;
mod sources;

pub use sources::without_helper_sources;

use crate::circuit::{Circuit, Element, Kind};
use crate::union_find::UnionFind;
use scspice_cell::{Law, Model};
use scspice_common::units::engineering;
use scspice_common::{Diagnostic, Note, refuse};

/// The temperatures, in °C, at which a subcircuit is read. The first is that of a law's plain value.
pub const TEMPERATURES: [f64; 5] = [25.0, -40.0, 70.0, -10.0, 50.0];

/// A subcircuit as a model.
pub struct Imported {
    /// The model.
    pub model: Model<Law>,
    /// The largest share by which a law misses its element.
    pub law_error: f64,
    /// What to blame if the impedances still differ.
    pub suspect: Option<Diagnostic>,
}

/// The model of a circuit that is given at each of the [`TEMPERATURES`]. One that scspice wrote in the circuit form keeps
/// its branches or stages even if it is linear.
pub fn model(
    circuits: &[Circuit],
    rated_voltage: f64,
    is_circuit_form: bool,
    notes: &mut Vec<Note>,
) -> Result<Imported, Diagnostic> {
    let circuit = &circuits[0];
    let mut connected = groups(circuit, &|_| true);
    if !connected.joined(circuit.pins) {
        refuse!("nothing connects the two pins");
    }
    for element in &circuit.elements {
        if element.nodes.contains(&0) && !circuit.pins.contains(&0) {
            return Err(element.refused("it goes to ground, so the network has more than two terminals"));
        } else if !connected.joined([element.nodes[0], circuit.pins[0]]) {
            return Err(element.refused("it is not connected to the pins"));
        }
    }
    let is_bypassed = |element: &&Element| {
        matches!(element.kind, Kind::Inductor(value) if value > 0.0)
            && groups(circuit, &|other| !std::ptr::eq(other, *element)).joined(circuit.pins)
    };
    let follows_temperature =
        |k: usize| circuits.iter().any(|other| other.elements[k].value(&[]) != circuit.elements[k].value(&[]));
    let varies = |&k: &usize| circuit.elements[k].reads_voltages() || follows_temperature(k);
    let varying = (0..circuit.elements.len()).find(varies).map(|k| {
        circuit.elements[k]
            .refused("a value may follow voltage or temperature only in a ladder or in parallel branches")
    });
    let bypassed = circuit.elements.iter().find(is_bypassed);
    let bypassed =
        bypassed.map(|inductor| inductor.refused("only an inductor in series with the whole network can be imported"));
    let suspect = bypassed.or(varying);
    let has_redox = circuit.elements.iter().any(|element| element.is_named("redox"));
    let needs_shape = suspect.is_some() || is_circuit_form || has_redox;
    match (needs_shape.then(|| shape::of(circuit, is_circuit_form || has_redox)).flatten(), suspect) {
        (Some(shape), suspect) => {
            let (model, law_error) = laws::model(&shape, circuits, rated_voltage, notes)?;
            Ok(Imported { model, law_error, suspect })
        }
        (None, Some(suspect)) => Err(suspect),
        (None, None) => Ok(Imported { model: modes::model(circuit, notes)?, law_error: 0.0, suspect: None }),
    }
}

fn groups(circuit: &Circuit, keep: &dyn Fn(&Element) -> bool) -> UnionFind {
    UnionFind::new(
        circuit.nodes(),
        circuit.elements.iter().filter(|element| keep(element)).map(|element| element.nodes),
    )
}

/// The resistance, in Ω, that is put in series. A cell needs a resistance, and this one makes a time constant of 1 ns, far outside any band of interest.
fn in_series_with_a_bare_capacitor(capacitance: f64, notes: &mut Vec<Note>) -> f64 {
    let resistance = 1e-9 / capacitance;
    let shown = engineering(resistance, "Ohm");
    notes.push(Note::new(format!("a capacitor lies straight across the pins, so {shown} was put in series")));
    resistance
}
