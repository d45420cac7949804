//! The deck as ngspice gets it, with something in each cell's place.

use crate::cells::CellUse;
use crate::deck::{Deck, Timing};
use crate::signals::{Reading, Signal, Vectors, sensor};
use crate::subject::{Starting, Subject};
use scspice_network::Model;
use scspice_network::equations::{Parameter, RISE};
use scspice_ngspice::{Job, LiveCell};
use scspice_spice::Card;
use scspice_spice::translate::{bare, holding};
use scspice_spice::write::number;

/// The instance that holds the second copy of the circuit.
const TWIN: &str = "xscspice_twin";
const MANY_CELLS: usize = 100;
/// That ngspice takes at a start or an edge, as a share of the largest.
const SHORTEST_STEP: f64 = 1e-5;
const LIVE: &str = "scspice_live";

/// What stands for the cell.
#[derive(Clone, Copy)]
pub enum StandIn<'a> {
    Library(&'a Subject),
    /// The native solver, with this factor on its capacitances and resistances.
    Live(f64),
    /// A source of its initial voltage if it has one; else it is open, as a capacitor is in an operating point.
    Unstarted,
}

/// One way to run a deck.
#[derive(Clone, Copy)]
pub struct Setup<'a> {
    pub deck: &'a Deck,
    pub model: &'a Model,
    pub first: StandIn<'a>,
    /// In a second copy of the circuit. One matrix holds both, so they have the same time points.
    pub twin: Option<StandIn<'a>>,
    pub timing: Timing,
    /// In °C.
    pub temperature: f64,
    /// Lines to add at the top level.
    pub extra: &'a [String],
}

/// Where the signals are in a job's rows.
pub struct Layout {
    /// Each cell's voltage and current, then the probes.
    pub first: Vec<Reading>,
    /// The same of the twin.
    pub twin: Vec<Reading>,
    /// Each cell's temperature if it heats, and the same of the twin.
    pub temperatures: [Vec<Reading>; 2],
    /// What the deck's measures read.
    pub measured: Vec<Reading>,
}

impl Deck {
    /// Each cell's voltage and current, then the probes.
    pub fn signals(&self) -> impl Iterator<Item = Signal> {
        self.cells.iter().flat_map(CellUse::signals).chain(self.probes.iter().cloned())
    }

    /// The cards of the top level that make up the circuit, as against definitions and settings.
    fn circuit(&self) -> impl Iterator<Item = &Card> {
        let mut depth = 0;
        self.cards.iter().filter(move |card| {
            depth += i32::from(card.name == ".subckt") - i32::from(card.name == ".ends");
            let is_part = [".ic", ".nodeset", ".else", ".elseif", ".endif"].contains(&card.name.as_str());
            depth == 0 && (card.letter() != '.' || is_part || card.name.starts_with(".if"))
        })
    }
}

