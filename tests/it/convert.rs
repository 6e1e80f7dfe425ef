//! `convert` and `lut`, checked by other people's readers.

use crate::support::{SENSITO, Scratch, signal, until};

/// `ramp.dpx`: 1024 × 16 pixels whose code value is their x, written by FFmpeg.
fn with_ramp() -> Scratch {
    let scratch = Scratch::new();
    scratch.write(
        "ramp.raw",
        (0..3 * 16)
            .flat_map(|_| 0..1024u16)
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    scratch.ffmpeg("-f rawvideo -pix_fmt gbrp10le -s 1024x16 -i ramp.raw ramp.dpx");
    scratch
}

fn table(scratch: &Scratch, flags: &str) -> Vec<u16> {
    scratch.ok(&format!("lut --force -o table.csv --transform {flags}"));
    let text = scratch.text("table.csv");
    assert!(text.starts_with("input,output\n"));
    text.lines()
        .skip(1)
        .map(|line| line.split(',').nth(1).unwrap().parse().unwrap())
        .collect()
}

/// The first channel of the first row, as FFmpeg decodes it without conversion.
fn by_ffmpeg(scratch: &Scratch, input: &str, pixels: &str) -> Vec<u16> {
    scratch.ffmpeg(&format!(
        "-i {input} -f rawvideo -pix_fmt {pixels} seen.raw"
    ));
    let bytes = scratch.read("seen.raw");
    let width = if pixels == "rgb24" { 1 } else { 2 };
    let step = if pixels.starts_with("rgb") { 3 } else { 1 };
    bytes
        .chunks(width)
        .step_by(step)
        .take(1024)
        .map(|sample| {
            sample
                .iter()
                .rev()
                .fold(0, |sum, &byte| sum << 8 | u16::from(byte))
        })
        .collect()
}

/// The same from OpenImageIO, which gives fractions.
fn by_openimageio(scratch: &Scratch, input: &str, top: f64) -> Vec<u16> {
    scratch
        .tool("oiiotool", &format!("{input} -d float -o seen.tif"), &[])
        .expect(0);
    let dump = scratch
        .tool("oiiotool", "--dumpdata seen.tif", &[])
        .expect(0)
        .stdout;
    let first = |line: &str| {
        Some(
            line.split("): ")
                .nth(1)?
                .split(' ')
                .next()?
                .parse::<f64>()
                .unwrap(),
        )
    };
    dump.lines()
        .filter_map(first)
        .take(1024)
        .map(|value| (value * top).round() as u16)
        .collect()
}

#[test]
fn other_programs_read_the_values_that_were_meant() {
    let scratch = with_ramp();
    for (flags, output, pixels) in [
        ("video8 --softclip 20", "a.tif", "rgb24"),
        ("print8", "b.png", "rgb24"),
        ("linear8 --offset 90", "c.dpx", "rgb24"),
        ("linear12", "d.dpx", "gbrp12le"),
        ("linear12", "e.tif", "rgb48le"),
        ("linear16", "f.png", "rgb48le"),
        ("linear16-headroom --quick", "g.dpx", "rgb48le"),
    ] {
        scratch.ok(&format!("convert ramp.dpx {output} --transform {flags}"));
        assert_eq!(
            by_ffmpeg(&scratch, output, pixels),
            table(&scratch, flags),
            "{flags}"
        );
    }
    let to_log = table(&scratch, "to-log");
    let expected: Vec<u16> = table(&scratch, "video8 --softclip 20")
        .iter()
        .map(|&value| to_log[usize::from(value)])
        .collect();
    scratch.ok("convert a.tif log.dpx --transform to-log");
    scratch.ok("convert a.tif log.cin --transform to-log");
    assert_eq!(by_ffmpeg(&scratch, "log.dpx", "gbrp10le"), expected);
    assert_eq!(by_openimageio(&scratch, "log.cin", 1023.0), expected);
    for (transform, top) in [
        ("video8", 255.0),
        ("linear12", 65_535.0),
        ("linear16", 65_535.0),
    ] {
        scratch.ok(&format!(
            "convert ramp.dpx {transform}.cin --transform {transform}"
        ));
        assert_eq!(
            by_openimageio(&scratch, &format!("{transform}.cin"), top),
            table(&scratch, transform),
            "{transform}"
        );
    }
}

#[test]
fn a_cube_gives_the_same_in_ffmpeg_and_opencolorio() {
    let scratch = with_ramp();
    scratch.ok("lut --transform video8 -o video8.cube");
    let expected = table(&scratch, "video8");
    let seen = by_ffmpeg(
        &scratch,
        "ramp.dpx -vf lut1d=video8.cube:interp=linear",
        "gbrp10le",
    );
    assert!(seen.iter().zip(&expected).all(|(&seen, &expected)| {
        (f64::from(seen) * 255.0 / 1023.0).round() == f64::from(expected)
    }));
    let grey = 470.0 / 1023.0;
    let seen = scratch
        .tool(
            "ociochecklut",
            &format!("video8.cube {grey} {grey} {grey}"),
            &[],
        )
        .expect(0)
        .stdout;
    assert_eq!(
        (seen
            .split_whitespace()
            .next()
            .unwrap()
            .parse::<f64>()
            .unwrap()
            * 255.0)
            .round(),
        f64::from(expected[470])
    );
}

#[test]
fn ccir601_is_written_as_raw_and_quicktime_422() {
    let scratch = with_ramp();
    scratch.ok("convert ramp.dpx out.yuv --transform ccir601");
    scratch.ok("convert ramp.dpx out.mov --transform ccir601");
    scratch.ffmpeg("-i out.mov -f rawvideo -pix_fmt uyvy422 seen.yuv");
    let expected: Vec<u8> = table(&scratch, "ccir601")
        .iter()
        .flat_map(|&luma| [128, luma as u8])
        .collect();
    assert!(
        scratch.read("out.yuv") == expected.repeat(16)
            && scratch.read("seen.yuv") == expected.repeat(16)
    );
    scratch
        .run("convert ramp.dpx x.mov --transform video8")
        .expect(2)
        .says("ccir601");
    scratch.ok("convert out.mov back.dpx --transform to-log");
}

#[test]
fn a_sequence_keeps_its_numbers_and_headers_and_names_its_faults() {
    let scratch = with_ramp();
    scratch.ok("simulate --width 64 --height 64 --frames 5 -o in/s.%04d.dpx");
    let mut stamped = scratch.read("in/s.0005.dpx");
    stamped[1920..1924].copy_from_slice(&[0x01, 0x02, 0x03, 0x04]);
    scratch.write("in/s.0005.dpx", stamped);
    std::fs::remove_file(scratch.path("in/s.0003.dpx")).unwrap();
    scratch.write("in/s.0002.dpx", &scratch.read("in/s.0001.dpx")[..3000]);

    scratch
        .run("convert in out/%d.dpx --transform linear12")
        .expect(2)
        .says("missing frames: 3")
        .says("s.0002.dpx");
    assert_eq!(scratch.names_in("out"), ["1.dpx", "4.dpx", "5.dpx"]);
    let facts = scratch.tool("oiiotool", "--info -v out/5.dpx", &[]).stdout;
    assert!(
        [
            "01:02:03:04",
            "FramePosition: 5",
            "Transfer: \"Linear\"",
            "uint12"
        ]
        .iter()
        .all(|fact| facts.contains(fact)),
        "{facts}"
    );
    scratch
        .run("convert in out/%d.dpx --transform linear12")
        .expect(2)
        .says("--force");
    scratch
        .run("convert in in --format dpx --force --transform linear12")
        .expect(2)
        .says("never overwritten");
    scratch
        .run("convert in out --transform linear12 --softclip 5")
        .expect(2)
        .says("does not use");
    scratch.ok("simulate --width 64 --height 64 -o clip.mov");
    scratch.ok("convert clip.mov frames --transform video8");
    assert_eq!(scratch.names_in("frames").last().unwrap(), "clip.0004.tif");
}

#[test]
fn a_clip_keeps_its_time_code_and_a_cut_one_is_not_taken_for_whole() {
    let scratch = Scratch::new();
    for (fps, start, third) in [
        ("24", "01:02:03:23", "01:02:04:01"),
        ("29.97", "10:00:59;28", "10:01:00:02"),
    ] {
        scratch.ok(&format!(
            "simulate --width 96 --height 64 --fps {fps} --force -o plain.mov"
        ));
        scratch.ffmpeg(&format!(
            "-i plain.mov -c copy -movflags +faststart -timecode {start} clip.mov"
        ));
        scratch.ok("convert clip.mov out/%d.dpx --force --transform video8");
        assert_eq!(
            scratch.ok("inspect out/3.dpx --json").json()["time_code"],
            third
        );
    }
    let whole = scratch.read("clip.mov");
    scratch.write("cut.mov", &whole[..whole.len() - 3000]);
    scratch
        .run("convert cut.mov cut --transform video8")
        .expect(2)
        .says("after 3 of 4 frames");
}

#[test]
fn a_stopped_job_leaves_only_whole_frames() {
    let scratch = Scratch::new();
    scratch.ok("simulate --width 640 --height 360 --frames 1 -o in/%d.dpx");
    for n in 2..2000 {
        std::fs::hard_link(
            scratch.path("in/1.dpx"),
            scratch.path(&format!("in/{n}.dpx")),
        )
        .unwrap();
    }
    let mut job = scratch.background(SENSITO, "convert in out/%d.png --transform linear16");
    until(|| scratch.path("out/3.png").exists());
    signal("INT", job.0.id());
    assert_eq!(job.0.wait().unwrap().code(), Some(2));
    assert!(
        scratch
            .names_in("out")
            .iter()
            .all(|name| scratch.read(&format!("out/{name}")) == scratch.read("out/3.png"))
    );
}
