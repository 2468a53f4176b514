//! What CALL can call: a registry that starts with the procedures on the schema, and that the
//! program around this crate fills with more.

mod builtin;
mod definitions;
mod invocation;
mod survey;
mod tools;
mod writing;

use std::{
    collections::BTreeMap,
    fmt,
    sync::{Arc, LazyLock},
};

use hubline_model::Name;

use crate::{
    error::{Error, Result},
    value::Types,
};

pub use invocation::Invocation;
pub(crate) use invocation::LazyRows;

type ProcedureBody = dyn Fn(&mut Invocation<'_, '_>) -> Result<()> + Send + Sync;

/// The type of an input or an output of a procedure. Null belongs to each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum FieldType {
    Any,
    Boolean,
    Integer,
    /// An integer that is given for it becomes a float.
    Float,
    Number,
    String,
    List,
    Map,
    /// As an output, the vertex or only its key.
    Vertex,
}

impl FieldType {
    /// The name in a signature, and the values that may be given for it.
    pub(crate) fn describe(self) -> (&'static str, Types) {
        match self {
            Self::Any => ("ANY", Types::ANY),
            Self::Boolean => ("BOOLEAN", Types::BOOL),
            Self::Integer => ("INTEGER", Types::INT),
            Self::Float => ("FLOAT", Types::NUMBER),
            Self::Number => ("NUMBER", Types::NUMBER),
            Self::String => ("STRING", Types::STRING),
            Self::List => ("LIST", Types::LIST),
            Self::Map => ("MAP", Types::MAP),
            Self::Vertex => ("NODE", Types::VERTEX),
        }
    }
}

pub(crate) struct Field {
    pub name: Name,
    pub field_type: FieldType,
}

/// Something that CALL can call. One that is added from outside only reads.
///
/// ```
/// use hubline_query::{FieldType, Procedure, Procedures, Query, QueryOptions};
/// use hubline_txn::{Datum, Graph, GraphOptions};
///
/// let twice = Procedure::new("demo.twice", "Gives a value two times", |call| {
///     let value = call.arguments()[0].clone();
///     call.emit(&[value.clone()])?;
///     call.emit(&[value])
/// });
/// let twice = twice.input("value", FieldType::Any).output("copy", FieldType::Any);
/// let mut options = QueryOptions::default();
/// options.procedures = Procedures::default().with(twice);
///
/// let snapshot = Graph::new(GraphOptions::directed())?.snapshot();
/// let query = Query::parse("CALL demo.twice(21) YIELD copy RETURN sum(copy)")?;
/// assert_eq!(query.execute(&snapshot, &options)?.rows, [[Datum::from(42)]]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use]
pub struct Procedure {
    pub(crate) name: Name,
    description: String,
    pub(crate) inputs: Vec<Field>,
    /// How many of the first inputs must be given.
    pub(crate) required: usize,
    pub(crate) outputs: Vec<Field>,
    body: Box<ProcedureBody>,
}

impl Procedure {
    /// A procedure with no inputs and no outputs so far.
    pub fn new(
        name: &str,
        description: &str,
        body: impl Fn(&mut Invocation<'_, '_>) -> Result<(), Error> + Send + Sync + 'static,
    ) -> Self {
        Self {
            name: name.into(),
            description: description.into(),
            inputs: Vec::new(),
            required: 0,
            outputs: Vec::new(),
            body: Box::new(body),
        }
    }

    /// Adds an input that every call must give.
    pub fn input(self, name: &str, field_type: FieldType) -> Self {
        let required = self.inputs.len() + 1;
        Self {
            required,
            ..self.optional_input(name, field_type)
        }
    }

    /// Adds an input that is null unless a call gives it.
    pub fn optional_input(mut self, name: &str, field_type: FieldType) -> Self {
        self.inputs.push(Field {
            name: name.into(),
            field_type,
        });
        self
    }

    /// Adds a column to the rows that the procedure gives.
    pub fn output(mut self, name: &str, field_type: FieldType) -> Self {
        self.outputs.push(Field {
            name: name.into(),
            field_type,
        });
        self
    }

    fn signature(&self) -> String {
        let list = |fields: &[Field], required: usize| {
            let shown = fields.iter().enumerate().map(|(index, field)| {
                let default = if index < required { "" } else { " = null" };
                format!(
                    "{}{default} :: {}",
                    field.name,
                    field.field_type.describe().0
                )
            });
            shown.collect::<Vec<_>>().join(", ")
        };
        format!(
            "{}({}) :: ({})",
            self.name,
            list(&self.inputs, self.required),
            list(&self.outputs, usize::MAX)
        )
    }
}

/// The procedures that a query can call. The default has those on the schema. Clones are cheap.
#[derive(Clone)]
pub struct Procedures(Arc<BTreeMap<String, Arc<Procedure>>>);

impl Procedures {
    /// The same with one more, which replaces any of its name. Letter case does not count in names.
    #[must_use]
    pub fn with(mut self, procedure: Procedure) -> Self {
        Arc::make_mut(&mut self.0).insert(procedure.name.to_lowercase(), Arc::new(procedure));
        self
    }

    /// Their names.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.all().map(|procedure| &*procedure.name)
    }

    pub(crate) fn named(&self, name: &str) -> Option<&Arc<Procedure>> {
        self.0.get(&name.to_lowercase())
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &Procedure> {
        self.0.values().map(|procedure| &**procedure)
    }
}

impl Default for Procedures {
    fn default() -> Self {
        static BUILT_IN: LazyLock<Procedures> = LazyLock::new(|| {
            builtin::all()
                .into_iter()
                .chain(definitions::all())
                .chain(tools::all())
                .chain(writing::all())
                .fold(Procedures(Arc::default()), Procedures::with)
        });
        BUILT_IN.clone()
    }
}

impl fmt::Debug for Procedures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}

// A plan holds its procedures, and a prepared query is unwind-safe. A body that keeps state
// between calls is shared by threads, and so must guard it anyway.
impl std::panic::RefUnwindSafe for Procedure {}
