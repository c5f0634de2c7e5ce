//! A network as a CSV folder.

use std::path::Path;

use crate::error::{Error, Result};
use crate::network::read::GROUP_PREFIX;
use crate::network::stored::Network;
use crate::network::{columns, groups};
use crate::store::files::Partial;
use crate::store::{MappedArray, output};

impl Network {
    /// Writes `nodes.csv`, `edges.csv` and `edgeProperties.csv` into `folder`.
    pub fn export_csv(&self, folder: &Path) -> Result<()> {
        let paths = ["nodes.csv", "edges.csv", "edgeProperties.csv"].map(|name| folder.join(name));
        // Nothing tells our tables from the user's, who may also have edited them.
        if let Some(path) = paths.iter().find(|path| path.symlink_metadata().is_ok()) {
            return Err(Error::input(format!("{}: exists; remove it or choose another folder", path.display())));
        }
        output::claim(&paths[0], output::SIGNATURE)?;
        let [nodes, edges, properties] = paths.map(|path| Partial::create(&path));
        let mut nodes = nodes?;
        let mut edges = edges?;
        let mut properties = properties?;
        self.write_nodes(&mut nodes)?;
        self.write_edges(&mut edges, &mut properties)?;
        [properties, edges, nodes].into_iter().try_for_each(Partial::finish)
    }

    /// The groups whose names would not survive in a list with `|` between them. Each gets a column of its own.
    fn groups_apart(&self) -> Vec<String> {
        let mut names = groups::names(&self.header.groups);
        names.retain(|name| name.contains('|') || name.trim() != name);
        names
    }

    /// The last cells of a row in each set of groups, each after its comma.
    fn group_cells(&self) -> Vec<String> {
        let apart = self.groups_apart();
        let cells = |set: &Vec<String>| {
            let listed =
                Vec::from_iter(set.iter().filter(|name| apart.binary_search(name).is_err()).map(String::as_str));
            let flags: String = apart.iter().map(|name| if set.contains(name) { ",1" } else { ",0" }).collect();
            format!(",{}{flags}", output::text_cell(&listed.join("|")))
        };
        self.header.groups.iter().map(cells).collect()
    }

    fn group_headings(&self) -> String {
        if self.header.groups.is_empty() {
            return String::new();
        }
        let heading = |name: &String| format!(",{}", output::text_cell(&format!("{GROUP_PREFIX}{name}")));
        format!(",group{}", String::from_iter(self.groups_apart().iter().map(heading)))
    }

    fn write_nodes(&self, file: &mut Partial) -> Result<()> {
        let support = if self.support.is_some() { ",support_mask" } else { "" };
        file.append(format!("id,x,y,z{support}{}\n", self.group_headings()).as_bytes())?;
        let of_sets = self.group_cells();
        for block in 0..self.sizes().blocks() {
            let ids = self.node_id.read(block)?;
            let positions = self.position.read(block)?;
            let masks = self.support.as_ref().map(|array| array.read(block)).transpose()?;
            let group = cells_by_row(&of_sets, &self.node_group, block)?;
            for (row, (id, [x, y, z])) in ids.iter().zip(positions.rows()).enumerate() {
                let mask = masks.as_ref().map_or(String::new(), |masks| format!(",{}", masks[row]));
                file.append(format!("{id},{x:?},{y:?},{z:?}{mask}{}\n", group(row)).as_bytes())?;
            }
        }
        Ok(())
    }

    fn write_edges(&self, edges: &mut Partial, properties: &mut Partial) -> Result<()> {
        let exported = self.exported_columns()?;
        let names: Vec<&str> = exported.iter().map(|&column| columns::NAMES[column]).collect();
        edges.append(format!("id,node1,node2{}\n", self.group_headings()).as_bytes())?;
        properties.append(format!("id,{}\n", names.join(",")).as_bytes())?;
        let of_sets = self.group_cells();
        for chunk in 0..self.sizes().chunks() {
            let ids = self.edge_id.read(chunk)?;
            let ends = self.edge_nodes.read(chunk)?;
            let mut nodes = ends.to_vec();
            nodes.sort_unstable();
            let node_ids = self.node_id.gather::<1>(nodes.iter().map(|&node| node as usize))?;
            let group = cells_by_row(&of_sets, &self.edge_group, chunk)?;
            for (row, (id, values)) in ids.iter().zip(self.properties(chunk)?).enumerate() {
                let [a, b] = ends.rows()[row].map(|node| node_ids[nodes.partition_point(|&other| other < node)][0]);
                edges.append(format!("{id},{a},{b}{}\n", group(row)).as_bytes())?;
                let cells: Vec<String> = exported.iter().map(|&column| format!("{:?}", values.0[column])).collect();
                properties.append(format!("{id},{}\n", cells.join(",")).as_bytes())?;
            }
        }
        Ok(())
    }
}

/// The cells for the groups of each row in a chunk, from those `of_sets`. An `array` holds the set of each row.
fn cells_by_row<'c>(
    of_sets: &'c [String],
    array: &Option<MappedArray<u32>>,
    chunk: usize,
) -> Result<impl Fn(usize) -> &'c str> {
    let sets = array.as_ref().map(|array| array.read(chunk)).transpose()?;
    Ok(move |row: usize| sets.as_ref().and_then(|sets| of_sets.get(sets[row] as usize)).map_or("", String::as_str))
}
