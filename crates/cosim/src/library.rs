//! The library under test.

use crate::Request;
use crate::circuit_form::{with_charges_as_sources, with_equations_doubled};
use crate::sanitize::{refuse_commands, without_scripts};
use scspice_common::Note;
use scspice_common::Result;
use scspice_export::library::{Form, LibraryOptions, origin, text};
use scspice_network::Model;
use scspice_network::equations::Parameter;
use scspice_spice::Dialect;
use scspice_spice::hierarchy::{Hierarchy, is_ground};
use scspice_spice::translate::{self, Changes, Purpose, holding_source, unbraced};
use scspice_spice::{Card, FileRole, Netlist, NoFiles};

pub struct LibraryUnderTest {
    pub cards: Vec<Card>,
    /// The name of its subcircuit.
    pub name: String,
    parameters: Vec<String>,
    pub is_from_user: bool,
    pub has_thermal_pin: bool,
    /// Whether it has `V0` and yet capacitors that are not tied to ground, as the circuit form does.
    pub is_a_circuit: bool,
    pub start_method: StartMethod,
}

/// How a library is given its initial voltage.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum StartMethod {
    ByParameter,
    /// It starts empty behind a source of that voltage, which is right for a linear cell.
    BehindASource,
    /// Each of its nodes is set to what it has once settled there.
    ByNodes,
}

impl LibraryUnderTest {
    pub fn fresh(model: &Model, form: Form) -> Result<Self> {
        let mut options = LibraryOptions::new(Dialect::Ngspice);
        options.form = form;
        let text = text::render(&[&model.renamed("scspice_model")?], options)
            .map_err(|error| error.reworded(|message| message.replace("scspice_model", model.cell().name())))?;
        let cards = Netlist::parse(&NoFiles, &text, "library", FileRole::DeckOrLibrary)?.cards;
        Ok(Self { is_from_user: false, ..Self::within(cards, "scspice_model", model)?.with_every_start_held() })
    }

    /// A part of a user's library.
    pub fn from_user(netlist: &Netlist, part: &str, request: &Request, note: &mut dyn FnMut(Note)) -> Result<Self> {
        let (origin, mut changes) = (origin(netlist, request.dialect), Changes::default());
        let name = translate::plain_name(&part.to_lowercase());
        let cards = translate::respelled(without_scripts(netlist, note), origin, &mut changes);
        let mut library = Self::within(translate::only_used(&cards, Some(&name), &[])?, &name, &request.model)?;
        translate::require_definitions(&library.cards, netlist, &[])?;
        if library.start_method != StartMethod::ByParameter {
            library.cards.retain(|card| card.name != ".ic");
            for card in library.cards.iter_mut().filter(|card| "cl".contains(card.letter()) && card.get("ic").is_some())
            {
                changes.note(card, "the library's own `IC=` gives way to the start of the test");
                let others = card
                    .assignments
                    .iter()
                    .filter(|(key, _)| key != "ic")
                    .map(|(key, value)| format!(" {key}={value}"));
                *card =
                    card.with_text(format!("{} {}{}", card.label(), card.words.join(" "), others.collect::<String>()));
            }
        }
        if library.is_a_circuit {
            library.cards = with_charges_as_sources(library.cards, request.model.nominal().capacitance);
        }
        library.cards = translate::translate(&library.cards, origin, Purpose::Simulation, request.files, &mut changes)?;
        refuse_commands(&library.cards)?;
        changes.notes().for_each(note);
        if library.is_a_circuit {
            library.cards = with_equations_doubled(library.cards);
        }
        Ok(if origin.dialect.rules().holds_element_ic { library } else { library.with_every_start_held() })
    }

    /// Adds a source that holds the `IC=` of each capacitor of a circuit that no `.ic` can reach.
    fn with_every_start_held(mut self) -> Self {
        if !self.is_a_circuit {
            return self;
        }
        let conditions = self.cards.iter().filter(|card| card.name == ".ic").flat_map(|card| &card.assignments);
        let held_nodes = Vec::from_iter(conditions.map(|(key, _)| key.clone()));
        let with_holder = |card: Card| {
            let holder = match (card.letter(), &card.bare_words()[..], card.get("ic")) {
                ('c', [plus, minus, ..], Some(start)) if !held_nodes.contains(&format!("v({plus})")) => {
                    Some(card.with_text(holding_source(&card.name, [plus, minus], unbraced(start))))
                }
                _ => None,
            };
            [Some(card), holder].into_iter().flatten()
        };
        self.cards = self.cards.into_iter().flat_map(with_holder).collect();
        self
    }

    fn within(cards: Vec<Card>, name: &str, model: &Model) -> Result<Self> {
        let hierarchy = Hierarchy::new(&cards, Dialect::Ngspice)?;
        let definition = &hierarchy.definitions[hierarchy.part(Some(name))?];
        let parameters: Vec<String> = definition.parameters().iter().map(|(key, _)| key.clone()).collect();
        let start_method = match (
            parameters.iter().any(|name| name.eq_ignore_ascii_case(Parameter::InitialVoltage.name())),
            model.cell().follows_voltage(),
        ) {
            (true, _) => StartMethod::ByParameter,
            (false, false) => StartMethod::BehindASource,
            (false, true) => StartMethod::ByNodes,
        };
        let floats =
            |card: &Card| card.letter() == 'c' && !card.bare_words().iter().take(2).any(|node| is_ground(node));
        Ok(Self {
            is_a_circuit: start_method == StartMethod::ByParameter && cards.iter().any(floats),
            name: name.to_owned(),
            parameters,
            is_from_user: true,
            has_thermal_pin: definition.has_thermal_pin(),
            start_method,
            cards,
        })
    }

    pub fn has_sections(&self) -> bool {
        self.cards.iter().any(|card| card.name.ends_with("bend1"))
    }

    pub fn has(&self, parameter: Parameter) -> bool {
        self.parameters.iter().any(|name| name.eq_ignore_ascii_case(parameter.name()))
    }
}
