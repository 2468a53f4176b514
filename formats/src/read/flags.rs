//! Sets the options of a read by the names of the flags of `hubline load`.

use super::ReadOptions;
use crate::UnknownName;

fn switch(value: &str) -> Result<bool, UnknownName> {
    match value {
        "" | "true" => Ok(true),
        "false" => Ok(false),
        _ => Err(UnknownName::new(value, "true or false")),
    }
}

impl ReadOptions {
    /// Does what the flag of this name does, such as `set("source-column", "payer")`. The value of a
    /// switch is empty, `true` or `false`. A flag that may be repeated adds to what was set before.
    pub fn set(&mut self, flag: &str, value: &str) -> Result<(), UnknownName> {
        match flag {
            "format" => self.format = Some(value.parse()?),
            "directed" => self.directed = Some(switch(value)?),
            "undirected" => self.directed = Some(!switch(value)?),
            "encoding" => self.encoding = Some(value.parse()?),
            "separator" | "delimiter" => self.separator = Some(value.parse()?),
            "decimal" => self.decimal = Some(value.parse()?),
            "header" => self.header = Some(switch(value)?),
            "no-header" => self.header = Some(!switch(value)?),
            "skip-lines" => {
                self.skip_lines =
                    (value.parse()).map_err(|_| UnknownName::new(value, "a number"))?;
            }
            "no-comments" => self.no_comments = switch(value)?,
            "no-quotes" => self.no_quotes = switch(value)?,
            "null" => self.nulls.push(value.into()),
            "source-column" => self.source_column = Some(value.parse()?),
            "target-column" => self.target_column = Some(value.parse()?),
            "type-column" => self.type_column = Some(value.parse()?),
            "id-column" => self.id_column = Some(value.parse()?),
            "label-column" => self.label_column = Some(value.parse()?),
            "column-type" => {
                let parts = value.rsplit_once('=');
                let (column, wanted) =
                    parts.ok_or_else(|| UnknownName::new(value, "COLUMN=TYPE"))?;
                self.column_types.push((column.parse()?, wanted.parse()?));
            }
            "parse-times" => self.parse_times = switch(value)?,
            "date-order" => self.date_order = Some(value.parse()?),
            "label" => self.labels.push(value.into()),
            "type" => self.edge_type = Some(value.into()),
            "id-space" => self.id_spaces.push(value.parse()?),
            "source-space" => self.source_spaces.push(value.parse()?),
            "target-space" => self.target_spaces.push(value.parse()?),
            "one-id-space" => self.one_id_space = switch(value)?,
            "keep-totals" => self.keep_totals = Some(switch(value)?),
            "skip-totals" => self.keep_totals = Some(!switch(value)?),
            "sheet" => self.sheets.push(value.into()),
            "skip-bad-rows" => self.skip_bad_rows = switch(value)?,
            _ => {
                return Err(UnknownName::new(
                    flag,
                    "a flag that `hubline load --help` lists",
                ));
            }
        }
        Ok(())
    }
}
