//! Things said to a user, each with the options that bear on it.

use std::fmt;

/// An option that settles a doubt or undoes a guess.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Remedy {
    /// The option's name in the Rust API, such as `current_sign`.
    pub option: &'static str,
    /// The value to give the option, or an example; empty if any value will do.
    pub value: String,
    /// What setting the option does, such as `undoes that`.
    pub effect: &'static str,
}

impl Remedy {
    /// The option as a user of the Rust API would set it.
    fn api_spelling(&self) -> String {
        match self.value.as_str() {
            "" => format!("the option `{}`", self.option),
            value => format!("the option `{}` as {value}", self.option),
        }
    }
}

/// What was assumed, dropped or doubted.
///
/// The text names no flag. Each front end spells the options in its own way, through [`Note::worded`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note {
    text: String,
    remedies: Vec<Remedy>,
    is_warning: bool,
}

impl Note {
    #[doc(hidden)]
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), remedies: Vec::new(), is_warning: false }
    }

    #[doc(hidden)]
    pub fn warning(text: impl Into<String>) -> Self {
        Self { is_warning: true, ..Self::new(text) }
    }

    #[doc(hidden)]
    pub fn remedy(mut self, option: &'static str, value: impl Into<String>, effect: &'static str) -> Self {
        self.remedies.push(Remedy { option, value: value.into(), effect });
        self
    }

    #[doc(hidden)]
    pub fn about(self, subject: impl fmt::Display) -> Self {
        self.reworded(|text| format!("{subject}: {text}"))
    }

    #[doc(hidden)]
    pub fn reworded(self, reword: impl FnOnce(String) -> String) -> Self {
        Self { text: reword(self.text), ..self }
    }

    /// The note without its remedies.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The options that would settle or undo what the note says.
    pub fn remedies(&self) -> &[Remedy] {
        &self.remedies
    }

    /// Whether the result may be wrong, or less sure than it looks, for the reason that the note gives.
    pub fn is_warning(&self) -> bool {
        self.is_warning
    }

    /// The note with each remedy's option and value as `spell` writes them.
    pub fn worded(&self, spell: impl Fn(&Remedy) -> String) -> String {
        let mut text = self.text.clone();
        for remedy in &self.remedies {
            text += &format!("; {} {}", spell(remedy), remedy.effect);
        }
        text
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.worded(Remedy::api_spelling))
    }
}

#[doc(hidden)]
impl From<String> for Note {
    fn from(text: String) -> Self {
        Self::new(text)
    }
}
