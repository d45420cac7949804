//! From files to statements: encodings, comments, continuation lines and includes.

use crate::Card;
use crate::files::{Entry, Files, is_standard_library, locate};
use crate::words::starts_with_word;
use scspice_common::{Diagnostic, Place, refuse, text};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The size limit of a file with all that it includes.
const MAX_BYTES: u64 = 32 << 20;
const MAX_FILES: usize = 2000;
const MAX_INCLUDE_DEPTH: usize = 32;

/// What starts and ends encrypted text: LTspice's, which runs to the end of its file, PSpice's and SIMetrix's.
const ENCRYPTIONS: [(&str, &str); 3] =
    [("* ltspice encrypted file", "\n"), ("$cdnencstart", "$cdnencfinish"), ("?@@--start", "?@@--end")];

/// A line of a file.
#[derive(Clone, Debug)]
pub struct Line {
    /// The file's name.
    pub file: Arc<str>,
    /// The line's number, counted from 1.
    pub number: usize,
    /// The line as written.
    pub text: Arc<str>,
}

impl Line {
    /// The line as the place of an error.
    pub fn place(&self) -> Place {
        Place::of_line(&self.file, self.number, &self.text)
    }
}

/// What a file is for, which decides whether its first line is a title.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileRole {
    /// A deck, whose first line is its title.
    Deck,
    /// Its first line is a title only if the file has an `.end` and that line could be nothing else.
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
    /// Every file that was read.
    pub files: Vec<PathBuf>,
    /// The includes that name no file here. The simulator may know where else to look.
    pub missing: Vec<Missing>,
}

/// The card that stands in place of encrypted text.
pub const ENCRYPTED: &str = ".encrypted";

/// An include whose file was not found.
#[derive(Clone, Debug)]
pub struct Missing {
    /// The statement that includes the file.
    pub card: Card,
    /// The file as it is written.
    pub name: String,
}

impl Missing {
    /// Whether it is a library of models that LTspice or PSpice adds to every netlist.
    pub fn is_standard(&self) -> bool {
        is_standard_library(&self.name)
    }

    /// The error of needing it.
    pub fn error(&self) -> Diagnostic {
        self.card.error(format!("cannot find {}; put it beside the file that includes it", text::excerpt(&self.name)))
    }
}

impl Netlist {
    /// Reads a file.
    pub fn read(files: &dyn Files, path: &Path, role: FileRole) -> Result<Self, Diagnostic> {
        let mut loader = Loader::new(files);
        loader.file(path, None, Some(role))?;
        Ok(loader.netlist)
    }

    /// Reads a library as an include would.
    pub(crate) fn read_library(files: &dyn Files, path: &Path) -> Result<Self, Diagnostic> {
        let mut loader = Loader::new(files);
        loader.file(path, None, None)?;
        Ok(loader.netlist)
    }

    /// Reads text. Includes are looked for in the working directory.
    pub fn parse(files: &dyn Files, text: &str, name: &str, role: FileRole) -> Result<Self, Diagnostic> {
        let mut loader = Loader::new(files);
        loader.text(text, Path::new(name), None, Some(role))?;
        Ok(loader.netlist)
    }
}

struct Loader<'a> {
    files: &'a dyn Files,
    netlist: Netlist,
    /// The files being read, each with the section wanted of it.
    open: Vec<(PathBuf, Option<String>)>,
    bytes: u64,
    file_count: usize,
}

impl<'a> Loader<'a> {
    fn new(files: &'a dyn Files) -> Self {
        Self { files, netlist: Netlist::default(), open: Vec::new(), bytes: 0, file_count: 0 }
    }

