//! Numbers with a scale suffix.

use crate::Dialect;
use crate::words::unbraced;
use nom::branch::alt;
use nom::bytes::complete::{take_while, take_while1};
use nom::character::complete::{char, one_of};
use nom::combinator::{opt, recognize};
use nom::{IResult, Parser};

/// The first match counts, so `meg` and `mil` stand before `m`.
const SCALES: [(&str, f64); 11] = [
    ("meg", 1e6),
    ("mil", 25.4e-6),
    ("t", 1e12),
    ("g", 1e9),
    ("k", 1e3),
    ("m", 1e-3),
    ("u", 1e-6),
    ("\u{b5}", 1e-6),
    ("n", 1e-9),
    ("p", 1e-12),
    ("f", 1e-15),
];

/// The Greek letter, which looks like the micro sign and is another character.
pub(crate) const GREEK_MU: char = '\u{3bc}';

/// A number with its suffix.
#[derive(Clone, Debug, PartialEq)]
pub struct Literal {
    /// The value as the dialect reads it, with the suffix applied.
    pub value: f64,
    /// The letters after the digits, as written.
    pub suffix: String,
    /// Whether digits follow the suffix, as in `4k7`.
    pub has_infix: bool,
}

impl Literal {
    /// Whether it is a number of amperes with no prefix, such as `2A`, which newer versions of ngspice take for atto.
    pub(crate) fn is_in_amperes(&self) -> bool {
        self.suffix.starts_with(['a', 'A']) && self.value != 0.0
    }
}

/// Reads an unsigned number such as `1.5E-3`, `25mOhm` or `4k7` from the start of a text.
pub fn literal(input: &str, dialect: Dialect) -> IResult<&str, Literal> {
    // nom 8.0's `digit0` loses its position at the end of the input, which cuts `2.7` to `2.` under `recognize`.
    let digit0 = |input| take_while(|c: char| c.is_ascii_digit())(input);
    let digit1 = |input| take_while1(|c: char| c.is_ascii_digit())(input);
    let mantissa = alt((recognize((digit1, opt((char('.'), digit0)))), recognize((char('.'), digit1))));
    let digits = recognize((mantissa, opt((one_of("eE"), opt(one_of("+-")), digit1))));
    let (rest, (digits, suffix, decimals)) = (digits, take_while(char::is_alphabetic), digit0).parse(input)?;
    let unscaled: f64 = match format!("{digits}.{decimals}").parse() {
        Ok(with_decimals) if dialect.rules().reads_infix_suffix => with_decimals,
        _ => digits.parse().unwrap_or(f64::NAN),
    };
    let value = unscaled * scale(suffix, dialect);
    Ok((rest, Literal { value, suffix: suffix.to_owned(), has_infix: !decimals.is_empty() }))
}

/// The number, if a text is one unsigned number and nothing else.
pub(crate) fn whole_literal(text: &str, dialect: Dialect) -> Option<Literal> {
    match literal(text, dialect) {
        Ok(("", number)) => Some(number),
        _ => None,
    }
}

/// Whether a text is the number 0, with or without braces.
pub(crate) fn is_zero(text: &str, dialect: Dialect) -> bool {
    whole_literal(unbraced(text), dialect).is_some_and(|number| number.value == 0.0)
}

/// The factor that a suffix stands for. Letters that are no scale, such as a unit's, count as 1.
fn scale(suffix: &str, dialect: Dialect) -> f64 {
    let suffix = suffix.to_lowercase();
    if dialect.rules().reads_greek_mu && suffix.starts_with(GREEK_MU) {
        return 1e-6;
    }
    SCALES.into_iter().find(|(prefix, _)| suffix.starts_with(prefix)).map_or(1.0, |(_, factor)| factor)
}
