//! Lists of lists in two arrays.

/// Values grouped by a key, each group in its given order.
pub struct Groups<T> {
    starts: Vec<u32>,
    values: Vec<T>,
}

impl<T: Copy + Default> Groups<T> {
    pub fn new(keys: usize, items: impl Iterator<Item = (usize, T)> + Clone) -> Self {
        let mut starts = vec![0u32; keys + 2];
        items.clone().for_each(|(key, _)| starts[key + 2] += 1);
        (2..starts.len()).for_each(|key| starts[key] += starts[key - 1]);
        let mut values = vec![T::default(); starts[keys + 1] as usize];
        items.for_each(|(key, value)| {
            values[starts[key + 1] as usize] = value;
            starts[key + 1] += 1;
        });
        Self { starts, values }
    }

    pub fn keys(&self) -> usize {
        self.starts.len() - 2
    }

    #[inline]
    pub fn of(&self, key: usize) -> &[T] {
        &self.values[self.starts[key] as usize..self.starts[key + 1] as usize]
    }

    /// Has `tidy` rearrange each group, and keeps as many of its first values as that returns.
    pub fn tidied(mut self, mut tidy: impl FnMut(&mut [T]) -> usize) -> Self {
        let (mut first, mut kept) = (0, 0);
        for key in 0..self.keys() {
            let end = self.starts[key + 1] as usize;
            let count = tidy(&mut self.values[first..end]);
            self.values.copy_within(first..first + count, kept);
            (first, kept) = (end, kept + count);
            self.starts[key + 1] = kept as u32;
        }
        self.values.truncate(kept);
        self.values.shrink_to_fit();
        self
    }
}
