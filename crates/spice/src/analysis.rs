//! The small-signal impedance of a subcircuit, by modified nodal analysis under its dialect's rules.

use crate::circuit::{Circuit, Control, Element, Kind};
use nalgebra::{DMatrix, DVector};
use scspice_cell::Complex64;
use scspice_common::Diagnostic;

/// F(x) + storage·dx/dt = 0, about a point, less the capacitors. The unknowns are the nodes, then the branch currents.
struct Equations {
    residual: DVector<f64>,
    jacobian: DMatrix<f64>,
    storage: DMatrix<f64>,
}

/// The impedance in Ω at each angular frequency, with `bias` V across the pins.
pub fn impedance(circuit: &Circuit, bias: f64, omegas: &[f64]) -> Result<Vec<Complex64>, Diagnostic> {
    // The operating point matters only to what follows a voltage.
    let is_linear = |element: &Element| {
        !matches!(element.kind, Kind::Varying(_) | Kind::Voltage(Control::Behavioural(_)) | Kind::Current(_))
    };
    let mut point = if circuit.elements.iter().all(is_linear) {
        DVector::zeros(branch_of(circuit, circuit.elements.len()) + 1)
    } else {
        operating_point(circuit, bias)?
    };
    let Equations { jacobian, mut storage, .. } = equations(circuit, &point, bias)?;
    for element in
        circuit.elements.iter().filter(|element| matches!(element.kind, Kind::Capacitor(_) | Kind::Varying(_)))
    {
        let (capacitance, [plus, minus]) = (element.value(point.as_slice())?, element.nodes);
        for (row, column, sign) in [(plus, plus, 1.0), (minus, minus, 1.0), (plus, minus, -1.0), (minus, plus, -1.0)] {
            storage[(row, column)] += if row == 0 || row == circuit.pins[1] { 0.0 } else { sign * capacitance };
        }
    }
    // One volt more from the last branch, the source across the pins.
    let last = point.len() - 1;
    point.fill(0.0);
    point[last] = 1.0;
    let at = |&omega: &f64| {
        let matrix = jacobian.zip_map(&storage, |g, c| Complex64::new(g, omega * c));
        Ok(-matrix.lu().solve(&point.map(Complex64::from)).ok_or_else(singular)?[last].inv())
    };
    omegas.iter().map(at).collect()
}

/// The node voltages, then the branch currents, with `bias` V across the pins.
pub(crate) fn operating_point(circuit: &Circuit, bias: f64) -> Result<DVector<f64>, Diagnostic> {
    let mut point = DVector::zeros(branch_of(circuit, circuit.elements.len()) + 1);
    for _ in 0..60 {
        let mut equations = equations(circuit, &point, bias)?;
        // A node between capacitors alone has no voltage of its own.
        for node in 0..circuit.nodes() {
            equations.jacobian[(node, node)] += if equations.jacobian.row(node).amax() == 0.0 { 1.0 } else { 0.0 };
        }
        let step = equations.jacobian.lu().solve(&equations.residual).ok_or_else(singular)?;
        point -= &step;
        if step.rows(0, circuit.nodes()).amax() <= 1e-9 * bias.abs().max(1.0) {
            return Ok(point);
        }
    }
    Err(singular())
}

fn singular() -> Diagnostic {
    Diagnostic::new("the subcircuit has no operating point")
}

/// The unknown that holds an element's current, if it has one.
fn branch_of(circuit: &Circuit, element: usize) -> usize {
    circuit.nodes()
        + circuit.elements[..element]
            .iter()
            .filter(|element| matches!(element.kind, Kind::Inductor(_) | Kind::Voltage(_)))
            .count()
}

fn equations(circuit: &Circuit, point: &DVector<f64>, bias: f64) -> Result<Equations, Diagnostic> {
    let size = point.len();
    let mut all = Equations {
        residual: DVector::zeros(size),
        jacobian: DMatrix::zeros(size, size),
        storage: DMatrix::zeros(size, size),
    };
    let mut branch = circuit.nodes();
    let source = Kind::Voltage(Control::Fixed(bias));
    for (kind, [plus, minus]) in
        circuit.elements.iter().map(|element| (&element.kind, element.nodes)).chain([(&source, circuit.pins)])
    {
        let across = [(plus, 1.0), (minus, -1.0)];
        if let Kind::Inductor(_) | Kind::Voltage(_) = kind {
            all.add(&across, point[branch], &[(branch, 1.0)]);
            all.add(&[(branch, 1.0)], point[plus] - point[minus], &across);
            branch += 1;
        }
        match kind {
            Kind::Resistor(r) => all.add(&[(plus, 1.0 / r), (minus, -1.0 / r)], point[plus] - point[minus], &across),
            Kind::Capacitor(_) | Kind::Varying(_) => {}
            Kind::Inductor(l) => all.storage[(branch - 1, branch - 1)] -= l,
            Kind::Voltage(control) | Kind::Current(control) => {
                let (value, partials) = output(circuit, control, point)?;
                let branch_row = [(branch - 1, -1.0)];
                all.add(if let Kind::Current(_) = kind { &across } else { &branch_row }, value, &partials);
            }
        }
    }
    // The ground, and the minus pin tied to it, replace their current balance by v = 0.
    for node in [0, circuit.pins[1]] {
        all.jacobian.row_mut(node).fill(0.0);
        all.storage.row_mut(node).fill(0.0);
        (all.jacobian[(node, node)], all.residual[node]) = (1.0, point[node]);
    }
    Ok(all)
}

impl Equations {
    /// Adds a value, with its partial derivatives, to some rows.
    fn add(&mut self, rows: &[(usize, f64)], value: f64, partials: &[(usize, f64)]) {
        for &(row, factor) in rows {
            self.residual[row] += factor * value;
            partials.iter().for_each(|&(column, partial)| self.jacobian[(row, column)] += factor * partial);
        }
    }
}

fn output(circuit: &Circuit, control: &Control, point: &DVector<f64>) -> Result<(f64, Vec<(usize, f64)>), Diagnostic> {
    match control {
        Control::Fixed(value) => Ok((*value, Vec::new())),
        &Control::Linear(gain, [plus, minus]) => {
            Ok((gain * (point[plus] - point[minus]), vec![(plus, gain), (minus, -gain)]))
        }
        &Control::Mirror(gain, element) => {
            Ok((gain * point[branch_of(circuit, element)], vec![(branch_of(circuit, element), gain)]))
        }
        Control::Behavioural(formula) => {
            let by = |varied| formula.at(point.as_slice(), varied, 0.0);
            let nodes: std::collections::BTreeSet<usize> = formula.read.iter().map(|probe| probe.1).collect();
            let partials =
                nodes.into_iter().map(|node| Ok((node, by(node)?.slope))).collect::<Result<_, Diagnostic>>()?;
            Ok((by(0)?.value, partials))
        }
    }
}
