//! Decoding users' text, and quoting from it.

use crate::{Diagnostic, refuse};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub use crate::excerpt::excerpt;

/// The encoding of a file that starts with `bytes`: by its byte-order mark, else UTF-16 if every other byte is
/// zero, else UTF-8 if it is valid, else Latin-1.
pub fn encoding(bytes: &[u8]) -> &'static Encoding {
    if let Some((marked, _)) = Encoding::for_bom(bytes) {
        return marked;
    }
    let head = &bytes[..bytes.len().min(512)];
    let count_zeros = |first: usize| head.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    match (count_zeros(0), count_zeros(1)) {
        (0, odd) if odd * 4 > head.len() => UTF_16LE,
        (even, 0) if even * 4 > head.len() => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_err_and(|error| error.error_len().is_some()) => WINDOWS_1252,
        _ => UTF_8,
    }
}

/// Decodes a text file, and ends every line with `\n`.
pub fn decode(bytes: &[u8]) -> Result<String, Diagnostic> {
    let (text, ..) = encoding(bytes).decode(bytes);
    // DOS programs end a file with Ctrl-Z, and loggers pad one with zeros.
    let text = text.trim_end_matches(['\u{1a}', '\0']);
    if text.contains('\0') || (text.is_empty() && bytes.len() > 4) {
        refuse!("this is a binary file, not text");
    }
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// The known word most like `word`.
pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = excerpt(word).to_lowercase();
    let similarity =
        |other: &str| strsim::jaro_winkler(&word, other) + strsim::normalized_damerau_levenshtein(&word, other);
    known.into_iter().max_by(|a, b| similarity(a).total_cmp(&similarity(b)))
}

/// A valid cell name made from any text.
pub fn safe_name(text: &str) -> String {
    let safe = |character: char| if character.is_ascii_alphanumeric() || character == '-' { character } else { '_' };
    let name: String = text.chars().take(64).map(safe).collect();
    let name = name.trim_matches(['_', '-']);
    if name.is_empty() { "cell" } else { name }.to_owned()
}
