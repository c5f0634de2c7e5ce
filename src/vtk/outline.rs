//! All that a file holds but the values of its arrays.

/// The kind of file.
#[derive(Clone, Copy, PartialEq)]
pub enum VtkFormat {
    /// `.vtp`: XML whose cells are all lines.
    PolyData,
    /// `.vtu`: XML whose cells each have a type.
    UnstructuredGrid,
    /// `.vtk`: polygonal data in the legacy format, which is big-endian.
    Legacy,
}

/// The part of a file that holds an array.
#[derive(Clone, Copy, PartialEq)]
pub enum VtkSection {
    Points,
    Cells,
    PointData,
    CellData,
}

/// A type of number.
#[derive(Clone, Copy, PartialEq)]
pub enum VtkNumber {
    Float32,
    Float64,
    Int32,
    Int64,
    UInt8,
}

impl VtkNumber {
    pub(super) fn bytes(self) -> usize {
        match self {
            Self::UInt8 => 1,
            Self::Float32 | Self::Int32 => 4,
            Self::Float64 | Self::Int64 => 8,
        }
    }
}

/// Stands for an array that an outline has declared.
#[derive(Clone, Copy)]
pub struct VtkArray(pub(super) usize);

/// An array whose values are yet to be written.
pub(super) struct DeclaredArray {
    pub section: VtkSection,
    pub name: String,
    pub number: VtkNumber,
    pub rows: usize,
    pub components: usize,
    /// The names of the components, or none.
    pub labels: &'static [&'static str],
}

impl DeclaredArray {
    pub fn bytes(&self) -> u64 {
        (self.rows * self.components * self.number.bytes()) as u64
    }
}

/// A few numbers about the whole file, which stand in it as text.
pub(super) struct FieldArray {
    pub name: &'static str,
    pub number: VtkNumber,
    pub rows: usize,
    pub text: String,
}

/// The sizes and the arrays of a file. The arrays of a section must be declared one after the other.
pub struct VtkOutline {
    pub(super) format: VtkFormat,
    pub(super) points: usize,
    pub(super) cells: usize,
    pub(super) arrays: Vec<DeclaredArray>,
    pub(super) field_data: Vec<FieldArray>,
    pub(super) active_vectors: Option<&'static str>,
}

impl VtkOutline {
    /// A file with so many points and cells, and no arrays yet.
    pub fn new(format: VtkFormat, points: usize, cells: usize) -> Self {
        Self { format, points, cells, arrays: Vec::new(), field_data: Vec::new(), active_vectors: None }
    }

    /// Declares an array with one value for each point or cell.
    pub fn scalars(&mut self, section: VtkSection, name: &str, number: VtkNumber) -> VtkArray {
        self.vectors(section, name, number, &[])
    }

    /// Declares an array with a component for each of the `labels`. Fewer than two make it one of scalars.
    pub fn vectors(
        &mut self,
        section: VtkSection,
        name: &str,
        number: VtkNumber,
        labels: &'static [&'static str],
    ) -> VtkArray {
        let rows = match section {
            VtkSection::Points | VtkSection::PointData => self.points,
            VtkSection::Cells | VtkSection::CellData => self.cells,
        };
        let components = labels.len().max(1);
        let labels = if components > 1 { labels } else { &[] };
        self.declare(DeclaredArray { section, name: name.into(), number, rows, components, labels })
    }

    /// Declares the points' three coordinates, with these `labels` or none.
    pub fn positions(&mut self, labels: &'static [&'static str]) -> VtkArray {
        self.declare(DeclaredArray {
            section: VtkSection::Points,
            name: "position".into(),
            number: VtkNumber::Float64,
            rows: self.points,
            components: 3,
            labels,
        })
    }

    /// Declares the indices of the cells' points. In the legacy format, those of each cell follow their count.
    pub fn connectivity(&mut self, points_per_cell: usize) -> VtkArray {
        let is_legacy = self.format == VtkFormat::Legacy;
        let values_per_cell = if is_legacy { 1 + points_per_cell } else { points_per_cell };
        self.declare(DeclaredArray {
            section: VtkSection::Cells,
            name: "connectivity".into(),
            number: if is_legacy { VtkNumber::Int32 } else { VtkNumber::Int64 },
            rows: values_per_cell * self.cells,
            components: 1,
            labels: &[],
        })
    }

    /// Adds so many `rows` of numbers about the whole file, given as `text`. Only XML holds them.
    pub fn add_field_data(&mut self, name: &'static str, number: VtkNumber, rows: usize, text: String) {
        self.field_data.push(FieldArray { name, number, rows, text });
    }

    /// Names the point data by which a viewer warps unless told otherwise. Only XML holds it.
    pub fn set_active_vectors(&mut self, name: &'static str) {
        self.active_vectors = Some(name);
    }

    /// The bytes that the values of all arrays take in the file.
    pub fn data_bytes(&self) -> u64 {
        self.arrays.iter().map(|array| self.stored_bytes(array)).sum()
    }

    /// The bytes that an array takes in the file. In XML it follows its length, and base64 makes four of every three.
    pub(super) fn stored_bytes(&self, array: &DeclaredArray) -> u64 {
        if self.format == VtkFormat::Legacy {
            return array.bytes();
        }
        let with_length = size_of::<u64>() as u64 + array.bytes();
        4 * with_length.div_ceil(3)
    }

    fn declare(&mut self, array: DeclaredArray) -> VtkArray {
        self.arrays.push(array);
        VtkArray(self.arrays.len() - 1)
    }
}
