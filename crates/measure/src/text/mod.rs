//! From bytes to rows of fields, and from a field to a number.

pub mod fields;
pub mod lines;
pub mod records;
pub mod stamp;
pub mod workbook;

use unicode_normalization::UnicodeNormalization;

/// Text with full-width and other variant characters as their plain forms: `（ｍＡ）` is `(mA)`, and `℃` is `°C`.
pub fn plain(text: &str) -> String {
    if text.is_ascii() {
        return text.into();
    }
    // These two would lose their meaning as a prime and a degree sign.
    text.replace('´', "'").replace('º', "°").nfkc().collect::<String>().replace('−', "-")
}
