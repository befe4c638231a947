//! A crate's files, and which of them defines what a path names.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::circles::{Import, Place};
use crate::module::{ItemPath, Module};

/// No real chain of re-exports is this long, but `use log::log` leads to itself for ever.
const MOST_HOPS: usize = 8;

/// Gives the text of a file, if there is one.
type Read<'a> = &'a dyn Fn(&Path) -> Option<String>;

/// Where a path leads, as the path of a module from the crate's root.
enum Target {
    Module(ItemPath),
    ItemIn(ItemPath),
}

#[derive(Default)]
pub struct Tree {
    modules: BTreeMap<ItemPath, (PathBuf, Module)>,
}

impl Tree {
    pub fn read(root: &Path, read: Read) -> Self {
        let mut tree = Self::default();
        tree.add(Vec::new(), root.to_owned(), root.parent().unwrap(), read);
        tree
    }

    /// Adds a module and those below it, whose files are in `folder`.
    fn add(&mut self, name: ItemPath, file: PathBuf, folder: &Path, read: Read) {
        let source = read(&file).unwrap_or_else(|| panic!("cannot read {}", file.display()));
        let module = Module::parse(&source);

        for child in &module.children {
            let mut child_file = folder.join(format!("{child}.rs"));
            if read(&child_file).is_none() {
                child_file = folder.join(child).join("mod.rs");
            }
            self.add(below(&name, child), child_file, &folder.join(child), read);
        }
        self.modules.insert(name, (file, module));
    }

    /// Every use of an item of this crate. Importing a module is none, as the paths through it are counted.
    pub fn imports(&self) -> Vec<Import> {
        let mut imports = Vec::new();
        for (name, (_, module)) in &self.modules {
            for path in &module.paths {
                if let Some(Target::ItemIn(owner)) = self.resolve(name, path, MOST_HOPS) {
                    imports.push(Import {
                        from: self.place(name),
                        to: self.place(&owner),
                        path: path.join("::"),
                    });
                }
            }
        }
        imports
    }

    fn place(&self, name: &[String]) -> Place {
        let file = |name: &[String]| self.modules[name].0.to_string_lossy().replace('\\', "/");
        let top_file = file(&name[..name.len().min(1)]);

        Place {
            file: file(name),
            top_level: top_file.replace("/mod.rs", "/"),
        }
    }

    /// What `path` means in the module `from`; `None` if it is another crate's.
    fn resolve(&self, from: &[String], path: &[String], hops: usize) -> Option<Target> {
        let hops = hops.checked_sub(1)?;
        let mut current = from.to_vec();

        for (at, segment) in path.iter().enumerate() {
            let is_last = at + 1 == path.len();
            let target = match segment.as_str() {
                "crate" => Target::Module(Vec::new()),
                "self" => Target::Module(current),
                "super" => Target::Module(current.split_last()?.1.to_vec()),
                "*" => Target::ItemIn(current),
                name => match self.look_up(&current, name, is_last, hops) {
                    Some(target) => target,
                    None if at == 0 || self.binding(&current, name).is_some() => return None,
                    // A macro made it.
                    None => Target::ItemIn(current),
                },
            };
            match target {
                Target::Module(next) => current = next,
                item => return Some(item),
            }
        }
        Some(Target::Module(current))
    }

    /// What `name` means inside a module. A function may share a child module's name, but only at a path's end.
    fn look_up(&self, inside: &[String], name: &str, is_last: bool, hops: usize) -> Option<Target> {
        let (_, module) = &self.modules[inside];
        let is_child = module.children.iter().any(|child| child == name);
        let binding = self.binding(inside, name);

        if is_child && !(is_last && binding.is_some()) {
            return Some(Target::Module(below(inside, name)));
        }
        if let Some(path) = binding {
            return self.resolve(inside, path, hops);
        }
        if module.defined.iter().any(|defined| defined == name) {
            return Some(Target::ItemIn(inside.to_vec()));
        }

        // A glob's own path is looked up here too, among the globs, so few hops are spent on it.
        let mut globs = module.bindings.iter().filter(|(bound, _)| bound == "*");
        globs.find_map(|(_, path)| match self.resolve(inside, path, hops.min(2))? {
            Target::Module(source) => self.look_up(&source, name, is_last, hops - 1),
            Target::ItemIn(_) => None,
        })
    }

    fn binding(&self, inside: &[String], name: &str) -> Option<&ItemPath> {
        let (_, module) = &self.modules[inside];
        let (_, path) = module.bindings.iter().find(|(bound, _)| bound == name)?;

        // `use name;` only makes a macro of this module visible.
        (path.len() > 1).then_some(path)
    }
}

fn below(parent: &[String], child: &str) -> ItemPath {
    let mut path = parent.to_vec();
    path.push(child.to_owned());
    path
}
