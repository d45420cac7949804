//! Co-simulation, with a Python function in the loop.

use crate::background::{self, Message};
use crate::errors::input_error;
use crate::kwargs::Kwargs;
use crate::model::Model;
use crate::netlist::Netlist;
use crate::reply::{Reply, Table};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use scspice::units::Unit;
use scspice::{Control, Cosim, Form, Mode, Progress, Recording, Waveforms};
use scspice_cli::choices::{COMPATIBILITY_MODES, FORMS, MODES};
use serde_json::json;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

/// What the controller reads at one instant: the time, the cell's voltage and current, and then each probe.
type ControllerInput = Vec<f64>;
/// What the controller asks for: a value for each source that it set, and optionally the delay until its next call.
type ControllerOutput = (Vec<(String, f64)>, Option<f64>);

/// The keywords of Python's `Model.cosim`.
struct CosimOptions {
    circuit: Option<PathBuf>,
    deck: Option<String>,
    mode: Mode,
    form: Form,
    probes: Vec<String>,
    library: Option<Netlist>,
    subcircuit: Option<String>,
    compatibility: Option<String>,
    limit: Option<f64>,
    timeout: Option<Duration>,
    largest_step: Option<f64>,
    refine: bool,
    fast_forward: bool,
    library_paths: Vec<PathBuf>,
    /// The time between the controller's calls, in s. It is `None` if there is no controller.
    period: Option<f64>,
}

impl CosimOptions {
    fn from_kwargs(kwargs: &Kwargs) -> PyResult<Self> {
        let compatibility: Option<String> = kwargs.extract("compatibility")?;
        if compatibility.as_deref().is_some_and(|mode| !COMPATIBILITY_MODES.contains(&mode)) {
            return Err(input_error(format!("compatibility: it is one of {}", COMPATIBILITY_MODES.join(", "))));
        }
        let timeout = kwargs.number("timeout", Unit::Second)?.map(Duration::try_from_secs_f64).transpose();
        Ok(Self {
            circuit: kwargs.extract("circuit")?,
            deck: kwargs.extract("deck")?,
            mode: kwargs.choice("mode", MODES)?.unwrap_or_default(),
            form: kwargs.choice("form", FORMS)?.unwrap_or_default(),
            probes: kwargs.texts("probes")?,
            library: kwargs.extract("library")?,
            subcircuit: kwargs.extract("subcircuit")?,
            limit: kwargs.number("limit", Unit::Ratio)?,
            timeout: timeout.map_err(|_| input_error("timeout: it is a finite time above zero"))?,
            largest_step: kwargs.number("largest_step", Unit::Second)?,
            fast_forward: kwargs.flag("fast_forward")?,
            refine: kwargs.extract("refine")?.unwrap_or(true),
            library_paths: kwargs.extract("library_path")?.unwrap_or_default(),
            period: kwargs.number("period", Unit::Second)?,
            compatibility,
        })
    }

    /// Sets every option on `cosim`, except the controller.
    fn configure<'a>(&'a self, mut cosim: Cosim<'a>) -> Cosim<'a> {
        cosim = cosim.mode(self.mode);
        if let Some(circuit) = &self.circuit {
            cosim = cosim.circuit(circuit);
        }
        if let Some(deck) = &self.deck {
            cosim = cosim.deck(deck);
        }
        for probe in &self.probes {
            cosim = cosim.probe(probe);
        }
        if let Some(Netlist(library)) = &self.library {
            cosim = cosim.library(library, self.subcircuit.as_deref());
        }
        if let Some(mode) = &self.compatibility {
            cosim = cosim.compatibility(mode);
        }
        if let Some(limit) = self.limit {
            cosim = cosim.limit(limit);
        }
        if let Some(timeout) = self.timeout {
            cosim = cosim.timeout(timeout);
        }
        if let Some(largest_step) = self.largest_step {
            cosim = cosim.largest_step(largest_step);
        }
        for folder in &self.library_paths {
            cosim = cosim.library_path(folder);
        }
        cosim.form(self.form).refine(self.refine).fast_forward(self.fast_forward)
    }
}

/// Has the controller called on Python's thread, waits for its output, and applies that to the circuit.
fn call_controller<T>(
    control: &mut Control,
    probes: &[String],
    calls: &Sender<Message<T, ControllerInput>>,
    outputs: &Receiver<ControllerOutput>,
) {
    let mut input = vec![control.time(), control.cell_voltage(), control.cell_current()];
    input.extend(probes.iter().map(|probe| control.probe(probe).unwrap_or(f64::NAN)));
    // After an exception in Python the channels are closed and the run is cancelled, so there is nothing to apply.
    if calls.send(Message::Call(input)).is_err() {
        return;
    }
    let Ok((sources, delay)) = outputs.recv() else { return };
    for (source, value) in sources {
        control.set(&source, value);
    }
    if let Some(delay) = delay {
        control.call_again_after(delay);
    }
}

/// Co-simulates a model in ngspice. `controller` is called only if the keywords have a `period`.
#[pyfunction]
pub fn cosim(py: Python, model: Model, controller: &Bound<PyAny>, keywords: &Bound<PyDict>) -> PyResult<Reply> {
    let options = Kwargs::parse(keywords, CosimOptions::from_kwargs)?;
    let progress = Progress::default();
    let (output_sender, output_receiver) = channel();

    let run_progress = progress.clone();
    let run = move |calls: &Sender<_>| {
        let mut cosim = options.configure(Cosim::new(&model.0).progress(run_progress));
        if let Some(period) = options.period {
            cosim =
                cosim.controller(period, |control| call_controller(control, &options.probes, calls, &output_receiver));
        }
        let plan = cosim.plan()?;
        Ok((plan.listing()?, plan.record()?))
    };
    let callback = move |input: ControllerInput| {
        let output = controller.call1((input,))?.extract()?;
        output_sender.send(output).ok();
        Ok(())
    };
    let (deck, recording) = background::run_with_callback(py, &progress, run, callback)?;

    let Recording { outcome, waveforms, plots, notes, .. } = recording;
    let mut fields = json!(outcome);
    fields["deck"] = deck.into();
    fields["fast_forward"] = json!(outcome.fast_forward);
    let tables = waveforms.into_iter().map(waveform_table).collect();
    Ok(Reply::new(fields, &outcome, &notes).with_tables(tables).with_plot(move || plots.svg()))
}

fn waveform_table(waveforms: Waveforms) -> Table {
    waveforms.columns.into_iter().map(|(column, values)| (column.name, values)).collect()
}
