//! Finds the shape that `new --typical` gives a cell, and judges it with each maker left out. `make typical` runs it.
//!
//! Its argument is a folder of discharges at constant current, `MAKER_25F_dutN_A3.csv` and `_A4.csv`, whose headers
//! give the data sheet. The shape goes to stdout as Rust, and the errors to stderr.

use scspice_cell::data_sheet::{DataSheet, Shape};
use scspice_cell::{Cell, Core};
use scspice_common::units::round_to_digits;
use scspice_measure::Sample;
use scspice_network::Bank;
use scspice_network::solver::{DEFAULT_ACCURACY, Drive, InitialState, Solver};
use scspice_network::synthesis::{Request, physical};
use std::{error::Error, path::Path};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const MAKERS: [&str; 4] = ["maxwell", "sech", "vishay", "wuerth"];
const ROWS: usize = 200;

struct Discharge {
    maker: &'static str,
    sheet: DataSheet,
    initial: f64,
    current: f64,
    /// Above 0.5 V and after 0.1 s, evenly thinned, with time from the start of the current.
    rows: Vec<Sample>,
}

impl Discharge {
    fn read(path: &Path, maker: &'static str) -> Result<Self> {
        let text = std::fs::read_to_string(path)?;
        let stated = |key: &str| -> Result<f64> {
            Ok(text.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(',')).ok_or(key)?.trim().parse()?)
        };
        let measurement = scspice_measure::parse(maker, text.as_bytes(), &Default::default())?;
        let all = &measurement.logs().first().ok_or("no log")?.samples;
        let rows = all.iter().map(|row| Sample { time: row.time - all[0].time, ..*row });
        let rows = Vec::from_iter(rows.filter(|row| row.time > 0.1 && row.voltage > 0.5));
        Ok(Self {
            maker,
            sheet: DataSheet::new(stated("capacitance")?, stated("ESR")?, stated("U_R")?),
            initial: all[0].voltage,
            current: -stated("I_dc")?,
            rows: rows.iter().step_by(rows.len().div_ceil(ROWS)).copied().collect(),
        })
    }

    fn cell(&self, shape: Option<&Shape>) -> Result<Cell> {
        let mut sheet = self.sheet.clone();
        sheet.typical = shape.is_some();
        Ok(sheet
            .cell("cell", shape.unwrap_or(&Shape::POPULATION), &mut Vec::new())
            .map_err(|error| error.to_string())?)
    }

    /// The root mean square error of the cell as it is simulated, in mV.
    fn error(&self, cell: &Cell) -> Result<f64> {
        let network = physical(cell, Request::default().band, Request::default().tolerance).network;
        let start = InitialState { voltage: self.initial, redox_voltage: 0.0 };
        let (mut solver, mut sum) = (Solver::new(&network, &Bank::default(), start, DEFAULT_ACCURACY), 0.0);
        solver.apply(Drive::Current(self.current), 0.0)?;
        for row in &self.rows {
            solver.run_to(row.time)?;
            sum += (solver.voltage() - row.voltage).powi(2);
        }
        Ok(1e3 * (sum / self.rows.len() as f64).sqrt())
    }

    /// The same with the plain R and C that has this discharge's own capacitance.
    fn error_with_own_capacitance(&self) -> Result<f64> {
        let time_at =
            |share: f64| self.rows.iter().find(|row| row.voltage < share * self.sheet.voltage).ok_or("too short");
        let (from, to) = (time_at(0.8)?, time_at(0.4)?);
        let mut sheet = self.sheet.clone();
        sheet.capacitance = self.current * (to.time - from.time) / (to.voltage - from.voltage);
        self.error(&Self { sheet, rows: Vec::new(), ..*self }.cell(None)?)
    }

    /// For each row, the charge that each term of the cubic gives up, and the charge that they must add up to. With
    /// u = v − i·ESR: Q(u) − Q(u₀) = i·t^d / Γ(1 + d), in units of the rated charge.
    fn equations(&self, d: f64) -> Result<Vec<([f64; 4], f64)>> {
        let Core::Porous { q, .. } =
            self.cell(Some(&Shape { capacitance: [1.0, 0.0, 0.0, 0.0], d }))?.model().core.clone()
        else {
            return Err("a typical cell is porous".into());
        };
        // Γ(2 − ε), to second order in ε.
        let gamma = 1.0 - 0.42278 * (1.0 - d) + 0.41184 * (1.0 - d).powi(2);
        let equation = |row: &Sample| {
            let [now, first] =
                [row.voltage - self.current * self.sheet.esr, self.initial].map(|u| u / self.sheet.voltage);
            let terms = [1, 2, 3, 4].map(|power| (now.powi(power) - first.powi(power)) / f64::from(power));
            (terms, self.current * row.time.powf(d) / gamma / (q.nominal(0.0) * self.sheet.voltage))
        };
        Ok(self.rows.iter().map(equation).collect())
    }
}

