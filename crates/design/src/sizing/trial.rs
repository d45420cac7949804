//! One bank, held to every limit in its worst case.

use super::cases::{Case, Population};
use crate::life::steady_state_life;
use crate::pass::Pass;
use crate::{Duty, LimitingFactor, RunOptions, Summary};
use scspice_common::units::{duration, engineering};
use scspice_common::{ErrorKind, Note, Result};
use scspice_network::Model;
use scspice_network::solver::Stop;

/// A voltage may pass a limit by this share of it, so that a charger or a step may go just that far.
const TOUCHING: f64 = 1e-6;
/// A cell may fall this share of its rating below its least voltage, which is about the solver's error.
const LOW_TOLERANCE: f64 = 2e-5;

/// What a bank runs into.
#[derive(Clone)]
pub struct Violation {
    pub limit: LimitingFactor,
    pub case: Case,
    /// When it does so, in s. A bank that comes further is nearer to one that will do.
    pub time: f64,
    pub description: String,
}

/// How long a bank lasts in its worst case, and what that rests on.
pub struct Lifetime {
    /// The life, in s.
    pub time: f64,
    pub case: Case,
    pub notes: Vec<Note>,
}

/// The number of cells in a string, and that of strings, which need not be whole.
#[derive(Clone, Copy)]
pub struct Shape {
    pub series: usize,
    pub strings: f64,
}

/// What is asked of every bank.
pub struct Trials<'a> {
    /// The model of one cell.
    pub model: Model,
    pub population: Population,
    pub duty: &'a Duty,
    pub run: RunOptions,
    /// The voltage in V at which a supply keeps the bank while it waits, if that is not simply the initial one.
    pub float_voltage: Option<f64>,
    /// The least life that will do, in s.
    pub life: Option<f64>,
    /// Whether anything may put energy into the bank, so that a larger one can be worse.
    pub may_charge: bool,
    /// Whether an uneven string may pass the rating, since its length was fixed at one that is too short for that.
    pub excuses_uneven_voltages: bool,
    /// Cases beside the usual ones, in which an earlier answer failed.
    pub extra_cases: Vec<Case>,
}

/// The options with cut-offs that a duty may touch, where it is meant to.
pub fn with_touchable_cut_offs(options: &RunOptions, duty: &Duty) -> RunOptions {
    let is_a_level = |level: f64| duty.steps().any(|step| step.stop == Some(Stop::Below(level)));
    let lowered = |level: f64| if is_a_level(level) { level - TOUCHING * level.abs().max(1.0) } else { level };
    RunOptions {
        stop_below: options.stop_below.map(lowered),
        stop_above: options.stop_above.map(|level| level + TOUCHING * level.abs()),
        at: Vec::new(),
        every: None,
        cells: false,
        ..options.clone()
    }
}

/// A warning if a supply lets the first load run while the bank is still below the cut-off.
pub fn on_a_start_from_below(duty: &Duty, options: &RunOptions) -> Option<Note> {
    let starts_loaded = duty
        .steps()
        .next()
        .map_or(duty.rows().first().is_some_and(|row| row.value < 0.0), |step| step.drive.is_a_load());
    let text = "the first load runs below the cut-off until the supply has charged the bank that far";
    (starts_loaded && options.stop_below > Some(options.initial)).then(|| Note::warning(text))
}

/// What a run's end shows: a cut-off, or a step that could not finish. A run from below the lower cut-off, which is
/// `stop_below` V, must also get above it.
pub fn violation_at_the_pins(run: &mut Summary, case: Case, stop_below: f64) -> Result<Option<Violation>> {
    let (limit, description) = match (run.failure.take(), run.stopped) {
        (Some(error), _) if error.kind() != ErrorKind::Input => return Err(error),
        (Some(error), _) => (LimitingFactor::Load, error.to_string()),
        (None, Some(stop)) => (stop.reason, format!("{} is met after {}", stop.reason, duration(stop.time))),
        (None, None) if run.lowest_unfed_voltage < stop_below => {
            let description = format!("the voltage only gets to {}", engineering(run.highest_voltage, "V"));
            (LimitingFactor::StopBelow, description)
        }
        (None, None) => return Ok(None),
    };
    Ok(Some(Violation { limit, case, time: run.time, description }))
}

