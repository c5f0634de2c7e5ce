//! Which node of a front is eliminated next: least degree first, and never one on the rim.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::front::Front;

/// A node's turn, of which the least comes first. From the highest bits down, it has the degree, the softness and the
/// node. The stiffest goes first among equals, so that short edges vanish before they can mislead the drop test.
type Priority = u64;
const NOT_QUEUED: Priority = Priority::MAX;

fn priority(front: &Front, node: usize) -> Priority {
    if !front.is_left(node) || front.is_on_rim(node) {
        return NOT_QUEUED;
    }
    let diagonal = &front.matrix.diagonal[node];
    let stiffness = diagonal[0][0] + diagonal[1][1] + diagonal[2][2];
    // The leading bits of a positive number are about its logarithm.
    let logarithm = (stiffness.to_bits() >> 48) as u16;
    let softness = u16::MAX - logarithm;
    let degree = front.degree(node).min(u16::MAX.into());
    ((degree as u64) << 48) | (u64::from(softness) << 32) | node as u64
}

/// The node that has this `priority`.
fn node_of(priority: Priority) -> usize {
    priority as u32 as usize
}

/// The nodes of a front that wait to be eliminated.
pub struct Order {
    /// The entry of each node that counts. A node is queued again whenever its priority falls, which leaves stale ones.
    queued: Vec<Priority>,
    queue: BinaryHeap<Reverse<Priority>>,
}

impl Order {
    pub fn new(front: &Front) -> Self {
        let queued: Vec<Priority> = (0..front.nodes.len()).map(|node| priority(front, node)).collect();
        let entries = queued.iter().copied().filter(|&entry| entry != NOT_QUEUED);
        let queue = entries.map(Reverse).collect();
        Self { queued, queue }
    }

    /// Takes note that a neighbour of `node` has been eliminated.
    pub fn update(&mut self, front: &Front, node: usize) {
        // A priority that has risen is found when the old one comes up.
        let entry = priority(front, node);
        if entry < self.queued[node] {
            self.queued[node] = entry;
            self.queue.push(Reverse(entry));
        }
    }

    /// The next node, or `None` if only the rim is left.
    pub fn next(&mut self, front: &Front) -> Option<usize> {
        while let Some(Reverse(entry)) = self.queue.pop() {
            let node = node_of(entry);
            if self.queued[node] != entry {
                continue;
            }
            self.queued[node] = NOT_QUEUED;
            if priority(front, node) <= entry {
                return Some(node);
            }
            self.update(front, node);
        }
        None
    }
}
