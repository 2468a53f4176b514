use std::{cmp::Reverse, collections::BTreeMap};

use super::Plain;

impl Plain {
    pub fn weak_components(&self) -> Vec<usize> {
        self.smallest_reaching(|from, to| vec![(from, to), (to, from)])
    }

    /// The smallest vertex that reaches its whole group also is reached by its own component, and
    /// by nothing else in the group. So components are split off until no link is left.
    pub fn strong_components(&self) -> Vec<usize> {
        let mut components = vec![None; self.keys.len()];
        while components.contains(&None) {
            let open = |from: usize, to: usize| components[from].or(components[to]).is_none();
            let only_if = |keep: bool, link| if keep { vec![link] } else { vec![] };
            let forward = self.smallest_reaching(|from, to| only_if(open(from, to), (from, to)));
            let backward = self.smallest_reaching(|from, to| {
                only_if(open(from, to) && forward[from] == forward[to], (to, from))
            });
            for vertex in self.vertices().filter(|&at| forward[at] == backward[at]) {
                components[vertex].get_or_insert(forward[vertex]);
            }
        }
        components.into_iter().flatten().collect()
    }

    /// For each vertex, the smallest that reaches it by the steps that the links give.
    fn smallest_reaching(&self, steps: impl Fn(usize, usize) -> Vec<(usize, usize)>) -> Vec<usize> {
        let steps: Vec<_> = self
            .pairs()
            .flat_map(|(from, to)| steps(from, to))
            .collect();
        let mut smallest: Vec<usize> = self.vertices().collect();
        while steps
            .iter()
            .any(|&(from, to)| smallest[from] < smallest[to])
        {
            for &(from, to) in &steps {
                smallest[to] = smallest[to].min(smallest[from]);
            }
        }
        smallest
    }

    pub fn propagated_labels(&self, rounds: u32) -> Vec<usize> {
        let mut labels: Vec<usize> = self.vertices().collect();
        for _ in 0..rounds {
            let mut votes = vec![BTreeMap::<usize, usize>::new(); labels.len()];
            for (from, to) in self.pairs() {
                *votes[from].entry(labels[to]).or_default() += 1;
                *votes[to].entry(labels[from]).or_default() += 1;
            }
            for (label, votes) in labels.iter_mut().zip(votes) {
                let best = votes
                    .into_iter()
                    .min_by_key(|&(label, count)| (Reverse(count), label));
                *label = best.map_or(*label, |best| best.0);
            }
        }
        labels
    }

    /// Of an undirected graph.
    pub fn modularity(&self, communities: &[usize], weighted: bool, resolution: f64) -> f64 {
        let (mut inside, mut volumes) = (0.0, vec![0.0; self.keys.len()]);
        for (from, to) in self.pairs() {
            let weight = self.strength(from, to, weighted) * if from == to { 2.0 } else { 1.0 };
            volumes[communities[from]] += weight;
            inside += weight * f64::from(communities[from] == communities[to]);
        }
        let total: f64 = volumes.iter().sum();
        if total == 0.0 {
            return 0.0;
        }
        inside / total - resolution * volumes.iter().map(|of| (of / total).powi(2)).sum::<f64>()
    }
}
