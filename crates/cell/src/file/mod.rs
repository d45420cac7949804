//! The cell file.

mod provenance;
pub mod read;
mod service;
pub mod write;

/// The newest format that this version reads, and the one it writes.
const FORMAT: i64 = 1;
