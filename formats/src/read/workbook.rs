//! Excel workbooks. Each visible sheet becomes CSV text with the same row numbers, and is then read
//! like any other table. Cells are streamed, so an empty stretch of a sheet takes no memory.

use std::{
    io::{BufReader, Seek, Write},
    panic::{AssertUnwindSafe, catch_unwind},
};

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx, XlsxError};
use quick_xml::events::Event;

use super::{
    MAX_COLUMNS, ReadOptions,
    archive::{self, Archive, Scratch},
    error::{Fault, shown},
    input::{Seekable, Sheet, Source},
};

type Workbook = Xlsx<Box<dyn Seekable>>;

impl From<XlsxError> for Fault {
    fn from(error: XlsxError) -> Self {
        Self::file(format!(
            "the workbook is damaged or cannot be read: {}",
            shown(&error.to_string())
        ))
    }
}

pub(super) fn is_workbook(archive: &Archive) -> bool {
    archive.index_for_name("xl/workbook.xml").is_some()
}

pub(super) fn sheets(
    source: &Source,
    mut archive: Archive,
    scratch: &mut Scratch,
    options: &ReadOptions,
) -> Result<Vec<Source>, Fault> {
    scratch.admit(&mut archive)?;
    for at in 0..archive.len() {
        // The library believes what a workbook claims, so the claims are checked first.
        archive::copy(&mut archive, at, &mut std::io::sink())?;
        check_string_count(&mut archive, at)?;
    }
    let mut content = archive.into_inner();
    content.rewind()?;
    let convert = || {
        let mut workbook = Workbook::new(content)?;
        let mut sheets = Vec::new();
        for name in chosen(&workbook, options)? {
            let Some(extent) = Extent::of(&mut workbook, &name)? else {
                continue;
            };
            let origin =
                scratch.keep(|scratch, out| extent.write(&mut workbook, &name, scratch, out))?;
            let mut sheet = source.part(format!("{}.csv", name.replace('/', "_")).as_ref(), origin);
            let time_columns = extent
                .time_columns
                .iter()
                .map(|it| (it - extent.first_column) as usize);
            sheet.sheet = Some(Sheet {
                name,
                time_columns: time_columns.collect(),
            });
            sheets.push(sheet);
        }
        Ok(sheets)
    };
    catch_unwind(AssertUnwindSafe(convert))
        .unwrap_or_else(|_| Err(Fault::file("the workbook is damaged")))
}

/// Refuses a table of strings that claims more of them than it has room for.
fn check_string_count(archive: &mut Archive, at: usize) -> Result<(), Fault> {
    let file = archive.by_index(at)?;
    if !file
        .name()
        .to_ascii_lowercase()
        .ends_with("sharedstrings.xml")
    {
        return Ok(());
    }
    let size = file.size();
    let (mut xml, mut buffer) = (
        quick_xml::Reader::from_reader(BufReader::new(file)),
        Vec::new(),
    );
    let is_sound = loop {
        match xml.read_event_into(&mut buffer) {
            Ok(Event::Start(root) | Event::Empty(root)) => {
                let unique = root.try_get_attribute("uniqueCount").ok().flatten();
                let unique = unique.and_then(|it| it.value.parse::<u64>().ok());
                break root.local_name().as_ref() == "sst"
                    && unique.is_none_or(|count| count <= size / 4);
            }
            Ok(Event::Eof) | Err(_) => break false,
            Ok(_) => buffer.clear(),
        }
    };
    match is_sound {
        true => Ok(()),
        false => Err(Fault::file("the workbook's table of strings is damaged")),
    }
}

fn chosen(workbook: &Workbook, options: &ReadOptions) -> Result<Vec<String>, Fault> {
    let sheets = || {
        workbook
            .sheets_metadata()
            .iter()
            .filter(|it| it.typ == SheetType::WorkSheet)
    };
    if options.sheets.is_empty() {
        let visible = sheets().filter(|sheet| sheet.visible == SheetVisible::Visible);
        return Ok(visible.map(|sheet| sheet.name.clone()).collect());
    }
    let find = |wanted: &String| {
        let found = sheets().find(|sheet| sheet.name.to_lowercase() == wanted.to_lowercase());
        found.map(|sheet| sheet.name.clone()).ok_or_else(|| {
            let names: Vec<String> = sheets().take(20).map(|sheet| shown(&sheet.name)).collect();
            Fault::file(format!(
                "--sheet {}: the sheets are {}",
                shown(wanted),
                names.join(", ")
            ))
        })
    };
    options.sheets.iter().map(find).collect()
}

