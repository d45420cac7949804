//! Sets of joined nodes.

pub(crate) struct Groups(Vec<usize>);

impl Groups {
    pub fn new(nodes: usize, joins: impl IntoIterator<Item = [usize; 2]>) -> Self {
        let mut groups = Self((0..nodes).collect());
        for [a, b] in joins {
            let (a, b) = (groups.of(a), groups.of(b));
            groups.0[a.max(b)] = a.min(b);
        }
        groups
    }

    pub fn of(&mut self, mut node: usize) -> usize {
        while self.0[node] != node {
            self.0[node] = self.0[self.0[node]];
            node = self.0[node];
        }
        node
    }

    pub fn joined(&mut self, [a, b]: [usize; 2]) -> bool {
        self.of(a) == self.of(b)
    }
}