    /// `role` is given for the top file only.
    fn file(&mut self, path: &Path, section: Option<String>, role: Option<FileRole>) -> Result<(), Diagnostic> {
        let identity = (self.files.canonical(path), section.clone());
        if self.open.contains(&identity) {
            refuse!("{} includes itself: the includes form a cycle", path.display());
        }
        self.file_count += 1;
        if self.open.len() > MAX_INCLUDE_DEPTH || self.file_count > MAX_FILES {
            refuse!("includes may nest {MAX_INCLUDE_DEPTH} deep and number {MAX_FILES}; this is past that limit");
        }
        if role.is_none() && self.files.entry(path).is_some_and(|entry| entry != Entry::File) {
            refuse!("cannot include {}: it is not a regular file", path.display());
        }
        let bytes = self.files.read(path, MAX_BYTES)?;
        self.bytes += bytes.len() as u64;
        if self.bytes > MAX_BYTES {
            refuse!("with its includes the netlist is larger than the limit of {} MiB", MAX_BYTES >> 20);
        }
        self.netlist.files.push(path.to_owned());
        if bytes.trim_ascii_start().starts_with(b"<Binary File>") {
            let line = Line { file: path.to_string_lossy().into(), number: 1, text: "<Binary File>".into() };
            self.netlist.cards.push(Card::new(ENCRYPTED.into(), line));
            return Ok(());
        }
        let content = text::decode(&bytes).map_err(|error| error.about(path.display()))?;
        if encoding_rs::Encoding::for_bom(&bytes).is_some() || !text::encoding(&bytes).is_ascii_compatible() {
            let first = content.lines().next().unwrap_or("");
            self.netlist.marked.push(Line { file: path.to_string_lossy().into(), number: 1, text: first.into() });
        }
        self.open.push(identity);
        self.text(&content, path, section.as_deref(), role)?;
        self.open.pop();
        Ok(())
    }

    fn text(
        &mut self,
        content: &str,
        path: &Path,
        section: Option<&str>,
        role: Option<FileRole>,
    ) -> Result<(), Diagnostic> {
        refuse_a_schematic(content, path)?;
        let has_title = match role {
            Some(FileRole::DeckOrLibrary) => {
                !content.trim_start_matches([' ', '\t']).starts_with(['.', '*'])
                    && content.lines().any(|line| line.trim().eq_ignore_ascii_case(".end"))
            }
            other => other.is_some(),
        };
        let mut cards = self.cards(content, &path.to_string_lossy().into(), has_title);
        if role.is_none() {
            cards = with_matched_ends(cards);
        }
        let has_sections = cards.iter().any(|card| card.name == ".endl");
        let (mut inside, mut found) = (None, section.is_none());
        for card in cards {
            // ngspice knows these directives by their first letters, so nothing that starts alike may slip past.
            let (is_include, is_library) = (card.name.starts_with(".inc"), card.name.starts_with(".lib"));
            let words = if is_include || is_library { file_words(&card) } else { Vec::new() };
            if card.name == ".end" && role.is_some() {
                break;
            } else if is_library && has_sections && words.len() == 1 && inside.is_none() {
                inside = Some(words[0].to_lowercase());
                found |= inside.as_deref() == section;
            } else if card.name == ".endl" {
                inside = None;
            } else if card.name == ".end"
                || (inside.as_deref() != section && (section.is_some() || role == Some(FileRole::Deck)))
            {
                continue;
            } else if is_include || is_library {
                self.include(card, &words, path)?;
            } else {
                self.netlist.cards.push(card);
            }
        }
        if !found {
            refuse!("{} has no section `{}`", path.display(), section.unwrap_or(""));
        }
        Ok(())
    }

    /// Follows an `.include` or a `.lib` whose fields are `words`, in the file at `path`.
    fn include(&mut self, card: Card, words: &[String], path: &Path) -> Result<(), Diagnostic> {
        let (is_library, whole) = (card.name.starts_with(".lib"), words.join(" "));
        // LTspice writes a path with spaces unquoted, so the last word is a section only if it is no part of a path.
        let (name, section) = match words {
            // PSpice takes `.lib` alone for its master library.
            [] if is_library => ("nom.lib".to_owned(), None),
            [start @ .., last] if is_library && !start.is_empty() && !last.contains(['.', '/', '\\']) => {
                (start.join(" "), Some(last.to_lowercase()))
            }
            _ => (whole.clone(), None),
        };
        if name.is_empty() {
            return Err(card.error("the file's name is missing"));
        }
        let find = |name: &str| {
            // The parts of a standard library are taken one by one, where they are needed.
            let in_libraries = || if is_standard_library(name) { None } else { self.files.library_named(name) };
            locate(self.files, name, path).or_else(in_libraries)
        };
        let with_dotted_section = || match words {
            [first, second] if is_library => Some((find(first)?, Some(second.to_lowercase()))),
            _ => None,
        };
        let found = find(&name).map(|file| (file, section));
        match found.or_else(|| Some((find(&whole)?, None))).or_else(with_dotted_section) {
            Some((file, section)) => {
                self.file(&file, section, None).map_err(|error| error.at(card.line.place()))?;
                self.netlist.includes.push(card);
            }
            None => self.netlist.missing.push(Missing { name, card }),
        }
        Ok(())
    }

