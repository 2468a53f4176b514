//! A scalar function. One signature serves the checker and the type check at run time.

use crate::{
    error::Result,
    value::{Types, Val},
    view::Cx,
};

type FunctionBody = fn(&[Val], &mut Cx<'_>) -> Result<Val>;

#[derive(Debug)]
pub(crate) struct Function {
    pub name: &'static str,
    pub parameters: &'static [Types],
    /// How many of the last parameters may be left out.
    pub optional: usize,
    pub returns: Types,
    /// Whether two calls with the same arguments can differ.
    pub volatile: bool,
    /// Whether the body sees null arguments, rather than the result being null.
    takes_null: bool,
    body: FunctionBody,
}

impl Function {
    #[inline]
    pub fn call(&self, args: &[Val], cx: &mut Cx<'_>) -> Result<Val> {
        let mut null = false;
        for (arg, types) in args.iter().zip(self.parameters) {
            if !Types::of(arg).may_be(*types) {
                return Err(arg.mismatch(&self.title(), *types));
            }
            null |= arg.is_null();
        }
        if null && !self.takes_null {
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

    pub const fn with_optional(self, optional: usize) -> Self {
        Self { optional, ..self }
    }

    pub const fn volatile(self) -> Self {
        Self {
            volatile: true,
            ..self
        }
    }

    pub const fn taking_null(self) -> Self {
        Self {
            takes_null: true,
            ..self
        }
    }
}

pub(crate) const fn function(
    name: &'static str,
    parameters: &'static [Types],
    returns: Types,
    body: FunctionBody,
) -> Function {
    Function {
        name,
        parameters,
        optional: 0,
        volatile: false,
        takes_null: false,
        returns,
        body,
    }
}
