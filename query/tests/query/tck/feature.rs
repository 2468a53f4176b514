//! Reads the part of Gherkin that the TCK is written in.

pub type Table = Vec<Vec<String>>;

#[derive(Clone, Default)]
pub struct Sentence {
    /// Without its `Given`, `When`, `Then` or `And`.
    pub text: String,
    pub block: String,
    pub table: Table,
}

#[derive(Clone, Default)]
pub struct Case {
    /// Such as `Match1 [3]`, or `Match1 [7] #2` for the second example of an outline.
    pub name: String,
    pub sentences: Vec<Sentence>,
}

/// The cases of one file, with each example of an outline as one.
pub fn cases(file: &str, text: &str) -> Vec<Case> {
    let mut written: Vec<Case> = Vec::new();
    let mut background = Vec::new();
    let mut lines = text.lines().map(str::trim);
    while let Some(line) = lines.next() {
        let sentences = written
            .last_mut()
            .map_or(&mut background, |case| &mut case.sentences);
        let (keyword, rest) = line.split_once(' ').unwrap_or((line, ""));
        match keyword {
            "Scenario:" | "Scenario" => {
                let number = rest.split(' ').find(|word| word.starts_with('[')).unwrap();
                written.push(Case {
                    name: format!("{file} {number}"),
                    sentences: background.clone(),
                });
            }
            "Given" | "When" | "Then" | "And" | "Examples:" => {
                let text = rest.trim_end_matches('#').to_owned();
                sentences.push(Sentence {
                    text,
                    ..Sentence::default()
                });
            }
            "\"\"\"" => {
                let block: Vec<&str> = lines
                    .by_ref()
                    .take_while(|line| *line != "\"\"\"")
                    .collect();
                sentences.last_mut().unwrap().block = block.join("\n");
            }
            _ if line.starts_with('|') => sentences.last_mut().unwrap().table.push(cells(line)),
            _ => {}
        }
    }
    written.into_iter().flat_map(examples_of).collect()
}

fn cells(line: &str) -> Vec<String> {
    let (mut cells, mut cell) = (Vec::new(), String::new());
    let mut chars = line[1..].chars();
    while let Some(c) = chars.next() {
        match c {
            '|' => cells.push(std::mem::take(&mut cell).trim().to_owned()),
            '\\' => match chars.next().unwrap() {
                'n' => cell.push('\n'),
                escaped @ ('|' | '\\') => cell.push(escaped),
                other => cell.extend([c, other]),
            },
            _ => cell.push(c),
        }
    }
    cells
}

/// The table of examples was read as a last sentence without text.
fn examples_of(mut outline: Case) -> Vec<Case> {
    let Some(examples) = outline.sentences.pop_if(|last| last.text.is_empty()) else {
        return vec![outline];
    };
    let (names, rows) = examples.table.split_first().unwrap();
    let case_of = |(row, number): (&Vec<String>, usize)| {
        let mut case = outline.clone();
        case.name = format!("{} #{number}", outline.name);
        for Sentence { text, block, table } in &mut case.sentences {
            for part in [text, block].into_iter().chain(table.iter_mut().flatten()) {
                for (name, value) in names.iter().zip(row) {
                    *part = part.replace(&format!("<{name}>"), value);
                }
            }
        }
        case
    };
    rows.iter().zip(1..).map(case_of).collect()
}
