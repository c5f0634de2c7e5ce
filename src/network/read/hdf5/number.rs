//! The types of numbers in an HDF5 file.

use hdf5_reader::{ByteOrder, Datatype};

use crate::network::read::text::scanner::{Endian, Scalar};

/// A type of number as the file stores it.
#[derive(Clone, Copy)]
pub struct NumberType {
    pub scalar: Scalar,
    pub endian: Endian,
}

impl NumberType {
    /// The type of number that a `datatype` is, if it is one that we read.
    pub fn of(datatype: &Datatype) -> Option<Self> {
        let (scalar, order) = match *datatype {
            Datatype::FloatingPoint { size: size @ (4 | 8), byte_order } => (Scalar::Float(size.into()), byte_order),
            Datatype::FixedPoint { size: size @ 1..=8, signed: true, byte_order } => {
                (Scalar::Signed(size.into()), byte_order)
            }
            Datatype::FixedPoint { size: size @ 1..=8, byte_order, .. } => (Scalar::Unsigned(size.into()), byte_order),
            // This is how h5py stores booleans.
            Datatype::Enum { ref base, ref members } if members.len() == 2 => return Self::of(base),
            _ => return None,
        };
        let endian = if order == ByteOrder::BigEndian { Endian::Big } else { Endian::Little };
        Some(Self { scalar, endian })
    }

    /// The numbers that `bytes` hold.
    pub fn decode(self, bytes: &[u8]) -> impl Iterator<Item = f64> {
        bytes.chunks_exact(self.scalar.bytes()).map(move |value| self.scalar.decode(value, self.endian))
    }
}
