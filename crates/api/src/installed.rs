//! Where LTspice and PSpice keep their libraries of parts.

use scspice_spice::Files;
use std::path::{Path, PathBuf};

// In these paths, a `*` at the end of a part stands for any rest of its name. Newer versions come first.

/// Under a user's home on Windows, macOS or wine.
const IN_HOME: [&str; 7] = [
    "AppData/Local/LTspice/lib",
    "Local Settings/Application Data/LTspice/lib",
    "Library/Application Support/LTspice/lib",
    "Documents/LTspice*/lib",
    "My Documents/LTspice*/lib",
    "OneDrive/Documents/LTspice*/lib",
    "AppData/Local/Programs/ADI/LTspice/lib",
];
/// Under the system drive of Windows or wine.
const ON_DRIVE: [&str; 7] = [
    "Program Files*/ADI/LTspice*/lib",
    "Program Files*/LTC/LTspice*/lib",
    "Cadence/*/tools/pspice/library",
    "OrCAD/*/tools/pspice/library",
    "Program Files*/OrCAD*/Capture/Library/PSpice",
    "Program Files*/OrCAD*/PSpice/Library",
    "Program Files*/OrCAD*/PSpice/UserLib",
];

/// The folders that exist on this machine.
pub fn library_folders(files: &dyn Files) -> Vec<PathBuf> {
    let matching = |root: &Path, pattern: &str| paths_matching(files, root, pattern);
    let variable = |name: &str| std::env::var_os(name).map(PathBuf::from);
    let home = std::env::home_dir();
    let wine = [variable("WINEPREFIX"), home.as_ref().map(|home| home.join(".wine"))];
    let wine_drives = Vec::from_iter(wine.into_iter().flatten().map(|prefix| prefix.join("drive_c")));
    let homes = home.into_iter().chain(wine_drives.iter().flat_map(|drive| matching(drive, "users/*")));
    let system_drive = variable("SystemDrive").map(|drive| drive.join(std::path::MAIN_SEPARATOR_STR));

    let mut folders = Vec::new();
    folders.extend(variable("LOCALAPPDATA").iter().flat_map(|root| matching(root, "LTspice/lib")));
    for home in homes {
        folders.extend(IN_HOME.iter().flat_map(|pattern| matching(&home, pattern)));
    }
    for drive in system_drive.iter().chain(&wine_drives) {
        folders.extend(ON_DRIVE.iter().flat_map(|pattern| matching(drive, pattern)));
    }
    folders.extend(variable("CDSROOT").iter().flat_map(|root| matching(root, "tools/pspice/library")));
    folders.dedup();
    folders
}

/// The paths under `root` that match a pattern in any letter case, with the last in the alphabet first.
fn paths_matching(files: &dyn Files, root: &Path, pattern: &str) -> Vec<PathBuf> {
    let mut paths = vec![root.to_owned()];
    for part in pattern.to_lowercase().split('/') {
        let matches = |name: &String| match part.strip_suffix('*') {
            Some(start) => name.to_lowercase().starts_with(start),
            None => name.to_lowercase() == part,
        };
        let children = |folder: &PathBuf| {
            let mut names = files.names_in(folder);
            names.retain(matches);
            names.sort_by(|a, b| b.cmp(a));
            Vec::from_iter(names.iter().map(|name| folder.join(name)))
        };
        paths = paths.iter().flat_map(children).collect();
    }
    paths
}
