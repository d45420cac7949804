//! From a cell to a network with a known error.

mod candidate;
mod cauer;
mod deviation;
mod measure;
mod physical;
mod search;
mod sectioned;
mod swings;
mod target;
pub mod three_rc;

pub use deviation::Deviation;

use crate::{Link, Network};
use candidate::{Candidate, Shape};
use scspice_cell::{Band, Cell, Core, REFERENCE_TEMPERATURE, Span};
use scspice_common::threads::in_thread_pool;
use scspice_common::units::percent;
use scspice_common::{Cause, Diagnostic, refuse};
use std::{f64::consts::TAU, fmt, str::FromStr};
use target::{Part, Target};

/// The temperatures, in °C, over which a network that follows temperature is fitted and its error measured.
pub const TEMPERATURES: Span = Span { low: -40.0, high: 70.0 };

/// The share of the tolerance by which cutting its digits may move a value.
const ROUNDING: f64 = 0.01;
/// A network with more laws than this costs a simulator more than sections do.
const MAX_LAWS_WITHOUT_SECTIONS: usize = 2;
/// An exact network that is no chain of links is kept up to this many laws.
const MAX_EXACT_LAWS_WITHOUT_SECTIONS: usize = 4;

/// How a fractional cell becomes a network.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// For a library, the cheapest in a simulator: parallel R-C branches, or a few sections that each have one law in
    /// voltage. The native solver takes the cell's physical network.
    #[default]
    Compact,
    /// Kim's construction: each ZARC as three R‖C. It has no tolerance; its error is reported.
    ThreeRc,
    /// The Cauer form of the compact network.
    Ladder,
}

impl FromStr for Method {
    type Err = Diagnostic;

    fn from_str(text: &str) -> Result<Self, Diagnostic> {
        let known = [Self::Compact, Self::ThreeRc, Self::Ladder].into_iter().find(|method| method.to_string() == text);
        known.ok_or_else(|| Diagnostic::new("the methods are compact, three-rc and ladder"))
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Compact => "compact",
            Self::ThreeRc => "three-rc",
            Self::Ladder => "ladder",
        })
    }
}

/// What is asked of a network.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Request {
    /// How the network is constructed.
    pub method: Method,
    /// The largest |Z − Z_exact| / |Z_exact|.
    pub tolerance: f64,
    /// Where the tolerance holds.
    pub band: Band,
}

impl Default for Request {
    fn default() -> Self {
        Self { method: Method::default(), tolerance: 0.005, band: Band::default() }
    }
}

/// A network and how well it stands for its cell.
#[derive(Clone, Debug)]
pub struct Synthesis {
    /// The network that stands for the cell.
    pub network: Network,
    /// The largest |Z − Z_exact| / |Z_exact| over the band and the rated voltages, rounded up. Zero if exact.
    pub error: f64,
}

impl Request {
    /// Refuses a request that makes no sense.
    pub fn check(&self) -> Result<(), Diagnostic> {
        if !(self.tolerance > 0.0 && self.tolerance < 0.5) {
            refuse!("a tolerance lies above 0 and below 50 %; write 0.5 % as `0.5%` or `0.005`");
        }
        Ok(())
    }
}

/// The network that says what a cell does. It is within 0.1 % of the impedance, or within `tolerance` if that is less,
/// unless the cell allows no such network.
pub fn physical(cell: &Cell, band: Band, tolerance: f64) -> Synthesis {
    let (network, error) = physical::network(cell, band, tolerance.min(physical::TOLERANCE));
    Synthesis { network, error }
}

