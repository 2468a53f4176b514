//! Random operations on a set against a `BTreeMap`, with blocks so small that they split and
//! merge all the time and the skip list grows several lanes.

use std::collections::BTreeMap;

use hubline_model::Value;

use super::{SEEK_GROUP, Set, SetBuilder, Sizing, absent_rows, set::Form, targets};
use crate::{NO_FIELDS, PropertyChange, PropertyId, Props, RowKey, Spot, property, set_property};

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
                1..25 if growing => {
                    let mut changes =
                        Vec::from_iter(props.into_iter().map(|(id, value)| PropertyChange {
                            id,
                            before: None,
                            after: Some(value).filter(|_| rng.u8(..4) > 0),
                        }));
                    for change in &mut changes {
                        if let Some(props) = model.get_mut(&key) {
                            change.before = property(props, change.id).cloned();
                            set_property(props, change.id, change.after.clone());
                        }
                    }
                    assert_eq!(
                        set.update(key, Spot::UNKNOWN, &changes, sizing),
                        model.contains_key(&key)
                    );
                }
                25..80 if growing => {
                    assert_eq!(set.insert(key, &props, sizing), !model.contains_key(&key));
                    model.entry(key).or_insert(props);
                }
                _ => assert_eq!(set.remove(key, sizing), model.remove(&key).is_some()),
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
            assert_eq!(set.get(key).map(|row| row.props(0)), Some(props));
            assert!(set.remove(key, sizing));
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
    (0..1000).for_each(|id| assert!(set.insert((id, 0), NO_FIELDS, sizing)));
    assert!(matches!(set.0, Form::List(_, _)));
    (0..1000)
        .filter(|id| id % 200 != 0)
        .for_each(|id| assert!(set.remove((id, 0), sizing)));
    assert!(matches!(&set.0, Form::Block(block) if block.len() == 5));
    [0, 200, 400]
        .into_iter()
        .for_each(|id| assert!(set.remove((id, 0), sizing)));
    assert!(matches!(
        set.0,
        Form::Inline {
            len: 2,
            ids: [600, 800, _]
        }
    ));
}

#[test]
fn searches_in_step_agree_with_single_ones_and_stale_spots_do_no_harm() {
    let (mut proven, mut added) = (0, 0);
    for seed in 0..16 {
        println!("seed {seed}");
        let rng = &mut fastrand::Rng::with_seed(seed);
        let sizing = Sizing::new([4, 9, 32, 256][seed as usize / 2 % 4], 1.25);
        let mut sets: [(Set, BTreeMap<RowKey, Props>); 3] = Default::default();
        for _ in 0..60 {
            let rows: Vec<_> = (0..rng.usize(..=SEEK_GROUP))
                .map(|_| {
                    (
                        rng.usize(..9).saturating_sub(6),
                        random_row(rng, seed % 2 == 0),
                    )
                })
                .collect();
            let probes: Vec<_> = rows.iter().map(|(of, row)| (&sets[*of].0, row.0)).collect();
            let (absent, targets) = (absent_rows(&probes), targets(&probes));
            for ((of, (key, _)), absent) in rows.iter().zip(absent) {
                assert!(!(absent && sets[*of].1.contains_key(key)));
                proven += usize::from(absent);
            }
            // Each write makes the spots of the later ones staler.
            for ((of, (key, props)), target) in rows.into_iter().zip(targets) {
                let (set, model) = &mut sets[of];
                let found = set.get_near(key, target.spot).map(|row| row.props(0));
                assert_eq!(found.as_ref(), model.get(&key));
                let is_bare = found.is_none() && key.1 == 0 && props.is_empty();
                if is_bare && set.try_add(key.0, target.spot) {
                    added += 1;
                } else {
                    assert_eq!(
                        set.insert_near(key, target.spot, &props, sizing),
                        found.is_none()
                    );
                }
                model.entry(key).or_insert(props);
                let last = model.range((key.0, 0)..=(key.0, u64::MAX)).next_back();
                assert_eq!(
                    set.last_rank((key.0, u64::MAX), target.spot),
                    last.map(|(key, _)| key.1)
                );
                assert_eq!(set.len(), model.len());
            }
        }
        for (set, model) in sets {
            assert_eq!(contents(&set), Vec::from_iter(model));
        }
    }
    assert!(proven > 1000 && added > 1000, "{proven} {added}");
}

#[test]
fn the_vector_insert_agrees_with_a_scalar_one_at_every_place() {
    let sizing = Sizing::new(256, 4.0);
    // The high ids tell a signed comparison from an unsigned one.
    for base in [0, i32::MAX as u32 - 40, u32::MAX - 200] {
        for (len, place) in (5..48).flat_map(|len| (0..=len).map(move |place| (len, place))) {
            let mut expected: Vec<u32> = (0..len).map(|row| base + 2 * row + 1).collect();
            let mut set = Set(Form::Block(super::block::Block::of_ids(
                &expected,
                sizing.max_rows(),
            )));
            assert!(set.try_add(base + 2 * place, Spot::UNKNOWN));
            expected.insert(place as usize, base + 2 * place);
            assert_eq!(set.run((0, 0)).ids(), expected);
        }
    }
}

#[test]
fn a_block_is_split_before_an_update_widens_it() {
    let (sizing, mut set) = (Sizing::new(256, 1.5), Set::default());
    (0..256).for_each(|id| assert!(set.insert((id, 0), NO_FIELDS, sizing)));
    for id in 0..256 {
        let own_property = [PropertyChange {
            id: PropertyId(id as u16),
            before: None,
            after: Some(1.into()),
        }];
        assert!(set.update((id, 0), Spot::UNKNOWN, &own_property, sizing));
    }
    set.for_each_row(|rows, row| {
        assert!(rows.len() <= 16, "{} rows each have a column", rows.len());
        assert_eq!(
            rows.props(row),
            [(PropertyId(rows.ids()[row] as u16), 1.into())]
        );
    });
    assert_eq!(set.len(), 256);
}
