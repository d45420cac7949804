//! Where a deck comes from: a file, text, or `netlists/`.

use scspice_common::{Diagnostic, refuse};
use scspice_network::Model;
use scspice_spice::write::number;
use scspice_spice::{Entry, FileRole, Files, Netlist, NoFiles};
use std::path::{Path, PathBuf};

const BUILT_IN: [(&str, &str); 7] = [
    ("buck", include_str!("../netlists/buck.cir")),
    ("boost", include_str!("../netlists/boost.cir")),
    ("half-bridge", include_str!("../netlists/half-bridge.cir")),
    ("divider", include_str!("../netlists/divider.cir")),
    ("sync-buck", include_str!("../netlists/sync-buck.cir")),
    ("cycle", include_str!("../netlists/cycle.cir")),
    ("ac", include_str!("../netlists/ac.cir")),
];

/// What runs when no circuit is named.
pub const CHECKS: [&str; 3] = ["sync-buck", "cycle", "ac"];

pub struct DeckSource {
    pub name: String,
    pub netlist: Netlist,
    pub is_built_in: bool,
    pub is_sweep: bool,
    pub folder: Option<PathBuf>,
}

pub fn load(files: &dyn Files, file_or_name: &Path, model: &Model) -> Result<DeckSource, Diagnostic> {
    let name = file_or_name.to_string_lossy().into_owned();
    if files.entry(file_or_name).is_none_or(|entry| entry == Entry::Folder) {
        return built_in(&name, model);
    }
    let folder = std::path::absolute(file_or_name).ok().and_then(|path| path.parent().map(Path::to_owned));
    Ok(DeckSource {
        name,
        netlist: Netlist::read(files, file_or_name, FileRole::Deck)?,
        is_built_in: false,
        is_sweep: false,
        folder,
    })
}

pub fn from_text(files: &dyn Files, text: &str) -> Result<DeckSource, Diagnostic> {
    let netlist = Netlist::parse(files, &scspice_common::text::decode(text.as_bytes())?, "deck", FileRole::Deck)?;
    Ok(DeckSource { name: "deck".into(), netlist, is_built_in: false, is_sweep: false, folder: None })
}

/// A built-in circuit, sized to the model.
pub fn built_in(name: &str, model: &Model) -> Result<DeckSource, Diagnostic> {
    let Some((_, text)) = BUILT_IN.iter().find(|circuit| circuit.0 == name) else {
        refuse!(
            "`{name}` is neither a file nor a built-in circuit; those are {}",
            BUILT_IN.map(|circuit| circuit.0).join(", ")
        )
    };
    let (nominal, band) = (model.nominal(), model.request().band);
    let sized = |line: &str| match line.split('=').next() {
        Some(".param VRATED") => format!(
            ".param VRATED={} CAP={} ESR={}\n",
            number(nominal.rated_voltage),
            number(nominal.capacitance),
            number(nominal.resistance)
        ),
        Some(".param FLOW") => {
            format!(".param FLOW={} FHIGH={}\n", number(band.low()), number(band.high().max(10.0 * band.low())))
        }
        _ => format!("{line}\n"),
    };
    let netlist = Netlist::parse(
        &NoFiles,
        &text.lines().map(sized).collect::<String>(),
        &format!("netlists/{name}.cir"),
        FileRole::Deck,
    )?;
    Ok(DeckSource { name: name.into(), netlist, is_built_in: true, is_sweep: name == "ac", folder: None })
}
