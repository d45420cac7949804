//! Sets of joined nodes.

/// Each node's parent. The lowest node of a set is its root.
pub(crate) struct UnionFind(Vec<usize>);

impl UnionFind {
    pub fn new(nodes: usize, joins: impl IntoIterator<Item = [usize; 2]>) -> Self {
        let mut sets = Self((0..nodes).collect());
        for [a, b] in joins {
            let (a, b) = (sets.root(a), sets.root(b));
            sets.0[a.max(b)] = a.min(b);
        }
        sets
    }

    /// The lowest node of the set that holds `node`.
    pub fn root(&mut self, mut node: usize) -> usize {
        while self.0[node] != node {
            self.0[node] = self.0[self.0[node]];
            node = self.0[node];
        }
        node
    }

    pub fn joined(&mut self, [a, b]: [usize; 2]) -> bool {
        self.root(a) == self.root(b)
    }
}
