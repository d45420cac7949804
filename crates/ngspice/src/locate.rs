//! Where each system keeps libngspice.

use std::env::{self, consts::OS};
use std::path::{Path, PathBuf};

/// Names the library to use, and no other is then tried.
const OVERRIDE: &str = "SCSPICE_NGSPICE";

/// The files to try, in order. A bare name is left to the system's own search.
pub fn candidates() -> Vec<PathBuf> {
    if let Some(path) = env::var_os(OVERRIDE).filter(|path| !path.is_empty()).map(PathBuf::from) {
        // The worker runs in a folder of its own.
        return vec![if path.exists() { std::path::absolute(&path).unwrap_or(path) } else { path }];
    }
    let fixed: &[&str] = match OS {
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
    let roots = [("ProgramFiles", "KiCad"), ("LOCALAPPDATA", r"Programs\KiCad")];
    let roots =
        roots.into_iter().filter_map(|(variable, folder)| Some(Path::new(&env::var_os(variable)?).join(folder)));
    let mut kicad: Vec<PathBuf> =
        roots.filter_map(|root| root.read_dir().ok()).flatten().flatten().map(|version| version.path()).collect();
    kicad.sort_by_key(|folder| {
        std::cmp::Reverse(folder.file_name().and_then(|name| name.to_str()?.split('.').next()?.parse::<u32>().ok()))
    });
    let kicad = kicad
        .into_iter()
        .flat_map(|folder| ["ngspice.dll", "libngspice-0.dll"].map(|name| folder.join("bin").join(name)));
    fixed.iter().map(PathBuf::from).chain(kicad).collect()
}

/// What to install on this system.
pub fn advice() -> String {
    let release = std::fs::read_to_string("/etc/os-release").unwrap_or_default().to_lowercase();
    let is = |family: &str| release.lines().any(|line| line.starts_with("id") && line.contains(family));
    let install = match OS {
        "windows" => r"Install KiCad, or unpack ngspice's DLL package as C:\Spice64_dll",
        "macos" => "Run `brew install libngspice`, or install KiCad",
        _ if is("debian") || is("ubuntu") => "Run `sudo apt-get install libngspice0 ngspice`",
        _ if is("fedora") || is("rhel") => "Run `sudo dnf install libngspice`",
        _ if is("arch") => "Run `sudo pacman -S ngspice`",
        _ => "Install this system's package of the ngspice shared library",
    };
    format!("{install}; or set {OVERRIDE} to the library's path")
}

/// The code models that belong to a library: beside it, or where KiCad, Debian and ngspice's own package keep them.
pub fn code_models(library: &Path) -> Vec<PathBuf> {
    let folders = [".", "ngspice", "../lib/ngspice", "../ngspice", "../../lib/ngspice"];
    let within = |folder: PathBuf| {
        let files = folder.read_dir().ok()?.flatten().map(|entry| entry.path());
        Some(files.filter(|path| path.extension().is_some_and(|own| own == "cm")).collect::<Vec<_>>())
    };
    let real = library.canonicalize().unwrap_or_else(|_| library.to_owned());
    let homes = [library, &real].into_iter().filter_map(Path::parent);
    let places = homes.flat_map(|home| folders.map(|folder| home.join(folder)));
    places.filter_map(within).find(|models| !models.is_empty()).unwrap_or_default()
}
