//! The part of `sharedspice.h` that is used. `tests/bindings` checks it against bindings generated from the header.

use std::ffi::{c_char, c_int, c_void};

/// One vector's value at one point: ngspice's `vecvalues`.
#[repr(C)]
pub struct Value {
    pub name: *mut c_char,
    pub real: f64,
    pub imaginary: f64,
    pub is_scale: bool,
    pub is_complex: bool,
}

/// All vectors' values at one point: ngspice's `vecvaluesall`.
#[repr(C)]
pub struct Values {
    pub count: c_int,
    pub index: c_int,
    pub values: *mut *mut Value,
}

pub type SendText = Option<unsafe extern "C" fn(*mut c_char, c_int, *mut c_void) -> c_int>;
pub type ControlledExit = Option<unsafe extern "C" fn(c_int, bool, bool, c_int, *mut c_void) -> c_int>;
pub type SendData<V> = Option<unsafe extern "C" fn(*mut V, c_int, c_int, *mut c_void) -> c_int>;
pub type SendInitData<I> = Option<unsafe extern "C" fn(*mut I, c_int, *mut c_void) -> c_int>;
pub type ThreadRunning = Option<unsafe extern "C" fn(bool, c_int, *mut c_void) -> c_int>;
pub type GetSource = Option<unsafe extern "C" fn(*mut f64, f64, *mut c_char, c_int, *mut c_void) -> c_int>;
pub type GetSync = Option<unsafe extern "C" fn(f64, *mut f64, f64, c_int, c_int, c_int, *mut c_void) -> c_int>;

/// The structures behind the two data callbacks are parameters, so that the test can put in the generated ones.
pub type Init<V = Values, I = c_void> = unsafe extern "C" fn(
    SendText,
    SendText,
    ControlledExit,
    SendData<V>,
    SendInitData<I>,
    ThreadRunning,
    *mut c_void,
) -> c_int;
pub type InitSync = unsafe extern "C" fn(GetSource, GetSource, GetSync, *mut c_int, *mut c_void) -> c_int;
pub type Circuit = unsafe extern "C" fn(*mut *mut c_char) -> c_int;
pub type Command = unsafe extern "C" fn(*mut c_char) -> c_int;
pub type SetBreakpoint = unsafe extern "C" fn(f64) -> bool;
