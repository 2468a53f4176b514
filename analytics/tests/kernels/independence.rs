//! A result depends on the selected graph alone: not on the rest, its history, the view or the
//! threads. This also holds where there is a choice, as in routes, samples and Louvain.

use fastrand::Rng;
use hubline_analytics::{Algorithm, Packing, Score, run_with};

use crate::{
    model::Model,
    support::{assert_close, keys, numbers, options, random_request},
};

#[test]
fn a_filtered_run_equals_a_run_on_the_selection_alone() {
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let vertices = if seed % 30 == 0 { 2_200 } else { 40 };
        let model = Model::random(rng, vertices, 2 * vertices);
        let selection = model.random_selection(rng);
        let selected = model.selected(&selection);
        let vertex_keys = selected.plain().keys;
        if vertex_keys.is_empty() {
            continue;
        }
        let (whole, part) = (model.build(rng), selected.build(rng));
        for &algorithm in Algorithm::ALL {
            let mut request = random_request(algorithm, &vertex_keys, rng).unwrap();
            if algorithm == Algorithm::Betweenness && vertices > 100 {
                request.samples = Some(8);
            }
            let case = format!("seed {seed}, {request:?}, {selection:?}");
            let alone = run_with(part.snapshot(), &request, &options(Packing::Never, 1));
            let request = request.on(selection.clone());
            let filtered = run_with(whole.snapshot(), &request, &options(Packing::Always, 3));
            let [alone, filtered] = [alone, filtered].map(|run| run.expect(&case).sorted());
            assert_eq!(keys(&filtered), keys(&alone), "{case}");
            if let Some((_, Some(Score::Vertex(_)))) = alone.rows().next() {
                assert!(filtered.rows().eq(alone.rows()), "{case}");
            } else {
                assert_close(&numbers(&filtered), &numbers(&alone), &case);
            }
        }
    }
}
