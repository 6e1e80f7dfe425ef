//! Ordinary files that are easily read wrongly, as FFmpeg and OpenImageIO write them.

use serde_json::Value;

use crate::support::{SMALL, Scratch, codes, number};

/// With `clip.mov` and `still.dpx` of the default camera, whose C is 7.40 and offset 0.12.
fn with_camera() -> Scratch {
    let scratch = Scratch::new();
    scratch.ok(&format!(
        "simulate {SMALL} --fill 0.95 --frames 6 -o clip.mov"
    ));
    scratch.ok(&format!("simulate {SMALL} --fill 0.95 -o still.dpx"));
    scratch
}

fn measure(scratch: &Scratch, arguments: &str) -> Value {
    scratch
        .run(&format!("measure --ei 800 --json {arguments}"))
        .json()
}

#[track_caller]
fn assert_true(measurement: &Value, name: &str) {
    for (key, truth) in [("clip_stops", 7.40), ("rating_offset_stops", 0.12)] {
        assert!(
            (measurement[key].as_f64().unwrap_or(0.0) - truth).abs() < 0.04,
            "{name}: {key} {} {}",
            measurement[key],
            measurement["findings"]
        );
    }
}

fn oiiotool(scratch: &Scratch, words: &str) {
    scratch.tool("oiiotool", words, &[]).expect(0);
}

#[test]
fn a_stated_range_is_honoured_in_every_container() {
    let scratch = with_camera();
    let h264 = "-c:v libx264 -qp 0 -preset ultrafast";
    let hevc = "-c:v libx265 -preset ultrafast -x265-params lossless=1:log-level=none";
    for (codec, name) in [
        ("-c:v ffv1", "a.mkv"),
        (h264, "b.mp4"),
        (h264, "c.ts"),
        (h264, "d.mov"),
        (hevc, "e.mp4"),
        (hevc, "f.mkv"),
        (hevc, "g.ts"),
    ] {
        scratch.ffmpeg(&format!(
            "-i clip.mov -frames:v 2 -vf scale=in_range=tv:out_range=pc -color_range pc {codec} \
             {name}"
        ));
        let measurement = measure(&scratch, name);
        assert_true(&measurement, name);
        assert_eq!(measurement["range_stated"], true, "{name}");
    }
    scratch.ffmpeg("-i still.dpx -pix_fmt yuv422p10le -color_range unknown -c:v v210 bare.mov");
    assert_eq!(measure(&scratch, "bare.mov")["range_stated"], false);
}

#[test]
fn a_stated_matrix_and_turn_are_honoured() {
    let scratch = Scratch::new();
    let picture = "-f lavfi -i color=0xc06020:s=640x480,format=rgb24,drawbox=0:0:64:64:black:fill \
         -frames:v 1";
    let tagged = "-vf scale=out_color_matrix=bt709 -pix_fmt yuv422p10le -colorspace bt709";
    scratch.ffmpeg(&format!("{picture} true.png"));
    let corners = |name: &str| {
        scratch.ok(&format!(
            "convert {name} out.png --transform print8 --force"
        ));
        let out = image::open(scratch.path("out.png")).unwrap().into_rgb8();
        [out.get_pixel(5, 5).0, out.get_pixel(out.width() - 5, 5).0]
    };
    let is_alike = |a: [[u8; 3]; 2], b: [[u8; 3]; 2]| {
        a.as_flattened()
            .iter()
            .zip(b.as_flattened())
            .all(|(a, b)| a.abs_diff(*b) <= 2)
    };
    let [black, orange] = corners("true.png");
    for (codec, name) in [
        (
            "v210 -movflags +write_colr -color_primaries bt709 -color_trc bt709",
            "a.mov",
        ),
        ("ffv1", "b.mkv"),
        ("libx264 -qp 0", "c.mp4"),
    ] {
        scratch.ffmpeg(&format!("{picture} {tagged} -c:v {codec} {name}"));
        assert!(is_alike(corners(name), [black, orange]), "{name}");
    }
    for (from, name) in [("a.mov", "turned.mov"), ("c.mp4", "turned.mp4")] {
        scratch.ffmpeg(&format!(
            "-i {from} -c copy -movflags +write_colr -metadata:s:v rotate=270 {name}"
        ));
        scratch.ffmpeg(&format!(
            "-i {name} -vf scale=in_color_matrix=bt709 -pix_fmt rgb24 upright.png"
        ));
        assert!(is_alike(corners(name), corners("upright.png")), "{name}");
    }
    for name in ["mirrored.tif", "mirrored.jpg"] {
        oiiotool(
            &scratch,
            &format!("true.png --attrib:type=int Orientation 2 -o {name}"),
        );
        assert!(is_alike(corners(name), [orange, black]), "{name}");
    }
}

