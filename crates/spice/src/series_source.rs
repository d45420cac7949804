//! The equation of a voltage source in series with a large capacitor, in a form that ngspice solves well.
//!
//! Given v = e, ngspice finds the source's current from the capacitor's node. That is C·Δv/Δt, which in a short step is
//! mostly rounding, so the run stalls. Given v = 2·e − v, which says the same, it takes the current from the other node.
//!
//! That is for a capacitor on the minus pin. For those of a chain in series, the doubled form spoils an AC sweep.

use crate::Dialect;
use crate::expression::Expression;

/// The right side of v = 2·e − v, for a source of `voltage` e between two nodes.
pub fn doubled(voltage: &str, [plus, minus]: [&str; 2]) -> String {
    format!("2*({voltage})-V({plus},{minus})")
}

/// The voltage e, if a text is what [`doubled`] made of it.
pub fn halved(text: &str, [plus, minus]: [&str; 2]) -> Option<String> {
    let text = text.replace(char::is_whitespace, "").to_lowercase();
    let voltage = text.strip_prefix("2*(")?.strip_suffix(&format!(")-v({plus},{minus})").to_lowercase())?;
    Expression::parse(voltage, Dialect::Ngspice).is_ok().then(|| voltage.to_owned())
}
