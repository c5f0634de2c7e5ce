//! A network as one binary VTK file.

use std::path::Path;

use crate::error::{Error, Result};
use crate::network::read::vtk::{GROUP_PREFIX, LINE};
use crate::network::{Network, columns, groups};
use crate::store::files::Partial;
use crate::store::{Element, MappedArray, memory, output};

/// A type of number: its names in XML and in the legacy format, and its bytes.
#[derive(Clone, Copy, PartialEq)]
struct Kind(&'static str, &'static str, usize);

const REAL: Kind = Kind("Float64", "double", 8);
const INTEGER: Kind = Kind("Int64", "vtktypeint64", 8);
const BYTE: Kind = Kind("UInt8", "unsigned_char", 1);
const LEGACY_INTEGER: Kind = Kind("Int32", "int", 4);

/// The file, laid out in advance so that each chunk is read once and written to the places of its arrays.
struct Layout {
    file: Partial,
    is_legacy: bool,
    /// The kind of each array's numbers, and where the next ones go.
    arrays: Vec<(Kind, u64)>,
    /// The array whose turn it is.
    turn: usize,
}

/// An array that is to be written.
struct Column {
    /// The XML element that holds it.
    section: &'static str,
    name: String,
    kind: Kind,
    components: usize,
    /// Of all rows.
    values: usize,
}

impl Layout {
    /// Writes the next numbers of the array whose turn it is.
    fn put(&mut self, values: impl IntoIterator<Item = f64>) -> Result<()> {
        let (kind, offset) = &mut self.arrays[self.turn];
        let mut bytes = Vec::new();
        for value in values {
            let bits = if *kind == REAL { value.to_bits() } else { value as i64 as u64 };
            match self.is_legacy {
                true => bytes.extend(&bits.to_be_bytes()[8 - kind.2..]),
                false => bytes.extend(&bits.to_le_bytes()[..kind.2]),
            }
        }
        self.file.write_at(*offset, &bytes)?;
        *offset += bytes.len() as u64;
        self.turn += 1;
        Ok(())
    }

    fn copy<T: Element>(&mut self, array: &MappedArray<T>, chunk: usize, convert: impl Fn(T) -> f64) -> Result<()> {
        self.put(array.read(chunk)?.iter().map(|&value| convert(value)))
    }
}

impl Network {
    /// Writes polygonal data (`.vtp`), an unstructured grid (`.vtu`) or the legacy format (`.vtk`). A path that has
    /// no extension is a folder, which receives `network.vtp`.
    pub fn export_vtk(&self, path: &Path) -> Result<()> {
        let Some(extension) = output::extension(path) else { return self.export_vtk(&path.join("network.vtp")) };
        if !["vtp", "vtu", "vtk"].contains(&&*extension) {
            return Err(Error::input(format!("{}: a network is exported as .vtp, .vtu or .vtk", path.display())));
        }
        let (sizes, exported, names) = (self.sizes(), self.exported_columns()?, groups::names(&self.header.groups));
        let mut list = Vec::new();
        let mut add = |section, name: &str, kind, components, values| {
            list.push(Column { section, name: name.into(), kind, components, values })
        };
        add("Points", "position", REAL, 3, 3 * sizes.nodes);
        add("PointData", "node_id", INTEGER, 1, sizes.nodes);
        self.support.iter().for_each(|_| add("PointData", "support_mask", BYTE, 1, sizes.nodes));
        names.iter().for_each(|name| add("PointData", &format!("{GROUP_PREFIX}{name}"), BYTE, 1, sizes.nodes));
        let cells = if extension == "vtu" { "Cells" } else { "Lines" };
        if extension == "vtk" {
            add(cells, "connectivity", LEGACY_INTEGER, 1, 3 * sizes.edges);
        } else {
            add(cells, "connectivity", INTEGER, 1, 2 * sizes.edges);
            add(cells, "offsets", INTEGER, 1, sizes.edges);
            (extension == "vtu").then(|| add(cells, "types", BYTE, 1, sizes.edges));
        }
        add("CellData", "edge_id", INTEGER, 1, sizes.edges);
        exported.iter().for_each(|&column| add("CellData", columns::NAMES[column], REAL, 1, sizes.edges));
        names.iter().for_each(|name| add("CellData", &format!("{GROUP_PREFIX}{name}"), BYTE, 1, sizes.edges));

        output::claim(path, output::SIGNATURE)?;
        memory::require_disk(path, list.iter().map(|c| (c.values * c.kind.2) as u64).sum(), "the export")?;
        let mut layout = self.lay_out(path, &extension, &list)?;
        let members = |layout: &mut Layout, sets: &Option<MappedArray<u32>>, chunk| {
            let holds = |set: u32, name| self.header.groups.get(set as usize).is_some_and(|set| set.contains(name));
            let mut wanted = sets.iter().flat_map(|sets| names.iter().map(move |name| (sets, name)));
            wanted.try_for_each(|(sets, name)| layout.copy(sets, chunk, |set| holds(set, name).into()))
        };
        for block in 0..sizes.blocks() {
            layout.turn = 0;
            layout.copy(&self.position, block, f64::from)?;
            layout.copy(&self.node_id, block, |id| id as f64)?;
            self.support.iter().try_for_each(|support| layout.copy(support, block, f64::from))?;
            members(&mut layout, &self.node_group, block)?;
        }
        let first_of_cells = layout.turn;
        for chunk in 0..sizes.chunks() {
            layout.turn = first_of_cells;
            if layout.is_legacy {
                layout.put(self.edge_nodes.read(chunk)?.rows().iter().flat_map(|&[a, b]| [2, a, b].map(f64::from)))?;
            } else {
                layout.copy(&self.edge_nodes, chunk, f64::from)?;
                layout.put(sizes.edges_of(chunk).map(|edge| (2 * edge + 2) as f64))?;
            }
            if extension == "vtu" {
                layout.put(sizes.edges_of(chunk).map(|_| LINE.into()))?;
            }
            layout.copy(&self.edge_id, chunk, |id| id as f64)?;
            let properties = self.properties(chunk)?;
            exported.iter().try_for_each(|&column| layout.put(properties.iter().map(|values| values.0[column])))?;
            members(&mut layout, &self.edge_group, chunk)?;
        }
        layout.file.finish()
    }