#[test]
fn squeezed_pixels_are_allowed_for() {
    let scratch = with_camera();
    for (codec, name) in [
        ("-c:v v210", "a.mov"),
        ("-c:v ffv1", "b.mkv"),
        ("-frames:v 1 -pix_fmt rgb48be", "c.png"),
        ("-frames:v 1", "d.dpx"),
    ] {
        scratch.ffmpeg(&format!(
            "-i clip.mov -vf scale=480:540:flags=neighbor,setsar=2 {codec} {name}"
        ));
        assert_true(&measure(&scratch, name), name);
    }
}

#[test]
fn codes_that_do_not_fit_name_the_flag_that_mends_them() {
    let scratch = with_camera();
    oiiotool(
        &scratch,
        "still.dpx --mulc 0.0156099794 -d uint16 -o low.png",
    );
    let doubted = measure(&scratch, "low.png");
    assert!(
        codes(&doubted).contains(&"range-doubtful") && doubted.to_string().contains("--depth 10")
    );
    assert_true(&measure(&scratch, "low.png --depth 10"), "low.png");

    scratch.ok(&format!("simulate {SMALL} --curve linear -o video.dpx"));
    scratch.ffmpeg(
        "-i video.dpx -vf scale=out_range=pc,setrange=tv -pix_fmt yuv422p10le -c:v v210 full.mov",
    );
    assert!(
        measure(&scratch, "full.mov")
            .to_string()
            .contains("--range full")
    );
    assert!(!codes(&measure(&scratch, "full.mov --range full")).contains(&"range-doubtful"));
}

#[test]
fn every_kind_of_tiff_gives_the_same_camera_and_linear_float_is_refused() {
    let scratch = with_camera();
    for kind in [
        "-d uint10",
        "-d uint12",
        "-d half",
        "-d float --compression zip",
        "-d uint16 --tile 64 64 --planarconfig separate --compression lzw",
        "-d uint16 --attrib:type=int tiff:bigtiff 1",
    ] {
        oiiotool(&scratch, &format!("still.dpx {kind} -o out.tif"));
        assert_true(&measure(&scratch, "out.tif"), kind);
    }
    for (name, cause) in [
        ("bright.tif", "would be clamped"),
        ("bright.exr", "OpenEXR"),
    ] {
        oiiotool(&scratch, &format!("still.dpx --mulc 30 -d float -o {name}"));
        scratch
            .run(&format!("measure {name} --ei 800"))
            .expect(2)
            .says(cause);
    }
}

#[test]
fn a_pgm_is_lossless_and_an_unreadable_codec_is_named() {
    let scratch = with_camera();
    scratch.ffmpeg("-i clip.mov -frames:v 1 -pix_fmt gray16be grey.pgm");
    assert_eq!(codes(&measure(&scratch, "grey.pgm")), ["nominal-chart"]);
    scratch.ffmpeg("-i clip.mov -c:v dnxhd -profile:v dnxhr_hqx hr.mov");
    let output = scratch.run("inspect hr.mov");
    assert!(
        output.status == 0 || output.stderr.contains("DNxHR"),
        "{}",
        output.stderr
    );
}

#[test]
fn a_jpegs_ringing_does_not_hide_its_clip() {
    let scratch = Scratch::new();
    scratch.ok("simulate --width 1280 --height 720 -o still.dpx");
    oiiotool(&scratch, "still.dpx --compression jpeg:90 -o still.jpg");
    assert!((number(&measure(&scratch, "still.jpg")["clip_stops"]) - 7.4).abs() < 0.1);
}

