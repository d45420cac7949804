//! The picture of a run.

use scspice_common::units::{Unit, engineering};
use scspice_network::solver::Solver;
use scspice_plot::{Axis, Envelope, Plot, Stroke};

/// Of a larger bank only the highest and the lowest cell are drawn.
const MAX_DRAWN_CELLS: usize = 48;
/// Beyond this many curves the colours repeat, so a legend would mislead.
const MAX_LABELLED_CELLS: usize = 7;

#[derive(Clone, Debug, Default)]
pub(crate) struct Curves {
    voltage: Envelope,
    current: Envelope,
    supply_current: Option<Envelope>,
    temperature: Envelope,
    cell_count: usize,
    cells: Vec<Envelope>,
    end: f64,
}

impl Curves {
    /// Curves with those of `cell_count` single cells.
    pub fn new(cell_count: usize, has_supply: bool) -> Self {
        let cells = vec![Envelope::default(); if cell_count > MAX_DRAWN_CELLS { 2 } else { cell_count }];
        Self { cell_count, cells, supply_current: has_supply.then(Envelope::default), ..Self::default() }
    }

    /// Adds the solver as it stands at `time` s, where its cells have `cell_voltages`.
    pub fn push(&mut self, time: f64, solver: &Solver, cell_voltages: &[f64]) {
        self.end = time;
        self.voltage.push(time, solver.voltage());
        self.current.push(time, solver.current());
        if let Some(curve) = &mut self.supply_current {
            curve.push(time, solver.supply_current());
        }
        if let Some(hottest) = solver.temperatures().reduce(f64::max) {
            self.temperature.push(time, hottest);
        }
        let extremes = [f64::max, f64::min].map(|pick| cell_voltages.iter().copied().reduce(pick).unwrap_or(0.0));
        let drawn = if self.cell_count > MAX_DRAWN_CELLS { &extremes } else { cell_voltages };
        for (curve, &voltage) in self.cells.iter_mut().zip(drawn) {
            curve.push(time, voltage);
        }
    }

    /// One plot for each quantity, with the lower and the upper cut-off if there are any.
    pub fn plots(&self, subject: &str, cut_offs: [Option<f64>; 2]) -> Vec<Plot> {
        let panel = |name: &str, unit: Unit| {
            let title = format!("{subject}: {}", name.to_lowercase());
            Plot::new(title, Axis::linear("Time", Unit::Second), Axis::linear(name, unit))
        };
        let mut voltage = panel("Voltage", Unit::Volt);
        voltage.add("", Stroke::Solid, 0, self.voltage.points());
        for level in cut_offs.into_iter().flatten() {
            let label = format!("cut-off, {}", engineering(level, "V"));
            voltage.add(label, Stroke::Dashed, 1, [(0.0, level), (self.end, level)]);
        }
        let mut current = panel("Current", Unit::Ampere);
        let label = if self.supply_current.is_some() { "into the cell" } else { "" };
        current.add(label, Stroke::Solid, 0, self.current.points());
        if let Some(curve) = &self.supply_current {
            current.add("from the supply", Stroke::Dashed, 1, curve.points());
        }
        let mut temperature = panel("Temperature", Unit::Celsius);
        temperature.add("", Stroke::Solid, 0, self.temperature.points());
        let mut cells = panel("Cell voltage", Unit::Volt);
        for (index, curve) in self.cells.iter().enumerate() {
            cells.add(self.cell_label(index), Stroke::Solid, index, curve.points());
        }
        let has_points = |panel: &Plot| panel.series.first().is_some_and(|curve| !curve.points.is_empty());
        [voltage, current, cells, temperature].into_iter().filter(has_points).collect()
    }

    fn cell_label(&self, index: usize) -> String {
        if self.cell_count <= MAX_LABELLED_CELLS {
            format!("cell {}", index + 1)
        } else if self.cell_count > MAX_DRAWN_CELLS {
            format!("{} of {} cells", ["highest", "lowest"][index], self.cell_count)
        } else {
            String::new()
        }
    }
}
