//! From files to statements: encodings, comments, continuation lines and includes.

use crate::Card;
use crate::card::starts_with_word;
use scspice_cell::{Diagnostic, Place, refuse, text};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Of a file with all that it includes.
const MOST_BYTES: u64 = 32 << 20;
const MOST_FILES: usize = 2000;
const DEEPEST_INCLUDE: usize = 32;

/// A line of a file.
#[derive(Clone, Debug)]
pub struct Line {
    /// The file's name.
    pub file: Arc<str>,
    /// Counted from 1.
    pub number: usize,
    /// The line as written.
    pub text: Arc<str>,
}

impl Line {
    /// The line as the place of an error.
    pub fn place(&self) -> Place {
        Place { file: self.file.to_string(), line: self.number, column: None, text: self.text.to_string() }
    }
}

/// How a file's first line is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    /// As its title.
    Deck,
    /// As its title only if the file has an `.end` and that line could be nothing else.
    DeckOrLibrary,
}

/// A file with all that it includes.
#[derive(Clone, Debug, Default)]
pub struct Netlist {
    /// Every statement up to `.end`, with those of included files in place.
    pub cards: Vec<Card>,
    /// Every line as written.
    pub lines: Vec<Line>,
    /// The include statements that were followed.
    pub includes: Vec<Card>,
    /// The `.control` and `*#` lines. They are commands for ngspice, and not among the cards.
    pub scripts: Vec<Line>,
    /// The first line of each file that has a byte-order mark or is UTF-16.
    pub marked: Vec<Line>,
}

impl Netlist {
    /// Reads a file.
    pub fn read(path: &Path, reading: Reading) -> Result<Self, Diagnostic> {
        let mut loader = Loader::default();
        loader.file(path, None, Some(reading))?;
        Ok(loader.netlist)
    }

    /// Reads text. Includes are looked for in the working directory.
    pub fn parse(text: &str, name: &str, reading: Reading) -> Result<Self, Diagnostic> {
        let mut loader = Loader::default();
        loader.text(text, Path::new(name), None, Some(reading))?;
        Ok(loader.netlist)
    }
}

#[derive(Default)]
struct Loader {
    netlist: Netlist,
    /// The files being read, each with the section wanted of it.
    open: Vec<(PathBuf, Option<String>)>,
    bytes: u64,
    files: usize,
}

impl Loader {
    /// `reading` is given for the top file only.
    fn file(&mut self, path: &Path, section: Option<String>, reading: Option<Reading>) -> Result<(), Diagnostic> {
        let identity = (path.canonicalize().unwrap_or_else(|_| path.to_owned()), section.clone());
        if self.open.contains(&identity) {
            refuse!("{} includes itself: the includes form a cycle", path.display());
        }
        self.files += 1;
        if self.open.len() > DEEPEST_INCLUDE || self.files > MOST_FILES {
            refuse!("includes may nest {DEEPEST_INCLUDE} deep and number {MOST_FILES}; this is past that limit");
        }
        if reading.is_none() && path.exists() && !path.is_file() {
            refuse!("cannot include {}: it is not a regular file", path.display());
        }
        let bytes = text::read_bytes(path, MOST_BYTES)?;
        self.bytes += bytes.len() as u64;
        if self.bytes > MOST_BYTES {
            refuse!("with its includes the netlist is larger than the limit of {} MiB", MOST_BYTES >> 20);
        }
        let content = text::decode(&bytes).map_err(|error| error.about(path.display()))?;
        if encoding_rs::Encoding::for_bom(&bytes).is_some() || !text::encoding(&bytes).is_ascii_compatible() {
            let first = content.lines().next().unwrap_or("");
            self.netlist.marked.push(Line { file: path.to_string_lossy().into(), number: 1, text: first.into() });
        }
        self.open.push(identity);
        self.text(&content, path, section.as_deref(), reading)?;
        self.open.pop();
        Ok(())
    }