impl Setup<'_> {
    pub fn starting(&self) -> Starting {
        if let StandIn::Library(subject) = self.first { subject.starting } else { Starting::ByParameter }
    }

    /// From its title to before `.end`.
    pub fn lines(&self) -> Vec<String> {
        let mut lines = vec!["scspice co-simulation".to_owned()];
        lines.extend(self.deck.cards.iter().map(|card| card.text.clone()));
        lines.extend(self.deck.cells.iter().flat_map(|cell| self.cell(cell, self.first)));
        if let StandIn::Library(subject) = self.first {
            lines.extend(subject.cards.iter().flat_map(|card| self.quickly_started(card)));
        }
        if let Some(twin) = self.twin {
            lines.push(format!(".subckt {} scspice_ground", &TWIN[1..]));
            lines.extend(self.deck.circuit().map(|card| card.text.clone()));
            lines.extend(self.deck.cells.iter().flat_map(|cell| self.cell(cell, twin)));
            lines.extend([".ends".into(), format!("{TWIN} 0 {}", &TWIN[1..])]);
        }
        if matches!(self.twin.unwrap_or(self.first), StandIn::Live(_)) {
            lines.extend(live_definition(self.model, self.has_many_starts()));
        }
        let Timing { step, stop, first_saved, largest_step, is_uic } = self.timing;
        let uic = if is_uic || self.starting() != Starting::ByParameter { " uic" } else { "" };
        let transient =
            |stop| format!(".tran {:e} {stop:e} {first_saved:e} {}{uic}", step.min(largest_step), number(largest_step));
        lines.extend(stop.map(transient).into_iter().chain([format!(".temp {}", self.temperature)]));
        if self.deck.is_built_in && stop.is_some() && self.starting() != Starting::ByParameter {
            // A vendor's library has its real farads, whose charge is rounded to more current than ABSTOL in a short step.
            let size = self.model.nominal();
            let rounding = f64::EPSILON * size.capacitance * size.rated_voltage / (SHORTEST_STEP * largest_step);
            lines.push(format!(".options abstol={}", number(rounding.max(1e-12))));
        }
        lines.extend_from_slice(self.extra);
        lines
    }

    /// For each `.ic`, every iteration of ngspice's operating point goes through all nodes.
    pub fn has_many_starts(&self) -> bool {
        self.deck.cells.len() > MANY_CELLS && !self.timing.is_uic && self.timing.stop.is_some()
    }

    /// A line of the library. Among many cells, sources take the place of a `.ic`.
    fn quickly_started(&self, card: &Card) -> Vec<String> {
        let held = |(key, value): &(String, String)| {
            let node = key.trim_start_matches("v(").trim_end_matches(')');
            holding(node, [node, "0"], bare(value))
        };
        match card.name == ".ic" && self.has_many_starts() {
            true => card.assignments.iter().map(held).collect(),
            false => vec![card.text.clone()],
        }
    }

    /// Every cell stands at the top level, on nodes with their whole names, so each has values of its own.
    fn cell(&self, cell: &CellUse, stand_in: StandIn) -> Vec<String> {
        let (CellUse { path, nodes: [plus, minus], start, scales, .. }, sensor) = (cell, sensor(&cell.path));
        let (upper, lower) = (format!("scspice_{path}_p"), format!("scspice_{path}_n"));
        let sensing = |offset: f64| format!("{sensor} {plus} {upper} {}", number(offset));
        let mut lines = match stand_in {
            StandIn::Library(subject) => {
                let [cscale, rscale, leakscale] = *scales;
                let all = [
                    (Parameter::Start, start.voltage),
                    (Parameter::CapacitanceScale, cscale),
                    (Parameter::ResistanceScale, rscale),
                    (Parameter::LeakageScale, leakscale),
                    (Parameter::RedoxStart, start.redox_voltage),
                ];
                let given = all
                    .iter()
                    .filter(|own| subject.has(own.0))
                    .map(|(key, value)| format!(" {}={}", key.name(), number(*value)));
                let open = if subject.has_thermal_pin { format!(" scspice_{path}_t") } else { String::new() };
                let instance =
                    |minus: &str| format!("{path} {upper} {minus}{open} {}{}", subject.name, given.collect::<String>());
                match subject.starting {
                    Starting::ByParameter => vec![sensing(0.0), instance(minus)],
                    Starting::BehindASource if self.timing.stop.is_none() => vec![sensing(0.0), instance(minus)],
                    _ => {
                        // Farads that float drown the currents in rounding, so it stands on the ground and is mirrored.
                        let offset = if subject.starting == Starting::BehindASource { start.voltage } else { 0.0 };
                        vec![
                            format!("{sensor} {plus} {lower} {}", number(offset)),
                            format!("e{sensor} {lower} {minus} {upper} 0 1"),
                            format!("fin{sensor} 0 {upper} {sensor} 1"),
                            instance("0"),
                        ]
                    }
                }
            }
            StandIn::Live(_) => {
                let (cscale, v0) = (number(scales[0]), number(start.voltage));
                vec![sensing(0.0), format!("{path} {upper} {minus} {LIVE} cscale={cscale} v0={v0}")]
            }
            // Cells in series share a voltage as their capacitances would.
            StandIn::Unstarted if !cell.is_started => {
                vec![sensing(0.0), format!("r{sensor} {upper} {minus} {}", number(1e12 / scales[0]))]
            }
            StandIn::Unstarted => vec![
                sensing(start.voltage),
                format!("r{sensor} {upper} {minus} {}", number(self.model.nominal().resistance)),
            ],
        };
        // The sweep is of the impedance at one temperature, which the leakage under a bias would move.
        let is_held = self.timing.stop.is_none() && self.model.cell().thermal.is_some();
        lines.extend(is_held.then(|| format!("{sensor}_heat {path}.{RISE} 0 0")));
        lines.extend(
            (cell.count != 1.0).then(|| format!("f{sensor} {plus} {minus} {sensor} {}", number(cell.count - 1.0))),
        );
        lines
    }

    pub fn job(&self) -> (Job, Layout) {
        let (deck, mut vectors) = (self.deck, Vectors::default());
        let is_nested = self.model.bank().has_distinct_cells() && matches!(self.first, StandIn::Library(_));
        let heated = || deck.cells.iter().filter(|_| self.model.cell().thermal.is_some());
        let layout = Layout {
            temperatures: [
                heated().map(|cell| vectors.add(&cell.temperature(is_nested))).collect(),
                heated()
                    .filter(|_| self.twin.is_some())
                    .map(|cell| vectors.add(&cell.temperature(false).within(TWIN)))
                    .collect(),
            ],
            first: deck.signals().map(|signal| vectors.add(&signal)).collect(),
            twin: deck
                .signals()
                .filter(|_| self.twin.is_some())
                .map(|signal| vectors.add(&signal.within(TWIN)))
                .collect(),
            measured: deck.questions.signals.iter().map(|own| vectors.add(&own.1)).collect(),
        };
        let mut cells = Vec::new();
        for (stand_in, readings, outer) in
            [(Some(self.first), &layout.first, String::new()), (self.twin, &layout.twin, format!("{TWIN}."))]
        {
            let Some(StandIn::Live(factor)) = stand_in else { continue };
            cells.extend(deck.cells.iter().zip(readings.chunks(2)).map(|(cell, readings)| LiveCell {
                network: cell.network(self.model, self.temperature).scaled(factor, factor, 1.0),
                bank: *self.model.bank(),
                start: cell.start,
                emf_source: format!("i.{outer}{}.iemf", cell.path),
                resistance_source: format!("i.{outer}{}.iresistance", cell.path),
                temperature_source: format!("i.{outer}{}.itcell", cell.path),
                current_column: 1 + readings[1].0[0].unwrap_or(0),
            }));
        }
        // The native solver needs all of the current, so the run reports from time zero.
        let from_zero = Self { timing: Timing { first_saved: 0.0, ..self.timing }, ..*self };
        let job = Job {
            deck: from_zero.lines().into_iter().chain([".end".into()]).collect(),
            vectors: vectors.names,
            stop: self.timing.stop,
            cells,
            // Includes are in place by now, so the mode must cover the whole deck.
            compatibility: (!deck.mode.is_empty()).then(|| format!("{}a", deck.mode)),
            input_folder: deck.folder.clone(),
            ..Job::default()
        };
        (job, layout)
    }
}

