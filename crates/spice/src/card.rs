//! One statement, split into its fields.

use crate::Line;
use crate::words::{is_flag, starts_with_word};
use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_while, take_while1};
use nom::character::complete::{char, one_of};
use nom::combinator::recognize;
use nom::multi::many1_count;
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};
use scspice_common::Diagnostic;

/// A statement with its continuation lines joined and its comments removed.
#[derive(Clone, Debug)]
pub struct Card {
    /// Where it starts.
    pub line: Line,
    /// The whole statement.
    pub text: String,
    /// Its first word, in lower case: an element's name or a directive.
    pub name: String,
    /// The words after that which are not part of a `key=value`, as written.
    pub words: Vec<String>,
    /// Each `key=value`, with the key in lower case.
    pub assignments: Vec<(String, String)>,
    /// Whether `PARAMS:` stands before them.
    pub has_params_keyword: bool,
    /// Whether every bracket and quote is closed.
    pub is_balanced: bool,
}

/// What a `.model` card defines.
#[derive(Clone, Debug)]
pub struct DeviceModel {
    /// The model's name, in lower case.
    pub name: String,
    /// Its type in lower case, such as `d` or `vdmos`.
    pub kind: String,
    /// Its parameters, as the words and assignments of a card.
    pub parameters: Card,
}

/// What a model of the form `.model NAME AKO:BASE [TYPE] (…)`, "a kind of" another, is made from.
pub(crate) struct Derivation {
    /// The other model's name, in lower case.
    pub base: String,
    /// The parameters in which it differs from that one.
    pub changes: Vec<(String, String)>,
}

impl DeviceModel {
    pub(crate) fn derivation(&self) -> Option<Derivation> {
        let rest = format!("{} {}", self.kind.strip_prefix("ako:")?, &self.parameters.text["model".len()..]);
        let fields = self.parameters.with_text(format!("ako {}", without_brackets(&rest)));
        Some(Derivation { base: fields.words.first()?.to_lowercase(), changes: fields.assignments })
    }

    /// The statement that defines it.
    pub(crate) fn text(&self) -> String {
        let Card { words, assignments, .. } = &self.parameters;
        let polarity = words.iter().filter(|word| ["pchan", "nchan"].contains(&&*word.to_lowercase()));
        let values = assignments.iter().map(|(key, value)| format!("{key}={value}"));
        format!(".model {} {}({})", self.name, self.kind, Vec::from_iter(polarity.cloned().chain(values)).join(" "))
    }

    /// Sets a parameter, in place of any value that it has.
    pub(crate) fn set(&mut self, key: &str, value: impl Into<String>) {
        self.parameters.assignments.retain(|(known, _)| known != key);
        self.parameters.assignments.push((key.to_owned(), value.into()));
    }
}

impl Card {
    /// Splits a statement. Any text is a card; what cannot be split is marked unbalanced.
    pub fn new(text: String, line: Line) -> Self {
        let (mut rest, mut tokens) = (text.as_str(), Vec::new());
        while let Ok((after, token)) = preceded(take_while(is_gap), alt((atom, tag("=")))).parse(rest) {
            tokens.push((text.len() - after.len() - token.len(), token));
            rest = after;
        }
        let is_balanced = rest.chars().all(is_gap);
        let name = tokens.first().map_or(String::new(), |token| token.1.to_lowercase());
        let (mut words, mut spans, mut has_params_keyword) = (Vec::new(), Vec::<(String, usize, usize)>::new(), false);
        for (k, &(start, mut token)) in tokens.iter().enumerate().skip(1) {
            if let Some(keyword) = ["params:", "param:"].into_iter().find(|word| starts_with_word(token, word)) {
                (has_params_keyword, token) = (true, &token[keyword.len()..]);
            }
            match (tokens.get(k + 1), spans.last_mut()) {
                _ if token == "=" || token.is_empty() => {}
                (Some(&(equals, "=")), _) => spans.push((token.to_lowercase(), equals + 1, equals + 1)),
                (_, Some(span)) if span.1 == span.2 || continues_value(&name, span, &text, start) => {
                    span.2 = start + token.len();
                }
                _ => words.push(token.to_owned()),
            }
        }
        let assignments =
            spans.into_iter().map(|(key, start, end)| (key, text[start..end].trim().to_owned())).collect();
        Self { line, text, name, words, assignments, has_params_keyword, is_balanced }
    }

    /// The element's letter in lower case, or `.` for a directive.
    pub fn letter(&self) -> char {
        self.name.chars().next().unwrap_or(' ')
    }

    /// The name as it is written.
    pub fn label(&self) -> &str {
        self.text.split_whitespace().next().unwrap_or("")
    }

    /// The value of `key=`.
    pub fn get(&self, key: &str) -> Option<&str> {
        self.assignments.iter().rev().find(|(known, _)| known == key).map(|(_, value)| value.as_str())
    }

    /// The words in lower case, with any brackets round nodes removed.
    pub fn bare_words(&self) -> Vec<String> {
        let parts = |word: &str| match word.strip_prefix('(').and_then(|inner| inner.strip_suffix(')')) {
            Some(inner) => inner.split(is_gap).filter(|part| !part.is_empty()).map(str::to_lowercase).collect(),
            None => vec![word.to_lowercase()],
        };
        self.words.iter().flat_map(|word| parts(word)).collect()
    }

