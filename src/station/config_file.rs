//! Changing keys of the configuration file. Its other keys and its comments stay as they are.

use std::path::Path;
use std::str::FromStr;

use toml_edit::{Array, DocumentMut, Item, Table, Value};

use super::{Config, Station};
use crate::chart::Chart;
use crate::error::{Error, InFile, Result};
use crate::language::Catalogue;
use crate::qualify::Plan;
use crate::store::Server;
use crate::{files, text};

/// How a key's value is typed.
#[derive(Debug, Clone, Copy)]
enum ValueKind {
    Text,
    Number,
    Switch,
    /// A file or a folder, from the current folder.
    Path,
    /// A path, or the name of a built-in chart, plan or language.
    PathOrName,
    /// Names with commas between them.
    Names,
    Paths,
    /// A program and its arguments, with spaces between them.
    Words,
}

const KEYS: [(&str, ValueKind); 24] = [
    ("station", ValueKind::Text),
    ("operator", ValueKind::Text),
    ("source", ValueKind::Text),
    ("chart", ValueKind::PathOrName),
    ("plan", ValueKind::PathOrName),
    ("plans", ValueKind::Paths),
    ("database", ValueKind::Path),
    ("central", ValueKind::Text),
    ("exports", ValueKind::Path),
    ("briefs", ValueKind::Path),
    ("references", ValueKind::Names),
    ("reference_every_hours", ValueKind::Number),
    ("swap_check", ValueKind::Switch),
    ("keep_frames", ValueKind::Text),
    ("keep_gigabytes", ValueKind::Number),
    ("results", ValueKind::Path),
    ("language", ValueKind::PathOrName),
    ("camera.blackmagic", ValueKind::Text),
    ("camera.command", ValueKind::Words),
    ("camera.timeout_seconds", ValueKind::Number),
    ("laboratory.name", ValueKind::Text),
    ("laboratory.address", ValueKind::Text),
    ("laboratory.logo", ValueKind::Path),
    ("laboratory.paper", ValueKind::Text),
];

/// A key and its new value. With no value, the key is removed.
#[derive(Debug, Clone)]
pub struct KeyChange {
    key: &'static str,
    value: Option<Value>,
}

impl KeyChange {
    pub fn new(key: &str, typed: &str) -> Result<Self, String> {
        let Some(&(key, kind)) = KEYS.iter().find(|(known, _)| *known == key) else {
            let hint = text::nearest(key, KEYS.map(|(key, _)| key));
            return Err(format!("there is no key `{key}`{hint}"));
        };
        let typed = typed.trim();
        if Server::try_from(typed.to_owned()).is_ok_and(|server| server.has_password()) {
            return Err("a password is not stored here: put it in ~/.pgpass".into());
        }
        let value = match typed {
            "" => None,
            _ => Some(value_of(typed, kind).map_err(|cause| format!("{key}: {cause}"))?),
        };
        Ok(Self { key, value })
    }

    pub fn from_paths(key: &'static str, paths: &[impl AsRef<Path>]) -> Self {
        let paths = paths.iter().map(|path| path.as_ref().display().to_string());
        let list = Array::from_iter(paths);
        Self {
            key,
            value: (!list.is_empty()).then(|| list.into()),
        }
    }

    fn apply(&self, document: &mut DocumentMut) {
        let (table, key) = match self.key.split_once('.') {
            Some((name, key)) => {
                let table = document.entry(name).or_insert(Item::Table(Table::new()));
                (table, key)
            }
            None => (document.as_item_mut(), self.key),
        };
        // The file is wrong there, which reading it will say.
        let Some(table) = table.as_table_like_mut() else {
            return;
        };
        let Some(mut value) = self.value.clone() else {
            table.remove(key);
            return;
        };
        // A camera is set in one way only.
        match self.key {
            "camera.blackmagic" => drop(table.remove("command")),
            "camera.command" => drop(table.remove("blackmagic")),
            _ => {}
        }
        match table.get_mut(key).and_then(Item::as_value_mut) {
            Some(old) => {
                // This holds the comment at the end of the line.
                *value.decor_mut() = old.decor().clone();
                *old = value;
            }
            None => drop(table.insert(key, Item::Value(value))),
        }
    }

    /// Whether what the key now names can be used.
    fn check(&self, config: &Config) -> Result<()> {
        match self.key {
            "chart" => drop(Chart::load(config.chart.as_deref())?),
            "plan" => drop(Plan::load(config.plan.as_deref())?),
            "language" => drop(Catalogue::load(config.language.as_deref())?),
            "plans" => drop(super::load_plans(config)?),
            "laboratory.logo" => config.laboratory.check_logo()?,
            "source" => {
                let only_the_source = Config {
                    source: config.source.clone(),
                    ..Config::default()
                };
                Station::new(only_the_source)?.connect()?;
            }
            _ => {}
        }
        Ok(())
    }
}

