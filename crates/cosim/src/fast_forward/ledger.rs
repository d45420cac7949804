//! The rows of means that a pass gives, and all that is worked out from them.

use super::channels::{Channels, WITH_BAND, cell};
use super::stretch::Bench;
use crate::attempt::Attempt;
use crate::deck::Deck;
use crate::movement::Answers;
use crate::range::Range;
use crate::row::{CircuitSignals, Port};
use crate::spool::Spool;
use crate::transient::{Outlets, hold_up_time, remarks_on_voltages};
use crate::{FastForward, Figures, Run, measures};
use scspice_common::{Note, Result};
use scspice_network::solver::Coupling;

/// A source or a load with less than this share of the energy is not named, and gives no efficiency.
const LEAST_SHARE: f64 = 0.01;

/// A mean current is judged against no less than this share of its ripple.
const LEAST_OF_RIPPLE: f64 = 1e-3;

/// The integrals over time of one cell's quantities.
#[derive(Clone, Copy, Default)]
struct CellSums {
    charge: f64,
    squared_current: f64,
    energy_in: f64,
    energy_out: f64,
    voltage_ripple: f64,
    current_ripple: f64,
}

pub struct Ledger<'a, 'o> {
    deck: &'a Deck,
    channels: &'a Channels,
    outlets: Outlets<'o>,
    /// The time and the means of the latest row.
    last: Option<(f64, Vec<f64>)>,
    /// The range of each mean so far.
    pub ranges: Vec<Range>,
    /// The range of each cell's pins, with the ripple.
    pin_ranges: Vec<Range>,
    sums: Vec<CellSums>,
    first_energies: Vec<f64>,
    /// The energy into each of the deck's terminals, in J.
    terminal_energies: Vec<f64>,
    answers: Answers,
    measured: Spool,
    hold_up_time: Option<f64>,
    row: Vec<f64>,
}

impl<'a, 'o> Ledger<'a, 'o> {
    pub fn new(deck: &'a Deck, channels: &'a Channels, cells: &[Coupling], outlets: Outlets<'o>) -> Result<Self> {
        Ok(Self {
            last: None,
            ranges: vec![Range::EMPTY; channels.width()],
            pin_ranges: vec![Range::EMPTY; cells.len()],
            sums: vec![CellSums::default(); cells.len()],
            first_energies: cells.iter().map(|cell| cell.solver().stored_energy()).collect(),
            terminal_energies: vec![0.0; channels.powers.len()],
            answers: Answers::new(deck),
            measured: Spool::new()?,
            hold_up_time: None,
            row: Vec::new(),
            deck,
            channels,
            outlets,
        })
    }

    /// Takes the means at a time. The first row also stands for time zero.
    pub fn push(&mut self, time: f64, means: &[f64], cells: &[Coupling]) -> Result<()> {
        let means = &means[..self.channels.width()];
        match self.last.take() {
            None if time > 0.0 => {
                self.push(0.0, means, cells)?;
                return self.push(time, means, cells);
            }
            None => self.last = Some((time, means.to_vec())),
            Some((before, mut earlier)) => {
                if time > before {
                    self.integrate((before, &earlier), (time, means));
                    earlier.copy_from_slice(means);
                }
                self.last = Some((time.max(before), earlier));
                if time <= before {
                    return Ok(());
                }
            }
        }
        self.ranges.iter_mut().zip(means).for_each(|(range, &mean)| range.include(mean));
        let measured = means[self.channels.measured.clone()].iter().copied();
        if !self.channels.measured.is_empty() {
            self.measured.push([time].into_iter().chain(measured.clone()))?;
        }
        let port = |of_cell: &[f64]| Port { voltage: of_cell[cell::VOLTAGE], current: of_cell[cell::CURRENT] };
        let of_cells = means[..self.channels.probes.start].chunks(cell::COUNT);
        let of_probes = means[self.channels.probes.clone()].chunks(WITH_BAND);
        let circuit = CircuitSignals {
            cells: of_cells.clone().map(port).collect(),
            probes: of_probes.clone().map(|probe| probe[0]).collect(),
        };
        self.answers.push(time, &circuit, measured);

        let band = |mean: f64, offsets: &[f64]| [mean + offsets[0].min(0.0), mean + offsets[1].max(0.0)];
        self.row.clear();
        self.row.extend([time].iter().chain(circuit.iter()));
        for (of_cell, range) in of_cells.zip(&mut self.pin_ranges) {
            let voltages = band(of_cell[cell::VOLTAGE], &of_cell[cell::BANDS..]);
            voltages.into_iter().for_each(|voltage| range.include(voltage));
            self.row.extend(voltages.into_iter().chain(band(of_cell[cell::CURRENT], &of_cell[cell::BANDS + 2..])));
        }
        self.row.extend(of_probes.flat_map(|probe| band(probe[0], &probe[1..])));
        self.row.extend(cells.iter().filter_map(|cell| cell.solver().temperatures().next()));
        (self.outlets.progress)(time / self.deck.timing.stop.unwrap_or(1.0));
        if time >= self.deck.timing.first_saved { (self.outlets.row)(&self.row) } else { Ok(()) }
    }

