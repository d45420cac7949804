//! The deck as ngspice gets it, with something in each cell's place.

use crate::cells::CellInstance;
use crate::deck::Deck;
use crate::library::{LibraryUnderTest, StartMethod};
use crate::row::CircuitSignals;
use crate::settings::Settings;
use crate::signals::{Location, Vectors, sensor};
use crate::timing::Timing;
use crate::watches::is_a_shadow;
use scspice_network::Model;
use scspice_network::equations::{Parameter, RISE};
use scspice_ngspice::{BreakpointPlan, Job, LiveCell};
use scspice_spice::Card;
use scspice_spice::translate::{HOLDING_SOURCE_PREFIX, holding_source, unbraced};
use scspice_spice::watch::WatchKind;
use scspice_spice::write::number;

/// The instance that holds the second copy of the circuit.
const TWIN: &str = "xscspice_twin";
const MANY_CELLS: usize = 100;
/// The step that ngspice takes at a start or an edge, as a share of the largest.
const SHORTEST_STEP: f64 = 1e-5;
const LIVE: &str = "scspice_live";
/// The node on which a live cell mirrors its charge.
pub const MIRROR: &str = "scspice_mirror";

/// What stands for the cell.
#[derive(Clone, Copy)]
pub enum CellForm<'a> {
    Library(&'a LibraryUnderTest),
    /// The native solver, with this factor on its capacitances and resistances.
    Live(f64),
    /// A source of its initial voltage if it has one; else it is open, as a capacitor is in an operating point.
    Unstarted,
}

impl CellForm<'_> {
    pub const LIVE: Self = Self::Live(1.0);
}

/// Whom a deck's lines are written for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reader {
    Worker,
    /// Someone who runs it by hand.
    User,
}

/// One way to run a deck.
#[derive(Clone, Copy)]
pub struct Setup<'a> {
    pub deck: &'a Deck,
    pub model: &'a Model,
    pub form: CellForm<'a>,
    /// What stands for the cell in a second copy of the circuit. One matrix holds both, so they have the same time points.
    pub twin: Option<CellForm<'a>>,
    pub settings: Settings,
    /// The circuit's temperature, in °C.
    pub temperature: f64,
    /// Lines to add at the top level.
    pub extra: &'a [String],
}

/// Where the signals are in a job's rows.
pub struct Layout {
    pub circuit: CircuitSignals<Location>,
    /// The signals of the second copy of the circuit; empty if there is none.
    pub twin: CircuitSignals<Location>,
    /// Each cell's temperature, if the cell heats.
    pub temperatures: Vec<Location>,
    /// Each cell's temperature in the second copy of the circuit.
    pub twin_temperatures: Vec<Location>,
    /// What the deck's measures read.
    pub measured: Vec<Location>,
    /// Each of the deck's watches.
    pub watches: Vec<Location>,
}

impl Deck {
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
    pub fn start_method(&self) -> StartMethod {
        if let CellForm::Library(library) = self.form { library.start_method } else { StartMethod::ByParameter }
    }

    /// Whether the library has its real farads between its pins.
    pub fn has_real_capacitors(&self) -> bool {
        let is_real =
            |library: &LibraryUnderTest| library.is_a_circuit || library.start_method != StartMethod::ByParameter;
        matches!(self.form, CellForm::Library(library) if is_real(library))
    }

