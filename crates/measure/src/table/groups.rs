//! Measurements that stand side by side in one table.

use super::column::Column;
use super::header::Header;
use super::preamble;
use crate::quantity::Quantity::{self, Current, Frequency, Modulus, Real, Time, Voltage};
use std::ops::Range;

/// The columns of one measurement.
pub struct ColumnGroup {
    pub columns: Vec<Column>,
    /// The fields that are its own.
    pub fields: Range<usize>,
}

/// Several groups, or none if the table is one measurement.
pub fn side_by_side(header: &Header, row: &[&str], width: usize) -> Option<Vec<ColumnGroup>> {
    let groups = repeated(header)
        .or_else(|| continued(header, row, width))
        .or_else(|| sharing(header, width))
        .or_else(|| repeated_after_shared(header))?;
    (groups.len() > 1).then_some(groups)
}

fn is_complete(columns: &[Column]) -> bool {
    let has = |quantity: Quantity| columns.iter().any(|column| column.quantity == quantity);
    (has(Voltage) && (has(Time) || has(Current))) || (has(Frequency) && (has(Real) || has(Modulus)))
}

/// `time,voltage,time,voltage`: the first heading comes again, each time with all that a measurement needs.
fn repeated(header: &Header) -> Option<Vec<ColumnGroup>> {
    let count = header.headings.len();
    let first_fit = |k: usize| Quantity::ALL.iter().find_map(|&quantity| Some((quantity, header.fit(quantity, k)?)));
    let (quantity, first) = (0..count).find_map(first_fit)?;
    let is_alike = |k: &usize| header.fit(quantity, *k).is_some_and(|found| found.evidence == first.evidence);
    let edges: Vec<usize> = (0..count).filter(is_alike).chain([count]).collect();
    let group = |pair: &[usize]| ColumnGroup { columns: header.columns(pair[0]..pair[1]), fields: pair[0]..pair[1] };
    let groups: Vec<ColumnGroup> = edges.windows(2).map(group).collect();
    (groups.len() > 1 && groups.iter().all(|group| is_complete(&group.columns))).then_some(groups)
}

/// `voltage,current,current`: the first columns serve every measurement, and the others' headings come again.
fn repeated_after_shared(header: &Header) -> Option<Vec<ColumnGroup>> {
    /// A row's number, a time and a voltage.
    const MAX_SHARED: usize = 3;
    let headings = &header.headings;
    // A data frame saves a second `I` as `I.1`.
    let is_same = |first: &String, later: &String| {
        let suffix = later.strip_prefix(first.as_str());
        suffix.is_some_and(|suffix| {
            suffix.is_empty() || suffix.strip_prefix('.').is_some_and(|n| n.parse::<u16>().is_ok())
        })
    };
    let groups_after = |shared: usize| {
        let rest = headings.get(shared..)?;
        let size = 1 + rest.iter().skip(1).position(|later| is_same(&rest[0], later))?;
        let is_a_copy = |block: &[String]| block.len() == size && rest.iter().zip(block).all(|(a, b)| is_same(a, b));
        // `time,voltage,T,T` is one log with two probes.
        if !rest.chunks(size).all(is_a_copy) || is_complete(&header.columns(0..shared)) {
            return None;
        }
        let first = header.columns(0..shared + size);
        let group = |start: usize| {
            let own = |column: &Column| {
                let field_index = column.field_index + if column.field_index < shared { 0 } else { start - shared };
                let conversion = header.fit(column.quantity, field_index).and_then(|found| found.conversion);
                Column { field_index, conversion: conversion.or(column.conversion), ..column.clone() }
            };
            ColumnGroup { columns: first.iter().map(own).collect(), fields: start..start + size }
        };
        // Equal headings may stand over different units, as a voltage's and a current's.
        let fits = |start: usize| {
            let is_alike = |k: usize| header.unit_kind(shared + k) == header.unit_kind(start + k);
            (0..size).all(is_alike)
        };
        let starts = (shared..headings.len()).step_by(size);
        (is_complete(&first) && starts.clone().all(fits)).then(|| starts.map(group).collect())
    };
    (1..=MAX_SHARED).find_map(groups_after)
}

/// `time,voltage,,`: only the first has headings. Each of the others has a label, or starts at the same time.
fn continued(header: &Header, row: &[&str], width: usize) -> Option<Vec<ColumnGroup>> {
    let (size, first) = (header.headings.len(), header.columns(0..header.headings.len()));
    if size >= width || !width.is_multiple_of(size) || !is_complete(&first) {
        return None;
    }
    let group = |start: usize| {
        let is_labelled = header.labels[start..start + size].iter().any(|label| label.contains(char::is_alphanumeric));
        let columns = first.iter().map(|column| Column { field_index: start + column.field_index, ..column.clone() });
        (is_labelled || row[start] == row[0])
            .then(|| ColumnGroup { columns: columns.collect(), fields: start..start + size })
    };
    (0..width).step_by(size).map(group).collect()
}

/// `time,1 mA,2 mA`: one column of times, and a voltage for each current.
fn sharing(header: &Header, width: usize) -> Option<Vec<ColumnGroup>> {
    header.fit(Time, 0)?;
    let group = |k: usize| {
        preamble::current_in_label(&header.labels[k])?;
        Some(ColumnGroup { columns: vec![header.column(Time, 0), header.column(Voltage, k)], fields: k..k + 1 })
    };
    (1..width).map(group).collect()
}
