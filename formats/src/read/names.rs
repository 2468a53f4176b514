//! What the words in the name of a column or a file mean.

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
    words
}

/// Whether a word is among those of a list, which blanks separate.
pub(super) fn is_among(word: &str, list: &str) -> bool {
    list.split_ascii_whitespace().any(|known| known == word)
}

fn has_any(name: &str, list: &str) -> bool {
    words(name).iter().any(|word| is_among(word, list))
}

/// Whether a name says that its column tells when something happened.
pub(super) fn is_time(name: &str) -> bool {
    const WORDS: &str = "date time datetime timestamp ts day month year when since until at on born \
        birthday birthdate dob created updated modified joined opened closed due expires datum";
    has_any(name, WORDS)
}
