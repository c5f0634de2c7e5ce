//! A network as one binary VTK file.

use std::path::Path;

use crate::error::{Error, Result};
use crate::network::read::GROUP_PREFIX;
use crate::network::{Network, columns, groups};
use crate::store::{Element, MappedArray, memory, output};
use crate::vtk::VtkNumber::{Float64, Int64, UInt8};
use crate::vtk::VtkSection::{CellData, Cells, PointData};
use crate::vtk::{LINE, VtkArray, VtkFormat, VtkOutline, VtkSection, VtkWriter};

/// The arrays with a row for each node.
struct NodeArrays<'a> {
    position: VtkArray,
    id: VtkArray,
    support: Option<VtkArray>,
    groups: Vec<GroupArray<'a>>,
}

/// The arrays with a row for each edge.
struct EdgeArrays<'a> {
    connectivity: VtkArray,
    /// Where each edge's nodes end in `connectivity`. The legacy format has a count before them instead.
    offsets: Option<VtkArray>,
    /// Only an unstructured grid has cells of several types.
    types: Option<VtkArray>,
    id: VtkArray,
    properties: Vec<PropertyArray>,
    groups: Vec<GroupArray<'a>>,
}

/// One of the edges' [`columns`].
struct PropertyArray {
    column: usize,
    array: VtkArray,
}

/// An array that is 1 for the members of a group, and 0 for the others.
struct GroupArray<'a> {
    name: &'a String,
    array: VtkArray,
}

impl Network {
    /// Writes polygonal data (`.vtp`), an unstructured grid (`.vtu`) or the legacy format (`.vtk`). A path that has
    /// no extension is a folder, which receives `network.vtp`.
    pub fn export_vtk(&self, path: &Path) -> Result<()> {
        let format = match output::extension(path).as_deref() {
            None => return self.export_vtk(&path.join("network.vtp")),
            Some("vtp") => VtkFormat::PolyData,
            Some("vtu") => VtkFormat::UnstructuredGrid,
            Some("vtk") => VtkFormat::Legacy,
            Some(_) => {
                return Err(Error::input(format!("{}: a network is exported as .vtp, .vtu or .vtk", path.display())));
            }
        };
        let sizes = self.sizes();
        let exported = self.exported_columns()?;
        let names = groups::names(&self.header.groups);
        let mut outline = VtkOutline::new(format, sizes.nodes, sizes.edges);
        let nodes = NodeArrays::declare(&mut outline, self, &names);
        let edges = EdgeArrays::declare(&mut outline, format, &exported, &names);

        output::claim(path, output::SIGNATURE)?;
        memory::require_disk(path, outline.data_bytes(), "the export")?;
        let mut file = VtkWriter::create(path, &outline)?;
        for block in 0..sizes.blocks() {
            nodes.write(&mut file, self, block)?;
        }
        for chunk in 0..sizes.chunks() {
            edges.write(&mut file, self, chunk)?;
        }
        file.finish()
    }
}

/// Declares an array for each of the groups with these `names`.
fn declare_groups<'a>(outline: &mut VtkOutline, section: VtkSection, names: &'a [String]) -> Vec<GroupArray<'a>> {
    let mut groups = Vec::new();
    for name in names {
        let array = outline.scalars(section, &format!("{GROUP_PREFIX}{name}"), UInt8);
        groups.push(GroupArray { name, array });
    }
    groups
}

impl<'a> NodeArrays<'a> {
    fn declare(outline: &mut VtkOutline, network: &Network, group_names: &'a [String]) -> Self {
        let position = outline.positions(&[]);
        let id = outline.scalars(PointData, "node_id", Int64);
        let mut support = None;
        if network.support.is_some() {
            support = Some(outline.scalars(PointData, "support_mask", UInt8));
        }
        let groups = declare_groups(outline, PointData, group_names);
        Self { position, id, support, groups }
    }

    /// Appends the nodes of one block to each array.
    fn write(&self, file: &mut VtkWriter, network: &Network, block: usize) -> Result<()> {
        file.append(self.position, &network.position.read(block)?)?;
        file.append_integers(self.id, &network.node_id.read(block)?)?;
        if let (Some(array), Some(support)) = (self.support, &network.support) {
            copy(file, array, support, block, f64::from)?;
        }
        write_groups(file, &self.groups, network, network.node_group.as_ref(), block)
    }
}

impl<'a> EdgeArrays<'a> {
    /// Declares the arrays, with one for each of the `exported` columns.
    fn declare(outline: &mut VtkOutline, format: VtkFormat, exported: &[usize], group_names: &'a [String]) -> Self {
        let connectivity = outline.connectivity(2);
        let mut offsets = None;
        if format != VtkFormat::Legacy {
            offsets = Some(outline.scalars(Cells, "offsets", Int64));
        }
        let mut types = None;
        if format == VtkFormat::UnstructuredGrid {
            types = Some(outline.scalars(Cells, "types", UInt8));
        }
        let id = outline.scalars(CellData, "edge_id", Int64);
        let mut properties = Vec::new();
        for &column in exported {
            let array = outline.scalars(CellData, columns::NAMES[column], Float64);
            properties.push(PropertyArray { column, array });
        }
        let groups = declare_groups(outline, CellData, group_names);
        Self { connectivity, offsets, types, id, properties, groups }
    }

    /// Appends the edges of one chunk to each array.
    fn write(&self, file: &mut VtkWriter, network: &Network, chunk: usize) -> Result<()> {
        let sizes = network.sizes();
        if let Some(offsets) = self.offsets {
            copy(file, self.connectivity, &network.edge_nodes, chunk, f64::from)?;
            let ends = sizes.edges_of(chunk).map(|edge| (2 * edge + 2) as f64);
            file.append_each(offsets, ends)?;
        } else {
            let nodes = network.edge_nodes.read(chunk)?;
            let with_counts = nodes.rows().iter().flat_map(|&[first, second]| [2, first, second]);
            file.append_each(self.connectivity, with_counts.map(f64::from))?;
        }
        if let Some(types) = self.types {
            file.append_bytes(types, &vec![LINE; sizes.edges_of(chunk).len()])?;
        }
        file.append_integers(self.id, &network.edge_id.read(chunk)?)?;
        let properties = network.properties(chunk)?;
        for &PropertyArray { column, array } in &self.properties {
            file.append_each(array, properties.iter().map(|values| values.0[column]))?;
        }
        write_groups(file, &self.groups, network, network.edge_group.as_ref(), chunk)
    }
}

/// Appends one chunk to the array of each group.
///
/// `sets` has the index of the set of groups that each node or edge belongs to.
fn write_groups(
    file: &mut VtkWriter,
    groups: &[GroupArray],
    network: &Network,
    sets: Option<&MappedArray<u32>>,
    chunk: usize,
) -> Result<()> {
    let Some(sets) = sets else { return Ok(()) };
    for &GroupArray { name, array } in groups {
        let is_member = |set: u32| network.header.groups.get(set as usize).is_some_and(|set| set.contains(name));
        copy(file, array, sets, chunk, |set| if is_member(set) { 1. } else { 0. })?;
    }
    Ok(())
}

/// Appends one chunk of a stored array to an array of the file.
fn copy<T: Element>(
    file: &mut VtkWriter,
    to: VtkArray,
    from: &MappedArray<T>,
    chunk: usize,
    convert: impl Fn(T) -> f64,
) -> Result<()> {
    file.append_each(to, from.read(chunk)?.iter().map(|&value| convert(value)))
}
