//! The small-signal impedance of a subcircuit, by modified nodal analysis under its dialect's rules.

use crate::circuit::{Circuit, Control, Kind};
use crate::expression::{Dual, Environment, Probe};
use nalgebra::{DMatrix, DVector};
use scspice_cell::{Complex64, Diagnostic};

/// F(x) + storage·dx/dt = 0, about a point. The unknowns are the nodes, then the branch currents.
struct Equations {
    residual: DVector<f64>,
    jacobian: DMatrix<f64>,
    storage: DMatrix<f64>,
}

/// The impedance in Ω at each angular frequency, with `bias` V across the pins and at `temperature` °C.
pub fn impedance(circuit: &Circuit, bias: f64, temperature: f64, omegas: &[f64]) -> Result<Vec<Complex64>, Diagnostic> {
    let singular = || Diagnostic::new("the subcircuit has no operating point");
    let size = branch_of(circuit, circuit.elements.len()) + 1;
    let mut point = DVector::zeros(size);
    for _ in 0..60 {
        let equations = equations(circuit, &point, bias, temperature)?;
        let step = equations.jacobian.clone().lu().solve(&equations.residual).ok_or_else(singular)?;
        point -= &step;
        if step.rows(0, circuit.nodes()).amax() > 1e-9 * bias.abs().max(1.0) {
            continue;
        }
        // One volt more from the last branch, the source across the pins.
        let excitation = DVector::from_fn(size, |k, _| Complex64::from(f64::from(k == size - 1)));
        let at = |&omega: &f64| {
            let matrix = equations.jacobian.zip_map(&equations.storage, |g, c| Complex64::new(g, omega * c));
            Ok(-matrix.lu().solve(&excitation).ok_or_else(singular)?[size - 1].inv())
        };
        return omegas.iter().map(at).collect();
    }
    Err(singular())
}

/// The unknown that holds an element's current, if it has one.
fn branch_of(circuit: &Circuit, element: usize) -> usize {
    circuit.nodes()
        + circuit.elements[..element]
            .iter()
            .filter(|own| matches!(own.kind, Kind::Inductor(_) | Kind::Voltage(_)))
            .count()
}

fn equations(circuit: &Circuit, point: &DVector<f64>, bias: f64, temperature: f64) -> Result<Equations, Diagnostic> {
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
            Kind::Capacitor(c) => {
                for (row, sign) in across {
                    across.iter().for_each(|&(column, other)| all.storage[(row, column)] += sign * other * c);
                }
            }
            Kind::Inductor(l) => all.storage[(branch - 1, branch - 1)] -= l,
            Kind::Voltage(control) | Kind::Current(control) => {
                let (value, partials) = output(circuit, control, point, temperature)?;
                let own = [(branch - 1, -1.0)];
                all.add(if let Kind::Current(_) = kind { &across } else { &own }, value, &partials);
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

fn output(
    circuit: &Circuit,
    control: &Control,
    point: &DVector<f64>,
    temperature: f64,
) -> Result<(f64, Vec<(usize, f64)>), Diagnostic> {
    match control {
        Control::Fixed(value) => Ok((*value, Vec::new())),
        &Control::Linear(gain, [plus, minus]) => {
            Ok((gain * (point[plus] - point[minus]), vec![(plus, gain), (minus, -gain)]))
        }
        &Control::Mirror(gain, element) => {
            Ok((gain * point[branch_of(circuit, element)], vec![(branch_of(circuit, element), gain)]))
        }
        Control::Behavioural(expression, scope, read) => {
            let temperature = (circuit.dialect.temperature(), temperature);
            let by = |varied| expression.evaluate(&Surroundings { scope: &**scope, read, point, temperature, varied });
            let nodes: std::collections::BTreeSet<usize> = read.iter().map(|probe| probe.1).collect();
            let partials =
                nodes.into_iter().map(|node| Ok((node, by(node)?.slope))).collect::<Result<_, Diagnostic>>()?;
            Ok((by(0)?.value, partials))
        }
    }
}

struct Surroundings<'s> {
    scope: &'s dyn Environment,
    read: &'s [(Probe, usize)],
    point: &'s DVector<f64>,
    temperature: (&'s str, f64),
    varied: usize,
}

impl Environment for Surroundings<'_> {
    fn name(&self, name: &str) -> Result<Dual, Diagnostic> {
        if name == self.temperature.0 { Ok(self.temperature.1.into()) } else { self.scope.name(name) }
    }

    fn probe(&self, probe: &Probe) -> Result<Dual, Diagnostic> {
        let node = self.read.iter().find(|known| known.0 == *probe).map_or(0, |known| known.1);
        Ok(Dual { value: self.point[node], slope: f64::from(node == self.varied) })
    }

    fn call(&self, name: &str, arguments: &[Dual]) -> Option<Result<Dual, Diagnostic>> {
        self.scope.call(name, arguments)
    }
}
