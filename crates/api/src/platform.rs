//! The systems that an FMU's binary can be for, and how a shared library tells its own.

use std::env::consts::{ARCH, DLL_SUFFIX, OS};
use std::fmt;

/// A system that [`Model::fmu_for`](crate::Model::fmu_for) builds for. It displays as FMI 2.0's name for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Target {
    /// Linux on x86-64.
    Linux64,
    /// Windows on x86-64.
    Win64,
    /// macOS on x86-64.
    Darwin64,
}

impl Target {
    pub(crate) fn platform(self) -> Platform {
        let system = match self {
            Self::Linux64 => "linux",
            Self::Win64 => "windows",
            Self::Darwin64 => "darwin",
        };
        Platform { system, processor: "x86_64" }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.platform().fmt(f)
    }
}

/// An operating system and a processor, as FMI names them. It displays as its folder in an FMU.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Platform {
    system: &'static str,
    processor: &'static str,
}

impl Platform {
    /// The one that this program runs on.
    pub fn host() -> Self {
        Self {
            system: if OS == "macos" { "darwin" } else { OS },
            processor: if ARCH == "arm" { "aarch32" } else { ARCH },
        }
    }

    /// The platforms that a shared library's header names: none for any other file, and several for a universal
    /// binary of macOS.
    pub fn of_library(bytes: &[u8]) -> Vec<Self> {
        match bytes {
            [0x7f, b'E', b'L', b'F', ..] => Vec::from_iter(of_elf(bytes)),
            [b'M', b'Z', ..] => Vec::from_iter(of_dll(bytes)),
            [0xcf, 0xfa, 0xed, 0xfe, ..] => Vec::from_iter(of_mach_o(bytes)),
            [0xca, 0xfe, 0xba, 0xbe, ..] => of_universal(bytes).unwrap_or_default(),
            _ => Vec::new(),
        }
    }

    /// The same system on x86, with pointers of the same size as this program's.
    pub fn on_x86(self) -> Self {
        Self { processor: if usize::BITS == 64 { "x86_64" } else { "x86" }, ..self }
    }

    /// Where an FMU keeps a model's binary for it.
    pub fn path(self, identifier: &str) -> String {
        let suffix = match self.system {
            "windows" => ".dll",
            "darwin" => ".dylib",
            "linux" => ".so",
            _ => DLL_SUFFIX,
        };
        format!("binaries/{self}/{identifier}{suffix}")
    }
}

impl fmt::Display for Platform {
    /// FMI 2.0 has names of its own only for x86, and takes the others from FMI 3.0.
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let short = if self.system == "windows" { "win" } else { self.system };
        match self.processor {
            "x86_64" => write!(f, "{short}64"),
            "x86" => write!(f, "{short}32"),
            processor => write!(f, "{processor}-{}", self.system),
        }
    }
}

fn field<const SIZE: usize>(bytes: &[u8], offset: usize) -> Option<[u8; SIZE]> {
    bytes.get(offset..)?.first_chunk().copied()
}

fn of_elf(bytes: &[u8]) -> Option<Platform> {
    const SHARED_OBJECT: u16 = 3;
    let is_big_endian = field(bytes, 5)? == [2];
    let number = |offset| field(bytes, offset).map(if is_big_endian { u16::from_be_bytes } else { u16::from_le_bytes });
    let host = Platform::host();
    let processor = match number(18)? {
        3 => "x86",
        40 => "aarch32",
        62 => "x86_64",
        183 => "aarch64",
        // A rarer processor is taken to be this computer's, if that is a rare one too.
        _ if !["x86", "aarch32", "x86_64", "aarch64"].contains(&host.processor) => host.processor,
        _ => return None,
    };
    // The header does not reliably tell Linux from a BSD.
    let system = if ["windows", "darwin"].contains(&host.system) { "linux" } else { host.system };
    (number(16)? == SHARED_OBJECT).then_some(Platform { system, processor })
}

fn of_dll(bytes: &[u8]) -> Option<Platform> {
    const IS_A_DLL: u16 = 0x2000;
    let header = bytes.get(u32::from_le_bytes(field(bytes, 0x3c)?) as usize..)?.strip_prefix(b"PE\0\0")?;
    let processor = match u16::from_le_bytes(field(header, 0)?) {
        0x014c => "x86",
        0x8664 => "x86_64",
        0xaa64 => "aarch64",
        _ => return None,
    };
    (u16::from_le_bytes(field(header, 18)?) & IS_A_DLL != 0).then_some(Platform { system: "windows", processor })
}

fn of_mach_o(bytes: &[u8]) -> Option<Platform> {
    const DYNAMIC_LIBRARY: u32 = 6;
    let processor = match u32::from_le_bytes(field(bytes, 4)?) {
        0x0100_0007 => "x86_64",
        0x0100_000c => "aarch64",
        _ => return None,
    };
    (u32::from_le_bytes(field(bytes, 12)?) == DYNAMIC_LIBRARY).then_some(Platform { system: "darwin", processor })
}

/// A universal binary has a table of 20 bytes for each library in it, and that library's offset is the third number.
fn of_universal(bytes: &[u8]) -> Option<Vec<Platform>> {
    let count = u32::from_be_bytes(field(bytes, 4)?) as usize;
    let library = |row: &[u8]| of_mach_o(bytes.get(u32::from_be_bytes(field(row, 8)?) as usize..)?);
    Some(bytes.get(8..)?.chunks(20).take(count).filter_map(library).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A file of zeros with these bytes at these offsets.
    fn file(parts: &[(usize, &[u8])]) -> Vec<u8> {
        let mut bytes = vec![0; 160];
        for &(offset, part) in parts {
            bytes[offset..][..part.len()].copy_from_slice(part);
        }
        bytes
    }

    fn paths(bytes: &[u8]) -> String {
        Vec::from_iter(Platform::of_library(bytes).iter().map(|platform| platform.path("m"))).join(" ")
    }

    #[test]
    fn a_library_is_filed_by_its_header() {
        let elf = |kind, machine| file(&[(0, b"\x7fELF\x02\x01"), (16, &[kind, 0, machine, 0])]);
        let pe =
            |machine: &[u8], flags| file(&[(0, b"MZ"), (60, &[120]), (120, b"PE"), (124, machine), (143, &[flags])]);
        let mach_o = |cpu| [0xcf, 0xfa, 0xed, 0xfe, cpu, 0, 0, 1, 0, 0, 0, 0, 6, 0, 0, 0];
        let table: &[u8] = b"\xca\xfe\xba\xbe\0\0\0\x02";
        let universal = file(&[(0, table), (19, &[64]), (39, &[96]), (64, &mach_o(7)), (96, &mach_o(12))]);
        let cases = [
            (elf(3, 62), "binaries/linux64/m.so"),
            (elf(3, 3), "binaries/linux32/m.so"),
            (elf(3, 183), "binaries/aarch64-linux/m.so"),
            (pe(b"\x64\x86", 0x20), "binaries/win64/m.dll"),
            (pe(b"\x4c\x01", 0x21), "binaries/win32/m.dll"),
            (mach_o(7).into(), "binaries/darwin64/m.dylib"),
            (universal, "binaries/darwin64/m.dylib binaries/aarch64-darwin/m.dylib"),
            // An object file and a program are no libraries.
            (elf(1, 62), ""),
            (pe(b"\x64\x86", 0), ""),
        ];
        for (bytes, expected) in cases {
            assert_eq!(paths(&bytes), expected);
            for length in 0..bytes.len() {
                assert!(expected.starts_with(&paths(&bytes[..length])));
            }
        }
    }
}
