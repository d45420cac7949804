//! Reading measurements, and showing a cell against them.

use crate::inputs::Input;
use crate::reply::{Failure, Reply, Result, shown};
use crate::settings::{ANY_COUNT, Settings, positive, quantity};
use scspice::choices;
use scspice::units::{Unit, typeset};
use scspice::{Comparison, Measurement, Quantity, ReadOptions, Treatment};

/// More scores than this get no plots, since a file may hold hundreds of sweeps.
const MAX_PLOTTED: usize = 24;

/// Reads the files, and adds what was assumed about each to the reply.
pub fn read(inputs: &[&Input], settings: &Settings, reply: &mut Reply) -> Result<Vec<Measurement>> {
    let mut measurements = Vec::new();
    for (index, input) in inputs.iter().enumerate() {
        let measurement = Measurement::parse(&input.name, &input.content, &options(settings, index, inputs.len())?)?;
        let prefix = if inputs.len() > 1 { format!("{}: ", input.name) } else { String::new() };
        reply.add_notes_with_prefix(&prefix, measurement.notes());
        let biases = measurement.spectra().iter().filter_map(|spectrum| spectrum.bias);
        let biases = Vec::from_iter(biases.map(|bias| shown(bias, "V")));
        if !biases.is_empty() && !settings.is_on("bias") {
            reply.say(format!("{prefix}the file gives a bias of {}", biases.join(", ")));
        }
        if let Some(temperature) = measurement.temperature().filter(|_| !settings.is_on("temperature")) {
            reply.say(format!("{prefix}the file gives a temperature of {temperature:.1} C"));
        }
        measurements.push(measurement);
    }
    Ok(measurements)
}

/// The options of the file at `index`, among `count` files.
fn options(settings: &Settings, index: usize, count: usize) -> Result<ReadOptions> {
    let for_file = |flag, unit, parse: fn(&str, Unit) -> Result<f64>| {
        // A file whose value is blank needs none.
        let entry = |text: &str| (!text.trim().is_empty()).then(|| parse(text.trim(), unit)).transpose();
        let list: Vec<Option<f64>> =
            settings.parsed(flag, |text| text.split(',').map(entry).collect())?.unwrap_or_default();
        if list.len() > 1 && list.len() != count {
            let refusal = format!("there are {} values for {count} file(s); give one for each file", list.len());
            return Err(Failure::new(refusal).at(flag));
        }
        Ok(list.get(index).or(list.first()).copied().flatten())
    };
    // One file may hold several logs, and its list then has a value for each of those.
    let for_logs = |flag, unit, parse: fn(&str, Unit) -> Result<f64>| match count {
        1 => settings.list(flag, |text| parse(text, unit)),
        _ => Ok(Vec::from_iter(for_file(flag, unit, parse)?)),
    };
    for (first, second) in [("current", "resistor"), ("interval", "scan-rate")] {
        if settings.is_on(first) && settings.is_on(second) {
            return Err(Failure::new(format!("this stands in place of the {first}; empty one of the two")).at(second));
        }
    }
    // The command takes no blank among temperatures, since a cell's laws need that of every file.
    settings.list("temperature", |text| quantity(text, Unit::Celsius))?;
    let mut options = ReadOptions::default();
    options.bias = for_file("bias", Unit::Volt, quantity)?;
    options.frequency = for_file("frequency", Unit::Hertz, positive)?;
    options.temperature = for_file("temperature", Unit::Celsius, quantity)?;
    options.current = for_logs("current", Unit::Ampere, quantity)?;
    options.resistor = for_logs("resistor", Unit::Ohm, positive)?;
    options.interval = for_logs("interval", Unit::Second, positive)?;
    options.scan_rate = for_logs("scan-rate", Unit::VoltPerSecond, positive)?;
    options.columns = settings.list("columns", assignment)?;
    options.units = settings.list("units", assignment)?;
    options.sheet = settings.text("sheet").map(Into::into);
    options.encoding = settings.text("encoding").map(Into::into);
    options.sweep = settings.count("sweep", ANY_COUNT)?;
    options.wanted = settings.choice("as", choices::MEASUREMENT_KINDS)?;
    options.load = settings.choice("load", choices::LOADS)?.unwrap_or(options.load);
    options.current_sign = settings.choice("current-sign", choices::SIGNS)?;
    options.imaginary_sign = settings.choice("imag-sign", choices::SIGNS)?;
    options.separator = settings.choice("separator", choices::SEPARATORS)?;
    options.decimal = settings.choice("decimal", choices::DECIMAL_MARKS)?;
    options.date_order = settings.choice("date-order", choices::DATE_ORDERS)?;
    options.allow_truncated = settings.is_on("allow-truncated");
    Ok(options)
}

fn assignment(text: &str) -> Result<(Quantity, String)> {
    let Some((quantity, value)) = text.split_once('=') else {
        return Err(Failure::new("write it as QUANTITY=VALUE, such as current=3 or current=mA"));
    };
    Ok((choices::parse_quantity(quantity).map_err(Failure::new)?, value.trim().to_owned()))
}

pub fn treatment(settings: &Settings) -> Result<Treatment> {
    let mut treatment = Treatment::default();
    treatment.start = settings.choice("start", choices::STARTS)?.unwrap_or_default();
    treatment.between_rows = settings.choice("between-rows", choices::INTERPOLATIONS)?.unwrap_or_default();
    treatment.drive = settings.choice("drive", choices::DRIVES)?.unwrap_or_default();
    if settings.text("current-offset") != Some("auto") {
        treatment.current_offset = settings.quantity("current-offset", Unit::Ampere)?;
    }
    treatment.history = settings.text("history").into_iter().map(Into::into).collect();
    Ok(treatment)
}

/// Plots each measurement with the model, under a line that says how close they are.
pub fn show_comparison(comparison: &Comparison, reply: &mut Reply) -> Result<()> {
    for (score, charts) in comparison.scores.iter().zip(comparison.charts()).take(MAX_PLOTTED) {
        let [rms, largest, threshold] =
            [score.rms, score.largest, score.threshold].map(|error| typeset(&score.in_words(error)));
        let verdict =
            if score.is_poor() { format!(" That is poor: it should be within {threshold}.") } else { String::new() };
        let caption = format!("{}: the error is {rms} rms, and {largest} at most.{verdict}", score.name);
        // The difference comes last, and is worth more to a reader than a second view of the same curve.
        let mut charts = charts?;
        if let Some(rest) = charts.get_mut(1..).filter(|rest| !rest.is_empty()) {
            rest.rotate_right(1);
        }
        reply.add_gallery(caption, 2, &charts);
    }
    if comparison.scores.len() > MAX_PLOTTED {
        reply.say(format!("only the first {MAX_PLOTTED} of {} measurements are plotted", comparison.scores.len()));
    }
    Ok(())
}

/// Plots what was read, so that a user can see why it could not be fitted.
pub fn show_alone(measurements: &[Measurement], reply: &mut Reply) -> Result<()> {
    for measurement in measurements.iter().take(MAX_PLOTTED) {
        reply.add_gallery(format!("{}, as it was read.", measurement.name()), 2, &measurement.charts()?);
    }
    Ok(())
}
