//! What one source file declares, imports and names.

use crate::tokens;

/// The words that come before the name of an item.
const DEFINING: [&str; 7] = ["const", "enum", "fn", "static", "struct", "trait", "type"];

/// The segments of a path such as `crate::run::Start`.
pub type ItemPath = Vec<String>;

#[derive(Default)]
pub struct Module {
    /// The modules that it declares, and that have files of their own.
    pub children: Vec<String>,
    pub defined: Vec<String>,
    /// Each name that a `use` brings in, `*` for a glob, with its path.
    pub bindings: Vec<(String, ItemPath)>,
    /// Every path in it, whether in a `use` or in the code.
    pub paths: Vec<ItemPath>,
}

impl Module {
    pub fn parse(source: &str) -> Self {
        let mut module = Self::default();
        module.scan(&tokens::of(source));
        module
    }

    fn scan(&mut self, mut tokens: &[&str]) {
        while !tokens.is_empty() {
            tokens = match tokens {
                ["mod", name, ";", rest @ ..] => {
                    self.children.push(name.to_string());
                    rest
                }
                ["mod", _, "{", ..] => self.inline_module(&tokens[2..]),
                ["use", rest @ ..] if rest[0] != "<" => self.use_tree(Vec::new(), rest),
                [word, name, ..] if DEFINING.contains(word) => {
                    self.defined.push(name.to_string());
                    &tokens[1..]
                }
                [word, "::", ..] if tokens::is_word(word) => {
                    let (path, rest) = leading_path(tokens);
                    self.paths.push(path);
                    rest
                }
                _ => &tokens[1..],
            };
        }
    }

    /// An inline module is part of its file, so its `super` is the file's `self`.
    fn inline_module<'a, 'b>(&mut self, tokens: &'a [&'b str]) -> &'a [&'b str] {
        let (body, rest) = tokens.split_at(tokens::block_length(tokens));
        let mut inner = Self::default();
        inner.scan(body);

        for mut path in inner.paths {
            if path[0] == "super" {
                path[0] = "self".into();
            }
            self.paths.push(path);
        }
        rest
    }

    /// Reads one tree of a `use` below the path `prefix`, and returns the tokens after it.
    fn use_tree<'a, 'b>(&mut self, prefix: ItemPath, tokens: &'a [&'b str]) -> &'a [&'b str] {
        let (more, mut rest) = leading_path(tokens);
        let mut path = [prefix, more].concat();

        if let ["{", inside @ ..] = rest {
            rest = inside;
            while rest[0] != "}" {
                rest = self.use_tree(path.clone(), rest);
                rest = rest.strip_prefix(&[","]).unwrap_or(rest);
            }
            return &rest[1..];
        }

        path.pop_if(|last| last == "self");
        let (name, rest) = match rest {
            ["*", rest @ ..] => ("*".to_owned(), rest),
            ["as", alias, rest @ ..] => (alias.to_string(), rest),
            _ => (path.last().cloned().unwrap_or_default(), rest),
        };
        self.bindings.push((name.clone(), path.clone()));

        if name == "*" {
            path.push(name);
        }
        self.paths.push(path);
        rest
    }
}

/// The words joined by `::` that start the tokens, and the tokens after them.
fn leading_path<'a, 'b>(mut tokens: &'a [&'b str]) -> (ItemPath, &'a [&'b str]) {
    let mut path = Vec::new();
    loop {
        match tokens {
            ["::", rest @ ..] => tokens = rest,
            [word, "::", rest @ ..] if tokens::is_word(word) => {
                path.push(word.to_string());
                tokens = rest;
            }
            [word, rest @ ..] if tokens::is_word(word) => {
                path.push(word.to_string());
                return (path, rest);
            }
            _ => return (path, tokens),
        }
    }
}
