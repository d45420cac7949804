//! One run of a transient deck.

use crate::control::Controller;
use crate::deck::Deck;
use crate::measurements::Recording;
use crate::outcome::Range;
use crate::replay::Replay;
use crate::subject::Starting;
use crate::supply::Setup;
use crate::twin::Twins;
use crate::{Check, Column, Columns, Mode, Run};
use scspice_common::Note;
use scspice_common::Result;
use scspice_common::refuse;
use scspice_common::units::{Unit, engineering};
use scspice_network::equations::TEMPERATURE;
use scspice_ngspice::{Command, Event, Patience, Simulation};
use std::collections::BTreeMap;

pub(crate) fn columns(deck: &Deck, mode: Mode, heats: bool) -> Columns {
    let prefix = |path: &str| if deck.cells.len() > 1 { format!("{path}.") } else { String::new() };
    let of_cells = |signals: &[(&str, Unit)]| {
        let of = |path| signals.iter().map(move |(name, unit)| Column::new(prefix(path) + name, *unit));
        Vec::from_iter(deck.cells.iter().flat_map(|cell| of(&cell.path)))
    };
    let probes = |lead: &str| {
        let unit = |is_current| if is_current { Unit::Ampere } else { Unit::Volt };
        Vec::from_iter(deck.probes.iter().map(|own| Column::new(format!("{lead}{}", own.label), unit(own.is_current))))
    };
    let mut columns = vec![Column::new("time", Unit::Second)];
    columns.extend([of_cells(&[("voltage", Unit::Volt), ("current", Unit::Ampere)]), probes("")].concat());
    let native = Some(columns.len());
    columns.extend(of_cells(&[("native_voltage", Unit::Volt)]));
    let live = (mode == Mode::Both).then_some(columns.len());
    if live.is_some() {
        columns.extend(of_cells(&[("live_voltage", Unit::Volt), ("live_current", Unit::Ampere)]));
        columns.extend(probes("live_"));
    }
    if heats {
        columns.extend(of_cells(&[("temperature", Unit::Celsius), ("native_temperature", Unit::Celsius)]));
    }
    Columns { run: deck.name.clone(), columns, native, live }
}

/// What a run found.
pub(crate) struct Finished {
    pub run: Run,
    pub measurements: BTreeMap<String, Option<f64>>,
    /// Whether every cell started where it was told to.
    pub has_started: bool,
    pub notes: Vec<Note>,
}

pub(crate) fn run(
    setup: &Setup,
    patience: &Patience,
    mut controller: Option<&mut Controller>,
    output: &mut dyn FnMut(&[f64]) -> Result<()>,
) -> Result<Finished> {
    let (deck, (mut job, layout)) = (setup.deck, setup.job());
    job.controlled = controller.is_some();
    let mut simulation = Simulation::start(job, patience)?;
    let replay = |cell| Replay::new(cell, setup, setup.starting() == Starting::BehindASource);
    let mut replays: Vec<Replay> = deck.cells.iter().map(replay).collect();
    let (mut twins, mut recording) = (Twins::new(layout.twin.len()), Recording::new()?);
    let mut run = Run { name: deck.name.clone(), ..Run::default() };
    let (mut row, mut command) = (Vec::new(), Command::default());
    loop {
        match simulation.next_event()? {
            Event::Row(values) => {
                let before =
                    deck.hold_up.and_then(|(.., probe)| Some([*row.first()?, row[1 + 2 * deck.cells.len() + probe]]));
                row.clear();
                row.push(values[0]);
                row.extend(layout.first.iter().map(|reading| reading.of(values)));
                run.hold_up_time = run.hold_up_time.or_else(|| hold_up_time(deck, before?, &row));
                for (k, replay) in replays.iter_mut().enumerate() {
                    row.push(replay.take(row[0], row[1 + 2 * k], row[2 + 2 * k])?);
                }
                let copied = row.len();
                row.extend(layout.twin.iter().map(|reading| reading.of(values)));
                twins.take(&row[1..], &row[copied..]);
                if !layout.measured.is_empty() {
                    recording
                        .push([row[0]].into_iter().chain(layout.measured.iter().map(|reading| reading.of(values))))?;
                }
                let [found, twin] = layout
                    .temperatures
                    .each_ref()
                    .map(|own| Vec::from_iter(own.iter().map(|reading| reading.of(values))));
                for (k, (replay, found)) in replays.iter_mut().zip(found).enumerate() {
                    row.extend(match lacks_temperature(setup, &simulation.absent) {
                        true => [f64::NAN; 2],
                        false => [found, replay.take_temperature(found, twin.get(k).copied())],
                    });
                }
                run.points += 1;
                if run.points == 1 {
                    refuse_absent(setup, &simulation.absent)?;
                }
                if row[0] >= deck.timing.first_saved {
                    output(&row)?;
                }
            }
            Event::Ask => {
                controller.iter_mut().try_for_each(|controller| controller.ask(deck, &row, &mut command))?;
                simulation.command(&command);
            }
            Event::Done => break,
        }
    }
    let (mut notes, mut false_starts) = (Vec::new(), Vec::new());
    let rated_voltage = setup.model.nominal().rated_voltage;
    for (replay, cell) in replays.iter().zip(&deck.cells) {
        run.checks.push(replay.check(&cell.path));
        run.checks.extend(replay.temperature_checks(&cell.path));
        run.figures.push(replay.figures(&cell.path));
        notes.extend(doubt(replay.voltages, &cell.path, rated_voltage).map(|text| Note::new(text).about(&deck.name)));
        if let Some([found, expected]) = replay.false_start {
            false_starts.push(Check::new(
                format!("{} start", cell.path),
                "native",
                "V",
                (found - expected).abs(),
                rated_voltage,
            ));
            notes.extend((false_starts.len() == 1).then(|| false_start(&cell.path, [found, expected], &simulation)));
        }
    }
    if deck.hold_up.is_some() && run.hold_up_time.is_none() {
        notes.push(Note::new("the output is still held up at the end of the run").about(&deck.name));
    }
    if lacks_temperature(setup, &simulation.absent) {
        notes.push(
            Note::warning("the cell heats and the library has no node TCELL, so temperatures are not compared")
                .about(&deck.name),
        );
    }
    let has_started = false_starts.is_empty();
    run.checks.extend(twins.checks(deck).into_iter().chain(false_starts));
    let measurements = recording.answers(deck, &simulation.absent, &mut |note| notes.push(note))?;
    (run.ngspice, run.iterations) = (simulation.version.take().unwrap_or_default(), simulation.iterations.unwrap_or(0));
    Ok(Finished { run, measurements, has_started, notes })
}

