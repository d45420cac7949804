//! A SPICE library or deck that someone else wrote.

use crate::disk::Disk;
use crate::memory::Memory;
use crate::{Cell, Dialect, Finding, ImportOptions, Note, Options};
use scspice_common::Result;
use scspice_common::{refuse, text};
use scspice_export::library::{self, import};
use scspice_spice::hierarchy::Hierarchy;
use scspice_spice::{FileRole, Files, check};
use std::path::Path;

/// A SPICE library or deck, with all that it includes.
///
/// ```
/// # use scspice_api as scspice;
/// use scspice::{Dialect, ImportOptions, Netlist, Severity};
///
/// let library = Netlist::parse("* a part\n.subckt part p n\nC1 p n 5 Rser=40m\n.ends")?;
/// assert!(library.check(Dialect::Ltspice, &[])?.is_empty());
/// assert_eq!(library.check(Dialect::Pspice, &[])?[0].severity, Severity::Error);
/// let (cell, _notes) = library.import(&ImportOptions::default())?;
/// assert!((cell.impedance(1e3, 1.0, 25.0).0 - 0.04).abs() < 1e-9);
/// # Ok::<(), scspice::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Netlist(pub(crate) scspice_spice::Netlist, Option<Memory>);

impl Netlist {
    /// Reads a file in UTF-8, UTF-16 or Latin-1.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self(scspice_spice::Netlist::read(&Disk, path.as_ref(), FileRole::DeckOrLibrary)?, None))
    }

    /// Reads text. Includes are looked for in the working directory.
    pub fn parse(text: &str) -> Result<Self> {
        let text = text::decode(text.as_bytes())?;
        Ok(Self(scspice_spice::Netlist::parse(&Disk, &text, "netlist", FileRole::DeckOrLibrary)?, None))
    }

    /// Reads the file `name` from among `files`, each a name and its content. Includes are looked for among those too,
    /// as if all were in one folder, and the disk is never read.
    pub fn among(name: &str, files: &[(&str, &[u8])]) -> Result<Self> {
        let memory = Memory::new(files);
        Ok(Self(scspice_spice::Netlist::read(&memory, Path::new(name), FileRole::DeckOrLibrary)?, Some(memory)))
    }

    /// The names of the subcircuits that no other one uses, which are the parts of a vendor's library.
    pub fn parts(&self) -> Result<Vec<String>> {
        let hierarchy = Hierarchy::new(&self.0.cards, Dialect::Ngspice)?;
        Ok(hierarchy.parts().into_iter().map(|part| hierarchy.definitions[part].label().to_owned()).collect())
    }

    /// Every file that was read.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.0.files.iter().map(AsRef::as_ref)
    }

    /// What a simulator would refuse or read otherwise than it seems, by file and line, but for the rules in `allowed`.
    pub fn check(&self, dialect: Dialect, allowed: &[&str]) -> Result<Vec<Finding>> {
        if let Some(unknown) = allowed.iter().find(|rule| !check::RULES.contains(rule)) {
            let nearest = text::nearest(unknown, check::RULES).unwrap_or_default();
            refuse!("there is no rule `{}`; the nearest is `{nearest}`", text::excerpt(unknown));
        } else if self.0.cards.is_empty() && self.0.scripts.is_empty() && self.0.missing.is_empty() {
            refuse!("{} holds no SPICE statement", library::name(&self.0));
        }
        Ok(check::check(&self.0, dialect)?.into_iter().filter(|found| !allowed.contains(&found.rule)).collect())
    }

    /// The cell with a subcircuit's impedance, and what was assumed.
    pub fn import(&self, options: &ImportOptions) -> Result<(Cell, Vec<Note>)> {
        let (part, mut notes) = (library::part(&self.0, options.subcircuit.as_deref(), "")?, Vec::new());
        let files: &dyn Files = match &self.1 {
            Some(memory) => memory,
            None => &Disk,
        };
        Ok((Cell(import::import(files, &self.0, &part, options, &mut notes)?), notes))
    }

    /// The options with which a part of a library from scspice was made, and the default ones for any other. The
    /// part is chosen as by [`Cosim::library`](crate::Cosim::library).
    pub fn options(&self, subcircuit: Option<&str>, cell: &Cell) -> Result<Options> {
        let record = library::record::read(&self.0, &library::part(&self.0, subcircuit, cell.name())?);
        Ok(record.map_or_else(Options::default, |record| record.options()))
    }
}
