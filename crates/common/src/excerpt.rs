//! Quoting from a user's text in a message.

const MAX_CHARACTERS: usize = 160;

/// The start of a text, safe to show on one line of a terminal.
pub fn excerpt(text: &str) -> String {
    let printable = |character: char| if character.is_control() { ' ' } else { character };
    let mut shown: String = text.chars().take(MAX_CHARACTERS).map(printable).collect();
    if text.chars().nth(MAX_CHARACTERS).is_some() {
        shown.push_str("...");
    }
    shown
}
