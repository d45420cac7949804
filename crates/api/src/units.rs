//! Quantities as people type and read them.

use scspice_cell::Band;
use scspice_common::Result;
use scspice_common::units;

pub use scspice_common::units::{Unit, duration, engineering};
pub use scspice_plot::typeset;

/// Reads a quantity such as `2.5 mΩ` or `10 years`. A bare number is in SI units, or °C.
pub fn parse(text: &str, unit: Unit) -> Result<f64> {
    Ok(units::parse(text, unit)?)
}

/// Reads a band such as `10mHz..1kHz`, in Hz.
pub fn band(text: &str) -> Result<(f64, f64)> {
    let band: Band = text.parse()?;
    Ok((band.low(), band.high()))
}

/// Frequencies evenly spaced on a logarithmic axis, both ends included; up to 10,000 in each decade.
pub fn frequencies((low, high): (f64, f64), per_decade: usize) -> Result<Vec<f64>> {
    if !(1..=10_000).contains(&per_decade) {
        scspice_common::refuse!("a decade takes 1 to 10000 points");
    }
    Ok(Band::new(low, high)?.frequencies(per_decade))
}
