//! The grammar of CREATE and DROP for indexes and constraints, as Neo4j 3.5 to 5 and Memgraph spell them.
//!
//! ```text
//! CREATE [RANGE | BTREE | TEXT | LOOKUP] INDEX [name] [IF NOT EXISTS] FOR pattern ON (v.a, v.b) [OPTIONS map]
//! CREATE CONSTRAINT [name] [IF NOT EXISTS] FOR pattern REQUIRE (v.a, v.b) IS UNIQUE | KEY | NOT NULL [OPTIONS map]
//! DROP INDEX | CONSTRAINT name [IF EXISTS]
//!
//! CREATE | DROP [EDGE] INDEX ON :Label[(a, b)]
//! CREATE | DROP CONSTRAINT ON pattern ASSERT v.a, v.b IS UNIQUE | EXISTS (v.a)
//! ```

use hubline_model::{Definition, DefinitionKind, Name, Subject};

use super::{ast::DefinitionCommand, parser::Parser};
use crate::error::{Error, Result, quote};

const INDEX_TYPES: [&str; 8] = [
    "RANGE", "BTREE", "TEXT", "LOOKUP", "EDGE", "POINT", "FULLTEXT", "VECTOR",
];

/// `(v:Label)` or `()-[v:TYPE]-()`.
struct Owner {
    subject: Subject,
    variable: Name,
    /// A look-up index has none.
    label: Option<Name>,
}

