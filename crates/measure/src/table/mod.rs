//! Finding tables in text: lines, fields, headings and rows.

pub mod fields;
pub mod heading;
pub mod layout;
pub mod lines;
pub mod preamble;
pub mod scan;
mod stamp;
pub mod workbook;
