//! A factor in a heading, as in `Current x1000 (A)` or `Time (100 ms)`.
//!
//! Some people mean that the values were multiplied by it, some that they are to be, and some only label the test. So it
//! is found, never applied, and the user is asked for the unit.

use super::heading;
use crate::quantity::Quantity;
use regex_lite::Regex;
use scspice_common::units::split_number;
use std::sync::LazyLock;

/// A power of ten that multiplies or divides. Sizes such as `2x100F` and names such as `aux10` are none.
static OPERATION: LazyLock<Regex> = LazyLock::new(|| {
    let power = r"(10\^\(?[-+]?\d+\)?|1(\.0)?e[-+]?\d+|10+|0[.,]0*1)";
    let forms = [
        // `Time/10 (s)`, but not `Voltage / 10 mA`
        format!(r"[^\d ] */ *{power} *($|[()\[\]])"),
        // `I*1000`, `x1000`, `Ix1000`
        format!(r"(^|[^\d ]) *[*×·] *{power}($|[^a-z\d.])"),
        format!(r"(^|[^a-z\d ]|[^\d ] +)[iuvt]?x *{power}($|[^a-z\d.])"),
        // `1000*I`, `1000x`
        format!(r"(^|[^a-z\d.]){power} *([*×·]|x\b) *($|[^\d ])"),
        // `10^3 I`, `E-3 A`, `1/100 s`
        r"10\^|[(\[/] *e[-+]\d|(^|[(\[] *)1/10+ *[a-z]".into(),
    ];
    Regex::new(&forms.join("|")).expect("the pattern is fixed")
});

/// Whether a heading, or the entry below it in a line of units, has a factor.
pub fn is_in(quantity: Quantity, heading: &str, unit_below: &str) -> bool {
    // What follows `at` or `@` describes the test, and an instrument has allowed for its probe and its range.
    let operates = |text: &str| {
        let lower = text.to_lowercase();
        let name = lower.split('@').flat_map(|part| part.split(" at ")).next().unwrap_or("");
        OPERATION.is_match(name) && !lower.contains("probe") && !lower.contains("range")
    };
    let marked = heading::cuts(heading).into_iter().filter(|cut| cut.is_marked);
    let units: Vec<&str> = marked.map(|cut| cut.unit).chain([unit_below]).collect();
    let has_plain_unit = units.iter().any(|unit| quantity.explicit_conversion(unit, heading).is_some());
    let has_multiple = units.iter().chain([&heading]).any(|unit| is_decimal_multiple(quantity, unit));
    operates(heading) || operates(unit_below) || (has_multiple && !has_plain_unit)
}

/// Whether a text is a power of ten times a unit, as `0.1 mA` is, and not simply 1 in SI units. `2.7 V` is a label.
pub fn is_decimal_multiple(quantity: Quantity, text: &str) -> bool {
    let text = text.replace(',', ".");
    let is_power_of_ten = |(number, _): (f64, &str)| (number.log10() - number.log10().round()).abs() < 1e-9;
    split_number(&text).is_some_and(is_power_of_ten)
        && quantity.scaled_conversion(&text).is_some_and(|conversion| conversion.factor != 1.0)
}
