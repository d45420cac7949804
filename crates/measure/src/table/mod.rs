//! From rows of fields to columns of known quantities.

pub mod column;
mod factor;
mod groups;
mod header;
pub mod headerless;
pub mod heading;
pub mod layout;
pub mod preamble;
pub mod scanner;
mod values;

pub use values::Table;
