//! The form `name(a, b)`, in which functions are defined and `.ic` names a voltage or a current.

use crate::Card;

/// A name with its arguments, all in lower case.
pub(crate) struct Signature {
    pub name: String,
    pub arguments: Vec<String>,
}

impl Signature {
    /// The signature at the start of a text, if there is one.
    pub fn parse(text: &str) -> Option<Self> {
        Self::split(text).map(|(signature, _)| signature)
    }

    /// The signature and the body of `.func f(a, b) {…}`.
    pub fn of_function(card: &Card) -> Option<(Self, &str)> {
        let (signature, rest) = Self::split(&card.text[card.label().len()..])?;
        Some((signature, rest.trim_start_matches([' ', '\t', '='])))
    }

    /// The signature at the start of a text, and what follows it.
    fn split(text: &str) -> Option<(Self, &str)> {
        let (name, rest) = text.split_once('(')?;
        let (list, rest) = rest.split_once(')')?;
        let arguments =
            list.split(',').map(|argument| argument.trim().to_lowercase()).filter(|argument| !argument.is_empty());
        Some((Self { name: name.trim().to_lowercase(), arguments: arguments.collect() }, rest))
    }
}