impl Parser<'_> {
    /// The statement, if it is one on an index or a constraint.
    pub fn definition_command(&mut self) -> Result<Option<DefinitionCommand>> {
        let is_constraint = self.is(1, "CONSTRAINT");
        let has_type = INDEX_TYPES.iter().any(|word| self.is(1, word)) && self.is(2, "INDEX");
        let (creates, start) = (self.is(0, "CREATE"), self.offset());
        let is_definition = is_constraint || has_type || self.is(1, "INDEX");
        // `CREATE index = (a)` names a path.
        if !(creates || self.is(0, "DROP")) || !is_definition || self.is(2, "=") {
            return Ok(None);
        }
        let keyword = match (creates, is_constraint) {
            (true, true) => "CREATE CONSTRAINT",
            (true, false) => "CREATE INDEX",
            (false, true) => "DROP CONSTRAINT",
            (false, false) => "DROP INDEX",
        };
        (self.first_write, self.can_add) = (Some((start, keyword)), creates);
        self.advance();
        let index_type = self.eat_any(&INDEX_TYPES);
        if let Some(word @ ("POINT" | "FULLTEXT" | "VECTOR")) = index_type {
            return Err(Error::unsupported(start, format!("a {word} index")));
        }
        self.advance();
        let command = match creates {
            true => self.create_definition(is_constraint, index_type)?,
            false => self.drop_definition(is_constraint, index_type)?,
        };
        Ok(Some(command))
    }

    fn is_at_target(&self) -> bool {
        (self.is(0, "FOR") || self.is(0, "ON")) && (self.is(1, "(") || self.is(1, ":"))
    }

    fn create_definition(
        &mut self,
        is_constraint: bool,
        index_type: Option<&str>,
    ) -> Result<DefinitionCommand> {
        let has_name = !(self.is_at_target() || self.is(0, "IF") && self.is(1, "NOT"));
        let name = has_name.then(|| self.name("a name, or FOR")).transpose()?;
        let mut if_not_exists = self.eat_all(&["IF", "NOT", "EXISTS"]);
        // The older forms have no IF NOT EXISTS, and applications send them at every start.
        if_not_exists |= self.is(0, "ON") && name.is_none();
        let definition = self.described(is_constraint, index_type)?;
        if self.eat("OPTIONS") {
            self.expression()?;
        }
        Ok(match definition {
            Some(definition) => DefinitionCommand::Create {
                definition: definition.named(name.unwrap_or_default()),
                if_not_exists,
            },
            None => DefinitionCommand::BuiltIn,
        })
    }

    fn drop_definition(
        &mut self,
        is_constraint: bool,
        index_type: Option<&str>,
    ) -> Result<DefinitionCommand> {
        if self.is_at_target() {
            let definition = self.described(is_constraint, index_type)?;
            return Ok(
                definition.map_or(DefinitionCommand::BuiltIn, DefinitionCommand::DropDescribed)
            );
        }
        Ok(DefinitionCommand::Drop {
            name: self.name("a name")?,
            is_constraint,
            if_exists: self.eat_all(&["IF", "EXISTS"]),
        })
    }

    /// From FOR or ON on. `None` stands for an index on labels or types.
    fn described(
        &mut self,
        is_constraint: bool,
        index_type: Option<&str>,
    ) -> Result<Option<Definition>> {
        if !is_constraint && self.eat_all(&["ON", ":"]) {
            return self.index_on_label(index_type);
        }
        if !self.eat("ON") {
            self.expect("FOR")?;
        }
        let (at, owner) = (self.offset(), self.owner()?);
        if index_type == Some("LOOKUP") {
            self.expect("ON")?;
            self.eat("EACH");
            return self.expression().map(|_| None);
        }
        let unlabelled = || Error::syntax(at, "the pattern needs a label or an edge type");
        let label = owner.label.clone().ok_or_else(unlabelled)?;
        let (kind, properties) = if is_constraint {
            self.requirement(&owner)?
        } else {
            self.expect("ON")?;
            let kind = match index_type {
                Some("TEXT") => DefinitionKind::TextIndex,
                _ => DefinitionKind::Index,
            };
            (kind, self.properties_of(&owner)?)
        };
        Ok(Some(Definition::new(
            kind,
            owner.subject,
            label,
            properties,
        )))
    }

    fn index_on_label(&mut self, index_type: Option<&str>) -> Result<Option<Definition>> {
        let label = self.name("a label or an edge type")?;
        if !self.eat("(") {
            return Ok(None);
        }
        let properties = self.separated(|parser| parser.name("a property"))?;
        self.expect(")")?;
        let subject = match index_type {
            Some("EDGE") => Subject::Edges,
            _ => Subject::Vertices,
        };
        Ok(Some(Definition::new(
            DefinitionKind::Index,
            subject,
            label,
            properties,
        )))
    }

    fn owner(&mut self) -> Result<Owner> {
        self.expect("(")?;
        if !self.eat(")") {
            return self.named_owner(Subject::Vertices, ")");
        }
        self.eat("<");
        self.expect("-")?;
        self.expect("[")?;
        let owner = self.named_owner(Subject::Edges, "]")?;
        self.expect("-")?;
        self.eat(">");
        self.expect("(")?;
        self.expect(")").map(|()| owner)
    }

    fn named_owner(&mut self, subject: Subject, close: &str) -> Result<Owner> {
        let variable = self.name("a variable")?;
        let label = self.eat(":").then(|| self.name("a label or an edge type"));
        let label = label.transpose()?;
        self.expect(close)?;
        Ok(Owner {
            subject,
            variable,
            label,
        })
    }

    /// `v.a, v.b`, in parentheses or not.
    fn properties_of(&mut self, owner: &Owner) -> Result<Vec<Name>> {
        let is_enclosed = self.eat("(");
        let properties = self.separated(|parser| {
            let variable = parser.identifier("a property such as `n.name`")?;
            if variable.name != owner.variable {
                let message = format!("the variable {} is not defined", quote(&variable.name));
                return Err(Error::invalid(variable.span.start, message));
            }
            parser.expect(".")?;
            parser.name("a property")
        })?;
        if is_enclosed {
            self.expect(")")?;
        }
        Ok(properties)
    }

    fn requirement(&mut self, owner: &Owner) -> Result<(DefinitionKind, Vec<Name>)> {
        if !self.eat("ASSERT") {
            self.expect("REQUIRE")?;
        }
        if self.is(1, "(") && self.eat("EXISTS") {
            return Ok((DefinitionKind::NotNull, self.properties_of(owner)?));
        }
        let properties = self.properties_of(owner)?;
        if self.is(0, ":") || self.is(1, ":") || self.is(1, "TYPED") {
            return Err(self.unsupported("a constraint on the type of a property"));
        }
        self.expect("IS")?;
        self.eat_any(match owner.subject {
            Subject::Vertices => &["NODE"],
            Subject::Edges => &["REL", "RELATIONSHIP"],
        });
        let kind = if self.eat("UNIQUE") {
            DefinitionKind::Unique
        } else if self.eat("KEY") {
            DefinitionKind::Key
        } else if self.eat_all(&["NOT", "NULL"]) {
            DefinitionKind::NotNull
        } else {
            return Err(self.expected("UNIQUE, KEY or NOT NULL"));
        };
        Ok((kind, properties))
    }
}
