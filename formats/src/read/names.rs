//! What the words in the name of a column or a file mean. The lists are English, and a name that
//! they lack costs a question to the user, or leaves the decision to the values.

/// Words that say which end of an edge a column is. Any of the first goes with any of the second.
pub(super) const FLOW: (&str, &str) = (
    "source src from origin orig originator originating sender sending payer debtor remitter",
    "target dst to dest destination tgt receiver receiving recipient recv payee bene beneficiary creditor",
);
/// Words that say only that a column identifies something.
const IDS: &str = "id ids key uid uuid guid no nr num number idx index node vertex";
/// What the two ends of an edge often both are.
const PARTIES: &str =
    "account acct acc user person customer client member wallet addr ip entity party";
const PEOPLE: &str = "user person people customer client member employee student author actor player \
    patient reviewer reader visitor shopper developer";
/// What one vertex is to another of its kind.
const ROLES: &str = "friend follower followee followed following manager boss supervisor mentor \
    parent child neighbor neighbour partner contact peer other related reply reference cited citing \
    referrer spouse next previous prev caller callee buyer seller winner loser lender borrower \
    trustor trustee rater ratee voter coauthor head tail subject object left right start end";
const THINGS: &str = "movie film item product book song track album tag page post article business \
    paper game video course question topic category group event job recipe drug disease order \
    restaurant venue repo project genre company ad";
/// What many vertices have in common, so that a pair of such columns describes the ends.
const GROUPINGS: &str = "bank country currency state region branch port type kind label category \
    zip postcode continent status";
const MEASURES: &str = "amount amt price cost value total sum balance fee weight score rating \
    salary revenue volume quantity qty count distance dist length duration age size population \
    lat lon lng latitude longitude stars paid received income budget sales rate percent frequency freq";
const TIMES: &str = "date time datetime timestamp ts day month year when since until at on born step \
    birthday birthdate dob created updated modified joined opened closed due expires datum";
const EVENTS: &str = "transaction tran trans txn tx payment transfer edge row record event order \
    rating review trip message call log";
const DESCRIPTIONS: &str = "name title label fullname firstname lastname username description";
const RELATIONS: &str = "relation relationship predicate rel interaction verb";
/// Words in a file's name that do not say what its rows are.
const GENERIC: &str = "node nodes vertex vertices edge edges edgelist link links relationships rels \
    part sheet data table list export header headers graph";

/// The words of a name in lower case: `nameOrig`, `name_orig` and `Name Orig` give the same.
pub(super) fn words(name: &str) -> Vec<String> {
    let letters: Vec<char> = name.chars().take(200).collect();
    let mut words: Vec<String> = Vec::new();
    for (at, &letter) in letters.iter().enumerate() {
        if !letter.is_alphanumeric() {
            continue;
        }
        let before = at.checked_sub(1).map_or(' ', |at| letters[at]);
        let starts_a_hump = letter.is_uppercase()
            && (before.is_lowercase() || letters.get(at + 1).is_some_and(|it| it.is_lowercase()));
        let continues = before.is_alphanumeric() && before.is_numeric() == letter.is_numeric();
        match words.last_mut().filter(|_| continues && !starts_a_hump) {
            Some(word) => word.extend(letter.to_lowercase()),
            None => words.push(letter.to_lowercase().collect()),
        }
    }
    // `userid` is two words, and `valid` is one.
    if let Some(stem) = words.last().and_then(|last| last.strip_suffix("id"))
        && [PARTIES, PEOPLE, ROLES, THINGS, IDS, FLOW.0, FLOW.1]
            .iter()
            .any(|list| is_among(stem, list))
    {
        let stem = stem.to_owned();
        words.pop();
        words.extend([stem, "id".into()]);
    }
    words
}

/// Whether a word is among those of a list, which blanks separate.
pub(super) fn is_among(word: &str, list: &str) -> bool {
    list.split_ascii_whitespace().any(|known| known == word)
}

fn has_any(name: &str, list: &str) -> bool {
    words(name).iter().any(|word| is_among(word, list))
}

fn ends_with_any(name: &str, list: &str) -> bool {
    words(name).last().is_some_and(|word| is_among(word, list))
}

/// Whether a name says that its column tells when something happened.
pub(super) fn is_time(name: &str) -> bool {
    has_any(name, TIMES) && !is_reference(name) && !ends_with_any(name, MEASURES)
}

/// Whether a name says that its column holds quantities.
pub(super) fn is_measure(name: &str) -> bool {
    has_any(name, MEASURES) && !is_reference(name)
}

/// Whether a name says that its column holds what people call a vertex.
pub(super) fn is_description(name: &str) -> bool {
    ends_with_any(name, DESCRIPTIONS)
}

/// Whether a name says that its column holds the types of edges.
pub(super) fn is_relation(name: &str) -> bool {
    has_any(name, RELATIONS)
}

