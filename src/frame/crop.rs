//! The active area as a user gives it: `--crop X,Y,WIDTH,HEIGHT`, or `crop` in a plan.

use serde::{Deserialize, Serialize};

use super::Area;

const FORM: &str = "a crop is X,Y,WIDTH,HEIGHT in whole pixels, such as 0,34,1920,1012";

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Written", into = "[usize; 4]")]
pub struct Crop(pub Area);

#[derive(Deserialize)]
#[serde(untagged, expecting = "a crop such as [0, 34, 1920, 1012]")]
enum Written {
    Numbers([u16; 4]),
    Text(String),
}

impl TryFrom<Written> for Crop {
    type Error = &'static str;

    fn try_from(written: Written) -> Result<Self, Self::Error> {
        let numbers = match written {
            Written::Numbers(numbers) => numbers,
            Written::Text(text) => {
                let numbers = text.split(',').map(|number| number.trim().parse().ok());
                let numbers: Vec<u16> = numbers.collect::<Option<_>>().ok_or(FORM)?;
                numbers.try_into().or(Err(FORM))?
            }
        };
        let [x, y, width, height] = numbers.map(usize::from);
        if width == 0 || height == 0 {
            return Err(FORM);
        }
        Ok(Self(Area::new(x..x + width, y..y + height)))
    }
}

impl std::str::FromStr for Crop {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Written::Text(text.into()).try_into()
    }
}

impl From<Crop> for [usize; 4] {
    fn from(Crop(area): Crop) -> Self {
        [area.x, area.y, area.width, area.height]
    }
}
