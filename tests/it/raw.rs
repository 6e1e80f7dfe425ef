//! Raw mosaics, in every form that they come in.

use serde_json::Value;

use crate::dng_writer::{Dng, Jpeg, Tag};
use crate::support::{Scratch, codes, number};

const WIDTH: usize = 1280;
const HEIGHT: usize = 720;
/// A full well of 6,000 electrons over a grey of 200, with noise that shows in 12 bits.
const CAMERA: &str = "simulate --width 1280 --height 720 --fill 0.95 --raw --curve linear \
    --full-well 6000 --grey \
     200 --red-response 0.6 --blue-response 0.7";
const TRUE_CLIP: f64 = 4.907;

fn mosaic(scratch: &Scratch, seed: u32) -> Vec<u16> {
    scratch.ok(&format!("{CAMERA} --seed {seed} --force -o raw.png"));
    image::open(scratch.path("raw.png"))
        .unwrap()
        .into_luma16()
        .into_raw()
}

/// With the top `bits` of each sample.
fn dng(samples: &[u16], bits: u16) -> Dng {
    Dng::new(WIDTH, bits, samples.to_vec()).changed(|_, _, code| code >> (16 - bits))
}

fn measure(scratch: &Scratch, file: Vec<u8>) -> Value {
    scratch.write("frame.dng", file);
    scratch.run("measure frame.dng --ei 800 --json").json()
}

/// At S the signal e equals the noise of a cell's 0.21 R / 0.6 + 0.72 (G + G) / 2 + 0.07 B / 0.7.
/// Each photosite has 5 electrons of read noise, 1 of dark pattern, and its shot noise.
fn true_sensitivity() -> f64 {
    let photosites: [(f64, f64); 4] = [(0.21, 0.6), (0.36, 1.0), (0.36, 1.0), (0.07, 0.7)];
    let mut electrons = 0.0;
    for _ in 0..20 {
        let variance = |(weight, response): &(f64, f64)| {
            (weight / response).powi(2) * (26.0 + response * electrons)
        };
        electrons = photosites.iter().map(variance).sum::<f64>().sqrt();
    }
    (200.0 / electrons).log2()
}

#[track_caller]
fn assert_the_true_camera(measurement: &Value) {
    assert!((number(&measurement["clip_stops"]) - TRUE_CLIP).abs() < 0.05);
    assert!((number(&measurement["sensitivity_stops"]) - true_sensitivity()).abs() < 0.08);
    assert_eq!(codes(measurement), ["nominal-chart"]);
}

#[test]
fn a_mosaic_gives_the_same_figures_in_every_form() {
    let scratch = Scratch::new();
    let samples = mosaic(&scratch, 1);
    let grey = scratch
        .ok("measure raw.png --cfa rggb --ei 800 --json")
        .json();
    assert_the_true_camera(&grey);

    for bits in [12, 14, 16] {
        assert_the_true_camera(&measure(&scratch, dng(&samples, bits).plain()));
    }

    std::fs::create_dir(scratch.path("shot")).unwrap();
    for frame in 1..=2 {
        scratch.write(
            &format!("shot/A001_{frame:06}.DNG"),
            dng(&mosaic(&scratch, frame), 14).plain(),
        );
    }
    let sequence = scratch.ok("measure shot --ei 800 --json").json();
    assert_eq!(sequence["frames"], 2);
    assert_the_true_camera(&sequence);

    scratch.write("frame.raw", bytemuck::cast_slice(&samples));
    let caps = format!("video/x-bayer,format=rggb16le,width={WIDTH},height={HEIGHT}");
    let pipeline = format!(
        "gst:filesrc location=frame.raw blocksize={} ! {caps}",
        2 * samples.len()
    );
    let piped = scratch
        .run_with("measure --ei 800 --frames 1 --json", &[&pipeline])
        .expect(0)
        .json();
    assert_the_true_camera(&piped);

    scratch
        .ok("chart teach frame.dng -o taught.toml")
        .says("a raster on the lower half");
}

const TABLE: u16 = 50712;
const BLACK: u16 = 50714;
const WHITE: u16 = 50717;
const OPCODES: [u16; 3] = [51008, 51009, 51022];

#[track_caller]
fn assert_healthy(measurement: &Value) {
    assert_the_true_camera(measurement);
    for (key, most) in [
        ("row_noise_share", 0.15),
        ("column_noise_share", 0.15),
        ("missing_codes_percent", 5.0),
        ("defects_per_megapixel", 0.0),
        ("blemishes", 0.0),
    ] {
        assert!(
            number(&measurement[key]) <= most,
            "{key}: {}",
            measurement[key]
        );
    }
}

