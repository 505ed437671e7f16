"""Our exports under dtc and edid-decode, and their output under our importer."""

import json
import re
import subprocess

import pytest
from support.board import ROOT
from support.datasheets import SHEETS
from support.host import panelctl

KEYS = "clock_khz hdisplay hsync_start hsync_end htotal vdisplay vsync_start vsync_end vtotal".split()


def tool(*command):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True)
    assert done.returncode == 0 and not done.stderr, done.stdout + done.stderr
    return done.stdout


def imported(path):
    mode = json.loads(panelctl("import", path, "--json"))["mode"]
    return [mode[key] for key in KEYS]


def numbers(panel):
    return [SHEETS[panel].clock_khz, *SHEETS[panel].horizontal, *SHEETS[panel].vertical]


@pytest.mark.parametrize("panel", SHEETS)
def test_an_edid_passes_edid_decode_with_the_right_numbers(tmp_path, panel):
    panelctl("export", panel, "--to", "edid", "-o", tmp_path / "edid")
    report = tool("edid-decode", "--check", "--xmodeline", tmp_path / "edid")
    assert "EDID conformity: PASS" in report
    # One panel's numbers are a standard mode's, whose vertical sync is active low.
    assert all("similar but not identical to DMT" in line for line in report.partition("Warnings:")[2].splitlines() if line.startswith("  "))
    clock, *counts = re.search(r'Modeline "\S+" ([\d. ]+)', report)[1].split()
    assert [round(float(clock) * 1000), *map(int, counts)] == numbers(panel)


@pytest.mark.parametrize("dumper", ["busybox xxd", "busybox xxd -p", "busybox hexdump", "busybox hexdump -C", "od -Ax -tx1", "edid-decode", "edid-decode -o carray"])
def test_every_kind_of_hex_dump_imports(tmp_path, dumper):
    panelctl("export", "M240J2-L01", "--to", "edid", "-o", tmp_path / "edid")
    (tmp_path / "dump").write_text(tool(*dumper.split(), tmp_path / "edid", *["-"] * ("carray" in dumper)))
    assert imported(tmp_path / "dump") == numbers("M240J2-L01")


@pytest.mark.parametrize("panel", SHEETS)
def test_an_overlay_compiles_and_every_form_of_it_imports(tmp_path, panel):
    panelctl("export", panel, "--to", "dts", "-o", tmp_path / "p.dtso")
    tool("dtc", "-@", "-o", tmp_path / "p.dtbo", tmp_path / "p.dtso")
    tool("dtc", "-q", "-I", "dtb", "-O", "dts", "-o", tmp_path / "back.dts", tmp_path / "p.dtbo")
    assert [imported(tmp_path / name) for name in ("p.dtso", "p.dtbo", "back.dts")] == [numbers(panel)] * 3


@pytest.mark.parametrize("name", ["imx8mp", "sn65dsi84"])
def test_the_example_boards_compile_and_agree_with_their_overlays(tmp_path, name):
    tool("dtc", "-@", "-Wno-graph_port", "-Wno-graph_endpoint", "-o", tmp_path / "overlay.dtbo", ROOT / f"boards/{name}.dtso")
    (tmp_path / "board.toml").write_text('simulator = "fast"\n' + (ROOT / f"boards/{name}.toml").read_text())
    report = json.loads(panelctl("doctor", "--power", "--json", "--board", tmp_path / "board.toml", "--device-tree", ROOT / f"boards/{name}.dtso"))
    assert "the device tree matches the panel" in report["checked"]


def test_a_panel_simple_entry_is_c_with_the_datasheets_delays(tmp_path):
    (tmp_path / "p.c").write_text(
        """#include <stdio.h>
        enum { DRM_MODE_FLAG_PHSYNC, DRM_MODE_FLAG_PVSYNC, MEDIA_BUS_FMT_RGB888_1X7X4_SPWG, DRM_BUS_FLAG_DE_HIGH, DRM_MODE_CONNECTOR_LVDS };
        struct drm_display_mode { int clock, hdisplay, hsync_start, hsync_end, htotal, vdisplay, vsync_start, vsync_end, vtotal, flags; };
        struct panel_desc { const struct drm_display_mode *modes; int num_modes, bpc, bus_format, bus_flags, connector_type;
            struct { int width, height; } size; struct { int prepare, enable, disable, unprepare; } delay; };
        """
        + panelctl("export", "M216H1-L03", "--to", "panel-simple")
        + """int main(void) { const struct panel_desc *p = &panel_m216h1_l03;
            printf("%d %d %d %d %d %d", p->modes->htotal, p->modes->vtotal, p->delay.prepare, p->delay.enable, p->delay.disable, p->delay.unprepare); }"""
    )
    tool("gcc", "-Wall", "-o", tmp_path / "p", tmp_path / "p.c")
    assert tool(tmp_path / "p") == "2200 1125 10 450 90 600"