/// The network that is cheapest in a simulator. Any sections follow the full swings of the `physical` network.
pub fn cheapest(cell: &Cell, request: &Request, physical: &Network) -> Result<Synthesis, Diagnostic> {
    let reference = element_by_element(cell, request)?;
    let laws = Network { leakage: None, redox: None, ..reference.network.clone() }.varying_elements();
    // Each link that varies takes two long expressions, so a chain of them is costly even with few laws.
    let is_worth_keeping = reference.error == 0.0 && !is_chain(&reference.network);
    let has_many_laws =
        laws > if is_worth_keeping { MAX_EXACT_LAWS_WITHOUT_SECTIONS } else { MAX_LAWS_WITHOUT_SECTIONS };
    // Sections have no resistors whose loss could be summed, nor a law in temperature for each.
    let is_isothermal = !cell.follows_temperature() && cell.thermal.is_none();
    let may_have_sections = request.method == Method::Compact && is_isothermal;
    if has_many_laws && may_have_sections {
        let following = |swings: &Network| {
            in_thread_pool(|| sectioned::synthesise(cell, &reference.network, swings, request, laws))
        };
        // Sections that follow the branches' own swings are as near to the physical network as those, and cheaper.
        let has_other_swings = reference.error > 0.0;
        let sections = following(physical).or_else(|| has_other_swings.then(|| following(&reference.network))?);
        return Ok(sections.unwrap_or(reference));
    }
    Ok(reference)
}

/// A network in which each element has a law of its own, if it has any.
pub fn element_by_element(cell: &Cell, request: &Request) -> Result<Synthesis, Diagnostic> {
    let (known, missing) = lumped_parts(cell);
    if missing.is_empty() {
        // A chain of varying links is exact but costly in a simulator.
        let has_many_laws = is_chain(&known) && known.varying_elements() > 6;
        let may_shrink = has_many_laws && request.method != Method::ThreeRc && !cell.follows_temperature();
        let is_better = |found: &Synthesis| {
            found.error <= request.tolerance && found.network.varying_elements() < known.varying_elements()
        };
        let cheaper = may_shrink.then(|| approximate(cell, request, &known, &[Part::Whole])).filter(is_better);
        return Ok(cheaper.unwrap_or(Synthesis { network: known.normalised(), error: 0.0 }));
    }
    if request.method == Method::ThreeRc {
        return Ok(measured(cell, three_rc::network(cell, request.band, three_rc::PORE_TERMS), request.band));
    }
    // One set of branches for everything needs the fewest capacitors. Part by part is the surer way, and the only
    // one in which each part keeps its own temperature law.
    let may_merge = !cell.model().core.is_lumped() && !cell.follows_temperature();
    let best = match may_merge.then(|| approximate(cell, request, &known, &[Part::Whole])) {
        Some(merged) if merged.error <= request.tolerance => merged,
        merged => closer(merged, approximate(cell, request, &known, &missing)),
    };
    let (error, capacitors) = (best.error, best.network.capacitors());
    if error <= request.tolerance {
        return Ok(best);
    }
    let missed = Diagnostic::new(format!(
        "no network meets a tolerance of {} over {}; the best reached {} with {capacitors} capacitors",
        percent(request.tolerance),
        request.band,
        percent(error)
    ));
    let missed = missed.with_cause(Cause::Tolerance { asked: request.tolerance, reached: error });
    Err(missed.remedy("tolerance", "", "allows more, as a narrower band does"))
}

/// One resistor and parallel branches, or their ladder, for all of a cell, if that meets the tolerance.
pub fn without_links(cell: &Cell, request: &Request) -> Option<Synthesis> {
    let (known, _) = lumped_parts(cell);
    Some(approximate(cell, request, &known, &[Part::Whole])).filter(|found| found.error <= request.tolerance)
}

/// Whether a network is one capacitor behind a chain of links, as fits give.
fn is_chain(network: &Network) -> bool {
    network.arms.concat().len() == 1 && !network.links.is_empty()
}

fn measured(cell: &Cell, network: Network, band: Band) -> Synthesis {
    let network = network.normalised();
    Synthesis { error: largest_error(cell, &network, band), network }
}

fn closer(first: Option<Synthesis>, second: Synthesis) -> Synthesis {
    first.filter(|first| first.error <= second.error).unwrap_or(second)
}