#[test]
fn every_part_of_the_black_level_is_taken_off_within_the_active_area() {
    let scratch = Scratch::new();
    let plain = dng(&mosaic(&scratch, 1), 14);
    let (left, top) = (33, 7);
    let of_row = |y: usize| (y * 37 % 41) as f64 - 20.25;
    let of_column = |x: usize| (x * 23 % 31) as f64 + 0.25;
    let pattern = [100.0, 160.0, 130.0, 40.0, 70.0, 190.0];
    let mut samples = vec![u16::MAX; (left + WIDTH) * (top + HEIGHT + 3)];
    for (index, &code) in plain.samples.iter().enumerate() {
        let (x, y) = (index % WIDTH, index / WIDTH);
        let black = pattern[y % 2 * 3 + x % 3] + of_row(y) + of_column(x);
        samples[(top + y) * (left + WIDTH) + left + x] = code + black as u16;
    }
    let area = [top, left, top + HEIGHT, left + WIDTH].map(|edge| edge as u32);
    let file = Dng::new(left + WIDTH, 16, samples)
        .with(50829, Tag::Longs(area.into()))
        .with(50713, Tag::Shorts(vec![2, 3]))
        .with(BLACK, Tag::Fractions(pattern.into()))
        .with(
            50715,
            Tag::SignedFractions((0..WIDTH).map(of_column).collect()),
        )
        .with(
            50716,
            Tag::SignedFractions((0..HEIGHT).map(of_row).collect()),
        )
        .with(WHITE, Tag::Longs(vec![17_000]));
    let measurement = measure(&scratch, file.plain());
    assert_healthy(&measurement);
    assert_eq!(number(&measurement["frame_width"]), WIDTH as f64);
    assert_eq!(
        scratch.ok("inspect frame.dng --json").json()["width"],
        left + WIDTH
    );
}

#[test]
fn the_white_level_is_the_clip_and_a_photosite_above_it_changes_nothing() {
    let scratch = Scratch::new();
    let samples = mosaic(&scratch, 1);
    let twelve = dng(&samples, 12).samples;
    let green_at = |share: f64| {
        let mut greens = Vec::from_iter(twelve.iter().skip(1).step_by(2 * WIDTH + 2).copied());
        greens.sort();
        f64::from(greens[(share * (greens.len() - 1) as f64) as usize])
    };
    let black = green_at(0.3);
    let mut sorted = twelve.clone();
    sorted.sort();
    let full = f64::from(sorted[sorted.len() * 998 / 1000]);
    let with_white = |white: f64| {
        Dng::new(WIDTH, 16, twelve.clone()).with(WHITE, Tag::Longs(vec![white as u32]))
    };

    let half = measure(&scratch, with_white(black.midpoint(full)).plain());
    assert!(
        (number(&half["clip_stops"]) - (TRUE_CLIP - 1.0)).abs() < 0.06,
        "{}",
        half["clip_stops"]
    );

    let plain = measure(&scratch, with_white(4095.0).plain());
    let hot = with_white(4095.0).changed(|x, y, code| if (x, y) == (5, 5) { 60_000 } else { code });
    let hot = measure(&scratch, hot.plain());
    for key in ["format", "black_percent", "sensitivity_stops"] {
        assert!(!plain[key].is_null() && hot[key] == plain[key], "{key}");
    }
}

#[test]
fn a_table_leaves_no_missing_codes_and_hides_no_stuck_bit() {
    let scratch = Scratch::new();
    // Steps of 3 codes in the dark, and growing from there.
    let linear = |code: u16| 3 * code + (f64::from(code.saturating_sub(500)).powi(2) / 20.5) as u16;
    let table = Vec::from_iter((0..1024).map(linear));
    let mut coded = dng(&mosaic(&scratch, 1), 14)
        .changed(|_, _, code| table.partition_point(|&entry| entry + 1 < code).min(1023) as u16)
        .with(TABLE, Tag::Shorts(table.clone()));
    coded.bits = 10;
    assert_healthy(&measure(&scratch, coded.plain()));
    let stuck = measure(&scratch, coded.changed(|_, _, code| code | 1).plain());
    assert!(number(&stuck["missing_codes_percent"]) > 40.0);
}

