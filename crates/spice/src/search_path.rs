//! The folders in which a simulator keeps its standard parts, and the parts that a deck takes from them.

use crate::files::last_part;
use crate::translate::{only_used, undefined_parts};
use crate::{Card, Entry, Files, Netlist};
use scspice_common::{Diagnostic, Note, text};
use std::cell::OnceCell;
use std::collections::{HashSet, VecDeque};
use std::path::{Path, PathBuf};

/// How many levels of folders are searched under each one that is named.
const MAX_DEPTH: usize = 4;
const MAX_ENTRIES: usize = 100_000;
const MAX_FILE_BYTES: u64 = 32 << 20;
/// How many times a part that was found may need yet another.
const MAX_ROUNDS: usize = 16;
/// The extensions of the files that are searched for a part, with those of LTspice's standard parts first.
const LIBRARY_EXTENSIONS: [&str; 7] = ["dio", "bjt", "mos", "jft", "lib", "sub", "mod"];

/// A tree of files with folders of libraries, where an include is looked for if it is not beside its deck.
pub struct SearchPath<'a> {
    files: &'a dyn Files,
    folders: Vec<PathBuf>,
    /// The files under each folder. Listing them is slow, so it waits until one is needed.
    listings: OnceCell<Vec<PathBuf>>,
}

impl<'a> SearchPath<'a> {
    /// Searches `folders`, and then those of the simulators that are installed.
    pub fn new(files: &'a dyn Files, folders: &[PathBuf]) -> Self {
        Self { files, folders: [folders, &files.installed_libraries()].concat(), listings: OnceCell::new() }
    }

    fn library_files(&self) -> &[PathBuf] {
        self.listings.get_or_init(|| self.folders.iter().flat_map(|folder| files_under(self.files, folder)).collect())
    }

    /// Adds the definitions of the parts that a netlist uses and does not define, as far as the libraries have them.
    /// The subcircuits named in `supplied` need none.
    ///
    /// Only those parts are taken, since PSpice's `nom.lib` includes hundreds of megabytes.
    pub fn supply_parts(&self, netlist: &mut Netlist, supplied: &[&str]) -> Result<Vec<Note>, Diagnostic> {
        let (mut notes, mut sought) = (Vec::new(), HashSet::new());
        for _ in 0..MAX_ROUNDS {
            let mut wanted = undefined_parts(&only_used(&netlist.cards, None, supplied)?, supplied)?;
            wanted.retain(|part| sought.insert((part.directive, part.name.clone())));
            if wanted.is_empty() {
                break;
            }
            for path in self.library_files().iter().filter(|path| extension_rank(path).is_some()) {
                if wanted.is_empty() {
                    break;
                }
                let Ok(content) = self.read(path, MAX_FILE_BYTES).and_then(|bytes| text::decode(&bytes)) else {
                    continue;
                };
                for part in Vec::from_iter(wanted.extract_if(.., |part| defines(&content, part.directive, &part.name)))
                {
                    let library = Netlist::read_library(self, path)?;
                    let cards = definition(&library.cards, part.directive, &part.name)?;
                    if cards.is_empty() {
                        wanted.push(part);
                        continue;
                    }
                    notes.push(Note::new(format!("`{}` is taken from {}", part.name, path.display())));
                    netlist.cards.extend(cards);
                    netlist.files.extend(library.files);
                }
            }
        }
        Ok(notes)
    }
}

impl Files for SearchPath<'_> {
    fn entry(&self, path: &Path) -> Option<Entry> {
        self.files.entry(path)
    }

    fn read(&self, path: &Path, limit: u64) -> Result<Vec<u8>, Diagnostic> {
        self.files.read(path, limit)
    }

    fn names_in(&self, folder: &Path) -> Vec<String> {
        self.files.names_in(folder)
    }

    fn canonical(&self, path: &Path) -> PathBuf {
        self.files.canonical(path)
    }

    fn home(&self) -> Option<PathBuf> {
        self.files.home()
    }

    fn library_named(&self, name: &str) -> Option<PathBuf> {
        let is_named =
            |path: &&PathBuf| path.file_name().is_some_and(|file| file.eq_ignore_ascii_case(last_part(name)));
        self.library_files().iter().find(is_named).cloned()
    }
}

fn extension_rank(path: &Path) -> Option<usize> {
    let extension = path.extension()?;
    LIBRARY_EXTENSIONS.iter().position(|known| extension.eq_ignore_ascii_case(known))
}

/// The files under a folder, by their extension's rank and then with the shallowest first.
fn files_under(files: &dyn Files, root: &Path) -> Vec<PathBuf> {
    let (mut found, mut pending, mut seen) = (Vec::new(), VecDeque::from([(root.to_owned(), 0)]), 0);
    while let Some((folder, depth)) = pending.pop_front().filter(|_| seen < MAX_ENTRIES) {
        let mut names = files.names_in(&folder);
        names.sort();
        seen += names.len();
        for path in names.iter().map(|name| folder.join(name)) {
            match files.entry(&path) {
                Some(Entry::File) => found.push(path),
                Some(Entry::Folder) if depth < MAX_DEPTH => pending.push_back((path, depth + 1)),
                _ => {}
            }
        }
    }
    found.sort_by_key(|path| extension_rank(path).unwrap_or(usize::MAX));
    found
}

/// Whether a line of a file starts with a directive and a name. This is much quicker than to parse the file.
fn defines(content: &str, directive: &str, name: &str) -> bool {
    content.lines().any(|line| {
        let mut words = line.split_whitespace();
        [directive, name].iter().all(|wanted| words.next().is_some_and(|word| word.eq_ignore_ascii_case(wanted)))
    })
}

/// The cards that define a part at the top level of a library; none if it is only local to a subcircuit.
fn definition(cards: &[Card], directive: &str, name: &str) -> Result<Vec<Card>, Diagnostic> {
    let hierarchy = crate::hierarchy::Hierarchy::new(cards, crate::Dialect::Ngspice)?;
    if directive == ".model" {
        return Ok(Vec::from_iter(hierarchy.model(name, 0).cloned()));
    }
    if hierarchy.find(name, 0).is_some() { only_used(cards, Some(name), &[]) } else { Ok(Vec::new()) }
}
