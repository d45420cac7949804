//! The smallest bank of a cell that carries a load.

use crate::command::Command;
use crate::fields;
use crate::reply::{CellFile, Failure, Figure, Reply, Result, shown};
use crate::settings::{ANY_COUNT, Settings, Values};
use scspice::units::{Unit, duration};
use scspice::{Duty, SizeOptions, Sizing};
use serde_json::json;

pub fn size(file: &CellFile, values: &Values, reply: &mut Reply) -> Result<()> {
    let settings = Settings::new(&[fields::BANK], values);
    let needed = |flag| Failure::new("this value is needed").at(flag);
    let duty = settings.parsed("step", |steps| Ok(Duty::new([steps])?))?.ok_or_else(|| needed("step"))?;
    let mut options = SizeOptions::default();
    options.run.initial = settings.quantity("initial", Unit::Volt)?.ok_or_else(|| needed("initial"))?;
    options.run.stop_below = Some(settings.quantity("stop-below", Unit::Volt)?.ok_or_else(|| needed("stop-below"))?);
    options.run.efficiency = settings.positive("efficiency", Unit::Ratio)?.unwrap_or(options.run.efficiency);
    options.run.repeat = settings.count("repeat", ANY_COUNT)?.map_or(options.run.repeat, |count| count as u64);
    options.run.supply = settings.text("supply").map(Into::into);
    options.model = settings.network()?;
    options.condition = settings.condition()?;
    options.series = settings.count("series", ANY_COUNT)?;
    options.life = settings.positive("life", Unit::Second)?;
    let sizing = scspice::size_among(&[file.parse()?], &duty, &options)?;

    reply.add_notes(&sizing.notes);
    reply.figures = figures(&sizing);
    reply.summary = sizing.to_string();
    reply.add_gallery("", 2, &sizing.run.charts()?);
    reply.bank = Some(json!({
        "series": sizing.series.to_string(),
        "parallel": sizing.parallel.to_string(),
        "balance": settings.text("balance").unwrap_or_default(),
    }));
    reply.commands.push(Command::new("size").file(&file.argument).flags(&settings).line());
    Ok(())
}

fn figures(sizing: &Sizing) -> Vec<Figure> {
    let Sizing { series, parallel, .. } = *sizing;
    let loss = shown(sizing.run.loss, "J");
    let heat = match sizing.run.highest_temperature {
        Some(temperature) => {
            Figure::new("Heat", format!("{temperature:.1} °C"), format!("in the hottest cell; {loss} is lost"))
        }
        None => Figure::new("Heat", loss, "is lost; a temperature needs the cell's thermal resistance"),
    };
    let life = match sizing.life {
        Some(life) => Figure::new("Life", duration(life), ""),
        None => Figure::new("Life", "not known", "it needs the cell's rated life"),
    };
    let layout = format!("{series} in series, {parallel} in parallel");
    let lowest = format!("the voltage falls to {}", shown(sizing.lowest_voltage, "V"));
    vec![
        Figure::new("Bank", format!("{series} × {parallel}"), layout),
        Figure::new("Margin", shown(sizing.margin, "V"), lowest),
        heat,
        life,
    ]
}