#[test]
fn marked_photosites_are_no_defects_and_other_opcodes_are_refused_by_name() {
    let scratch = Scratch::new();
    let plain = dng(&mosaic(&scratch, 1), 14);
    let sprinkled = plain
        .clone()
        .changed(|x, y, code| if (x + 71 * y) % 1009 == 0 { 0 } else { code });
    assert!(number(&measure(&scratch, sprinkled.plain())["defects_per_megapixel"]) > 100.0);
    assert_healthy(&measure(
        &scratch,
        sprinkled.with_opcode(OPCODES[0], 4, true, &[0, 0]).plain(),
    ));

    let is_bad = |x, y| x == 601 || (x, y) == (40, 30);
    let lined = plain
        .clone()
        .changed(|x, y, code| if is_bad(x, y) { 16_000 } else { code });
    let list = [0, 1, 1, 30, 40, 0, 601, HEIGHT as u32, 602];
    assert_healthy(&measure(
        &scratch,
        lined.with_opcode(OPCODES[0], 5, false, &list).plain(),
    ));

    assert_healthy(&measure(
        &scratch,
        plain.clone().with_opcode(OPCODES[2], 1, false, &[]).plain(),
    ));
    let optional = plain.clone().with_opcode(OPCODES[1], 8, true, &[]);
    assert_healthy(&measure(&scratch, optional.plain()));
    for (file, name) in [
        (
            plain.clone().with_opcode(OPCODES[1], 8, false, &[]),
            "MapPolynomial",
        ),
        (
            plain.clone().with_opcode(OPCODES[1], 9, false, &[]),
            "GainMap",
        ),
        (
            plain
                .clone()
                .with_opcode(OPCODES[0], 5, true, &[0, 0, 1, 0, 0, 700, 700]),
            "as bad",
        ),
        (
            plain.clone().with(50975, Tag::Shorts(vec![2])),
            "RowInterleaveFactor",
        ),
        (plain.clone().with(50711, Tag::Shorts(vec![2])), "CFALayout"),
        (
            plain.clone().with(50710, Tag::Bytes(vec![3, 4, 5])),
            "CFAPlaneColor",
        ),
        (
            plain
                .clone()
                .with(50716, Tag::SignedFractions(vec![1.0; 9])),
            "BlackLevelDeltaV",
        ),
    ] {
        scratch.write("frame.dng", file.plain());
        scratch
            .run("measure frame.dng --ei 800")
            .expect(2)
            .says(name);
    }
}

#[test]
fn the_pattern_the_aspect_and_the_range_are_those_of_raw() {
    let scratch = Scratch::new();
    let plain = dng(&mosaic(&scratch, 1), 12);
    let renamed = plain.clone().with(50710, Tag::Bytes(vec![1, 2, 0]));
    let renamed = measure(
        &scratch,
        renamed.with(33422, Tag::Bytes(vec![2, 0, 0, 1])).plain(),
    );
    assert_healthy(&renamed);
    assert!((number(&renamed["red_balance_stops"]) - 0.6f64.log2()).abs() < 0.03);

    let wrong = measure(
        &scratch,
        plain
            .clone()
            .with(33422, Tag::Bytes(vec![1, 2, 0, 1]))
            .plain(),
    );
    assert!(codes(&wrong).contains(&"wrong-pattern") && wrong["sensitivity_stops"].is_null());
    assert!(wrong["findings"].to_string().contains("--cfa rggb"));
    assert_healthy(
        &scratch
            .ok("measure frame.dng --cfa rggb --ei 800 --json")
            .json(),
    );

    // Black and white at the codes of legal range.
    let (black, top) = (plain.samples[0], *plain.samples.iter().max().unwrap());
    let like_video =
        |code: u16| 256.0 + (f64::from(code) - f64::from(black)) * 3900.0 / f64::from(top - black);
    let like_video = plain
        .clone()
        .changed(|_, _, code| like_video(code).min(3760.0) as u16);
    assert!(!codes(&measure(&scratch, like_video.plain())).contains(&"range-doubtful"));

    let every_other_cell = plain
        .samples
        .chunks(2)
        .step_by(2)
        .flatten()
        .copied()
        .collect();
    let squeezed =
        Dng::new(WIDTH / 2, 12, every_other_cell).with(50718, Tag::Fractions(vec![2.0, 1.0]));
    let squeezed = measure(&scratch, squeezed.plain());
    assert!((number(&squeezed["clip_stops"]) - TRUE_CLIP).abs() < 0.05);
}