/// Whether a name is like `user_id`: that of a column with the keys of some kind of vertex.
pub(super) fn is_reference(name: &str) -> bool {
    words(name).len() > 1 && ends_with_any(name, "id key uid uuid guid")
}

/// Whether a name ends like `account_no`, `customer` or `user_id`.
pub(super) fn is_identifier(name: &str) -> bool {
    [IDS, PARTIES].iter().any(|list| ends_with_any(name, list))
}

/// Whether a name is that of something that happens between two vertices.
pub(super) fn is_event(name: &str) -> bool {
    has_any(name, EVENTS)
}

/// Whether these words, which are a name without its direction, say only who or what is meant.
pub(super) fn is_party(words: &[String]) -> bool {
    let is_party = |word: &String| {
        [IDS, PARTIES, "name address"]
            .iter()
            .any(|it| is_among(word, it))
    };
    words.iter().all(is_party)
}

pub(super) fn is_grouping(words: &[String]) -> bool {
    words.iter().any(|word| is_among(word, GROUPINGS))
}

/// Whether a cell consists of words that are usual in a header.
pub(super) fn is_title(cell: &str) -> bool {
    let lists = [
        FLOW.0,
        FLOW.1,
        IDS,
        PARTIES,
        PEOPLE,
        ROLES,
        THINGS,
        GROUPINGS,
        MEASURES,
        TIMES,
        DESCRIPTIONS,
        RELATIONS,
    ];
    let mut words = words(cell);
    words.retain(|word| word.len() > 1);
    let is_known = |word: &String| lists.iter().any(|list| is_among(word, list));
    is_reference(cell) || (!words.is_empty() && words.iter().all(is_known))
}

/// A name without the number or the letter that tells it from its twin: `person` for `person2`.
pub(super) fn without_numbering(name: &str) -> Vec<String> {
    let mut words = words(name);
    let is_numbering = |word: &String| word.len() == 1 || word.starts_with(char::is_numeric);
    if words.len() > 1 {
        words.retain(|word| !is_numbering(word));
    }
    words
}

/// The kind of vertex that a column or a file is named for, as a label: `User` for `from_user_id`.
pub(super) fn kind(name: &str) -> Option<String> {
    let mut words = without_numbering(name);
    let lists = [IDS, FLOW.0, FLOW.1, GENERIC, "name code"];
    words.retain(|word| word.len() > 1 && !lists.iter().any(|list| is_among(word, list)));
    words.retain(|word| !word.starts_with(char::is_numeric));
    let capitalised = |word: &String| {
        let mut letters = word.chars();
        let first = letters.next().into_iter().flat_map(char::to_uppercase);
        first.chain(letters).collect::<String>()
    };
    (!words.is_empty()).then(|| words.iter().map(capitalised).collect())
}

/// Whether two names are one noun, in any letter case and in the singular or the plural.
pub(super) fn same_noun(one: &str, other: &str) -> bool {
    let is_plural_of = |plural: &str, singular: &str| {
        matches!(plural.strip_prefix(singular), Some("" | "s" | "es"))
            || (plural.strip_suffix("ies"))
                .is_some_and(|stem| singular.strip_suffix('y') == Some(stem))
            || matches!(
                (plural, singular),
                ("people", "person") | ("media", "medium")
            )
    };
    let (one, other) = (words(one).concat(), words(other).concat());
    is_plural_of(&one, &other) || is_plural_of(&other, &one)
}

/// What two kinds of vertex are to each other, as far as their names tell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kinship {
    /// `User` and `Friend`.
    Same,
    /// `User` and `Movie`.
    Different,
    Unknown,
}

pub(super) fn is_role(kind: &str) -> bool {
    words(kind).iter().all(|word| is_among(word, ROLES))
}

/// Whether a kind is one of those that the lists know.
pub(super) fn is_known_kind(kind: &str) -> bool {
    is_kind_among(kind, PEOPLE) || is_kind_among(kind, THINGS)
}

fn is_kind_among(kind: &str, list: &str) -> bool {
    let noun = words(kind).pop().unwrap_or_default();
    list.split_ascii_whitespace()
        .any(|known| same_noun(known, &noun))
}

pub(super) fn kinship(one: &str, other: &str) -> Kinship {
    let noun = |kind: &str| words(kind).into_iter().rfind(|word| !is_among(word, ROLES));
    match (noun(one), noun(other)) {
        (Some(one), Some(other)) if !same_noun(&one, &other) => {
            let has_a_thing = is_kind_among(&one, THINGS) || is_kind_among(&other, THINGS);
            match has_a_thing && is_known_kind(&one) && is_known_kind(&other) {
                true => Kinship::Different,
                false => Kinship::Unknown,
            }
        }
        _ => Kinship::Same,
    }
}
