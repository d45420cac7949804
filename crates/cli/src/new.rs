//! `new`.

use crate::failure::Result;
use crate::flags::{Destination, positive, quantity};
use crate::messages::{print_note, print_notes};
use clap::Args;
use scspice_api::units::Unit;
use scspice_api::{Cell, DataSheet};

/// The temperature of `--cold-esr` unless another is given, in °C. Most cells are rated down to it.
const DEFAULT_COLD_TEMPERATURE: f64 = -40.0;

#[derive(Args)]
pub struct New {
    /// The data sheet's rated capacitance, such as 25F
    #[arg(long, value_name = "C", value_parser = positive(Unit::Farad), allow_hyphen_values = true)]
    capacitance: f64,
    /// The data sheet's DC series resistance (ESR), such as 25mOhm
    #[arg(long, value_name = "R", value_parser = positive(Unit::Ohm), allow_hyphen_values = true)]
    esr: f64,
    /// The data sheet's rated voltage, such as 2.7V
    #[arg(long, value_name = "V", value_parser = positive(Unit::Volt), allow_hyphen_values = true)]
    voltage: f64,
    /// The data sheet's leakage current, which is measured after 72 h at the rated voltage
    #[arg(long, value_name = "I", value_parser = positive(Unit::Ampere), allow_hyphen_values = true)]
    leakage: Option<f64>,
    /// The part's series inductance, such as 20nH
    #[arg(long, value_name = "L", value_parser = positive(Unit::Henry))]
    inductance: Option<f64>,
    /// Give the cell the shape that measured cells share, such as a capacitance that grows with voltage, and not just a
    /// plain R and C
    #[arg(long)]
    typical: bool,
    /// The data sheet's ESR at 1 kHz; only --typical uses it
    #[arg(long, value_name = "R", value_parser = positive(Unit::Ohm))]
    esr_ac: Option<f64>,
    /// The tolerance of the capacitance, such as -10%..30%, or 20% for both ways; `--corner worst` takes its low end
    #[arg(long, value_name = "LOW..HIGH", value_parser = parse_tolerance, allow_hyphen_values = true)]
    capacitance_tolerance: Option<(f64, f64)>,
    /// The data sheet's DC ESR in the cold, at --cold-temperature
    #[arg(long, value_name = "R", value_parser = positive(Unit::Ohm))]
    cold_esr: Option<f64>,
    /// The temperature at which the data sheet gives --cold-esr [default: -40 C]
    #[arg(long, value_name = "T", value_parser = quantity(Unit::Celsius), allow_hyphen_values = true, requires = "cold_esr")]
    cold_temperature: Option<f64>,
    /// The thermal resistance from the cell to the ambient, such as 3.2K/W
    #[arg(long, value_name = "K/W", value_parser = positive(Unit::KelvinPerWatt), requires = "thermal_capacitance")]
    thermal_resistance: Option<f64>,
    /// The cell's heat capacity, such as 600J/K
    #[arg(long, value_name = "J/K", value_parser = positive(Unit::JoulePerKelvin), requires = "thermal_resistance")]
    thermal_capacitance: Option<f64>,
    /// The data sheet's life at the rated voltage and --life-temperature, such as 1500h
    #[arg(long, value_name = "TIME", value_parser = positive(Unit::Second), requires = "life_temperature")]
    life: Option<f64>,
    /// The temperature at which the data sheet gives --life, such as 65C
    #[arg(long, value_name = "T", value_parser = quantity(Unit::Celsius), allow_hyphen_values = true, requires = "life")]
    life_temperature: Option<f64>,
    /// The number of cells in series, if the part is a module; its life goes by their voltage
    #[arg(long, value_name = "N")]
    cells: Option<usize>,
    /// The voltage below which the part is damaged, if it is a lithium-ion capacitor
    #[arg(long, value_name = "V", value_parser = quantity(Unit::Volt))]
    minimum_voltage: Option<f64>,
    /// The cell's and the subcircuit's name [default: that of the output file]
    #[arg(long)]
    name: Option<String>,
    #[command(flatten)]
    destination: Destination,
}

/// Parses `-10%..30%`, `20%` or `±20%` into the lowest and the highest relative deviation.
fn parse_tolerance(text: &str) -> Result<(f64, f64)> {
    let parse_ratio = quantity(Unit::Ratio);
    if let Some((low, high)) = text.split_once("..") {
        return Ok((parse_ratio(low)?, parse_ratio(high)?));
    }
    let deviation = parse_ratio(text.trim_start_matches('±'))?.abs();
    Ok((-deviation, deviation))
}

impl New {
    pub fn run(self) -> Result<()> {
        let mut sheet = DataSheet::new(self.capacitance, self.esr, self.voltage);
        sheet.typical = self.typical;
        sheet.leakage = self.leakage;
        sheet.inductance = self.inductance;
        sheet.esr_ac = self.esr_ac;
        sheet.capacitance_tolerance = self.capacitance_tolerance;
        sheet.cold_esr = self.cold_esr.map(|esr| (esr, self.cold_temperature.unwrap_or(DEFAULT_COLD_TEMPERATURE)));
        sheet.thermal = self.thermal_resistance.zip(self.thermal_capacitance);
        sheet.life = self.life.zip(self.life_temperature);
        sheet.cells = self.cells;
        sheet.minimum_voltage = self.minimum_voltage;
        let name = self.name.or(self.destination.cell_name()).unwrap_or("cell".into());
        let (cell, notes) = Cell::from_data_sheet(&name, &sheet)?;
        if self.cold_esr.is_some() && self.cold_temperature.is_none() {
            print_note(format!(
                "the cold ESR is taken to be at {DEFAULT_COLD_TEMPERATURE} C; --cold-temperature changes that"
            ));
        }
        print_notes(&notes);
        self.destination.open()?.finish_with(cell.to_toml())
    }
}