#[test]
fn lossless_jpeg_gives_the_very_samples_and_lossy_jpeg_is_refused() {
    let scratch = Scratch::new();
    let wild = |index: u32| (index.wrapping_mul(2_654_435_761) >> (16 + index % 13)) as u16;
    let mut samples = Vec::from_iter((0..80 * 50).map(wild));
    samples[..3].copy_from_slice(&[0, 0x8000, 0]);
    let plain = Dng::new(80, 16, samples);
    let channels = |file: Vec<u8>| {
        scratch.write("frame.dng", file);
        scratch.ok("inspect frame.dng --json").json()["channels"].clone()
    };
    let expected = channels(plain.plain());
    for predictor in 1..=7 {
        let jpeg = Jpeg {
            components: [1, 2, 4][usize::from(predictor) % 3],
            predictor,
            restart_rows: [0, 3][usize::from(predictor) % 2],
        };
        assert_eq!(
            channels(plain.in_jpeg_tiles(32, jpeg)),
            expected,
            "{predictor}"
        );
    }

    // FFmpeg reads the same from this writer.
    let usual = Jpeg {
        components: 1,
        predictor: 1,
        restart_rows: 0,
    };
    let fourteen = plain.changed(|_, _, code| code >> 2);
    let mut jpeg = usual.encode(&fourteen.samples, 80, 14);
    scratch.write("tile.jpg", &jpeg);
    scratch.ffmpeg("-i tile.jpg -f rawvideo tile.raw");
    let words = Vec::from_iter(
        fourteen
            .samples
            .iter()
            .flat_map(|code| (code << 2).to_ne_bytes()),
    );
    assert!(scratch.read("tile.raw") == words);

    let camera = dng(&mosaic(&scratch, 1), 14);
    assert_healthy(&measure(
        &scratch,
        camera.in_jpeg_tiles(
            256,
            Jpeg {
                components: 2,
                ..usual
            },
        ),
    ));

    scratch.write(
        "short.dng",
        fourteen.in_one_strip(7, jpeg[..jpeg.len() - 40].to_vec()),
    );
    scratch.run("inspect short.dng").expect(2).says("cut short");
    jpeg[3] = 0xc1;
    scratch.write("lossy.dng", fourteen.in_one_strip(7, jpeg));
    scratch
        .run("inspect lossy.dng")
        .expect(2)
        .says("lossy JPEG");
}

#[test]
fn colour_is_no_mosaic() {
    let scratch = Scratch::new();
    scratch.ok("simulate --width 96 --height 64 -o colour.dpx");
    scratch
        .run("measure colour.dpx --cfa rggb --ei 800")
        .expect(2)
        .says("--cfa");
}

#[test]
fn damaged_dngs_are_read_or_refused() {
    let scratch = Scratch::new();
    let jpeg = Jpeg {
        components: 2,
        predictor: 6,
        restart_rows: 4,
    };
    let whole = Dng::new(8, 12, Vec::from_iter(0..64))
        .with(TABLE, Tag::Shorts(vec![0, 9, 99]))
        .with(BLACK, Tag::Fractions(vec![1.5]))
        .with(50829, Tag::Longs(vec![1, 1, 7, 7]))
        .with_opcode(OPCODES[0], 5, false, &[0, 1, 0, 3, 3])
        .in_jpeg_tiles(8, jpeg);
    let mut read = 0;
    for at in 0..whole.len() {
        let mut damaged = whole.clone();
        damaged[at] ^= [0xff, 0x01, 0x40][at % 3];
        scratch.write("damaged.dng", damaged);
        let output = scratch.run("inspect damaged.dng");
        assert!([0, 2].contains(&output.status), "{at}: {}", output.stderr);
        read += usize::from(output.status == 0);
    }
    assert!(read > 20 && read < whole.len() - 20);
}

#[test]
fn default_crop_is_the_active_area_unless_a_crop_is_given() {
    let scratch = Scratch::new();
    let file = dng(&mosaic(&scratch, 1), 14)
        .changed(|x, y, code| if x < 9 || y >= HEIGHT - 6 { 0 } else { code })
        .with(50719, Tag::Longs(vec![9, 3]))
        .with(50720, Tag::Longs(vec![1260, 710]));
    let measurement = measure(&scratch, file.plain());
    assert_the_true_camera(&measurement);
    let area = serde_json::json!({"x": 9, "y": 3, "width": 1260, "height": 710});
    assert_eq!(measurement["active_area"], area);

    let measure =
        |crop: &str| scratch.run(&format!("measure frame.dng --ei 800 --json --crop {crop}"));
    let cropped = measure("12,0,1268,712").json();
    assert_the_true_camera(&cropped);
    assert_eq!(cropped["active_area"]["x"], 12);
    measure("12,0,1280,712")
        .expect(2)
        .says("does not lie in the frame");
    measure("12,0,1268").expect(2).says("X,Y,WIDTH,HEIGHT");
}

