//! The simulators whose SPICE differs.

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
    /// The name of the circuit's temperature in an expression.
    pub(crate) fn temperature(self) -> &'static str {
        if self == Self::Ngspice { "temper" } else { "temp" }
    }
}

impl FromStr for Dialect {
    type Err = Diagnostic;

    fn from_str(text: &str) -> Result<Self, Diagnostic> {
        let known =
            [Self::Ngspice, Self::Ltspice, Self::Pspice].into_iter().find(|d| d.to_string().eq_ignore_ascii_case(text));
        known.ok_or_else(|| Diagnostic::new("the dialects are ngspice, ltspice and pspice"))
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Ngspice => "ngspice",
            Self::Ltspice => "LTspice",
            Self::Pspice => "PSpice",
        })
    }
}