    /// The deck's lines, from its title to before `.end`.
    pub fn lines(&self, reader: Reader) -> Vec<String> {
        let mut lines = vec!["scspice co-simulation".to_owned()];
        let cards = self
            .deck
            .cards
            .iter()
            .filter(|card| reader == Reader::Worker || (WatchKind::of(card).is_none() && !is_a_shadow(card)));
        lines.extend(cards.flat_map(|card| self.settings.applied_to(card)));
        lines.extend(self.settings.lines());
        lines.extend(self.deck.cells.iter().flat_map(|cell| self.cell_lines(cell, self.form)));
        if let CellForm::Library(library) = self.form {
            // In a sweep the time stays at 0, where a source that holds a start would short its capacitor.
            let is_wanted =
                |card: &&Card| self.deck.timing.stop.is_some() || !card.name.starts_with(HOLDING_SOURCE_PREFIX);
            lines.extend(library.cards.iter().filter(is_wanted).flat_map(|card| self.quickly_started(card)));
        }
        if let Some(twin) = self.twin {
            lines.push(format!(".subckt {} scspice_ground", &TWIN[1..]));
            lines.extend(self.deck.circuit().flat_map(|card| self.settings.applied_to(card)));
            lines.extend(self.deck.cells.iter().flat_map(|cell| self.cell_lines(cell, twin)));
            lines.extend([".ends".into(), format!("{TWIN} 0 {}", &TWIN[1..])]);
        }
        if matches!(self.twin.unwrap_or(self.form), CellForm::Live(_)) {
            lines.extend(live_definition(self.model, self.has_many_starts()));
        }
        let (Timing { step, stop, first_saved, is_uic, .. }, largest_step) =
            (self.deck.timing, self.settings.largest_step);
        // The native solver needs all of the current, so the worker reports from time zero.
        let first_saved = if reader == Reader::Worker { 0.0 } else { first_saved };
        let uic = if is_uic || self.start_method() != StartMethod::ByParameter { " uic" } else { "" };
        let transient = |stop| format!(".tran {step:e} {stop:e} {first_saved:e} {}{uic}", number(largest_step));
        lines.extend(stop.map(transient).into_iter().chain([format!(".temp {}", self.temperature)]));
        if self.deck.is_built_in && self.has_real_capacitors() {
            // The charge of real farads is rounded to more current than ABSTOL in a short step, and so is the voltage across
            // real milliohms.
            let nominal = self.model.nominal();
            let of_capacitors = stop.map_or(0.0, |_| nominal.capacitance / (SHORTEST_STEP * largest_step));
            let rounding = f64::EPSILON * nominal.rated_voltage * of_capacitors.max(1e4 / nominal.resistance);
            lines.push(format!(".options abstol={}", number(rounding.max(1e-12))));
        }
        lines.extend_from_slice(self.extra);
        lines
    }

    /// For each `.ic`, every iteration of ngspice's operating point goes through all nodes.
    pub fn has_many_starts(&self) -> bool {
        self.deck.cells.len() > MANY_CELLS && !self.deck.timing.is_uic && self.deck.timing.stop.is_some()
    }

    /// A line of the library. Among many cells, sources take the place of a `.ic`.
    fn quickly_started(&self, card: &Card) -> Vec<String> {
        let held = |(key, value): &(String, String)| {
            let node = key.trim_start_matches("v(").trim_end_matches(')');
            holding_source(node, [node, "0"], unbraced(value))
        };
        if card.name == ".ic" && self.has_many_starts() {
            card.assignments.iter().map(held).collect()
        } else {
            vec![card.text.clone()]
        }
    }

    /// Every cell stands at the top level, on nodes with their whole names, so each has values of its own.
    fn cell_lines(&self, cell: &CellInstance, form: CellForm) -> Vec<String> {
        let (CellInstance { path, nodes: [plus, minus], start, scales, .. }, sensor) = (cell, sensor(&cell.path));
        let inner_plus = format!("scspice_{path}_p");
        let sensing = |offset: f64| format!("{sensor} {plus} {inner_plus} {}", number(offset));
        let resistor = |resistance: f64| format!("r{sensor} {inner_plus} {minus} {}", number(resistance));
        let mut lines = match form {
            CellForm::Library(library) if self.is_mirrored(library) => mirrored_instance(cell, library),
            CellForm::Library(library) => vec![sensing(0.0), library_instance(cell, library, [&inner_plus, minus])],
            CellForm::Live(_) => {
                let (cscale, v0) = (number(scales.capacitance), number(start.voltage));
                vec![sensing(0.0), format!("{path} {inner_plus} {minus} {LIVE} cscale={cscale} v0={v0}")]
            }
            // Cells in series share a voltage as their capacitances would.
            CellForm::Unstarted if !cell.has_stated_start => vec![sensing(0.0), resistor(1e12 / scales.capacitance)],
            CellForm::Unstarted => vec![sensing(start.voltage), resistor(self.model.nominal().resistance)],
        };
        // The sweep is of the impedance at one temperature, which the leakage under a bias would move.
        if self.deck.timing.stop.is_none() && self.model.cell().thermal.is_some() {
            lines.push(format!("{sensor}_heat {path}.{RISE} 0 0"));
        }
        if cell.count != 1.0 {
            lines.push(format!("f{sensor} {plus} {minus} {sensor} {}", number(cell.count - 1.0)));
        }
        lines
    }

