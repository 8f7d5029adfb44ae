//! The crate's modules form layers: each names only those that are declared before it. So do the files of a fit and of
//! an automatic choice.

use std::fs;
use std::path::{Path, PathBuf};

fn source() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

/// The modules that a file declares, in order.
fn layers(parent: &Path) -> Vec<String> {
    let code = fs::read_to_string(parent).unwrap();
    let declared = |line: &str| {
        let (visibility, name) = line.strip_suffix(';')?.split_once("mod ")?;
        (visibility.is_empty() || visibility.starts_with("pub")).then(|| name.to_owned())
    };
    code.lines().filter_map(declared).collect()
}

fn files_under(path: &Path) -> Vec<PathBuf> {
    if !path.is_dir() {
        return vec![path.with_extension("rs")];
    }
    let entries = fs::read_dir(path).unwrap();
    entries
        .flat_map(|entry| files_under(&entry.unwrap().path()))
        .collect()
}

/// The names that follow `prefix` in a file, outside comments and unit tests.
fn names_after(prefix: &str, file: &Path) -> Vec<String> {
    let code = fs::read_to_string(file).unwrap();
    let (code, _tests) = code.split_once("#[cfg(test)]").unwrap_or((&code, ""));
    let lines = code
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"));
    let mut names = Vec::new();
    for path in lines.flat_map(|line| line.split(prefix).skip(1)) {
        let items = match path.strip_prefix('{') {
            Some(list) => list.split(", ").collect(),
            None => vec![path],
        };
        for item in items {
            names.push(
                item.chars()
                    .take_while(|&c| c.is_alphanumeric() || c == '_')
                    .collect(),
            );
        }
    }
    names
}

/// `path` is how the whole crate names the module that `parent` holds.
fn assert_layered(parent: &Path, path: &str) {
    let folder = parent.parent().unwrap();
    let layers = layers(parent);
    assert!(layers.len() > 2, "{layers:?}");
    for (depth, layer) in layers.iter().enumerate() {
        for file in files_under(&folder.join(layer)) {
            let mut named = names_after(path, &file);
            if file.parent() == Some(folder) || file == folder.join(layer).join("mod.rs") {
                named.extend(names_after("super::", &file));
            }
            for name in named {
                assert!(
                    layers[..=depth].contains(&name),
                    "{} uses `{name}`",
                    file.display()
                );
            }
        }
    }
}

#[test]
fn each_module_uses_only_those_above_it() {
    assert_layered(&source().join("lib.rs"), "crate::");
}

#[test]
fn so_does_each_module_of_the_front_ends_core() {
    assert_layered(&source().join("../../frontend/src/lib.rs"), "crate::");
}

#[test]
fn a_fit_and_an_automatic_choice_read_from_top_to_bottom() {
    for folder in [
        "fit",
        "fit/optimizer",
        "fit/starts",
        "fit/review",
        "fit/uncertainty",
        "select",
        "select/auto",
    ] {
        let path = format!("crate::{}::", folder.replace('/', "::"));
        assert_layered(&source().join(folder).join("mod.rs"), &path);
    }
}