    /// The expression of a B source, or of an E or G source in `VALUE` form.
    pub fn behaviour(&self) -> Option<&str> {
        let keys: &[&str] = match self.letter() {
            'b' => &["v", "i"],
            'e' | 'g' => &["value", "vol", "cur"],
            _ => return None,
        };
        // PSpice also takes `VALUE {…}` with no equals sign.
        let bare = self.words.get(2).filter(|word| starts_with_word(word, "value"));
        let bare = bare.filter(|word| word[5..].is_empty() || word[5..].starts_with(['{', '(']));
        let bare =
            bare.and_then(|word| if word.len() > 5 { word.get(5..) } else { self.words.get(3).map(String::as_str) });
        keys.iter().find_map(|key| self.get(key)).or(bare)
    }

    /// The model and the value of a resistor, capacitor or inductor. Either may stand first, or be missing.
    pub fn model_and_value(&self, is_model: impl Fn(&str) -> bool) -> (Option<&str>, Option<&str>) {
        let words = self.words.iter().skip(2).map(String::as_str).filter(|word| !is_flag(word));
        let (models, others): (Vec<&str>, Vec<&str>) = words.partition(|word| is_model(&word.to_lowercase()));
        let is_name = |word: &str| word.starts_with(|c: char| c.is_alphabetic() || c == '_');
        let (model, value) = match (self.get(&self.letter().to_string()), &others[..]) {
            (Some(value), others) => (others.first().copied(), Some(value)),
            (None, &[name, value, ..]) if is_name(name) && !is_name(value) => (Some(name), Some(value)),
            (None, &[value, name, ..]) if is_name(name) => (Some(name), Some(value)),
            (None, others) => (None, others.first().copied()),
        };
        (models.first().copied().or(model), value)
    }

    /// What the card defines, if it is a `.model`. Brackets round the parameters need not be closed.
    pub fn model(&self) -> Option<DeviceModel> {
        let rest = self.text.get(self.label().len()..).filter(|_| self.name == ".model")?.trim_start();
        let (name, rest) = rest.split_once(char::is_whitespace)?;
        let rest = rest.trim_start();
        let (kind, rest) = rest.split_at(rest.find(|c: char| is_gap(c) || c == '(').unwrap_or(rest.len()));
        let rest = rest.trim();
        let inner = rest.strip_prefix('(').map_or(rest, |inner| inner.strip_suffix(')').unwrap_or(inner));
        let parameters = self.with_text(format!("model {inner}"));
        Some(DeviceModel { name: name.to_lowercase(), kind: kind.to_lowercase(), parameters })
    }

    /// The subcircuit that an X element calls, in lower case.
    pub fn callee(&self) -> Option<String> {
        (self.letter() == 'x').then(|| self.bare_words().pop()).flatten()
    }

    /// Another statement from the same line.
    pub fn with_text(&self, text: impl Into<String>) -> Self {
        Self::new(text.into(), self.line.clone())
    }

    /// The fields of a list that is part of this statement, with any brackets round or within the list removed.
    pub fn split_list(&self, list: &str) -> Vec<String> {
        self.with_text(format!("list {}", without_brackets(list))).words
    }

    /// The same statement with another node at a position, counted from 0.
    pub fn with_node(&self, position: usize, node: &str) -> Self {
        let mut fields: Vec<&str> = self.text.split_whitespace().collect();
        if let Some(field) = fields.get_mut(position + 1) {
            *field = node;
        }
        self.with_text(fields.join(" "))
    }

    /// An error that points at this card.
    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(message).at(self.line.place())
    }
}

/// A text with a space for each round bracket that is not within braces.
fn without_brackets(text: &str) -> String {
    let (mut plain, mut brace_depth) = (String::new(), 0);
    for c in text.chars() {
        brace_depth += i32::from(c == '{') - i32::from(c == '}');
        plain.push(if brace_depth == 0 && "()".contains(c) { ' ' } else { c });
    }
    plain
}

/// Whether the token at `start` belongs to the value before it: an expression without braces may hold spaces, and a
/// list commas.
fn continues_value(name: &str, (key, _, end): &(String, usize, usize), text: &str, start: usize) -> bool {
    let (before, gap, token) = (&text[..*end], &text[*end..start], &text[start..]);
    let is_operator = |c: char| "+-*/<>&|?:^".contains(c);
    if token.split(is_gap).next().is_some_and(is_flag) || !gap.chars().all(is_gap) {
        return false;
    }
    name.starts_with(['b', '.'])
        || gap.contains(',')
        || before.ends_with(is_operator)
        || token.starts_with(|c| is_operator(c) || c == '(')
        || (key == "tc" && token.starts_with(|c: char| c.is_ascii_digit() || ".{".contains(c)))
}

fn is_gap(c: char) -> bool {
    c.is_whitespace() || c == ','
}

/// A word, with any bracketed or quoted parts whole.
fn atom(input: &str) -> IResult<&str, &str> {
    let comparison = recognize((one_of("<>=!"), char('=')));
    let plain = take_while1(|c| !is_gap(c) && !"=(){}'\"<>!".contains(c));
    let quoted = |mark| recognize(delimited(char(mark), take_till(move |c| c == mark), char(mark)));
    recognize(many1_count(alt((comparison, plain, recognize(one_of("<>!")), bracketed, quoted('\''), quoted('"')))))
        .parse(input)
}

/// Counts brackets and does not recurse, so no nesting can overflow the stack.
fn bracketed(input: &str) -> IResult<&str, &str> {
    one_of("({")(input)?;
    let mut depth = 0;
    for (k, c) in input.char_indices() {
        depth += i64::from("({".contains(c)) - i64::from(")}".contains(c));
        if depth == 0 {
            return Ok((&input[k + 1..], &input[..=k]));
        }
    }
    nom::combinator::fail().parse(input)
}
