use super::Plain;

impl Plain {
    pub fn triangles(&self) -> Vec<f64> {
        let around = self.around();
        let closed = |own: &std::collections::BTreeSet<usize>| {
            let shared = own
                .iter()
                .map(|&other| own.intersection(&around[other]).count());
            shared.sum::<usize>() as f64 / 2.0
        };
        around.iter().map(closed).collect()
    }

    pub fn clustering(&self) -> Vec<f64> {
        let mut coefficients = Vec::new();
        for own in self.around() {
            let among = |&from: &usize| {
                let links = self.links[from].keys();
                links.filter(|&&to| to != from && own.contains(&to)).count()
            };
            let possible = own.len() * own.len().saturating_sub(1);
            coefficients.push(own.iter().map(among).sum::<usize>() as f64 / possible.max(1) as f64);
        }
        coefficients
    }

    pub fn cores(&self) -> Vec<f64> {
        let (mut around, mut cores) = (self.around(), vec![0.0; self.keys.len()]);
        for k in 1.. {
            while around.iter().any(|own| (1..k).contains(&own.len())) {
                let stays: Vec<bool> = around.iter().map(|own| own.len() >= k).collect();
                for (vertex, own) in around.iter_mut().enumerate() {
                    own.retain(|&other| stays[vertex] && stays[other]);
                }
            }
            if around.iter().all(|own| own.is_empty()) {
                break;
            }
            (self.vertices().filter(|&at| !around[at].is_empty()))
                .for_each(|at| cores[at] = k as f64);
        }
        cores
    }

    /// Most similar first.
    pub fn similar(&self, source: usize) -> Vec<(usize, f64)> {
        let own = &self.links[source];
        let mut similar = Vec::new();
        for other in self.vertices().filter(|&other| other != source) {
            let theirs = &self.links[other];
            let shared = theirs.keys().filter(|&to| own.contains_key(to)).count();
            if shared > 0 {
                similar.push((
                    other,
                    shared as f64 / (own.len() + theirs.len() - shared) as f64,
                ));
            }
        }
        similar.sort_by(|a, b| b.1.total_cmp(&a.1));
        similar
    }
}
