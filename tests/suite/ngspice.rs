//! The ngspice program, run apart from the product's own bridge.

use crate::sandbox::{Finished, Sandbox};

/// The vectors of one analysis. In an AC one each has two columns.
pub struct Vectors {
    names: Vec<String>,
    values: Vec<f64>,
    parts: usize,
    pub iterations: f64,
}

impl Vectors {
    pub fn parse(bytes: &[u8]) -> Self {
        let split = bytes.windows(8).position(|window| window == b"Binary:\n").expect("a binary raw file");
        let head = String::from_utf8_lossy(&bytes[..split]);
        let names = head
            .lines()
            .skip_while(|line| *line != "Variables:")
            .skip(1)
            .map(|line| line.split_whitespace().nth(1).unwrap().to_owned());
        let values = bytes[split + 8..].as_chunks().0.iter().map(|&chunk| f64::from_le_bytes(chunk)).collect();
        Self {
            names: names.collect(),
            values,
            parts: if head.contains("Flags: complex") { 2 } else { 1 },
            iterations: 0.0,
        }
    }

    pub fn part(&self, name: &str, part: usize) -> Vec<f64> {
        let column = self
            .names
            .iter()
            .position(|known| known == name)
            .unwrap_or_else(|| panic!("no {name} in {:?}", self.names));
        self.values.iter().skip(column * self.parts + part).step_by(self.names.len() * self.parts).copied().collect()
    }

    pub fn column(&self, name: &str) -> Vec<f64> {
        self.part(name, 0)
    }

    /// By a straight line between time points.
    pub fn at(&self, name: &str, time: f64) -> f64 {
        let (times, values) = (self.column("time"), self.column(name));
        let k = times.partition_point(|&earlier| earlier < time).clamp(1, times.len() - 1);
        values[k - 1] + (values[k] - values[k - 1]) * (time - times[k - 1]) / (times[k] - times[k - 1])
    }

    pub fn mean_after(&self, name: &str, start: f64) -> f64 {
        let points: Vec<_> =
            self.column("time").into_iter().zip(self.column(name)).filter(|point| point.0 >= start).collect();
        points.windows(2).map(|pair| (pair[1].0 - pair[0].0) * (pair[0].1 + pair[1].1) / 2.0).sum::<f64>()
            / (points[points.len() - 1].0 - points[0].0)
    }
}

/// The time in s after which a run counts as stalled.
pub const USUAL_LIMIT: u32 = 60;

/// Runs a circuit with its analysis line, for at most `seconds`. Fails with ngspice's words.
pub fn try_run(seconds: u32, sandbox: &Sandbox, circuit: &str, vectors: &str) -> Result<Vectors, String> {
    std::fs::remove_file(sandbox.path("out.raw")).ok();
    sandbox.write(
        "deck.cir",
        format!(
            "test\n{circuit}\n.control\nsave {vectors}\nrun\nwrite out.raw {vectors}\nrusage totiter\n.endc\n.end\n"
        ),
    );
    let finished = Finished::of(&mut sandbox.command("timeout", &format!("{seconds} ngspice -b deck.cir")));
    let said = format!("{}{}", finished.stdout, finished.stderr);
    let failed = ["too small", "aborted", "error", "singular"].iter().any(|word| said.to_lowercase().contains(word));
    let bytes = std::fs::read(sandbox.path("out.raw")).ok().filter(|_| !failed).ok_or(said.clone())?;
    let iterations =
        said.split("Total iterations = ").nth(1).and_then(|rest| rest.split_whitespace().next()?.parse().ok());
    Ok(Vectors { iterations: iterations.ok_or(said)?, ..Vectors::parse(&bytes) })
}

#[track_caller]
pub fn run(sandbox: &Sandbox, circuit: &str, vectors: &str) -> Vectors {
    try_run(USUAL_LIMIT, sandbox, circuit, vectors).unwrap_or_else(|said| panic!("{circuit}\n{said}"))
}

/// The largest relative difference between a cell's exact impedance and that of `cell.lib`, over the default band.
pub fn impedance_error(sandbox: &Sandbox, cell: &scspice_cell::Cell, bias: f64, temperature: f64) -> f64 {
    let circuit = format!(
        ".include cell.lib\nV1 p 0 DC {bias} AC 1\nX1 p 0 {}\n.temp {temperature}\n.ac dec 13 1e-5 1e5",
        cell.name()
    );
    let found = run(sandbox, &circuit, "i(v1)");
    let currents = found
        .column("i(v1)")
        .into_iter()
        .zip(found.part("i(v1)", 1))
        .map(|(re, im)| scspice_cell::Complex64::new(re, im));
    let errors: Vec<f64> = found
        .column("frequency")
        .iter()
        .zip(currents)
        .map(|(&f, i)| (-i.inv() / cell.impedance(f, bias, temperature) - 1.0).norm())
        .collect();
    assert!(errors.len() > 125 && errors.iter().all(|error| error.is_finite()));
    errors.into_iter().fold(0.0, f64::max)
}
