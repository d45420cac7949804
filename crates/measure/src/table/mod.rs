//! From rows of fields to columns of known quantities.

pub mod clock;
pub mod column;
mod factor;
mod groups;
mod header;
pub mod headerless;
pub mod heading;
pub mod layout;
pub mod preamble;
pub mod prefixes;
pub mod probe;
mod row_numbers;
pub mod scanner;
mod values;

pub use values::Table;
