//! The command line that does what the page did.

use crate::settings::Settings;

pub struct Command(Vec<String>);

impl Command {
    pub fn new(subcommand: &str) -> Self {
        Self(vec!["scspice".into(), subcommand.into()])
    }

    /// Adds the name of a file or of a built-in cell.
    pub fn file(mut self, name: &str) -> Self {
        self.0.push(quoted(&if name.starts_with('-') { format!("./{name}") } else { name.into() }));
        self
    }

    /// Adds a flag that names a file.
    pub fn output(mut self, flag: &str, name: &str) -> Self {
        self.0.push(flag.into());
        self.file(name)
    }

    pub fn flag(mut self, flag: &str, value: &str) -> Self {
        // After a space, a value that starts with a minus would be taken for a flag.
        let separator = if value.starts_with('-') { '=' } else { ' ' };
        self.0.push(format!("--{flag}{separator}{}", quoted(value)));
        self
    }

    /// Adds a flag for each field that has a value.
    pub fn flags(self, settings: &Settings) -> Self {
        self.flags_spelled(settings, |flag| flag)
    }

    /// Like [`Command::flags`], for a command that has another name for some of them.
    pub fn flags_spelled(mut self, settings: &Settings, spell: fn(&str) -> &str) -> Self {
        for (field, value) in settings.given() {
            if field.is_switch() {
                self.0.push(format!("--{}", spell(field.flag)));
            } else {
                self = self.flag(spell(field.flag), value);
            }
        }
        self
    }

    pub fn line(self) -> String {
        self.0.join(" ")
    }
}

/// Double quotes work in the shells of Windows too. Only single quotes keep a POSIX shell from reading `$` and the like.
fn quoted(word: &str) -> String {
    if !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "._-+=/:%".contains(c)) {
        word.into()
    } else if word.contains(['$', '`', '\\', '"', '!']) {
        format!("'{}'", word.replace('\'', r"'\''"))
    } else {
        format!("\"{word}\"")
    }
}
