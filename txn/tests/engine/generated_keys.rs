//! Keys for vertices that are created without one.

use hubline_txn::*;

use crate::tiny_blocks;

#[test]
fn the_taken_keys_that_are_passed_over_do_not_count_as_read() {
    // A graph that was loaded from another's export has the keys that it would generate itself.
    let mut exported = tiny_blocks(true).begin();
    let taken = [(); 3].map(|()| exported.generate_key().unwrap());
    let graph = tiny_blocks(true);
    graph.write(&taken.each_ref().map(Op::put_vertex)).unwrap();

    let mut transaction = graph.begin();
    let key = transaction.generate_key().unwrap();
    assert!(!taken.contains(&key));
    transaction.write(&[Op::put_vertex(key)]).unwrap();
    let unrelated = Op::put_vertex(&taken[1]).with("n", 1);
    graph.write(&[unrelated]).unwrap();
    transaction.commit().unwrap();
}
