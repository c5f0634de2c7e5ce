//! A numbering of a compact set of nodes.

/// The number of consecutive nodes in a *page*, which share one table.
pub const PAGE: usize = 512;

const ABSENT: u32 = u32::MAX;

/// Numbers nodes in the order of their insertion. It takes room only for the pages that have one of its nodes.
#[derive(Default)]
pub struct NodeMap {
    /// For each page that is touched, the number of each of its nodes, or [`ABSENT`].
    pages: Vec<Option<Box<[u32; PAGE]>>>,
    /// The nodes, by their number.
    pub nodes: Vec<u32>,
}

impl NodeMap {
    /// The number of `node`, if it has one.
    #[inline]
    pub fn get(&self, node: u32) -> Option<u32> {
        let table = self.pages.get(node as usize / PAGE)?.as_ref()?;
        let number = table[node as usize % PAGE];
        if number == ABSENT { None } else { Some(number) }
    }

    /// The number of `node`, which gets the next one if it is new.
    pub fn insert(&mut self, node: u32) -> u32 {
        let page = node as usize / PAGE;
        if page >= self.pages.len() {
            self.pages.resize(page + 1, None);
        }
        let table = self.pages[page].get_or_insert_with(|| Box::new([ABSENT; PAGE]));
        let number = &mut table[node as usize % PAGE];
        if *number == ABSENT {
            *number = self.nodes.len() as u32;
            self.nodes.push(node);
        }
        *number
    }

    /// Whether any node of this page is in the map.
    pub fn touches(&self, page: u32) -> bool {
        self.pages.get(page as usize).is_some_and(Option::is_some)
    }
}

impl FromIterator<u32> for NodeMap {
    fn from_iter<I: IntoIterator<Item = u32>>(nodes: I) -> Self {
        let mut map = Self::default();
        for node in nodes {
            map.insert(node);
        }
        map
    }
}
