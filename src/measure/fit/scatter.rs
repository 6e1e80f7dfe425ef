//! The causes for which an observation may miss the model, and how large each is.
//!
//! Most sizes are not known beforehand: a chart may be better or worse than its certificate, and a
//! rig may have a ghost or none. So each starts wide, and is then learned from the misses that it
//! explains. This table holds all that the fit assumes of them.

use strum::{EnumCount, VariantArray};

/// The densities start narrower than they may become. Otherwise a real bend of the curve would
/// first be taken for their errors, and then stay so.
const FIRST_DENSITY_STOPS: f64 = 0.03;

#[derive(Debug, Clone, Copy, PartialEq, Eq, EnumCount, VariantArray)]
pub enum Cause {
    /// The pixels are few. Each observation states this error itself.
    Sampling,
    /// A field's density is not the stated one. In stops.
    Density,
    /// A field's film is uneven. In stops across the field.
    Film,
    /// Lenses and sensors differ. Each observation states by how much.
    Design,
    /// The lens's fall-off and the lamp's tilt, as a share of the usual ones.
    FallOff,
    /// The curve is no power law: the change of its power from one knot to the next.
    Bend,
    /// The curve's bend in the shadows, where log and video curves leave their straight part.
    ToeBend,
    /// The noise is not the sensor's own: its relative change from one knot to the next.
    NoiseDrift,
    /// One field's noise is off, as a share of it.
    NoiseScatter,
    /// The model misses this share of the stray light at a place.
    StrayMisfit,
    /// Pools of light on the plate. In the light of the curve's toe, as are the next two.
    Pool,
    /// The ghost of the first field.
    Ghost,
    /// Light that the plate reflects, and the holes do not.
    PlateLight,
}

/// What is assumed of a cause's standard deviation.
struct ScatterPrior {
    /// The fit starts from this, and never goes beyond it.
    widest: f64,
    usual: f64,
    /// The weight of the usual size, as a number of observations.
    weight: f64,
}

impl Cause {
    /// `density` is the standard deviation that the chart's tolerance stands for.
    fn prior(self, density: f64) -> ScatterPrior {
        // The usual bends are those of Log C, S-Log3 and Rec 709. The weights were chosen on the
        // simulator, for the least error in S and C.
        let (widest, usual, weight) = match self {
            Self::Sampling | Self::Design => (1.0, 1.0, 1.0),
            // A very wide tolerance says only that the densities are not known.
            Self::Density => (density.max(0.15), density.clamp(0.001, 0.05), 2.0),
            Self::FallOff => (1.0, 0.001, 1.0),
            Self::Film => (0.5, 0.001, 1.0),
            Self::Bend => (0.1, 0.005, 2.0),
            Self::ToeBend => (0.1, 0.01, 10.0),
            Self::NoiseDrift => (0.1, 0.01, 4.0),
            Self::NoiseScatter => (0.1, 0.003, 2.0),
            Self::StrayMisfit => (0.3, 0.05, 20.0),
            // These are usually absent. With a weight of 2, one stays in the fit only if it is
            // three standard errors from zero.
            Self::Pool | Self::Ghost | Self::PlateLight => (10.0, 0.001, 2.0),
        };
        ScatterPrior {
            widest,
            usual,
            weight,
        }
    }
}

/// A number for each cause.
#[derive(Debug, Clone, Copy, Default)]
pub struct ByCause([f64; Cause::COUNT]);

impl ByCause {
    pub fn from_fn(value: impl Fn(Cause) -> f64) -> Self {
        Self(std::array::from_fn(|index| value(Cause::VARIANTS[index])))
    }

    pub fn sum(&self) -> f64 {
        self.0.iter().sum()
    }
}

impl std::ops::Index<Cause> for ByCause {
    type Output = f64;

    fn index(&self, cause: Cause) -> &f64 {
        &self.0[cause as usize]
    }
}

impl std::ops::IndexMut<Cause> for ByCause {
    fn index_mut(&mut self, cause: Cause) -> &mut f64 {
        &mut self.0[cause as usize]
    }
}

/// The standard deviation of each cause, as far as it has been learned.
#[derive(Debug, Clone, Copy)]
pub struct Scatter {
    pub sizes: ByCause,
    stated_density: f64,
}

impl Scatter {
    pub fn at_first(stated_density: f64) -> Self {
        let mut sizes = ByCause::from_fn(|cause| cause.prior(stated_density).widest);
        sizes[Cause::Density] = FIRST_DENSITY_STOPS;
        Self {
            sizes,
            stated_density,
        }
    }

    /// A fall-off that cannot be told from zero is not corrected for, since that would only add
    /// noise. But every lens has some, so the intervals must allow for it.
    pub fn for_intervals(mut self) -> Self {
        self.sizes[Cause::FallOff] = 1.0;
        self
    }

    /// One step of restricted maximum likelihood. For each cause, `seen` is its share of the
    /// squared misses, in standard errors, and `expected` is what that would be if its size were
    /// right.
    pub fn learn(&mut self, seen: ByCause, expected: ByCause) {
        let learned = ByCause::from_fn(|cause| {
            let prior = cause.prior(self.stated_density);
            if prior.widest == prior.usual {
                return prior.usual;
            }
            let of_misses = seen[cause] * self.sizes[cause].powi(2);
            let of_prior = prior.weight * prior.usual.powi(2);
            let variance = (of_misses + of_prior) / (expected[cause] + prior.weight);
            variance.sqrt().min(prior.widest)
        });
        self.sizes = learned;
    }
}