    /// Whether a library must stand on the ground, since farads that float drown the currents in rounding.
    fn is_mirrored(&self, library: &LibraryUnderTest) -> bool {
        match library.start_method {
            StartMethod::ByParameter => library.is_a_circuit,
            StartMethod::BehindASource => self.deck.timing.stop.is_some(),
            StartMethod::ByNodes => true,
        }
    }

    pub fn job(&self) -> (Job, Layout) {
        self.job_with(Vectors::default())
    }

    /// A job whose first vectors are those that are given.
    pub fn job_with(&self, mut vectors: Vectors) -> (Job, Layout) {
        let deck = self.deck;
        let layout = self.layout(&mut vectors);
        let mut cells = self.live_cells(self.form, &layout.circuit, "");
        if let Some(twin) = self.twin {
            cells.extend(self.live_cells(twin, &layout.twin, &format!("{TWIN}.")));
        }
        let job = Job {
            deck: self.lines(Reader::Worker).into_iter().chain([".end".into()]).collect(),
            vectors: vectors.names,
            stop_time: self.deck.timing.stop,
            breakpoints: self.breakpoint_plan(&layout),
            cells,
            // Includes are in place by now, so the mode must cover the whole deck.
            compatibility: (!deck.mode.is_empty()).then(|| format!("{}a", deck.mode)),
            input_folder: deck.folder.clone(),
            ..Job::default()
        };
        (job, layout)
    }

    fn breakpoint_plan(&self, layout: &Layout) -> BreakpointPlan {
        let (deck, largest_step) = (self.deck, self.settings.largest_step);
        let watches = deck
            .watches
            .signals
            .iter()
            .zip(&layout.watches)
            .filter(|(watch, _)| matches!(watch.kind, WatchKind::Edge | WatchKind::Kink));
        let of_sources =
            deck.sources.iter().filter_map(|source| source.corners(largest_step, self.settings.fineness()));
        BreakpointPlan {
            corners_of: of_sources.chain([deck.watches.corners()]).map(Into::into).collect(),
            thresholds: watches.map(|(watch, &location)| watch.threshold(location)).collect(),
            largest_step,
        }
    }

    fn layout(&self, vectors: &mut Vectors) -> Layout {
        let (deck, signals) = (self.deck, self.deck.signals());
        let is_nested = self.model.bank().has_distinct_cells() && matches!(self.form, CellForm::Library(_));
        let heated = || deck.cells.iter().filter(|_| self.model.cell().thermal.is_some());
        let mut layout = Layout {
            circuit: signals.map(|signal| vectors.add(signal)),
            twin: CircuitSignals { cells: Vec::new(), probes: Vec::new() },
            temperatures: heated().map(|cell| vectors.add(&cell.temperature(is_nested))).collect(),
            twin_temperatures: Vec::new(),
            measured: deck.measures.signals.iter().map(|(_, signal)| vectors.add(signal)).collect(),
            watches: deck.watches.signals.iter().map(|watch| vectors.add(&watch.signal)).collect(),
        };
        if self.twin.is_some() {
            layout.twin = signals.map(|signal| vectors.add(&signal.within(TWIN)));
            layout.twin_temperatures =
                heated().map(|cell| vectors.add(&cell.temperature(false).within(TWIN))).collect();
        }
        layout
    }

    /// The native solvers of one copy of the circuit, whose names start with `prefix`; none if its cells are not live.
    fn live_cells(&self, form: CellForm, locations: &CircuitSignals<Location>, prefix: &str) -> Vec<LiveCell> {
        let CellForm::Live(factor) = form else { return Vec::new() };
        let cells = self.deck.cells.iter().zip(&locations.cells).map(|(cell, port)| LiveCell {
            network: cell.network(self.model, self.temperature).scaled(factor, factor, 1.0),
            bank: *self.model.bank(),
            start: cell.start,
            resumes_from: None,
            emf_source: format!("i.{prefix}{}.iemf", cell.path),
            resistance_source: format!("i.{prefix}{}.iresistance", cell.path),
            temperature_source: format!("i.{prefix}{}.itcell", cell.path),
            current_column: port.current.column(),
        });
        cells.collect()
    }
}

