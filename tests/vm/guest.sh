# shellcheck shell=bash
# What a test.sh on the board can call. Nothing is judged here: each case leaves its output, its exit
# status and the kernel's own trace in files, and the host reads those.
unset BASH_ENV
TRACING=/sys/kernel/tracing
CRTC=/sys/kernel/debug/dri/0/crtc-0

mkfifo /tmp/never
exec {never}<>/tmp/never
# Sleeps without starting a process.
nap() { read -r -t "$1" -u "$never" || true; }

# The number by which the trace knows each GPIO line.
declare -A GPIO
while read -r number name; do GPIO[$name]=$number; echo "$number $name"; done >lines < <(awk '
  /^gpiochip[0-9]+: GPIOs/ { base[$1] = $3 + 0 }
  /^gpiochip[0-9]+ - / { chip = $1 ":" }
  /^\tline / { gsub(/"/, "", $3); print base[chip] + $2, $3 }
' /sys/kernel/debug/gpio <(gpioinfo))

echo mono >$TRACING/trace_clock
echo 32768 >$TRACING/buffer_size_kb
echo 0 >$TRACING/options/irq-info
# shellcheck disable=SC2016 # $arg2 is the kernel's
printf '%s\n' 'p:lvds_on vkms_crtc_atomic_enable' 'p:lvds_off vkms_crtc_atomic_disable' 'p:flip vkms_plane_atomic_update' \
  'p:buffer drm_atomic_set_fb_for_plane fb=$arg2' 'p:released gpio_sim_free line=$arg2:u32' >$TRACING/kprobe_events
echo 'sig != 17' >$TRACING/events/signal/signal_generate/filter
# A second buffer, which `await` reads as things happen.
mkdir $TRACING/instances/live
echo 0 >$TRACING/instances/live/buffer_percent
for events in $TRACING/events $TRACING/instances/live/events; do
  echo 'get == 0' >"$events/gpio/gpio_value/filter"
  for event in kprobes/lvds_on kprobes/lvds_off gpio/gpio_value; do echo 1 >"$events/$event/enable"; done
done
for event in kprobes signal/signal_generate drm/drm_vblank_event; do echo 1 >"$TRACING/events/$event/enable"; done

# begin NAME ... end: the trace of what happens between goes to NAME.trace.
begin() {
  echo "$1" >/dev/console
  case=$1
  : >$TRACING/trace
  rewind
}
end() { cat $TRACING/trace >"$case.trace"; }
mark() { echo "$*" >$TRACING/trace_marker; }

# run NAME COMMAND...: keeps the output and the exit status.
run() {
  local name=$1
  shift
  "$@" >"$name.out" 2>"$name.err"
  echo $? >"$name.status"
}

# record NAME COMMAND...: the same, with the trace.
record() {
  begin "$1"
  run "$@"
  end
}

# await 'LCD_VCC_EN 1' 'LVDS 1' ...: returns when these have happened in turn, since the last rewind.
exec {live}<$TRACING/instances/live/trace_pipe
rewind() { : >$TRACING/instances/live/trace; }
await() {
  local event line wanted
  for event; do
    case $event in
      'LVDS 1') wanted=lvds_on: ;;
      'LVDS 0') wanted=lvds_off: ;;
      *) wanted="gpio_value: ${GPIO[${event% *}]} set ${event#* }" ;;
    esac
    while read -r -t 60 -u "$live" line || { echo "$event never came" >&2; exit 1; }; do
      [[ $line != *"$wanted"* ]] || break
    done
  done
}

# until_true COMMAND...: tries for a minute.
until_true() {
  for _ in {1..1200}; do
    "$@" >/dev/null 2>&1 && return
    nap 0.05
  done
  echo "never true: $*" >&2
  exit 1
}

# Lets this shell act at the instant that it means to, ahead of the program under test.
punctual() { chrt --reset-on-fork --fifo --pid 50 $$; }

# The CRC of the frame on screen. It is slow, so keep it out of timed cases.
crc() {
  echo auto >$CRTC/crc/control
  dd if=$CRTC/crc/data bs=128 count=1 status=none | awk 'NR == 1 { print $2 }'
}

# Prints "NAME hi" or "NAME lo" for a line that is in use, as the kernel holds it.
level() { awk -v name="$1" '$0 ~ "[(]" name " " { print name, ($0 ~ / hi/ ? "hi" : "lo") }' /sys/kernel/debug/gpio; }

# Prints the process ids that have this name.
pids() {
  local file name
  for file in /proc/[0-9]*/comm; do
    read -r name 2>/dev/null <"$file" && [[ $name == "$1" ]] && echo "${file//[^0-9]/}"
  done
  true
}
