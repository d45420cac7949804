//! Tests and small edits on the words of a statement.

/// Whether `text` starts with a lower-case ASCII word, in any case.
pub(crate) fn starts_with_word(text: &str, word: &str) -> bool {
    text.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
}

/// Whether a word is a keyword, alone or with its arguments attached, as in `PWL(0 0 1 1)`.
pub(crate) fn is_keyword(word: &str, keyword: &str) -> bool {
    starts_with_word(word, keyword) && word[keyword.len()..].chars().next().is_none_or(|next| "({".contains(next))
}

/// Whether a word is one of LTspice's that stand alone among an element's parameters.
pub(crate) fn is_flag(word: &str) -> bool {
    ["noiseless", "nojacob", "load", "load2"].iter().any(|flag| word.eq_ignore_ascii_case(flag))
}

/// An expression without the braces or quotes round it.
pub fn unbraced(text: &str) -> &str {
    let inside = |open: char, close: char| {
        text.strip_prefix(open)?.strip_suffix(close).filter(|inner| !inner.contains([open, close]))
    };
    inside('{', '}').or(inside('\'', '\'')).unwrap_or(text)
}
