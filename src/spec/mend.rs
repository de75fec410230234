//! Slips of typing that have only one reading. These repairs are tried only on text that does not parse as it is.

use toml::de::DeValue;

use super::node::shortened;

/// Undoes what word processors, web pages and old editors do to plain text.
pub(super) fn typography(text: &str) -> String {
    let plain = |c: char| match c {
        '“' | '”' | '„' | '«' | '»' => Some('"'),
        '‘' | '’' | '‚' => Some('\''),
        '−' | '–' | '‑' => Some('-'),
        '\r' => Some('\n'),
        '\u{200b}' | '\u{feff}' | '\u{1a}' => None,
        _ if c.is_whitespace() && !c.is_ascii() => Some(' '),
        _ => Some(c),
    };
    text.replace("\r\n", "\n").chars().filter_map(plain).collect()
}

/// Quotes the values that TOML would take only in quotes, such as `exp`, `2/3` and `0,9`.
pub(super) fn bare_values(text: &str, starts_with_value: bool) -> String {
    let mut mended = String::with_capacity(text.len());
    let mut open_brackets = Vec::new();
    let mut expects_value = starts_with_value;
    let mut rest = text;
    while let Some(next) = rest.chars().next() {
        let in_list = open_brackets.last() == Some(&'[');
        let mut length = next.len_utf8();
        let mut needs_quotes = false;
        match next {
            '#' => length = rest.find('\n').unwrap_or(rest.len()),
            '"' | '\'' => (length, expects_value) = (string_length(rest, next), false),
            '=' => expects_value = true,
            ',' => expects_value = in_list,
            '\n' => expects_value &= in_list,
            '[' | '{' if expects_value => {
                open_brackets.push(next);
                expects_value = next == '[';
            }
            ']' | '}' => {
                open_brackets.pop();
                expects_value = false;
            }
            _ if expects_value && !next.is_whitespace() => {
                length = word_length(rest, in_list);
                let word = &rest[..length];
                needs_quotes = !word.contains(['=', '"', '\'']) && DeValue::parse(word).is_err();
                expects_value = false;
            }
            _ => {}
        }
        let quote = if needs_quotes { "'" } else { "" };
        mended.extend([quote, &rest[..length], quote]);
        rest = &rest[length..];
    }
    mended
}

fn string_length(text: &str, quote: char) -> usize {
    let mut escaped = false;
    let ends = |&(_, c): &(usize, char)| {
        let ends = c == '\n' || (c == quote && !escaped);
        escaped = quote == '"' && c == '\\' && !escaped;
        ends
    };
    text.char_indices().skip(1).find(ends).map_or(text.len(), |(end, _)| end + 1)
}

/// Outside a list, a comma between two digits cannot separate values.
fn word_length(text: &str, in_list: bool) -> usize {
    let bytes = text.as_bytes();
    let is_in_number = |i: usize| bytes[i - 1].is_ascii_digit() && bytes.get(i + 1).is_some_and(u8::is_ascii_digit);
    let ends = |&i: &usize| b"]}#\n".contains(&bytes[i]) || (bytes[i] == b',' && (in_list || !is_in_number(i)));
    text[..(1..bytes.len()).find(ends).unwrap_or(bytes.len())].trim_end().len()
}

/// A note that shows the first line that was mended, if more than line ends changed.
pub(super) fn first_change(typed: &str, mended: &str) -> Option<String> {
    let typed = typed.replace("\r\n", "\n").replace('\r', "\n");
    let (line, (_, read)) = typed.lines().zip(mended.lines()).enumerate().find(|(_, (typed, read))| typed != read)?;
    Some(format!(
        "The file is not valid as typed. Line {} is read as `{}`, and any others like it.",
        line + 1,
        shortened(read.trim())
    ))
}

/// What to do about a line that stays invalid.
pub(super) fn cure(language: &str, message: &str, line: &str) -> &'static str {
    let has_decimal_comma = line
        .as_bytes()
        .windows(3)
        .any(|three| three[1] == b',' && three[0].is_ascii_digit() && three[2].is_ascii_digit());
    if message.contains("duplicate") {
        "give each key once; start each of several classes with [[class]], in double brackets"
    } else if line.starts_with("```") {
        "remove the lines of backticks around the text"
    } else if language == "JSON" && (line.contains("NaN") || line.contains("Infinity")) {
        "write a finite number"
    } else if line.contains('\\') {
        "a backslash in double quotes starts an escape: write a path with / instead"
    } else if line.starts_with("//") || line.starts_with(';') {
        "TOML starts a comment with #, and JSON has none"
    } else if has_decimal_comma && !line.contains('[') {
        "write a decimal point in place of a decimal comma"
    } else if language == "JSON" {
        "put keys, words and fractions in double quotes, and a comma between items but none after the last"
    } else if line.contains(['=', '[', '{']) {
        "close each quote and bracket, and put commas between items, as in size = { dist = \"exp\", mean = 1 }"
    } else {
        "a model file has lines of the form key = value, and # before a comment; `exactq example` lists some"
    }
}
