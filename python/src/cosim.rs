//! Co-simulation, with a Python function in the loop.

use crate::errors::bad_input;
use crate::given::Given;
use crate::model::Model;
use crate::netlist::Netlist;
use crate::reply::Reply;
use crate::work::{self, Message};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use scspice::units::Unit;
use scspice::{Control, Cosim, Mode, Progress, Recording, Waveforms};
use scspice_cli::choices::{COMPATIBILITIES, MODES};
use serde_json::json;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

/// Time, the cell's voltage and current, then each probe.
type Readings = Vec<f64>;
/// The sources that were set, and a delay until the next call.
type Orders = (Vec<(String, f64)>, Option<f64>);

struct Request {
    circuit: Option<PathBuf>,
    deck: Option<String>,
    mode: Mode,
    probes: Vec<String>,
    library: Option<Netlist>,
    subcircuit: Option<String>,
    compatibility: Option<String>,
    limit: Option<f64>,
    timeout: Option<Duration>,
    largest_step: Option<f64>,
    /// There is one with a controller.
    period: Option<f64>,
}

impl Request {
    fn new(given: &Given) -> PyResult<Self> {
        let compatibility: Option<String> = given.plain("compatibility")?;
        if compatibility.as_deref().is_some_and(|own| !COMPATIBILITIES.contains(&own)) {
            return Err(bad_input(format!("compatibility: it is one of {}", COMPATIBILITIES.join(", "))));
        }
        let timeout = given.number("timeout", Unit::Second)?.map(Duration::try_from_secs_f64).transpose();
        Ok(Self {
            circuit: given.plain("circuit")?,
            deck: given.plain("deck")?,
            mode: given.choice("mode", MODES)?.unwrap_or_default(),
            probes: given.texts("probes")?,
            library: given.plain("library")?,
            subcircuit: given.plain("subcircuit")?,
            limit: given.number("limit", Unit::Ratio)?,
            timeout: timeout.map_err(|_| bad_input("timeout: it is a finite time above zero"))?,
            largest_step: given.number("largest_step", Unit::Second)?,
            period: given.number("period", Unit::Second)?,
            compatibility,
        })
    }

    fn applied<'a>(&'a self, mut cosim: Cosim<'a>) -> Cosim<'a> {
        cosim = self.circuit.iter().fold(cosim.mode(self.mode), Cosim::circuit);
        cosim = self.deck.iter().fold(cosim, Cosim::deck);
        cosim = self.probes.iter().fold(cosim, Cosim::probe);
        cosim = self.library.iter().fold(cosim, |cosim, own| cosim.library(&own.0, self.subcircuit.as_deref()));
        cosim = self.compatibility.as_deref().into_iter().fold(cosim, Cosim::compatibility);
        cosim = self.limit.into_iter().fold(cosim, Cosim::limit);
        cosim = self.timeout.into_iter().fold(cosim, Cosim::timeout);
        self.largest_step.into_iter().fold(cosim, Cosim::largest_step)
    }

    /// Sends the readings to Python's thread, and waits for its orders. After an exception there are none.
    fn relay<T>(&self, control: &mut Control, questions: &Sender<Message<T, Readings>>, orders: &Receiver<Orders>) {
        let mut readings = vec![control.time(), control.cell_voltage(), control.cell_current()];
        readings.extend(self.probes.iter().map(|probe| control.probe(probe).unwrap_or(f64::NAN)));
        let answer = questions.send(Message::Question(readings)).ok().and_then(|()| orders.recv().ok());
        let (sources, delay) = answer.unwrap_or_default();
        sources.iter().for_each(|(source, value)| control.set(source, *value));
        delay.into_iter().for_each(|delay| control.call_again_after(delay));
    }
}

#[pyfunction]
pub fn cosim(py: Python, model: Model, controller: &Bound<PyAny>, keywords: &Bound<PyDict>) -> PyResult<Reply> {
    let (request, progress, (answers, orders)) = (Given::read(keywords, Request::new)?, Progress::default(), channel());
    let watched = progress.clone();
    let run = move |questions: &Sender<_>| {
        let mut cosim = request.applied(Cosim::new(&model.0).progress(watched));
        if let Some(period) = request.period {
            cosim = cosim.controller(period, |control| request.relay(control, questions, &orders));
        }
        let plan = cosim.plan()?;
        Ok((plan.listing()?, plan.record()?))
    };
    let answer = move |readings: Readings| {
        answers.send(controller.call1((readings,))?.extract()?).ok();
        Ok(())
    };
    let (deck, Recording { outcome, waveforms, plots, notes, .. }) = work::converse(py, &progress, run, answer)?;
    let mut fields = json!(outcome);
    fields["deck"] = deck.into();
    let table = |run: Waveforms| run.columns.into_iter().map(|(column, values)| (column.name, values)).collect();
    let tables = waveforms.into_iter().map(table).collect();
    Ok(Reply::new(fields, &outcome, &notes).with_tables(tables).drawn_by(move || plots.svg()))
}
