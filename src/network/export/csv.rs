//! A network as a CSV folder.

use std::path::Path;

use super::properties::read_if_present;
use crate::error::{Error, Result};
use crate::network::read::GROUP_PREFIX;
use crate::network::stored::Network;
use crate::network::{columns, groups};
use crate::store::files::Partial;
use crate::store::output;

impl Network {
    /// Writes `nodes.csv`, `edges.csv` and `edgeProperties.csv` into `folder`.
    pub fn export_csv(&self, folder: &Path) -> Result<()> {
        let paths = ["nodes.csv", "edges.csv", "edgeProperties.csv"].map(|name| folder.join(name));
        // Nothing tells our tables from the user's, who may also have edited them.
        if let Some(path) = paths.iter().find(|path| path.symlink_metadata().is_ok()) {
            return Err(Error::input(format!("{}: exists; remove it or choose another folder", path.display())));
        }
        output::claim(&paths[0], output::SIGNATURE)?;
        let mut nodes = Partial::create(&paths[0])?;
        let mut edges = Partial::create(&paths[1])?;
        let mut properties = Partial::create(&paths[2])?;
        self.write_nodes(&mut nodes)?;
        self.write_edges(&mut edges, &mut properties)?;
        properties.finish()?;
        edges.finish()?;
        nodes.finish()
    }

    /// The groups whose names would not survive in a list with `|` between them. Each gets a column of its own.
    fn groups_apart(&self) -> Vec<String> {
        let mut names = groups::names(&self.header.groups);
        names.retain(|name| name.contains('|') || name.trim() != name);
        names
    }

    /// For each set of groups, the last cells of a row that is in it, each after its comma.
    fn group_cells(&self) -> Vec<String> {
        let apart = self.groups_apart();
        let mut cells_of_sets = Vec::new();
        for set in &self.header.groups {
            let is_listed = |name: &&String| apart.binary_search(name).is_err();
            let listed: Vec<&str> = set.iter().filter(is_listed).map(String::as_str).collect();
            let mut cells = format!(",{}", output::text_cell(&listed.join("|")));
            for name in &apart {
                cells += if set.contains(name) { ",1" } else { ",0" };
            }
            cells_of_sets.push(cells);
        }
        cells_of_sets
    }

    /// The headings of the columns for groups, each after its comma.
    fn group_headings(&self) -> String {
        if self.header.groups.is_empty() {
            return String::new();
        }
        let mut headings = ",group".to_owned();
        for name in self.groups_apart() {
            headings += ",";
            headings += &output::text_cell(&format!("{GROUP_PREFIX}{name}"));
        }
        headings
    }

    fn write_nodes(&self, file: &mut Partial) -> Result<()> {
        let support = if self.support.is_some() { ",support_mask" } else { "" };
        file.append(format!("id,x,y,z{support}{}\n", self.group_headings()).as_bytes())?;
        let cells_of_sets = self.group_cells();
        for block in 0..self.sizes().blocks() {
            let ids = self.node_id.read(block)?;
            let positions = self.position.read(block)?;
            let masks = read_if_present(&self.support, block)?;
            let sets = read_if_present(&self.node_group, block)?;
            for (row, (id, [x, y, z])) in ids.iter().zip(positions.rows()).enumerate() {
                let mask = match &masks {
                    Some(masks) => format!(",{}", masks[row]),
                    None => String::new(),
                };
                let groups = cells_of_row(&cells_of_sets, sets.as_deref(), row);
                file.append(format!("{id},{x:?},{y:?},{z:?}{mask}{groups}\n").as_bytes())?;
            }
        }
        Ok(())
    }

    fn write_edges(&self, edges: &mut Partial, properties: &mut Partial) -> Result<()> {
        let exported = self.exported_columns()?;
        let names: Vec<&str> = exported.iter().map(|&column| columns::NAMES[column]).collect();
        edges.append(format!("id,node1,node2{}\n", self.group_headings()).as_bytes())?;
        properties.append(format!("id,{}\n", names.join(",")).as_bytes())?;
        let cells_of_sets = self.group_cells();
        for chunk in 0..self.sizes().chunks() {
            let ids = self.edge_id.read(chunk)?;
            let ends = self.edge_nodes.read(chunk)?;
            // Ids are gathered in ascending order of the nodes.
            let mut nodes = ends.to_vec();
            nodes.sort_unstable();
            let node_ids = self.node_id.gather::<1>(nodes.iter().map(|&node| node as usize))?;
            let id_of = |node: u32| {
                let place = nodes.partition_point(|&other| other < node);
                node_ids[place][0]
            };
            let sets = read_if_present(&self.edge_group, chunk)?;
            for (row, (id, values)) in ids.iter().zip(self.properties(chunk)?).enumerate() {
                let [first, second] = ends.rows()[row].map(id_of);
                let groups = cells_of_row(&cells_of_sets, sets.as_deref(), row);
                edges.append(format!("{id},{first},{second}{groups}\n").as_bytes())?;
                let cells: Vec<String> = exported.iter().map(|&column| format!("{:?}", values.0[column])).collect();
                properties.append(format!("{id},{}\n", cells.join(",")).as_bytes())?;
            }
        }
        Ok(())
    }
}

/// The cells for the groups of one row of a chunk. `sets` has the set of each row, if any row has groups.
fn cells_of_row<'a>(cells_of_sets: &'a [String], sets: Option<&[u32]>, row: usize) -> &'a str {
    let Some(sets) = sets else { return "" };
    match cells_of_sets.get(sets[row] as usize) {
        Some(cells) => cells,
        None => "",
    }
}