impl FromStr for KeyChange {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (key, typed) = text.split_once('=').ok_or("write it as KEY=VALUE")?;
        Self::new(key.trim(), typed)
    }
}

fn value_of(typed: &str, kind: ValueKind) -> Result<Value, String> {
    let items = typed.split(',').map(str::trim);
    let items = items.filter(|item| !item.is_empty());
    Ok(match kind {
        ValueKind::Text => typed.into(),
        ValueKind::Number => text::cells::number(typed).ok_or("give a number")?.into(),
        ValueKind::Switch => bool::from_str(typed).or(Err("give true or false"))?.into(),
        ValueKind::Path => whole_path(typed).into(),
        ValueKind::PathOrName => path_or_name(typed).into(),
        // An item with a comma or a space in it can be given in the file's own way.
        ValueKind::Names | ValueKind::Paths | ValueKind::Words if typed.starts_with('[') => {
            Value::from_str(typed).or(Err("write a list as [\"first\", \"second\"]"))?
        }
        ValueKind::Names => Array::from_iter(items).into(),
        ValueKind::Paths => Array::from_iter(items.map(path_or_name)).into(),
        ValueKind::Words => {
            let mut words = Vec::from_iter(typed.split_whitespace().map(String::from));
            if words[0].contains('/') {
                words[0] = whole_path(&words[0]);
            }
            Array::from_iter(words).into()
        }
    })
}

/// A relative path in the file would start from the file's folder, and not from the current one.
fn whole_path(typed: &str) -> String {
    if typed.contains("://") {
        return typed.into();
    }
    let path = files::typed_path(typed);
    let path = std::path::absolute(&path).unwrap_or(path);
    path.display().to_string()
}

fn path_or_name(typed: &str) -> String {
    if typed.contains(['.', '/']) || Path::new(typed).exists() {
        whole_path(typed)
    } else {
        typed.into()
    }
}

fn edited(text: &str, changes: &[KeyChange]) -> Result<String, String> {
    // This gives the usual message for a file that is not TOML.
    text::parse_toml::<toml::Table>(text)?;
    let mut document = DocumentMut::from_str(text).map_err(|error| error.message().to_owned())?;
    for change in changes {
        change.apply(&mut document);
    }
    let has = |key| {
        document
            .get("camera")
            .is_some_and(|camera| camera.get(key).is_some())
    };
    if !has("command") && !has("blackmagic") {
        document.remove("camera");
    }
    Ok(document.to_string())
}

/// Makes the changes in the file, which need not exist. Nothing is written unless all can be used.
pub fn change(path: &Path, changes: &[KeyChange]) -> Result<()> {
    let text = if path.exists() {
        text::load(path, |old| edited(old, changes))?
    } else {
        edited("", changes).in_file(path)?
    };
    let config = Config::parse(&text, path).map_err(Error::Usage)?;
    for change in changes {
        change.check(&config)?;
    }
    // A link stays a link.
    files::write(&path.canonicalize().unwrap_or(path.into()), text.as_bytes())
}

/// Applies the changes to a configuration that was read from `path`, and that flags may have
/// changed.
pub fn changed(config: &Config, path: &Path, changes: &[KeyChange]) -> Result<Config> {
    let mut config = config.clone();
    config.resolve(&std::env::current_dir()?);
    let text = edited(&toml::to_string(&config).in_file(path)?, changes).in_file(path)?;
    Ok(Config {
        reads_central: config.reads_central,
        ..Config::parse(&text, path).map_err(Error::Usage)?
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn changes(all: &[&str]) -> Vec<KeyChange> {
        all.iter().map(|text| text.parse().unwrap()).collect()
    }

    #[test]
    fn comments_and_other_keys_stay() {
        let old =
            "# Hall 2\nstation = 'A' # by the door\noperator = 'B'\n\n[camera]\ncommand = ['x']\n";
        let new = changes(&[
            "station=Line \"1\"",
            "operator=",
            "references=R1, R2",
            "camera.blackmagic=http://camera.local",
        ]);
        assert_eq!(
            edited(old, &new).unwrap(),
            "# Hall 2\nstation = 'Line \"1\"' # by the door\nreferences = [\"R1\", \"R2\"]\n\n\
             [camera]\nblackmagic = \"http://camera.local\"\n"
        );
    }

    #[test]
    fn what_cannot_be_used_is_not_written() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("config.toml");
        for wrong in [
            "chart=absent.toml",
            "source=sim:nothing=1",
            "laboratory.paper=a5",
            "laboratory.logo=absent.png",
            "reference_every_hours=8",
            "database=postgres://qa@host/results",
        ] {
            assert!(change(&path, &changes(&["station=A", wrong])).is_err());
            assert!(!path.exists(), "{wrong}");
        }
        for wrong in ["colour=red", "station", "central=postgres://qa:x@host/db"] {
            assert!(KeyChange::from_str(wrong).is_err(), "{wrong}");
        }
    }
}
