//! Branches from events on one record of a constant-current charge and a rest (Islam et al. 2011, section 3). The
//! first two are also Diab et al.'s equations 2 to 4.
//!
//! It takes the branches to act one after the other, so it is approximate.

use crate::dataset::Dataset;
use crate::parameter::Parameter;
use crate::template::Template;
use scspice_cell::{Core, Model, Rc};
use scspice_common::{Diagnostic, refuse};
use scspice_measure::Sample;

/// The current's rise and fall time, in s.
const EDGE: f64 = 0.02;
/// From event 5 to event 6, in s: three of the delayed branch's usual time constants, as in the worked example.
const SETTLING: f64 = 270.0;
/// The time of event 8, in s.
const END: f64 = 1800.0;

/// The first branch's C = c0 + c1·v, and the state that the later events start from.
#[derive(Clone, Copy, Debug)]
pub struct Immediate {
    /// The capacitance at 0 V, in F.
    pub c0: f64,
    /// The slope of the capacitance, in F/V.
    pub c1: f64,
    /// The charge put in, in C.
    pub charge: f64,
    /// The voltage before that, in V.
    pub start: f64,
}

impl Immediate {
    /// Events 1 to 4: C = I·Δt/ΔV at the start, and c1 = 2·(Q/V₄ − C)/V₄ with V₄ counted from the start.
    pub fn new(current: f64, [rise, time_to_rise]: [f64; 2], charging_time: f64, [start, charged]: [f64; 2]) -> Self {
        let (capacitance, charge) = (current * time_to_rise / rise, current * charging_time);
        let c1 = 2.0 * (charge / (charged - start) - capacitance) / (charged - start);
        Self { c0: capacitance - c1 * start, c1, charge, start }
    }

    /// Events 5 and 7: the R = (V − ΔV/2)·Δt / (C·ΔV) through which an empty branch lowers `voltage` by `fall`.
    pub fn resistance(&self, voltage: f64, fall: f64, time: f64) -> f64 {
        let mean = voltage - fall / 2.0;
        (mean - self.start) * time / ((self.c0 + self.c1 * mean) * fall)
    }

    /// Events 6 and 8: the capacitance that holds the rest of the charge once all are at `voltage`.
    pub fn further_capacitance(&self, voltage: f64) -> f64 {
        self.charge / (voltage - self.start) - (self.c0 + self.c1 * (voltage + self.start) / 2.0)
    }
}

/// Samples at one current, between which the voltage is taken as straight.
struct Stretch<'a>(&'a [Sample]);

impl Stretch<'_> {
    /// The time, if it lies within the stretch, else the nearest that does, and the voltage then.
    fn at(&self, time: f64) -> (f64, f64) {
        let k = self.0.partition_point(|sample| sample.time < time);
        let (a, b) = (self.0[k.saturating_sub(1)], self.0[k.min(self.0.len() - 1)]);
        if a.time == b.time {
            (b.time, b.voltage)
        } else {
            (time, a.voltage + (b.voltage - a.voltage) * (time - a.time) / (b.time - a.time))
        }
    }

    /// How long the voltage takes from `time` to move by `change`.
    fn time_to_move(&self, time: f64, change: f64, event: u8) -> Result<f64, Diagnostic> {
        let level = self.at(time).1 + change;
        let Some(pair) =
            self.0.windows(2).find(|pair| pair[1].time > time && (pair[1].voltage - level) * change >= -1e-12)
        else {
            refuse!("event {event} never comes: the voltage does not move by {:.3} V after {time:.2} s", change.abs())
        };
        Ok(pair[0].time
            + (pair[1].time - pair[0].time) * (level - pair[0].voltage) / (pair[1].voltage - pair[0].voltage)
            - time)
    }
}

/// Two or three branches from the first log.
pub(crate) fn template(data: &Dataset, count: usize) -> Result<Template, Diagnostic> {
    let needs = || Diagnostic::new("the procedure needs a log of a constant-current charge and then a rest");
    let record = &data.logs.first().ok_or_else(needs)?.record;
    let (samples, largest) = (&record.samples, record.peak_current);
    let first = samples.iter().position(|sample| sample.current > 0.9 * largest).ok_or_else(needs)?;
    let charge =
        &samples[first..first + samples[first..].iter().take_while(|sample| sample.current > 0.9 * largest).count()];
    let after = &samples[first + charge.len()..];
    let rest = &after[after.iter().take_while(|sample| sample.current > 0.02 * largest).count()..];
    let rest = &rest[..rest.iter().take_while(|sample| sample.current.abs() <= 0.02 * largest).count()];
    if charge.len() < 2 || rest.len() < 2 {
        return Err(needs());
    }
    // With no row before the charge, the cell is taken as empty, as the procedure asks.
    let (began, start) = first.checked_sub(1).map_or((0.0, 0.0), |k| (samples[k].time, samples[k].voltage));
    let (current, ended) =
        (charge.iter().map(|sample| sample.current).sum::<f64>() / charge.len() as f64, charge[charge.len() - 1].time);
    let (charge, rest) = (Stretch(charge), Stretch(rest));
    let ((t1, v1), (t4, v4)) = (charge.at(began + EDGE), rest.at(ended + EDGE));
    // The paper's 50 mV, for each cell of a stack.
    let step = 0.05 * (v4 / 3.0).ceil().max(1.0);
    let immediate = Immediate::new(current, [step, charge.time_to_move(t1, step, 2)?], ended - began, [start, v4]);
    let first_resistance =
        (v1 - start) / current - (t1 - began - EDGE).max(0.0) / (immediate.c0 + immediate.c1 * start);
    let to_fifth = rest.time_to_move(t4, -step, 5)?;
    let (t6, v6) = rest.at(t4 + to_fifth + SETTLING);
    let delayed = Rc { r: immediate.resistance(v4, step, to_fifth), c: immediate.further_capacitance(v6) };
    let mut branches = vec![Rc { r: first_resistance, c: immediate.c0 }, delayed.clone()];
    if count == 3 {
        let c = immediate.further_capacitance(rest.at(began + END).1) - delayed.c;
        branches.push(Rc { r: immediate.resistance(v6, step, rest.time_to_move(t6, -step, 7)?), c });
    }
    let (values, full) = (Model::of(Core::Branches(branches)), immediate.c0 + immediate.c1 * data.span.high);
    if let Some((key, value)) =
        values.parameters().into_iter().find(|(_, value)| !(**value > 0.0 && value.is_finite() && full > 0.0))
    {
        refuse!("the events give {key} = {value:.4}, which is not physical; this record does not suit the procedure");
    }
    let template = Template::all_free(format!("branches ({count}) from events"), &values, data.span);
    Ok(template.map_parameters(|key, parameter| match (key.index, key.name) {
        (Some(0), "c") => Parameter { log_weights: vec![immediate.c0.ln(), full.ln()], ..parameter.clone() },
        _ => parameter.clone(),
    }))
}
