//! Live 1080p60 v210 from a second process, against GStreamer only receiving it.

use crate::timing::Bench;

const FRAMES: u32 = 600;
const CAPS: &str = "video/x-raw,format=v210,width=1920,height=1080,framerate=60/1";

pub fn run(bench: &Bench) {
    // Every frame differs, since a repeated one would not be analysed.
    bench.run(&format!(
        "$S simulate --frames {} --fps 60 --luminance 2000 -o clip.mov; sync",
        FRAMES + 60
    ));
    let source = format!("shmsrc socket-path=sdi is-live=true do-timestamp=true ! {CAPS}");
    let receivers = [
        (
            "sensito",
            format!(
                "$S measure 'gst:{source}' --ei 800 --fps 60 --luminance 2000 --frames {FRAMES} \
                 --json"
            ),
        ),
        (
            "a bare sink",
            format!("gst-launch-1.0 -q {source} ! fakesink sync=false num-buffers={FRAMES}"),
        ),
    ];
    for (name, receiver) in receivers {
        // Like a card, the sender keeps time, and drops what the receiver is too slow for.
        let sender = "rm -f sdi; exec gst-launch-1.0 -q filesrc location=clip.mov ! qtdemux ! \
            queue max-size-bytes=0 max-size-buffers=8 ! identity sync=true \
                      ! queue leaky=downstream max-size-buffers=2 max-size-bytes=0 ! shmsink \
                      socket-path=sdi sync=false wait-for-connection=false 2>/dev/null";
        let mut card = bench.shell(sender).spawn().expect("a shell");
        bench.run("sleep 0.3");
        let cost = bench.once(&receiver);
        card.wait().expect("the sender ends with its clip");
        let result: serde_json::Value =
            serde_json::from_str(&bench.run("cat out")).unwrap_or_default();
        let counts = if result.is_null() {
            String::new()
        } else {
            format!(
                ", {} analysed, {} dropped. Target: half a core, none dropped",
                result["frames"], result["dropped_frames"]
            )
        };
        println!(
            "  {name}: {:.2} of a core over {:.1} s, {:.0} MB{counts}",
            cost.cpu_milliseconds / cost.milliseconds,
            cost.milliseconds / 1000.0,
            cost.megabytes
        );
    }
}
