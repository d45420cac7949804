//! A folder in which the binary is run.

use scspice_cell::{Cell, builtin};
use scspice_fixtures::random_cell;
use std::path::{Path, PathBuf};
use std::process::Command;

pub const PROJECT: &str = env!("CARGO_MANIFEST_DIR");
pub const BINARY: &str = env!("CARGO_BIN_EXE_scspice");

pub struct Sandbox(tempfile::TempDir);

#[derive(Debug)]
pub struct Finished {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn files(&self) -> Vec<String> {
        let mut names: Vec<_> =
            self.0.path().read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Arguments are split at spaces outside single quotes.
    pub fn command(&self, program: &str, arguments: &str) -> Command {
        let mut command = Command::new(program);
        for (k, part) in arguments.split('\'').enumerate() {
            if k % 2 == 1 {
                command.arg(part)
            } else {
                command.args(part.split_whitespace())
            };
        }
        command.current_dir(self.0.path());
        command
    }

    pub fn run(&self, arguments: &str) -> Finished {
        Finished::of(&mut self.command(BINARY, arguments))
    }

    /// Runs a command that must succeed.
    #[track_caller]
    pub fn ok(&self, arguments: &str) -> Finished {
        let finished = self.run(arguments);
        assert_eq!(finished.status, Some(0), "scspice {arguments}\n{}{}", finished.stdout, finished.stderr);
        finished
    }

    /// Runs a command that must end with a status, and say each of some things.
    #[track_caller]
    pub fn fails(&self, arguments: &str, status: i32, says: &[&str]) -> Finished {
        let finished = self.run(arguments);
        let all = format!("{}{}", finished.stdout, finished.stderr);
        assert_eq!(finished.status, Some(status), "scspice {arguments}\n{all}");
        says.iter()
            .for_each(|words| assert!(all.contains(words), "scspice {arguments} does not say `{words}`:\n{all}"));
        finished
    }

    /// Saves a cell, and returns its file's name.
    pub fn save(&self, cell: &Cell) -> String {
        let name = format!("{}.toml", cell.name());
        self.write(&name, cell.to_toml());
        name
    }
}

impl Finished {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap_or_else(|error| {
            panic!("cannot run {:?} ({error}); `make test` installs it", command.get_program())
        });
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Self { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    pub fn rows(&self) -> Vec<Vec<f64>> {
        rows(&self.stdout)
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap()
    }

    /// The number at a JSON pointer.
    #[track_caller]
    pub fn number(&self, pointer: &str) -> f64 {
        self.json()
            .pointer(pointer)
            .and_then(|value| value.as_f64())
            .unwrap_or_else(|| panic!("no {pointer} in {}", self.stdout))
    }
}

/// The numbers of a CSV below its header; NaN where there is none.
pub fn rows(csv: &str) -> Vec<Vec<f64>> {
    csv.lines().skip(1).map(|line| line.split(',').map(|field| field.parse().unwrap_or(f64::NAN)).collect()).collect()
}

#[track_caller]
pub fn close(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not within {tolerance} of {expected}");
}

/// The built-in cells, and random ones of every kind.
pub fn cells(random_ones: u64) -> impl Iterator<Item = Cell> {
    builtin::all().chain((0..random_ones).map(|seed| random_cell(seed).unwrap()))
}

/// A cell in which every part follows the temperature.
pub fn warm_cell(core: &str) -> String {
    format!(
        "format = 1\nname = 'warm'\nrated_voltage = 2.7\n[model]\nrs = {{ value = 0.01, per_kelvin = -0.004 }}\nzarcs \
         = [{{ r = {{ value = 0.004, per_kelvin = -0.02 }}, tau = {{ value = 1e-3, per_kelvin = -0.02 }}, d = 0.8 \
         }}]\n{core}\n[self_discharge]\nleakage = {{ value = 3e4, per_volt = -0.8, per_kelvin = -0.04, at_voltage = \
         2.7 }}\nredox = {{ r = {{ value = 2e4, per_volt = -0.5, per_kelvin = -0.03 }}, c = {{ value = 1, per_volt = \
         0.3, per_kelvin = 0.01 }} }}\n"
    )
}

pub const WARM_CORES: [&str; 2] = [
    "kind = 'porous'\nre = { value = 0.02, per_kelvin = -0.015 }\nq = { value = [20, 3], per_kelvin = 0.001 }\nd = \
     0.98",
    "kind = 'ladder'\nstages = [{ r = { value = 0.01, per_kelvin = -0.01 }, c = { value = [8, 2], per_kelvin = 0.002 \
     } }, { r = 0.3, c = 15 }]",
];

/// The folder of real measurements, which is not part of the project. Tests that need it are ignored unless asked for.
pub fn real_data() -> String {
    let folder = std::env::var("SCSPICE_DATA").expect("set SCSPICE_DATA to the folder of real measurements");
    let folder = Path::new(PROJECT).join(folder);
    assert!(folder.join("expected.json").exists(), "{} has no measurements", folder.display());
    folder.to_str().unwrap().to_owned()
}

/// A table of time, voltage and current.
pub fn log_text(rows: &[[f64; 3]]) -> String {
    let lines = rows.iter().map(|[time, voltage, current]| format!("{time},{voltage},{current}\n"));
    format!("time,voltage,current\n{}", lines.collect::<String>())
}

/// A cell of one R and one C, with more tables if wanted.
pub fn plain_cell(rated_voltage: f64, r: f64, c: f64, tables: &str) -> String {
    format!(
        "format = 1\nname = 'cell'\nrated_voltage = {rated_voltage}\n[model]\nkind = 'branches'\nbranches = [{{ r = {r}, c = {c} }}]\n{tables}\n"
    )
}

/// The rows at some times of steps in the native solver, with the network that the cell's library has.
pub fn rows_of_library(cell: &Cell, temperature: f64, initial: f64, steps: &str, at: &[f64]) -> Vec<Vec<f64>> {
    let (mut options, mut run) = (scspice::Options::default(), scspice::RunOptions::default());
    options.temperature = Some(temperature);
    (run.initial, run.at) = (initial, at.into());
    let model = scspice_network::Model::new(cell, &options).unwrap();
    let simulation = scspice_design::simulate(&model, &scspice_design::Duty::new([steps]).unwrap(), &run).unwrap();
    (0..at.len()).map(|row| simulation.columns.iter().map(|(_, values)| values[row]).collect()).collect()
}
