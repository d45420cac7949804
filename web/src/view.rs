//! What is shown of any cell: its figures, its circuit, a discharge and its impedance.

use crate::fields;
use crate::reply::{Figure, Reply, Result, shown};
use crate::settings::{Settings, Values};
use scspice::units::{self, Unit};
use scspice::{Cell, Description};

/// The impedance is drawn over this band in Hz, with this many points in each decade.
const BAND: (f64, f64) = (1e-3, 1e4);
const POINTS_PER_DECADE: usize = 16;

pub fn show(cell: &Cell, values: &Values, reply: &mut Reply) -> Result<()> {
    let settings = Settings::new(&[fields::VIEW], values);
    let temperature = settings.quantity("temperature", Unit::Celsius)?;
    let description = cell.describe(None, temperature)?;
    reply.add_notes(&description.notes);
    reply.summary = format!("A {} model. {}", cell.kind(), cell.source().unwrap_or_default());
    reply.figures = figures(cell, &description);
    reply.printout = description.to_string();
    for caveat in cell.caveats() {
        reply.say(caveat);
    }

    let frequencies = units::frequencies(BAND, POINTS_PER_DECADE)?;
    let sweep = cell.sweep(&frequencies, settings.quantity("bias", Unit::Volt)?, temperature)?;
    reply.add_notes(&sweep.notes);
    reply.circuit = Some(cell.circuit_svg(sweep.bias));
    let mut charts = sweep.charts()?;
    // A cell that cannot be discharged as asked still has its impedance to show.
    match cell.discharge_chart(settings.positive("current", Unit::Ampere)?, temperature) {
        Ok((chart, notes)) => {
            reply.add_notes(&notes);
            charts.insert(0, chart);
        }
        Err(error) => reply.fail(error.into()),
    }
    let caption = format!("The impedance and the circuit's values are at {}.", shown(sweep.bias, "V"));
    reply.add_gallery(caption, 2, &charts);
    Ok(())
}

fn figures(cell: &Cell, description: &Description) -> Vec<Figure> {
    let (figures, rated) = (&description.figures, shown(cell.rated_voltage(), "V"));
    let figure = |label, rests_on, value, symbol, remark: String| {
        if description.not_measured.contains(&rests_on) {
            Figure::not_measured(label, "the data could not show it")
        } else {
            Figure::new(label, shown(value, symbol), remark)
        }
    };
    let at = |name, frequency| {
        let caution = if description.extrapolated.contains(&name) { ", extrapolated" } else { "" };
        format!("at {frequency}{caution}")
    };
    let resistances = format!(
        "{}\n{} {}",
        at("esr", "1 kHz"),
        shown(figures.esr_low_frequency, "Ohm"),
        at("esr_low_frequency", "10 mHz")
    );
    vec![
        figure("Capacitance", "capacitance", figures.capacitance, "F", format!("dQ/dv at {rated}")),
        figure("ESR", "esr", figures.esr, "Ohm", resistances),
        Figure::new("Rated voltage", &rated, ""),
        figure("Stored energy", "capacitance", figures.energy, "J", format!("from 0 V to {rated}")),
    ]
}
