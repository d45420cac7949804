//! Any two-pin network of resistors and capacitors, with series inductance, as a cell model.

use crate::circuit::{Circuit, Element, Kind};
use crate::union_find::UnionFind;
use nalgebra::{DMatrix, DVector};
use scspice_cell::{Core, Law, MAX_ENTRIES, Model, Rc, Zarc};
use scspice_common::units::round_to_digits;
use scspice_common::{Diagnostic, Note, refuse};

/// The model with the same impedance, in Foster's first form: a resistor and a chain of R‖C, whose slowest member is
/// the core with its leakage. What was assumed is added to `notes`.
pub fn model(circuit: &Circuit, notes: &mut Vec<Note>) -> Result<Model<Law>, Diagnostic> {
    let groups = |keep: &dyn Fn(&Element) -> bool| super::groups(circuit, keep);
    let inductors = circuit
        .elements
        .iter()
        .filter_map(|element| if let Kind::Inductor(value) = element.kind { Some(value) } else { None });
    let inductance: f64 = inductors.sum();
    let is_short = |element: &Element| !matches!(element.kind, Kind::Resistor(_) | Kind::Capacitor(_));
    let mut modes = modes(circuit, groups(&is_short))?;
    // Rounding hides whether the extremes are exactly zero or infinite, and the topology does not.
    let leaks = groups(&|element| !matches!(element.kind, Kind::Capacitor(_))).joined(circuit.pins);
    let bare = groups(&|element| !matches!(element.kind, Kind::Resistor(_))).joined(circuit.pins);
    let Some(slowest) = modes.pop_if(|mode| mode.tau > 0.0) else {
        refuse!("no capacitor takes current from the pins")
    };
    let mut resistance: f64 = modes.iter().filter(|mode| mode.tau == 0.0).map(|mode| mode.r).sum();
    modes.retain(|mode| mode.tau > 0.0);
    if bare {
        let elastance = slowest.elastance + modes.iter().map(|mode| mode.elastance).sum::<f64>();
        resistance = super::in_series_with_a_bare_capacitor(1.0 / elastance, notes);
    }
    while modes.len() > MAX_ENTRIES {
        merge_the_closest(&mut modes);
    }
    let law = |value: f64| Law::from(round_to_digits(value, 10));
    let zarcs = modes.iter().map(|mode| Zarc { r: law(mode.r), tau: law(mode.tau), d: 1.0.into() });
    Ok(Model {
        ls: (inductance > 0.0).then(|| law(inductance)),
        rs: Some(law(resistance)),
        zarcs: zarcs.collect(),
        leakage: (leaks && slowest.r < 1e18).then(|| law(slowest.r)),
        ..Model::of(Core::Branches(vec![Rc { r: 0.0.into(), c: law(1.0 / slowest.elastance) }]))
    })
}

/// r / (1 + s·tau), with elastance = r / tau.
struct Mode {
    r: f64,
    tau: f64,
    elastance: f64,
}

/// Makes one of the two neighbours that are missed least. It keeps their resistance and their elastance.
fn merge_the_closest(modes: &mut Vec<Mode>) {
    let loss = |k: usize| {
        let (a, b) = (&modes[k - 1], &modes[k]);
        a.r * b.r / (a.r + b.r) * (b.tau / a.tau).ln().powi(2)
    };
    if let Some(k) = (1..modes.len()).min_by(|&a, &b| loss(a).total_cmp(&loss(b))) {
        let (slower, kept) = (modes.remove(k), &mut modes[k - 1]);
        (kept.r, kept.elastance) = (kept.r + slower.r, kept.elastance + slower.elastance);
        kept.tau = kept.r / kept.elastance;
    }
}