#[test]
fn dsnu_and_prnu_are_of_single_photosites_whatever_the_black_level_and_the_lens() {
    let scratch = Scratch::new();
    // 96% of 4,095 codes span 3,931 electrons, so one is a code. Black is 2%, or 81.9 codes.
    let camera = "--raw --curve linear --full-well 3931 --grey 1500 --dark-pattern 2 \
        --gain-pattern 0.01 --fall-off 0.7 --width 1280 --height 720 --ei 800 --frames 4";
    let measure = |scene: &str| {
        scratch.ok(&format!(
            "simulate {camera} --scene {scene} -o {scene}.%d.png"
        ));
        std::fs::create_dir(scratch.path(scene)).unwrap();
        for (number, black) in (1..).zip([81.5, 82.0, 81.25, 81.5]) {
            let picture = image::open(scratch.path(&format!("{scene}.{number}.png"))).unwrap();
            let file =
                dng(&picture.into_luma16().into_raw(), 12).with(BLACK, Tag::Fractions(vec![black]));
            scratch.write(&format!("{scene}/{number}.dng"), file.plain());
        }
        scratch
            .ok(&format!("measure {scene} --scene {scene} --json"))
            .json()
    };
    let [dark, flat] = ["dark", "flat"].map(measure);
    assert!(dark["bit_depth"] == 12.0 && codes(&dark).is_empty() && codes(&flat).is_empty());
    assert!(
        (number(&dark["dsnu_codes"]) / 2.0 - 1.0).abs() < 0.03,
        "{dark}"
    );
    // Measured by itself, the flat also holds the dark pattern: 2 of about 900 electrons.
    assert!(
        (number(&flat["prnu_percent"]) / 1.03 - 1.0).abs() < 0.04,
        "{flat}"
    );
    assert!((number(&flat["shading_stops"]) - 0.7).abs() < 0.03);
    assert!(number(&flat["colour_shading_stops"]) < 0.01);
}

#[test]
fn small_fields_in_a_linear_signal_are_quiet() {
    let scratch = Scratch::new();
    for fill in [0.6, 0.7, 0.8] {
        let camera = format!("--width 960 --height 540 --raw --curve linear --fill {fill}");
        scratch.ok(&format!(
            "simulate {camera} --frames 3 --force -o raw%d.png"
        ));
        for frame in 1..=3 {
            let path = scratch.path(&format!("raw{frame}.png"));
            let grey = image::open(&path).unwrap().into_luma16();
            grey.save(path).unwrap();
        }
        let measured = scratch.run("measure raw%d.png --cfa rggb --ei 800 --json");
        assert_eq!(codes(&measured.json()), ["nominal-chart"], "{fill}");
    }
}

#[test]
fn what_a_dng_says_of_itself_must_fit_its_step() {
    const ISO: u16 = 34855;
    const EXPOSURE_TIME: u16 = 33434;
    const SERIAL: u16 = 50735;
    let scratch = Scratch::new();
    scratch.write(
        "plan.toml",
        "name = 'P'\nmodel = 'M'\n[conditions]\nfps = 25\nluminance = 833.3\n\
         [[step]]\nei = 800\nclip_stops = { min = 4 }",
    );
    for (number, tag, complaint) in [
        (ISO, Tag::Shorts(vec![800]), None),
        (ISO, Tag::Shorts(vec![400]), Some("ISO 400")),
        (EXPOSURE_TIME, Tag::Fractions(vec![0.02]), None),
        (EXPOSURE_TIME, Tag::Fractions(vec![0.04]), Some("1/25.0 s")),
        (SERIAL, Tag::Bytes(b"001234\0".into()), None),
        (SERIAL, Tag::Bytes(b"001235\0".into()), Some("001235")),
    ] {
        let samples = mosaic(&scratch, scratch.next_seed() as u32);
        scratch.write("frame.dng", dng(&samples, 16).with(number, tag).plain());
        let run = scratch.run("qualify --serial K1234 --plan plan.toml --capture 800=frame.dng");
        match complaint {
            Some(complaint) => run.expect(3).says(complaint),
            None => run.expect(0),
        };
    }
}
