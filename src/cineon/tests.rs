//! Against every cell of Kodak's published tables.

use proptest::prelude::*;

use super::*;
use crate::testing::seeded;

/// A cell that cannot be read in the published scan.
const LOST: i32 = -1;

/// The code, then the output with a soft clip of 0, 20, 30 and 40.
#[rustfmt::skip]
const LINEAR8: [[i32; 5]; 44] = [
    [0, 0, 0, 0, 0], [40, 0, 0, 0, 0], [80, 0, 0, 0, 0], [95, 0, 0, 0, 0], [120, 1, 1, 1, 1], [160, 2, 2, 2, 2],
    [200, 3, 3, 3, 3], [240, 6, 6, 6, 6], [280, 9, 9, 9, 9], [320, 13, 13, 13, 13], [360, 18, 18, 18, 18],
    [400, 26, 26, 26, 26], [440, 37, 37, 37, 37], [480, 51, 51, 51, 51], [520, 70, 70, 70, 70],
    [560, 96, 96, 96, 96], [600, 131, 131, 131, 131], [640, 180, 180, 180, 180], [645, 187, 187, 187, 187],
    [650, 194, 194, 194, 202], [655, 202, 202, 202, 207], [660, 210, 210, 221, 211], [665, 218, 218, 226, 214],
    [670, 227, 238, 229, 217], [675, 236, 241, 231, 219], [680, 245, 243, 233, 221], [685, 255, 245, 235, 223],
    [690, 255, 246, 236, 224], [695, 255, 247, 238, 226], [700, 255, 248, 239, 228], [720, 255, 251, 243, 233],
    [740, 255, 253, 247, 237], [760, 255, 255, 250, 241], [765, 255, 255, 250, 242], [780, 255, 255, 252, 245],
    [800, 255, 255, 254, 248], [805, 255, 255, 255, 249], [840, 255, 255, 255, 254], [845, 255, 255, 255, 255],
    [880, 255, 255, 255, LOST], [920, 255, 255, 255, LOST], [960, 255, 255, 255, LOST], [1000, 255, 255, 255, LOST],
    [1023, 255, 255, 255, LOST],
];
#[rustfmt::skip]
const VIDEO8: [[i32; 5]; 46] = [
    [0, 0, 0, 0, 0], [20, 0, 0, 0, 0], [40, 0, 0, 0, 0], [80, 0, 0, 0, 0], [95, 0, 0, 0, 0], [120, 2, 2, 2, 2],
    [160, 7, 7, 7, 7], [200, 12, 12, 12, 12], [240, 18, 18, 18, 18], [280, 25, 25, 25, 25], [320, 34, 34, 34, 34],
    [360, 44, 44, 44, 44], [400, 57, 57, 57, 57], [440, 72, 72, 72, 72], [480, 90, 90, 90, 90],
    [520, 111, 111, 111, 111], [560, 137, 137, 137, 137], [600, 168, 168, 168, 168], [640, 205, 205, 205, 205],
    [645, 210, 210, 210, 210], [650, 215, 215, 215, 220], [655, 220, 220, 220, 223], [660, 226, 226, 233, 226],
    [665, 231, 231, 236, 228], [670, 237, 244, 238, 229], [675, 243, 246, 239, 231], [680, 249, 248, 241, 232],
    [685, 255, 248, 242, 234], [690, 255, 249, 243, 235], [695, 255, 250, 244, 236], [700, 255, 251, 244, 237],
    [703, 255, 251, 245, 237], [720, 255, 252, 247, 240], [740, 255, 254, 250, 243], [760, 255, 255, 251, 246],
    [765, 255, 255, 252, 247], [780, 255, 255, 253, 248], [800, 255, 255, 255, 251], [805, 255, 255, 255, 251],
    [840, 255, 255, 255, LOST], [845, 255, 255, 255, LOST], [880, 255, 255, 255, LOST], [920, 255, 255, 255, LOST],
    [960, 255, 255, 255, LOST], [1000, 255, 255, 255, LOST], [1023, 255, 255, 255, LOST],
];
#[rustfmt::skip]
const TO_LOG: [[i32; 2]; 15] = [
    [0, 95], [130, 599], [140, 608], [150, 617], [160, 625], [170, 633], [180, 640], [190, 647], [200, 654],
    [210, 660], [220, 666], [230, 672], [240, 677], [250, 682], [255, 685],
];
/// Code, print density × 100, relative exposure × 1000, video × 100, CCIR 601, 12-bit, 16-bit with
/// headroom.
#[rustfmt::skip]
const GRAY_SCALE: [[i32; 7]; 81] = [
    [95, 326, 11, 5, 16, 44, 44], [95, 326, 11, 5, 16, 44, 44], [95, 326, 11, 5, 16, 44, 44],
    [95, 326, 11, 5, 16, 44, 44], [95, 326, 11, 5, 16, 44, 44], [96, 326, 11, 5, 16, 45, 45],
    [98, 325, 11, 5, 16, 45, 45], [99, 324, 11, 5, 17, 46, 46], [100, 324, 11, 5, 17, 46, 46],
    [104, 321, 12, 5, 17, 47, 47], [108, 319, 12, 5, 17, 49, 49], [113, 317, 12, 6, 18, 51, 51],
    [115, 315, 13, 6, 18, 52, 52], [128, 306, 14, 6, 19, 57, 57], [140, 298, 15, 7, 21, 62, 62],
    [153, 289, 17, 8, 22, 69, 69], [165, 281, 18, 8, 24, 76, 76], [180, 270, 21, 9, 26, 85, 85],
    [195, 258, 23, 10, 29, 95, 95], [210, 247, 26, 11, 31, 107, 107], [225, 236, 29, 13, 34, 120, 120],
    [240, 224, 33, 14, 37, 135, 135], [255, 213, 37, 15, 39, 151, 151], [270, 202, 41, 16, 43, 169, 169],
    [285, 190, 46, 18, 46, 190, 190], [301, 179, 53, 19, 49, 215, 215], [318, 167, 60, 21, 53, 244, 244],
    [334, 155, 67, 23, 57, 276, 276], [350, 144, 76, 25, 62, 313, 313], [365, 134, 86, 26, 66, 351, 351],
    [380, 125, 96, 28, 70, 394, 394], [395, 115, 108, 30, 75, 442, 442], [410, 106, 121, 33, 80, 496, 496],
    [425, 98, 136, 35, 85, 557, 557], [440, 90, 153, 37, 91, 625, 625], [455, 82, 171, 40, 96, 701, 701],
    [470, 74, 192, 42, 103, 786, 786], [485, 68, 215, 45, 109, 882, 882], [500, 62, 242, 48, 116, 990, 990],
    [515, 55, 271, 51, 123, 1111, 1111], [530, 49, 304, 54, 130, 1246, 1246], [545, 45, 341, 58, 138, 1398, 1398],
    [560, 41, 383, 61, 146, 1569, 1569], [575, 36, 430, 65, 155, 1760, 1760], [590, 32, 482, 69, 164, 1975, 1975],
    [606, 29, 546, 74, 175, 2237, 2237], [623, 26, 619, 79, 186, 2535, 2535], [639, 23, 701, 84, 198, 2871, 2871],
    [655, 20, 794, 89, 210, 3253, 3253], [670, 18, 891, 94, 222, 3650, 3650], [685, 16, 1000, 100, 235, 4095, 4095],
    [700, 14, 1122, 106, 248, 4095, 4595], [715, 12, 1259, 112, 255, 4095, 5155],
    [730, 11, 1413, 118, 255, 4095, 5784], [745, 10, 1585, 125, 255, 4095, 6490],
    [760, 9, 1778, 132, 255, 4095, 7282], [775, 8, 1995, 140, 255, 4095, 8171],
    [790, 7, 2239, 148, 255, 4095, 9168], [805, 7, 2512, 156, 255, 4095, 10286],
    [820, 6, 2818, 165, 255, 4095, 11541], [835, 5, 3162, 175, 255, 4095, 12950],
    [846, 5, 3447, 182, 255, 4095, 14117], [858, 5, 3758, 190, 255, 4095, 15391],
    [869, 5, 4097, 197, 255, 4095, 16779], [880, 4, 4467, 206, 255, 4095, 18292],
    [888, 4, 4732, 211, 255, 4095, 19376], [895, 4, 5012, 217, 255, 4095, 20524],
    [903, 4, 5309, 223, 255, 4095, 21740], [910, 4, 5623, 229, 255, 4095, 23028],
    [914, 4, 5788, 232, 255, 4095, 23700], [918, 4, 5957, 235, 255, 4095, 24393],
    [921, 4, 6131, 239, 255, 4095, 25105], [925, 4, 6310, 242, 255, 4095, 25838],
    [926, 4, 6370, 243, 255, 4095, 26087], [928, 4, 6432, 244, 255, 4095, 26338],
    [929, 4, 6494, 245, 255, 4095, 26592], [930, 4, 6556, 246, 255, 4095, 26849],
    [931, 4, 6620, 247, 255, 4095, 27108], [933, 4, 6683, 248, 255, 4095, 27369],
    [934, 4, 6748, 250, 255, 4095, 27633], [935, 4, 6813, 251, 255, 4095, 27899],
];