#[test]
fn black_and_bars_at_the_ends_are_skipped_and_a_blank_in_the_middle_is_named() {
    let scratch = with_camera();
    let size = "s=960x540:r=24:d=0.125,format=yuv422p10le,setsar=1";
    let join = |parts: &str, output: &str| {
        let count = parts.matches('[').count();
        scratch.ffmpeg(&format!(
            "-i clip.mov -f lavfi -i color=black:{size} -f lavfi -i smptehdbars={size} \
             -filter_complex {parts}concat=n={count} {output}"
        ));
    };
    for output in ["-c:v v210 ends.mov", "-c:v ffv1 ends.mkv"] {
        join("[1][2][0][2][1]", output);
        let name = output.rsplit(' ').next().unwrap();
        let measurement = scratch
            .ok(&format!("measure {name} --ei 800 --json"))
            .says("skipped 12 frames")
            .json();
        assert_true(&measurement, name);
        assert_eq!(measurement["frames"], 6);
    }
    join("[0][1][0]", "-c:v v210 hole.mov");
    scratch
        .run("measure hole.mov --ei 800")
        .expect(3)
        .says("frame 7 is blank");

    scratch.ok(&format!("simulate {SMALL} --fill 0.8 -o elsewhere.mov"));
    scratch.ffmpeg("-i clip.mov -i elsewhere.mov -filter_complex concat -c:v v210 bumped.mov");
    scratch
        .run("measure bumped.mov --ei 800")
        .expect(3)
        .says("chart-moved");
}

/// Grey steps that touch, from light to dark, in the middle of a black frame.
fn steps(scratch: &Scratch, columns: u32, rows: u32, name: &str) {
    let level = |x: u32, y: u32| {
        let is_inside = (100..1180).contains(&x) && (260..440).contains(&y)
            || rows > 1 && (100..1180).contains(&x) && (90..630).contains(&y);
        let row = if rows > 1 {
            y.saturating_sub(90) * rows / 540
        } else {
            0
        };
        let step = f64::from(row * columns + x.saturating_sub(100) * columns / 1080)
            / f64::from(rows * columns);
        let noise = f64::from((x * 7919 + y * 104_729).wrapping_mul(2_654_435_761) >> 24) / 256.0;
        image::Luma([(if is_inside {
            235.0 - 200.0 * step
        } else {
            12.0
        } + 3.0 * noise) as u8])
    };
    image::GrayImage::from_fn(1280, 720, level)
        .save(scratch.path(name))
        .unwrap();
}

#[test]
fn touching_patches_are_not_taught_as_holes_nor_taken_for_another_wedge() {
    let scratch = Scratch::new();
    for (columns, rows) in [(4, 3), (6, 4), (12, 1)] {
        steps(&scratch, columns, rows, "patches.png");
        scratch
            .run(&format!(
                "chart teach patches.png --fields {}",
                columns * rows
            ))
            .expect(2)
            .says("cannot be taught");
    }
    for (count, is_found) in [(41, true), (20, false), (21, false), (31, false)] {
        steps(&scratch, count, 1, "wedge.png");
        let measurement = measure(&scratch, "wedge.png --chart wedge-41");
        assert_eq!(
            !codes(&measurement).contains(&"chart-not-found"),
            is_found,
            "{count}"
        );
    }
}

#[test]
fn an_interrupted_conversion_carries_on_but_not_with_other_settings() {
    let scratch = Scratch::new();
    scratch.ok("simulate --width 96 --height 64 --frames 5 -o in/f_%04d_v2.dpx");
    scratch.ok("convert in whole/ --transform video8");
    scratch.ok("convert in out/ --transform video8");
    std::fs::remove_file(scratch.path("out/f_0005_v2.tif")).unwrap();
    scratch.write("out/f_0004_v2.tif", "");
    scratch.write("out/.sensito-killed.part", "half");
    scratch
        .run("convert in out/ --transform video8")
        .expect(2)
        .says("--resume");
    scratch
        .run("convert in out/ --transform print8 --resume")
        .expect(2)
        .says("other settings");
    scratch
        .ok("convert in out/ --transform video8 --resume")
        .says("wrote 2 frames, and kept 3");
    for name in scratch.names_in("out") {
        assert!(scratch.read(&format!("out/{name}")) == scratch.read(&format!("whole/{name}")));
    }
}

