//! What C and Verilog-A write alike.

use crate::library::text::comment;
use scspice_common::units::round_to_digits;
use scspice_network::equations::{CURRENT, Expression, Function, GROUND, Notation, Parameter};

const WIDTH: usize = 110;

#[derive(Clone, Copy, PartialEq)]
pub enum Language {
    C,
    VerilogA,
}

/// Variables and functions are in lower case; parameters, constants and arguments in upper case.
impl Notation for Language {
    const GAP: &str = " ";

    fn number(&self, value: f64) -> String {
        // Always with a point or an exponent, since both languages divide integers as integers.
        format!("{:?}", round_to_digits(value, 12))
    }

    fn parameter(&self, parameter: Parameter) -> String {
        match self {
            Self::C => format!("p->{}", parameter.name()),
            Self::VerilogA => parameter.name().into(),
        }
    }

    fn name(&self, name: &str) -> String {
        name.into()
    }

    fn variable(&self, plus: &str, minus: &str) -> String {
        if minus == GROUND { variable(plus) } else { format!("({} - {})", variable(plus), variable(minus)) }
    }

    fn temperature(&self) -> String {
        match self {
            Self::C => "p->ambient".into(),
            Self::VerilogA => "($temperature - 273.15)".into(),
        }
    }

    fn call(&self, function: &str, arguments: &[String]) -> String {
        let lead = if *self == Self::C && ["ABS", "MAX", "MIN"].contains(&function) { "f" } else { "" };
        format!("{lead}{}({})", function.to_lowercase(), arguments.join(", "))
    }
}

pub fn variable(name: &str) -> String {
    if name == CURRENT { "current".into() } else { name.to_lowercase() }
}

/// A function, as the templates take it.
pub struct Routine {
    pub name: String,
    pub arguments: Vec<&'static str>,
    pub held: Option<String>,
    pub value: String,
}

impl Routine {
    pub fn new(function: &Function, language: Language) -> Self {
        Self {
            name: function.name.to_lowercase(),
            arguments: function.arguments.clone(),
            held: function.clamped_argument.as_ref().map(|held| held.to_text(&language)),
            value: folded(&function.value.to_text(&language), 24, 16).trim_start().into(),
        }
    }
}

fn folded(text: &str, first: usize, others: usize) -> String {
    let [first, others] = [first, others].map(|count| " ".repeat(count));
    let options = textwrap::Options::new(WIDTH).initial_indent(&first).subsequent_indent(&others).break_words(false);
    textwrap::fill(text, options.word_splitter(textwrap::WordSplitter::NoHyphenation))
}

/// Statements, each under the title of its group.
pub struct Block {
    language: Language,
    indent: usize,
    title: String,
    pub lines: Vec<String>,
}

impl Block {
    pub fn new(language: Language, indent: usize) -> Self {
        Self { language, indent, title: String::new(), lines: Vec::new() }
    }

    /// Starts a group of statements with a comment, unless that group is already open.
    pub fn heading(&mut self, title: &str) -> &mut Self {
        if title != self.title {
            self.title = title.into();
            self.lines.extend(comment(title).iter().map(|line| format!("{:1$}// {line}", "", self.indent)));
        }
        self
    }

    pub fn line(&mut self, statement: &str) {
        self.lines.push(folded(&format!("{statement};"), self.indent, self.indent + 4));
    }

    /// Adds a statement that ends in `value`. `lead` is all that stands before the value.
    pub fn assign(&mut self, lead: &str, value: &Expression) {
        self.line(&format!("{lead} {}", value.to_text(&self.language)));
    }

    pub fn text(&self) -> String {
        self.lines.join("\n")
    }
}
