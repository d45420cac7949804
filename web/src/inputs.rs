//! The files that the user chose, and what each is taken for.

use serde::Serialize;

const LIBRARY_ENDINGS: [&str; 8] = ["lib", "sub", "cir", "ckt", "mod", "inc", "sp", "spi"];
/// A file with no telling name is searched this far for a subcircuit.
const SEARCHED_BYTES: usize = 1 << 16;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Measurement,
    Cell,
    Library,
}

pub struct Input {
    pub name: String,
    pub content: Vec<u8>,
    pub role: Role,
}

impl Input {
    pub fn new(name: String, content: Vec<u8>) -> Self {
        let ending = name.rsplit_once('.').map(|(_, ending)| ending.to_lowercase()).unwrap_or_default();
        let start = String::from_utf8_lossy(&content[..content.len().min(SEARCHED_BYTES)]).to_lowercase();
        let role = if ending == "toml" {
            Role::Cell
        } else if LIBRARY_ENDINGS.contains(&ending.as_str())
            || start.lines().any(|line| line.trim_start().starts_with(".subckt"))
        {
            Role::Library
        } else {
            Role::Measurement
        };
        Self { name, content, role }
    }
}

pub fn with_role(inputs: &[Input], role: Role) -> Vec<&Input> {
    inputs.iter().filter(|input| input.role == role).collect()
}
