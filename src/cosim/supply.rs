//! What is put into a deck in the cell's place.

use super::Cosim;
use super::deck::Deck;
use super::screen::runnable;
use crate::error::Result;
use crate::library::{self, Style, record};
use crate::{Dialect, Model};
use scspice_cell::refuse;
use scspice_ngspice::{Job, LiveCell};
use scspice_spice::hierarchy::Hierarchy;
use scspice_spice::write::number;
use scspice_spice::{Card, Netlist, Reading};
use std::path::Path;

/// The subcircuit that every instance is turned to. It measures the cell inside it.
pub const SOCKET: &str = "scspice_socket";
/// Its parameters, with their defaults.
pub const PARAMETERS: [(&str, f64); 5] =
    [("v0", 0.0), ("cscale", 1.0), ("rscale", 1.0), ("leakscale", 1.0), ("vredox", 0.0)];

/// The library under test.
#[derive(Clone)]
pub struct Subject {
    pub cards: Vec<Card>,
    name: String,
    parameters: Vec<String>,
    pub is_users: bool,
}

impl Subject {
    pub(super) fn fresh(model: &Model) -> Result<Self> {
        let mut renamed = model.clone();
        renamed.cell = model.cell.renamed("scspice_model")?;
        let text = library::render(&[renamed], Style { dialect: Dialect::Ngspice, initial: true })?;
        Self::within(Netlist::parse(&text, "library", Reading::DeckOrLibrary)?.cards, Some("scspice_model"), false)
    }

    /// A user's library, and the record it carries of how it was made.
    pub fn load(
        path: &Path,
        subcircuit: Option<&str>,
        cell_name: &str,
        note: &mut dyn FnMut(String),
    ) -> Result<(Self, Option<record::Record>)> {
        let netlist = Netlist::read(path, Reading::DeckOrLibrary)?;
        let mut cards = runnable(&netlist, note)?;
        for card in cards
            .iter_mut()
            .filter(|card| card.letter() == 'l' && card.get("rser") == Some("0") && card.assignments.len() == 1)
        {
            note(format!("{}: dropped LTspice's `Rser=0`, which ngspice rejects", card.label()));
            *card = Card::new(format!("{} {}", card.label(), card.words.join(" ")), card.line.clone());
        }
        let has_own = cards.iter().any(|card| {
            card.name == ".subckt" && card.words.first().is_some_and(|name| name.eq_ignore_ascii_case(cell_name))
        });
        let subject = Self::within(cards, subcircuit.or(has_own.then_some(cell_name)), true)
            .map_err(|error| error.map(|message| format!("{}: {message}", path.display())))?;
        let record = record::read(&netlist, &subject.name);
        Ok((subject, record))
    }

    fn within(cards: Vec<Card>, name: Option<&str>, is_users: bool) -> Result<Self> {
        let hierarchy = Hierarchy::new(&cards, Dialect::Ngspice)?;
        let definition = &hierarchy.definitions[hierarchy.part(name)?];
        let (name, parameters) =
            (definition.name.clone(), definition.parameters().iter().map(|(key, _)| key.clone()).collect());
        // Of a file that is a whole deck, only the definitions are wanted.
        let is_kept = |(k, card): &(usize, &Card)| {
            [".param", ".func", ".model"].contains(&card.name.as_str())
                || hierarchy
                    .definitions
                    .iter()
                    .flat_map(|definition| &definition.extent)
                    .any(|extent| extent.contains(k))
        };
        Ok(Self {
            cards: cards.iter().enumerate().filter(is_kept).map(|(_, card)| card.clone()).collect(),
            name,
            parameters,
            is_users,
        })
    }

    pub fn has(&self, parameter: &str) -> bool {
        self.parameters.iter().any(|own| own == parameter)
    }

    /// A library with no `V0` starts empty behind a source of that voltage, which is right for a linear cell only.
    pub fn check_start(&self, model: &Model) -> Result<()> {
        if !self.has("v0") && model.cell.follows_voltage() {
            refuse!(
                "the library has no parameter V0, which a cell that follows its voltage needs to be started; emit it \
                 without --no-initial"
            );
        }
        Ok(())
    }

    fn socket(&self) -> Vec<String> {
        let passed =
            PARAMETERS.iter().filter(|parameter| self.has(parameter.0)).map(|(name, _)| format!(" {name}={{{name}}}"));
        let offset = if self.has("v0") { "0" } else { "{v0}" };
        vec![format!("Vsense p a {offset}"), format!("Xcell a n {}{}", self.name, passed.collect::<String>())]
    }
}

/// The cell as v = emf + resistance·i, both from the native solver.
///
/// The product is in ngspice's own matrix, so each step is implicit. The capacitor only mirrors the charge, so that
/// ngspice's step control sees the cell.
fn live_socket(model: &Model) -> Vec<String> {
    let network = model.whole_network();
    let middle = network.span.at(0.5);
    let inner = if network.inductance > 0.0 { "b" } else { "a" };
    let inductor = (network.inductance > 0.0).then(|| format!("Ls a b {}", number(network.inductance)));
    let lines = [
        "Vsense p a 0".into(),
        format!("Bcell {inner} n V=V(emf)+V(resistance)*I(Vsense)"),
        "Iemf 0 emf external".into(),
        "Remf emf 0 1".into(),
        "Iresistance 0 resistance external".into(),
        "Rresistance resistance 0 1".into(),
        format!("Fmirror 0 mirror Vsense {{{}/cscale}}", number(1.0 / network.capacitance(middle))),
        "Cmirror mirror 0 1 IC={v0}".into(),
        ".ic V(mirror)={v0}".into(),
    ];
    lines.into_iter().chain(inductor).collect()
}

/// The job for a deck, with a library or else live. Its rows hold the time, each cell's voltage and current, and the
/// probes.
pub(super) fn job(deck: &Deck, cosim: &Cosim, subject: Option<&Subject>) -> Job {
    let defaults: String = PARAMETERS.iter().map(|(name, default)| format!(" {name}={default}")).collect();
    let mut lines = vec!["scspice co-simulation".to_owned()];
    lines.extend(
        deck.cards.iter().chain(subject.iter().flat_map(|subject| &subject.cards)).map(|card| card.text.clone()),
    );
    lines.extend([format!(".subckt {SOCKET} p n params:{defaults}"), "Evoltage scspice_voltage 0 p n 1".into()]);
    lines.extend(subject.map_or_else(|| live_socket(cosim.model), Subject::socket));
    lines.extend([".ends".into(), ".end".into()]);
    let measured = deck
        .cells
        .iter()
        .flat_map(|cell| [format!("{}.scspice_voltage", cell.path), format!("v.{}.vsense#branch", cell.path)]);
    let live = deck.cells.iter().enumerate().filter(|_| subject.is_none()).map(|(k, cell)| LiveCell {
        network: cell.network.clone(),
        bank: cosim.model.bank,
        start: cell.start,
        emf_source: format!("i.{}.iemf", cell.path),
        resistance_source: format!("i.{}.iresistance", cell.path),
        current_column: 2 + 2 * k,
    });
    Job {
        deck: lines,
        vectors: measured.chain(deck.probes.iter().map(|probe| probe.vector.clone())).collect(),
        stop: deck.stop,
        cells: live.collect(),
        controlled: false,
        // Includes are in place by now, so the mode must cover the whole deck.
        compatibility: cosim.compatibility.as_ref().map(|mode| format!("{}a", mode.trim_end_matches('a'))),
        input_folder: deck.folder.clone(),
    }
}