/// The library's subcircuit between two nodes, with those of the cell's parameters that it has.
fn library_instance(cell: &CellInstance, library: &LibraryUnderTest, [plus, minus]: [&str; 2]) -> String {
    let CellInstance { path, start, scales, .. } = cell;
    let values = [
        (Parameter::InitialVoltage, start.voltage),
        (Parameter::CapacitanceScale, scales.capacitance),
        (Parameter::ResistanceScale, scales.resistance),
        (Parameter::LeakageScale, scales.leakage),
        (Parameter::InitialRedoxVoltage, start.redox_voltage),
    ];
    let thermal_node = if library.has_thermal_pin { format!(" scspice_{path}_t") } else { String::new() };
    let mut line = format!("{path} {plus} {minus}{thermal_node} {}", library.name);
    for (parameter, value) in values {
        // A factor that the deck leaves alone has the library's own default, which is thereby tested.
        let is_default = parameter.default_value() == 1.0 && value == 1.0;
        if library.has(parameter) && !is_default {
            line += &format!(" {}={}", parameter.name(), number(value));
        }
    }
    line
}

/// The library on the ground, with controlled sources that mirror it to the cell's pins.
fn mirrored_instance(cell: &CellInstance, library: &LibraryUnderTest) -> Vec<String> {
    let (CellInstance { path, nodes: [plus, minus], .. }, sensor) = (cell, sensor(&cell.path));
    let (grounded_plus, mirror_plus) = (format!("scspice_{path}_p"), format!("scspice_{path}_n"));
    let offset = if library.start_method == StartMethod::BehindASource { cell.start.voltage } else { 0.0 };
    vec![
        format!("{sensor} {plus} {mirror_plus} {}", number(offset)),
        format!("e{sensor} {mirror_plus} {minus} {grounded_plus} 0 1"),
        format!("fin{sensor} 0 {grounded_plus} {sensor} 1"),
        library_instance(cell, library, [&grounded_plus, "0"]),
    ]
}

/// The cell as v = emf + resistance·i, both from the native solver.
///
/// The product is in ngspice's own matrix, so each step is implicit. The capacitor only mirrors the charge, so that
/// ngspice's step control sees the cell.
fn live_definition(model: &Model, is_one_of_many: bool) -> Vec<String> {
    let network = model.whole_network();
    let inner = if network.inductance > 0.0 { "b" } else { "a" };
    let inductor = (network.inductance > 0.0).then(|| format!("Ls a b {}", number(network.inductance)));
    // The first iteration has the resistance at 0, with which cells in parallel would have no solution.
    let least_resistance = number(1e-6 * network.instant_resistance(network.span.at(0.5)).max(1e-6));
    let lines = [
        format!(".subckt {LIVE} p n params: cscale=1 v0=0"),
        "Vsense p a 0".into(),
        format!("Bcell {inner} n V=V(emf)+max(V(resistance),{least_resistance})*I(Vsense)"),
        "Iemf 0 emf external".into(),
        "Remf emf 0 1".into(),
        "Iresistance 0 resistance external".into(),
        "Rresistance resistance 0 1".into(),
        format!("Fmirror 0 {MIRROR} Vsense {{{}/cscale}}", number(1.0 / network.capacitance(network.span.at(0.5)))),
        format!("Cmirror {MIRROR} 0 1 IC={{v0}}"),
        if is_one_of_many { holding_source("mirror", [MIRROR, "0"], "v0") } else { format!(".ic V({MIRROR})={{v0}}") },
    ];
    let thermometer =
        network.thermal.iter().flat_map(|_| ["Itcell 0 tcell external".into(), "Rtcell tcell 0 1".into()]);
    lines.into_iter().chain(inductor).chain(thermometer).chain([".ends".into()]).collect()
}
