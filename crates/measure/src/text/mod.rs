//! From bytes to rows of fields, and from a field to a number.

pub mod fields;
pub mod lines;
mod ods;
pub mod records;
pub mod timestamp;
pub mod workbook;

use unicode_normalization::UnicodeNormalization;

/// Text with full-width and other variant characters as their plain forms: `（ｍＡ）` is `(mA)`, and `℃` is `°C`.
pub fn normalize_unicode(text: &str) -> String {
    if text.is_ascii() {
        return text.into();
    }
    // These would lose their meaning as a prime, a degree sign and a power of ten.
    let mut text = text.replace('´', "'").replace('º', "°");
    for raised in "⁻⁺¹²³⁴⁵⁶⁷⁸⁹".chars() {
        if text.contains(raised) {
            text = text.replace(&format!("10{raised}"), &format!("10^{raised}"));
        }
    }
    text.nfkc().collect::<String>().replace('−', "-")
}
