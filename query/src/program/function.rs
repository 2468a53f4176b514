//! A scalar function. One signature serves the checker and the type check at run time.

use crate::{
    error::Result,
    value::{Types, Val},
    view::Cx,
};

type Body = fn(&[Val], &mut Cx<'_>) -> Result<Val>;

#[derive(Debug)]
pub(crate) struct Function {
    pub name: &'static str,
    pub parameters: &'static [Types],
    /// How many of the last parameters may be left out.
    pub optional: usize,
    pub returns: Types,
    body: Body,
}

impl Function {
    /// A null argument gives null.
    #[inline]
    pub fn call(&self, args: &[Val], cx: &mut Cx<'_>) -> Result<Val> {
        let mut null = false;
        for (arg, types) in args.iter().zip(self.parameters) {
            if !Types::of(arg).may_be(*types) {
                return Err(arg.mismatch(&self.title(), *types));
            }
            null |= arg.is_null();
        }
        if null {
            Ok(Val::Null)
        } else {
            (self.body)(args, cx)
        }
    }

    /// What a message calls it.
    pub fn title(&self) -> String {
        let internal = self.name.contains(' ');
        format!("{}{}", self.name, if internal { "" } else { "()" })
    }

    pub const fn with_optional(self) -> Self {
        Self {
            optional: 1,
            ..self
        }
    }
}

pub(crate) const fn function(
    name: &'static str,
    parameters: &'static [Types],
    returns: Types,
    body: Body,
) -> Function {
    Function {
        name,
        parameters,
        optional: 0,
        returns,
        body,
    }
}
