//! From rows of fields to columns of known quantities.

pub mod column;
mod factor;
mod groups;
mod header;
pub mod heading;
pub mod headless;
pub mod layout;
pub mod preamble;
pub mod scan;
mod values;

pub use values::Table;
