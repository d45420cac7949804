//! The library under test.

use crate::Request;
use crate::sanitize::{refuse_commands, without_scripts};
use scspice_common::Note;
use scspice_common::Result;
use scspice_export::library::{LibraryOptions, origin, text};
use scspice_network::Model;
use scspice_network::equations::Parameter;
use scspice_spice::Dialect;
use scspice_spice::hierarchy::Hierarchy;
use scspice_spice::translate::{self, Changes, Purpose};
use scspice_spice::{Card, FileRole, Netlist, NoFiles};

pub struct LibraryUnderTest {
    pub cards: Vec<Card>,
    /// The name of its subcircuit.
    pub name: String,
    parameters: Vec<String>,
    pub is_from_user: bool,
    pub has_thermal_pin: bool,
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
    pub fn fresh(model: &Model) -> Result<Self> {
        let text = text::render(&[&model.renamed("scspice_model")?], LibraryOptions::new(Dialect::Ngspice))?;
        let cards = Netlist::parse(&NoFiles, &text, "library", FileRole::DeckOrLibrary)?.cards;
        Ok(Self { is_from_user: false, ..Self::within(cards, "scspice_model", model)? })
    }

    /// A part of a user's library.
    pub fn from_user(netlist: &Netlist, part: &str, request: &Request, note: &mut dyn FnMut(Note)) -> Result<Self> {
        let (origin, mut changes) = (origin(netlist, request.dialect), Changes::default());
        let name = translate::plain_name(&part.to_lowercase());
        let cards = translate::respelled(without_scripts(netlist, note), origin, &mut changes);
        let mut library = Self::within(translate::only_used(&cards, Some(&name), &[])?, &name, request.model)?;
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
        library.cards = translate::translate(&library.cards, origin, Purpose::Simulation, request.files, &mut changes)?;
        refuse_commands(&library.cards)?;
        changes.notes().for_each(note);
        Ok(library)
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
        Ok(Self {
            name: name.to_owned(),
            parameters,
            is_from_user: true,
            has_thermal_pin: definition.has_thermal_pin(),
            start_method,
            cards,
        })
    }

    pub fn has(&self, parameter: Parameter) -> bool {
        self.parameters.iter().any(|name| name.eq_ignore_ascii_case(parameter.name()))
    }
}
