//! The WebAssembly module of the page: it turns what a form holds into calls of the public API.
//!
//! A form's fields have the names of the command's flags, so one set of values gives both the result and the command
//! line that does the same. The module keeps nothing between requests, so the page cancels one by ending its worker.

mod bank;
mod command;
mod downloads;
mod fields;
mod inputs;
mod measurements;
mod reply;
mod settings;
mod sources;
mod view;

use inputs::Input;
use reply::{Failure, Reply, Result};
use scspice::Progress;
use serde::Deserialize;
use settings::Values;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use wasm_bindgen::prelude::wasm_bindgen;

#[wasm_bindgen]
extern "C" {
    /// The worker defines this, and passes the share of the work that is done on to the page.
    #[wasm_bindgen(js_name = reportProgress)]
    fn report_progress(share: f64);
}

/// A handle that tells the page of each whole percent.
fn progress() -> Progress {
    static REPORTED_PERCENT: AtomicU32 = AtomicU32::new(0);
    Progress::calling(|share| {
        let percent = (100.0 * share) as u32;
        if REPORTED_PERCENT.swap(percent, Relaxed) != percent {
            report_progress(share);
        }
    })
}

/// What the page asks for. `page/protocol.ts` has the same shapes.
#[derive(Deserialize)]
#[serde(tag = "task", rename_all = "kebab-case", rename_all_fields = "camelCase")]
enum Request {
    Catalogue,
    DataSheet { values: Values },
    BuiltIn { values: Values },
    Files { values: Values },
    View { cell: reply::CellFile, values: Values },
    Download { cell: reply::CellFile, kind: downloads::Kind, values: Values, measurement_values: Values },
    Bank { cell: reply::CellFile, values: Values },
}

/// One request with the files that go with it.
#[wasm_bindgen]
#[derive(Default)]
pub struct Job {
    inputs: Vec<Input>,
}

#[wasm_bindgen]
impl Job {
    /// A job with no files.
    #[wasm_bindgen(constructor)]
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a file that the user chose.
    #[wasm_bindgen(js_name = addFile)]
    pub fn add_file(&mut self, name: String, content: Vec<u8>) {
        self.inputs.push(Input::new(name, content));
    }

    /// Answers a request. Both are JSON. An error is the last of the reply's messages.
    pub fn run(self, request: &str) -> String {
        let mut reply = Reply::default();
        if let Err(failure) = self.answer(request, &mut reply) {
            reply.fail(failure);
        }
        serde_json::json!(reply).to_string()
    }
}

impl Job {
    fn answer(&self, request: &str, reply: &mut Reply) -> Result<()> {
        match serde_json::from_str(request).map_err(Failure::new)? {
            Request::Catalogue => {
                reply.catalogue = Some(fields::catalogue());
                Ok(())
            }
            Request::DataSheet { values } => sources::data_sheet(&values, reply),
            Request::BuiltIn { values } => sources::built_in(&values, reply),
            Request::Files { values } => sources::files(&self.inputs, &values, reply),
            Request::View { cell, values } => view::show(&cell.parse()?, &values, reply),
            Request::Download { cell, kind, values, measurement_values } => {
                downloads::make(&cell, kind, &values, (&self.inputs, &measurement_values), reply)
            }
            Request::Bank { cell, values } => bank::size(&cell, &values, reply),
        }
    }
}