#[test]
fn pulldown_is_taken_out_wherever_the_clip_starts() {
    let scratch = Scratch::new();
    scratch.ok(&format!("simulate {SMALL} --bayer --frames 8 -o film.mov"));
    let film = scratch.ok("measure film.mov --ei 800 --json").json();
    for (filter, rest, pictures) in [
        ("telecine", "-c:v v210 a.mov", 8),
        ("telecine,trim=start_frame=3", "-c:v ffv1 b.mkv", 5),
        ("telecine=pattern=2332", "-c:v ffv1 c.mkv", 8),
        (
            "telecine=first_field=bottom,setfield=bff",
            "-c:v ffv1 -field_order bb d.mkv",
            8,
        ),
    ] {
        scratch.ffmpeg(&format!(
            "-i film.mov -vf {filter},setpts=PTS-STARTPTS {rest}"
        ));
        let name = rest.rsplit(' ').next().unwrap();
        let video = scratch
            .ok(&format!("measure {name} --ei 800 --json"))
            .json();
        assert_eq!(video["frames"], pictures, "{name}");
        assert_eq!(codes(&video), codes(&film), "{name}");
        for key in [
            "sensitivity_stops",
            "noise_correlation",
            "frames_per_second",
        ] {
            let apart = (number(&video[key]) - number(&film[key])).abs();
            assert!(
                apart < if pictures == 8 { 0.002 } else { 0.05 },
                "{name}: {key}"
            );
        }
    }
    scratch.ffmpeg("-i film.mov -vf telecine -pix_fmt gbrp10le no-rate.%02d.dpx");
    let sequence = scratch
        .ok("measure no-rate.%02d.dpx --ei 800 --json")
        .json();
    assert!(sequence["frames"] == 8 && codes(&sequence) == codes(&film));
}

#[test]
fn the_main_track_is_measured_and_not_a_thumbnail_or_a_proxy() {
    let scratch = Scratch::new();
    scratch.ok(&format!("simulate {SMALL} --frames 3 -o film.mov"));
    let film = scratch.ok("measure film.mov --ei 800 --json").json();
    scratch.ffmpeg("-i film.mov -vf scale=320:180 -c:v mjpeg -pix_fmt yuvj420p proxy.mov");
    scratch
        .ffmpeg("-i film.mov -vf scale=1280:720 -frames 1 -c:v mjpeg -pix_fmt yuvj420p poster.mov");
    for (first, codec, name) in [
        ("proxy", "v210", "a.mov"),
        ("proxy", "ffv1", "b.mkv"),
        ("poster", "prores_ks", "c.mov"),
    ] {
        scratch.ffmpeg(&format!(
            "-i {first}.mov -i film.mov -map 0:v -map 1:v -c:v:0 copy -c:v:1 {codec} {name}"
        ));
        let video = scratch
            .run(&format!("measure {name} --ei 800 --json"))
            .json();
        assert_eq!(
            (&video["format"], &video["frames"]),
            (&film["format"], &film["frames"]),
            "{name}"
        );
        assert_eq!(
            codes(&video).contains(&"lossy-input"),
            codec == "prores_ks",
            "{name}"
        );
        assert!(!video["findings"].to_string().contains("JPEG"), "{name}");
    }
}

#[test]
fn a_scanitys_luma_has_no_padding_after_its_rows() {
    let scratch = Scratch::new();
    // Black rows look the same whichever way they are read, so only the header can tell.
    let (width, height) = (10, 6);
    let codes =
        Vec::from_iter((0..width * height).map(|index| if index % 12 < 10 { 500 } else { 0 }));
    scratch.ffmpeg(&format!(
        "-f lavfi -i color=size={width}x{height} -frames 1 -pix_fmt gbrp10be rgb.dpx"
    ));
    let mut file = scratch.read("rgb.dpx");
    file.truncate(u32::from_be_bytes(file[4..8].try_into().unwrap()) as usize);
    file[800] = 6;
    file[1556..1563].copy_from_slice(b"Scanity");
    for three in codes.chunks(3) {
        file.extend(u32::to_be_bytes(
            three[0] << 2 | three[1] << 12 | three[2] << 22,
        ));
    }
    file.extend([0; 64]);
    scratch.write("luma.dpx", file);
    let mean = &scratch.ok("inspect luma.dpx --json").json()["channels"][0]["mean"];
    assert!((number(mean) - 500.0 * 10.0 / 12.0).abs() < 0.001);
}
