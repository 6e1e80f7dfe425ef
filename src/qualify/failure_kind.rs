//! The kinds of failure, by which the fleet counts them, and which one explains another.

use serde::{Deserialize, Serialize};
use strum::VariantArray;

use crate::language::{Message, Phrase};
use crate::measure::{Bad, Code, Quantity};
use crate::stage::Stage;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FailureKind {
    Low(Quantity),
    High(Quantity),
    Finding(Code),
    /// As it was stored before version 0.4.
    #[serde(untagged)]
    Words(String),
}

impl FailureKind {
    /// Stored words become the kind that is shown in those words, if there is one.
    pub fn typed(self) -> Self {
        let Self::Words(words) = &self else {
            return self;
        };
        let named = Quantity::all().filter(|quantity| words.starts_with(quantity.label()));
        let limits = named.flat_map(|quantity| [Self::Low(quantity), Self::High(quantity)]);
        let mut all = limits.chain(Code::VARIANTS.iter().copied().map(Self::Finding));
        all.find(|kind| kind.to_string() == *words).unwrap_or(self)
    }

    pub fn quantity(&self) -> Option<Quantity> {
        match *self {
            Self::Low(quantity) | Self::High(quantity) => Some(quantity),
            _ => None,
        }
    }

    /// Its quantity, if that is out the way that a faulty unit's is. A plan may limit the other way too.
    pub(super) fn as_a_fault(&self) -> Option<Quantity> {
        let harmless = if matches!(self, Self::Low(_)) {
            Bad::High
        } else {
            Bad::Low
        };
        self.quantity()
            .filter(|quantity| quantity.bad() != harmless)
    }

    /// `Too noisy`
    pub fn in_plain_words(&self) -> String {
        self.as_a_fault()
            .map_or(self.to_string(), |quantity| quantity.fault().to_string())
    }

    pub fn for_the_tester(&self) -> Message {
        match (self, self.as_a_fault()) {
            (Self::Finding(code), _) => code.what_to_do(),
            (_, Some(quantity)) => quantity.fault(),
            _ => {
                Phrase::OutsideItsLimit.with("figure", self.quantity().map_or("", Quantity::label))
            }
        }
    }

    /// The main one of a run's kinds of failure, and the steps that it concerns.
    pub fn main_among(kinds: &[(Stage, Self)]) -> Option<(&Self, Vec<Stage>)> {
        let main = main_quantity(&Vec::from_iter(
            kinds.iter().filter_map(|(_, kind)| kind.quantity()),
        ));
        let (_, kind) = kinds.iter().find(|(_, kind)| kind.quantity() == main)?;
        let alike = kinds.iter().filter(|(_, other)| other == kind);
        Some((kind, alike.map(|(stage, _)| *stage).collect()))
    }
}

/// `Clip C low`
impl std::fmt::Display for FailureKind {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Low(quantity) => write!(f, "{} low", quantity.label()),
            Self::High(quantity) => write!(f, "{} high", quantity.label()),
            Self::Finding(code) => code.fmt(f),
            Self::Words(words) => words.fmt(f),
        }
    }
}

/// The one among the failed quantities that no other explains. A fault of health goes before the rating.
pub fn main_quantity(failed: &[Quantity]) -> Option<Quantity> {
    let is_explained = |quantity| {
        explained_by(quantity)
            .iter()
            .any(|other| failed.contains(other))
    };
    let own = failed
        .iter()
        .copied()
        .filter(|&quantity| !is_explained(quantity));
    own.min_by_key(|quantity| (!quantity.is_of_health(), *quantity))
}

/// The quantities whose failure brings this one's with it.
pub(super) fn explained_by(quantity: Quantity) -> &'static [Quantity] {
    use Quantity::*;
    const RANGES: &[Quantity] = &[Sensitivity, Clip, DynamicRange, Range6, Range10, Range20];
    match quantity {
        DynamicRange => &RANGES[..2],
        Range6 => &RANGES[..3],
        Range10 => &RANGES[..4],
        Range20 => &RANGES[..5],
        Range40 => &[
            Sensitivity,
            Clip,
            DynamicRange,
            Range6,
            Range10,
            Range20,
            GainPattern,
        ],
        RedClip => &[Clip, GreenClip, RedBalance],
        GreenClip => &[Clip],
        BlueClip => &[Clip, GreenClip, BlueBalance],
        CurveError => &[Black, MissingCodes],
        RatingOffset => &[Black, CurveError],
        GainPattern => &[MissingCodes, DefectLines, Prnu],
        Prnu | Dsnu | RowNoise | ColumnNoise => &[DefectLines],
        // Each channel is interpolated in its own way.
        NoiseCorrelation => &[MissingCodes, RedBalance, BlueBalance],
        Blemishes => &[DefectLines],
        DarkNoise => &[
            Sensitivity,
            NoiseCorrelation,
            MissingCodes,
            RowNoise,
            ColumnNoise,
        ],
        RedNoise | BlueNoise => &[
            RedBalance,
            BlueBalance,
            NoiseCorrelation,
            Sensitivity,
            DarkNoise,
            CurveError,
            MissingCodes,
            RowNoise,
            ColumnNoise,
        ],
        ColourShading | ColourFringe => &[RedBalance, BlueBalance],
        _ => &[],
    }
}
