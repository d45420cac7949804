//! What a transient run gives at one time point, and the columns in which that is written.

use crate::deck::Deck;
use crate::{Column, Columns, Mode};
use scspice_common::units::Unit;

/// The voltage across a cell's pins, and the current into its plus pin.
#[derive(Clone, Copy, Debug)]
pub struct Port<T> {
    pub voltage: T,
    pub current: T,
}

/// Something for each recorded signal of one copy of the circuit: its name, its place in ngspice's rows, or its value.
#[derive(Clone, Debug, Default)]
pub struct CircuitSignals<T> {
    pub cells: Vec<Port<T>>,
    pub probes: Vec<T>,
}

impl<T> CircuitSignals<T> {
    /// Each cell's voltage and current, and then the probes.
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.cells.iter().flat_map(|port| [&port.voltage, &port.current]).chain(&self.probes)
    }

    pub fn map<U>(&self, mut convert: impl FnMut(&T) -> U) -> CircuitSignals<U> {
        let port = |port: &Port<T>| Port { voltage: convert(&port.voltage), current: convert(&port.current) };
        CircuitSignals {
            cells: self.cells.iter().map(port).collect(),
            probes: self.probes.iter().map(convert).collect(),
        }
    }
}

/// A cell's temperature in °C, by ngspice and by the native solver.
#[derive(Clone, Copy, Debug)]
pub struct Temperatures {
    pub ngspice: f64,
    pub native: f64,
}

/// One time point.
#[derive(Clone, Debug, Default)]
pub struct Row {
    /// The time, in s.
    pub time: f64,
    pub circuit: CircuitSignals<f64>,
    /// Each cell's voltage by the native solver, under the current that ngspice found.
    pub native_voltages: Vec<f64>,
    /// The second copy of the circuit, which has live cells. It is empty unless the mode is [`Mode::Both`].
    pub twin: CircuitSignals<f64>,
    /// One for each cell, if the cell heats.
    pub temperatures: Vec<Temperatures>,
}

impl Row {
    /// Replaces `values` with the row's, in the order of [`columns`].
    pub fn write(&self, values: &mut Vec<f64>) {
        values.clear();
        values.push(self.time);
        values.extend(self.circuit.iter().chain(&self.native_voltages).chain(self.twin.iter()));
        values.extend(self.temperatures.iter().flat_map(|cell| [cell.ngspice, cell.native]));
    }
}

/// The columns of a transient run's rows.
pub fn columns(deck: &Deck, mode: Mode, cell_heats: bool) -> Columns {
    let prefix = |path: &str| if deck.cells.len() > 1 { format!("{path}.") } else { String::new() };
    let of_cells = |signals: &[(&str, Unit)]| {
        let of_cell = |path| signals.iter().map(move |(name, unit)| Column::new(prefix(path) + name, *unit));
        Vec::from_iter(deck.cells.iter().flat_map(|cell| of_cell(&cell.path)))
    };
    let probes = |prefix: &str| {
        Vec::from_iter(deck.probes.iter().map(|probe| Column::new(format!("{prefix}{}", probe.label), probe.unit())))
    };
    let mut columns = vec![Column::new("time", Unit::Second)];
    columns.extend(of_cells(&[("voltage", Unit::Volt), ("current", Unit::Ampere)]));
    columns.extend(probes(""));
    let native = Some(columns.len());
    columns.extend(of_cells(&[("native_voltage", Unit::Volt)]));
    let live = (mode == Mode::Both).then_some(columns.len());
    if live.is_some() {
        columns.extend(of_cells(&[("live_voltage", Unit::Volt), ("live_current", Unit::Ampere)]));
        columns.extend(probes("live_"));
    }
    if cell_heats {
        columns.extend(of_cells(&[("temperature", Unit::Celsius), ("native_temperature", Unit::Celsius)]));
    }
    Columns { run: deck.name.clone(), columns, native, live, band: None }
}

/// The columns of a fast-forwarded run's rows: the means, then the bands of their ripple, then any temperatures.
pub fn columns_of_means(deck: &Deck, cell_heats: bool) -> Columns {
    let mut all = columns(deck, Mode::Live, cell_heats);
    let band = all.native.take();
    let others = all.columns.split_off(band.unwrap_or(0));
    let with_suffix = |column: &Column, suffix| Column::new(format!("{}_{suffix}", column.name), column.unit);
    let bands =
        Vec::from_iter(all.columns[1..].iter().flat_map(|mean| ["low", "high"].map(|end| with_suffix(mean, end))));
    all.columns.extend(bands.into_iter().chain(others.into_iter().filter(|column| !column.name.contains("native_"))));
    Columns { band, ..all }
}
