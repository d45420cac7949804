//! How far a refinement moved a run's answers.

use crate::deck::Deck;
use crate::digest::{BLOCKS, Digest};
use crate::measures::Answer;
use crate::row::CircuitSignals;
use scspice_network::Model;
use std::collections::BTreeMap;

/// A net charge is judged against no less than this share of all the charge that went either way.
const LEAST_NET_CHARGE: f64 = 0.01;
/// A signal that moves by less than this share of its level is judged as if it had moved by that.
const LEAST_SWING: f64 = 1e-3;
/// An RMS value may move by this many times as much as a mean. Straight lines between points blunt it more.
const RMS_ALLOWANCE: f64 = 3.0;
/// Two waveforms are out of phase if a quarter of their samples differ by this share of the swing.
const OUT_OF_PHASE: f64 = 0.02;
/// An oscillation has this many turns at least, and this many time points for each.
const MIN_TURNS: u64 = 20;
const MIN_POINTS_PER_TURN: u64 = 4;
/// A mean of an irregular signal may move by this many standard errors.
const STANDARD_ERRORS: f64 = 3.0;

/// What two runs of a deck are compared by.
#[derive(Clone)]
pub struct Answers {
    /// Each cell's current.
    pub currents: Vec<Digest>,
    /// For each cell, a current in A that is nothing beside a ripple which `currents` leave out.
    pub least_currents: Vec<f64>,
    pub probes: Vec<Digest>,
    /// The signals that the measures read.
    pub measured: Vec<Digest>,
    pub measures: BTreeMap<String, Option<Answer>>,
    pub points: u64,
}

impl Answers {
    /// Before the first point of a run.
    pub fn new(deck: &Deck) -> Self {
        let stop = deck.timing.stop.unwrap_or(0.0);
        let saved = Digest::new(deck.timing.first_saved, stop);
        Self {
            currents: vec![Digest::new(0.0, stop); deck.cells.len()],
            least_currents: vec![0.0; deck.cells.len()],
            probes: vec![saved.clone(); deck.probes.len()],
            measured: vec![saved; deck.measures.signals.len()],
            measures: BTreeMap::new(),
            points: 0,
        }
    }

    pub fn push(&mut self, time: f64, circuit: &CircuitSignals<f64>, measured: impl Iterator<Item = f64>) {
        let values =
            circuit.cells.iter().map(|port| port.current).chain(circuit.probes.iter().copied()).chain(measured);
        for (digest, value) in self.currents.iter_mut().chain(&mut self.probes).chain(&mut self.measured).zip(values) {
            digest.push(time, value);
        }
        self.points += 1;
    }

    fn digests(&self) -> impl Iterator<Item = &Digest> {
        self.currents.iter().chain(&self.probes).chain(&self.measured)
    }

    /// The largest share of a signal's area that rests on where, within a step, it jumped.
    pub fn unplaced_share(&self) -> f64 {
        let share = |digest: &Digest| digest.unplaced_area / digest.absolute_area.max(1e-12 * digest.duration());
        self.digests().map(share).fold(0.0, f64::max)
    }

    pub fn values(&self) -> BTreeMap<String, Option<f64>> {
        self.measures.iter().map(|(name, answer)| (name.clone(), answer.map(|answer| answer.value))).collect()
    }
}

/// How far one quantity moved.
#[derive(Clone, Debug)]
pub struct Movement {
    /// Such as "the charge of x1".
    pub what: String,
    pub unit: &'static str,
    pub moved: f64,
    /// What that is judged against.
    pub scale: f64,
}

impl Movement {
    pub fn share(&self) -> f64 {
        if self.moved == 0.0 { 0.0 } else { self.moved / self.scale }
    }

    /// The one that moved by the greatest share.
    pub fn worst<'a>(movements: impl IntoIterator<Item = &'a Self>) -> Option<&'a Self> {
        movements.into_iter().max_by(|a, b| a.share().total_cmp(&b.share()))
    }
}

/// Two runs of a deck against each other.
pub struct Comparison {
    /// The cells' charges and the probes, as they go through the run.
    pub signals: Vec<Movement>,
    pub measures: Vec<Movement>,
    /// The signals' means over the whole run, beyond what their scatter explains. There are none unless the circuit
    /// oscillates alike in both runs, and out of phase.
    pub means_out_of_phase: Option<Vec<Movement>>,
    /// For each measure, how far it moved; `None` unless both runs have a result.
    pub uncertainties: BTreeMap<String, Option<f64>>,
}

/// A signal in both runs, and the least swing that it is judged against.
struct Pair<'a> {
    name: String,
    unit: &'static str,
    coarse: &'a Digest,
    fine: &'a Digest,
    least_swing: f64,
}