/// The cell as v = emf + resistance·i, both from the native solver.
///
/// The product is in ngspice's own matrix, so each step is implicit. The capacitor only mirrors the charge, so that
/// ngspice's step control sees the cell.
fn live_definition(model: &Model, is_one_of_many: bool) -> Vec<String> {
    let network = model.whole_network();
    let inner = if network.inductance > 0.0 { "b" } else { "a" };
    let inductor = (network.inductance > 0.0).then(|| format!("Ls a b {}", number(network.inductance)));
    let lines = [
        format!(".subckt {LIVE} p n params: cscale=1 v0=0"),
        "Vsense p a 0".into(),
        format!("Bcell {inner} n V=V(emf)+V(resistance)*I(Vsense)"),
        "Iemf 0 emf external".into(),
        "Remf emf 0 1".into(),
        "Iresistance 0 resistance external".into(),
        "Rresistance resistance 0 1".into(),
        format!("Fmirror 0 mirror Vsense {{{}/cscale}}", number(1.0 / network.capacitance(network.span.at(0.5)))),
        "Cmirror mirror 0 1 IC={v0}".into(),
        if is_one_of_many { holding("mirror", ["mirror", "0"], "v0") } else { ".ic V(mirror)={v0}".into() },
    ];
    let thermometer =
        network.thermal.iter().flat_map(|_| ["Itcell 0 tcell external".into(), "Rtcell tcell 0 1".into()]);
    lines.into_iter().chain(inductor).chain(thermometer).chain([".ends".into()]).collect()
}