fn plain(transform: Transform) -> Conversion {
    Conversion::new(transform, &Settings::default()).unwrap()
}

fn output(conversion: &Conversion, input: i32) -> i32 {
    conversion.code(0, input.into()).into()
}

#[test]
fn the_eight_bit_tables_are_exact() {
    for (transform, rows) in [
        (Transform::Linear8, &LINEAR8[..]),
        (Transform::Video8, &VIDEO8),
    ] {
        for (column, softclip) in (1..).zip([0.0, 20.0, 30.0, 40.0]) {
            let conversion = Conversion::new(
                transform,
                &Settings {
                    softclip: Some(softclip),
                    ..Settings::default()
                },
            )
            .unwrap();
            for row in rows.iter().filter(|row| row[column] != LOST) {
                assert_eq!(
                    output(&conversion, row[0]),
                    row[column],
                    "{transform} {softclip} {}",
                    row[0]
                );
            }
        }
    }
    for [value, code] in TO_LOG {
        assert_eq!(output(&plain(Transform::ToLog), value), code);
    }
}

#[test]
fn the_gray_scale_table_holds() {
    // The paper worked from unrounded code values, which moves its linear columns by up to 0.4% or
    // one count.
    let near = |ours: f64, printed: i32| {
        (ours.round() - f64::from(printed)).abs() <= (0.004 * f64::from(printed)).max(1.0)
    };
    for [code, density, exposure, video, ccir601, linear12, headroom] in GRAY_SCALE {
        assert_eq!(output(&plain(Transform::Ccir601), code), ccir601);
        assert!(
            near(output(&plain(Transform::Linear12), code).into(), linear12),
            "{code}"
        );
        assert!(
            near(
                output(&plain(Transform::Linear16Headroom), code).into(),
                headroom
            ),
            "{code}"
        );
        assert!((100.0 * print::density(code.into()) - f64::from(density)).abs() < 1e-9);
        let light = curves::exposure(code.into(), curves::WHITE);
        assert!(
            near(1000.0 * light, exposure) && near((curves::ccir601(light) - 5.0) / 2.3, video),
            "{code}"
        );
    }
}

