//! The first pass through an XML file, which finds its pieces and where their arrays are.

use crate::error::Result;
use crate::network::read::intake::Intake;
use crate::network::read::text::markup::{Event, Markup, XmlElement};
use crate::network::read::text::scanner::Bookmark;
use crate::network::read::vtk::attributes::note_field_array;
use crate::network::read::vtk::piece::VtkPiece;

/// The most pieces and arrays in a file.
const ARRAYS: usize = 1 << 20;

/// An array as the markup describes it.
pub struct ArrayMarkup {
    pub element: XmlElement,
    /// The tag of the element that the array is in.
    pub section: String,
    /// Where each stretch of text in the array starts.
    pub texts: Vec<Bookmark>,
}

/// A piece as the markup describes it.
pub struct PieceMarkup {
    pub element: XmlElement,
    pub arrays: Vec<ArrayMarkup>,
}

/// Where the data behind the markup starts.
pub struct Appended {
    pub offset: u64,
    /// The data is not in Base64.
    pub is_raw: bool,
}

/// All that the markup describes.
pub struct FileMarkup {
    pub pieces: Vec<PieceMarkup>,
    pub appended: Option<Appended>,
}

impl ArrayMarkup {
    pub fn name(&self) -> &str {
        self.element.attribute("Name").unwrap_or_default()
    }
}

impl FileMarkup {
    /// Reads the markup inside the outermost element.
    pub fn read(markup: &mut Markup, intake: &mut Intake) -> Result<Self> {
        let mut pieces = Vec::<PieceMarkup>::new();
        let mut count = 0;
        while !markup.open.is_empty() {
            let event = markup.next()?;
            let open: Vec<&str> = markup.open.iter().skip(1).map(String::as_str).collect();
            let is_in_data_set = matches!(open[..], ["PolyData" | "UnstructuredGrid", ..]);
            match (event, &open[..], pieces.last_mut()) {
                (Event::Start(element), ["AppendedData"], _) => {
                    // The data follows an underscore, and need not be XML.
                    markup.file.skip_while(|byte| byte != b'_')?;
                    let offset = markup.file.mark().offset + 1;
                    let is_raw = element.attribute("encoding") == Some("raw");
                    return Ok(Self { pieces, appended: Some(Appended { offset, is_raw }) });
                }
                (Event::Start(element), [_, "Piece"], _) if is_in_data_set => {
                    count += 1;
                    let list_bytes = 4 * (size_of::<PieceMarkup>() + size_of::<VtkPiece>());
                    intake.reserve_bytes(element.bytes() + list_bytes as u64)?;
                    pieces.push(PieceMarkup { element, arrays: Vec::new() });
                }
                (Event::Start(element), [.., "FieldData", "DataArray" | "Array"], _) => {
                    note_field_array(intake, element.attribute("Name").unwrap_or_default());
                }
                (Event::Start(element), [_, "Piece", section, "DataArray" | "Array"], Some(piece))
                    if is_in_data_set =>
                {
                    count += 1;
                    intake.reserve_bytes(element.bytes() + 4 * size_of::<ArrayMarkup>() as u64)?;
                    piece.arrays.push(ArrayMarkup { element, section: (*section).to_owned(), texts: Vec::new() });
                }
                (Event::Text(mark), [_, "Piece", section, "DataArray" | "Array"], Some(piece))
                    if is_in_data_set && *section != "FieldData" =>
                {
                    intake.reserve_bytes(4 * size_of::<Bookmark>() as u64)?;
                    if let Some(array) = piece.arrays.last_mut() {
                        array.texts.push(mark);
                    }
                }
                _ => {}
            }
            if count > ARRAYS {
                return Err(markup.file.error(format!("it has more pieces and arrays than the limit of {ARRAYS}")));
            }
        }
        Ok(Self { pieces, appended: None })
    }
}
