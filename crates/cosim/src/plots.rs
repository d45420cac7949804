//! Plots of a co-simulation's runs.

use crate::{Columns, Observer};
use scspice_cell::Complex64;
use scspice_common::Result;
use scspice_common::units::Unit;
use scspice_plot::{Axis, AxisUnit, Envelope, Plot, Stroke, frequency_axis, shortened};
use std::io;

/// An [`Observer`] that keeps what plots need of each run's first cell, in flat memory.
#[derive(Debug, Default)]
pub struct Plots {
    runs: Vec<RunCurves>,
}

#[derive(Debug)]
struct RunCurves {
    name: String,
    curves: Curves,
}

#[derive(Debug)]
enum Curves {
    Transient(TransientCurves),
    Means(MeanCurves),
    Sweep(SweepCurves),
}

/// The voltage and the current of a fast-forwarded run, each with its mean, its lowest and its highest value.
#[derive(Debug, Default)]
struct MeanCurves {
    band_column: usize,
    signals: [[Envelope; 3]; 2],
}

#[derive(Debug, Default)]
struct TransientCurves {
    native_column: usize,
    live_column: Option<usize>,
    voltage: Envelope,
    native_voltage: Envelope,
    live_voltage: Envelope,
    difference: Envelope,
    current: Envelope,
}

/// Curves against frequency, at the middle of the three biases.
#[derive(Debug, Default)]
struct SweepCurves {
    rows: usize,
    magnitude: Vec<(f64, f64)>,
    native_magnitude: Vec<(f64, f64)>,
    /// The relative difference, in percent.
    difference: Vec<(f64, f64)>,
}

impl Observer for Plots {
    fn plan(&mut self, runs: &[Columns]) -> io::Result<()> {
        let empty = |run: &Columns| RunCurves {
            name: shortened(&run.run, 24),
            curves: match (run.native, run.band) {
                (_, Some(band_column)) => Curves::Means(MeanCurves { band_column, ..Default::default() }),
                (Some(native_column), None) => {
                    Curves::Transient(TransientCurves { native_column, live_column: run.live, ..Default::default() })
                }
                (None, None) => Curves::Sweep(SweepCurves::default()),
            },
        };
        self.runs = runs.iter().map(empty).collect();
        Ok(())
    }

    fn row(&mut self, run: usize, values: &[f64]) -> io::Result<()> {
        match &mut self.runs[run].curves {
            Curves::Transient(curves) => curves.push(values),
            Curves::Means(curves) => curves.push(values),
            Curves::Sweep(curves) => curves.push(values),
        }
        Ok(())
    }
}

impl TransientCurves {
    fn push(&mut self, values: &[f64]) {
        let &[time, voltage, current, ..] = values else { return };
        let native_voltage = values[self.native_column];
        self.voltage.push(time, voltage);
        self.native_voltage.push(time, native_voltage);
        self.difference.push(time, voltage - native_voltage);
        self.current.push(time, current);
        if let Some(column) = self.live_column {
            self.live_voltage.push(time, values[column]);
        }
    }

    /// The voltage, the difference and the current.
    fn plots(&self, name: &str) -> Vec<Plot> {
        let plot = |title: &str, axis, unit| {
            Plot::new(format!("{name}: {title}"), Axis::linear("Time", Unit::Second), Axis::linear(axis, unit))
        };
        let mut voltage = plot("cell voltage", "Voltage", Unit::Volt);
        voltage.add("ngspice", Stroke::Solid, 0, self.voltage.points());
        voltage.add("native", Stroke::Dashed, 1, self.native_voltage.points());
        if self.live_column.is_some() {
            voltage.add("live", Stroke::Dotted, 2, self.live_voltage.points());
        }
        let mut difference = plot("ngspice less native", "Difference", Unit::Volt);
        difference.add("", Stroke::Solid, 2, self.difference.points());
        let mut current = plot("cell current", "Current", Unit::Ampere);
        current.add("", Stroke::Solid, 0, self.current.points());
        vec![voltage, difference, current]
    }
}

impl MeanCurves {
    fn push(&mut self, values: &[f64]) {
        for (k, curves) in self.signals.iter_mut().enumerate() {
            let low = self.band_column + 2 * k;
            for (curve, column) in curves.iter_mut().zip([1 + k, low, low + 1]) {
                curve.push(values[0], values[column]);
            }
        }
    }

    fn plots(&self, name: &str) -> Vec<Plot> {
        let panels = [("cell voltage", "Voltage", Unit::Volt), ("cell current", "Current", Unit::Ampere)];
        let panel = |((title, axis, unit), [mean, low, high]): ((&str, &str, Unit), &[Envelope; 3])| {
            let mut plot =
                Plot::new(format!("{name}: {title}"), Axis::linear("Time", Unit::Second), Axis::linear(axis, unit));
            plot.add("mean", Stroke::Solid, 0, mean.points());
            plot.add("ripple", Stroke::Dotted, 1, low.points());
            plot.add("", Stroke::Dotted, 1, high.points());
            plot
        };
        panels.into_iter().zip(&self.signals).map(panel).collect()
    }
}

impl SweepCurves {
    fn push(&mut self, values: &[f64]) {
        let &[frequency, _bias, real, imaginary, native_real, native_imaginary] = values else { return };
        if self.rows % 3 == 1 {
            let (found, native) = (Complex64::new(real, imaginary), Complex64::new(native_real, native_imaginary));
            self.magnitude.push((frequency, found.norm()));
            self.native_magnitude.push((frequency, native.norm()));
            self.difference.push((frequency, 100.0 * (found / native - 1.0).norm()));
        }
        self.rows += 1;
    }

    /// The magnitude and the difference.
    fn plots(&self, name: &str) -> Vec<Plot> {
        let plot = |title: &str, axis| Plot::new(format!("{name}: {title}"), frequency_axis(), axis);
        let mut magnitude = plot("impedance at half the rating", Axis::logarithmic("|Z|", Unit::Ohm));
        magnitude.add("ngspice", Stroke::Solid, 0, self.magnitude.clone());
        magnitude.add("native", Stroke::Dashed, 1, self.native_magnitude.clone());
        let mut difference =
            plot("ngspice against native", Axis::logarithmic("Relative difference", AxisUnit::Percent));
        difference.add("", Stroke::Solid, 2, self.difference.clone());
        vec![magnitude, difference]
    }
}

impl RunCurves {
    fn plots(&self) -> Vec<Plot> {
        match &self.curves {
            Curves::Transient(curves) => curves.plots(&self.name),
            Curves::Means(curves) => curves.plots(&self.name),
            Curves::Sweep(curves) => curves.plots(&self.name),
        }
    }
}

impl Plots {
    /// Each run's voltage or impedance against the native solver's, and a single run's current, as one SVG picture.
    pub fn svg(&self) -> Result<String> {
        match &self.runs[..] {
            [run] => scspice_plot::sheet(&run.plots()),
            _ => scspice_plot::sheet(&panels(self)),
        }
    }
}

/// For each run its waveforms and their difference, as panels for a page.
pub fn panels(plots: &Plots) -> Vec<Plot> {
    plots.runs.iter().flat_map(|run| run.plots().into_iter().take(2)).collect()
}
