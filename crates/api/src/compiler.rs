//! An FMU's binary, by this system's C compiler.

use scspice_export::{Binary, Toolchain};
use std::env::{self, consts::DLL_SUFFIX};
use std::io::{self, ErrorKind};
use std::path::Path;
use std::process::{Command, Stdio};

/// The C compiler of the system that the program runs on.
pub struct SystemCompiler;

impl Toolchain for SystemCompiler {
    fn compile(&self, sources: &[(&str, &str)]) -> io::Result<Binary> {
        let folder = tempfile::tempdir()?;
        for (name, text) in sources {
            std::fs::write(folder.path().join(name), text)?;
        }
        Ok(Binary { platform: platform(), suffix: DLL_SUFFIX, content: compile(folder.path()) })
    }
}

/// FMI 2.0's name for this system.
fn platform() -> String {
    let system = match env::consts::OS {
        "windows" => "win",
        "macos" => "darwin",
        other => other,
    };
    format!("{system}{}", usize::BITS)
}

/// Compiles `fmu.c` in a folder, with `CC` or else the first usual compiler. The error says why there is no binary.
fn compile(folder: &Path) -> Result<Vec<u8>, String> {
    let stated = env::var("CC").ok().filter(|command| !command.trim().is_empty());
    let candidates =
        stated.map_or_else(|| ["cc", "gcc", "clang", "cl"].map(String::from).to_vec(), |command| vec![command]);
    let binary = format!("model{DLL_SUFFIX}");
    for candidate in &candidates {
        // `CC` may have flags, or be a path with spaces.
        let words =
            if Path::new(candidate).is_file() { vec![&candidate[..]] } else { candidate.split_whitespace().collect() };
        let is_msvc = Path::new(words[0]).file_stem().is_some_and(|program| program.eq_ignore_ascii_case("cl"));
        let flags: &[&str] = if is_msvc {
            &["/nologo", "/O2", "/LD", "fmu.c", "/Fe:"]
        } else {
            &["-O2", "-shared", "-fPIC", "fmu.c", "-lm", "-o"]
        };
        let mut command = Command::new(words[0]);
        command.args(&words[1..]).args(flags).arg(&binary).current_dir(folder).stdin(Stdio::null());
        match command.output() {
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            Err(error) => return Err(format!("`{candidate}` cannot run: {error}")),
            Ok(output) if output.status.success() => {
                return std::fs::read(folder.join(&binary))
                    .map_err(|error| format!("`{candidate}` wrote none: {error}"));
            }
            Ok(output) => {
                let said = scspice_common::text::excerpt(String::from_utf8_lossy(&output.stderr).trim());
                return Err(format!("`{candidate}` failed: {said}"));
            }
        }
    }
    Err(format!("no C compiler was found ({})", candidates.join(", ")))
}