    /// Adds the time between two rows, by the trapezoidal rule.
    fn integrate(&mut self, (t0, before): (f64, &[f64]), (t1, after): (f64, &[f64])) {
        let area =
            |of: &dyn Fn(&[f64]) -> f64, start: usize| (t1 - t0) * (of(&before[start..]) + of(&after[start..])) / 2.0;
        for (k, sums) in self.sums.iter_mut().enumerate() {
            let area = |of: &dyn Fn(&[f64]) -> f64| area(of, Channels::of_cell(k, 0));
            let work = area(&|means| means[cell::VOLTAGE] * means[cell::CURRENT] + means[cell::RIPPLE_LOSS]);
            sums.charge += area(&|means| means[cell::CURRENT]);
            sums.squared_current += area(&|means| means[cell::CURRENT].powi(2) + means[cell::RIPPLE_SQUARE].max(0.0));
            sums.energy_in += work.max(0.0);
            sums.energy_out += (-work).max(0.0);
            sums.voltage_ripple += area(&|means| means[cell::BANDS + 1] - means[cell::BANDS]);
            sums.current_ripple += area(&|means| means[cell::BANDS + 3] - means[cell::BANDS + 2]);
        }
        for (energy, position) in self.terminal_energies.iter_mut().zip(self.channels.powers.clone()) {
            *energy += area(&|powers| powers[0], position);
        }
        if let Some(hold_up) = self.deck.hold_up.filter(|_| self.hold_up_time.is_none()) {
            let position = self.channels.probes.start + WITH_BAND * hold_up.probe;
            self.hold_up_time = hold_up_time(hold_up, (t0, before[position]), (t1, after[position]));
        }
    }

    /// A mean current in A that is lost beside a cell's ripple.
    pub fn least_current(&self, k: usize) -> f64 {
        let elapsed = self.last.as_ref().map_or(0.0, |(time, _)| *time);
        LEAST_OF_RIPPLE * self.sums[k].current_ripple / elapsed.max(f64::MIN_POSITIVE)
    }

