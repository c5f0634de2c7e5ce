//! A numbering of a compact set of nodes.

/// Consecutive nodes that share one table.
pub const PAGE: usize = 512;

const ABSENT: u32 = u32::MAX;

/// Numbers nodes in the order of their insertion. It takes room only for the stretches of the order that it touches.
#[derive(Default)]
pub struct NodeMap {
    pages: Vec<Option<Box<[u32; PAGE]>>>,
    /// The nodes, by their number.
    pub nodes: Vec<u32>,
}

impl NodeMap {
    /// The number of `node`, if it has one.
    #[inline]
    pub fn get(&self, node: u32) -> Option<u32> {
        let number = self.pages.get(node as usize / PAGE)?.as_ref()?[node as usize % PAGE];
        (number != ABSENT).then_some(number)
    }

    /// The number of `node`, which gets the next one if it is new.
    pub fn insert(&mut self, node: u32) -> u32 {
        let page = node as usize / PAGE;
        if page >= self.pages.len() {
            self.pages.resize(page + 1, None);
        }
        let number = &mut self.pages[page].get_or_insert_with(|| Box::new([ABSENT; PAGE]))[node as usize % PAGE];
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
        nodes.into_iter().for_each(|node| _ = map.insert(node));
        map
    }
}
