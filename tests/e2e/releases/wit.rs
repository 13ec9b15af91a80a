//! The WIT contract. Each version becomes a set of facts, and every released fact must still hold.

use std::collections::BTreeSet;
use std::path::Path;

use wit_parser::{
    Function, Handle, InterfaceId, Resolve, SourceMap, Type, TypeDefKind, TypeId, TypeOwner,
    WorldItem,
};

use super::releases;
use crate::support::{public_wit, repository};

/// How the facts begin that two releases had in this package, and that are under no promise. They
/// only joined `blobs.wasm` to our own hosts, as `wit/internal` does.
const INTERNAL: [&str; 4] = ["accounts: ", "transfers: ", "trees: ", "world blobs-component: "];

struct Contract(Resolve);

impl Contract {
    /// One line for the package, and for each type, function and member of a world.
    fn facts(folder: &Path) -> BTreeSet<String> {
        let mut sources = SourceMap::new();
        for (name, bytes) in public_wit(folder) {
            sources.push_str(&name, String::from_utf8(bytes).unwrap());
        }
        let mut resolve = Resolve::default();
        let parsed = sources.parse().map_err(|(_, error)| error).unwrap();
        let id = resolve.push_group(parsed).unwrap();
        let contract = Self(resolve);
        let package = &contract.0.packages[id];

        // A component links to any later version with the same major number.
        let (name, major) = (&package.name, package.name.version.as_ref().unwrap().major);
        let mut facts = BTreeSet::from([format!("{}:{}@{major}", name.namespace, name.name)]);
        for (name, id) in &package.interfaces {
            facts.extend(contract.members(*id).map(|member| format!("{name}: {member}")));
        }
        for (name, id) in &package.worlds {
            let world = &contract.0.worlds[*id];
            for (direction, items) in [("import", &world.imports), ("export", &world.exports)] {
                let items = items.values().map(|item| contract.world_item(item));
                facts.extend(items.map(|item| format!("world {name}: {direction} {item}")));
            }
        }
        facts
    }

    fn members(&self, id: InterfaceId) -> impl Iterator<Item = String> {
        let interface = &self.0.interfaces[id];
        let types =
            interface.types.iter().map(|(name, id)| format!("{name} = {}", self.shape(*id)));
        types.chain(interface.functions.values().map(|function| self.function(function)))
    }

    fn world_item(&self, item: &WorldItem) -> String {
        match item {
            WorldItem::Interface { id, .. } => self.0.interfaces[*id].name.clone().unwrap(),
            WorldItem::Function(function) => self.function(function),
            WorldItem::Type { id, .. } => format!("{} = {}", self.name(*id), self.shape(*id)),
        }
    }

    fn function(&self, function: &Function) -> String {
        let parameters = function.params.iter().map(|it| self.labelled(&it.name, Some(it.ty)));
        let prefix = if function.kind.is_async() { "async " } else { "" };
        let head = applied(&function.name, parameters);
        format!("{prefix}{head} -> {}", self.spell(function.result))
    }

    fn labelled(&self, label: &str, ty: Option<Type>) -> String {
        format!("{label}: {}", self.spell(ty))
    }

    fn spell(&self, ty: Option<Type>) -> String {
        match ty {
            None => "_".into(),
            Some(Type::Id(id)) => self.name(id),
            Some(primitive) => format!("{primitive:?}").to_lowercase(),
        }
    }

    /// A named type's interface and name, or another's shape.
    fn name(&self, id: TypeId) -> String {
        let definition = &self.0.types[id];
        match (&definition.name, definition.owner) {
            (Some(name), TypeOwner::Interface(owner)) => {
                format!("{}.{name}", self.0.interfaces[owner].name.as_ref().unwrap())
            }
            (Some(name), _) => name.clone(),
            (None, _) => self.shape(id),
        }
    }

    /// Members keep their order, which is part of the binary interface.
    fn shape(&self, id: TypeId) -> String {
        let kind = &self.0.types[id].kind;
        let parts = match kind {
            TypeDefKind::Record(it) => {
                it.fields.iter().map(|field| self.labelled(&field.name, Some(field.ty))).collect()
            }
            TypeDefKind::Variant(it) => {
                it.cases.iter().map(|case| self.labelled(&case.name, case.ty)).collect()
            }
            TypeDefKind::Enum(it) => it.cases.iter().map(|case| case.name.clone()).collect(),
            TypeDefKind::Flags(it) => it.flags.iter().map(|flag| flag.name.clone()).collect(),
            TypeDefKind::Tuple(it) => it.types.iter().map(|ty| self.spell(Some(*ty))).collect(),
            TypeDefKind::Result(it) => vec![self.spell(it.ok), self.spell(it.err)],
            TypeDefKind::Option(ty) | TypeDefKind::List(ty) | TypeDefKind::Type(ty) => {
                vec![self.spell(Some(*ty))]
            }
            TypeDefKind::Handle(Handle::Own(id) | Handle::Borrow(id)) => vec![self.name(*id)],
            TypeDefKind::Resource => Vec::new(),
            other => panic!("a {} cannot be compared yet", other.as_str()),
        };
        applied(kind.as_str(), parts)
    }
}

fn applied(name: &str, parts: impl IntoIterator<Item = String>) -> String {
    format!("{name}({})", parts.into_iter().collect::<Vec<_>>().join(", "))
}

#[test]
fn released_wit_keeps_its_shape() {
    let current = Contract::facts(&repository().join("wit"));
    for release in releases() {
        let mut released = Contract::facts(&release.folder.join("wit"));
        released.retain(|fact| !INTERNAL.iter().any(|start| fact.starts_with(start)));
        let lost: Vec<_> = released.difference(&current).collect();
        assert!(lost.is_empty(), "{}: gone or changed: {lost:#?}", release.name);
    }
}
