// The public API of hubline_allocator, written by make_api.py. Never edit it to pass.
const _: () = { use hubline_allocator::{in_use as _, NAME as _, release as _}; };
const _: () = { fn f() -> u64 { hubline_allocator::in_use() } };
const _: () = { const _: &str = hubline_allocator::NAME; };
const _: () = { fn f() { hubline_allocator::release() } };
