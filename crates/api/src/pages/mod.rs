//! Results as plain text.

mod cell;
mod comparison;
mod fit;