/// The least squares of all rows: linear in the cubic, and scanned in d.
fn shape_of(discharges: &[&Discharge]) -> Result<Shape> {
    let mut best = (f64::INFINITY, Shape::POPULATION);
    for d in (970..=1000).map(|thousandths| f64::from(thousandths) / 1000.0) {
        let rows = discharges.iter().map(|discharge| discharge.equations(d)).collect::<Result<Vec<_>>>()?.concat();
        let terms = nalgebra::DMatrix::from_fn(rows.len(), 4, |row, column| rows[row].0[column]);
        let charges = nalgebra::DVector::from_fn(rows.len(), |row, _| rows[row].1);
        let cubic = terms.clone().svd(true, true).solve(&charges, 1e-12)?;
        let misfit = (terms * &cubic - &charges).norm() / charges.norm();
        if misfit < best.0 {
            best = (misfit, Shape { capacitance: [0, 1, 2, 3].map(|k| round_to_digits(cubic[k], 4)), d });
        }
    }
    Ok(best.1)
}

fn show(what: &str, errors: &[f64]) {
    let worst = errors.iter().copied().fold(0.0, f64::max);
    eprintln!(
        "{what}: median {:.0} mV, worst {worst:.0} mV",
        scspice_measure::statistics::median(errors.iter().copied()).unwrap_or_default()
    );
}

fn main() -> Result<()> {
    let folder = std::env::args().nth(1).ok_or("give the folder of discharges")?;
    let mut all = Vec::new();
    for maker in MAKERS {
        for run in ["1_A3", "1_A4", "2_A3", "2_A4", "3_A3", "3_A4"] {
            all.push(Discharge::read(&Path::new(&folder).join(format!("{maker}_25F_dut{run}.csv")), maker)?);
        }
    }
    show(
        "the data sheet's R and C",
        &all.iter().map(|discharge| discharge.error(&discharge.cell(None)?)).collect::<Result<Vec<_>>>()?,
    );
    show(
        "the same with each run's own C",
        &all.iter().map(Discharge::error_with_own_capacitance).collect::<Result<Vec<_>>>()?,
    );
    let mut left_out = Vec::new();
    for maker in MAKERS {
        let (makers_runs, others): (Vec<_>, Vec<_>) = all.iter().partition(|discharge| discharge.maker == maker);
        let shape = shape_of(&others)?;
        let errors = makers_runs.iter().map(|run| run.error(&run.cell(Some(&shape))?)).collect::<Result<Vec<_>>>()?;
        show(&format!("  {maker}, from the other makers"), &errors);
        left_out.extend(errors);
    }
    show("typical, each maker left out", &left_out);
    let Shape { capacitance, d } = shape_of(&Vec::from_iter(&all))?;
    println!("// Written by `make typical`.\nSelf {{ capacitance: {capacitance:?}, d: {d:?} }}");
    Ok(())
}
