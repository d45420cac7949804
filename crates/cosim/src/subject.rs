//! The library under test.

use crate::screen::{refuse_commands, screened};
use scspice_common::Note;
use scspice_common::Result;
use scspice_export::library::{self, LibraryOptions};
use scspice_network::Model;
use scspice_network::equations::Parameter;
use scspice_spice::Dialect;
use scspice_spice::hierarchy::Hierarchy;
use scspice_spice::translate::{self, Changes, Purpose};
use scspice_spice::{Card, Netlist, Reading};

pub struct Subject {
    pub cards: Vec<Card>,
    /// Of its subcircuit.
    pub name: String,
    parameters: Vec<String>,
    pub is_users: bool,
    pub has_thermal_pin: bool,
    pub starting: Starting,
}

/// How a library is given its initial voltage.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Starting {
    ByParameter,
    /// It starts empty behind a source of that voltage, which is right for a linear cell.
    BehindASource,
    /// Each of its nodes is set to what it has once settled there.
    ByNodes,
}

impl Subject {
    pub fn fresh(model: &Model) -> Result<Self> {
        let text = library::text::render(&[&model.renamed("scspice_model")?], LibraryOptions::new(Dialect::Ngspice))?;
        let cards = Netlist::parse(&text, "library", Reading::DeckOrLibrary)?.cards;
        Ok(Self { is_users: false, ..Self::within(cards, "scspice_model", model)? })
    }

    /// A part of a user's library.
    pub fn users(
        netlist: &Netlist,
        part: &str,
        model: &Model,
        dialect: Option<Dialect>,
        note: &mut dyn FnMut(Note),
    ) -> Result<Self> {
        let (origin, mut changes) = (library::origin(netlist, dialect), Changes::default());
        let name = translate::plain_name(&part.to_lowercase());
        let cards = translate::respelled(screened(netlist, note), origin, &mut changes);
        let mut subject = Self::within(translate::only_used(&cards, Some(&name), &[])?, &name, model)?;
        translate::needed(&subject.cards, netlist, &[])?;
        if subject.starting != Starting::ByParameter {
            subject.cards.retain(|card| card.name != ".ic");
            for card in subject.cards.iter_mut().filter(|card| "cl".contains(card.letter()) && card.get("ic").is_some())
            {
                changes.note(card, "the library's own `IC=` gives way to the start of the test");
                let others =
                    card.assignments.iter().filter(|own| own.0 != "ic").map(|(key, value)| format!(" {key}={value}"));
                *card =
                    card.with_text(format!("{} {}{}", card.label(), card.words.join(" "), others.collect::<String>()));
            }
        }
        subject.cards = translate::translate(&subject.cards, origin, Purpose::Running, &mut changes)?;
        refuse_commands(&subject.cards)?;
        changes.notes().for_each(note);
        Ok(subject)
    }

    fn within(cards: Vec<Card>, name: &str, model: &Model) -> Result<Self> {
        let hierarchy = Hierarchy::new(&cards, Dialect::Ngspice)?;
        let definition = &hierarchy.definitions[hierarchy.part(Some(name))?];
        let parameters: Vec<String> = definition.parameters().iter().map(|(key, _)| key.clone()).collect();
        let starting = match (
            parameters.iter().any(|own| own.eq_ignore_ascii_case(Parameter::Start.name())),
            model.cell().follows_voltage(),
        ) {
            (true, _) => Starting::ByParameter,
            (false, false) => Starting::BehindASource,
            (false, true) => Starting::ByNodes,
        };
        Ok(Self {
            name: name.to_owned(),
            parameters,
            is_users: true,
            has_thermal_pin: definition.has_thermal_pin(),
            starting,
            cards,
        })
    }

    pub fn has(&self, parameter: Parameter) -> bool {
        self.parameters.iter().any(|own| own.eq_ignore_ascii_case(parameter.name()))
    }
}
