use super::Plain;

impl Plain {
    pub fn degrees(&self, weighted: bool) -> Vec<f64> {
        let mut degrees = vec![0.0; self.keys.len()];
        for (from, to) in self.pairs() {
            degrees[from] += self.strength(from, to, weighted);
        }
        degrees
    }

    pub fn page_rank(
        &self,
        rounds: u32,
        damping: f64,
        weighted: bool,
        sources: &[usize],
    ) -> Vec<f64> {
        let restarts = |vertex| f64::from(sources.is_empty() || sources.contains(&vertex));
        let count: f64 = self.vertices().map(restarts).sum();
        let restart: Vec<f64> = self.vertices().map(|at| restarts(at) / count).collect();
        let (degrees, mut ranks) = (self.degrees(weighted), restart.clone());
        for _ in 0..rounds {
            let dead_ends = self.vertices().filter(|&vertex| degrees[vertex] == 0.0);
            let jumping = 1.0 - damping + damping * dead_ends.map(|at| ranks[at]).sum::<f64>();
            let mut next: Vec<f64> = restart.iter().map(|share| share * jumping).collect();
            for (from, to) in self.pairs() {
                next[to] +=
                    damping * ranks[from] * self.strength(from, to, weighted) / degrees[from];
            }
            ranks = next;
        }
        ranks
    }

    /// From the distances and the numbers of shortest paths between all pairs.
    pub fn betweenness(&self, weighted: bool) -> Vec<f64> {
        let far: Vec<_> = self
            .vertices()
            .map(|at| self.distances(at, weighted))
            .collect();
        let paths: Vec<_> = far
            .iter()
            .map(|far| self.path_counts(far, weighted))
            .collect();
        let mut scores = vec![0.0; self.keys.len()];
        for s in self.vertices() {
            for t in self
                .vertices()
                .filter(|&t| far[s][t].is_finite() && (self.directed || s < t))
            {
                for v in self.vertices().filter(|&v| v != s && v != t) {
                    if far[s][v] + far[v][t] == far[s][t] {
                        scores[v] += paths[s][v] * paths[v][t] / paths[s][t];
                    }
                }
            }
        }
        scores
    }

    fn path_counts(&self, distances: &[f64], weighted: bool) -> Vec<f64> {
        let mut nearest: Vec<_> = self
            .vertices()
            .filter(|&at| distances[at].is_finite())
            .collect();
        nearest.sort_by(|&a, &b| distances[a].total_cmp(&distances[b]));
        let mut counts = vec![0.0; self.keys.len()];
        counts[nearest[0]] = 1.0;
        for from in nearest {
            for &to in self.links[from].keys() {
                if distances[from] + self.cost(from, to, weighted) == distances[to] {
                    counts[to] += counts[from];
                }
            }
        }
        counts
    }
}