    /// Ends the run with the cells as they then stand.
    pub fn finish(mut self, bench: &Bench, cells: &[Coupling], mut summary: FastForward) -> Result<Attempt> {
        let (deck, stop) = (self.deck, bench.stop_time());
        let last = self.last.clone().map(|(_, means)| means).unwrap_or(vec![0.0; self.channels.width()]);
        self.push(stop, &last, cells)?;
        let mut notes = Vec::from_iter(bench.warning.clone());
        let figures = Vec::from_iter((0..cells.len()).map(|k| self.figures(k, &cells[k], &last, stop)));
        for (k, cell) in deck.cells.iter().enumerate() {
            let voltages = self.ranges[Channels::of_cell(k, cell::VOLTAGE)];
            let remarks = remarks_on_voltages(bench.setup.model, voltages, self.pin_ranges[k].width(), &cell.path);
            notes.extend(remarks.map(|note| note.about(&deck.name)));
        }
        notes.extend(self.add_up_energy(&mut summary).map(|note| note.about(&deck.name)));
        let wears = cells.iter().filter_map(|cell| cell.solver().statistics()).flat_map(|statistics| &statistics.wear);
        summary.life = wears.copied().reduce(f64::max).map(|wear| (stop / wear).min(f64::MAX));
        self.answers.points = bench.points;
        self.answers.least_currents = (0..cells.len()).map(|k| self.least_current(k)).collect();
        let measured = self.measured.finish()?;
        self.answers.measures =
            measures::answers(deck, &measured, &bench.missing_vectors, &mut |note| notes.push(note))?;
        let (name, ngspice) = (deck.name.clone(), bench.version.clone());
        Ok(Attempt {
            settings: bench.setup.settings,
            run: Run {
                name,
                ngspice,
                points: bench.points,
                figures,
                hold_up_time: self.hold_up_time,
                ..Run::default()
            },
            answers: self.answers,
            mean_step: bench.mean_step(),
            typical_step: bench.mean_step(),
            start_note: None,
            rows: None,
            fast_forward: Some(summary),
            notes,
        })
    }

    fn figures(&self, k: usize, coupling: &Coupling, last: &[f64], stop: f64) -> Figures {
        let (sums, solver) = (self.sums[k], coupling.solver());
        let hottest = solver.statistics().map(|statistics| statistics.max_temperature);
        Figures {
            instance: self.deck.cells[k].path.clone(),
            final_voltage: last[Channels::of_cell(k, cell::VOLTAGE)],
            lowest_voltage: self.pin_ranges[k].min,
            highest_voltage: self.pin_ranges[k].max,
            voltage_ripple: Some(sums.voltage_ripple / stop).filter(|&ripple| ripple > 0.0),
            current_ripple: Some(sums.current_ripple / stop).filter(|&ripple| ripple > 0.0),
            mean_current: sums.charge / stop,
            rms_current: (sums.squared_current / stop).sqrt(),
            energy_in: sums.energy_in,
            energy_out: sums.energy_out,
            loss: sums.energy_in - sums.energy_out - (solver.stored_energy() - self.first_energies[k]),
            highest_temperature: solver.temperatures().next().and(hottest),
        }
    }

    /// Fills in the energies and the efficiency, and says what was counted.
    fn add_up_energy(&self, summary: &mut FastForward) -> Option<Note> {
        let of_terminals =
            self.deck.terminals.iter().map(|terminal| &terminal.label).zip(self.terminal_energies.iter().copied());
        let of_cells = self.deck.cells.iter().zip(&self.sums).flat_map(|(cell, sums)| {
            [sums.energy_in, -sums.energy_out].map(|energy| (&cell.path, cell.count * energy))
        });
        let taken = Vec::from_iter(of_terminals.chain(of_cells));
        summary.energy_in = taken.iter().map(|(_, energy)| (-energy).max(0.0)).sum();
        summary.energy_out = taken.iter().map(|(_, energy)| energy.max(0.0)).sum();
        let least = LEAST_SHARE * summary.energy_in.max(summary.energy_out);
        let [sources, loads] = [-1.0, 1.0].map(|sign| {
            let names = taken.iter().filter(|(_, energy)| sign * energy > least).map(|(name, _)| name.as_str());
            Vec::from_iter(names).join(", ")
        });
        // More out than in means that something else is a source.
        if sources.is_empty() || loads.is_empty() || summary.energy_out > summary.energy_in + least {
            let text =
                "no efficiency is given, since a source and a load cannot both be told; a load has `load` in its name";
            return Some(Note::new(text));
        }
        summary.efficiency = Some(summary.energy_out / summary.energy_in);
        Some(Note::new(format!("the efficiency is that from {sources} to {loads}")))
    }
}
