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
    runs: Vec<Kept>,
}

#[derive(Debug)]
struct Kept {
    name: String,
    /// The columns of the native voltage, and of the live one. None for an AC run.
    others: Option<(usize, Option<usize>)>,
    /// ngspice's, the native, their difference, the current, and the live voltage.
    curves: [Envelope; 5],
    /// Frequency, |Z| by ngspice and natively, and their relative difference, at the middle bias.
    sweep: Vec<[f64; 4]>,
    rows: usize,
}

impl Observer for Plots {
    fn plan(&mut self, runs: &[Columns]) -> io::Result<()> {
        let kept = |run: &Columns| {
            let others = run.native.map(|native| (native, run.live));
            Kept { name: shortened(&run.run, 24), others, curves: Default::default(), sweep: Vec::new(), rows: 0 }
        };
        self.runs = runs.iter().map(kept).collect();
        Ok(())
    }

    fn row(&mut self, run: usize, values: &[f64]) -> io::Result<()> {
        let kept = &mut self.runs[run];
        if let Some((native, live)) = kept.others {
            let shown = [values[1], values[native], values[1] - values[native], values[2]]
                .into_iter()
                .chain(live.map(|live| values[live]));
            kept.curves.iter_mut().zip(shown).for_each(|(curve, value)| curve.push(values[0], value));
        } else if kept.rows % 3 == 1 {
            let (found, native) = (Complex64::new(values[2], values[3]), Complex64::new(values[4], values[5]));
            kept.sweep.push([values[0], found.norm(), native.norm(), (found / native - 1.0).norm()]);
        }
        kept.rows += 1;
        Ok(())
    }
}

impl Plots {
    /// Each run's voltage or impedance against the native solver's, and a single run's current, as one SVG picture.
    pub fn svg(&self) -> Result<String> {
        Ok(scspice_plot::sheet(&self.plots(self.runs.len() == 1))?)
    }

    /// For each run its waveforms and their difference, and with `current` the current too.
    pub(crate) fn plots(&self, current: bool) -> Vec<Plot> {
        let mut plots = Vec::new();
        for Kept { name, others, curves, sweep, .. } in &self.runs {
            let in_time = |what: &str, axis, unit| {
                Plot::new(format!("{name}: {what}"), Axis::linear("Time", Unit::Second), Axis::linear(axis, unit))
            };
            let swept = |column: usize, factor: f64| sweep.iter().map(|row| (row[0], factor * row[column])).collect();
            let (mut both, mut difference, shown): (_, _, [Vec<_>; 3]) = match others {
                Some(_) => (
                    in_time("cell voltage", "Voltage", Unit::Volt),
                    in_time("ngspice less native", "Difference", Unit::Volt),
                    [0, 1, 2].map(|k| curves[k].points()),
                ),
                None => (
                    Plot::new(
                        format!("{name}: impedance at half the rating"),
                        frequency_axis(),
                        Axis::logarithmic("|Z|", Unit::Ohm),
                    ),
                    Plot::new(
                        format!("{name}: ngspice against native"),
                        frequency_axis(),
                        Axis::logarithmic("Relative difference", AxisUnit::Percent),
                    ),
                    [swept(1, 1.0), swept(2, 1.0), swept(3, 100.0)],
                ),
            };
            let [found, native, gap] = shown;
            both.add("ngspice", Stroke::Solid, 0, found);
            both.add("native", Stroke::Dashed, 1, native);
            if others.is_some_and(|others| others.1.is_some()) {
                both.add("live", Stroke::Dotted, 2, curves[4].points());
            }
            difference.add("", Stroke::Solid, 2, gap);
            plots.extend([both, difference]);
            if current && others.is_some() {
                plots.push(in_time("cell current", "Current", Unit::Ampere));
                plots.last_mut().into_iter().for_each(|plot| plot.add("", Stroke::Solid, 0, curves[3].points()));
            }
        }
        plots
    }
}

/// For each run its waveforms and their difference, as panels for a page.
pub fn panels(plots: &Plots) -> Vec<Plot> {
    plots.plots(false)
}