    fn text(
        &mut self,
        content: &str,
        path: &Path,
        section: Option<&str>,
        reading: Option<Reading>,
    ) -> Result<(), Diagnostic> {
        let has_title = match reading {
            Some(Reading::DeckOrLibrary) => {
                !content.trim_start_matches([' ', '\t']).starts_with(['.', '*'])
                    && content.lines().any(|line| line.trim().eq_ignore_ascii_case(".end"))
            }
            other => other.is_some(),
        };
        let cards = self.cards(content, &path.to_string_lossy().into(), has_title);
        let has_sections = cards.iter().any(|card| card.name == ".endl");
        let (mut inside, mut found) = (None, section.is_none());
        for card in cards {
            // ngspice knows these directives by their first letters, so nothing that starts alike may slip past.
            let (is_include, is_library) = (card.name.starts_with(".inc"), card.name.starts_with(".lib"));
            let words = if is_include || is_library { file_words(&card) } else { Vec::new() };
            if card.name == ".end" && reading.is_some() {
                break;
            } else if is_library && has_sections && words.len() == 1 && inside.is_none() {
                inside = Some(words[0].to_lowercase());
                found |= inside.as_deref() == section;
            } else if card.name == ".endl" {
                inside = None;
            } else if card.name == ".end"
                || (inside.as_deref() != section && (section.is_some() || reading == Some(Reading::Deck)))
            {
                continue;
            } else if is_include || is_library {
                let whole = [words.join(" ")];
                let words = if is_include { &whole[..] } else { &words };
                let Some(name) = words.first().filter(|name| !name.is_empty()) else {
                    return Err(card.error("the file's name is missing"));
                };
                let wanted = words.get(1).map(|section| section.to_lowercase());
                self.file(&locate(name, path), wanted, None).map_err(|error| error.at(card.line.place()))?;
                self.netlist.includes.push(card);
            } else {
                self.netlist.cards.push(card);
            }
        }
        if !found {
            refuse!("{} has no section `{}`", path.display(), section.unwrap_or(""));
        }
        Ok(())
    }

    fn cards(&mut self, content: &str, file: &Arc<str>, has_title: bool) -> Vec<Card> {
        let mut statements: Vec<(String, Line)> = Vec::new();
        let (mut in_script, mut continues) = (false, false);
        for (k, written) in content.lines().enumerate().filter(|(_, written)| !written.trim().is_empty()) {
            let line = Line { file: file.clone(), number: k + 1, text: written.into() };
            self.netlist.lines.push(line.clone());
            let written = written.trim_start_matches(|c: char| c.is_whitespace() || c.is_control() || c == '\u{feff}');
            if k == 0 && has_title {
                continue;
            } else if in_script {
                in_script = !starts_with_word(written, ".endc");
            } else if starts_with_word(written, ".control") || written.starts_with("*#") {
                in_script = !written.starts_with('*');
                self.netlist.scripts.push(line);
            } else if !written.starts_with(['*', '#', '$']) {
                let code = without_comment(written);
                let joined = std::mem::replace(&mut continues, code.ends_with("\\\\")) || code.starts_with('+');
                let code = code.trim_end_matches("\\\\");
                match statements.last_mut() {
                    Some((text, _)) if joined => text.extend([" ", code.trim_start_matches('+').trim_start()]),
                    _ if code.is_empty() => {}
                    _ => statements.push((code.to_owned(), line)),
                }
            }
        }
        statements.into_iter().map(|(text, line)| Card::new(text, line)).collect()
    }
}

fn without_comment(line: &str) -> &str {
    let mut quoted = false;
    let end = line.char_indices().find(|&(k, c)| {
        quoted ^= c == '"';
        let after_space = || k == 0 || line[..k].ends_with([' ', '\t']);
        let alone = || line[k + 1..].chars().next().is_none_or(char::is_whitespace);
        !quoted
            && (c == ';' || (c == '$' && after_space() && alone()) || (line[k..].starts_with("// ") && after_space()))
    });
    line[..end.map_or(line.len(), |(k, _)| k)].trim_end()
}

/// The file and section of an include. A path may hold characters that split other cards.
fn file_words(card: &Card) -> Vec<String> {
    let rest = card.text[card.label().len()..].trim();
    let quoted = rest.strip_prefix(['"', '\'']).and_then(|inner| inner.split_once(&rest[..1]));
    let (first, others) = quoted.map_or((None, rest), |(name, others)| (Some(name), others));
    first.into_iter().chain(others.split_whitespace()).map(str::to_owned).collect()
}

/// Beside the including file, else in the working directory.
fn locate(name: &str, including: &Path) -> PathBuf {
    if let (Some(rest), Some(home)) = (name.strip_prefix("~/"), std::env::home_dir()) {
        return home.join(rest);
    }
    let folder = including.parent().unwrap_or(Path::new(""));
    let options = [folder.join(name), folder.join(name.replace('\\', "/")), name.into()];
    options.iter().find(|path| path.exists()).unwrap_or(&options[0]).clone()
}
