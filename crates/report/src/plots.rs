//! The plots that only the report has.

use crate::charts::{self, Trace};
use scspice_cell::{Band, Cell, REFERENCE_TEMPERATURE};
use scspice_common::Result;
use scspice_common::units::Unit;
use scspice_common::units::{engineering, round_to_digits};
use scspice_design::simulator;
use scspice_fit::Curves;
use scspice_fit::Score;
use scspice_fit::sorted_by_frequency;
use scspice_network::Model;
use scspice_plot::{Axis, AxisUnit, Plot, Stroke, frequency_axis};
use std::f64::consts::TAU;

/// More spectra than this cannot be told apart in one plot.
const MAX_SPECTRA: usize = 7;

fn volts(voltage: f64) -> String {
    engineering(round_to_digits(voltage, 3), "V")
}

/// Each measured spectrum with its label, colour and bias.
fn spectra(scores: &[Score]) -> Vec<(String, usize, &Score, f64)> {
    let all: Vec<_> = scores
        .iter()
        .filter_map(|score| if let Curves::Spectrum { bias, .. } = score.curves { Some((score, bias)) } else { None })
        .collect();
    let temperatures_differ = all.iter().any(|(score, _)| score.temperature != all[0].0.temperature);
    let label = |score: &Score, bias| {
        if temperatures_differ { format!("{}, {:.0} °C", volts(bias), score.temperature) } else { volts(bias) }
    };
    all.iter().enumerate().map(|(k, &(score, bias))| (label(score, bias), k, score, bias)).collect()
}

pub fn impedance(model: &Model, scores: &[Score]) -> Vec<Plot> {
    let (cell, network, band, measured) =
        (model.whole_cell(), model.whole_network(), model.request().band, spectra(scores));
    let mut traces = Vec::new();
    let mut lines = |labels: [String; 2], colours: [usize; 2], band: Band, bias: f64, temperature: f64| {
        let (frequencies, approximate, [exact_label, network_label]) =
            (band.frequencies(24), network.impedance(bias, temperature), labels);
        traces.push(Trace::of(exact_label, Stroke::Solid, colours[0], &frequencies, |f| {
            cell.impedance(f, bias, temperature)
        }));
        traces.push(Trace::of(network_label, Stroke::Dashed, colours[1], &frequencies, |f| approximate(TAU * f)));
    };
    if measured.is_empty() {
        let bias = cell.rated_voltage() / 2.0;
        lines([format!("exact model at {}", volts(bias)), "network".into()], [0, 1], band, bias, REFERENCE_TEMPERATURE);
    }
    let mut markers = Vec::new();
    for (label, colour, score, bias) in measured.into_iter().take(MAX_SPECTRA) {
        let Curves::Spectrum { measured, .. } = &score.curves else { continue };
        let points = sorted_by_frequency(measured);
        let measured_band =
            Band::new(points[0].frequency / 2.0, points[points.len() - 1].frequency * 2.0).unwrap_or(band);
        let labels = if colour == 0 { ["exact model", "network"] } else { ["", ""] };
        lines(labels.map(String::from), [colour, 6], measured_band, bias, score.temperature);
        markers.push(Trace { label, stroke: Stroke::Markers, colour, points });
    }
    traces.extend(markers);
    charts::spectra(&traces)
}

/// The network's error against frequency; none for an exact network.
pub fn network_error(model: &Model) -> Option<Plot> {
    let (cell, network, band) = (model.whole_cell(), model.whole_network(), model.request().band);
    let mut error = Plot::new(
        "Error of the network",
        frequency_axis(),
        Axis::linear("|Z − Z exact| / |Z exact|", AxisUnit::Percent),
    );
    for (k, bias) in cell.rated_span().nodes(if cell.follows_voltage() { 3 } else { 1 }).into_iter().enumerate() {
        let approximate = network.impedance(bias, REFERENCE_TEMPERATURE);
        let at =
            |f: f64| (f, 100.0 * (approximate(TAU * f) / cell.impedance(f, bias, REFERENCE_TEMPERATURE) - 1.0).norm());
        error.add(volts(bias), Stroke::Solid, k, band.frequencies(24).into_iter().map(at));
    }
    error.add(
        "tolerance",
        Stroke::Dashed,
        6,
        [band.low(), band.high()].map(|f| (f, 100.0 * model.request().tolerance)),
    );
    error.add("", Stroke::Solid, 6, [(band.low(), 0.0)]);
    (!model.is_exact()).then_some(error)
}

pub fn capacitance(cell: &Cell) -> Plot {
    let mut plot = Plot::new(
        "Capacitance against voltage",
        Axis::linear("Voltage", Unit::Volt),
        Axis::linear("Capacitance", Unit::Farad),
    );
    let figures: Vec<_> =
        cell.rated_span().nodes(41).into_iter().map(|v| (v, cell.figures(v, REFERENCE_TEMPERATURE))).collect();
    plot.add("dQ/dv", Stroke::Solid, 0, figures.iter().map(|(v, figures)| (*v, figures.capacitance)));
    plot.add("Q/v", Stroke::Dashed, 1, figures.iter().map(|(v, figures)| (*v, figures.charge_equivalent_capacitance)));
    plot.add(
        "2E/v²",
        Stroke::Dotted,
        2,
        figures.iter().map(|(v, figures)| (*v, figures.energy_equivalent_capacitance)),
    );
    plot
}

pub fn self_discharge(model: &Model) -> Result<Plot> {
    const WEEK: f64 = 604_800.0;
    let nominal = model.nominal();
    let mut plot = Plot::new(
        "Open circuit for a week",
        Axis::logarithmic("Time", Unit::Second),
        Axis::linear("Voltage", Unit::Volt),
    );
    let mut just_charged = simulator(model, 0.0)?;
    just_charged.run(&format!(
        "charge at {:e} A for {WEEK} s or until {:e} V",
        0.01 * nominal.rated_voltage / nominal.resistance,
        nominal.rated_voltage
    ))?;
    let label = format!("after a charge of {}", engineering(round_to_digits(just_charged.time(), 2), "s"));
    for (label, stroke, colour, mut simulator) in [
        ("settled first".into(), Stroke::Solid, 0, simulator(model, nominal.rated_voltage)?),
        (label, Stroke::Dashed, 1, just_charged),
    ] {
        let (start, mut points) = (simulator.time(), Vec::new());
        for time in (0..=120).map(|k| WEEK.powf(f64::from(k) / 120.0)) {
            simulator.apply_current(0.0, start + time - simulator.time())?;
            points.push((time, simulator.voltage()));
        }
        plot.add(label, stroke, colour, points);
    }
    Ok(plot)
}

/// Each log, then the spectra together.
pub fn measured(model: &Model, scores: &[Score]) -> Vec<Plot> {
    let mut plots: Vec<Plot> = scores.iter().flat_map(charts::log).collect();
    let measured = spectra(scores);
    if !measured.is_empty() {
        plots.extend(impedance(model, scores));
        let labelled = measured.iter().map(|(label, colour, score, _)| {
            (if *colour < MAX_SPECTRA { label.as_str() } else { "" }, *colour, *score)
        });
        plots.push(charts::spectrum_residuals(labelled));
    }
    plots
}
