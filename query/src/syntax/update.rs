//! The grammar of the clauses that write.

use super::{
    ast::{Assignment, Ast, Change, Clause, Form, Match, Operator, SetItem, Update},
    parser::Parser,
};
use crate::error::{Error, Result};

const KEYWORDS: [&str; 8] = [
    "CREATE", "MERGE", "SET", "REMOVE", "DELETE", "DETACH", "NODETACH", "FOREACH",
];

impl Parser<'_> {
    fn update_keyword(&self) -> Option<&'static str> {
        KEYWORDS.into_iter().find(|keyword| self.is(0, keyword))
    }

    pub fn update(&mut self) -> Result<Box<Update>> {
        let Some(keyword) = self.update_keyword() else {
            return Err(self.expected("a clause such as MATCH, WITH, CREATE or RETURN"));
        };
        if keyword == "CREATE" && self.is_name(1) && !self.is(2, "=") {
            return Err(self.unsupported("CREATE of anything but a pattern, or of an index or a constraint within another statement,"));
        }
        let shown = if keyword == "DETACH" {
            "DETACH DELETE"
        } else {
            keyword
        };
        self.first_write.get_or_insert((self.offset(), shown));
        self.unbatched_write.get_or_insert((self.offset(), shown));
        self.can_add |= matches!(keyword, "CREATE" | "MERGE" | "SET");
        self.advance();
        let update = match keyword {
            "CREATE" => self.separated(Self::named_path).map(Update::Create),
            "MERGE" => self.merge(),
            "SET" => self.separated(Self::set_item).map(Update::Set),
            "REMOVE" => self.separated(Self::remove_item).map(Update::Set),
            "FOREACH" => self.foreach(),
            _ => self.delete(keyword),
        };
        update.map(Box::new)
    }

    fn delete(&mut self, keyword: &str) -> Result<Update> {
        if keyword != "DELETE" {
            self.expect("DELETE")?;
        }
        Ok(Update::Delete {
            targets: self.separated(Self::expression)?,
            detach: keyword == "DETACH",
        })
    }

    fn merge(&mut self) -> Result<Update> {
        let pattern = Match {
            paths: vec![self.named_path()?],
            condition: None,
        };
        let (mut on_create, mut on_match) = (Vec::new(), Vec::new());
        while self.eat("ON") {
            let items = if self.eat("CREATE") {
                &mut on_create
            } else if self.eat("MATCH") {
                &mut on_match
            } else {
                return Err(self.expected("CREATE or MATCH"));
            };
            self.expect("SET")?;
            items.extend(self.separated(Self::set_item)?);
        }
        Ok(Update::Merge {
            pattern,
            on_create,
            on_match,
        })
    }

    fn foreach(&mut self) -> Result<Update> {
        self.expect("(")?;
        let variable = self.variable()?;
        self.expect("IN")?;
        let list = self.until_bar(Self::expression)?;
        self.expect("|")?;
        // It runs as one subquery within another, so it is as high as two.
        let ((clauses, _), _) = self.enclosed(|parser| parser.enclosed(Self::foreach_clauses))?;
        Ok(Update::Foreach {
            variable,
            list,
            clauses,
        })
    }

    fn foreach_clauses(&mut self) -> Result<Vec<Clause>> {
        let mut clauses = Vec::new();
        while clauses.is_empty() || !self.eat(")") {
            if self.update_keyword().is_none() {
                return Err(self.expected("a clause that writes"));
            }
            clauses.push(self.clause()?);
        }
        Ok(clauses)
    }

    fn set_item(&mut self) -> Result<SetItem> {
        let written = self.nested(Self::postfixed)?;
        if matches!(written.form, Form::HasLabels(_)) {
            return label_item(written, true);
        }
        let is_whole = matches!(written.form, Form::Variable(_));
        let replace = !(is_whole && self.eat("+"));
        self.expect("=")?;
        let value = self.expression()?;
        if is_whole {
            return Ok(Assignment {
                target: written,
                change: Change::Properties {
                    map: value,
                    replace,
                },
            });
        }
        property_item(written, value)
    }

    fn remove_item(&mut self) -> Result<SetItem> {
        let written = self.nested(Self::postfixed)?;
        match written.form {
            Form::HasLabels(_) => label_item(written, false),
            _ => property_item(written, self.implied(Form::Null)?),
        }
    }
}

fn label_item(mut written: Ast, present: bool) -> Result<SetItem> {
    let labels = match &written.form {
        Form::HasLabels(labels) => labels.required(),
        _ => None,
    };
    let refusal = || {
        Error::syntax(
            written.span.start,
            "only plain labels can be set or removed",
        )
    };
    let (labels, computed) = labels.ok_or_else(refusal)?;
    let computed = computed.into_iter().cloned().collect();
    Ok(Assignment {
        target: written.args.swap_remove(0),
        change: Change::Labels {
            labels,
            computed,
            present,
        },
    })
}

fn property_item(mut written: Ast, value: Ast) -> Result<SetItem> {
    let name = match written.form {
        Form::Property(name) => Ast::leaf(Form::String(name), written.span),
        Form::Operator(Operator::Index) => written.args.swap_remove(1),
        _ => {
            let message = "expected a property such as `a.name`, or labels such as `a:Person`";
            return Err(Error::syntax(written.span.start, message));
        }
    };
    Ok(Assignment {
        target: written.args.swap_remove(0),
        change: Change::Property { name, value },
    })
}
