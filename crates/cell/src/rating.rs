//! What a data sheet guarantees.

use scspice_common::{Diagnostic, refuse};

/// What a data sheet guarantees, as a cell file keeps it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rating {
    /// The rated capacitance, in F.
    pub capacitance: f64,
    /// The lowest and highest fraction by which the capacitance may differ from its rating.
    pub capacitance_tolerance: Option<[f64; 2]>,
    /// The ESR at DC, in Ω.
    pub esr: f64,
}

impl Rating {
    pub(crate) fn checked(self) -> Result<Self, Diagnostic> {
        if ![self.capacitance, self.esr].iter().all(|figure| (1e-15..=1e18).contains(figure)) {
            refuse!("a data sheet's capacitance and ESR lie between 1e-15 and 1e18");
        }
        if let Some([low, high]) = self.capacitance_tolerance
            && !((-0.9..=0.0).contains(&low) && (0.0..=3.0).contains(&high))
        {
            refuse!("a tolerance runs from between -90 % and 0 to between 0 and 300 %, such as -10%..30%");
        }
        Ok(self)
    }
}
