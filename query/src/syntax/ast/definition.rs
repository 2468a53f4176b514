//! The tree of the statements on indexes and constraints.

use hubline_model::{Definition, Name};

use super::{Ast, Identifier, Projection};

#[derive(Debug)]
pub(crate) enum DefinitionCommand {
    Create {
        definition: Definition,
        if_not_exists: bool,
    },
    Drop {
        name: Name,
        is_constraint: bool,
        if_exists: bool,
    },
    /// An older form, which says what to drop rather than naming it. It need not exist.
    DropDescribed(Definition),
    /// Creates or drops an index on labels or types, which every graph has built in.
    BuiltIn,
}

/// `SHOW ...`, which lists the rows of a procedure.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Show {
    pub procedure: Identifier,
    /// How many of the first outputs are shown unless there is a YIELD.
    pub brief_columns: usize,
    /// What the words after SHOW demand of the outputs.
    pub selection: Option<Ast>,
    /// Its items are those of YIELD.
    pub projection: Projection,
}