    fn cards(&mut self, content: &str, file: &Arc<str>, has_title: bool) -> Vec<Card> {
        let mut statements: Vec<(String, Line)> = Vec::new();
        let (mut block_end, mut continues) = (None::<&str>, false);
        for (k, written) in content.lines().enumerate().filter(|(_, written)| !written.trim().is_empty()) {
            let line = Line { file: file.clone(), number: k + 1, text: written.into() };
            if block_end.is_none() {
                self.netlist.lines.push(line.clone());
            }
            let written = written.trim_start_matches(|c: char| c.is_whitespace() || c.is_control() || c == '\u{feff}');
            if let Some(end) = block_end {
                block_end = Some(end).filter(|end| !starts_with_word(written, end));
            } else if let Some((_, end)) = ENCRYPTIONS.iter().find(|marks| starts_with_word(written, marks.0)) {
                statements.push((ENCRYPTED.into(), line));
                block_end = Some(*end);
            } else if k == 0 && has_title {
                continue;
            } else if starts_with_word(written, ".aliases") {
                block_end = Some(".endaliases");
            } else if starts_with_word(written, ".control") || written.starts_with("*#") {
                block_end = (!written.starts_with('*')).then_some(".endc");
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

/// The cards of an included library with one `.ends` for each subcircuit. Large libraries have slips there, and a deck
/// that uses another part of them should still run.
fn with_matched_ends(cards: Vec<Card>) -> Vec<Card> {
    let is_an_end = |card: &Card| card.name == ".ends" || card.name.starts_with(".ends*");
    let nested = |open: usize, card: &Card| {
        (open + usize::from(card.name == ".subckt")).saturating_sub(usize::from(is_an_end(card)))
    };
    // If one is never closed, what follows it is not meant to stand inside it.
    let may_nest = cards.iter().fold(0, nested) == 0;
    let (mut mended, mut open) = (Vec::new(), 0);
    for card in cards {
        if card.name == ".subckt" && open > 0 && !may_nest {
            mended.push(card.with_text(".ends"));
            open -= 1;
        }
        let was_open = open > 0;
        open = nested(open, &card);
        if !is_an_end(&card) {
            mended.push(card);
        } else if was_open {
            mended.push(if card.name == ".ends" { card } else { card.with_text(".ends") });
        }
    }
    mended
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

fn refuse_a_schematic(content: &str, path: &Path) -> Result<(), Diagnostic> {
    let mut lines = content.trim_start_matches('\u{feff}').lines().map(str::trim);
    let (first, second) = (lines.next().unwrap_or(""), lines.next().unwrap_or(""));
    let (what, remedy) = match (first.starts_with("Version "), second.split(' ').next()) {
        (true, Some("SHEET")) => ("an LTspice schematic", "choose View > SPICE Netlist there, and use the `.net` file"),
        (true, Some("SymbolType")) => ("an LTspice symbol", "use the library that its `ModelFile` names"),
        _ if first.starts_with("(kicad_sch") => ("a KiCad schematic", "choose File > Export > Netlist > Spice there"),
        _ => return Ok(()),
    };
    let line = Line { file: path.to_string_lossy().into(), number: 1, text: first.into() };
    Err(Diagnostic::new(format!("this is {what}, not a netlist; {remedy}")).at(line.place()))
}
