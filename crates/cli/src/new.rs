//! `new`.

use super::failure::Result;
use super::flags::{Destination, positive, quantity};
use super::{note, tell};
use clap::Args;
use scspice_api::units::Unit;
use scspice_api::{Cell, DataSheet};

/// The bottom of most cells' range, in °C.
const COLD: f64 = -40.0;

#[derive(Args)]
pub struct New {
    /// The rated capacitance
    #[arg(long, value_name = "C", value_parser = positive(Unit::Farad), allow_hyphen_values = true)]
    capacitance: f64,
    /// The DC ESR
    #[arg(long, value_name = "R", value_parser = positive(Unit::Ohm), allow_hyphen_values = true)]
    esr: f64,
    /// The rated voltage
    #[arg(long, value_name = "V", value_parser = positive(Unit::Volt), allow_hyphen_values = true)]
    voltage: f64,
    /// The leakage current at the rated voltage, after 72 h
    #[arg(long, value_name = "I", value_parser = positive(Unit::Ampere), allow_hyphen_values = true)]
    leakage: Option<f64>,
    /// The series inductance
    #[arg(long, value_name = "L", value_parser = positive(Unit::Henry))]
    inductance: Option<f64>,
    /// Make the cell that such a data sheet usually describes, and not the plain R and C
    #[arg(long)]
    typical: bool,
    /// The ESR at 1 kHz, for --typical
    #[arg(long, value_name = "R", value_parser = positive(Unit::Ohm))]
    esr_ac: Option<f64>,
    /// Such as -10%..30%, or 20% for both ways; `--corner worst` takes its low end
    #[arg(long, value_name = "LOW..HIGH", value_parser = tolerance, allow_hyphen_values = true)]
    capacitance_tolerance: Option<(f64, f64)>,
    /// The DC ESR in the cold
    #[arg(long, value_name = "R", value_parser = positive(Unit::Ohm))]
    cold_esr: Option<f64>,
    /// Where that holds [default: -40 C]
    #[arg(long, value_name = "T", value_parser = quantity(Unit::Celsius), allow_hyphen_values = true, requires = "cold_esr")]
    cold_temperature: Option<f64>,
    /// From the cell to the ambient, such as 3.2K/W
    #[arg(long, value_name = "K/W", value_parser = positive(Unit::KelvinPerWatt), requires = "thermal_capacitance")]
    thermal_resistance: Option<f64>,
    /// Such as 600J/K
    #[arg(long, value_name = "J/K", value_parser = positive(Unit::JoulePerKelvin), requires = "thermal_resistance")]
    thermal_capacitance: Option<f64>,
    /// The life at the rated voltage, such as 1500h
    #[arg(long, value_name = "TIME", value_parser = positive(Unit::Second), requires = "life_temperature")]
    life: Option<f64>,
    /// Where that holds
    #[arg(long, value_name = "T", value_parser = quantity(Unit::Celsius), allow_hyphen_values = true, requires = "life")]
    life_temperature: Option<f64>,
    /// The cell's and the subcircuit's name [default: that of the output file]
    #[arg(long)]
    name: Option<String>,
    #[command(flatten)]
    destination: Destination,
}

impl Destination {
    /// A cell's name from the file it is written to.
    pub fn cell_name(&self) -> Option<String> {
        Some(Cell::name_from(&self.output.as_ref()?.file_stem()?.to_string_lossy()))
    }
}

fn tolerance(text: &str) -> Result<(f64, f64)> {
    let share = quantity(Unit::Ratio);
    match text.split_once("..") {
        Some((low, high)) => Ok((share(low)?, share(high)?)),
        None => share(text.trim_start_matches('±')).map(|width| (-width.abs(), width.abs())),
    }
}

impl New {
    pub fn run(self) -> Result<()> {
        let mut sheet = DataSheet::new(self.capacitance, self.esr, self.voltage);
        (sheet.typical, sheet.leakage, sheet.inductance) = (self.typical, self.leakage, self.inductance);
        (sheet.esr_ac, sheet.capacitance_tolerance) = (self.esr_ac, self.capacitance_tolerance);
        sheet.cold_esr = self.cold_esr.map(|esr| (esr, self.cold_temperature.unwrap_or(COLD)));
        sheet.thermal = self.thermal_resistance.zip(self.thermal_capacitance);
        sheet.life = self.life.zip(self.life_temperature);
        let name = self.name.or(self.destination.cell_name()).unwrap_or("cell".into());
        let (cell, notes) = Cell::from_data_sheet(&name, &sheet)?;
        if self.cold_esr.is_some() && self.cold_temperature.is_none() {
            note(format!("the cold ESR is taken to be at {COLD} C; --cold-temperature changes that"));
        }
        notes.iter().for_each(tell);
        self.destination.open()?.finish_with(cell.to_toml())
    }
}