fn lacks_temperature(setup: &Setup, absent: &[String]) -> bool {
    setup.model.cell().thermal.is_some() && absent.iter().any(|name| is_a_temperature(name))
}

fn is_a_temperature(vector: &str) -> bool {
    vector.rsplit('.').next().is_some_and(|node| node.eq_ignore_ascii_case(TEMPERATURE))
}

fn refuse_absent(setup: &Setup, absent: &[String]) -> Result<()> {
    let is_measured =
        |name: &String| setup.deck.questions.signals.iter().any(|own| own.1.vectors.contains(&Some(name.clone())));
    match setup.deck.signals().find(|signal| signal.vectors.iter().flatten().any(|vector| absent.contains(vector))) {
        Some(signal) => refuse!("the circuit has no node or current for `{}`", signal.label),
        None if absent.iter().all(|name| is_measured(name) || is_a_temperature(name)) => Ok(()),
        None => refuse!("a node inside the library cannot be compared with the live cell, which has none"),
    }
}

/// From the supply's failure until the output falls below its level, if it has since the time and value `before`.
fn hold_up_time(deck: &Deck, [then, before]: [f64; 2], row: &[f64]) -> Option<f64> {
    let (fails, level, probe) = deck.hold_up?;
    let now = row[1 + 2 * deck.cells.len() + probe];
    let crossing = then + (row[0] - then) * ((before - level) / (before - now)).clamp(0.0, 1.0);
    (row[0] > fails && now < level).then_some((crossing - fails).max(0.0))
}

fn doubt(Range(lowest, highest): Range, path: &str, rated_voltage: f64) -> Option<String> {
    if highest > 1.1 * rated_voltage || lowest < -0.1 * rated_voltage {
        Some(format!(
            "{path} runs from {} to {}, outside its rating",
            engineering(lowest, "V"),
            engineering(highest, "V")
        ))
    } else {
        (highest - lowest < 1e-6 * rated_voltage)
            .then(|| format!("the voltage of {path} hardly moves, so this run proves little"))
    }
}

fn false_start(path: &str, voltages: [f64; 2], simulation: &Simulation) -> Note {
    let [found, expected] = voltages.map(|voltage| engineering(voltage, "V"));
    let is_about_the_start =
        |line: &&str| ["singular", "stepping", "transient op"].iter().any(|word| line.to_lowercase().contains(word));
    let cause = match simulation.said().find(is_about_the_start) {
        Some(line) => {
            format!(
                "ngspice found no operating point, and took another that ignores `V0`; `uic` on `.tran` needs none. It said `{}`",
                line.trim()
            )
        }
        None => "the library does not hold its `V0`, or has another resistance than the cell".into(),
    };
    Note::warning(format!("{path} started at {found} and not at {expected}: {cause}"))
}