/// The modes, fastest first.
///
/// With G + σ·C = L·Lᵀ and the eigenpairs (μ, u) of L⁻¹·C·L⁻ᵀ, Z(s) = Σ (uᵀ·L⁻¹·b)² / (1 − σ·μ + s·μ). The shift σ
/// makes the matrix definite even where the network has no DC path.
fn modes(circuit: &Circuit, mut shorted: UnionFind) -> Result<Vec<Mode>, Diagnostic> {
    let mut rows = vec![shorted.root(circuit.pins[1])];
    let mut row = |node: usize| {
        let group = shorted.root(node);
        rows.iter().position(|&known| known == group).unwrap_or_else(|| {
            rows.push(group);
            rows.len() - 1
        })
    };
    let (plus, ends) =
        (row(circuit.pins[0]), circuit.elements.iter().map(|element| element.nodes.map(&mut row)).collect::<Vec<_>>());
    let size = rows.len();
    let (mut conductance, mut capacitance) = (DMatrix::<f64>::zeros(size, size), DMatrix::<f64>::zeros(size, size));
    for (element, &[a, b]) in circuit.elements.iter().zip(&ends).filter(|(_, [a, b])| a != b) {
        let (matrix, value) = match element.kind {
            Kind::Resistor(r) => (&mut conductance, 1.0 / r),
            Kind::Capacitor(c) => (&mut capacitance, c),
            _ => continue,
        };
        for (row, column, sign) in [(a, a, 1.0), (b, b, 1.0), (a, b, -1.0), (b, a, -1.0)] {
            matrix[(row, column)] += sign * value;
        }
    }
    if plus == 0 || capacitance.trace() == 0.0 {
        return Ok(Vec::new());
    }
    let shift = (0.01 * conductance.trace() / capacitance.trace()).clamp(1e-3, 1e3);
    let (conductance, capacitance) =
        (conductance.remove_row(0).remove_column(0), capacitance.remove_row(0).remove_column(0));
    let unsolvable = || Diagnostic::new("the values lie too far apart to be solved");
    let factor = (&conductance + &capacitance * shift).cholesky().ok_or_else(unsolvable)?.l();
    let inverse = factor.solve_lower_triangular(&DMatrix::identity(size - 1, size - 1)).ok_or_else(unsolvable)?;
    let reduced = &inverse * &capacitance * inverse.transpose();
    let eigen = Some(reduced)
        .filter(|m| m.iter().all(|x| x.is_finite()))
        .and_then(|m| m.try_symmetric_eigen(f64::EPSILON, 100_000))
        .ok_or_else(unsolvable)?;
    let shapes = inverse.transpose() * eigen.eigenvectors;
    let mut modes: Vec<Mode> = Vec::new();
    let at_shift: f64 = shapes.row(plus - 1).norm_squared();
    for shape in shapes.column_iter() {
        // Each term as a sum over elements keeps its digits where 1 − σ·μ would lose them.
        let potentials = DVector::from_iterator(size, [0.0].into_iter().chain(shape.iter().copied()));
        let (weight, mut lossy, mut stored) = (potentials[plus].powi(2), 0.0, 0.0);
        for (element, &[a, b]) in circuit.elements.iter().zip(&ends) {
            match (&element.kind, (potentials[a] - potentials[b]).powi(2)) {
                (Kind::Resistor(r), square) => lossy += square / r,
                (Kind::Capacitor(c), square) => stored += square * c,
                _ => {}
            }
        }
        if weight > 1e-20 * at_shift {
            let tau = if stored < 1e-13 * lossy { 0.0 } else { stored / lossy };
            modes.push(Mode { r: weight / lossy, tau, elastance: weight / stored });
        }
    }
    modes.sort_by(|a, b| a.tau.total_cmp(&b.tau));
    // Capacitors in series with no leakage are several modes of endless tau, and act as one.
    modes.dedup_by(|slower, kept| {
        let same = kept.tau > 1e13 || (kept.tau > 0.0 && slower.tau <= kept.tau * (1.0 + 1e-9));
        if same {
            (kept.r, kept.elastance) = (kept.r + slower.r, kept.elastance + slower.elastance);
        }
        same
    });
    modes.retain(|mode| mode.r >= 1e-15);
    Ok(modes)
}
