//! The connected parts of a graph that gains edges, by union-find.

pub struct Parts(Vec<u32>);

impl Parts {
    pub fn new(nodes: usize) -> Self {
        Self((0..nodes as u32).collect())
    }

    /// The least node in the part of `node`.
    pub fn of(&mut self, mut node: usize) -> usize {
        while self.0[node] as usize != node {
            self.0[node] = self.0[self.0[node] as usize];
            node = self.0[node] as usize;
        }
        node
    }

    /// Returns whether the two were apart.
    pub fn join(&mut self, a: usize, b: usize) -> bool {
        let (a, b) = (self.of(a), self.of(b));
        self.0[a.max(b)] = a.min(b) as u32;
        a != b
    }
}
