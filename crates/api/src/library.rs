//! SPICE libraries, and the files that go with them.

use crate::{LibraryOptions, Model};
use scspice_common::{Result, refuse};
use scspice_export::library::{bench, in_form, symbols, text};

/// One subcircuit for each of some models, and the files that go with them. Each of those takes the library's `path`
/// as seen from its own folder.
#[derive(Clone, Copy, Debug)]
pub struct Library<'a> {
    models: &'a [Model],
    options: LibraryOptions,
}

impl<'a> Library<'a> {
    /// A library of these models. Its methods write each file.
    pub fn new(models: &'a [Model], options: LibraryOptions) -> Self {
        Self { models, options }
    }

    /// The `.lib` file.
    pub fn text(&self) -> Result<String> {
        let models =
            self.models.iter().map(|model| in_form(&model.0, self.options.form)).collect::<Result<Vec<_>>>()?;
        text::render(&Vec::from_iter(&models), self.options)
    }

    /// The `.asy` file of a library of one model.
    pub fn ltspice_symbol(&self, path: &str) -> Result<String> {
        symbols::ltspice(self.only()?, self.options, path)
    }

    /// The `.kicad_sym` file.
    pub fn kicad_symbols(&self, path: &str) -> Result<String> {
        symbols::kicad(&self.lowered(), self.options, path)
    }

    /// A test deck for a library of one model. Its header gives the values to expect.
    pub fn bench(&self, path: &str) -> Result<String> {
        bench::render(&in_form(self.only()?, self.options.form)?, self.options, path)
    }

    fn only(&self) -> Result<&scspice_network::Model> {
        let [model] = self.models else { refuse!("an LTspice symbol and a test bench are for one cell") };
        Ok(&model.0)
    }

    fn lowered(&self) -> Vec<&scspice_network::Model> {
        self.models.iter().map(|model| &model.0).collect()
    }
}