impl Trials<'_> {
    pub fn bank(&self, case: Case, Shape { series, strings }: Shape) -> Model {
        let groups = self.population.bank(case, series, strings, self.run.initial);
        self.model.with_groups(series, strings.ceil() as usize, groups)
    }

    pub fn run(&self, case: Case, shape: Shape) -> Result<Summary> {
        let bank = self.bank(case, shape);
        Ok(Pass { counts_wear: false, waits_for: case.wait(), ..Pass::new(&bank, self.duty, &self.run) }.run(None)?.0)
    }

    /// The cases beside [`Case::AllWeak`], whose run is `weak`, that can be worse than it.
    pub fn other_cases(&self, shape: Shape, weak: &Summary) -> Vec<Case> {
        let Population { spread, largest, .. } = self.population;
        let (has_spread, cell) = (self.population.has_spread(), self.model.cell());
        // Cells in parallel have one voltage, and differ only in how warm they get.
        let is_uneven = has_spread && (shape.series > 1 || (shape.strings > 1.0 && cell.thermal.is_some()));
        let drifts = is_uneven && spread.leakage > 0.0 && cell.model().leakage.is_some();
        let cases = [
            (Case::AllLarge, self.may_charge && (spread.capacitance > 0.0 || largest > 1.0)),
            (Case::AllWeakAndTight, self.may_charge && spread.leakage > 0.0),
            (Case::AllWeakAndUneven, drifts && cell.follows_voltage()),
            (Case::OneWeak, is_uneven),
            (Case::OneTight, is_uneven),
            (Case::OneTightInService(weak.mean_voltage), is_uneven && is_in_service(weak)),
            (Case::OneWeakBesideLarge, is_uneven && self.may_charge && shape.strings > 1.0),
            (Case::OneTightBesideLarge, is_uneven && self.may_charge && shape.strings > 1.0),
            (Case::OneLarge, is_uneven),
            (Case::OneLeakyAmongStrong, is_uneven),
            (Case::OneLeakyAmongWeak, is_uneven),
        ];
        let usual = cases.into_iter().filter_map(|(case, matters)| matters.then_some(case));
        usual.chain(self.extra_cases.iter().copied()).collect()
    }

    /// The first limit that a bank breaks.
    pub fn violation(&self, shape: Shape) -> Result<Option<Violation>> {
        let mut weak = self.run(Case::AllWeak, shape)?;
        if let Some(violation) = self.violation_in(&mut weak, Case::AllWeak)? {
            return Ok(Some(violation));
        }
        for case in self.other_cases(shape, &weak) {
            if let Some(violation) = self.violation_in(&mut self.run(case, shape)?, case)? {
                return Ok(Some(violation));
            }
        }
        let Some(least) = self.life else { return Ok(None) };
        let (life, case) = self.life_of(shape, &weak)?.map_or((0.0, Case::AllWeak), |life| (life.time, life.case));
        Ok((life < least).then(|| too_short(life, case)))
    }

    /// The limit that the run of a case breaks.
    pub fn violation_in(&self, run: &mut Summary, case: Case) -> Result<Option<Violation>> {
        let at_the_pins = violation_at_the_pins(run, case, self.run.stop_below.unwrap_or(f64::MIN))?;
        if let Some(first) = run.overvoltage.filter(|_| case.is_even() || !self.excuses_uneven_voltages) {
            let description = format!("a cell passes its rating after {}", duration(first.time));
            return Ok(Some(Violation { limit: LimitingFactor::RatedVoltage, case, time: first.time, description }));
        }
        // A duty that starts from empty does not do so each time that it is repeated, so this case has no true lows.
        if let Case::OneTightInService(_) = case {
            return Ok(None);
        }
        let cell = self.model.cell();
        let least = cell.minimum_voltage.unwrap_or(0.0);
        if at_the_pins.is_some() || run.lowest_cell_voltage >= least - LOW_TOLERANCE * cell.rated_voltage() {
            return Ok(at_the_pins);
        }
        let limit = if least > 0.0 { LimitingFactor::MinimumVoltage } else { LimitingFactor::Reversal };
        let description = format!("a cell falls to {}", engineering(run.lowest_cell_voltage, "V"));
        Ok(Some(Violation { limit, case, time: run.time, description }))
    }

    /// The voltage in V at which the bank waits for its load.
    pub fn waiting_voltage(&self) -> f64 {
        self.float_voltage.unwrap_or(self.run.initial)
    }

    /// The highest voltage in V that the bank starts at, or that something sets out to charge it to.
    pub fn top_voltage(&self) -> f64 {
        self.waiting_voltage().max(self.duty.highest_level())
    }

    /// What a string breaks before any duty runs, however many stand beside it. It is charged to `top` V.
    pub fn violation_at_rest(&self, series: usize, top: f64) -> Option<Violation> {
        for (case, total) in [(Case::OneWeak, top), (Case::OneTight, self.waiting_voltage())] {
            let voltage = self.population.string(case, series, total)[0].voltage;
            if voltage > self.model.cell().rated_voltage() * (1.0 + TOUCHING) && !self.excuses_uneven_voltages {
                let description = format!("a cell stands at {}, above its rating", engineering(voltage, "V"));
                return Some(Violation { limit: LimitingFactor::RatedVoltage, case, time: 0.0, description });
            }
        }
        let least = self.life.filter(|_| !self.may_charge || self.float_voltage.is_some())?;
        self.waiting_life(series).filter(|life| life.time < least).map(|life| too_short(life.time, life.case))
    }

    /// The shortest life that a bank may have. `weak` is its run in [`Case::AllWeak`].
    pub fn life_of(&self, shape: Shape, weak: &Summary) -> Result<Option<Lifetime>> {
        if !is_in_service(weak) || self.model.cell().life_at_the_pins().is_none() {
            return Ok(self.waiting_life(shape.series));
        }
        let mut shortest = self.float_voltage.and_then(|_| self.waiting_life(shape.series));
        let wears_most = |case: &Case| matches!(case, Case::AllLarge | Case::OneTightInService(_));
        for case in [Case::AllWeak].into_iter().chain(self.other_cases(shape, weak).into_iter().filter(wears_most)) {
            let bank = self.bank(case, shape);
            let (mut run, end) = Pass::new(&bank, self.duty, &self.run).run(None)?;
            run.notes.clear();
            let Some(time) = steady_state_life(&bank, self.duty, &self.run, &end, &mut run)? else { return Ok(None) };
            if shortest.as_ref().is_none_or(|life| time < life.time) {
                shortest = Some(Lifetime { time, case, notes: run.notes });
            }
        }
        Ok(shortest)
    }

    fn waiting_life(&self, series: usize) -> Option<Lifetime> {
        let (cell, total) = (self.model.cell(), self.waiting_voltage());
        let rule = cell.life_at_the_pins()?;
        let case = if self.population.has_spread() && series > 1 { Case::OneTight } else { Case::AllWeak };
        let wear_rate = |voltage: f64| rule.wear_rate(voltage - cell.rated_voltage(), self.model.ambient());
        let time = self.population.division.life(&mut self.population.string(case, series, total), total, wear_rate);
        let why = match self.float_voltage {
            Some(_) => {
                format!("the life is that of waiting at {}, to which the supply charges", engineering(total, "V"))
            }
            None => "the load only discharges, so the life is that of waiting for it at the initial voltage".into(),
        };
        let notes = vec![Note::new(why), Note::new(format!("life is taken as {}", cell.life?.rule()))];
        Some(Lifetime { time, case, notes })
    }
}

/// Whether a duty can go on for ever. A load that only discharges cannot, so the bank spends its life waiting for it.
fn is_in_service(run: &Summary) -> bool {
    run.energy_in > 0.0
}

fn too_short(life: f64, case: Case) -> Violation {
    let description = format!("the life is {}", duration(life));
    Violation { limit: LimitingFactor::Life, case, time: f64::MAX, description }
}
