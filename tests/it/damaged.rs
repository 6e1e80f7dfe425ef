//! Stacks, time codes and damaged clips.

use crate::support::{Scratch, codes};

const NOISE: &str = "-f lavfi -i color=0x202020:s=320x240:r=24,format=gray,noise=c0s=4:c0f=t";

#[test]
fn the_pages_of_a_tiff_are_frames_and_a_thumbnail_is_none() {
    let scratch = Scratch::new();
    scratch.ffmpeg(&format!("{NOISE} -frames:v 3 -pix_fmt gray16le p%d.tif"));
    let oiiotool = |words: &str| scratch.tool("oiiotool", words, &[]).expect(0);
    oiiotool("p1.tif p2.tif p3.tif --siappendall -o stack.tif");
    oiiotool("p1.tif p1.tif --resize 32x24 --siappendall -o thumbnail.tif");
    let measure =
        |source: &str| scratch.run(&format!("measure {source} --ei 800 --scene dark --json"));

    let [stack, files] = ["stack.tif", "p%d.tif"].map(|source| measure(source).json());
    assert_eq!(stack["frames"], 3);
    assert_eq!(stack["frame_digests"], files["frame_digests"]);
    assert_eq!(measure("thumbnail.tif").json()["frames"], 1);
    scratch.ok("convert --transform video8 stack.tif out/");
    assert_eq!(scratch.names_in("out").len(), 3);

    // Among other files, its later pages would be lost.
    scratch.write("p2.tif", scratch.read("stack.tif"));
    measure("p%d.tif").says("a stack of 3 frames");
    let whole = scratch.read("stack.tif");
    scratch.write("cut.tif", &whole[..whole.len() * 5 / 6]);
    measure("cut.tif").says("cut short");
}

#[test]
fn a_flat_of_twelve_bits_in_sixteen_names_the_depth() {
    let scratch = Scratch::new();
    scratch.ffmpeg(&format!("{NOISE} -frames:v 1 -pix_fmt gray16le flat.png"));
    scratch
        .tool("oiiotool", "flat.png --mulc 0.25 -o low.png", &[])
        .expect(0);
    let measure = |name| scratch.run(&format!("measure {name} --ei 800 --scene flat"));
    measure("low.png").says("--depth 12");
    assert!(!codes(&measure("flat.png --json").json()).contains(&"range-doubtful"));
}

#[test]
fn a_converted_clip_keeps_its_time_code() {
    let scratch = Scratch::new();
    for (rate, code, codec) in [
        ("25", "10:59:59:23", "v210"),
        ("30000/1001", "01:09:59;28", "prores"),
    ] {
        scratch.ffmpeg(&format!(
            "-y -f lavfi -i testsrc=s=96x64:r={rate} -frames:v 4 -c:v {codec} -timecode {code} in.mov"
        ));
        scratch.ok("convert --transform ccir601 in.mov out.mov --force");
        let probe = scratch.tool("ffprobe", "-v error -show_streams out.mov", &[]);
        assert!(
            probe.stdout.contains(&format!("timecode={code}")),
            "{}",
            probe.stdout
        );
    }
}

#[test]
fn sixteen_bits_take_the_soft_clip_as_ten_do() {
    let scratch = Scratch::new();
    // Kodak's table gives 231 at the knee of a soft clip of 20, which is code 665.
    let code = (665.0 * 65535.0 / 1023.0f64).ceil() as u16;
    scratch.write(
        "knee.pgm",
        [b"P5 1 1 65535\n".as_slice(), &code.to_be_bytes()].concat(),
    );
    scratch.ok("convert --transform video8 --softclip 20 knee.pgm out.png");
    let picture = image::open(scratch.path("out.png")).unwrap().into_rgb8();
    assert_eq!(picture.get_pixel(0, 0).0, [231; 3]);
}

#[test]
fn a_damaged_index_is_named_and_its_claims_cost_nothing() {
    let scratch = Scratch::new();
    scratch.ffmpeg(
        "-f lavfi -i testsrc=s=96x64:r=24 -frames:v 5 -c:v rawvideo -pix_fmt uyvy422 a.mov",
    );
    let damaged = |changes: &[(&[u8; 4], usize, u32)]| {
        let mut bytes = scratch.read("a.mov");
        for (atom, offset, value) in changes {
            let at = bytes.windows(4).rposition(|name| name == *atom).unwrap() + offset;
            bytes[at..at + 4].copy_from_slice(&value.to_be_bytes());
        }
        scratch.write("b.mov", bytes);
        scratch.run("convert --transform video8 b.mov out/ --force")
    };
    for change in [(b"stts", 8, 0), (b"minf", 0, 0), (b"stco", 8, u32::MAX)] {
        damaged(&[change]).expect(2).says("b.mov: its index");
    }
    let long = i32::MAX as u32;
    damaged(&[
        (b"mvhd", 20, long),
        (b"elst", 12, long),
        (b"mdhd", 20, long),
    ])
    .says("its header is damaged");
    assert_eq!(scratch.names_in("out").len(), 5);
    damaged(&[(b"stts", 16, 0)]).says("wrote");
}
