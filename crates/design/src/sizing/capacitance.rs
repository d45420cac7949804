//! How many farads a load takes, with no part chosen.

use super::cases::Case;
use super::threshold::{Miss, Scan};
use super::trial::{on_a_start_from_below, violation_at_the_pins, with_touchable_cut_offs};
use super::{SizeOptions, Sizing};
use crate::pass::Pass;
use crate::{Duty, LimitingFactor};
use scspice_cell::{Cell, Core, Corner, Rc};
use scspice_common::units::engineering;
use scspice_common::{Note, Result, refuse};
use scspice_network::{Model, Options};

/// The capacitances that are tried, in F.
const RANGE: [f64; 2] = [1e-9, 1e9];
/// The solver needs some resistance, so a bank with none has an R·C of this share of the shortest step.
const NEGLIGIBLE_SHARE: f64 = 1e-6;

/// `esr` is that of the whole bank in Ω, and `stop_below` the lower cut-off in V.
pub fn size(esr: f64, duty: &Duty, options: &SizeOptions, stop_below: f64) -> Result<Sizing> {
    let SizeOptions { condition, model, .. } = options;
    if !(0.0..=1e9).contains(&esr) {
        refuse!("an ESR lies between 0 and 1 GOhm");
    }
    let is_about_cells = options.series.is_some() || model.spread.is_some() || model.balance.is_some();
    if is_about_cells || options.life.is_some() || condition.wear > 0.0 || condition.corner == Corner::Worst {
        refuse!(
            "a string, a spread, balancing, a corner, wear and a life all need a cell"
            => "capacitance_scale", "", "allows for a loss of capacitance without one"
        );
    }
    let run_options = with_touchable_cut_offs(&options.run, duty);
    let of_rows = duty.rows().windows(2).map(|pair| pair[1].time - pair[0].time).filter(|&length| length > 0.0);
    let shortest = duty.steps().filter_map(|step| step.duration).chain(of_rows).fold(1.0, f64::min).max(1e-6);
    let rating = options.run.initial.abs().max(duty.highest_level()).max(stop_below.abs()).max(1e-3);
    let bank = |capacitance: f64| -> Result<Model> {
        let r = (esr * condition.resistance_scale).max(NEGLIGIBLE_SHARE * shortest / capacitance);
        let branch = Rc { r: r.into(), c: (capacitance * condition.capacitance_scale).into() };
        let cell = Cell::new_unchecked(rating, scspice_cell::Model::of(Core::Branches(vec![branch])));
        Model::simulated(&cell.renamed("bank")?, &Options::default())
    };
    let trial = |capacitance: f64| {
        let (mut run, _) = Pass::new(&bank(capacitance)?, duty, &run_options).run(None)?;
        violation_at_the_pins(&mut run, Case::AllWeak, run_options.stop_below.unwrap_or(stop_below))
    };
    let may_charge = duty.may_charge() || options.run.supply.is_some();
    let found = match (Scan { trial: &trial, is_whole: false }).least(RANGE, may_charge, |_| false)? {
        Ok(found) => found,
        Err(Miss { amount, violation }) => {
            let is_the_drop = esr > 0.0 && violation.time == 0.0 && violation.limit != LimitingFactor::StopAbove;
            let cause = if is_the_drop && options.run.initial > stop_below { "; the ESR is too high" } else { "" };
            refuse!("no capacitance will do: with {}, {}{cause}", engineering(amount, "F"), violation.description)
        }
    };
    let run = crate::stream(&bank(found.amount)?, duty, &run_options, &mut |_| Ok(()))?.whole()?;
    let assumed =
        format!("assumed: an ideal capacitor behind {}, with no leakage, tolerance or wear", engineering(esr, "Ohm"));
    let mut notes = vec![if esr == 0.0 {
        Note::new(assumed).remedy("esr", "", "gives the whole bank's")
    } else {
        Note::new(assumed)
    }];
    notes.extend(Pass::new(&bank(found.amount)?, duty, &run_options).run(None)?.0.notes);
    notes.extend(on_a_start_from_below(duty, &run_options));
    Ok(Sizing {
        name: None,
        series: 1,
        parallel: 1,
        lowest_voltage: run.lowest_unfed_voltage,
        margin: run.lowest_unfed_voltage - stop_below,
        capacitance: found.amount,
        limit: found.below.map(|miss| miss.violation.limit),
        case: None,
        series_limit: None,
        series_case: None,
        life: None,
        confirmations: 0,
        guaranteed: None,
        alternatives: Vec::new(),
        run: crate::Summary { overvoltage: None, ..run },
        notes,
        rated_capacitance: found.amount,
    })
}