/// The best network by way of these parts, which may miss the tolerance.
///
/// The fit sees a grid coarser than the measurement's, so it aims a little lower, and lower again if need be.
fn approximate(cell: &Cell, request: &Request, known: &Network, parts: &[Part]) -> Synthesis {
    let first_goal = 0.975 * request.tolerance / parts.len() as f64;
    let (mut goal, mut best) = (first_goal, None);
    loop {
        let (network, met) = assemble(cell, request, known, parts, goal);
        let network = network.rounded(ROUNDING * request.tolerance);
        let found = closer(best, measured(cell, network, request.band));
        goal *= (0.95 * request.tolerance / found.error).max(0.5);
        if found.error <= request.tolerance || !met || goal < 0.1 * first_goal {
            return found;
        }
        best = Some(found);
    }
}

/// The parts of a cell that are a network already, and those that are not.
fn lumped_parts(cell: &Cell) -> (Network, Vec<Part>) {
    let model = cell.model();
    let mut missing = Vec::new();
    let arms = match &model.core {
        Core::Branches(branches) => branches.iter().map(|branch| vec![branch.clone()]).collect(),
        Core::Ladder(stages) => vec![stages.clone()],
        Core::Porous { .. } | Core::Relaxation { .. } => {
            missing.push(Part::Core);
            Vec::new()
        }
    };
    let mut links = Vec::new();
    for (k, zarc) in model.zarcs.iter().enumerate() {
        if zarc.d == 1.0.into() {
            links.push(Link { r: zarc.r.clone(), tau: zarc.tau.clone() });
        } else {
            missing.push(Part::Zarc(k));
        }
    }
    let network = Network {
        span: cell.span(),
        rated_voltage: cell.rated_voltage(),
        inductance: model.ls.as_ref().map_or(0.0, |ls| ls.nominal(0.0)),
        resistors: model.rs.iter().cloned().collect(),
        links,
        arms,
        sections: None,
        redox: model.redox.clone(),
        leakage: model.leakage.clone(),
        thermal: None,
    };
    (network, missing)
}

/// Fits each part and adds it to the known ones. Also says whether every fit met the goal.
fn assemble(cell: &Cell, request: &Request, known: &Network, parts: &[Part], goal: f64) -> (Network, bool) {
    let (mut network, mut met) = (known.clone(), true);
    for &part in parts {
        let shape = match (part, request.method) {
            (Part::Zarc(_), _) => Shape::Links,
            (_, Method::Ladder) => Shape::Ladder,
            _ => Shape::Branches,
        };
        if part == Part::Whole {
            (network.resistors, network.links, network.arms) = Default::default();
        }
        let found: Candidate = search::approximate(&Target { cell, part, band: request.band, goal }, shape);
        met &= found.error <= goal;
        found.add_to(&mut network);
    }
    (network, met)
}

/// The error at the rated voltage of the network as it is simulated, if the leakage current makes that matter, else 0.
/// No synthesis can lower it; see [`Network::simulated_impedance`].
pub fn error_from_leakage(cell: &Cell, network: &Network, band: Band) -> f64 {
    const MATTERS: f64 = 1e-4;
    if !network.leakage.as_ref().is_some_and(|law| law.follows_voltage()) {
        return 0.0;
    }
    let rated = cell.rated_voltage();
    let (simulated, ideal) = (network.simulated_impedance(rated), network.impedance(rated, REFERENCE_TEMPERATURE));
    let largest = |against: &dyn Fn(f64) -> scspice_cell::Complex64| {
        band.frequencies(16).iter().map(|&f| (simulated(TAU * f) / against(f) - 1.0).norm()).fold(0.0, f64::max)
    };
    if largest(&|f| ideal(TAU * f)) < MATTERS {
        return 0.0;
    }
    scspice_common::units::round_to_digits(1.01 * largest(&|f| cell.impedance(f, rated, REFERENCE_TEMPERATURE)), 3)
}

/// max |Z − Z_exact| / |Z_exact| of a fitted network.
fn largest_error(cell: &Cell, network: &Network, band: Band) -> f64 {
    measure::errors(cell, network, band, measure::Grid::FINE).impedance
}
