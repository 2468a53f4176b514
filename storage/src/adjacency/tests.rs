//! Random operations on a set against a `BTreeMap`, with blocks so small that they split and
//! merge all the time and the skip list grows several lanes.

use std::collections::BTreeMap;

use hubline_model::Value;

use super::{Set, SetBuilder, Sizing, set::Form};
use crate::{PropertyId, Props, RowKey};

fn contents(set: &Set) -> Vec<(RowKey, Props)> {
    let mut all = Vec::new();
    set.for_each_row(|rows, row| all.push((rows.key(row), rows.props(row))));
    all
}

fn random_row(rng: &mut fastrand::Rng, rich: bool) -> (RowKey, Props) {
    if !rich {
        return ((rng.u32(..600), 0), Props::new());
    }
    let rank = if rng.bool() {
        0
    } else {
        rng.choice([1, 2, 3, 4, 5, 6, 7, u64::MAX]).unwrap()
    };
    let values = [
        Value::Float(rng.f64()),
        Value::from(rng.u8(..).to_string()),
        Value::Bool(rng.bool()),
    ];
    let props = (0..)
        .map(PropertyId)
        .zip(values)
        .filter(|_| rng.u8(..3) == 0)
        .collect();
    ((rng.u32(..80), rank), props)
}

#[test]
fn a_set_agrees_with_a_map_while_it_grows_and_shrinks() {
    for seed in 0..24 {
        println!("seed {seed}");
        let rng = &mut fastrand::Rng::with_seed(seed);
        let sizing = Sizing::new(
            [4, 5, 16, 256][seed as usize / 2 % 4],
            [1.05, 1.25, 4.0][seed as usize % 3],
        );
        let rich = seed % 2 == 0;
        let (mut set, mut model) = (Set::default(), BTreeMap::<RowKey, Props>::new());
        for step in 0..3000 {
            let (key, props) = random_row(rng, rich);
            let growing = step / 1000 != 1;
            match rng.u8(..100) {
                0 => {
                    let rows: BTreeMap<_, _> = (0..rng.usize(..200))
                        .map(|_| random_row(rng, rich))
                        .collect();
                    let mut builder = SetBuilder::new(sizing);
                    rows.iter()
                        .for_each(|(key, props)| builder.push(*key, props));
                    set.merge(builder.finish(), sizing);
                    model.extend(rows);
                }
                1..40 if growing => assert_eq!(
                    set.put(key, &props, sizing),
                    model.insert(key, props).is_none()
                ),
                40..80 if growing => {
                    assert_eq!(set.insert(key, &props, sizing), !model.contains_key(&key));
                    model.entry(key).or_insert(props);
                }
                _ => assert_eq!(set.remove(key, sizing), model.remove(&key)),
            }
            let (probe, _) = random_row(rng, rich);
            assert_eq!(set.len(), model.len());
            assert_eq!(
                set.get(probe).map(|row| row.props(0)).as_ref(),
                model.get(&probe)
            );
            assert_eq!(
                set.floor(probe),
                model.range(..=probe).next_back().map(|(key, _)| *key)
            );
            let run = set.run(probe);
            assert_eq!(
                (!run.is_empty()).then(|| run.key(0)),
                model.range(probe..).next().map(|(key, _)| *key)
            );
            if step % 100 == 0 {
                assert_eq!(contents(&set), Vec::from_iter(model.clone()));
            }
        }
        let mut left = Vec::from_iter(model);
        rng.shuffle(&mut left);
        for (key, props) in left {
            assert_eq!(set.remove(key, sizing), Some(props));
        }
        assert!(
            matches!(set.0, Form::Inline { len: 0, .. }),
            "an emptied set holds no memory"
        );
    }
}

#[test]
fn a_set_shrinks_back_through_every_form() {
    let sizing = Sizing::new(16, 1.25);
    let mut set = Set::default();
    (0..1000).for_each(|id| assert!(set.insert((id, 0), &[], sizing)));
    assert!(matches!(set.0, Form::List(_)));
    (0..1000)
        .filter(|id| id % 200 != 0)
        .for_each(|id| assert!(set.remove((id, 0), sizing).is_some()));
    assert!(matches!(&set.0, Form::Block(block) if block.len() == 5));
    [0, 200, 400]
        .into_iter()
        .for_each(|id| assert!(set.remove((id, 0), sizing).is_some()));
    assert!(matches!(
        set.0,
        Form::Inline {
            len: 2,
            ids: [600, 800, _]
        }
    ));
}
