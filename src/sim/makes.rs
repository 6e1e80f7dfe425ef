//! Seeded makes of camera, for the tests: every one sound, and on a sound rig.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::demosaic::Demosaic;
use super::{OutputCurve, Rig, Scene};
use crate::chart::{Cover, Raster};
use crate::testing::scene;

fn pick<T: Copy>(random: &mut Pcg64Mcg, choices: &[T]) -> T {
    choices[random.random_range(0..choices.len())]
}

/// Three perfect sensors at 960×540, behind a lens that is perfect but for its glare.
pub fn ideal(seed: u64) -> Scene {
    let random = &mut Pcg64Mcg::seed_from_u64(seed);
    let ei = pick(random, &[160, 200, 400, 800, 1600, 3200]);
    let mut scene = scene("width=960,height=540", ei);
    scene.rig = Rig {
        seed,
        curve: pick(
            random,
            &[
                OutputCurve::Logc,
                OutputCurve::Logc,
                OutputCurve::Rec709,
                OutputCurve::Linear,
            ],
        ),
        // More noise than this at a high EI reaches the lowest code, and that is no sound camera.
        read_noise: random.random_range(4.0..11.0) * (800.0 / f64::from(ei)).min(1.0),
        full_well: random.random_range(30_000.0..80_000.0),
        misrating: random.random_range(-0.3..0.3),
        flare: random.random_range(0.0..1e-5),
        fill: random.random_range(0.75..0.98),
        mirror: random.random(),
        roll: random.random_range(-8.0..8.0) + pick(random, &[0.0, 180.0]),
        tilt: random.random_range(-4.0..4.0),
        pan: random.random_range(-4.0..4.0),
        ..scene.rig
    };
    let cover = pick(random, &[Cover::LowerHalf, Cover::LowerHalf, Cover::Full]);
    Arc::make_mut(&mut scene.chart).raster = Some(Raster { cover, period: 0.9 });
    scene.rig.glare = random.random_range(0.0..0.01);
    scene.rig.glare_radius = random.random_range(0.005..0.05);
    scene.rig.glare_power = random.random_range(2.0..3.5);
    scene
}

/// A random camera with a real lens and real processing.
pub fn real(seed: u64) -> Scene {
    let mut scene = ideal(seed);
    let random = &mut Pcg64Mcg::seed_from_u64(seed.rotate_left(32));
    let mut curve = scene.rig.curve;
    if curve == OutputCurve::Logc && scene.ei.0 <= 800 {
        curve = pick(random, &[OutputCurve::Logc, OutputCurve::Slog3]);
    }
    // At a lower EI, a demosaic leaves Rec 709 with too little noise for 10 bits to show.
    let least_ei = if curve == OutputCurve::Rec709 { 400 } else { 0 };
    scene.ei.0 = scene.ei.0.clamp(least_ei, 1600);
    let fall_off = random.random_range(-0.2..1.2f64).max(0.0);
    scene.rig = Rig {
        curve,
        fall_off,
        // The lamp must still clip the first field, out where the lens is dim.
        full_well: scene.rig.full_well.min(70_000.0 * (-0.8 * fall_off).exp2()),
        fall_off_shape: random.random_range(-0.4..0.8),
        blur: random.random_range(0.3..0.6),
        lamp_slope: random.random_range(-0.05..0.05),
        film_slope: random.random_range(0.0..0.008),
        bayer: true,
        oversampling: pick(random, &[1.0, 1.2, 1.5]),
        red_response: random.random_range(0.5..0.85),
        blue_response: random.random_range(0.5..0.85),
        demosaic: pick(random, &[Demosaic::Bilinear, Demosaic::Gradient]),
        // White balance and the matrix raise the noise of red and blue, which must stay above the
        // lowest code.
        read_noise: random.random_range(3.0..6.0) * (800.0 / f64::from(scene.ei.0)).clamp(0.7, 1.0),
        row_noise: random.random_range(0.0..0.15),
        column_noise: random.random_range(0.0..0.12),
        telegraph: random.random_range(0.0..0.002),
        dual_gain: pick(random, &[1.0, 4.0, 8.0]),
        red_balance: random.random_range(-0.03..0.03),
        blue_balance: random.random_range(-0.03..0.03),
        saturation: random.random_range(1.0..1.4),
        sharpening: pick(random, &[0.0, 0.0, 0.3]),
        ..scene.rig
    };
    if scene.rig.sharpening == 0.0 {
        scene.rig.late_sharpening = pick(random, &[0.0, 0.0, 0.0, 0.5, 1.0]);
    }
    scene
}

/// A real camera that puts out a display curve, with all below black cut off.
pub fn display(seed: u64) -> Scene {
    let mut scene = real(seed);
    let random = &mut Pcg64Mcg::seed_from_u64(seed.rotate_left(48));
    scene.rig.curve = pick(
        random,
        &[OutputCurve::Hlg, OutputCurve::Pq, OutputCurve::Aces],
    );
    // At a lower EI, the noise lies wholly below the black of ACES.
    if scene.rig.curve == OutputCurve::Aces {
        scene.ei.0 = scene.ei.0.max(800);
    }
    scene
}

/// One unit of a make: the same design, with the spread of a production line, put on the rig anew.
pub fn unit_of(make: &Scene, seed: u64) -> Scene {
    let mut random = Pcg64Mcg::seed_from_u64(seed.rotate_left(16));
    let mut spread = |sigma: f64| sigma * random.sample::<f64, _>(rand_distr::StandardNormal);
    let usual = &make.rig;
    let rig = Rig {
        seed,
        read_noise: usual.read_noise * (1.0 + spread(0.03)),
        full_well: usual.full_well * (1.0 + spread(0.02)),
        misrating: usual.misrating + spread(0.03),
        gain_pattern: usual.gain_pattern * (1.0 + spread(0.1)),
        row_noise: usual.row_noise * (1.0 + spread(0.15)),
        column_noise: usual.column_noise * (1.0 + spread(0.15)),
        red_balance: usual.red_balance + spread(0.02),
        blue_balance: usual.blue_balance + spread(0.02),
        black_lift: spread(0.001),
        hot_pixels: spread(3.0).abs() as usize,
        roll: usual.roll + spread(0.7),
        shift: spread(0.004),
        blinking: spread(1.5).abs() as usize,
        cosmic_rays: spread(0.7).abs() as usize,
        ..usual.clone()
    };
    Scene {
        rig,
        ..make.clone()
    }
}
