//! Tags: what else is known of a unit, such as its sensor lot or its work order.

use std::collections::BTreeMap;

use super::normalised;
use crate::text;

pub const MOST_TAGS: usize = 64;
/// In characters.
const LONGEST_NAME: usize = 40;
const LONGEST_VALUE: usize = 200;
/// The fleet is grouped by these already.
const TAKEN: [&str; 8] = [
    "firmware", "station", "operator", "plan", "model", "day", "week", "date",
];

/// Each value by its name.
pub type Tags = BTreeMap<String, String>;

#[derive(Debug, Clone, PartialEq)]
pub struct Tag {
    pub name: String,
    pub value: String,
}

impl Tag {
    /// Its value is printed over the line for the signature.
    pub const APPROVED_BY: &str = "approved-by";

    pub fn new(name: &str, value: &str) -> Result<Self, String> {
        let value = value.trim();
        if !(1..=LONGEST_VALUE).contains(&value.chars().count()) || value.contains(text::is_control)
        {
            return Err(format!(
                "a tag's value has from 1 to {LONGEST_VALUE} characters, and no control character"
            ));
        }
        Ok(Self {
            name: Self::name_from(name)?,
            value: value.into(),
        })
    }

    /// Names are kept in lower case.
    pub fn name_from(typed: &str) -> Result<String, String> {
        let name = normalised(typed);
        let has_a_sign = name.contains(|c| c == '=' || text::is_control(c));
        if has_a_sign || !(1..=LONGEST_NAME).contains(&name.chars().count()) {
            return Err(format!(
                "a tag's name has from 1 to {LONGEST_NAME} characters, and no `=`"
            ));
        }
        if TAKEN.contains(&name.as_str()) {
            return Err(format!(
                "every run has its {name} already: give the tag another name"
            ));
        }
        Ok(name)
    }

    pub fn gather(tags: &[Self]) -> Result<Tags, String> {
        let mut all = Tags::new();
        for Self { name, value } in tags {
            if all
                .insert(name.clone(), value.clone())
                .is_some_and(|old| old != *value)
            {
                return Err(format!("the tag {name} is given twice"));
            }
        }
        if all.len() > MOST_TAGS {
            return Err(format!("a run has at most {MOST_TAGS} tags"));
        }
        Ok(all)
    }
}

impl std::str::FromStr for Tag {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, value) = text.split_once('=').ok_or("write a tag as lot=A17")?;
        Self::new(name, value)
    }
}