    /// Writes all but the numbers.
    fn lay_out(&self, path: &Path, extension: &str, list: &[Column]) -> Result<Layout> {
        let (sizes, is_legacy) = (self.sizes(), extension == "vtk");
        let mut layout =
            Layout { file: Partial::create(path)?, is_legacy, arrays: vec![(BYTE, 0); list.len()], turn: 0 };
        let head = match is_legacy {
            true => format!("# vtk DataFile Version 4.2\n{}\nBINARY\nDATASET POLYDATA", output::SIGNATURE),
            false => xml_head(extension == "vtu", sizes.nodes, sizes.edges, list),
        };
        layout.file.write_at(0, head.as_bytes())?;
        let mut end = head.len() as u64;
        let mut order: Vec<usize> = (0..list.len()).collect();
        // The legacy format has its cells before any data.
        order.sort_by_key(|&index| is_legacy && list[index].section.ends_with("Data"));
        for index in order {
            let Column { section, name, kind, values, .. } = &list[index];
            let bytes = (values * kind.2) as u64;
            let heading = match *section {
                _ if !is_legacy => bytes.to_le_bytes().to_vec(),
                "Points" => format!("\nPOINTS {} double\n", sizes.nodes).into_bytes(),
                "Lines" => format!("\nLINES {} {values}\n", sizes.edges).into_bytes(),
                _ => {
                    let keyword = if *section == "PointData" { "POINT_DATA" } else { "CELL_DATA" };
                    let arrays = list.iter().filter(|other| other.section == *section).count();
                    let is_first = list[index - 1].section != *section;
                    let start =
                        if is_first { format!("\n{keyword} {values}\nFIELD data {arrays}") } else { String::new() };
                    let escape = |byte: u8| match byte.is_ascii_graphic() && byte != b'%' {
                        true => char::from(byte).to_string(),
                        false => format!("%{byte:02X}"),
                    };
                    format!("{start}\n{} 1 {values} {}\n", name.bytes().map(escape).collect::<String>(), kind.1)
                        .into_bytes()
                }
            };
            layout.file.write_at(end, &heading)?;
            end += heading.len() as u64;
            layout.arrays[index] = (*kind, end);
            end += bytes;
        }
        layout.file.write_at(end, if is_legacy { b"\n" } else { b"\n</AppendedData>\n</VTKFile>\n" })?;
        Ok(layout)
    }
}

fn xml_head(is_grid: bool, nodes: usize, edges: usize, list: &[Column]) -> String {
    let (set, cells) = if is_grid { ("UnstructuredGrid", "Cells") } else { ("PolyData", "Lines") };
    let mut head = format!(
        "<?xml version=\"1.0\"?>\n<!-- {} -->\n\
         <VTKFile type=\"{set}\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\">\n\
         <{set}>\n<Piece NumberOfPoints=\"{nodes}\" NumberOf{cells}=\"{edges}\">\n",
        output::SIGNATURE
    );
    let mut offset = 0;
    for section in list.chunk_by(|a, b| a.section == b.section) {
        head += &format!("<{}>\n", section[0].section);
        for Column { name, kind, components, values, .. } in section {
            head += &format!(
                "<DataArray type=\"{}\" Name=\"{}\" NumberOfComponents=\"{components}\" format=\"appended\" offset=\"{offset}\"/>\n",
                kind.0,
                output::escaped(&name.replace(char::is_control, " "))
            );
            offset += 8 + values * kind.2;
        }
        head += &format!("</{}>\n", section[0].section);
    }
    head + &format!("</Piece>\n</{set}>\n<AppendedData encoding=\"raw\">\n_")
}
