//! The simulators whose SPICE differs.

mod ltspice;
mod ngspice;
mod pspice;
pub mod rules;

use rules::Rules;
use scspice_common::Diagnostic;
use std::{fmt, str::FromStr};

/// A simulator's flavour of SPICE.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// ngspice in its default mode, also inside KiCad.
    #[default]
    Ngspice,
    /// LTspice.
    Ltspice,
    /// PSpice.
    Pspice,
}

impl Dialect {
    /// Every dialect. A netlist that bears the marks of two is taken to be in the earlier one.
    #[doc(hidden)]
    pub const ALL: [Self; 3] = [Self::Ngspice, Self::Ltspice, Self::Pspice];

    /// How the simulator reads a netlist.
    #[doc(hidden)]
    pub fn rules(self) -> &'static Rules {
        match self {
            Self::Ngspice => &ngspice::RULES,
            Self::Ltspice => &ltspice::RULES,
            Self::Pspice => &pspice::RULES,
        }
    }
}

impl FromStr for Dialect {
    type Err = Diagnostic;

    fn from_str(text: &str) -> Result<Self, Diagnostic> {
        let known = Self::ALL.into_iter().find(|dialect| dialect.rules().name.eq_ignore_ascii_case(text));
        known.ok_or_else(|| Diagnostic::new("the dialects are ngspice, ltspice and pspice"))
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.rules().name)
    }
}