/// The columns of a sheet that have a value.
struct Extent {
    first_column: u32,
    last_column: u32,
    time_columns: Vec<u32>,
}

impl Extent {
    fn of(workbook: &mut Workbook, sheet: &str) -> Result<Option<Self>, Fault> {
        let (mut cells, mut found) = (workbook.worksheet_cells_reader(sheet)?, None);
        while let Some(cell) = cells.next_cell()? {
            let (row, column) = cell.get_position();
            if *cell.get_value() == DataRef::Empty {
                continue;
            }
            let extent = found.get_or_insert(Self {
                first_column: column,
                last_column: column,
                time_columns: Vec::new(),
            });
            extent.first_column = extent.first_column.min(column);
            extent.last_column = extent.last_column.max(column);
            if (extent.last_column - extent.first_column) as usize >= MAX_COLUMNS {
                let cause = format!(
                    "the sheet {} has more columns than the limit of {MAX_COLUMNS}",
                    shown(sheet)
                );
                return Err(Fault::at(u64::from(row) + 1, cause));
            }
            let is_time = matches!(
                cell.get_value(),
                DataRef::DateTime(_) | DataRef::DateTimeIso(_) | DataRef::DurationIso(_)
            );
            if is_time && !extent.time_columns.contains(&column) {
                extent.time_columns.push(column);
            }
        }
        Ok(found)
    }

    fn write(
        &self,
        workbook: &mut Workbook,
        sheet: &str,
        scratch: &mut Scratch,
        out: &mut dyn Write,
    ) -> Result<(), Fault> {
        let mut cells = workbook.worksheet_cells_reader(sheet)?;
        let mut put = |text: &str, times: u32| {
            scratch.spend(text.len() as u64 * u64::from(times))?;
            (0..times)
                .try_for_each(|_| out.write_all(text.as_bytes()))
                .map_err(Fault::from)
        };
        let mut last: Option<(u32, u32)> = None;
        while let Some(cell) = cells.next_cell()? {
            let (Some(text), (row, column)) = (text_of(cell.get_value()), cell.get_position())
            else {
                continue;
            };
            let (last_row, mut last_column) = last.unwrap_or((0, self.first_column));
            if last.is_some_and(|last| last >= (row, column)) {
                return Err(Fault::at(
                    u64::from(row) + 1,
                    "the cells of the sheet are out of order",
                ));
            } else if row > last_row {
                put(",", self.last_column - last_column)?;
                put("\n", row - last_row)?;
                last_column = self.first_column;
            }
            put(",", column - last_column)?;
            put(&text, 1)?;
            last = Some((row, column));
        }
        put(
            ",",
            self.last_column - last.map_or(self.last_column, |(_, column)| column),
        )
    }
}

/// A cell as a field of CSV.
fn text_of(cell: &DataRef<'_>) -> Option<String> {
    let quoted = |text: &str| format!("\"{}\"", text.trim().replace('"', "\"\""));
    Some(match cell {
        DataRef::Empty => return None,
        DataRef::Int(number) => number.to_string(),
        // Excel keeps 15 digits, so a longer number is shown as the rounded one that it is.
        DataRef::Float(number) if number.abs() >= 1e15 => format!("{number:e}").replace('e', "E+"),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::DateTime(time) => time_text(time),
        DataRef::SharedString(text) => quoted(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            quoted(text)
        }
        DataRef::Error(error) => quoted(&error.to_string()),
    })
}

fn time_text(time: &ExcelDateTime) -> String {
    if time.is_duration() {
        return format!("PT{:.3}S", time.as_f64() * 86_400.0);
    }
    let (year, month, day, hour, minute, second, millisecond) = time.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    let clock = format!("{hour:02}:{minute:02}:{second:02}.{millisecond:03}");
    match time.as_f64() {
        0.0..1.0 => clock,
        days if days.fract() == 0.0 => date,
        _ => format!("{date}T{clock}"),
    }
}
