//! The analysis of variance of a crossed study, with parts and appraisers both drawn by chance.

use statrs::distribution::{ContinuousCDF, FisherSnedecor};

use crate::numeric::mean;

/// An interaction that chance gives more often than this is pooled with the error.
const POOL_ABOVE: f64 = 0.25;

/// The readings by part, then by appraiser, then by trial. Every cell has as many.
pub type Design = Vec<Vec<Vec<f64>>>;

pub struct Variances {
    pub mean: f64,
    pub repeatability: f64,
    /// The variance between the appraisers, with their interaction with the parts.
    pub reproducibility: f64,
    pub part: f64,
    pub is_pooled: bool,
}

#[derive(Clone, Copy)]
struct SumOfSquares {
    squares: f64,
    freedom: f64,
}

impl SumOfSquares {
    fn mean_square(self) -> f64 {
        self.squares / self.freedom
    }

    fn is_significant_against(self, error: Self) -> bool {
        let ratio = self.mean_square() / error.mean_square();
        let chance = FisherSnedecor::new(self.freedom, error.freedom);
        ratio > 0.0
            && chance.is_ok_and(|chance| ratio.is_infinite() || chance.sf(ratio) <= POOL_ABOVE)
    }
}

/// The parts, the appraisers and the trials.
fn counts(cells: &Design) -> [f64; 3] {
    [cells.len(), cells[0].len(), cells[0][0].len()].map(|count| count as f64)
}

/// The grand mean, and the sums of the parts, the appraisers, their interaction and the error.
fn sums_of_squares(cells: &Design) -> (f64, [SumOfSquares; 4]) {
    let [parts, appraisers, trials] = counts(cells);
    let mean_of = |values: &Vec<f64>| mean(values.iter().copied());
    let cell_means: Vec<Vec<f64>> = cells
        .iter()
        .map(|part| part.iter().map(mean_of).collect())
        .collect();
    let part_means: Vec<f64> = cell_means.iter().map(mean_of).collect();
    let appraiser_means: Vec<f64> = (0..cells[0].len())
        .map(|index| mean(cell_means.iter().map(|part| part[index])))
        .collect();
    let grand = mean_of(&part_means);

    let squares = |values: &[f64], centre: f64| -> f64 {
        values.iter().map(|value| (value - centre).powi(2)).sum()
    };
    let part = SumOfSquares {
        squares: appraisers * trials * squares(&part_means, grand),
        freedom: parts - 1.0,
    };
    let appraiser = SumOfSquares {
        squares: parts * trials * squares(&appraiser_means, grand),
        freedom: appraisers - 1.0,
    };
    let mut interaction = SumOfSquares {
        squares: 0.0,
        freedom: part.freedom * appraiser.freedom,
    };
    let mut error = SumOfSquares {
        squares: 0.0,
        freedom: parts * appraisers * (trials - 1.0),
    };
    for (i, part_mean) in part_means.iter().enumerate() {
        for (j, appraiser_mean) in appraiser_means.iter().enumerate() {
            interaction.squares +=
                trials * (cell_means[i][j] - part_mean - appraiser_mean + grand).powi(2);
            error.squares += squares(&cells[i][j], cell_means[i][j]);
        }
    }
    (grand, [part, appraiser, interaction, error])
}

pub fn variances(cells: &Design) -> Variances {
    let [parts, appraisers, trials] = counts(cells);
    let (grand, [part, appraiser, mut interaction, mut error]) = sums_of_squares(cells);
    let is_pooled = !interaction.is_significant_against(error);
    if is_pooled {
        error = SumOfSquares {
            squares: error.squares + interaction.squares,
            freedom: error.freedom + interaction.freedom,
        };
        interaction = error;
    }
    // A source with no freedom, or one that chance has put below zero, has no variance.
    let above = |source: SumOfSquares, base: SumOfSquares, readings: f64| {
        let variance = (source.mean_square() - base.mean_square()) / readings;
        if source.freedom > 0.0 {
            variance.max(0.0)
        } else {
            0.0
        }
    };
    Variances {
        mean: grand,
        repeatability: error.mean_square(),
        reproducibility: above(appraiser, interaction, parts * trials)
            + above(interaction, error, trials),
        part: above(part, interaction, appraisers * trials),
        is_pooled,
    }
}
