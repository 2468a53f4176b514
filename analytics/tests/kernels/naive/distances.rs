use super::Plain;

impl Plain {
    /// By Bellman and Ford.
    pub fn distances(&self, source: usize, weighted: bool) -> Vec<f64> {
        let mut distances = vec![f64::INFINITY; self.keys.len()];
        distances[source] = 0.0;
        loop {
            let before = distances.clone();
            for (from, to) in self.pairs() {
                distances[to] = distances[to].min(distances[from] + self.cost(from, to, weighted));
            }
            if distances == before {
                return distances;
            }
        }
    }

    pub fn parents(&self, hops: &[f64]) -> Vec<Option<usize>> {
        let mut parents = vec![None; self.keys.len()];
        for (from, to) in self.pairs() {
            if hops[to].is_finite() && hops[from] + 1.0 == hops[to] {
                parents[to].get_or_insert(from);
            }
        }
        parents
    }

    pub fn visits(&self, source: Option<usize>) -> Vec<f64> {
        let (mut visits, mut count) = (vec![f64::INFINITY; self.keys.len()], 0.0);
        for root in source.map_or(self.vertices(), |source| source..source + 1) {
            self.visit(root, &mut visits, &mut count);
        }
        visits
    }

    fn visit(&self, vertex: usize, visits: &mut [f64], count: &mut f64) {
        if visits[vertex].is_infinite() {
            visits[vertex] = *count;
            *count += 1.0;
            for &next in self.links[vertex].keys() {
                self.visit(next, visits, count);
            }
        }
    }
}
