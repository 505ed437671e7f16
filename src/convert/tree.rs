//! A device tree, whichever form it was read from. Nodes are kept flat, so that depth costs no stack.

use crate::base::error::{Error, Result};

const DEEPEST: usize = 64;
const MOST_NODES: usize = 20_000;

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Property {
    /// A cell that is not a number keeps its text, such as a macro's name.
    pub cells: Vec<Result<u64, String>>,
    pub strings: Vec<String>,
    /// Where it is in source text.
    pub line: Option<usize>,
    /// Which pair of braces it stands in. A later pair overrides an earlier one.
    pub body: usize,
    /// Another value stands in the same braces, or under a preprocessor condition that we cannot decide.
    pub disputed: bool,
    /// It stands under such a condition itself.
    pub doubtful: bool,
}

impl Property {
    /// A blob does not say whether bytes are cells or strings, so both readings are kept.
    pub fn from_bytes(bytes: &[u8]) -> Self {
        let cells = bytes.as_chunks().0.iter().take(16).map(|cell| Ok(u32::from_be_bytes(*cell).into())).collect();
        let text = str::from_utf8(bytes).ok().and_then(|text| text.strip_suffix('\0')).filter(|text| text.len() < 1024);
        Self {
            cells,
            strings: text.into_iter().flat_map(|text| text.split('\0')).map(Into::into).collect(),
            ..Self::default()
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Entry {
    name: String,
    parent: Option<usize>,
    children: Vec<usize>,
    pub properties: Vec<(String, Property)>,
    /// As source text refers to it: `&name`.
    pub labels: Vec<String>,
}

#[derive(Debug)]
pub(crate) struct Tree(pub(super) Vec<Entry>);

#[derive(Clone, Copy)]
pub(crate) struct Node<'a> {
    tree: &'a Tree,
    index: usize,
}

impl Tree {
    pub(super) const ROOT: usize = 0;

    pub(super) fn new() -> Self {
        Self(vec![Entry::default()])
    }

    /// The child of that name, made if there is none.
    pub(super) fn child(&mut self, parent: usize, name: &str) -> Result<usize> {
        if let Some(existing) = self.0[parent].children.iter().find(|child| self.0[**child].name == name) {
            return Ok(*existing);
        }
        if self.0.len() >= MOST_NODES || self.node(parent).lineage().count() > DEEPEST {
            return Err(Error::input(format!("the tree is past the limit of {MOST_NODES} nodes, {DEEPEST} deep")));
        }
        let index = self.0.len();
        self.0.push(Entry { name: name.into(), parent: Some(parent), ..Entry::default() });
        self.0[parent].children.push(index);
        Ok(index)
    }

    pub(super) fn remove(&mut self, index: usize) {
        if let Some(parent) = self.0[index].parent {
            self.0[parent].children.retain(|child| *child != index);
        }
    }

    pub(super) fn parent(&self, index: usize) -> Option<usize> {
        self.0[index].parent
    }

    fn node(&self, index: usize) -> Node<'_> {
        Node { tree: self, index }
    }

    pub fn nodes(&self) -> Vec<Node<'_>> {
        self.node(Self::ROOT).family()
    }
}

impl<'a> Node<'a> {
    fn entry(self) -> &'a Entry {
        &self.tree.0[self.index]
    }

    pub fn name(self) -> &'a str {
        &self.entry().name
    }

    /// This node, then its parent, and so on up to the root.
    pub fn lineage(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), |node| node.entry().parent.map(|index| node.tree.node(index)))
    }

    /// This node and all below it, in the source's order.
    pub fn family(self) -> Vec<Self> {
        let (mut all, mut waiting) = (Vec::new(), vec![self.index]);
        while let Some(index) = waiting.pop() {
            all.push(self.tree.node(index));
            waiting.extend(self.tree.0[index].children.iter().rev());
        }
        all
    }

    pub fn path(self) -> String {
        let mut names: Vec<&str> = self.lineage().map(Self::name).filter(|name| !name.is_empty()).collect();
        names.reverse();
        format!("/{}", names.join("/"))
    }

    pub(super) fn property(self, name: &str) -> Option<&'a Property> {
        self.entry().properties.iter().rfind(|(each, _)| each == name).map(|(_, property)| property)
    }

    /// The value that this one overrides, if it is another.
    pub(super) fn overridden(self, name: &str) -> Option<&'a Property> {
        let mut all = self.entry().properties.iter().rev().filter(|(each, _)| each == name).map(|(_, value)| value);
        let last = all.next()?;
        all.find(|earlier| earlier.cells != last.cells)
    }

    /// The node that a property points to, by label or by phandle.
    pub fn follow(self, name: &str) -> Option<Self> {
        let cell = self.property(name)?.cells.first()?;
        let is_it = |node: &Self| match cell {
            Err(label) => node.entry().labels.contains(label) || node.name() == label,
            Ok(_) => node.property("phandle").is_some_and(|own| own.cells.first() == Some(cell)),
        };
        self.tree.nodes().into_iter().find(is_it)
    }

    pub fn is_compatible(self, string: &str) -> bool {
        self.strings("compatible").iter().any(|compatible| compatible == string)
    }

    pub(super) fn property_names(self) -> impl Iterator<Item = &'a str> {
        self.entry().properties.iter().map(|(name, _)| name.as_str())
    }

    pub fn has(self, name: &str) -> bool {
        self.property(name).is_some()
    }

    pub fn strings(self, name: &str) -> &'a [String] {
        self.property(name).map_or(&[], |property| &property.strings)
    }

    pub fn is_enabled(self) -> bool {
        self.lineage().all(|node| node.strings("status").iter().all(|status| status.starts_with("ok")))
    }
}
