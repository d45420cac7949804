//! wasm-bindgen's generator, without the test runner and the web server that its own command would build.

use std::error::Error;
use wasm_bindgen_cli_support::Bindgen;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments = Vec::from_iter(std::env::args_os().skip(1));
    let [module, folder] = &arguments[..] else { return Err("usage: scspice-bindgen MODULE.wasm FOLDER".into()) };
    Bindgen::new().input_path(module).web(true)?.typescript(true).omit_default_module_path(true).generate(folder)?;
    Ok(())
}
