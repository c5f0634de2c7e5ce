//! The rules for the source that no lint of clippy checks. `docs/architecture.md` gives their reasons.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// The text of each file of the crate, by the path of its module, such as `solver::cg`.
type Sources = BTreeMap<String, String>;
/// For each module or folder, those that it imports from.
type Imports = BTreeMap<String, BTreeSet<String>>;

fn sources() -> Sources {
    let mut sources = Sources::new();
    read_folder(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), "", &mut sources);
    sources
}

fn read_folder(folder: &Path, module: &str, sources: &mut Sources) {
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let own = if name == "mod" { module.to_owned() } else { child(module, name) };
        if path.is_dir() {
            read_folder(&path, &own, sources);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            sources.insert(own, std::fs::read_to_string(&path).unwrap());
        }
    }
}

fn child(module: &str, name: &str) -> String {
    if module.is_empty() { name.to_owned() } else { format!("{module}::{name}") }
}

fn parent(module: &str) -> &str {
    module.rsplit_once("::").map_or("", |(parent, _)| parent)
}

/// The sources without their tests.
fn shipped_sources() -> Sources {
    let mut sources = sources();
    sources.retain(|module, _| !module.split("::").any(|name| name == "tests"));
    for text in sources.values_mut() {
        if let Some(start) = text.find("#[cfg(test)]\nmod tests {") {
            text.truncate(start);
        }
    }
    sources
}

/// Each path in the statements of `text` that begin with `keyword`, with the braces multiplied out.
fn paths_after(keyword: &str, text: &str) -> Vec<String> {
    let mut paths = Vec::new();
    for statement in text.split(&format!("\n{keyword} ")).skip(1) {
        let mut prefixes = Vec::new();
        let mut path = String::new();
        for letter in statement.chars() {
            match letter {
                '{' => prefixes.push(path.clone()),
                ',' | '}' | ';' => {
                    let name = path.split(" as ").next().unwrap();
                    paths.push(name.replace([' ', '\n'], ""));
                    path = prefixes.last().cloned().unwrap_or_default();
                    if letter == '}' {
                        prefixes.pop();
                    }
                }
                _ => path.push(letter),
            }
            if letter == ';' {
                break;
            }
        }
    }
    paths.retain(|path| !path.ends_with("::"));
    paths
}

/// The module that defines what `path` names in `module`, unless another crate does.
fn home_of(sources: &Sources, module: &str, path: &str) -> Option<String> {
    let mut home = module.to_owned();
    for (index, name) in path.split("::").enumerate() {
        match name {
            "crate" => home.clear(),
            "super" => home = parent(&home).to_owned(),
            "self" => {}
            _ if sources.contains_key(&child(&home, name)) => home = child(&home, name),
            _ if index == 0 => return None,
            _ => {
                let exports = paths_after("pub use", sources.get(&home)?);
                return match exports.iter().find(|export| export.ends_with(&format!("::{name}"))) {
                    Some(export) => home_of(sources, &home, export),
                    None => Some(home),
                };
            }
        }
    }
    Some(home)
}

fn imports() -> Imports {
    let sources = shipped_sources();
    let mut imports = Imports::new();
    for (module, text) in &sources {
        let homes = paths_after("use", text).into_iter().filter_map(|path| home_of(&sources, module, &path));
        imports.insert(module.clone(), homes.filter(|home| home != module).collect());
    }
    imports
}

/// The modules that import from themselves by way of others.
fn in_circles(imports: &Imports) -> Vec<&String> {
    let reaches_itself = |start: &&String| {
        let mut seen = BTreeSet::new();
        let mut waiting = Vec::from_iter(&imports[*start]);
        while let Some(module) = waiting.pop() {
            if seen.insert(module) {
                waiting.extend(imports.get(module).into_iter().flatten());
            }
        }
        seen.contains(start)
    };
    imports.keys().filter(reaches_itself).collect()
}

/// Fails with each line of the crate that `is_bad`.
fn assert_no_line(is_bad: impl Fn(&str) -> bool) {
    let mut found = Vec::new();
    for (module, text) in sources() {
        for (number, line) in (1..).zip(text.lines()) {
            if is_bad(line.trim()) {
                found.push(format!("{module}:{number}: {}", line.trim()));
            }
        }
    }
    assert!(found.is_empty(), "\n{}", found.join("\n"));
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let imports = imports();
    assert!(imports["solver::cg"].contains("solver::vector"));
    assert!(imports["analysis::checkpoint"].contains("beam::state"));
    assert_eq!(in_circles(&imports), Vec::<&String>::new());
}

#[test]
fn no_folders_import_each_other_in_a_circle() {
    let folder = |module: &str| module.split("::").next().unwrap().to_owned();
    let mut of_folders = Imports::new();
    for (module, homes) in imports() {
        let others = homes.iter().map(|home| folder(home)).filter(|other| *other != folder(&module));
        of_folders.entry(folder(&module)).or_default().extend(others);
    }
    assert_eq!(in_circles(&of_folders), Vec::<&String>::new());
}

#[test]
fn a_shared_type_name_has_one_meaning() {
    let mut homes: BTreeMap<String, Vec<String>> = BTreeMap::new();
    for (module, text) in shipped_sources() {
        for line in text.lines().filter(|line| line.starts_with("pub")) {
            let mut words = line.split([' ', '<', '(', ':', ';']).take(5);
            if words.any(|word| ["struct", "enum", "trait", "type"].contains(&word)) {
                homes.entry(words.next().unwrap().to_owned()).or_default().push(module.clone());
            }
        }
    }
    assert_eq!(homes["Error"], ["error"]);
    homes.retain(|_, modules| modules.len() > 1);
    assert!(homes.is_empty(), "{homes:#?}");
}

#[test]
fn a_let_binds_one_thing() {
    assert_no_line(|line| line.starts_with("let (") && line.contains(") = (") && line.ends_with(");"));
}

#[test]
fn a_filter_looks_at_its_items() {
    assert_no_line(|line| line.contains(".filter(|_|"));
}

#[test]
fn a_doc_comment_does_not_lean_on_the_one_before() {
    assert_no_line(|line| ["/// The same", "/// Those ", "/// That of"].iter().any(|start| line.starts_with(start)));
}