impl Comparison {
    pub fn new(coarse: &Answers, fine: &Answers, deck: &Deck, model: &Model) -> Self {
        let nominal = model.nominal();
        // A cell's current is nothing if it moves the cell by a millionth of its rating in the whole run.
        let least_current = 1e-6 * nominal.capacitance * nominal.rated_voltage / deck.timing.stop.unwrap_or(1.0);
        let currents = deck.cells.iter().zip(&fine.least_currents);
        let currents =
            currents.map(|(cell, least)| (format!("the current of {}", cell.path), "A", least.max(least_current)));
        let others = deck.probes.iter().chain(deck.measures.signals.iter().map(|(_, signal)| signal));
        let others = others.map(|signal| (signal.label.clone(), signal.unit().symbol(), signal.noise()));
        let pairs = Vec::from_iter(
            currents
                .chain(others)
                .zip(coarse.digests().zip(fine.digests()))
                .map(|((name, unit, least_swing), (coarse, fine))| Pair { name, unit, coarse, fine, least_swing }),
        );
        let (of_cells, of_probes) = pairs[..deck.cells.len() + deck.probes.len()].split_at(deck.cells.len());

        let mut signals = Vec::from_iter(of_cells.iter().zip(&deck.cells).map(|(pair, cell)| pair.charge(&cell.path)));
        signals.extend(of_probes.iter().map(Pair::mean));
        signals.extend(of_cells.iter().chain(of_probes).map(Pair::rms));
        let is_out_of_phase = pairs.iter().any(|pair| pair.is_out_of_phase(coarse.points));
        let (mut measures, mut uncertainties) = (Vec::new(), BTreeMap::new());
        for ((name, before), after) in coarse.measures.iter().zip(fine.measures.values()) {
            let moved = before.zip(*after).map(|(before, after)| (after.value - before.value).abs());
            uncertainties.insert(name.clone(), moved);
            if let Some(Answer { value, least_scale }) = after.or(*before) {
                let scale = value.abs().max(least_scale).max(f64::MIN_POSITIVE);
                // A measure that has a result in one run alone has moved by all of it.
                measures.push(Movement { what: format!("`{name}`"), unit: "", moved: moved.unwrap_or(scale), scale });
            }
        }
        let means_out_of_phase = is_out_of_phase.then(|| pairs.iter().flat_map(Pair::means_beyond_scatter).collect());
        Self { signals, measures, means_out_of_phase, uncertainties }
    }
}

impl Pair<'_> {
    fn swing(&self) -> f64 {
        self.fine.range.width().max(LEAST_SWING * self.fine.range.magnitude()).max(self.least_swing)
    }

    /// The largest difference between the integrals from the start.
    fn area_moved(&self) -> f64 {
        let (mut difference, mut largest) = (0.0, 0f64);
        for (coarse, fine) in self.coarse.areas.iter().zip(&self.fine.areas) {
            difference += fine - coarse;
            largest = largest.max(f64::abs(difference));
        }
        largest
    }

    fn charge(&self, path: &str) -> Movement {
        let least = (LEAST_NET_CHARGE * self.fine.absolute_area).max(self.least_swing * self.fine.duration());
        let scale = self.fine.area_range.width().max(least);
        Movement { what: format!("the charge of {path}"), unit: "C", moved: self.area_moved(), scale }
    }

    fn mean(&self) -> Movement {
        let moved = self.area_moved() / self.fine.duration();
        Movement { what: format!("the mean of {}", self.name), unit: self.unit, moved, scale: self.swing() }
    }

    fn rms(&self) -> Movement {
        let moved = (self.fine.deviation() - self.coarse.deviation()).abs();
        Movement { what: format!("the RMS of {}", self.name), unit: self.unit, moved, scale: self.rms_scale() }
    }

    fn rms_scale(&self) -> f64 {
        let mean_size = self.fine.absolute_area / self.fine.duration();
        RMS_ALLOWANCE * self.fine.deviation().max(mean_size).max(100.0 * self.least_swing)
    }

    /// Steps that alias a signal give it another number of turns in each run, so that is not taken for a phase.
    fn is_out_of_phase(&self, coarse_points: u64) -> bool {
        let differs = |(coarse, fine): &(&f64, &f64)| (*fine - *coarse).abs() > OUT_OF_PHASE * self.swing();
        let (turns, coarse_turns) = (self.fine.turns, self.coarse.turns);
        let is_resolved = turns.abs_diff(coarse_turns) * 5 <= turns && turns * MIN_POINTS_PER_TURN <= coarse_points;
        let differing = self.coarse.samples.iter().zip(&self.fine.samples).filter(differs).count();
        turns >= MIN_TURNS && is_resolved && differing >= BLOCKS / 4
    }

    fn means_beyond_scatter(&self) -> [Movement; 2] {
        let size = (self.fine.absolute_area / self.fine.duration()).min(self.swing()).max(self.least_swing);
        let mean = beyond_scatter(self.coarse.block_means(), self.fine.block_means());
        // d(σ²) = 2σ·dσ
        let variance = beyond_scatter(self.coarse.block_variances(), self.fine.block_variances());
        let deviation = variance / (2.0 * self.fine.deviation()).max(self.least_swing);
        [
            Movement { moved: mean, scale: size.max(0.1 * self.swing()), ..self.mean() },
            Movement { moved: deviation, ..self.rms() },
        ]
    }
}

/// The mean difference of two runs' blocks, less what the scatter of those differences explains.
fn beyond_scatter(coarse: [f64; BLOCKS], fine: [f64; BLOCKS]) -> f64 {
    let (differences, count): ([f64; BLOCKS], _) = (std::array::from_fn(|k| fine[k] - coarse[k]), BLOCKS as f64);
    let mean = differences.iter().sum::<f64>() / count;
    let variance = differences.iter().map(|difference| (difference - mean).powi(2)).sum::<f64>() / (count - 1.0);
    (mean.abs() - STANDARD_ERRORS * (variance / count).sqrt()).max(0.0)
}
