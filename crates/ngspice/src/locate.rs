//! Where each system keeps libngspice.

use std::env::{self, consts::OS};
use std::path::{Path, PathBuf};

/// The environment variable that names the library to use. If it is set, no other library is tried.
const LIBRARY_VARIABLE: &str = "SCSPICE_NGSPICE";

/// The files to try, in order. A bare name is left to the system's own search.
pub fn candidates() -> Vec<PathBuf> {
    if let Some(path) = env::var_os(LIBRARY_VARIABLE).filter(|path| !path.is_empty()).map(PathBuf::from) {
        // The path must be absolute, because the worker runs in another folder.
        return vec![if path.exists() { std::path::absolute(&path).unwrap_or(path) } else { path }];
    }
    let usual: &[&str] = match OS {
        "windows" => &[
            "ngspice.dll",
            "libngspice-0.dll",
            r"C:\Spice64_dll\dll-vs\ngspice.dll",
            r"C:\msys64\ucrt64\bin\libngspice-0.dll",
            r"C:\msys64\mingw64\bin\libngspice-0.dll",
        ],
        "macos" => &[
            "libngspice.0.dylib",
            "/opt/homebrew/lib/libngspice.0.dylib",
            "/usr/local/lib/libngspice.0.dylib",
            "/opt/local/lib/libngspice.0.dylib",
            "/Applications/KiCad/KiCad.app/Contents/PlugIns/sim/libngspice.0.dylib",
            "/Applications/KiCad/KiCad.app/Contents/Frameworks/libngspice.0.dylib",
        ],
        _ => &["libngspice.so.0", "libngspice.so", "/usr/local/lib/libngspice.so.0"],
    };
    conda_library().into_iter().chain(usual.iter().map(PathBuf::from)).chain(kicad_libraries()).collect()
}

/// The library of the active conda environment, if it has one. Like its programs, it goes before the system's.
fn conda_library() -> Option<PathBuf> {
    let prefix = std::path::absolute(env::var_os("CONDA_PREFIX")?).ok()?;
    let library = prefix.join(match OS {
        "windows" => r"Library\bin\ngspice.dll",
        "macos" => "lib/libngspice.0.dylib",
        _ => "lib/libngspice.so.0",
    });
    library.exists().then_some(library)
}

/// Where the installations of KiCad on Windows would keep the library, the newest version first.
fn kicad_libraries() -> Vec<PathBuf> {
    let mut installations = Vec::new();
    for (variable, folder) in [("ProgramFiles", "KiCad"), ("LOCALAPPDATA", r"Programs\KiCad")] {
        if let Some(root) = env::var_os(variable) {
            installations.extend(folder_entries(&Path::new(&root).join(folder)));
        }
    }
    installations.sort_by_key(|folder| std::cmp::Reverse(major_version(folder)));
    let libraries_in = |folder: &PathBuf| ["ngspice.dll", "libngspice-0.dll"].map(|name| folder.join("bin").join(name));
    installations.iter().flat_map(libraries_in).collect()
}

/// The major version in a folder's name, such as 9 for `9.0`.
fn major_version(folder: &Path) -> Option<u32> {
    folder.file_name()?.to_str()?.split('.').next()?.parse().ok()
}

/// The paths in a folder, or none if the folder cannot be read.
fn folder_entries(folder: &Path) -> Vec<PathBuf> {
    let Ok(entries) = folder.read_dir() else { return Vec::new() };
    entries.flatten().map(|entry| entry.path()).collect()
}

/// What to install on this system.
pub fn installation_advice() -> String {
    let release = std::fs::read_to_string("/etc/os-release").unwrap_or_default().to_lowercase();
    let is_like = |family: &str| release.lines().any(|line| line.starts_with("id") && line.contains(family));
    let install = match OS {
        "windows" => r"Install KiCad, or unpack ngspice's DLL package as C:\Spice64_dll",
        "macos" => "Run `brew install libngspice`, or install KiCad",
        _ if is_like("debian") || is_like("ubuntu") => "Run `sudo apt-get install libngspice0 ngspice`",
        _ if is_like("fedora") || is_like("rhel") => "Run `sudo dnf install libngspice`",
        _ if is_like("arch") => "Run `sudo pacman -S ngspice`",
        _ => "Install this system's package of the ngspice shared library",
    };
    format!("{install}; or set {LIBRARY_VARIABLE} to the library's path")
}

/// The code models that belong to a library: beside it, or where KiCad, Debian and ngspice's own package keep them.
pub fn code_models(library: &Path) -> Vec<PathBuf> {
    let link_target = library.canonicalize().unwrap_or_else(|_| library.to_owned());
    for library_folder in [library, &link_target].into_iter().filter_map(Path::parent) {
        for relative in [".", "ngspice", "../lib/ngspice", "../ngspice", "../../lib/ngspice"] {
            let mut models = folder_entries(&library_folder.join(relative));
            models.retain(|path| path.extension().is_some_and(|extension| extension == "cm"));
            if !models.is_empty() {
                return models;
            }
        }
    }
    Vec::new()
}
