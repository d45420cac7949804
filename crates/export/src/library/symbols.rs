//! Schematic symbols.

use super::LibraryOptions;
use askama::Template;
use scspice_cell::caveats;
use scspice_common::Result;
use scspice_network::Model;

#[derive(Template)]
#[template(path = "symbol.asy", escape = "none")]
struct Symbol<'a> {
    name: &'a str,
    library: &'a str,
    parameters: &'static str,
    rating: String,
    thermal_pin: bool,
}

#[derive(Template)]
#[template(path = "symbols.kicad_sym", escape = "none")]
struct KicadLibrary<'a> {
    symbols: Vec<Symbol<'a>>,
}

fn symbol<'a>(model: &'a Model, options: LibraryOptions, library: &'a str) -> Symbol<'a> {
    let parameters = if options.initial { "V0=0 CSCALE=1 RSCALE=1" } else { "CSCALE=1 RSCALE=1" };
    Symbol {
        name: model.cell().name(),
        library,
        parameters,
        thermal_pin: options.thermal_pin,
        rating: caveats::rating(&model.whole_cell()),
    }
}

/// The `.asy` file of a model in the `library` at that path.
pub fn ltspice(model: &Model, options: LibraryOptions, library: &str) -> Result<String> {
    symbol(model, options, super::quotable(library)?).render().map_err(scspice_common::Error::rendering)
}

/// The `.kicad_sym` file of the models in the `library` at that path.
pub fn kicad(models: &[&Model], options: LibraryOptions, library: &str) -> Result<String> {
    let library = super::quotable(library)?;
    KicadLibrary { symbols: models.iter().map(|model| symbol(model, options, library)).collect() }
        .render()
        .map_err(scspice_common::Error::rendering)
}
