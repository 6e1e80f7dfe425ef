//! Raw mosaics, in every form that they come in.

use serde_json::Value;

use crate::support::{Scratch, codes, number};

const WIDTH: usize = 1280;
const HEIGHT: usize = 720;
/// A full well of 6,000 electrons over a grey of 200, with noise that shows in 12 bits.
const CAMERA: &str = "simulate --width 1280 --height 720 --fill 0.95 --raw --curve linear --full-well 6000 --grey \
     200 --red-response 0.6 --blue-response 0.7";
const TRUE_CLIP: f64 = 4.907;

fn mosaic(scratch: &Scratch, seed: u32) -> Vec<u16> {
    scratch.ok(&format!("{CAMERA} --seed {seed} --force -o raw.png"));
    image::open(scratch.path("raw.png"))
        .unwrap()
        .into_luma16()
        .into_raw()
}

/// A big-endian DNG of one strip, with the top `bits` of each sample packed tightly.
pub fn dng(samples: &[u16], bits: u32, compression: u32) -> Vec<u8> {
    let mut strip = Vec::new();
    let (mut pending, mut count) = (0u32, 0);
    for &sample in samples {
        pending = pending << bits | u32::from(sample) >> (16 - bits);
        count += bits;
        while count >= 8 {
            count -= 8;
            strip.push((pending >> count) as u8);
        }
    }
    let (byte, short, long) = (1u16, 3, 4);
    let entries: [(u16, u16, u32, u32); 10] = [
        (256, long, 1, WIDTH as u32),
        (257, long, 1, HEIGHT as u32),
        (258, short, 1, bits << 16),
        (259, short, 1, compression << 16),
        (262, short, 1, 32803 << 16),
        (273, long, 1, 8),
        (279, long, 1, strip.len() as u32),
        (33421, short, 2, 0x0002_0002),
        (33422, byte, 4, 0x0001_0102),
        (50706, byte, 4, 0x0104_0000),
    ];
    let mut file = b"MM\0*".to_vec();
    file.extend((8 + strip.len() as u32).to_be_bytes());
    file.extend(strip);
    file.extend((entries.len() as u16).to_be_bytes());
    for (tag, kind, count, value) in entries {
        file.extend([tag.to_be_bytes(), kind.to_be_bytes()].concat());
        file.extend([count.to_be_bytes(), value.to_be_bytes()].concat());
    }
    file.extend([0; 4]);
    file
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
    let measure = |source: &str| {
        scratch
            .run_with("measure --ei 800 --json", &[source])
            .expect(0)
            .json()
    };
    let grey = scratch
        .ok("measure raw.png --cfa rggb --ei 800 --json")
        .json();
    assert_the_true_camera(&grey);

    for bits in [12, 14, 16] {
        scratch.write("frame.dng", dng(&samples, bits, 1));
        assert_the_true_camera(&measure("frame.dng"));
    }

    std::fs::create_dir(scratch.path("shot")).unwrap();
    for frame in 1..=2 {
        scratch.write(
            &format!("shot/A001_{frame:06}.DNG"),
            dng(&mosaic(&scratch, frame), 14, 1),
        );
    }
    let sequence = measure("shot");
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

#[test]
fn a_compressed_dng_is_refused_by_name_and_colour_is_no_mosaic() {
    let scratch = Scratch::new();
    scratch.write("packed.dng", dng(&[0; 64], 16, 7));
    scratch
        .run("inspect packed.dng")
        .expect(2)
        .says("compressed with lossless JPEG");
    scratch.ok("simulate --width 96 --height 64 -o colour.dpx");
    scratch
        .run("measure colour.dpx --cfa rggb --ei 800")
        .expect(2)
        .says("--cfa");
}

#[test]
fn damaged_dngs_are_read_or_refused() {
    let scratch = Scratch::new();
    let whole = dng(&vec![0x1234; WIDTH * HEIGHT], 8, 1);
    let directory = whole.len() - 126;
    for at in (directory..whole.len()).step_by(3) {
        let mut damaged = whole.clone();
        damaged[at] ^= [0xff, 0x01, 0x40][at / 3 % 3];
        scratch.write("damaged.dng", damaged);
        let output = scratch.run("inspect damaged.dng");
        assert!([0, 2].contains(&output.status), "{at}: {}", output.stderr);
    }
}
