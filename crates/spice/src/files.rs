//! Where a netlist's includes and data files come from.

use scspice_common::{Diagnostic, refuse};
use std::path::{Path, PathBuf};

/// What a path names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Entry {
    /// A regular file.
    File,
    /// A folder.
    Folder,
    /// Something else, such as a pipe or a device.
    Special,
}

/// A tree of files. This crate opens none itself.
pub trait Files {
    /// What a path names, if anything.
    fn entry(&self, path: &Path) -> Option<Entry>;
    /// The content of a file of at most `limit` bytes.
    fn read(&self, path: &Path, limit: u64) -> Result<Vec<u8>, Diagnostic>;
    /// The names in a folder; none if it cannot be listed.
    fn names_in(&self, folder: &Path) -> Vec<String>;

    /// The one name that all paths to a file share.
    fn canonical(&self, path: &Path) -> PathBuf {
        path.to_owned()
    }

    /// The folder that `~` stands for.
    fn home(&self) -> Option<PathBuf> {
        None
    }

    /// The folders in which the simulators on this machine may keep their libraries.
    fn installed_libraries(&self) -> Vec<PathBuf> {
        Vec::new()
    }

    /// The file of a library folder that has the last part of `name` as its name.
    fn library_named(&self, _name: &str) -> Option<PathBuf> {
        None
    }
}

/// A tree with nothing in it, for text that includes nothing.
pub struct NoFiles;

impl Files for NoFiles {
    fn entry(&self, _: &Path) -> Option<Entry> {
        None
    }

    fn read(&self, path: &Path, _: u64) -> Result<Vec<u8>, Diagnostic> {
        refuse!("there is no file {}", path.display())
    }

    fn names_in(&self, _: &Path) -> Vec<String> {
        Vec::new()
    }
}

/// The file's name in a path of any system.
pub(crate) fn last_part(name: &str) -> &str {
    name.rsplit(['/', '\\']).next().unwrap_or(name)
}

/// Whether a file is one of the libraries that LTspice or PSpice adds to every netlist.
pub(crate) fn is_standard_library(name: &str) -> bool {
    let name = last_part(name).to_lowercase();
    let is_ltspices = name.strip_prefix("standard.").is_some_and(|end| ["dio", "bjt", "mos", "jft"].contains(&end));
    is_ltspices || ["nom.lib", "nomd.lib"].contains(&name.as_str())
}

/// Looks for a file beside the one that includes it, and then in the working directory. A path of another machine is
/// looked for by its last part, and in any letter case, as Windows would.
pub(crate) fn locate(files: &dyn Files, name: &str, including: &Path) -> Option<PathBuf> {
    let exists = |path: &PathBuf| files.entry(path).is_some();
    if let (Some(rest), Some(home)) = (name.strip_prefix("~/"), files.home()) {
        return Some(home.join(rest)).filter(exists);
    }
    let folder = including.parent().filter(|folder| !folder.as_os_str().is_empty());
    let beside = |name: &str| folder.map_or(name.into(), |folder| folder.join(name));
    let name = name.strip_prefix("${KIPRJMOD}/").unwrap_or(name);
    let candidates = [beside(name), beside(&name.replace('\\', "/")), name.into()];
    if let Some(path) = candidates.into_iter().find(|path| !name.is_empty() && exists(path)) {
        return Some(path);
    }
    let may_be_foreign = name.contains('\\') || name.get(1..2) == Some(":") || !name.contains('/');
    if !may_be_foreign {
        return None;
    }
    let neighbours = files.names_in(folder.unwrap_or(Path::new(".")));
    neighbours.iter().find(|neighbour| neighbour.eq_ignore_ascii_case(last_part(name))).map(|found| beside(found))
}
