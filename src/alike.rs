//! Saying once what would be said many times over with other numbers.

use std::collections::HashMap;

/// Up to so many alike messages are each worth reading.
const MOST_ALIKE: usize = 10;

/// What alike messages have in common: all but their numbers, and the plurals that follow those.
fn pattern(message: &str) -> String {
    let mut pattern = String::new();
    let mut follows_number = false;
    for word in message.split_whitespace() {
        let bare = word.trim_matches(|c: char| !c.is_alphanumeric());
        let is_number = bare.contains(|c: char| c.is_ascii_digit()) && bare.parse::<f64>().is_ok();
        if is_number {
            pattern.push('#');
        } else {
            let word = if follows_number { bare.trim_end_matches('s') } else { word };
            pattern.extend(word.chars().filter(|c| !c.is_ascii_digit()));
        }
        pattern.push(' ');
        follows_number = is_number;
    }
    pattern
}

/// The `items` in their order, with each large family of alike ones replaced by what `merge` makes of it. That stands
/// in the place of the family's first. Items are alike if their `words` differ only in numbers.
pub fn merged_by<T: Clone>(items: &[T], words: impl Fn(&T) -> String, merge: impl Fn(&[&T]) -> T) -> Vec<T> {
    let patterns: Vec<String> = items.iter().map(|item| pattern(&words(item))).collect();
    let mut families: HashMap<&str, Vec<&T>> = HashMap::new();
    for (pattern, item) in patterns.iter().zip(items) {
        families.entry(pattern).or_default().push(item);
    }
    let mut merged = Vec::new();
    for (pattern, item) in patterns.iter().zip(items) {
        let family = &families[pattern.as_str()];
        if family.len() <= MOST_ALIKE {
            merged.push(item.clone());
        } else if std::ptr::eq(family[0], item) {
            merged.push(merge(family));
        }
    }
    merged
}

/// The `messages` in their order. Of many alike ones only the first is left, which counts the others and names the
/// last.
pub fn merged(messages: &[String]) -> Vec<String> {
    merged_by(messages, String::clone, summary)
}

/// The first message of a `family`, with the number of the others, and the first word in which the last one differs.
fn summary(family: &[&String]) -> String {
    let first = family[0];
    let last = family[family.len() - 1];
    let mut word_pairs = last.split_whitespace().zip(first.split_whitespace());
    let extent = match word_pairs.find(|(of_last, of_first)| of_last != of_first) {
        Some((word, _)) => format!(", up to {}", word.trim_end_matches([':', ',', ';'])),
        None => String::new(),
    };
    format!("{first} (and {} more like it{extent})", family.len() - 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_alike_messages_become_one_in_the_place_of_the_first() {
        let miss = |index: usize| {
            let plural = if index == 1 { "" } else { "s" };
            format!("load[{index}]: it misses {index} node{plural} at [{:e}, 0.5]", 0.3 - index as f64)
        };
        let mut messages: Vec<String> = (0..500).map(miss).collect();
        messages.insert(7, "support[0] is another".into());
        let first = "load[0]: it misses 0 nodes at [3e-1, 0.5] (and 499 more like it, up to load[499])";
        assert_eq!(merged(&messages), [first, "support[0] is another"]);
        assert_eq!(merged(&merged(&messages)), merged(&messages));
    }

    #[test]
    fn a_few_alike_messages_are_all_kept() {
        let files: Vec<String> = (0..MOST_ALIKE).map(|frame| format!("export/frame-{frame:04}.vtu")).collect();
        assert_eq!(merged(&files), files);
    }
}
