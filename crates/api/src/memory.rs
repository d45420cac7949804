//! Files that are held in memory, for a program with no disk.

use scspice_common::{Diagnostic, refuse};
use scspice_spice::{Entry, Files};
use std::path::{Component, Path, PathBuf};

/// One folder of files, each with its name.
#[derive(Clone, Debug)]
pub struct Memory(Vec<(String, Vec<u8>)>);

impl Memory {
    pub fn new(files: &[(&str, &[u8])]) -> Self {
        Self(files.iter().map(|&(name, content)| (name.to_owned(), content.to_vec())).collect())
    }

    fn content(&self, path: &Path) -> Option<&[u8]> {
        let path = self.canonical(path);
        self.0.iter().find(|(name, _)| Path::new(name) == path).map(|(_, content)| &content[..])
    }
}

impl Files for Memory {
    fn entry(&self, path: &Path) -> Option<Entry> {
        if self.canonical(path).as_os_str().is_empty() {
            return Some(Entry::Folder);
        }
        self.content(path).map(|_| Entry::File)
    }

    fn read(&self, path: &Path, limit: u64) -> Result<Vec<u8>, Diagnostic> {
        let Some(content) = self.content(path) else { refuse!("{} is not among the files", path.display()) };
        if content.len() as u64 > limit {
            refuse!("{} is larger than the limit of {} MiB", path.display(), limit >> 20);
        }
        Ok(content.to_vec())
    }

    fn names_in(&self, folder: &Path) -> Vec<String> {
        if self.entry(folder) != Some(Entry::Folder) {
            return Vec::new();
        }
        self.0.iter().map(|(name, _)| name.clone()).collect()
    }

    fn canonical(&self, path: &Path) -> PathBuf {
        path.components().filter(|component| *component != Component::CurDir).collect()
    }
}
