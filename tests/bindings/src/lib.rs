//! The hand-written declarations of the bridge, against those generated from the installed `sharedspice.h`.
#![cfg(test)]

#[path = "../../../crates/ngspice/src/ffi.rs"]
mod ffi;

use ngspice_sys::{ngspice, vecinfoall, vecvalues, vecvaluesall};
use std::any::type_name;
use std::mem::offset_of;

/// The name of a field's type, without making a value of its structure.
fn field_type<S, F>(_: fn(&S) -> &F) -> &'static str {
    type_name::<F>()
}

macro_rules! same_fields {
    ($ours:ty, $theirs:ty, $($field:ident = $generated:ident),*) => {
        assert_eq!((size_of::<$ours>(), align_of::<$ours>()), (size_of::<$theirs>(), align_of::<$theirs>()));
        $(
            assert_eq!(offset_of!($ours, $field), offset_of!($theirs, $generated));
            let ours = field_type(|declared: &$ours| &declared.$field).replace(type_name::<ffi::Value>(), type_name::<vecvalues>());
            assert_eq!(ours, field_type(|generated: &$theirs| &generated.$generated));
        )*
    };
}

#[test]
fn the_structures_have_the_headers_layout() {
    same_fields!(
        ffi::Value,
        vecvalues,
        name = name,
        real = creal,
        imaginary = cimag,
        is_scale = is_scale,
        is_complex = is_complex
    );
    same_fields!(ffi::Values, vecvaluesall, count = veccount, index = vecindex, values = vecsa);
}

#[test]
fn the_functions_have_the_headers_signatures() {
    macro_rules! same {
        ($ours:ty, $name:ident) => {
            let generated = field_type(|library: &ngspice| &library.$name);
            assert!(
                generated == type_name::<$ours>() || generated.contains(&format!("Result<{},", type_name::<$ours>())),
                "{generated}"
            );
        };
    }
    same!(ffi::Init<vecvaluesall, vecinfoall>, ngSpice_Init);
    same!(ffi::InitSync, ngSpice_Init_Sync);
    same!(ffi::Circuit, ngSpice_Circ);
    same!(ffi::Command, ngSpice_Command);
    same!(ffi::SetBreakpoint, ngSpice_SetBkpt);
}
