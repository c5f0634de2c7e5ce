//! The members of an HDF5 group. The crate's own list leaves out the links that it cannot follow.

use std::path::Path;

use hdf5_reader::Hdf5File;
use hdf5_reader::btree_v1::collect_btree_v1_leaves_storage;
use hdf5_reader::btree_v2::{BTreeV2Header, BTreeV2Record, collect_btree_v2_records_storage};
use hdf5_reader::error::Result;
use hdf5_reader::fractal_heap::FractalHeap;
use hdf5_reader::group::Group;
use hdf5_reader::io::Cursor;
use hdf5_reader::local_heap::LocalHeap;
use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::link::{self, LinkMessage, LinkTarget};
use hdf5_reader::messages::link_info::LinkInfoMessage;
use hdf5_reader::messages::symbol_table_msg::SymbolTableMessage;
use hdf5_reader::symbol_table::SymbolTableNode;

use crate::network::read::files::unreadable;
use crate::network::sorting;

/// The bytes at the start of a node of a symbol table. The last two count its entries.
const NODE_HEAD: usize = 8;
/// The bytes of an entry in a symbol table, beside its two offsets.
const ENTRY_REST: usize = 24;
/// The type of an entry that is a soft link.
const SOFT_ENTRY: u32 = 2;

/// Where a link leads.
pub enum Destination {
    /// An object in the same file.
    Hard,
    /// A path in the same file.
    Soft(String),
    /// The name of another file.
    External(String),
}

/// One member of a group.
pub struct GroupLink {
    pub name: String,
    pub target: Destination,
}

impl GroupLink {
    fn new(message: LinkMessage) -> Self {
        let target = match message.target {
            LinkTarget::Hard { .. } => Destination::Hard,
            LinkTarget::Soft { path } => Destination::Soft(path),
            LinkTarget::External { filename, .. } => Destination::External(filename),
        };
        Self { name: message.name, target }
    }

    /// Refuses a link to another file, whose changes would go unnoticed.
    pub fn require_inside(&self, path: &Path, parent: &str) -> crate::Result<()> {
        let Destination::External(other) = &self.target else { return Ok(()) };
        let cause = format!("{parent}/{} is a link to the file {other}; copy the data into this file", self.name);
        Err(unreadable(path, cause))
    }

    /// What to call this member of `parent` in a message.
    pub fn kind(&self, parent: &Group) -> &'static str {
        match self.target {
            Destination::Hard if parent.group(&self.name).is_ok() => "group",
            Destination::Hard => "dataset",
            _ => "link",
        }
    }

    /// Whether this is a soft link to a `member` of the root, or to something in it.
    pub fn leads_through(&self, member: &str) -> bool {
        let Destination::Soft(path) = &self.target else { return false };
        let first_step = path.trim_start_matches('/').split('/').next();
        first_step == Some(member)
    }

    /// The member of `/domain` that this is a soft link to, if any.
    pub fn sibling(&self) -> Option<String> {
        let Destination::Soft(path) = &self.target else { return None };
        Some(path.strip_prefix("/domain/").unwrap_or(path).to_owned())
    }
}

/// The links of a group, by name. It keeps them in its header, in a heap if they are many, or in an old-style table.
pub fn of(file: &Hdf5File, group: &Group) -> Result<Vec<GroupLink>> {
    let mut links = Vec::new();
    for message in &file.get_or_parse_header(group.address())?.messages {
        match message {
            HdfMessage::Link(link) => links.push(GroupLink::new(link.clone())),
            HdfMessage::LinkInfo(info) => links.extend(in_heap(group, info)?),
            HdfMessage::SymbolTable(table) => links.extend(in_table(group, table)?),
            _ => {}
        }
    }
    sorting::sort_list(&mut links, |a, b| a.name.cmp(&b.name));
    Ok(links)
}

/// The links that a group keeps in a heap.
fn in_heap(group: &Group, info: &LinkInfoMessage) -> Result<Vec<GroupLink>> {
    let storage = group.storage();
    let offsets = group.offset_size();
    let lengths = group.length_size();
    if Cursor::is_undefined_offset(info.fractal_heap_address, offsets) {
        return Ok(Vec::new());
    }
    let heap = FractalHeap::parse_at_storage(storage, info.fractal_heap_address, offsets, lengths)?;
    let index = BTreeV2Header::parse_at_storage(storage, info.btree_name_index_address, offsets, lengths)?;
    let mut links = Vec::new();
    for record in collect_btree_v2_records_storage(storage, &index, offsets, lengths, None, &[], None)? {
        if let BTreeV2Record::LinkNameHash { heap_id, .. } = record {
            let bytes = heap.get_object_storage(&heap_id, storage, offsets, lengths)?;
            let message = link::parse(&mut Cursor::new(&bytes), offsets, lengths, bytes.len())?;
            links.push(GroupLink::new(message));
        }
    }
    Ok(links)
}

/// The links that a group keeps in a symbol table.
fn in_table(group: &Group, table: &SymbolTableMessage) -> Result<Vec<GroupLink>> {
    let storage = group.storage();
    let offsets = group.offset_size();
    let lengths = group.length_size();
    let names = LocalHeap::parse_at_storage(storage, table.heap_address, offsets, lengths)?;
    let mut links = Vec::new();
    for (_, node) in collect_btree_v1_leaves_storage(storage, table.btree_address, offsets, lengths, None, &[], None)? {
        let head = storage.read_range(node, NODE_HEAD)?;
        let count = usize::from(u16::from_le_bytes([head[NODE_HEAD - 2], head[NODE_HEAD - 1]]));
        let entry_bytes = 2 * usize::from(offsets) + ENTRY_REST;
        let bytes = storage.read_range(node, NODE_HEAD + count * entry_bytes)?;
        for entry in SymbolTableNode::parse(&mut Cursor::new(&bytes), offsets, lengths)?.entries {
            let target = if entry.cache_type == SOFT_ENTRY {
                let path_offset = Cursor::new(&entry.scratch).read_u32_le()?;
                Destination::Soft(names.get_string_storage(path_offset.into(), storage)?)
            } else {
                Destination::Hard
            };
            let name = names.get_string_storage(entry.link_name_offset, storage)?;
            links.push(GroupLink { name, target });
        }
    }
    Ok(links)
}
