//! Degrees: the links that leave each vertex, counted or weighed.

use crate::{
    Control,
    error::Step,
    float_sum::FloatSum,
    parallel::{each, slices},
    view::{Side, View},
};

pub(crate) fn counts(view: &impl View, control: &Control) -> Step<Vec<u64>> {
    by_vertex(view, control, |id| view.degree(id, Side::Out) as u64)
}

pub(crate) fn weighed(view: &impl View, control: &Control) -> Step<Vec<f64>> {
    by_vertex(view, control, |id| {
        let mut sum = FloatSum::default();
        view.scan_weighted(id, Side::Out, |_, of| {
            of.iter().for_each(|&weight| sum.add(weight))
        });
        sum.total()
    })
}

fn by_vertex<T: Clone + Default + Send>(
    view: &impl View,
    control: &Control,
    degree: impl Fn(u32) -> T + Sync,
) -> Step<Vec<T>> {
    control.begin("counting links", view.bound());
    let mut degrees = vec![T::default(); view.bound()];
    each(control, slices(&mut degrees), |(ids, degrees)| {
        control.advance(ids.len());
        ids.zip(degrees).for_each(|(id, slot)| *slot = degree(id));
        Ok(())
    })?;
    Ok(degrees)
}