#[test]
fn the_other_transforms_hit_their_worked_numbers() {
    let quick = Conversion::new(
        Transform::Linear12,
        &Settings {
            quick: true,
            ..Settings::default()
        },
    )
    .unwrap();
    // 4095 · (470 / 685)^(1 / 0.35); 470 · 255 / 685; 65535 · 10^(−215 / 300); sRGB of 10^(0.04 −
    // 0.74).
    assert_eq!(output(&quick, 470), 1396);
    assert_eq!(
        [Transform::Display8, Transform::Linear16, Transform::Print8]
            .map(|t| output(&plain(t), 470)),
        [175, 12_584, 123]
    );
    let printed_down = Settings {
        offset: vec![90.0, 0.0, 180.0],
        ..Settings::default()
    };
    let conversion = Conversion::new(Transform::Linear8, &printed_down).unwrap();
    assert_eq!(
        [(0, 690.0), (1, 600.0), (2, 780.0)].map(|(channel, code)| conversion.code(channel, code)),
        [131; 3]
    );
}

#[test]
fn bad_and_unused_parameters_are_refused_with_the_range() {
    let none = Settings::default;
    for (transform, settings, cause) in [
        (
            Transform::Linear8,
            Settings {
                softclip: Some(51.0),
                ..none()
            },
            "0 to 50",
        ),
        (
            Transform::Linear8,
            Settings {
                offset: vec![0.0, 339.0, 0.0],
                ..none()
            },
            "0 to 338",
        ),
        (
            Transform::Video8,
            Settings {
                black: Some(685.0),
                ..none()
            },
            "0 to 684",
        ),
        (
            Transform::Linear8,
            Settings {
                gamma: Some(f64::NAN),
                ..none()
            },
            "gamma",
        ),
        (
            Transform::Linear8,
            Settings {
                quick: true,
                ..none()
            },
            "does not use --quick",
        ),
        (
            Transform::Linear12,
            Settings {
                black: Some(95.0),
                ..none()
            },
            "does not use --black",
        ),
        (
            Transform::ToLog,
            Settings {
                softclip: Some(10.0),
                ..none()
            },
            "does not use --softclip",
        ),
    ] {
        let error = Conversion::new(transform, &settings).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn every_curve_is_monotone(white in 500..900u32, black in 0..300u32, gamma in 0.5..3.0f64, softclip in 0..=50u32, offset in 0.0..338.0f64) {
        let offset = Settings { offset: vec![offset], ..Settings::default() };
        let full = Settings { white: Some(white.into()), black: Some(black.into()), gamma: Some(gamma), softclip: Some(softclip.into()), ..offset.clone() };
        for &transform in <Transform as strum::VariantArray>::VARIANTS {
            let conversion = Conversion::new(transform, &full).or(Conversion::new(transform, &offset)).unwrap_or(plain(transform));
            prop_assert!((0..=i32::from(conversion.input_max())).map(|input| output(&conversion, input)).is_sorted(), "{transform}");
        }
    }

    #[test]
    fn the_soft_clip_is_continuous_at_the_knee(gamma in 0.5..3.0f64, softclip in 20.0..50.0f64) {
        let curve = curves::EightBit { white: 685.0, black: 95.0, gamma, softclip };
        let knee = 685.0 - softclip;
        // It leaves the knee vertically, so only the very next representable code is close.
        prop_assert!((curve.decode(knee.next_up()) - curve.decode(knee)).abs() < 0.25);
    }

    #[test]
    fn to_log_and_back_is_within_one_count(value in 0..=255i32, video in any::<bool>()) {
        let to_log = Conversion::new(Transform::ToLog, &Settings { gamma: video.then_some(1.0), ..Settings::default() }).unwrap();
        let back = plain(if video { Transform::Video8 } else { Transform::Linear8 });
        prop_assert!((output(&back, output(&to_log, value)) - value).abs() <= 1);
    }
}
