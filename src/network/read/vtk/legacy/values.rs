//! The values of a legacy file, as text or binary.

use crate::error::Result;
use crate::network::limits;
use crate::network::read::text::scanner::{self, Scalar, Scanner};
use crate::network::read::text::{self, excerpt};

pub const INT: Scalar = Scalar::Signed(4);
const BYTE: Scalar = Scalar::Unsigned(1);

/// The type of an array's values.
#[derive(Clone, Copy, PartialEq)]
pub enum ValueType {
    Number(Scalar),
    /// A byte, which text gives as a share of 255. VTK writes scalars of unsigned bytes so.
    Colour,
    Bit,
    Text,
    /// A type and a value, which are a line of text even in a binary file.
    Variant,
}

/// Reads the name of a type.
pub fn kind(file: &mut Scanner) -> Result<ValueType> {
    let name = file.word()?;
    let scalar = match name.to_ascii_lowercase().as_str() {
        "float" => Scalar::Float(4),
        "double" => Scalar::Float(8),
        "char" | "signed_char" | "vtktypeint8" => Scalar::Signed(1),
        "unsigned_char" | "vtktypeuint8" => Scalar::Unsigned(1),
        "short" | "vtktypeint16" => Scalar::Signed(2),
        "unsigned_short" | "vtktypeuint16" => Scalar::Unsigned(2),
        "int" | "vtkidtype" | "vtktypeint32" => INT,
        "unsigned_int" | "vtktypeuint32" => Scalar::Unsigned(4),
        "long" | "vtktypeint64" => Scalar::Signed(8),
        "unsigned_long" | "vtktypeuint64" => Scalar::Unsigned(8),
        "bit" => return Ok(ValueType::Bit),
        "string" | "utf8_string" => return Ok(ValueType::Text),
        "variant" => return Ok(ValueType::Variant),
        _ => {
            return Err(file.error(format!("cannot read an array of type {}; save it as XML", excerpt(&name))));
        }
    };
    Ok(ValueType::Number(scalar))
}

/// Reads a line that may be empty, but must be there.
fn line(file: &mut Scanner) -> Result<String> {
    if file.peek()?.is_none() {
        return Err(file.truncated());
    }
    file.rest_of_line()
}

/// Passes `count` lines, which must be there.
pub fn skip_lines(file: &mut Scanner, count: usize) -> Result<()> {
    for _ in 0..count {
        line(file)?;
    }
    Ok(())
}

/// Passes `count` values of any type.
pub fn skip_values(file: &mut Scanner, count: usize, kind: ValueType) -> Result<()> {
    match kind {
        ValueType::Variant => skip_lines(file, count),
        ValueType::Text => {
            for _ in 0..count {
                string(file)?;
            }
            Ok(())
        }
        _ => numbers(file, count, kind, |_| Ok(())),
    }
}

/// Reads a string: in text a line, and otherwise a length and the bytes.
pub fn string(file: &mut Scanner) -> Result<String> {
    if file.binary.is_none() {
        return Ok(unescape(&line(file)?));
    }
    // The two highest bits, from 0 to 3, say that the length has 8, 4, 2 or 1 bytes.
    let first = file.number(BYTE)? as usize;
    let length_bytes = 8 >> (first >> 6);
    let mut length = first & 0x3f;
    for _ in 1..length_bytes {
        length = (length << 8) | file.number(BYTE)? as usize;
    }
    if length > limits::LINE_BYTES {
        return Err(file.error(format!("a string is longer than the limit of {} bytes", limits::LINE_BYTES)));
    }
    let mut bytes = vec![0; length];
    file.read(&mut bytes)?;
    Ok(text::decode(&bytes).into_owned())
}

/// Hands `count` numbers to `sink`.
pub fn numbers(
    file: &mut Scanner,
    count: usize,
    kind: ValueType,
    mut sink: impl FnMut(f64) -> Result<()>,
) -> Result<()> {
    let is_binary = file.binary.is_some();
    match kind {
        ValueType::Number(scalar) => {
            for _ in 0..count {
                sink(file.number(scalar)?)?;
            }
        }
        ValueType::Colour if !is_binary => {
            for _ in 0..count {
                let share = file.text_number()?;
                sink((255. * share).round())?;
            }
        }
        ValueType::Bit if is_binary => {
            for first in (0..count).step_by(8) {
                let byte = [file.number(BYTE)? as u8];
                for bit in scanner::bits(&byte).take(count - first) {
                    sink(bit)?;
                }
            }
        }
        ValueType::Colour | ValueType::Bit => {
            for _ in 0..count {
                sink(file.number(BYTE)?)?;
            }
        }
        ValueType::Text | ValueType::Variant => return Err(file.error("expected a type of number")),
    }
    Ok(())
}

/// A name with each `%20` and the like turned back into its byte.
pub fn unescape(name: &str) -> String {
    let mut parts = name.split('%');
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        let escaped = part.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok());
        if let Some(byte) = escaped {
            bytes.push(byte);
            bytes.extend(&part.as_bytes()[2..]);
        } else {
            bytes.push(b'%');
            bytes.extend(part.as_bytes());
        }
    }
    text::decode(&bytes).into_owned()
}
